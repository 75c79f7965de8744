"""`fit_profile`: q from a measured curve, by least squares."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from skq._floating import quietly
from skq._inference.curves import noise
from skq._inference.curves.result import CurveFit, Found, gather, peak
from skq._inference.curves.scoring import (
    FIRST_Q,
    SHAPE_STEP,
    Local,
    Optimum,
    climb,
    invert,
    point_of,
)
from skq._input.histograms import Profiles, read_profiles
from skq._input.options import check_bounds, check_held
from skq._kernel.constants import LARGE_SHARE, MISFIT_SIGMAS
from skq._typing import Bools, Floats
from skq._warnings import Problem

_SPARE_POINTS = 3  # beyond the parameters: with fewer, the noise has no mean square to estimate
_FLANK = 0.1  # a peak falls on each side by this share of its whole fall, over three points or more
_UNEXPLAINED = 0.1  # of the variance; a Gaussian leaves less of a Lorentzian
_BASELINE = 0.01  # of the height; a lower one moves q by under 0.1
_QUARTILE = 0.6745  # of the standard normal
_EXACT = 1e-22  # in squared heights: residuals this small are rounding
_WORDING = {
    Problem.TOO_FEW: (
        f"too few readings: the fit needs {_SPARE_POINTS} more places in x than it has parameters. "
        "Widen the bounds, or hold q or loc."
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
    bounds: tuple[Any, Any] | None = None,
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
    data = read_profiles(x, y, sigma)
    ranges, (q, loc) = check_bounds(bounds, data.series.shape), check_held(q, loc)
    fits = [_fit_one(data, row, own, bool(background), q, loc) for row, own in enumerate(ranges)]
    if all(each.problems == Problem.TOO_FEW for each in fits):
        raise ValueError(f"y has {_WORDING[Problem.TOO_FEW]}")
    given = {"x": data.x, "y": data.y, "sigma": data.sigma, "background": background}
    return gather(fits, data.series, given | {"bounds": ranges, "q": q, "loc": loc}, _WORDING)


class _Linear(NamedTuple):
    """The best amplitude and background at a point. All but those two are weighted."""

    coefficients: Floats
    columns: Floats  # the peak, and any background
    slopes: Floats  # of the curve by the point, less what the columns can follow
    residuals: Floats


class _Readings:
    """In the order of x, and in units of about 1."""

    def __init__(self, x: Floats, y: Floats, weights: Floats, background: bool) -> None:
        self.x, self.y, self.weights, self.background = x, y, weights, background

    def evaluate(self, point: Floats) -> Local:
        z, further = np.expm1(point[0] + np.array([0, SHAPE_STEP])).tolist()
        u = (self.x - point[1]) / (scale := np.exp(point[2]))
        shape = peak(u, z)
        pull = np.where(shape > 0, shape * (1 + z) * u / (1 + z * u * u), 0)
        slopes = np.array([(peak(u, further) - shape) / SHAPE_STEP, pull / scale, pull * u])
        columns = self.weights * np.array([shape, np.ones(u.size)][: 1 + self.background])
        if not np.isfinite(slopes).all():
            return Local(np.inf, np.zeros(3), np.eye(3), None)
        targets = self.weights * np.vstack([self.y, slopes])
        solved = np.linalg.lstsq(columns.T, targets.T, rcond=None)[0].T
        rest = targets - solved @ columns
        found = _Linear(solved[0], columns, solved[0, 0] * rest[1:], rest[0])
        variance = np.mean(found.residuals**2) + _EXACT
        score, information = found.slopes @ found.residuals, found.slopes @ found.slopes.T
        return Local(u.size * np.log(variance) / 2, score / variance, information / variance, found)

    def starts(self, q: float, has_loc: bool) -> list[Floats]:
        """The stretch that stands out most, upwards and downwards, of any width."""
        n, weights = self.x.size, self.weights**2
        level = self.background * np.average(self.y, weights=weights)
        sums, totals = (np.append(0, np.cumsum(e)) for e in (weights * (self.y - level), weights))
        best = {1: (0.0, 0, n - 1), -1: (0.0, 0, n - 1)}
        for width in np.unique(np.geomspace(3, n - 1, 2 * n.bit_length()).astype(int)).tolist():
            inside = totals[width:] - totals[:-width]
            spread = np.sqrt(inside * (1 - self.background * inside / totals[-1]))
            contrast = np.nan_to_num((sums[width:] - sums[:-width]) / spread, posinf=0, neginf=0)
            for sign in best:
                first = int(np.argmax(sign * contrast))
                best[sign] = max(best[sign], (sign * contrast[first], first, first + width - 1))
        found = []
        for contrast, first, last in best.values():
            if contrast >= max(best.values())[0] / 2:
                ends = self.x[[first, last]]
                loc = 0 if has_loc else ends.mean()
                reach = np.abs(ends - loc).max() or 1 / n
                found.append(point_of(q, loc, reach / 1.4))  # as for a Gaussian
        return found


@quietly
def _fit_one(
    data: Profiles, row: int, bounds: Floats, background: bool, q: float | None, loc: float | None
) -> Found:
    x, y = data.x[row], data.y[row]
    sigma = np.ones(x.size) if data.sigma is None else data.sigma[row]
    used = np.flatnonzero((bounds[0] <= x) & (x <= bounds[1]) & ~np.isnan(y) & ~np.isnan(sigma))
    used = used[x[used].argsort(kind="stable")]
    x, y, sigma, free = x[used], y[used], sigma[used], np.array([q is None, loc is None, True])
    n_parameters = int(free.sum()) + 1 + background
    if np.unique(x).size < n_parameters + _SPARE_POINTS:
        return Found(x.size, Problem.TOO_FEW)
    if np.ptp(y) == 0:
        return Found(x.size, Problem.FLAT)

    centre, unit = x[0] / 2 + x[-1] / 2 if loc is None else loc, x[-1] / 2 - x[0] / 2
    level = background * np.median(y)
    height, least = np.abs(y - level).max(), sigma.min()
    readings = _Readings((x - centre) / unit, (y - level) / height, least / sigma, background)
    starts = readings.starts(FIRST_Q if q is None else q, loc is not None)
    found = min((climb(readings.evaluate, s, free) for s in starts), key=lambda e: e.local.loss)
    linear: _Linear = readings.evaluate(found.point).more
    if linear is None or not _is_peak(readings, linear, loc is not None):
        return Found(x.size, Problem.FLAT)

    known = data.sigma is not None
    in_sigmas = height / least if known else 1.0
    errors, amplitude_error = _errors(found, linear, readings.weights, free, in_sigmas, known)
    if not _stands_out(readings, linear, amplitude_error):
        return Found(x.size, Problem.FLAT)
    is_off = q is None and (
        _is_misfit(readings, linear, found)
        or (
            not background
            and x.size > 2 * n_parameters
            and _needs_background(readings, found.point, free)
        )
    )
    return Found(
        x.size,
        found.problems | Problem.SHAPE * is_off,
        found.q if q is None else q,
        centre + unit * found.point[1],
        unit * np.exp(found.point[2]),
        errors * [1, unit, unit, unit],
        height * linear.coefficients[0],
        level + height * linear.coefficients[1] if background else 0.0,
        np.sum((in_sigmas * linear.residuals) ** 2) if known else np.nan,
        x.size - n_parameters,
    )


def _errors(
    found: Optimum, linear: _Linear, weights: Floats, free: Bools, in_sigmas: float, known: bool
) -> tuple[Floats, float]:
    """Of q, loc, scale and std; and of the height of the peak, were its shape certain."""
    slopes, shape = linear.slopes, linear.columns[0]
    shape = shape - weights * (shape @ weights) / (weights @ weights)  # what no constant can follow
    influence = found.reported() @ invert(slopes @ slopes.T, free) @ slopes
    influence = np.vstack([influence, shape / (shape @ shape)])
    basis = np.linalg.qr(np.vstack([linear.columns, slopes[free]]).T)[0].T
    signal = linear.columns[0] / weights
    errors = np.sqrt(
        noise.variances(
            signal / signal.max(), basis, in_sigmas * linear.residuals, influence, known
        )
    )
    return errors[:-1] / in_sigmas, errors[-1] / in_sigmas


def _is_peak(readings: _Readings, linear: _Linear, may_be_half: bool) -> bool:
    shape = linear.columns[0] / readings.weights
    falls = shape.max() - shape[[0, -1]]
    spans = np.unique(readings.x[shape - shape.min() > _FLANK * falls.max()]).size >= 3
    return bool(spans and (may_be_half or falls.min() > _FLANK * falls.max()))


def _stands_out(readings: _Readings, linear: _Linear, amplitude_error: float) -> bool:
    """By more than the highest bump of the noise would, which grows with the places to find one.

    A misfit passes for slow noise. So a peak that explains nearly all need only beat white noise.
    """
    n, weights = readings.x.size, readings.weights
    total = np.sum((weights * (readings.y - np.average(readings.y, weights=weights**2))) ** 2)
    left = linear.residuals @ linear.residuals
    as_white = (total - left) / left * (n - 5) if left < _UNEXPLAINED * total else 0
    signal = np.fmax((linear.coefficients[0] / amplitude_error) ** 2, as_white)
    return bool(signal > MISFIT_SIGMAS**2 + 2 * np.log(n))


def _is_misfit(readings: _Readings, linear: _Linear, found: Optimum) -> bool:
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


def _needs_background(readings: _Readings, start: Floats, free: Bools) -> bool:
    """A baseline that is not fitted passes for a heavy tail, and leaves small residuals."""
    readings = _Readings(readings.x, readings.y, readings.weights, background=True)
    found = climb(readings.evaluate, np.array([0.1, start[1], start[2]]), free)
    height, level = (linear := readings.evaluate(found.point).more).coefficients
    if found.problems or abs(level) < _BASELINE * abs(height):
        return False
    error = _errors(found, linear, readings.weights, free, 1.0, False)[0][0]
    return bool(abs(found.q - found._replace(point=start).q) > MISFIT_SIGMAS * error)
