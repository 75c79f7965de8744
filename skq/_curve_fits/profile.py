"""`fit_profile`: q from a measured curve, by least squares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skq._curve_fits.peaks import (
    is_misfit,
    is_peak,
    is_saturated,
    needs_background,
    stands_out,
)
from skq._curve_fits.readings import Linear, Readings, errors_of
from skq._curve_fits.result import CurveFit, Found, gather
from skq._floating import quietly
from skq._input.histograms import Profiles, read_profiles
from skq._input.options import check_bounds, check_held
from skq._methods.scoring import (
    FIRST_Q,
    climb,
)
from skq._typing import Bounds, Floats
from skq._warnings import Problem

_SPARE_POINTS = 3  # beyond the parameters: with fewer, the noise has no mean square to estimate
_WORDING = {
    Problem.TOO_FEW: (
        f"too few readings: the fit needs {_SPARE_POINTS} more places in x than it has parameters. "
        "Widen the bounds, or hold q or loc."
    ),
    Problem.PILED: "the top is cut flat, as by a saturated sensor. Mark those readings as NaN.",
    Problem.SHAPE: (
        "the shape is far from any q-Gaussian, so q does not describe it. Look at "
        "plotting.plot_curve_fit. Pick the range of one peak with bounds, or if it sits on a "
        "baseline pass background=True."
    ),
    Problem.FLAT: (
        "no peak stands out of the noise, so the fit is NaN. Pick the range of one with bounds. "
        "Pass background=True if it sits on a baseline, and loc if only half of it was measured."
    ),
}


def fit_profile(
    x: ArrayLike,
    y: ArrayLike,
    *,
    sigma: ArrayLike | None = None,
    background: bool = False,
    bounds: Bounds | None = None,
    q: float | None = None,
    loc: float | None = None,
) -> CurveFit:
    """Fit a q-Gaussian to a measured curve, such as a beam profile or a line shape.

    It is least squares, and needs no starting values. The errors allow for noise that varies along
    the curve, and for residuals that correlate.

    Parameters
    ----------
    x : array_like of shape (n_points,) or (..., n_points)
        The places of the readings, in any order.
    y : array_like of shape (..., n_points)
        The readings, which may be negative. Several profiles run along the last axis, and get one
        fit each. A point with NaN in `x`, `y` or `sigma` is skipped.
    sigma : float or array_like, optional
        The standard deviation of each reading's noise. It weights the fit, and gives a chi-square
        test. The errors still grow if the residuals are larger.
    background : bool, default=False
        Fit a constant background too.
    bounds : (low, high), optional
        Fit only the points with ``low <= x <= high``.
    q, loc : float, optional
        Hold this parameter.

    Returns
    -------
    CurveFit
        NaN for a profile with no peak.

    Warns
    -----
    EstimateWarning
        Once, for each fit that is undefined, doubtful, or certainly and largely off its data.

    See Also
    --------
    fit_histogram : For counts, which it fits more precisely.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import fit_profile
    >>> x = np.linspace(-20, 20, 400)
    >>> line = 3 / (1 + (x / 2) ** 2) + np.random.default_rng(0).normal(1, 0.01, 400)
    >>> fit = fit_profile(x, line, background=True)
    >>> [round(each, 1) for each in (fit.q, fit.scale, fit.amplitude, fit.background)]
    [2.0, 2.0, 3.0, 1.0]
    """
    if not isinstance(background, bool | np.bool_):
        raise TypeError(
            f"background must be True or False, got {background!r}. Subtract a known one from y."
        )
    return _fit_all(read_profiles(x, y, sigma), background, bounds, q, loc, _WORDING)


def refit_profile(given: dict[str, Any]) -> CurveFit:
    """`fit_profile` of the arguments that a result has kept, without its warning."""
    data = read_profiles(given["x"], given["y"], given["sigma"])
    return _fit_all(data, given["background"], given["bounds"], given["q"], given["loc"], None)


def _fit_all(
    data: Profiles,
    background: bool,
    bounds: Any,
    q: Any,
    loc: Any,
    wording: dict[Problem, str] | None,
) -> CurveFit:
    ranges = check_bounds(bounds, data.series.shape)
    q, loc = check_held(q, loc)
    fits = [_fit_one(data, row, own, bool(background), q, loc) for row, own in enumerate(ranges)]
    if all(each.problems == Problem.TOO_FEW for each in fits):
        raise ValueError(f"y has {_WORDING[Problem.TOO_FEW]}")
    given = {"x": data.x, "y": data.y, "sigma": data.sigma, "background": background}
    return gather(fits, data.series, given | {"bounds": ranges, "q": q, "loc": loc}, wording)


@quietly
def _fit_one(
    data: Profiles, row: int, bounds: Floats, background: bool, q: float | None, loc: float | None
) -> Found:
    x = data.x[row]
    y = data.y[row]
    sigma = np.ones(x.size) if data.sigma is None else data.sigma[row]
    used = np.flatnonzero((bounds[0] <= x) & (x <= bounds[1]) & ~np.isnan(y) & ~np.isnan(sigma))
    used = used[x[used].argsort(kind="stable")]
    x = x[used]
    y = y[used]
    sigma = sigma[used]
    free = np.array([q is None, loc is None, True])
    n_parameters = int(free.sum()) + 1 + background
    if np.unique(x).size < n_parameters + _SPARE_POINTS:
        return Found(x.size, Problem.TOO_FEW)
    if np.ptp(y) == 0:
        return Found(x.size, Problem.FLAT)

    centre = x[0] / 2 + x[-1] / 2 if loc is None else loc
    unit = x[-1] / 2 - x[0] / 2
    level = background * np.median(y)
    height = np.abs(y - level).max()
    least = sigma.min()
    readings = Readings((x - centre) / unit, (y - level) / height, least / sigma, background)
    starts = readings.starts(FIRST_Q if q is None else q, loc is not None)
    found = min((climb(readings.evaluate, s, free) for s in starts), key=lambda e: e.local.loss)
    linear: Linear = readings.evaluate(found.point).more
    if linear is None or not is_peak(readings, linear, loc is not None):
        return Found(x.size, Problem.FLAT)

    known = data.sigma is not None
    in_sigmas = height / least if known else 1.0
    covariance, amplitude_error = errors_of(found, linear, readings.weights, free, in_sigmas, known)
    if not stands_out(readings, linear, amplitude_error):
        return Found(x.size, Problem.FLAT)
    is_off = q is None and (
        is_misfit(readings, linear, found)
        or (
            not background
            and x.size > 2 * n_parameters
            and needs_background(readings, found.point, free)
        )
    )
    return Found(
        x.size,
        found.problems | Problem.SHAPE * is_off | Problem.PILED * is_saturated(readings, linear),
        found.q if q is None else q,
        centre + unit * found.point[1],
        unit * np.exp(found.point[2]),
        covariance,
        height * linear.coefficients[0],
        level + height * linear.coefficients[1] if background else 0.0,
        np.sum((in_sigmas * linear.residuals) ** 2) if known else np.nan,
        x.size - n_parameters,
    )
