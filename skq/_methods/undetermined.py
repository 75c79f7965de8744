"""Where the data shows too little of a peak for the errors of its fit to hold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._distribution.density import standard_fwhm, z_from_q
from skq._methods.scoring import Local, Optimum, climb, invert, with_shape_moved
from skq._typing import Bools, Floats

# Data that ends within this many half widths at half maximum shows only the top of its peak. Up to
# a third of the intervals then miss, unless the error of log(1 + z) is below the next figures.
_LEAST_REACH = 1.8
_SURE_SHAPE = 0.1
_VAGUEST_SHAPE = 1.0  # with a larger error the interval takes in every q, however wide the data
_SURE_SHAPE_ON_BASELINE = 0.04
# A sharp edge can settle on the end of the data, over a false baseline, with a tiny error.
_SHARP_EDGE_Q = 0.5
_SURE_SHAPE_AT_EDGE = 0.005
# A baseline can stand in for heavy tails. So a vague shape is tried this many errors heavier, and
# the data must speak against that by the second figure.
_PROBED_ERRORS = 4.5
_LEAST_SIGMAS = 2.5
_LIGHTER_STEP = 0.2  # in log(1 + z): a peak in few points is tried with q lower by about 0.5
_WIDENINGS = (0, 0.2, 0.4)  # of the log scale: a lighter law must start with the points inside it
_LEAST_ROOM = 0.1  # a tenth of the way from 3 to q, the tails are as heavy as matters
# A fit of infinite variance has not lost its tails to the baseline. If the end of q's range cuts
# its probe short, the data need speak against that probe only in proportion.
_HEAVY_Q = 5 / 3
# A point shows the peak if that stands out of its noise there, or is not far below its highest.
_SHOWN_SIGMAS = 3.0
_SHOWN_SHARE = 0.05


def shows_too_little(q: float, ends: Floats, covariance: Floats, has_baseline: bool) -> bool:
    """Whether data between these ends, in scales from loc, leaves the shape in doubt."""
    shape_error = np.sqrt(covariance[0, 0])  # it is 0 if q was held
    if not shape_error < _VAGUEST_SHAPE:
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
        # So many errors of q, which are (3 - q) times those of the shape; but q ends at 3.
        share_of_room = min(_PROBED_ERRORS * shape_error, 1 - _LEAST_ROOM)
        if likelihood.found.q > _HEAVY_Q:
            shape_error = share_of_room / _PROBED_ERRORS
        return _fits_as_well(likelihood, -np.log1p(-share_of_room), shape_error)
    return False


def _fits_as_well(likelihood: Likelihood, step: float, shape_error: float) -> bool:
    """Fit again with log(1 + z) held this far off, which stands for 4.5 times this error."""
    evaluate, found, free, to_rise = likelihood
    losses = []
    for widening in _WIDENINGS if step < 0 else _WIDENINGS[:1]:
        start = with_shape_moved(found.point, step)
        start[2] += widening
        losses.append(climb(evaluate, start, np.append(False, free[1:])).local.loss)
    rise = to_rise(np.fmin.reduce(losses) - found.local.loss)
    # The error may be larger than the likelihood's own, as when the noise correlates.
    excess = shape_error**2 / invert(found.local.information, free)[0, 0]
    return bool(rise < excess * _LEAST_SIGMAS**2 / 2)
