"""The quantile fit of a sample that was kept only within bounds: a histogram at its own levels."""

import numpy as np

from skq._distribution import tails
from skq._distribution.density import z_from_q
from skq._floating import quietly
from skq._kernel.constants import FEWEST_BEYOND, LEVELS, MISFIT_SIGMAS
from skq._lumps import problems_of
from skq._methods.base import Options, RowByRowFit
from skq._methods.counts import CountFit, fit_counts
from skq._methods.quantile import count_levels, fit_quantiles
from skq._methods.sample import Sample
from skq._typing import (
    Floats,
    Ints,
    Trim,
)
from skq._warnings import Flag, Problem

_DOUBTFUL = 0.01  # the p-value of the fit to all the values, below which outliers are looked for


class BoundedFit(RowByRowFit):
    def __init__(self, sample: Sample, options: Options) -> None:
        super().__init__(sample, options)
        assert options.bounds is not None
        fields = np.full((5, sample.counts.size), np.nan)
        self.q, self._stderr, self._loc, self._scale, self._n_outliers = fields
        self.problems = problems_of(sample.marks, sample.counts, reads_peak=True)
        self.cells: dict[int, tuple[CountFit, Ints]] = {}
        pilots = fit_quantiles(sample, "both", options.trim, None)
        for row in np.flatnonzero(sample.defined).tolist():
            fit, ranks, n_outliers = self._fit_row(row, options.bounds[row], pilots[row])
            self.problems[row] |= Flag(Problem.FLAT if fit is None else fit.problems)
            if fit is not None:
                fields[:, row] = fit.q, fit.errors[0], fit.loc, fit.scale, n_outliers
                self.cells[row] = fit, ranks

    @quietly
    def _fit_row(
        self, row: int, bounds: Floats, pilot: np.void
    ) -> tuple[CountFit | None, Ints, int]:
        """The pilot knows of no bounds, so its outliers count only if the fit bears them out."""
        cells = Cells(self.sample, row, self.options.trim)
        q = self.options.q
        bounds = _on_lattice(self.sample, row, bounds)
        whole, all_ranks = cells.fit(bounds, np.zeros(2, np.intp), q)
        dropped = np.array([pilot["dropped_left"], pilot["dropped_right"]])
        if dropped.any() and (whole is None or whole.pvalue < _DOUBTFUL):
            fit, ranks = cells.fit(bounds, dropped + (dropped > 0), q)
            if fit is not None and not fit.problems:
                edges = np.array([bounds[0], *fit.ends, bounds[1]])
                logs = tails.log_shares((edges - fit.loc) / fit.scale, z_from_q(fit.q))
                expected = fit.n * np.sum(np.exp(logs[::2] - fit.log_mass), where=dropped > 0)
                if (surplus := cells.x.size - fit.n - expected) > MISFIT_SIGMAS * np.sqrt(expected):
                    return fit, ranks, round(surplus)
        return whole, all_ranks, 0

    @property
    def n_outliers(self) -> Floats:
        return self._n_outliers

    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        fit, firsts = self.cells[row]
        return np.pad(fit.influence, 1)[firsts.searchsorted(ranks, "right")]


class Cells:
    """Edges lie halfway between two values that differ, so rounded data is fitted exactly."""

    def __init__(self, sample: Sample, row: int, trim: Trim) -> None:
        self.x = sample.rounded.row(row)
        self._runs = sample.run_bounds(row)
        self._shares = np.append(0.5, LEVELS[: count_levels(trim)] / 2)  # beyond each edge

    def fit(self, bounds: Floats, left_out: Ints, q: float | None) -> tuple[CountFit | None, Ints]:
        """And the rank at each edge. To leave out values at an end moves that bound inside them."""
        first, stop = self._inwards(left_out[:1], left_out[1:]).tolist()
        depths = np.round((stop - first) * self._shares).astype(np.intp)
        depths = depths[depths >= FEWEST_BEYOND]
        inner = np.unique(self._inwards(first + depths, self.x.size - stop + depths))
        inner = inner[(inner >= first + FEWEST_BEYOND) & (inner <= stop - FEWEST_BEYOND)]
        ranks = np.concatenate([[first], inner, [stop]])
        edges = self.x[ranks - 1] / 2 + self.x.take(ranks, mode="clip") / 2
        edges[[0, -1]] = np.where(left_out, edges[[0, -1]], bounds)
        if not (inner.size and np.isfinite(edges[1:-1]).all()):
            return None, ranks
        return fit_counts(np.diff(ranks).astype(np.float64), edges, q=q), ranks

    def _inwards(self, from_left: Ints, from_right: Ints) -> Ints:
        """The ranks at these depths, moved inwards to where a run of ties starts."""
        runs = self._runs
        after = runs.searchsorted(self.x.size - from_right, "right") - 1
        return runs[np.append(runs.searchsorted(from_left), after)]


def _on_lattice(sample: Sample, row: int, bounds: Floats) -> Floats:
    """A cut of rounded values keeps whole cells, so it lies halfway between two points."""
    tick = sample.lattice(row)[0]
    ends = sample.rounded.row(row)[[0, -1]]
    is_near = (ends - bounds) * [1, -1] <= 1.01 * tick
    return np.where(is_near, ends + np.array([-tick, tick]) / 2, bounds)
