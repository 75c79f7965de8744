"""How much serial dependence widens the errors of a fit.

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
from skq._typing import Floats, Ints, Values

# From ranks to the influence of the values there, with a row for each parameter.
Influence: TypeAlias = Callable[[Ints], Floats]

_LONGEST_SHARE = 1 / 8  # a longer lag window leaves too few independent stretches
_FEWEST_STRETCHES = 10  # nine random walks in ten have fewer
# The skew of a mean grows as sqrt(memory / length), and with that of the influence. No sample shows
# it in full, so these two are fitted: with them, intervals cover 92% of the time under GARCH(1,1).
# `benchmarks/serial_constants.py` measures that.
_SKEW_FACTOR = 4.4
_ERROR_PER_SKEW = 0.13
_MOST_SKEW = 1.75  # GARCH needs no more, and the expansion means little beyond it
# A width follows the volatility, whose spells are skewed even if the influence is not. Without this
# least skewness, the medcouple's intervals of std and of far quantiles cover under 90% under GARCH.
_LEAST_RARITY = 0.1
_CHANCE_STRETCH = 2.0  # independent values seldom seem to come in longer stretches
_BINS = 512  # even ones, and as many again that narrow towards the ends
_MOST_POINTS = 2**17  # a longer series is averaged in blocks, which keeps its long-run variance


class Correction(NamedTuple):
    widening: float  # the first parameter's standard error, over that of independent values
    skew: float  # of its estimate; it lengthens the upper end of an interval
    width_skew: float  # the same for any quantity that grows as the law widens
    stretch: float  # how many values in a row count as one
    trusted: bool
    long_run: Floats  # the covariance of all the parameters, in errors of independent values


def allowance(skew: Values) -> Values:
    """A series that has missed its rare wild spells gives too small an error, by this factor."""
    return 1 + _ERROR_PER_SKEW * skew


def measure(x: Floats, sample: Sample, row: int, influence: Influence | None) -> Correction:
    """Measure the dependence in ``x``: that row of the sample, in time order and with its gaps."""
    present = ~np.isnan(x)
    x = x[present.argmax() : x.size - present[::-1].argmax()]
    n = sample.counts[row]

    # 1. Turn each value into signals: its level, its amplitude, and then its influences.
    bounds = _bins(sample, row)
    shares = np.diff(bounds) / n
    signals = _signals(influence, bounds, shares)
    variances = signals**2 @ shares
    block = math.ceil(x.size / _MOST_POINTS)
    sums = _block_sums(x, sample.raw.row(row)[bounds[1:] - 1], signals, block)
    length = sums.shape[1]

    # 2. Find the memory. An influence has weak correlations that sink into noise long before they
    # end. The level and the amplitude show how long the memory really is.
    correlations = _autocorrelations(sums[:3])
    memories = [_memory(each) for each in correlations]
    totals = [2 * each[:lag].sum() - 1 for each, lag in zip(correlations, memories, strict=True)]
    with np.errstate(invalid="ignore"):
        within_blocks = np.nan_to_num(np.sum(sums[:3] ** 2, axis=1) / (n * variances[:3]), nan=1)
    stretch = max(float(np.max(within_blocks * totals)), 1.0)

    # 3. Sum the correlations of the influences under a lag window that spans the memory.
    bandwidth = int(min(max(2 * max(memories), length ** (1 / 3)), _LONGEST_SHARE * length)) + 1
    weights = _parzen(np.arange(bandwidth) / bandwidth)
    kept = 1 - (2 * weights.sum() - 1) / length  # what taking out the mean leaves of the sum
    ratio = np.sqrt(within_blocks[2] * (2 * weights @ correlations[2, :bandwidth] - 1) / kept)
    units = np.sqrt(np.where(variances[2:] > 0, n * variances[2:], np.inf))
    long_run = _long_run_products(sums[2:], bandwidth) / np.outer(units, units) / kept
    if influence is None:
        long_run[:] = np.nan

    # 4. Allow for wild spells that the series has missed, the more the rarer they are.
    dependent = max(1 - _CHANCE_STRETCH / stretch, 0)

    def skew_at(rarity: float) -> float:
        found = _SKEW_FACTOR * np.sqrt(rarity * max(memories) / length) * dependent
        return float(min(found, _MOST_SKEW))

    skewness = (signals**2 * signals) @ shares / np.where(variances > 0, variances, np.inf) ** 1.5
    skew = skew_at(max(skewness[2], 0))
    return Correction(
        widening=float(ratio * allowance(skew)),
        skew=skew,
        width_skew=skew_at(max(skewness[2], skewness[-1], _LEAST_RARITY)),
        # Under long memory, the sum of the level's correlations falls far short of their reach.
        stretch=max(stretch, dependent * block * memories[0] / 2),
        trusted=x.size >= _FEWEST_STRETCHES * stretch,
        long_run=long_run,
    )


def _signals(influence: Influence | None, bounds: Ints, shares: Floats) -> Floats:
    """The level, the amplitude and the influences of each bin, less their means."""
    middles = (bounds[:-1] + bounds[1:] - 1) // 2
    level = (middles + 0.5) / bounds[-1] - 0.5
    influences = np.zeros(level.size) if influence is None else influence(middles)
    signals = np.vstack([level, np.abs(level), influences])
    return signals - (signals @ shares)[:, None]


def _long_run_products(signals: Floats, bandwidth: int) -> Floats:
    """The products of each two signals, summed over all lags under Parzen's window.

    That window is four moving sums of half its width in a row. So it is enough to take two of them
    along each signal, and multiply: no FFT is needed, and the result is a true covariance.
    """
    width = max(round(bandwidth / 2), 1)
    padded = np.zeros((len(signals), signals.shape[1] + 4 * width))
    padded[:, 2 * width : -2 * width] = signals
    for _ in range(2):
        totals = padded.cumsum(axis=1)
        padded = totals[:, width:] - totals[:, :-width]
    at_lag_0 = width * (2 * width**2 + 1) / 3  # the sum of the squares of that triangle
    return np.einsum("it,jt->ij", padded, padded) / at_lag_0


def _bins(sample: Sample, row: int) -> Ints:
    """Ranks that part the row into bins. None parts tied values, which have no order."""
    n = sample.counts[row]
    runs = sample.run_bounds(row)
    outer = np.geomspace(1, n / 2, _BINS // 2)
    wanted = np.concatenate([np.linspace(0, n, _BINS + 1), outer, n - outer]).round()
    return np.unique(runs[runs.searchsorted(wanted.astype(np.intp))])


def _block_sums(x: Floats, tops: Floats, signals: Floats, block: int) -> Floats:
    """Sum each signal over blocks of ``x``, given each bin's top value. A gap counts as 0."""
    signals = np.column_stack([signals, np.zeros(len(signals))])  # NaN sorts after the last top
    step = block * max(CHUNK_VALUES // 8 // block, 1)
    sums = []
    for start in range(0, x.size, step):
        found = signals.take(tops.searchsorted(x[start : start + step]), axis=1)
        if block > 1:
            found = np.add.reduceat(found, np.arange(0, found.shape[1], block), axis=1)
        sums.append(found)
    return np.concatenate(sums, axis=1)


def _autocorrelations(signals: Floats) -> Floats:
    """The autocorrelation of each row. One that is all 0 counts as independent."""
    length = signals.shape[1]
    padded = fft.next_fast_len(2 * length, real=True)
    covariances = fft.irfft(np.abs(fft.rfft(signals, padded)) ** 2, padded)[:, :length]
    covariances[covariances[:, 0] <= 0, 0] = 1
    return covariances / covariances[:, :1]


def _memory(correlation: Floats) -> int:
    """The lag at which a pair of neighbouring correlations first sums to <= 0 (Geyer, 1992)."""
    pairs = correlation[:-1:2] + correlation[1::2]
    return 2 * int(np.argmax(np.append(pairs, 0) <= 0))


def _parzen(x: Floats) -> Floats:
    """Parzen's lag window, whose estimate of a variance cannot be negative."""
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)
