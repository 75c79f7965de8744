"""Fit a profile, and tell whether that is a peak: it must fall on both sides, and stand out."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skq._curve_fits.noise import Noise
from skq._curve_fits.readings import Readings, Solution
from skq._methods.scoring import solve
from skq._typing import Bools, Floats

CERTAIN_SIGMAS = 4.0  # a true curve passes this in one of a dozen tests under once in 1,000 fits
FEWEST_READINGS = 5  # fewer that stand out, or tie at the top, may do so by chance
SPARE_POINTS = 3  # beyond the parameters: with fewer, the noise has no mean square to estimate
FLANK = 0.1  # a peak falls on each side by this share of its whole fall, over three points or more
# A peak this many times as high as the noise from one reading to the next is one, whatever else the
# residuals hold. The bumps of noise whose neighbours correlate by 0.9 stay below it.
PLAIN_HEIGHT = 20
_CALM_SHARE = 0.9  # of the steps between readings, the smallest: the rest may be wild ones
_CALM_VARIANCE = 0.623  # of the smallest nine tenths of standard normal values


class Peak(NamedTuple):
    readings: Readings
    solution: Solution
    noise: Noise
    covariance: Floats  # of the entries of the solution's jacobian
    is_clear: bool  # it stands out of all the noise, and not only of the jitter
    is_kept: Bools | None = None  # which of all the readings these are, if the search chose some


class PeakOptions(NamedTuple):
    """What the user asked of a fit."""

    q: float  # the held one, or the one to start from
    free: Bools  # which entries of theta are fitted
    least_variance: float  # of a weighted reading, by the user's sigma; 0 without one


def fit_peak(
    readings: Readings, options: PeakOptions, starts: list[Floats] | None = None
) -> Peak | None:
    """Fit the readings, with the errors; None if what is found is no peak."""
    solution = readings.fit(options.q, options.free, starts)
    if solution is None or not _is_peaked(readings, solution, not options.free[1]):
        return None
    noise = Noise(solution, readings.weights, options.least_variance)
    jacobian = solution.jacobian
    on_height = _influence_on_height(readings, solution.peak)
    covariance = noise.covariance(np.vstack([solve(jacobian @ jacobian.T, jacobian), on_height]))

    is_clear = solution.amplitude**2 > least_signal(readings.x.size) * covariance[-1, -1]
    if not (is_clear or _is_plain(readings.weights, solution) or _is_wide(solution, on_height)):
        return None
    return Peak(readings, solution, noise, covariance[:-1, :-1], bool(is_clear))


def least_signal(n_places: int) -> float:
    """The squared sigmas of a peak: more than the highest bump of noise in so many places has."""
    return CERTAIN_SIGMAS**2 + 2 * np.log(n_places)


def jitter(residuals: Floats) -> float:
    """The noise from one reading to the next, which neither a misfit nor a few spikes raise."""
    steps = np.sort(np.diff(residuals) ** 2 / 2)
    return np.sqrt(steps[: int(_CALM_SHARE * steps.size)].mean() / _CALM_VARIANCE)


def running_median(values: Floats, size: int, mode: str) -> Floats:
    """Through two dimensions: in one, SciPy 1.15.0 to 1.15.2 overrun a buffer, and abort Python."""
    return ndimage.median_filter(values[None], (1, size), mode=mode)[0]


def _is_peaked(readings: Readings, solution: Solution, may_be_half: bool) -> bool:
    """Whether a curve falls on both sides of its top, and spans three places or more.

    Where the noise is small, a lesser fall and fainter flanks are enough.
    """
    curve = solution.peak
    residuals = solution.residuals
    noise = np.sqrt(residuals @ residuals / residuals.size) / abs(solution.amplitude)
    least_seen = CERTAIN_SIGMAS * noise / readings.weights  # in heights, at each reading

    falls = curve.max() - curve[[0, -1]]
    has_sides = np.all((falls > FLANK * falls.max()) | (falls > 2 * least_seen[[0, -1]]))
    raised = readings.x[curve > curve.max() - (1 - FLANK) * falls.max()]
    spans = np.count_nonzero(raised[1:] != raised[:-1]) >= 2
    is_seen_widely = np.count_nonzero(curve - curve.min() > least_seen) >= FEWEST_READINGS
    return bool((spans or is_seen_widely) and (may_be_half or has_sides))


def _influence_on_height(readings: Readings, peak: Floats) -> Floats:
    """How each reading moves the height of this very peak over the baseline, or over any level."""
    weights = readings.weights
    if readings.n_terms:
        contrast = readings.less_baseline(weights * peak)
    else:
        contrast = weights * (peak - (weights * weights) @ peak / (weights @ weights))
    return contrast / (contrast @ contrast)


def _is_plain(weights: Floats, solution: Solution) -> bool:
    """Whether the peak stands far out of the jitter, for which a misfit cannot pass."""
    rise = abs(solution.amplitude) * np.ptp(solution.peak)
    weight = np.average(weights, weights=solution.peak)
    return bool(rise * weight > PLAIN_HEIGHT * jitter(solution.residuals))


def _is_wide(solution: Solution, on_height: Floats) -> bool:
    """Whether a lower peak spans so many readings that it is certain all the same.

    Residuals that follow their neighbours by r count as (1 - r) / (1 + r) as many. That is rough,
    so the peak needs twice the usual sigmas.
    """
    residuals = solution.residuals
    squares = residuals @ residuals
    r = np.maximum(residuals[1:] @ residuals[:-1] / squares, 0)
    variance = (on_height @ on_height) * squares / residuals.size * (1 + r) / (1 - r)
    return bool(solution.amplitude**2 > 2**2 * least_signal(residuals.size) * variance)
