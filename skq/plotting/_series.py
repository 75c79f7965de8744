"""One series and its fit, as the plots of a sample need them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skq._estimate_q.estimate import estimate_q
from skq._estimate_q.result import QEstimate, bounds_of
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._qgaussian.distribution import qgaussian
from skq._typing import Floats

NO_FIT = "There is no fit to plot: the data is constant, too short, or NaN."


class SeriesFit(NamedTuple):
    """The fit of one series, in plain numbers."""

    estimate: QEstimate
    q: float
    loc: float
    scale: float
    n: float  # the number of values, with those that are lost
    lost: Floats  # how many values the fit puts below the low bound, and above the high one


def smoothed(series: SeriesAlongAxis) -> Floats:
    spread = Sample(SortedRows.sort_in_place(series.copy(slice(1)))).spread
    if not spread.rows.counts[0]:
        raise ValueError(NO_FIT)
    return spread.origin + spread.rows.row(0)


def data_and_fit(x: ArrayLike, estimate: QEstimate | None) -> tuple[Floats, SeriesFit]:
    """The sorted values with ties spread, and their fit."""
    series = SeriesAlongAxis.single(x, "omit", "a plot")
    if estimate is None:
        estimate = estimate_q(series.one(0), nan_policy="omit")
    if not isinstance(estimate, QEstimate) or np.size(estimate.q) > 1:
        raise ValueError("estimate must be what estimate_q gives for this one series.")
    q, loc, scale = (np.asarray(each).item() for each in (estimate.q, estimate.loc, estimate.scale))
    if not scale > 0:
        raise ValueError(NO_FIT)
    values = smoothed(series)
    lost = np.zeros(2)
    if (bounds := bounds_of(estimate)) is not None:
        lost = qgaussian.sf((bounds[0] - loc) * [-1, 1], q, scale=scale)
    whole = values.size / (1 - lost.sum())
    return values, SeriesFit(
        estimate=estimate, q=q, loc=loc, scale=scale, n=whole, lost=whole * lost
    )
