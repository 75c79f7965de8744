"""Whether a fitted profile has a peak at all, and whether a q-Gaussian plainly fails it."""

import numpy as np
from scipy import ndimage

from skq._curve_fits.readings import Linear, Readings, errors_of
from skq._kernel.constants import FEWEST_BEYOND, LARGE_SHARE, MISFIT_SIGMAS
from skq._methods.scoring import (
    Optimum,
    climb,
)
from skq._typing import Bools, Floats

_FLANK = 0.1  # a peak falls on each side by this share of its whole fall, over three points or more
_UNEXPLAINED = 0.1  # of the variance; a Gaussian leaves less of a Lorentzian
_SLIGHT = 0.01  # of the height: a baseline or an overshoot below this moves q by under 0.1
_QUARTILE = 0.6745  # of the standard normal


def is_peak(readings: Readings, linear: Linear, may_be_half: bool) -> bool:
    shape = linear.columns[0] / readings.weights
    falls = shape.max() - shape[[0, -1]]
    spans = np.unique(readings.x[shape - shape.min() > _FLANK * falls.max()]).size >= 3
    return bool(spans and (may_be_half or falls.min() > _FLANK * falls.max()))


def stands_out(readings: Readings, linear: Linear, amplitude_error: float) -> bool:
    """By more than the highest bump of the noise would, which grows with the places to find one.

    A misfit passes for slow noise. So a peak that explains nearly all need only beat white noise.
    """
    n = readings.x.size
    weights = readings.weights
    total = np.sum((weights * (readings.y - np.average(readings.y, weights=weights**2))) ** 2)
    left = linear.residuals @ linear.residuals
    as_white = (total - left) / left * (n - 5) if left < _UNEXPLAINED * total else 0
    signal = np.fmax((linear.coefficients[0] / amplitude_error) ** 2, as_white)
    return bool(signal > MISFIT_SIGMAS**2 + 2 * np.log(n))


def is_misfit(readings: Readings, linear: Linear, found: Optimum) -> bool:
    """Whether over half a scale the curve is off by LARGE_SHARE of its height, beyond the noise.

    Slow noise shows in the rest of the profile. A misfit may fill that too, so one that is three
    times as large need only beat the noise from one reading to the next.
    """
    misses = linear.residuals / readings.weights / abs(linear.coefficients[0])
    in_peak = np.count_nonzero(np.abs(readings.x - found.point[1]) < np.exp(found.point[2]))
    size = max(int(in_peak) // 4, 1)
    means = np.abs(ndimage.uniform_filter1d(misses, size))
    jitter = ndimage.uniform_filter1d(np.diff(misses, prepend=misses[1]) ** 2 / 2, 2 * size + 8)
    slow = np.clip(MISFIT_SIGMAS * np.median(means) / _QUARTILE, LARGE_SHARE, 3 * LARGE_SHARE)
    return bool(np.any((means > slow) & (size * means**2 > MISFIT_SIGMAS**2 * jitter)))


def is_saturated(readings: Readings, linear: Linear) -> bool:
    """Several readings tie at the top, and the fit rises well above them."""
    y = readings.y * np.sign(linear.coefficients[0])
    height = linear.coefficients[0]
    overshoots = (-linear.residuals / readings.weights / height)[y == y.max()]
    return bool(overshoots.size >= FEWEST_BEYOND and overshoots.max() > _SLIGHT)


def needs_background(readings: Readings, start: Floats, free: Bools) -> bool:
    """A baseline that is not fitted passes for a heavy tail, and leaves small residuals."""
    readings = Readings(readings.x, readings.y, readings.weights, background=True)
    found = climb(readings.evaluate, np.array([0.1, start[1], start[2]]), free)
    height, level = (linear := readings.evaluate(found.point).more).coefficients
    if found.problems or abs(level) < _SLIGHT * abs(height):
        return False
    covariance, _ = errors_of(found, linear, readings.weights, free, 1.0, False)
    error = (3 - found.q) * np.sqrt(covariance[0, 0])
    return bool(abs(found.q - found._replace(point=start).q) > MISFIT_SIGMAS * error)
