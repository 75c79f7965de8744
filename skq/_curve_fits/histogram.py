"""`fit_histogram`: q from counts in bins."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skq._curve_fits import baseline
from skq._curve_fits.found import LOG_AREA, N_ENTRIES, Found, doubts, gather
from skq._curve_fits.on_baseline import fit_on_baseline
from skq._curve_fits.readings import peak_and_slopes
from skq._curve_fits.result import CurveFit
from skq._curve_fits.smooth_test import Waves
from skq._distribution import tails
from skq._distribution.density import log_constant, z_from_q
from skq._floating import quietly
from skq._input.arrays import bounds_in_unit, in_unit
from skq._input.histograms import Histograms, read_histograms
from skq._input.options import check_bounds, check_held
from skq._input.units import unit_of
from skq._methods.cells import FEWEST_IN_CELL, Cells, is_certain, join_bins
from skq._methods.counts import fit_counts
from skq._methods.undetermined import shows_too_little
from skq._typing import Background, Bounds, Floats
from skq._warnings import RELIABLE_VALUES, Problem, warn_of

_TOO_FEW = (
    f"too few filled bins: the fit needs four, with {FEWEST_IN_CELL} values in the outermost on "
    "each side; one fewer for q or loc if held, and one more for each term of a baseline. Use "
    "finer bins (see histogram_edges), wider bounds, or more data."
)
_FEWEST_EXPECTED = 2.0  # in a bin: the residuals of emptier ones are far from normal
_FULLEST = 0.9  # with more of the values in one bin, the errors of loc and scale stop covering
_WORDING = {
    Problem.TOO_FEW: _TOO_FEW,
    Problem.COARSE: "one bin holds nearly all values, so the fit is poor. Use histogram_edges.",
    Problem.SHAPE: (
        "the counts are certainly off the fit, so q may not describe them. Look at "
        "plotting.plot_curve_fit. With bounds, pick one peak, and leave out bins beyond a cut or "
        "at a sensor's limit. For a peak on a baseline pass background, and for a tail alone pass "
        "loc. Values that depend on each other give this warning too."
    ),
    Problem.FLAT: (
        "no peak stands out of the baseline, so the fit is NaN. Pick the range of one with bounds."
    ),
}
_IS_DENSITY = (
    "variances over counts falls as the bins widen, so these seem to be heights per unit of x, "
    "and q is wrong. Pass density=True."
)
# That is said if one over the width explains all but this share of the variance of its log.
_UNEXPLAINED = 0.1
_LEAST_UNEVENNESS = 0.01  # the sd of the log of the widths: below it, q hardly moves


def fit_histogram(
    counts: ArrayLike,
    edges: ArrayLike,
    *,
    n: ArrayLike | None = None,
    variances: ArrayLike | None = None,
    density: bool = False,
    background: Background = False,
    bounds: Bounds | None = None,
    q: float | None = None,
    loc: float | None = None,
) -> CurveFit:
    """Fit a q-Gaussian to a histogram, by the likelihood of its counts.

    Nothing is assumed of values beyond the edges, so the histogram may cover any range. The errors
    assume that the values were independent.

    Parameters
    ----------
    counts : array_like of shape (..., n_bins)
        The number of values in each bin, or with `n`, `variances` or `density` other heights.
        Several histograms run along the last axis, and get one fit each. A masked bin is skipped.
    edges : array_like of shape (n_bins + 1,) or (..., n_bins + 1)
        Rising or falling, at any spacing. An infinite edge makes a bin for all values further out.
    n : int or array_like, optional
        Says that `counts` is a density, of this many values between the edges.
    variances : array_like, optional
        Says that `counts` are sums of weights. These are the sums of the squared weights: the
        squares of the error bars. Some weights may be negative.
    density : bool, default=False
        Says that `counts` are per unit of x, and `variances` the squares of their error bars.
    background : bool or "linear", default=False
        Fit a baseline too: a level one, or with "linear" a straight line. Bins of infinite width
        are then left out.
    bounds : (low, high), optional
        Fit only the bins that lie wholly within them. They may come in either order.
    q, loc : float, optional
        Hold this parameter.

    Returns
    -------
    CurveFit
        With a chi-square test of the fit. Where that fails for certain, the errors grow by the
        square root of chi-square per degree of freedom.

    Warns
    -----
    EstimateWarning
        Once, for each fit that is doubtful, or certainly off its data.

    See Also
    --------
    histogram_edges : Edges that lose next to nothing.
    fit_profile : For readings that are no counts.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import fit_histogram
    >>> x = np.random.default_rng(0).standard_t(3, size=100_000)
    >>> fit = fit_histogram(*np.histogram(x, 50, (-5, 5)))
    >>> print(f"{fit.q:.1f} +- {fit.stderr:.3f}")
    1.5 +- 0.007
    """
    fit, lines = fit_histograms(counts, edges, n, variances, bounds, q, loc, density, background)
    warn_of(lines)
    return fit


@quietly
def fit_histograms(
    counts: Any,
    edges: Any,
    n: Any,
    variances: Any,
    bounds: Any,
    q: Any,
    loc: Any,
    density: Any = False,
    background: Any = False,
) -> tuple[CurveFit, list[str]]:
    """`fit_histogram`, with the lines of its warning left to the caller."""
    n_terms = baseline.count_terms(background)
    unit = unit_of(edges)
    data = read_histograms(counts, edges, n, variances, density)
    ranges = check_bounds(bounds_in_unit(bounds, unit, "edges"), data.series.shape, any_order=True)
    q, loc = check_held(q, in_unit(loc, unit, "loc", "edges"))
    fits = [_fit_one(data, row, own, n_terms, q, loc) for row, own in enumerate(ranges)]
    if all(each.problems == Problem.TOO_FEW for each in fits):
        raise ValueError(f"counts has {_TOO_FEW}")
    arguments = {
        "counts": data.heights,
        "edges": data.edges,
        "n": None if data.n is None else data.n[:, 0],
        "variances": data.height_variances,
        "density": density,
        "background": background,
        "bounds": ranges,
        "q": q,
        "loc": loc,
    }
    result = replace(gather(fits, data.series, arguments, unit), _falls=data.falls)
    return result, doubts(fits, data.series, _WORDING)


def bins_within(edges: Floats, bounds: Floats) -> slice:
    """The bins between the bounds. A bound that misses an edge only by rounding counts as on it."""
    if np.isinf(bounds).all():
        return slice(0, edges.size - 1)
    slack = 1e-6 * np.diff(edges).min()
    first = edges.searchsorted(bounds[0] - slack)
    last = edges.searchsorted(bounds[1] + slack, "right")
    return slice(int(first), max(int(last) - 1, int(first)))


def _fit_one(
    data: Histograms, row: int, bounds: Floats, n_terms: int, q: float | None, loc: float | None
) -> Found:
    bins = _bins_to_fit(data, row, bounds, n_terms)
    counts = data.counts[row, bins]
    edges = data.edges[row, bins.start : bins.stop + 1]
    variances = None if data.variances is None else data.variances[row, bins]
    is_used = ~np.isnan(data.heights[row, bins])
    cells = join_bins(counts, edges, variances, None if is_used.all() else is_used, not n_terms)
    if cells is None:
        return Found(n=round(counts.sum()), problems=Problem.TOO_FEW)

    per_count = cells.per_count  # the area that one count of the cells has among the heights
    if data.n is not None:
        per_count = np.nansum(data.heights[row, bins] * np.diff(edges)) / counts.sum()
    found = fit_on_baseline(cells, n_terms, q, loc) if n_terms else _alone(cells, q, loc)
    if np.isnan(found.scale):
        return found
    if data.n is not None:
        found = _given_total(found, cells.counts.sum())
    found = found.in_heights(per_count)

    problems = found.problems
    if cells.counts.sum() < RELIABLE_VALUES:
        problems |= Problem.SHORT
    if counts[np.isfinite(edges[1:] - edges[:-1])].max() > _FULLEST * counts.sum():
        problems |= Problem.COARSE
    ends = (edges[[0, -1]] - found.loc) / found.scale
    if shows_too_little(found.q, ends, found.covariance, has_baseline=n_terms > 0):
        problems |= Problem.UNDETERMINED
    # Any slope passes for the far tail of some q-Gaussian.
    has_peak = loc is not None or (ends[0] < 1 and ends[1] > -1)
    is_off = is_certain(found.chi2, found.dof)
    if q is None and (is_off or not has_peak):  # with q held, a shape that differs is no news
        problems |= Problem.SHAPE
    if (
        q is None
        and has_peak
        and (cause := _other_shape(cells, found, per_count, n_terms, loc)) is not None
    ):
        problems |= Problem.SHAPE
        found = found._replace(cause=cause)
    if is_off:  # Birge's (1932) ratio
        found = found._replace(covariance=found.covariance * found.chi2 / found.dof)
    if variances is not None and not data.is_density and _seems_density(counts, variances, edges):
        problems |= Problem.SHAPE
        found = found._replace(cause=_IS_DENSITY)
    return found._replace(problems=problems)


def _bins_to_fit(data: Histograms, row: int, bounds: Floats, n_terms: int) -> slice:
    """The bins within the bounds, less any at the ends that cannot be used."""
    edges = data.edges[row]
    within = bins_within(edges, bounds)
    is_usable = ~np.isnan(data.heights[row])
    if n_terms:  # a baseline would put infinitely many values in an infinite bin
        is_usable &= np.isfinite(np.diff(edges))
    usable = within.start + is_usable[within].nonzero()[0]
    return slice(int(usable[0]), int(usable[-1]) + 1) if usable.size else slice(0, 0)


def _alone(cells: Cells, q: float | None, loc: float | None) -> Found:
    """Fit a peak with no baseline. Its area is the counts, over the law's mass in the cells."""
    n = cells.counts.sum()
    fit = fit_counts(cells, q, loc)
    if fit is None:
        return Found(n=round(n), problems=Problem.TOO_FEW)
    by_point = np.vstack([np.eye(3), -fit.mass_slopes, np.zeros((2, 3))])
    covariance = by_point @ fit.covariance @ by_point.T
    covariance[LOG_AREA, LOG_AREA] += 1 / n  # the total is a Poisson count
    return Found(
        n=round(n),
        problems=fit.problems,
        q=fit.q,
        loc=fit.loc,
        scale=fit.scale,
        covariance=covariance,
        amplitude=n * np.exp(log_constant(z_from_q(fit.q)) - fit.log_mass) / fit.scale,
        background=0.0,
        slope=0.0,
        chi2=fit.chi2,
        dof=fit.dof,
    )


def _other_shape(
    cells: Cells, found: Found, per_count: float, n_terms: int, held_loc: float | None
) -> str | None:
    """None unless the peak certainly has another shape. Then its cause, or "" if unknown."""
    z = z_from_q(found.q)
    edges = (cells.edges - found.loc) / found.scale
    middles = edges[:-1] / 2 + edges[1:] / 2
    widths = np.diff(edges) * found.scale / per_count  # which turn a height into a count
    area = found.amplitude * found.scale / per_count / np.exp(log_constant(z))
    expected = area * np.exp(tails.log_shares(edges, z))
    expected += widths * (found.background + found.slope * found.scale * middles)
    is_used = expected > _FEWEST_EXPECTED  # which leaves out infinite bins too
    is_used &= np.isfinite(widths) & (True if cells.is_used is None else cells.is_used)
    if np.count_nonzero(is_used) <= N_ENTRIES:
        return None

    middles, widths, expected = middles[is_used], widths[is_used], expected[is_used]
    variances = (
        expected if cells.variances is None else np.maximum(cells.variances[is_used], expected)
    )
    weights = widths / np.sqrt(variances)
    slopes = peak_and_slopes(middles, np.array([np.log1p(z), 0, 0]))
    slopes = slopes if held_loc is None else slopes[[0, 1, 3]]
    jacobian = np.vstack([slopes, baseline.terms(middles, n_terms)]) * weights
    waves = Waves.beyond(jacobian, middles, z, weights)
    amounts = waves.rows @ ((cells.counts[is_used] - expected) / np.sqrt(variances))
    return (
        waves.cause(amounts)
        if amounts.size and is_certain(amounts @ amounts, amounts.size)
        else None
    )


def _given_total(found: Found, n: float) -> Found:
    """A density has been divided by its total, so that has no part in its errors."""
    with_total = np.array([0, 0, 0, 1, found.background, found.slope])
    return found._replace(covariance=found.covariance - np.outer(with_total, with_total) / n)


def _seems_density(counts: Floats, variances: Floats, edges: Floats) -> bool:
    """Whether the weight of a value, variance over count, is one over the width of its bin."""
    widths = np.diff(edges)
    is_filled = (counts > 0) & np.isfinite(widths)
    worth = counts[is_filled] ** 2 / variances[is_filled]
    log_width = np.log(widths[is_filled])
    log_weight = np.log(variances[is_filled] / counts[is_filled])

    def variance(logs: Floats) -> float:
        return worth @ (logs - worth @ logs / worth.sum()) ** 2 / worth.sum()

    is_uneven = variance(log_width) > _LEAST_UNEVENNESS**2
    return bool(is_uneven and variance(log_weight + log_width) < _UNEXPLAINED * variance(log_width))
