"""Some series of a call, sorted for a fit, and what their time order means for it."""

from collections.abc import Callable

import numpy as np

from skq._dependence import blocks, hac
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._typing import Dependence, Floats, Ints
from skq._warnings import Flag, Problem


class Chunk:
    """Some series, ready to be fitted as ``sample``. One that a NaN voids counts as empty there.

    ``flags`` has what speaks against the ``assumed`` dependence; with None, nothing is checked.
    Values taken as independent are checked at once. Under "serial", `correct` measures the
    dependence, and notes if that cannot be trusted. ``clustering_flags`` stand apart, since
    volatility clustering excuses no misfit of shape.
    """

    def __init__(self, series: SeriesAlongAxis, which: slice, assumed: Dependence | None) -> None:
        self._series = series
        self.which = which
        values = series.copy(which)
        in_order = blocks.blocks_in_order(values) if assumed == "none" else None
        self.rows = SortedRows.sort_in_place(values)
        self.n_missing = series.count_propagated(self.rows.counts, which)
        self.is_void = self.n_missing > 0
        self.sample = Sample(self.rows.only(~self.is_void))
        self.flags = np.zeros(len(values), dtype=Flag)
        self.clustering_flags = self.flags.copy()
        if assumed == "serial" and not series.has_time_order:
            self.flags |= Problem.WANDERS.where(~self.is_void)
        if in_order is not None:
            self._check_memory(in_order)

    def name_of(self, row: int) -> str:
        return self._series.name_of(self.which.start + row)

    def correct(self, row: int, influence: Callable[[Ints], Floats] | None) -> hac.Correction:
        """What dependence does to the error of an estimate with this influence, if it has one."""
        found = hac.measure(self._in_order(row), self.sample, row, influence)
        if influence is not None and not found.trusted:
            self.flags[row] |= Flag(Problem.WANDERS)
        return found

    def is_sorted(self, row: int) -> bool:
        x = self._in_order(row)
        x = x[~np.isnan(x)]
        return bool(np.all(x[1:] >= x[:-1]) or np.all(x[1:] <= x[:-1]))

    def _in_order(self, row: int) -> Floats:
        return self._series.one(self.which.start + row)

    def _check_memory(self, in_order: Floats) -> None:
        """Flag a moving level, strong memory, or clustering. Sorted input has no time order."""
        quartiles = self.sample.quartiles + self.sample.spread.origin[:, None]
        has_memory = blocks.have_memory(in_order, quartiles) & self.sample.is_checkable
        for row in has_memory.nonzero()[0].tolist():
            if not self.is_sorted(row):
                self.flags[row] |= Flag(Problem.MEMORY)
        if self._series.length < blocks.FEWEST_FOR_CLUSTERING:
            return
        is_clustered = blocks.have_clustering(blocks.sizes_of(in_order, quartiles))
        for row in (is_clustered & self.sample.is_checkable & ~has_memory).nonzero()[0].tolist():
            if not self.is_sorted(row):
                self.clustering_flags[row] = Flag(Problem.MEMORY)


def wording_for(series: SeriesAlongAxis) -> dict[Problem, str]:
    """What to say of these series in place of the usual cause and mend."""
    if series.has_time_order:
        return {}
    return {
        Problem.WANDERS: (
            "with axis=None the order of time is unknown, so the serial error is unreliable. Name "
            "the axis of time first: axis=(0, 1) if each column is a run, or axis=(1, 0) for rows."
        )
    }
