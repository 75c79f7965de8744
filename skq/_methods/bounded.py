"""The quantile fit of a sample that was kept only within bounds: a histogram at its own levels."""

from typing import NamedTuple

import numpy as np

from skq._distribution import tails
from skq._distribution.density import z_from_q
from skq._floating import quietly
from skq._kernel.constants import LEVELS, MISFIT_SIGMAS
from skq._lumps import problems_of
from skq._methods.base import RowByRowFit, no_covariance
from skq._methods.cells import FEWEST_IN_CELL, join_bins
from skq._methods.counts import CountFit, fit_counts
from skq._methods.options import Options
from skq._methods.quantile import count_levels, fit_quantiles
from skq._methods.sample import Sample
from skq._methods.undetermined import shows_too_little
from skq._typing import (
    Floats,
    Ints,
    Trim,
)
from skq._warnings import Flag, Problem

_DOUBTFUL = 0.01  # the p-value of the fit to all the values, below which outliers are looked for


class Binned(NamedTuple):
    """The fit of one sample's counts in cells."""

    fit: CountFit
    ranks: Ints  # at each edge
    n_outliers: int = 0


class BoundedFit(RowByRowFit):
    def __init__(self, sample: Sample, options: Options) -> None:
        super().__init__(sample, options)
        assert options.bounds is not None
        self.q = np.full(sample.counts.size, np.nan)
        self._stderr = self.q.copy()
        self._loc = self.q.copy()
        self._scale = self.q.copy()
        self._n_outliers = self.q.copy()
        self._covariance = no_covariance(self.q.size)
        self.problems = problems_of(sample.marks, sample.counts, reads_peak=True)
        self.binned: dict[int, Binned] = {}  # by row
        pilots = fit_quantiles(sample, "both", options.trim, None)
        for row in np.flatnonzero(sample.defined).tolist():
            binned = self._fit_row(row, options.bounds[row], pilots[row])
            if binned is None:
                self.problems[row] |= Flag(Problem.FLAT)
                continue
            self.binned[row] = binned
            self.q[row] = binned.fit.q
            self._stderr[row] = binned.fit.stderr
            self._covariance[row] = binned.fit.covariance
            self._loc[row] = binned.fit.loc
            self._scale[row] = binned.fit.scale
            self._n_outliers[row] = binned.n_outliers
            self.problems[row] |= Flag(binned.fit.problems)
            ends = (binned.fit.ends - binned.fit.loc) / binned.fit.scale
            if shows_too_little(binned.fit.q, ends, binned.fit.covariance, has_baseline=False):
                self.problems[row] |= Flag(Problem.UNDETERMINED)

    @quietly
    def _fit_row(self, row: int, bounds: Floats, pilot: np.void) -> Binned | None:
        """Fit one row, without the pilot's outliers if the fit bears them out.

        The pilot knows of no bounds, so it may take a true tail for outliers.
        """
        cells = LevelBins(self.sample, row, self.options.trim)
        bounds = _on_lattice(self.sample, row, bounds)
        whole = cells.fit(bounds, np.zeros(2, np.intp), self.options.q)
        dropped = np.array([pilot["dropped_left"], pilot["dropped_right"]])
        is_doubtful = whole is None or whole.fit.pvalue < _DOUBTFUL
        if not (dropped.any() and is_doubtful):
            return whole
        # One more on such a side, so that its bound lies between two values of the bulk.
        inner = cells.fit(bounds, np.where(dropped > 0, dropped + 1, 0), self.options.q)
        if inner is None or inner.fit.problems:
            return whole

        fit = inner.fit
        edges = np.array([bounds[0], *fit.ends, bounds[1]])
        left, _, right = tails.log_shares((edges - fit.loc) / fit.scale, z_from_q(fit.q))
        expected = fit.n * np.sum(np.exp(np.array([left, right]) - fit.log_mass), where=dropped > 0)
        surplus = cells.x.size - fit.n - expected
        if surplus > MISFIT_SIGMAS * np.sqrt(expected):
            return inner._replace(n_outliers=round(surplus))
        return whole

    @property
    def n_outliers(self) -> Floats:
        return self._n_outliers

    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        binned = self.binned[row]
        by_cell = np.pad(binned.fit.influence, [(0, 0), (1, 1)])  # an outlier has none
        return by_cell[:, binned.ranks.searchsorted(ranks, "right")]


class LevelBins:
    """Bins at the levels of the quantile fit, for one row.

    Edges lie halfway between two values that differ, so rounded data is fitted exactly.
    """

    def __init__(self, sample: Sample, row: int, trim: Trim) -> None:
        self.x = sample.rounded.row(row)
        self._runs = sample.run_bounds(row)
        self._shares = np.append(0.5, LEVELS[: count_levels(trim)] / 2)  # beyond each edge

    def fit(self, bounds: Floats, left_out: Ints, q: float | None) -> Binned | None:
        """Fit the counts. To leave out values at an end moves that bound inside them."""
        first, stop = self._inwards(left_out[:1], left_out[1:]).tolist()
        depths = np.round((stop - first) * self._shares).astype(np.intp)
        depths = depths[depths >= FEWEST_IN_CELL]
        inner = np.unique(self._inwards(first + depths, self.x.size - stop + depths))
        inner = inner[(inner >= first + FEWEST_IN_CELL) & (inner <= stop - FEWEST_IN_CELL)]
        ranks = np.concatenate([[first], inner, [stop]])
        edges = self.x[ranks - 1] / 2 + self.x.take(ranks, mode="clip") / 2
        edges[[0, -1]] = np.where(left_out, edges[[0, -1]], bounds)
        if not (inner.size and np.isfinite(edges[1:-1]).all()):
            return None
        cells = join_bins(np.diff(ranks).astype(np.float64), edges)
        fit = None if cells is None else fit_counts(cells, q)
        return None if fit is None else Binned(fit, ranks)

    def _inwards(self, from_left: Ints, from_right: Ints) -> Ints:
        """The ranks at these depths, moved inwards to where a run of ties starts."""
        runs = self._runs
        after = runs.searchsorted(self.x.size - from_right, "right") - 1
        return runs[np.append(runs.searchsorted(from_left), after)]


def _on_lattice(sample: Sample, row: int, bounds: Floats) -> Floats:
    """Move each bound to the edge of a cell, since a cut of rounded values keeps whole cells."""
    tick = sample.lattice(row)[0]
    ends = sample.rounded.row(row)[[0, -1]]
    is_near = (ends - bounds) * [1, -1] <= 1.01 * tick
    return np.where(is_near, ends + np.array([-tick, tick]) / 2, bounds)
