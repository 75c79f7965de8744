"""`fit_histogram`: q from counts in bins."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skq._curve_fits.result import CurveFit, Found, gather
from skq._distribution.density import log_constant, z_from_q
from skq._floating import quietly
from skq._input.histograms import Histograms, read_histograms
from skq._input.options import check_bounds, check_held
from skq._kernel.constants import FEWEST_BEYOND
from skq._methods.counts import fit_counts
from skq._typing import Bounds, Floats
from skq._warnings import RELIABLE_VALUES, Problem

_TOO_FEW = (
    f"too few filled bins: the fit needs four, with {FEWEST_BEYOND} values in the outermost on "
    "each side, and one fewer for q or loc if held. Use finer bins (see histogram_edges), wider "
    "bounds, or more data."
)
_FULLEST = 0.9  # with more of the values in one bin, the errors of loc and scale stop covering
_WORDING = {
    Problem.TOO_FEW: _TOO_FEW,
    Problem.COARSE: "one bin holds nearly all values, so the fit is poor. Use histogram_edges.",
    Problem.SHAPE: (
        "the shape is far from any q-Gaussian, so q does not describe it. Look at "
        "plotting.plot_curve_fit. Pick the range of one peak with bounds, or for a tail "
        "alone pass loc."
    ),
}


def fit_histogram(
    counts: ArrayLike,
    edges: ArrayLike,
    *,
    n: ArrayLike | None = None,
    variances: ArrayLike | None = None,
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
        The number of values in each bin, or with `n` or `variances` other heights. Several
        histograms run along the last axis, and get one fit each.
    edges : array_like of shape (n_bins + 1,) or (..., n_bins + 1)
        Rising, at any spacing. An infinite edge makes a bin for all the values further out.
    n : int or array_like, optional
        Says that `counts` is a density, of this many values between the edges.
    variances : array_like, optional
        Says that `counts` are sums of weights. These are the sums of the squared weights.
    bounds : (low, high), optional
        Fit only the bins that lie wholly within them.
    q, loc : float, optional
        Hold this parameter.

    Returns
    -------
    CurveFit
        With a chi-square test of the fit.

    Warns
    -----
    EstimateWarning
        Once, for each fit that is doubtful, or certainly and largely off its data.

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
    return _fit_all(read_histograms(counts, edges, n, variances), bounds, q, loc, _WORDING)


def refit_histogram(given: dict[str, Any]) -> CurveFit:
    """`fit_histogram` of the arguments that a result has kept, without its warning."""
    data = read_histograms(given["counts"], given["edges"], given["n"], given["variances"])
    return _fit_all(data, given["bounds"], given["q"], given["loc"], None)


def _fit_all(
    data: Histograms, bounds: Any, q: Any, loc: Any, wording: dict[Problem, str] | None
) -> CurveFit:
    ranges = check_bounds(bounds, data.series.shape)
    q, loc = check_held(q, loc)
    fits = [_fit_one(data, row, own, q, loc) for row, own in enumerate(ranges)]
    if all(each.problems == Problem.TOO_FEW for each in fits):
        raise ValueError(f"counts has {_TOO_FEW}")
    given = {"counts": data.heights, "edges": data.edges, "variances": data.variances}
    options = {"n": None if data.n is None else data.n[:, 0], "bounds": ranges, "q": q, "loc": loc}
    return gather(fits, data.series, given | options, wording)


def bins_within(edges: Floats, bounds: Floats) -> slice:
    """The bins between the bounds. A bound that misses an edge only by rounding counts as on it."""
    if np.isinf(bounds).all():
        return slice(0, edges.size - 1)
    slack = 1e-6 * np.diff(edges).min()
    first = edges.searchsorted(bounds[0] - slack)
    last = edges.searchsorted(bounds[1] + slack, "right")
    return slice(int(first), max(int(last) - 1, int(first)))


@quietly
def _fit_one(
    data: Histograms, row: int, bounds: Floats, q: float | None, loc: float | None
) -> Found:
    bins = bins_within(data.edges[row], bounds)
    counts = data.counts[row, bins]
    edges = data.edges[row, bins.start : bins.stop + 1]
    variances = None if data.variances is None else data.variances[row, bins]
    if not counts.any() or (fit := fit_counts(counts, edges, variances, q, loc)) is None:
        return Found(round(counts.sum()), Problem.TOO_FEW)
    total = counts.sum() if data.n is None else data.heights[row, bins] @ np.diff(edges)
    amplitude = total * np.exp(log_constant(z_from_q(fit.q)) - fit.log_mass) / fit.scale
    problems = fit.problems | Problem.SHORT * bool(fit.n < RELIABLE_VALUES)
    problems |= Problem.COARSE * bool(
        counts[np.isfinite(np.diff(edges))].max() > _FULLEST * counts.sum()
    )
    # Any slope passes for the far tail of some q-Gaussian.
    has_no_peak = loc is None and not edges[0] - fit.scale < fit.loc < edges[-1] + fit.scale
    problems |= Problem.SHAPE * (q is None and (has_no_peak or fit.is_misfit()))
    return Found(
        round(fit.n),
        problems,
        fit.q,
        fit.loc,
        fit.scale,
        fit.covariance,
        amplitude,
        0.0,
        fit.chi2,
        fit.dof,
    )
