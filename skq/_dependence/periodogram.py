"""The periodogram of series with gaps, and its exact mean under a given covariance."""

from functools import cached_property

import numpy as np
from scipy import fft

from skq._typing import Floats, Ints

_MOST_CORRELATION = 0.9999
_PROBE_VALUES = 2**14  # in all the probes of a series: they find a variance to a few percent
_MOST_PROBES = 16
_LEAST_POWER = 1e-300  # rounding must not take a mean to 0


class Periodogram:
    """Of scores by series, run and time, with NaN in the gaps. The runs of a series are averaged.

    Its frequencies are 1, 2, ... cycles in a run, below the highest. Each run's mean is taken out.
    """

    def __init__(self, scores: Floats) -> None:
        self.n_series, self.n_runs, self.length = scores.shape
        self._kept = slice(1, (self.length + 1) // 2)
        self.is_present = ~np.isnan(scores)
        self.has_gaps = not self.is_present.all()
        self._counts = np.maximum(self.is_present.sum(axis=2, keepdims=True), 1)
        if self.has_gaps:
            means = np.nansum(scores, axis=2, keepdims=True) / self._counts
            scores = np.where(self.is_present, scores - means, 0)
        self._centred = scores if self.has_gaps else scores - scores.mean(axis=2, keepdims=True)
        self.waves = fft.rfft(scores)[..., self._kept]
        self.power = np.mean(self.waves.real**2 + self.waves.imag**2, axis=1)

    @cached_property
    def angles(self) -> Floats:
        return 2 * np.pi / self.length * np.arange(self._kept.start, self._kept.stop)

    @cached_property
    def correlations(self) -> Floats:
        """Of the neighbours in each series."""
        x = self._centred
        present = self.is_present
        n_pairs = np.sum(present[..., 1:] & present[..., :-1], axis=(1, 2))
        mean_product = np.einsum("srt,srt->s", x[..., 1:], x[..., :-1]) / np.maximum(n_pairs, 1)
        mean_square = np.einsum("srt,srt->s", x, x) / self._counts.sum(axis=(1, 2))
        return (mean_product / mean_square).clip(-_MOST_CORRELATION, _MOST_CORRELATION)

    def in_time(self, waves: np.ndarray) -> Floats:
        """The signals that have these waves along their last axis."""
        whole = np.zeros((*waves.shape[:-1], self.length // 2 + 1), dtype=np.complex128)
        whole[..., self._kept] = waves
        return fft.irfft(whole, self.length)

    def mean_under(self, covariances: Floats, series: Ints | slice = slice(None)) -> Floats:
        """``covariances`` has a row of all the lags for each of these series, or one for all.

        The mean is the transform of the covariance times the number of pairs at each lag. With
        gaps, taking out a run's mean M changes it by var(M) |W|^2 - 2 Re(W* C). There W is the
        transform of the places that have a value, and C that of their covariances with M.
        """
        if not self.has_gaps:
            return mean_without_gaps(covariances)
        present = self.is_present[series]
        counts = self._counts[series]
        with_mean = self._times(covariances, self._padded_places[series]) * present / counts
        variance = with_mean.sum(axis=2, keepdims=True) / counts
        places = self._places[series]
        change = (
            places.conj() * (variance * places - 2 * fft.rfft(with_mean)[..., self._kept])
        ).real
        found = _over_all_lags(covariances * self._pairs[series]) + change.mean(axis=1)
        return np.maximum(found, _LEAST_POWER)

    def variance_of_sum(self, weights: Floats, covariances: Floats) -> Floats:
        """Of the weighted sum of a run's powers, for Gaussian values. Gaps make them correlate.

        The sum is x' A x, so with S the covariance of x its variance is 2 trace(A S A S). That
        trace is the mean of (S A p)' (A S p) over fixed probes p of signs (Hutchinson, 1989).
        """

        def centred(x: Floats) -> Floats:
            x = x * self.is_present
            return (x - x.sum(axis=2, keepdims=True) / self._counts) * self.is_present

        def by_s(x: Floats) -> Floats:
            return centred(self._times(covariances, fft.rfft(centred(x), self._padded_size)))

        def by_a(x: Floats) -> Floats:
            return self.length / 2 * self.in_time(fft.rfft(x)[..., self._kept] * weights[:, None])

        n_probes = np.clip(_PROBE_VALUES // self.length, 1, _MOST_PROBES)
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (n_probes, 1, 1, self.length))
        traces = [np.sum(by_s(by_a(probe)) * by_a(by_s(probe)), axis=2) for probe in probes]
        return 2 * np.mean(traces, axis=(0, 2))

    def _times(self, covariances: Floats, padded_waves: np.ndarray) -> Floats:
        """The covariance matrix of each series, times the signals that have these waves."""
        mirrored = 2 * fft.rfft(covariances, self._padded_size).real - covariances[:, :1]
        return fft.irfft(padded_waves * mirrored[:, None], self._padded_size)[..., : self.length]

    @cached_property
    def _padded_size(self) -> int:
        return fft.next_fast_len(2 * self.length, real=True)

    @cached_property
    def _places(self) -> np.ndarray:
        return fft.rfft(self.is_present.astype(np.float64))[..., self._kept]

    @cached_property
    def _padded_places(self) -> np.ndarray:
        return fft.rfft(self.is_present.astype(np.float64), self._padded_size)

    @cached_property
    def _pairs(self) -> Floats:
        power = np.mean(np.abs(self._padded_places) ** 2, axis=1)
        return fft.irfft(power, self._padded_size)[:, : self.length]


def mean_without_gaps(covariances: Floats) -> Floats:
    pairs = np.arange(covariances.shape[-1], 0, -1)
    return np.maximum(_over_all_lags(covariances * pairs), _LEAST_POWER)


def _over_all_lags(terms: Floats) -> Floats:
    """The transform of terms at the lags 0, 1, ..., which are the same at the negative lags."""
    return 2 * fft.rfft(terms)[..., 1 : (terms.shape[-1] + 1) // 2].real - terms[..., :1]


def whittle_loss(power: Floats, spectrum: Floats) -> Floats:
    """Minus Whittle's log-likelihood of one run, at the likeliest factor on the spectrum."""
    level = np.mean(power / spectrum, axis=-1)
    return power.shape[-1] * np.log(level) + np.log(spectrum).sum(axis=-1)
