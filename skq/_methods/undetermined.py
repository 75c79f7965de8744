"""Where the data shows too little of a peak for the errors of its fit to hold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._distribution.density import standard_fwhm, z_from_q
from skq._methods.scoring import Local, Optimum, climb, invert, with_shape_moved
from skq._typing import Bools, Floats

# Below, the "shape" is log(1 + z), and its error is about that of q over 3 - q.

# Data that ends within this many half widths at half maximum shows only the top of its peak. Up to
# a third of the intervals then miss, unless the shape's error is below the next three figures.
_LEAST_REACH = 1.8
_SURE_SHAPE = 0.1
_SURE_SHAPE_ON_BASELINE = 0.04
# At a q below this, the fit can put the edge of its support on the end of the data, over a false
# baseline, and still report a tiny error.
_SHARP_EDGE_Q = 0.5
_SURE_SHAPE_AT_EDGE = 0.005
_VAGUEST_SHAPE = 1.0  # with a larger error the interval takes in every q, however wide the data

# The other check is one value of the profile likelihood. The fit is repeated with q held this many
# errors away, and the data must reject that q by at least the second number of sigmas.
_PROBED_ERRORS = 4.5
_LEAST_SIGMAS = 2.5
# Towards heavier tails, which a baseline can imitate: q moves by at most this share of 3 - q.
_MOST_STEP_TO_3 = 0.9
# If that limit cuts the step short, and the variance is already infinite, no heavier q is tried.
# Such a fit has not mistaken its tails for baseline, and its interval reaches near to 3 anyway.
_HEAVY_Q = 5 / 3
# Towards lighter tails, for a peak in few points: the shape falls by at least this, or q by 0.5.
_LIGHTER_STEP = 0.2
_WIDENINGS = (0, 0.2, 0.4)  # of the log scale, so that some start has the points in its support
# A point shows the peak if the peak is this many sigmas high there, or this share of its highest.
_SHOWN_SIGMAS = 3.0
_SHOWN_SHARE = 0.05


def shows_too_little(q: float, ends: Floats, covariance: Floats, has_baseline: bool) -> bool:
    """Whether data between these ends, in scales from loc, leaves the shape in doubt."""
    shape_error = np.sqrt(covariance[0, 0])  # it is 0 if q was held
    # Near q = 3 the shape's error grows without bound, while that of q stays small.
    if not shape_error * min(3 - q, 1) < _VAGUEST_SHAPE:
        return True
    sure = _SURE_SHAPE
    if has_baseline:
        sure = _SURE_SHAPE_ON_BASELINE if q > _SHARP_EDGE_Q else _SURE_SHAPE_AT_EDGE
    if not shape_error > sure:
        return False
    return bool(np.abs(ends).max() < _LEAST_REACH * standard_fwhm(z_from_q(q)) / 2)


class Likelihood(NamedTuple):
    """A fit, and the means to try other shapes."""

    evaluate: Callable[[Floats], Local]
    found: Optimum
    free: Bools
    # Turns a rise of the loss into one that is quadratic in a linear model.
    to_rise: Callable[[float], float] = float


def allows_other_shapes(
    likelihood: Likelihood, signals: Floats, shape_error: float, has_baseline: bool
) -> bool:
    """Whether a shape far beyond the error fits nearly as well.

    ``signals`` are the heights of the peak at each point, in sigmas.
    """
    if not likelihood.free[0]:
        return False
    # Several light shapes fit a few points exactly. Heavy tails show in many, if faintly in each.
    sizes = np.abs(signals)
    n_shown = np.count_nonzero(sizes > min(_SHOWN_SIGMAS, _SHOWN_SHARE * sizes.max()))
    n_spare = n_shown - (np.count_nonzero(likelihood.free[:3]) + 1)
    if likelihood.found.q < 1 and n_spare <= 0:
        step = max(_PROBED_ERRORS * shape_error, _LIGHTER_STEP)
        if n_spare < 0 or _fits_as_well(likelihood, -step, shape_error):
            return True
    if has_baseline and shape_error > _SURE_SHAPE_ON_BASELINE:
        step_to_3 = _PROBED_ERRORS * shape_error  # the step in q, as a share of 3 - q
        if step_to_3 > _MOST_STEP_TO_3 and likelihood.found.q > _HEAVY_Q:
            return False
        step = -np.log1p(-min(step_to_3, _MOST_STEP_TO_3))
        return _fits_as_well(likelihood, step, shape_error)
    return False


def _fits_as_well(likelihood: Likelihood, step: float, shape_error: float) -> bool:
    """Fit again with log(1 + z) held this far off, which stands for 4.5 times this error."""
    evaluate, found, free, to_rise = likelihood
    losses = []
    for widening in _WIDENINGS if step < 0 else _WIDENINGS[:1]:
        start = with_shape_moved(found.theta, step)
        start[2] += widening
        losses.append(climb(evaluate, start, np.append(False, free[1:])).local.loss)
    rise = to_rise(np.fmin.reduce(losses) - found.local.loss)
    # The error may be larger than the likelihood's own, as when the noise correlates.
    excess = shape_error**2 / invert(found.local.information, free)[0, 0]
    return bool(rise < excess * _LEAST_SIGMAS**2 / 2)
