"""Some series of a call, sorted for a fit, and what their time order means for it."""

import math
from collections.abc import Callable

import numpy as np

from skq._estimate_q import serial, spells
from skq._input.series import SeriesAlongAxis
from skq._kernel.backend import kernel
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._typing import Dependence, Floats, Ints
from skq._warnings import Flag, Problem

_LONGEST_BLOCK = 32
_MOST_BLOCKS = 1024  # enough to be certain of any effect that is large


class Chunk:
    """Some series, ready to be fitted as ``sample``. One that a NaN voids counts as empty there.

    ``flags`` has the problems of time order. Values taken as independent are checked for memory at
    once. Under "serial", `correct` measures the dependence, and notes if that cannot be trusted.
    ``spell_flags`` stand apart, since spells of volatility excuse no misfit of shape.
    """

    def __init__(self, series: SeriesAlongAxis, which: slice, dependence: Dependence) -> None:
        self._series = series
        self.which = which
        values = series.copy(which)
        blocks = blocks_in_order(values) if dependence == "none" else None
        self.rows = SortedRows.sort_in_place(values)
        self.n_missing = series.count_propagated(self.rows.counts, which)
        self.is_void = self.n_missing > 0
        self.sample = Sample(self.rows.only(~self.is_void))
        self.flags = np.zeros(len(values), dtype=Flag)
        self.spell_flags = self.flags.copy()
        if dependence == "serial" and not series.has_time_order:
            self.flags |= Problem.WANDERS.where(~self.is_void)
        if blocks is not None:
            self._check_memory(blocks)

    def name_of(self, row: int) -> str:
        return self._series.name_of(self.which.start + row)

    def correct(self, row: int, influence: Callable[[Ints], Floats] | None) -> serial.Correction:
        """What dependence does to the error of an estimate with this influence, if it has one."""
        found = serial.measure(self._in_order(row), self.sample, row, influence)
        if influence is not None and not found.trusted:
            self.flags[row] |= Flag(Problem.WANDERS)
        return found

    def is_sorted(self, row: int) -> bool:
        x = self._in_order(row)
        x = x[~np.isnan(x)]
        return bool(np.all(x[1:] >= x[:-1]) or np.all(x[1:] <= x[:-1]))

    def _in_order(self, row: int) -> Floats:
        return self._series.one(self.which.start + row)

    def _check_memory(self, blocks: Floats) -> None:
        """Flag a moving level, strong memory, or spells. Sorted input has no time order."""
        quartiles = self.sample.quartiles + self.sample.spread.origin[:, None]
        has_memory = kernel().memories(blocks, quartiles) & self.sample.is_checkable
        for row in has_memory.nonzero()[0].tolist():
            if not self.is_sorted(row):
                self.flags[row] |= Flag(Problem.MEMORY)
        if self._series.length < spells.FEWEST_VALUES:
            return
        has_spells = spells.have_spells(blocks, quartiles) & self.sample.is_checkable
        for row in (has_spells & ~has_memory).nonzero()[0].tolist():
            if not self.is_sorted(row):
                self.spell_flags[row] = Flag(Problem.MEMORY)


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


def blocks_in_order(rows: Floats) -> Floats:
    """Evenly spaced blocks of each series, to be taken before it is sorted."""
    size = min(int(rows.shape[1] ** 0.5), _LONGEST_BLOCK)
    n_blocks = rows.shape[1] // size
    blocks = rows[:, : n_blocks * size].reshape(len(rows), n_blocks, size)
    return blocks[:, :: math.ceil(n_blocks / _MOST_BLOCKS)].copy()
