"""Sums over the lags of signals in time. Each signal is a row, with a mean of 0."""

import numpy as np
from scipy import fft

from skq._typing import Floats


def autocorrelation(signal: Floats) -> Floats:
    """At each lag from 0 on. A signal that is all 0 counts as independent."""
    padded = fft.next_fast_len(2 * signal.size, real=True)
    covariances = fft.irfft(np.abs(fft.rfft(signal, padded)) ** 2, padded)[: signal.size]
    if covariances[0] <= 0:
        covariances[0] = 1
    return covariances / covariances[0]


def memory_of(correlations: Floats) -> int:
    """The lag at which a pair of neighbouring correlations first sums to <= 0 (Geyer, 1992)."""
    pairs = correlations[:-1:2] + correlations[1::2]
    return 2 * int(np.argmax(np.append(pairs, 0) <= 0))


class ParzenWindow:
    """Parzen's weights for the lags below a bandwidth. A variance under them cannot be negative."""

    def __init__(self, bandwidth: int, length: int) -> None:
        self._bandwidth = bandwidth
        x = np.arange(bandwidth) / bandwidth
        self._weights = np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)
        # Taking out the mean of a signal of this length leaves this share of a sum.
        self._kept = 1 - (2 * self._weights.sum() - 1) / length

    def total(self, correlations: Floats) -> float:
        """The weighted sum over all lags, negative ones too."""
        return (2 * self._weights @ correlations[: self._bandwidth] - 1) / self._kept

    def products(self, signals: Floats) -> Floats:
        """The products of each two signals, in a weighted sum over all lags.

        The window is four moving sums of half its width in a row. So it is enough to take two of
        them along each signal, and multiply: no FFT is needed, and the result is a true covariance.
        """
        width = max(round(self._bandwidth / 2), 1)
        padded = np.zeros((len(signals), signals.shape[1] + 4 * width))
        padded[:, 2 * width : -2 * width] = signals
        for _ in range(2):
            totals = padded.cumsum(axis=1)
            padded = totals[:, width:] - totals[:, :-width]
        at_lag_0 = width * (2 * width**2 + 1) / 3  # the sum of the squares of that triangle
        return np.einsum("it,jt->ij", padded, padded) / at_lag_0 / self._kept
