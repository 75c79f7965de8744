"""The variance of a mean under long memory, whose correlations no lag window reaches the end of."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._dependence.periodogram import Periodogram
from skq._dependence.signals import Signal
from skq._dependence.whittle import HURST_RANGE, fit_hurst, gain_over_autoregression
from skq._typing import Bools

# The fit is tried only if neighbours correlate as they do from H = 0.57 on, and the next few lags
# by this much more in all than under AR(1). At H = 0.6 that is 0.26.
_LEAST_CORRELATION = 0.1
_NEXT_LAGS = np.arange(2, 9)
_LEAST_EXCESS = 0.1
# Fractional noise must be likelier than AR(1) by this times log(n), in log-likelihood. Under 1 in
# 100 series of AR(1), GARCH or independent values gets there.
_LIKELIER = 0.4
_FEWEST_VALUES = 100
# Memory that ends, as that of AR(1) under added noise does, leaves the slowest n^0.3 waves too
# weak.
_SLOWEST_POWER = 0.3
_ENDS_BY_CHANCE = 0.005
_NEAR_ENOUGH = 0.01  # a step of H, after which the next is far within its error
# Intervals hold up to H = 0.8, and an estimate of that seldom reaches this.
MOST_TRUSTED_HURST = 0.85


class LongMemory(NamedTuple):
    hurst: float
    variance: float  # of the sum of the normal scores


def find_long_memory(scores: Signal, is_present: Bools | None) -> LongMemory | None:
    """``is_present`` tells the gaps among the sums of the scores."""
    sums = scores.sums
    if sums.size < _FEWEST_VALUES or sums[1:] @ sums[:-1] <= _LEAST_CORRELATION * (sums @ sums):
        return None
    first, *later = (sums[lag:] @ sums[:-lag] / (sums @ sums) for lag in (1, *_NEXT_LAGS))
    if sum(later) <= np.sum(first**_NEXT_LAGS) + _LEAST_EXCESS:
        return None

    values = sums if is_present is None else np.where(is_present, sums, np.nan)
    periodogram = Periodogram(values[None, None])
    fit = fit_hurst(periodogram, white_shares=np.zeros(1), settled=_NEAR_ENOUGH)
    hurst = float(fit.hurst[0])
    is_likelier = gain_over_autoregression(periodogram, fit)[0] > _LIKELIER * np.log(sums.size)
    if not (is_likelier and 0.5 < hurst < HURST_RANGE[1]):
        return None
    slowest = fit.ratios[0, : int(sums.size**_SLOWEST_POWER)]
    if special.gammainc(slowest.size, slowest.sum()) < _ENDS_BY_CHANCE:
        return None
    # An H that reads too low costs more coverage than one too high gains, so it gets half an error.
    cautious = min(hurst + 0.5 * np.sum(fit.slopes**2) ** -0.5, HURST_RANGE[1])
    # The mean holds the share m = n^(2 H - 2) of the variance, and the series shows only the rest.
    m = sums.size ** (2 * cautious - 2)
    n = sums.size if is_present is None else np.count_nonzero(is_present)
    return LongMemory(hurst, variance=float(n * (sums @ sums) * m / (1 - m)))
