"""``qgaussian.fit``: SciPy's arguments, on our own optimiser."""

from typing import Any

import numpy as np

from skq._distribution import fitting
from skq._distribution.density import Q_RANGE, logpdf, z_from_q
from skq._distribution.tails import scale_from_quartile
from skq._input.options import check_number
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._kernel.ties import spread_ties
from skq._warnings import FEWEST_VALUES, RELIABLE_VALUES, Problem, report

_STARTS = (1.1, 1.5, 2.0, 2.5, 2.8, 2.9)


def fit_by_likelihood(
    data: Any,
    q: float | None = None,
    *,
    loc: float | None = None,
    scale: float | None = None,
    f0: float | None = None,
    fq: float | None = None,
    fix_q: float | None = None,
    floc: float | None = None,
    fscale: float | None = None,
) -> tuple[float, float, float]:
    given = [value for value in (f0, fq, fix_q) if value is not None]
    if len(given) > 1:
        raise ValueError("f0, fq and fix_q all fix q. Give only one of them.")
    fixed_q = given[0] if given else None
    free = np.array([value is None for value in (fixed_q, floc, fscale)])
    if not free.any():
        raise ValueError("All parameters are fixed, so there is nothing to fit.")
    q, loc, scale = (
        guess if fixed is None else fixed
        for guess, fixed in [(q, fixed_q), (loc, floc), (scale, fscale)]
    )

    series = SeriesAlongAxis(data, None, "omit")
    rows = SortedRows.sort_in_place(series.copy(slice(1)))
    n = int(rows.counts[0])
    if n < np.size(data) - (np.ma.count_masked(data) if np.ma.isMaskedArray(data) else 0):
        raise ValueError("The data contains NaN. Remove it, or use estimate_q with nan_policy.")
    spread = spread_ties(rows)
    x, origin = spread.tapered(0), spread.origin[0]
    fitting.refuse_infinity(x)
    breadth = (spread.rows.quantile(0.75) / 2 - spread.rows.quantile(0.25) / 2)[0]
    if n < FEWEST_VALUES or not breadth > 0:
        raise ValueError(f"The data is constant, or has too few values (under {FEWEST_VALUES}).")

    centre = spread.rows.quantile(0.5)[0] if loc is None else check_number(loc, "loc") - origin
    shapes = np.array(_STARTS if q is None else [check_number(q, "q", high=3)])
    shapes = shapes.clip(*Q_RANGE) if free[0] else shapes
    z = z_from_q(shapes)
    scales = scale_from_quartile(breadth, shapes)
    if scale is not None:
        scales[:] = check_number(scale, "scale", low=0)
    with np.errstate(over="ignore"):
        glimpse = x[:: 1 + n // 1000, None] - centre
        best = np.argmax(logpdf(glimpse / scales, z).mean(axis=0) - np.log(scales))

    start = fitting.Parameters(float(shapes[best]), centre, scales[best])
    result = fitting.fit(x, start, free, gamma=0)
    flags = (
        Problem.COARSE.where(spread.coarse)
        | Problem.SHORT.where(n < RELIABLE_VALUES)
        | Problem.HELD.where(result.held)
        | Problem.NOT_CONVERGED.where(not result.converged)
    )
    report(flags, lambda _: "data")
    q, loc, scale = result.parameters
    return q, float(loc + origin if floc is None else floc), scale
