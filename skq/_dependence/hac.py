"""How much serial dependence widens the errors of a fit: HAC errors.

HAC stands for heteroskedasticity and autocorrelation consistent. The *inflation* is the factor by
which dependence raises a variance, so the effective sample size is n over it.

The error of each estimator is about the mean of an influence function over the series. So its
variance grows by the sum of that function's autocorrelations, which a lag window estimates.
Under long memory it misses much of the part that is linear in the normal scores, which is added.
"""

from typing import NamedTuple

import numpy as np

from skq._dependence.lag_window import ParzenWindow
from skq._dependence.long_memory import MOST_TRUSTED_HURST, find_long_memory
from skq._dependence.signals import Influence, Signal, signals_of
from skq._methods.sample import Sample
from skq._typing import Floats, Values

_LONGEST_SHARE = 1 / 8  # a longer lag window leaves too small an effective sample size
_LEAST_EFFECTIVE_SIZE = 10  # nine random walks in ten have a smaller one
# The skew of a mean grows as sqrt(memory / length), and with that of the influence. No sample shows
# it in full, so these two are fitted: with them, intervals cover 92% of the time under GARCH(1,1).
# `benchmarks/serial_constants.py` measures that.
_SKEW_FACTOR = 4.4
_ERROR_PER_SKEW = 0.13
_MOST_SKEW = 1.75  # GARCH needs no more, and the expansion means little beyond it
# A width follows the volatility, which is skewed even if the influence is not. Without this
# least skewness, the medcouple's intervals of std and of far quantiles cover under 90% under GARCH.
_LEAST_RARITY = 0.1
_CHANCE_INFLATION = 2.0  # independent values seldom seem to have more
# A large misfit is reported even where it might be chance. So in the checks of a model, dependence
# cuts the effective size of a Gaussian sample to no less than a tenth, or to 200 if that is less.
# `benchmarks/dependent_misfit.py` measures the misses and false alarms.
_MOST_EXCUSED = 10.0
_ENOUGH_TO_JUDGE = 200


class Correction(NamedTuple):
    widening: float  # the first parameter's standard error, over that of independent values
    skew: float  # of its estimate; it lengthens the upper end of an interval
    width_skew: float  # the same for any quantity that grows as the law widens
    inflation: float
    trusted: bool
    long_run: Floats  # the covariance of all the parameters, in errors of independent values


NO_FIT = Correction(
    widening=1.0,
    skew=0.0,
    width_skew=0.0,
    inflation=1.0,
    trusted=True,
    long_run=np.full((3, 3), np.nan),
)


def allowance(skew: Values) -> Values:
    """A series that has missed its rare bursts gives too small an error, by this factor."""
    return 1 + _ERROR_PER_SKEW * skew


def excused(inflation: Values, n: Values, z: Values = 0.0) -> Values:
    """The part of the inflation of a variance that may excuse a misfit of n values.

    A level that wanders by chance skews a sample the more, the heavier its tails z are.
    """
    most = np.maximum(_MOST_EXCUSED, n / _ENOUGH_TO_JUDGE) * (1 + z) ** 2
    return np.fmin(inflation, np.maximum(most, 1))


def measure(
    x: Floats, sample: Sample, row: int, influence: Influence | None, has_level: bool = True
) -> Correction:
    """Measure the dependence in ``x``: that row of the sample, in time order and with its gaps.

    Sizes, such as the radii of rows, have no level: their memory is volatility clustering.
    """
    present = ~np.isnan(x)
    x = x[present.argmax() : x.size - present[::-1].argmax()]
    signals = signals_of(x, sample, row, influence)
    of_shape = signals.influences[0]
    of_scale = signals.influences[-1]
    length = of_shape.sums.size

    # An influence has weak correlations that sink into noise long before they end. The level and
    # the amplitude show how long the memory really is.
    telling = signals.level, signals.amplitude, of_shape
    memory = max(signal.memory for signal in telling)
    inflation = max(*(signal.inflation for signal in telling), 1.0)
    dependent_share = max(1 - _CHANCE_INFLATION / inflation, 0)

    window = _window(memory, length)
    ratio = np.sqrt(of_shape.within_blocks * window.total(of_shape.correlations))
    long_run = NO_FIT.long_run if influence is None else _long_run(signals.influences, window)
    is_trusted = x.size >= _LEAST_EFFECTIVE_SIZE * inflation
    is_present = ~np.isnan(x) if signals.block == 1 else None
    may_be_long = has_level and influence is not None
    if may_be_long and (found := find_long_memory(signals.scores, is_present)):
        missed = max(found.variance - window.products(signals.scores.sums[None]).item(), 0)
        slopes = signals.slopes / _units(signals.influences)
        long_run = long_run + missed * np.outer(slopes, slopes)
        ratio = np.sqrt(ratio**2 + missed * slopes[0] ** 2)
        is_trusted &= found.hurst <= MOST_TRUSTED_HURST

    rarity = max(of_shape.skewness, 0)
    width_rarity = max(of_shape.skewness, of_scale.skewness, _LEAST_RARITY)
    skew = _skew(rarity, memory / length, dependent_share)
    # Under long memory, the sum of the level's correlations falls far short of their reach.
    reach = dependent_share * signals.block * signals.level.memory / 2
    return Correction(
        widening=float(ratio * allowance(skew)),
        skew=skew,
        width_skew=_skew(width_rarity, memory / length, dependent_share),
        inflation=float(max(inflation, reach)),
        trusted=is_trusted,
        long_run=long_run,
    )


def _window(memory: int, length: int) -> ParzenWindow:
    """A lag window that spans the memory."""
    wanted = max(2 * memory, length ** (1 / 3))
    return ParzenWindow(int(min(wanted, _LONGEST_SHARE * length)) + 1, length)


def _long_run(influences: list[Signal], window: ParzenWindow) -> Floats:
    """The covariance of the parameters, in their errors for independent values."""
    units = _units(influences)
    products = window.products(np.array([signal.sums for signal in influences]))
    return products / np.outer(units, units)


def _units(influences: list[Signal]) -> Floats:
    return np.sqrt([signal.independent_squares or np.inf for signal in influences])


def _skew(rarity: float, memory_share: float, dependent_share: float) -> float:
    """Allow for bursts of volatility that the series has missed, the more the rarer they are."""
    found = _SKEW_FACTOR * np.sqrt(rarity * memory_share) * dependent_share
    return float(min(found, _MOST_SKEW))
