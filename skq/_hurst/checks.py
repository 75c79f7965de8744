"""The error of H, and where fractional noise plainly does not describe a series."""

import numpy as np
from scipy import fft, special

from skq._dependence.periodogram import Periodogram
from skq._dependence.unit_root import cannot_be_told_from_walk
from skq._dependence.whittle import HURST_RANGE, WhittleFit, gain_over_autoregression
from skq._distribution.long_memory import covariance
from skq._typing import Bools, Floats, Values
from skq._warnings import Flag, Flags, Problem

FEWEST_VALUES = 16
RELIABLE_VALUES = 100
# Of the variance. Ties that hide more, as those of two or three levels do, bend the correlations.
COARSE_SHARE = 0.15

_BY_CHANCE = 0.003  # for each of four tests, which keeps false alarms under 2%
_SLOW_POWER = 0.65  # the slow frequencies are the first length ** this
_LARGE_GAP = 0.05  # between their H and the fit's: real series differ by that much, however long
_LIKELIER = 3.3  # in log-likelihood: AR(1) gains that on under 1 true series in 200
_FEW_GAPS = 0.03  # of the times; fewer hardly make the powers correlate
_TREND_CYCLES = 2  # a wave that has no more cycles in the whole series is no season
_NEIGHBOURS = 12  # frequencies on each side, above whose median a season stands out

WORDING = {
    Problem.TOO_FEW: f"too few values, so H is NaN (it needs at least {FEWEST_VALUES} in a run).",
    Problem.CONSTANT: "constant, so H is NaN. Leave it out.",
    Problem.SHORT: f"too few values (under {RELIABLE_VALUES}) for H to mean much. Use more data.",
    Problem.COARSE: (
        "too coarse: so many values are tied that H is unreliable. Use finer data, or sums over "
        "several rows. Where a 0 stands for no measurement, make it NaN."
    ),
    Problem.HELD: (
        "H is held at the low end of its range, as for the differences of a stationary series. "
        "Pass that series itself."
    ),
    Problem.WANDERS: (
        "the level wanders like a random walk, so it has no H below 1. Pass its increments: "
        "returns, not prices."
    ),
    Problem.MEMORY: (
        "the series has short memory, as an AR process has, which passes for an H that its slow "
        "waves do not have. Pass sums over blocks of rows that are longer than that memory."
    ),
    Problem.TREND: (
        "the slowest waves are too strong for this H, as under a trend or a shift of level. "
        "Remove that first. If the cause is added noise, pass sums over blocks of rows."
    ),
    Problem.SEASON: (
        "one period stands out, as a season does, and biases H. Subtract the mean of each place "
        "in the cycle first."
    ),
}


def variance_inflation(periodogram: Periodogram, fit: WhittleFit) -> Floats:
    """The factor on the variance of H, beyond the inverse of its information."""
    return _by_clustering(periodogram, fit) * _by_gaps(periodogram, fit)


def _by_clustering(periodogram: Periodogram, fit: WhittleFit) -> Floats:
    """A sandwich estimate of what volatility clustering adds.

    With e the whitened series, the score is a sum of terms e[t] y[t], where y[t] is a weighted sum
    of the e before it. They vary more where large e come together.
    """
    whitened = periodogram.waves / np.sqrt(fit.spectra)[:, None]
    weights = periodogram.in_time(fit.slopes)
    weights[:, periodogram.length // 2 :] = 0
    of_the_past = fft.rfft(weights)[:, None, 1 : whitened.shape[2] + 1]
    own = periodogram.in_time(whitened) ** 2
    past = periodogram.in_time(whitened * of_the_past) ** 2
    own *= periodogram.is_present
    past *= periodogram.is_present
    axes = (1, 2)
    n = periodogram.is_present.sum(axes)
    return np.fmax(n * np.sum(own * past, axes) / (own.sum(axes) * past.sum(axes)), 1)


def _by_gaps(periodogram: Periodogram, fit: WhittleFit) -> Values:
    is_gappy = periodogram.is_present.mean(axis=(1, 2)) < 1 - _FEW_GAPS
    if not is_gappy.any():
        return 1.0
    covariances = np.array([covariance(periodogram.length, hurst) for hurst in fit.hurst])
    weights = fit.slopes / periodogram.mean_under(covariances)
    variances = periodogram.variance_of_sum(weights, covariances)
    return np.fmax(is_gappy * variances / np.sum(fit.slopes**2, axis=1), 1)


def misfits(periodogram: Periodogram, fit: WhittleFit, scores: Floats, inflation: Floats) -> Flags:
    """One problem for each series: the first that is found, as each would pass for the later."""
    weight = periodogram.n_runs / inflation  # of a frequency, in exponential numbers
    is_higher, is_lower = _score_test(fit.slopes, fit.ratios, weight)
    slow_is_higher, slow_is_lower = _score_test(_slow_slopes(periodogram, fit), fit.ratios, weight)
    # Fisher's test of the largest ratio.
    peaks = fit.ratios.argmax(axis=1)
    n_runs = periodogram.n_runs
    highest = special.gammainccinv(n_runs, _BY_CHANCE / fit.ratios.shape[1]) / n_runs
    has_peak = fit.ratios.max(axis=1) > highest

    is_at_top = fit.hurst == HURST_RANGE[1]
    is_walk = np.zeros(peaks.size, dtype=bool)
    for row in np.flatnonzero(is_at_top).tolist():
        is_walk[row] = cannot_be_told_from_walk(special.ndtr(scores[row]))  # ranks are smoother
    is_season = has_peak & (peaks >= _TREND_CYCLES)
    for row in np.flatnonzero(is_season).tolist():
        around = fit.ratios[row, max(peaks[row] - _NEIGHBOURS, 0) : peaks[row] + _NEIGHBOURS + 1]
        is_season[row] = around.max() > highest * np.median(around)

    is_autoregression = gain_over_autoregression(periodogram, fit) * weight < -_LIKELIER
    is_autoregression &= np.abs(periodogram.correlations) > _LARGE_GAP

    found = {
        Problem.SEASON: is_season & ~is_walk,
        Problem.WANDERS: is_walk,
        Problem.HELD: (fit.hurst == HURST_RANGE[0]) & is_lower,
        Problem.TREND: has_peak & (peaks < _TREND_CYCLES) & ~is_autoregression,
        Problem.MEMORY: is_autoregression | slow_is_lower | (is_at_top & is_higher),
    }
    # Noise that is added, or alternates, looks the same from the slow waves as a trend does.
    of_slow = np.where(fit.hurst < 0.5, Flag(Problem.MEMORY), Flag(Problem.TREND))
    return np.select([*found.values(), slow_is_higher], [*map(Flag, found), of_slow], Flag(0))


def _slow_slopes(periodogram: Periodogram, fit: WhittleFit) -> Floats:
    """The slopes by a second H for the slow frequencies, less what the fit itself can follow."""
    n_slow = min(int(periodogram.length**_SLOW_POWER), fit.slopes.shape[1] // 2)
    of_slow = 2 * np.log(np.maximum(periodogram.angles[n_slow] / periodogram.angles, 1))
    of_slow -= of_slow.mean()
    along = np.einsum("sf,f->s", fit.slopes, of_slow) / np.sum(fit.slopes**2, axis=1)
    return of_slow - along[:, None] * fit.slopes


def _score_test(slopes: Floats, ratios: Floats, weight: Values) -> tuple[Bools, Bools]:
    """Whether the ratios certainly ask for a large step up, or down, along these slopes."""
    squares = slopes * slopes
    information = squares.sum(axis=1)
    step = np.einsum("sf,sf->s", slopes, ratios) / information
    sigmas = step * np.sqrt(information * weight)
    # A sum of exponential numbers is skewed, so the limits are by Wilson and Hilferty's cube.
    skew = 2 * np.einsum("sf,sf->s", squares, slopes) / information**1.5 / np.sqrt(weight)
    normal = 6 / skew * (np.cbrt(1 + skew * sigmas / 2) - 1) + skew / 6
    limit = -special.ndtri(_BY_CHANCE)
    return (normal > limit) & (step > _LARGE_GAP), (normal < -limit) & (step < -_LARGE_GAP)
