"""Where the curve is certainly off its profile, and why."""

import numpy as np
from scipy import ndimage, special

from skq._curve_fits import baseline
from skq._curve_fits.noise import Noise
from skq._curve_fits.peaks import (
    CERTAIN_SIGMAS,
    FEWEST_READINGS,
    SPARE_POINTS,
    Peak,
    PeakOptions,
    fit_peak,
    running_median,
)
from skq._curve_fits.readings import Readings
from skq._curve_fits.smooth_test import Waves
from skq._distribution.density import standard_fwhm
from skq._methods.scoring import FIRST_Q, point_of, solve
from skq._typing import Floats

_SLIGHT = 0.01  # of the height: a baseline or an overshoot below this moves q by under 0.1
_LEAST_MISS = 0.02  # of the height: noise alone moves the edge of a bounded peak by nearly as much
_LARGE_MISS = 0.06  # of the height: three times the slow noise of a poor profile
_DOMINANT = 4  # slow noise is spread over the wings too, so waves on the peak explain less of it
_GROSS = 3 * _LARGE_MISS  # of the height: a miss this large is no slow noise
# The wings of a peak, beyond this many half widths, show the size of slow noise. A miss is a misfit
# if that noise gives one as large with under this chance, which keeps false alarms under 1%.
_WINGS = 2.5
_FEWEST_IN_WINGS = 16
_BY_CHANCE = 1e-4
# A misfit may reach the wings too. So one of _LARGE_MISS need only so far exceed the usual.
_UNUSUAL_SIGMAS = 5
_WILD_SIGMAS = 8  # of one reading, against the median step around it, which is as uncertain
_WILD_REACH = 31  # readings in that median
_HINT_SIGMAS = 3  # from here on, a baseline that is missing is worth a fit of its own
_QUARTILE = 0.6745  # of the standard normal: the median of its size


def is_off(found: Peak, options: PeakOptions) -> bool:
    """Whether the curve certainly misses a wild reading, or a stretch of the readings.

    With q held, a shape that differs is no news, and only widens the errors.
    """
    if not found.is_clear or _has_wild_reading(found):
        return True
    return bool(options.free[0]) and _misses_stretch(found)


def other_shape(found: Peak, options: PeakOptions) -> str | None:
    """None unless the peak certainly has another shape. Then its cause, or "" if unknown."""
    if not options.free[0]:
        return None
    readings = found.readings
    solution = found.solution
    shape, loc, log_scale = solution.optimum.theta
    standard = (readings.x - loc) / np.exp(log_scale)
    waves = Waves.beyond(solution.jacobian, standard, np.expm1(shape), readings.weights)
    amounts = waves.rows @ solution.residuals
    misfit = amounts @ waves.rows
    rest = solution.residuals - misfit
    in_heights = np.max(np.abs(misfit / readings.weights)) / abs(solution.amplitude)
    if not in_heights > _SLIGHT:
        return None
    white_variance = (rest @ rest) / rest.size
    if not np.any(amounts**2 > CERTAIN_SIGMAS**2 * white_variance):  # even as white noise
        return None
    # What the waves leave of a large misfit is smooth, and would pass for noise that explains it.
    if in_heights > _LARGE_MISS and amounts @ amounts > _DOMINANT * (rest @ rest):
        return waves.cause(amounts)
    wider = solution._replace(jacobian=np.vstack([solution.jacobian, waves.rows]), residuals=rest)
    variances = (
        Noise(wider, readings.weights, options.least_variance).covariance(waves.rows).diagonal()
    )
    return waves.cause(amounts) if np.any(amounts**2 > CERTAIN_SIGMAS**2 * variances) else None


def is_saturated(found: Peak) -> bool:
    """Whether several readings tie at the top, and the curve rises well above them."""
    amplitude = found.solution.amplitude
    heights = found.readings.y / amplitude
    at_top = heights == heights.max()
    if np.count_nonzero(at_top) < FEWEST_READINGS:
        return False
    overshoots = -found.solution.residuals / found.readings.weights / amplitude
    return bool(overshoots[at_top].max() > _SLIGHT)


def terms_needed(found: Peak, options: PeakOptions) -> int:
    """How many terms of a baseline the readings certainly have; those fitted, if no more.

    A baseline that is not fitted passes for a heavy tail, and leaves only small residuals.
    """
    readings = found.readings
    is_short = readings.x.size <= 2 * (len(found.solution.jacobian) + SPARE_POINTS)
    if readings.n_terms == baseline.LINE or is_short:
        return readings.n_terms
    if not (found.solution.optimum.problems or _hints_at_baseline(found)):
        return readings.n_terms
    _, loc, log_scale = found.solution.optimum.theta
    start = point_of(FIRST_Q, loc, np.exp(log_scale))
    on_line = Readings(readings.x, readings.y, readings.weights, baseline.LINE)
    better = fit_peak(on_line, options, [start]) or fit_peak(on_line, options)
    if better is None or is_off(better, options) or other_shape(better, options) is not None:
        return readings.n_terms  # something else is wrong
    return max(terms_shown(better), readings.n_terms)


def terms_shown(on_line: Peak) -> int:
    """How many terms of a straight baseline are both certain and more than slight."""
    sizes = np.abs(on_line.solution.baseline)
    errors = np.sqrt(on_line.covariance.diagonal()[-baseline.LINE :])
    least = np.maximum(CERTAIN_SIGMAS * errors, _SLIGHT * abs(on_line.solution.amplitude))
    has_level, has_slope = sizes > least
    if has_slope:
        return baseline.LINE
    return baseline.LEVEL if has_level else baseline.NONE


def _hints_at_baseline(found: Peak) -> bool:
    """Whether the terms that are missing would explain much of the residuals: a score test."""
    readings = found.readings
    jacobian = found.solution.jacobian
    residuals = found.solution.residuals
    missing = readings.weights * baseline.terms(readings.x, baseline.LINE)[readings.n_terms :]
    missing -= solve(jacobian @ jacobian.T, jacobian @ missing.T).T @ jacobian
    explained = (missing @ residuals) ** 2 / np.sum(missing * missing, axis=1)
    return bool(explained.max() > _HINT_SIGMAS**2 * (residuals @ residuals) / residuals.size)


def _has_wild_reading(found: Peak) -> bool:
    """Whether one reading is off by much of the height, and far beyond the noise around it."""
    residuals = found.solution.residuals
    sizes = np.abs(residuals)
    is_large = sizes > _GROSS * abs(found.solution.amplitude) * found.readings.weights
    is_large &= sizes * sizes > CERTAIN_SIGMAS**2 * (residuals @ residuals) / residuals.size
    if not is_large.any():
        return False
    steps = np.abs(np.diff(residuals, prepend=residuals[1])) / np.sqrt(2)
    around = running_median(steps, _WILD_REACH, "reflect") / _QUARTILE
    # Where the noise grows with the signal, the peak's own may be far above that of its flanks.
    at_peak = np.median(steps[found.solution.peak > found.solution.peak.max() / 2]) / _QUARTILE
    return bool(np.any(is_large & (sizes > _WILD_SIGMAS * np.maximum(around, at_peak))))


def _misses_stretch(found: Peak) -> bool:
    """Whether over half a scale the curve is off by more than noise, fast or slow, can explain."""
    if found.noise.is_white:
        return False
    readings = found.readings
    solution = found.solution
    shape, loc, log_scale = solution.optimum.theta
    width = max(int(np.count_nonzero(np.abs(readings.x - loc) < np.exp(log_scale))) // 4, 1)
    in_heights = solution.residuals / readings.weights / solution.amplitude
    miss = np.abs(ndimage.uniform_filter1d(in_heights, width))

    even = solution.residuals / found.noise.size
    mean = np.abs(ndimage.uniform_filter1d(even, width))
    steps = np.diff(even, prepend=even[1]) ** 2 / 2
    fast_variance = ndimage.uniform_filter1d(steps, 2 * width + 8) / width
    beats_fast = mean**2 > CERTAIN_SIGMAS**2 * fast_variance
    half_width = np.exp(log_scale) * standard_fwhm(np.expm1(shape)) / 2
    in_wings = np.abs(readings.x - loc) > _WINGS * half_width
    beats_slow = mean > _most_by_chance(even[in_wings], mean[in_wings], width)
    is_unusual = mean > _UNUSUAL_SIGMAS * np.median(mean) / _QUARTILE
    least_miss = np.select([beats_slow, is_unusual], [_LEAST_MISS, _LARGE_MISS], _GROSS)
    return bool(np.any(beats_fast & (miss > least_miss)))


def _most_by_chance(residuals: Floats, means: Floats, width: int) -> float:
    """The largest mean of ``width`` residuals that the noise in the wings allows.

    Noise whose neighbours correlate by r has one independent stretch in (1 + r) / (1 - r) readings.
    From few stretches its size is uncertain, which Student's t allows for.
    """
    if residuals.size < _FEWEST_IN_WINGS:
        return np.inf
    r = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    length = np.maximum(width, (1 + r) / (1 - r))
    n_stretches = residuals.size / length
    return -special.stdtrit(n_stretches, _BY_CHANCE) * np.sqrt(np.mean(means**2))
