"""How much serial dependence widens a standard error.

The error of each estimator is about the mean of an influence function over the series. So its
variance grows by the sum of that function's autocorrelations, which a lag window estimates.
"""

import numpy as np
from scipy import fft

from skq._kernel.runs import Runs
from skq._typing import Floats

_LONGEST_SHARE = 1 / 8  # a longer lag window leaves too few independent stretches
_FEWEST_STRETCHES = 10  # nine random walks in ten have fewer


def widening(series: Floats, influence: Floats, runs: Runs | None) -> tuple[float, bool]:
    """The ratio of the standard error to that under independence, and whether it can be trusted.

    ``influence`` is that of the sorted values of ``series``, and ``runs`` are their ties.
    """
    n = influence.size
    level = (np.arange(n) + 0.5) / n - 0.5
    signals = np.array([influence, level, np.abs(level)])
    if runs is not None:  # tied values have no order among themselves
        for signal in signals:
            totals = np.concatenate([[0], np.cumsum(signal)])
            means = (totals[runs.first + runs.size] - totals[runs.first]) / runs.size
            signal[runs.members()] = np.repeat(means, runs.size)
    order = np.argsort(series)[:n]
    correlations = [_autocorrelation(signal, order, series.size) for signal in signals]

    # The influence has weak correlations that sink into noise long before they end. The level
    # and the amplitude of the series show how long its memory really is.
    memory = max(map(_memory, correlations))
    bandwidth = int(min(max(2 * memory, n ** (1 / 3)), _LONGEST_SHARE * series.size)) + 1
    weights = _parzen(np.arange(bandwidth) / bandwidth)
    variance_ratio = 2 * weights @ correlations[0][:bandwidth] - 1
    # Centring the influence took this share of the variance away.
    ratio = np.sqrt(variance_ratio / (1 - (2 * weights.sum() - 1) / series.size))
    stretch = max(2 * each[: _memory(each)].sum() - 1 for each in correlations)
    return float(ratio), bool(series.size >= _FEWEST_STRETCHES * stretch)


def _autocorrelation(signal: Floats, times: np.ndarray, length: int) -> Floats:
    padded = np.zeros(fft.next_fast_len(2 * length, real=True))  # gaps stay 0 and keep their place
    padded[times] = signal - signal.mean()
    covariance = fft.irfft(np.abs(fft.rfft(padded)) ** 2, padded.size)[:length]
    return covariance / covariance[0] if covariance[0] > 0 else np.eye(1, length)[0]


def _memory(correlation: Floats) -> int:
    """The lag at which a pair of neighbouring correlations first sums to <= 0 (Geyer, 1992)."""
    pairs = correlation[:-1:2] + correlation[1::2]
    return 2 * int(np.argmax(np.append(pairs, 0) <= 0))


def _parzen(x: Floats) -> Floats:
    """A lag window whose variance estimate cannot be negative."""
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)
