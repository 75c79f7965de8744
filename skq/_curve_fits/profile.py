"""`fit_profile`: q from a measured curve, by least squares."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skq._curve_fits import baseline, misfit
from skq._curve_fits.found import (
    LOC,
    LOG_AREA,
    LOG_SCALE,
    N_ENTRIES,
    SHAPE,
    Found,
    amplitude_slopes,
    doubts,
    gather,
)
from skq._curve_fits.peaks import SPARE_POINTS, Peak, PeakOptions
from skq._curve_fits.readings import Readings
from skq._curve_fits.result import CurveFit
from skq._curve_fits.search import find_peak
from skq._curve_fits.smooth_test import SKEWED
from skq._floating import quietly
from skq._input.arrays import bounds_in_unit, in_unit
from skq._input.histograms import Profiles, read_profiles
from skq._input.options import check_bounds, check_held
from skq._input.units import unit_of
from skq._methods.scoring import FIRST_Q, Frame
from skq._methods.undetermined import allows_other_shapes, shows_too_little
from skq._typing import Background, Bounds, Floats, Ints
from skq._warnings import Problem, warn_of

_WORDING = {
    Problem.TOO_FEW: (
        f"too few readings: the fit needs {SPARE_POINTS} more places in x than it has parameters. "
        "Widen the bounds, or hold q or loc."
    ),
    Problem.PILED: "the top is cut flat, as by a saturated sensor. Mark those readings as NaN.",
    Problem.SHAPE: (
        "the curve is off its data, which is far from any q-Gaussian, so q may not describe it. "
        "Look at plotting.plot_curve_fit. Pick the range of one peak with bounds, and mark wild or "
        "saturated readings as NaN."
    ),
    Problem.FLAT: (
        "no peak stands out of the noise, so the fit is NaN. Pick the range of one with bounds, "
        "and pass loc if only half of it was measured. On a steep slope, a peak needs "
        "background='linear'."
    ),
}
_DEEPEST_PIT = 1e-4  # no measured error is this small a share of its neighbours'
_FLOORED = (
    "some sigma is far smaller than those around it, as when sqrt(counts) is floored, and would "
    "force the curve through its reading. It was raised to theirs. Give the true noise, or for "
    "counts use fit_histogram."
)
_MISSING_BASELINE = {
    baseline.LEVEL: "the peak sits on a baseline, which passes for a tail. Pass background=True.",
    baseline.LINE: "the peak sits on a slope, which pulls the fit. Pass background='linear'.",
}


def fit_profile(
    x: ArrayLike,
    y: ArrayLike,
    *,
    sigma: ArrayLike | None = None,
    background: Background = False,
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
        test. The errors still grow if the residuals are larger. Infinity skips a point.
    background : bool or "linear", default=False
        Fit a baseline too: a level one, or with "linear" a straight line.
    bounds : (low, high), optional
        Fit only the points with ``low <= x <= high``. They may come in either order.
    q, loc : float, optional
        Hold this parameter.

    Returns
    -------
    CurveFit
        NaN for a profile with no peak. A peak that the model suits badly still gets its fit, with
        a warning. That fit may then have a straight baseline that was not asked for, or leave out
        wild readings and other peaks.

    Warns
    -----
    EstimateWarning
        Once, for each fit that is undefined, doubtful, or certainly off its data.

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
    fit, lines = fit_profiles(x, y, sigma, background, bounds, q, loc)
    warn_of(lines)
    return fit


@quietly
def fit_profiles(
    x: Any, y: Any, sigma: Any, background: Any, bounds: Any, q: Any, loc: Any
) -> tuple[CurveFit, list[str]]:
    """`fit_profile`, with the lines of its warning left to the caller."""
    n_terms = baseline.count_terms(background)
    unit = unit_of(x)
    data = read_profiles(x, y, sigma)
    ranges = check_bounds(bounds_in_unit(bounds, unit, "x"), data.series.shape, any_order=True)
    q, loc = check_held(q, in_unit(loc, unit, "loc", "x"))
    fits = [_fit_one(data, row, own, n_terms, q, loc) for row, own in enumerate(ranges)]
    if all(each.problems == Problem.TOO_FEW for each in fits):
        raise ValueError(f"y has {_WORDING[Problem.TOO_FEW]}")
    arguments = {"x": data.x, "y": data.y, "sigma": data.sigma, "background": background}
    arguments |= {"bounds": ranges, "q": q, "loc": loc}
    return gather(fits, data.series, arguments, unit), doubts(fits, data.series, _WORDING)


def _fit_one(
    data: Profiles, row: int, bounds: Floats, n_terms: int, q: float | None, loc: float | None
) -> Found:
    used = _in_order(data, row, bounds)
    x = data.x[row, used]
    y = data.y[row, used]
    sigma = np.ones(used.size) if data.sigma is None else data.sigma[row, used]
    free = np.array([q is None, loc is None, True])
    n_places = np.count_nonzero(x[1:] != x[:-1]) + 1
    if n_places < np.count_nonzero(free) + 1 + n_terms + SPARE_POINTS:
        return Found(n=x.size, problems=Problem.TOO_FEW)
    if y.min() == y.max():
        return Found(n=x.size, problems=Problem.FLAT)

    # Work in units of about 1, with a held location at 0.
    frame = Frame(centre=x[0] / 2 + x[-1] / 2 if loc is None else loc, unit=x[-1] / 2 - x[0] / 2)
    level = y[sigma.argmin()] if n_terms else 0.0
    height = np.abs(y - level).max()
    sigma, was_floored = _without_floored(sigma)
    most_signal = np.max(np.abs(y - level) / sigma)
    weights = height / (most_signal * sigma)
    readings = Readings(frame.standard(x), (y - level) / height, weights, n_terms)
    one_sigma = np.nan if data.sigma is None else 1 / most_signal  # of a weighted reading
    options = PeakOptions(
        q=FIRST_Q if q is None else q,
        free=free,
        least_variance=0.0 if data.sigma is None else one_sigma**2,
    )
    found, is_off = find_peak(readings, options)
    if found is None:
        return Found(n=x.size, problems=Problem.FLAT)

    solution = found.solution
    _, shift, _ = solution.optimum.theta.tolist()
    q, loc, scale = frame.law_at(solution.optimum, q)
    to_data = baseline.to_level_and_slope(found.readings.n_terms, shift, frame.unit)
    background, slope = to_data @ solution.baseline
    covariance = _covariance(found, options, q, to_data)
    problems, cause = _judge(found, is_off, n_terms, options)
    if was_floored:
        problems |= Problem.SHAPE
        cause = _FLOORED
    # A misfit widens the errors too, and then more data is no mend.
    if cause != SKEWED and _is_undetermined(found, options, q, covariance):
        problems |= Problem.UNDETERMINED
    return Found(
        n=solution.residuals.size,
        problems=problems,
        q=q,
        loc=loc,
        scale=scale,
        covariance=covariance,
        amplitude=solution.amplitude,
        background=background,
        slope=slope,
        chi2=float(solution.residuals @ solution.residuals) / one_sigma**2,
        dof=solution.residuals.size - len(solution.jacobian),
        cause=cause,
        left_out=used[~found.is_kept] if found.is_kept is not None else used[:0],
    ).in_heights(height, offset=level)


def _without_floored(sigma: Floats) -> tuple[Floats, bool]:
    """Raise any sigma that lies far below others on both its sides, and say if there was one.

    True errors may fall by many decades down the wings, but not in a pit between larger ones.
    """
    if sigma.min() >= _DEEPEST_PIT * sigma.max():
        return sigma, False
    before = np.maximum.accumulate(np.append(sigma[1], sigma[:-1]))
    after = np.maximum.accumulate(np.append(sigma[1:], sigma[-2])[::-1])[::-1]
    rim = np.minimum(before, after)
    is_floored = sigma < _DEEPEST_PIT * rim
    return np.where(is_floored, rim, sigma), bool(is_floored.any())


def _in_order(data: Profiles, row: int, bounds: Floats) -> Ints:
    """The places of the readings to fit, in the order of x."""
    x = data.x[row]
    y = data.y[row]
    sigma = np.ones(x.size) if data.sigma is None else data.sigma[row]
    used = ((bounds[0] <= x) & (x <= bounds[1]) & ~np.isnan(y) & ~np.isnan(sigma)).nonzero()[0]
    return used[x[used].argsort(kind="stable")]


def _covariance(found: Peak, options: PeakOptions, q: float, to_data: Floats) -> Floats:
    """That of a `Found`, from that of theta's free entries, the amplitude and the terms."""
    solution = found.solution
    of_theta = np.eye(3)[:, options.free]
    of_theta[LOC] /= np.exp(solution.optimum.theta[LOG_SCALE])
    n_free = of_theta.shape[1]
    change = np.zeros((N_ENTRIES, len(found.covariance)))
    change[:LOG_AREA, :n_free] = of_theta
    change[LOG_AREA, :n_free] = -amplitude_slopes(q) @ of_theta
    change[LOG_AREA, n_free] = 1 / solution.amplitude
    change[LOG_AREA + 1 :, n_free + 1 :] = to_data
    return change @ found.covariance @ change.T


def _is_undetermined(found: Peak, options: PeakOptions, q: float, covariance: Floats) -> bool:
    readings = found.readings
    solution = found.solution
    _, shift, log_scale = solution.optimum.theta.tolist()
    ends = (readings.x[[0, -1]] - shift) / np.exp(log_scale)
    if shows_too_little(q, ends, covariance, has_baseline=readings.n_terms > 0):
        return True
    if not options.least_variance and not found.noise.is_seen_on_peak():
        return True
    return allows_other_shapes(
        readings.likelihood(solution, options.free),
        signals=solution.amplitude * solution.peak * readings.weights / found.noise.typical(),
        shape_error=np.sqrt(covariance[SHAPE, SHAPE]),
        has_baseline=readings.n_terms > 0,
    )


def _judge(found: Peak, is_off: bool, terms_asked: int, options: PeakOptions) -> tuple[int, str]:
    """The problems of a fit, and the cause of its misfit if that is known."""
    problems = found.solution.optimum.problems
    if is_off:
        problems |= Problem.SHAPE
    if misfit.is_saturated(found):
        problems |= Problem.PILED
    if found.readings.n_terms > terms_asked:
        n_terms = misfit.terms_shown(found)
    else:
        n_terms = misfit.terms_needed(found, options)
    if n_terms > terms_asked:
        return problems | Problem.SHAPE, _MISSING_BASELINE[n_terms]
    if not problems & Problem.PILED and (cause := misfit.other_shape(found, options)) is not None:
        return problems | Problem.SHAPE, cause
    return problems, ""
