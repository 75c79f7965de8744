"""How much serial dependence widens a standard error.

The error of each estimator is about the mean of an influence function over the series. So its
variance grows by the sum of that function's autocorrelations, which a lag window estimates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import fft

from skq._input.series import CHUNK_VALUES
from skq._methods.sample import Sample
from skq._typing import Floats, Ints

Influence: TypeAlias = Callable[[Ints], Floats]  # of the values at some ranks

_LONGEST_SHARE = 1 / 8  # a longer lag window leaves too few independent stretches
_FEWEST_STRETCHES = 10  # nine random walks in ten have fewer
# The skew of a mean grows as sqrt(memory / length), and with that of the influence. No sample shows
# it in full, so these two are fitted: with them, intervals cover 92% of the time under GARCH(1,1).
# `benchmarks/serial_constants.py` measures that.
_SKEW_FACTOR = 4.4
_ERROR_PER_SKEW = 0.13
_MOST_SKEW = 1.75  # GARCH needs no more, and the expansion means little beyond it
_CHANCE_STRETCH = 2.0  # independent values seldom seem to come in longer stretches
_BINS = 512  # even ones, and as many again that narrow towards the ends
_MOST_POINTS = 2**17  # a longer series is averaged in blocks, which keeps its long-run variance


class Correction(NamedTuple):
    widening: float  # the standard error, over that of independent values
    skew: float  # of the estimate; it lengthens the upper end of an interval
    stretch: float  # how many values in a row count as one
    trusted: bool


def measure(x: Floats, sample: Sample, row: int, influence: Influence | None) -> Correction:
    """Measure the dependence in ``x``: that row of the sample, in time order and with its gaps."""
    present = ~np.isnan(x)
    x = x[present.argmax() : x.size - present[::-1].argmax()]
    n = sample.counts[row]
    bounds = _bins(sample, row)
    shares = np.diff(bounds) / n
    signals = _signals(influence, bounds, shares)
    block = math.ceil(x.size / _MOST_POINTS)
    sums = _block_sums(x, sample.raw.row(row)[bounds[1:] - 1], signals, block)
    length = sums.shape[1]
    variances = signals**2 @ shares
    correlations = [_autocorrelation(each) for each in sums]
    with np.errstate(invalid="ignore"):
        within_blocks = np.nan_to_num(np.sum(sums**2, axis=1) / (n * variances), nan=1)

    # The influence has weak correlations that sink into noise long before they end. The level
    # and the amplitude of the series show how long its memory really is.
    memories = [_memory(each) for each in correlations]
    totals = [2 * each[:lag].sum() - 1 for each, lag in zip(correlations, memories, strict=True)]
    stretch = max(float(np.max(within_blocks * totals)), 1.0)
    ratio = np.sqrt(within_blocks[0] * _variance_ratio(correlations[0], max(memories)))

    # A series that has missed its rare wild spells gives a low q, and a small error too.
    dependent = max(1 - _CHANCE_STRETCH / stretch, 0)
    rarity = max(signals[0] ** 3 @ shares / variances[0] ** 1.5, 0) if variances[0] else 0
    skew = min(_SKEW_FACTOR * np.sqrt(rarity * max(memories) / length) * dependent, _MOST_SKEW)
    trusted = x.size >= _FEWEST_STRETCHES * stretch
    # Under long memory, the sum of the level's correlations falls far short of their reach.
    stretch = max(stretch, dependent * block * memories[1] / 2)
    return Correction(float(ratio * (1 + _ERROR_PER_SKEW * skew)), float(skew), stretch, trusted)


def _signals(influence: Influence | None, bounds: Ints, shares: Floats) -> Floats:
    """The influence, the level and the amplitude of each bin, less their means."""
    middles = (bounds[:-1] + bounds[1:] - 1) // 2
    level = (middles + 0.5) / bounds[-1] - 0.5
    signals = np.array([influence(middles) if influence else 0 * level, level, np.abs(level)])
    return signals - (signals @ shares)[:, None]


def _variance_ratio(correlation: Floats, memory: int) -> float:
    """The variance of a mean, over that of independent values."""
    length = correlation.size
    bandwidth = int(min(max(2 * memory, length ** (1 / 3)), _LONGEST_SHARE * length)) + 1
    weights = _parzen(np.arange(bandwidth) / bandwidth)
    centred_away = (2 * weights.sum() - 1) / length
    return (2 * weights @ correlation[:bandwidth] - 1) / (1 - centred_away)


def _bins(sample: Sample, row: int) -> Ints:
    """Ranks that part the row into bins. None parts tied values, which have no order."""
    n = sample.counts[row]
    runs = sample.run_bounds(row)
    outer = np.geomspace(1, n / 2, _BINS // 2)
    wanted = np.concatenate([np.linspace(0, n, _BINS + 1), outer, n - outer]).round()
    return np.unique(runs[runs.searchsorted(wanted.astype(np.intp))])


def _block_sums(x: Floats, tops: Floats, signals: Floats, block: int) -> Floats:
    """Sum each signal over blocks of ``x``, given each bin's top value. A gap counts as 0."""
    signals = np.pad(signals, [(0, 0), (0, 1)])
    step = block * max(CHUNK_VALUES // 8 // block, 1)
    sums = []
    for start in range(0, x.size, step):
        bins = tops.searchsorted(x[start : start + step])
        sums.append(np.add.reduceat(signals[:, bins], np.arange(0, bins.size, block), axis=1))
    return np.concatenate(sums, axis=1)


def _autocorrelation(signal: Floats) -> Floats:
    padded = fft.next_fast_len(2 * signal.size, real=True)
    covariance = fft.irfft(np.abs(fft.rfft(signal, padded)) ** 2, padded)[: signal.size]
    return covariance / covariance[0] if covariance[0] > 0 else np.eye(1, signal.size)[0]


def _memory(correlation: Floats) -> int:
    """The lag at which a pair of neighbouring correlations first sums to <= 0 (Geyer, 1992)."""
    pairs = correlation[:-1:2] + correlation[1::2]
    return 2 * int(np.argmax(np.append(pairs, 0) <= 0))


def _parzen(x: Floats) -> Floats:
    """A lag window whose variance estimate cannot be negative."""
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)
