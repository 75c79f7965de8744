"""Fit fractional Gaussian noise to periodograms, by Whittle's likelihood.

Each power I is about its mean f times an exponential number. With d the slope of log f by H, less
its mean over the frequencies, the score of H is sum(d (I / f - 1)), and its information sum(d^2).
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._dependence.periodogram import Periodogram, mean_without_gaps, whittle_loss
from skq._distribution.long_memory import covariance
from skq._floating import quietly
from skq._typing import Floats, Ints

HURST_RANGE = (0.01, 0.99)
# Spectra are worked out at multiples of this, which series share, and interpolated in between.
# That moves H by under 0.0003.
_STEP = 0.01
_FIRST_NODE, _LAST_NODE = 2, 98  # each has one on both sides
_SETTLED = 2e-4  # the step after one so short is a tenth of it
_MOST_STEPS = 30
_LONGEST_STEP = 0.2
_LONGEST_KEPT = 2**13  # the spectra of so short a series are kept for later calls, in up to 12 MB


class WhittleFit(NamedTuple):
    """Each field has a row for each series, and all but the first a column for each frequency."""

    hurst: Floats
    spectra: Floats  # f, at the level of the periodogram
    slopes: Floats  # d
    ratios: Floats  # I / f


@quietly
def fit_hurst(
    periodogram: Periodogram, white_shares: Floats, settled: float = _SETTLED
) -> WhittleFit:
    """By Fisher's scoring. ``white_shares`` of the variances are known to be rounding noise."""
    power = periodogram.power
    spectra = _Spectra(periodogram, white_shares)
    # Neighbours correlate by 2^(2 H - 1) - 1.
    hurst = np.nan_to_num(np.log2(1 + periodogram.correlations) / 2 + 0.5, nan=0.5).clip(
        *HURST_RANGE
    )
    fit = WhittleFit(hurst, *np.empty((3, *power.shape)))
    moving = np.arange(hurst.size)
    for _ in range(_MOST_STEPS):
        means, slopes = spectra.at(hurst[moving], moving)
        ratios = power[moving] / means
        level = ratios.mean(axis=1, keepdims=True)
        ratios /= level
        slopes -= slopes.mean(axis=1, keepdims=True)
        fit.spectra[moving] = means * level
        fit.slopes[moving] = slopes
        fit.ratios[moving] = ratios

        step = np.einsum("sf,sf->s", slopes, ratios) / np.einsum("sf,sf->s", slopes, slopes)
        moved = (hurst[moving] + step.clip(-_LONGEST_STEP, _LONGEST_STEP)).clip(*HURST_RANGE)
        is_moving = np.abs(moved - hurst[moving]) > settled
        hurst[moving] = moved
        moving = moving[is_moving]
        if not moving.size:
            break
    return fit


@quietly
def gain_over_autoregression(periodogram: Periodogram, fit: WhittleFit) -> Floats:
    """By how much a run's log-likelihood exceeds that of AR(1), the simplest short memory."""
    r = periodogram.correlations[:, None]
    if periodogram.has_gaps:
        spectra = periodogram.mean_under(r ** np.arange(periodogram.length))
    else:
        spectra = 1 / (1 + r**2 - 2 * r * np.cos(periodogram.angles))
    return whittle_loss(periodogram.power, spectra) - np.log(fit.spectra).sum(axis=1)


class _Spectra:
    """The mean periodograms of some series at any H, each with a mean of about 1."""

    def __init__(self, periodogram: Periodogram, white_shares: Floats) -> None:
        self._periodogram = periodogram
        self._white_shares = white_shares
        length = periodogram.length
        of_node: Callable = _covariances if periodogram.has_gaps else _log_spectrum
        if length <= _LONGEST_KEPT:
            of_node = _kept(of_node)
        self._of_node = functools.lru_cache(maxsize=4)(functools.partial(of_node, length))
        # By series: the node last used, and the log spectrum there with its two differences.
        self._nodes = np.zeros(periodogram.n_series, dtype=np.intp)
        self._parabolas = np.empty((3, *periodogram.power.shape))

    def at(self, hurst: Floats, series: Ints) -> tuple[Floats, Floats]:
        """The spectra, and the slopes of their logs, by a parabola through three nodes."""
        nodes = np.rint(hurst / _STEP).clip(_FIRST_NODE, _LAST_NODE).astype(np.intp)
        if (is_new := nodes != self._nodes[series]).any():
            self._nodes[series] = nodes
            below, middle, above = self._around(nodes[is_new], series[is_new])
            self._parabolas[:, series[is_new]] = (
                middle,
                (above - below) / 2,
                above + below - 2 * middle,
            )
        middle, slopes, bend = self._parabolas.take(series, axis=1)
        offsets = (hurst / _STEP - nodes)[:, None]
        bend *= offsets / 2
        slopes += bend
        spectra = np.exp(middle + offsets * slopes)
        slopes += bend
        slopes /= _STEP
        if not self._white_shares.any():
            return spectra, slopes
        white = self._white_shares[series, None]
        own = (1 - white) * spectra
        return own + white, slopes * own / (own + white)

    def _around(self, nodes: Ints, series: Ints) -> Floats:
        distinct, places = np.unique(nodes + np.array([[-1], [0], [1]]), return_inverse=True)
        found = np.array([self._of_node(node) for node in distinct.tolist()])[places.reshape(3, -1)]
        if not self._periodogram.has_gaps:
            return found
        return np.array([_normalised_log(self._periodogram.mean_under(c, series)) for c in found])


def _covariances(length: int, node: int) -> Floats:
    return covariance(length, node * _STEP)


def _log_spectrum(length: int, node: int) -> Floats:
    return _normalised_log(mean_without_gaps(_covariances(length, node)))


@functools.cache
def _kept(of_node: Callable) -> Callable:
    return functools.lru_cache(maxsize=128)(of_node)


def _normalised_log(spectra: Floats) -> Floats:
    return np.log(spectra / spectra.mean(axis=-1, keepdims=True))
