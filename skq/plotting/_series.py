"""One series and its fit, as the plots of a sample need them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skq._distribution.tails import scale_from_quartile
from skq._estimate_q.estimate import estimate_q
from skq._estimate_q.result import QEstimate, bounds_of, side_of
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._qgaussian.distribution import qgaussian
from skq._skewed.result import SkewedFit
from skq._typing import Bools, Floats

NO_FIT = "There is no fit to plot: the data is constant, too short, or NaN."


class SeriesFit(NamedTuple):
    """The fit of one series, in plain numbers."""

    estimate: QEstimate | SkewedFit
    law: Any  # frozen
    loc: float
    scale: float
    n: float  # the number of values, with those that are lost
    lost: Floats  # how many values the fit puts below the low bound, and above the high one

    def gaussian(self) -> Any:
        """The Gaussian with the same median and quartile range."""
        low, median, high = self.law.ppf([0.25, 0.5, 0.75])
        return qgaussian(1, median, scale_from_quartile(high / 2 - low / 2, 1))

    def on_its_side(self, x: Floats) -> Bools:
        """Which of these places the fit describes: a one-sided one knows only its own half."""
        side = side_of(self.estimate) if isinstance(self.estimate, QEstimate) else "both"
        if side == "both":
            return np.ones(x.size, dtype=bool)
        return x <= self.loc if side == "left" else x >= self.loc


def smoothed(series: SeriesAlongAxis) -> Floats:
    sample = Sample(SortedRows.sort_in_place(series.copy(slice(1))))
    if not sample.counts[0]:
        raise ValueError(NO_FIT)
    if sample.rounded is sample.raw and (tick := sample.blurred_tick(0)):
        # Ticks that are too coarse to fit would leave the bins between them nearly empty.
        x = sample.raw.row(0)
        median = x[x.size // 2]
        sample = Sample(
            SortedRows.sort_in_place(median + tick * np.round((x[None] - median) / tick))
        )
    return sample.spread.origin + sample.spread.rows.row(0)


def data_and_fit(x: ArrayLike, estimate: QEstimate | SkewedFit | None) -> tuple[Floats, SeriesFit]:
    """The sorted values with ties spread, and their fit."""
    series = SeriesAlongAxis.single(x, "omit", "a plot")
    if estimate is None:
        estimate = estimate_q(series.one(0), nan_policy="omit")
    if not isinstance(estimate, QEstimate | SkewedFit) or np.size(estimate.loc) > 1:
        raise ValueError(
            "estimate must be what estimate_q gives for this one series, or what fit_skewed does."
        )
    frozen = estimate.distribution
    *shapes, loc, scale = (np.asarray(each).item() for each in frozen.args)
    if not scale > 0:
        raise ValueError(NO_FIT)
    law = frozen.dist(*shapes, loc, scale)
    values = smoothed(series)
    lost = np.zeros(2)
    if isinstance(estimate, QEstimate) and (bounds := bounds_of(estimate)) is not None:
        lost = np.array([law.cdf(bounds[0, 0]), law.sf(bounds[0, 1])])
    whole = values.size / (1 - lost.sum())
    return values, SeriesFit(
        estimate=estimate, law=law, loc=loc, scale=scale, n=whole, lost=whole * lost
    )
