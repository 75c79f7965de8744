"""Where the skewed law plainly does not hold."""

import numpy as np

from skq._distribution.shape import MOST_SHAPE
from skq._kernel.rows import SortedRows
from skq._methods import skewed
from skq._methods.newton import Maximum
from skq._methods.quantile import fit_quantiles
from skq._methods.sample import Sample
from skq._methods.skewed import LEFT_SHAPE, LOC, LOG_SCALE, RIGHT_SHAPE
from skq._typing import Floats
from skq._warnings import FEWEST_VALUES, Problem

_EMPTY_SHARE = 0.02  # of the values, on one side of the mode: that is a ratio of about 50
# Some interval holds 6 points more or less of the values than the fit says, as for `estimate_q`. By
# chance, Kuiper's statistic of that passes 2.3 / sqrt(n) once in 1,000 samples.
_LARGE_MISFIT = 0.06
_CERTAIN_MISFIT = 2.3
_MOST_RANKS = 128

WORDING = {
    Problem.UNDETERMINED: (
        "one side of the mode is empty, as when the values start at a wall, so that side's q and "
        "scale, the ratio and all the errors mean nothing. Fit their logs, or a one-sided law such "
        "as scipy.stats.gamma."
    ),
    Problem.SHAPE: (
        "the shape is far from any skewed q-Gaussian, as for separate clusters or bounded values, "
        "so the fit does not describe it. Look at plotting.plot_density, and fit mixed populations "
        "apart."
    ),
    Problem.OUTLIERS: (
        "far outliers count as tail, and move a q by more than its error. Correct them, or make "
        "them NaN: this fit cannot set them aside."
    ),
    Problem.HELD: "a q ran to the end of its range. The data is too short, or has another law.",
    Problem.NOT_CONVERGED: (
        "the fit did not converge, so its numbers are unreliable. Use more data, or same_q=True."
    ),
}


def problem_of(x: Floats, fit: Maximum, inflation: float) -> int:
    """The first that is found, as each explains the later ones."""
    n_left = int(x.searchsorted(fit.theta[LOC]))
    if min(n_left, x.size - n_left) < max(_EMPTY_SHARE * x.size, FEWEST_VALUES):
        return Problem.UNDETERMINED
    if fit.theta[[LEFT_SHAPE, RIGHT_SHAPE]].max() >= MOST_SHAPE:
        return Problem.HELD
    if _misfit(x, fit.theta) > max(_LARGE_MISFIT, _CERTAIN_MISFIT * (inflation / x.size) ** 0.5):
        return Problem.SHAPE
    return 0 if fit.converged else Problem.NOT_CONVERGED


def is_moved_by_outliers(x: Floats, theta: Floats, free: Floats, shape_errors: Floats) -> bool:
    """Whether a shape is off by more than its error from the fit without the far values."""
    middle = int(x.searchsorted(theta[LOC]))
    n_left = _count_outliers(theta[LOC] - x[:middle][::-1])
    n_right = _count_outliers(x[middle:] - theta[LOC])
    if not n_left + n_right:
        return False
    without = skewed.maximise(x[n_left : x.size - n_right], theta, free).theta
    moved = np.abs(theta - without)[[LEFT_SHAPE, RIGHT_SHAPE]]
    return bool(np.any(moved > shape_errors))


def _count_outliers(distances: Floats) -> int:
    """Among the rising distances of one side. With their mirror image, they are a q-Gaussian."""
    mirrored = np.concatenate([-distances[::-1], distances])
    sample = Sample(SortedRows(mirrored[None], np.array([mirrored.size])))
    return round(np.nan_to_num(fit_quantiles(sample, "right", "auto", None)["n_outliers"][0]))


def _misfit(x: Floats, theta: Floats) -> float:
    """Kuiper's statistic: the largest gap between the observed and fitted share of an interval."""
    ranks = np.linspace(0, x.size - 1, min(x.size, _MOST_RANKS)).astype(np.intp)
    standard = (x[ranks] - theta[LOC]) / np.exp(theta[LOG_SCALE])
    gaps = np.exp(skewed.law_at(theta).logcdf(standard)) - (ranks + 0.5) / x.size
    return float(np.ptp(gaps))
