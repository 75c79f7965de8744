"""Find the scale below which a sample is not smooth, smooth it there, and say if it is too coarse.

The scale is the tick of a lattice. Ties show it directly. Where the values are still rough with
their ties spread, the period of their density shows it, and they are first rounded to that.
Smooth rows are left as they are.
"""

from typing import NamedTuple

import numpy as np

from skq._kernel import lumps
from skq._kernel.backend import kernel
from skq._kernel.constants import LUMPY, UNDEFINED, Mark, Plan
from skq._kernel.rows import SortedRows
from skq._typing import Bools, Floats, Marks
from skq._warnings import RELIABLE_VALUES, Flag, Flags, Problem


class Spread(NamedTuple):
    rows: SortedRows  # measured from `origin`
    origin: Floats
    changed: Bools


class Sample:
    """Sorted rows, as every method sees them. What not all of them need is computed on request."""

    def __init__(self, rows: SortedRows) -> None:
        self.raw, self.counts = rows, rows.counts
        self.rounded = rows  # with each lump gathered into a run of ties
        self.marks = _survey(rows)
        self._lumpy = needs_mending(self.marks)
        if np.count_nonzero(self._lumpy):
            self._mend()
        self.defined = (self.marks & int(UNDEFINED)) == 0
        self._spread: Spread | None = None
        self._quartiles: Floats | None = None
        self._halves: dict[int, Floats] = {}

    def _mend(self) -> None:
        rows, marks = self.raw.take(self._lumpy), self.marks[self._lumpy]
        spread = _spread(rows, marks)
        tick, mark = lumps.find_lattice(spread.rows)
        if (found := np.isfinite(tick)).any():
            snapped = lumps.snap(spread.rows.take(found), tick[found], mark[found])
            values = self.raw.values.copy()
            values[np.flatnonzero(self._lumpy)[found]] = snapped + spread.origin[found, None]
            self.rounded = self.raw._replace(values=values)
            rows = self.rounded.take(self._lumpy)
            marks = _survey(rows)
            spread = _spread(rows, marks)
        towers = (marks & Mark.TOWER > 0) | lumps.has_tower(spread.rows)
        self.marks[self._lumpy] = marks | Mark.COARSE * towers | Mark.MENDED * found

    @property
    def problems(self) -> Flags:
        return problems_of(self.marks, self.counts)

    @property
    def spread(self) -> Spread:
        if self._spread is None:
            rows, origin, tied = _spread(self.rounded, self.marks)
            self._spread = Spread(rows, origin, tied | self._lumpy)
        return self._spread

    @property
    def quartiles(self) -> Floats:
        """The three of each smoothed row, measured from its origin."""
        if self._quartiles is None:
            self._quartiles = self.spread.rows.quartiles()
        return self._quartiles

    def half(self, side: int) -> Floats:
        """The left or right medcouple of the smoothed rows."""
        if side not in self._halves:
            self._halves[side] = self.spread.rows.medcouple(side)
        return self._halves[side]

    def plain_medcouple(self, side: int) -> Floats:
        """Of the rows as they came. For the smooth ones, `half` may have found it already."""
        if side not in self._halves:
            return self.raw.medcouple(side)
        changed = self.spread.changed
        return np.where(changed, self.raw.only(changed).medcouple(side), self._halves[side])

    def quantile_fits(self, plan: Plan) -> np.ndarray:
        return kernel().quantile_fits(self.rounded.values, self.counts, self.marks, plan)


def needs_mending(marks: Marks) -> Bools:
    return _NEEDS_MENDING[marks]


def problems_of(marks: Marks, counts: np.ndarray) -> Flags:
    return np.where(counts < RELIABLE_VALUES, _PROBLEMS_IF_SHORT[marks], _PROBLEMS[marks])


def _survey(rows: SortedRows) -> Marks:
    return kernel().surveys(rows.values, rows.counts)


def _spread(rows: SortedRows, marks: Marks) -> Spread:
    values, origin, tied = kernel().spread_ties(rows.values, rows.counts, marks)
    return Spread(SortedRows(values, rows.counts, rows.overlapping), origin, tied)


# Looked up by marks, because each NumPy call counts in a call on one short series.
_ALL_MARKS = np.arange(2 * max(Mark))
_NEEDS_MENDING = (_ALL_MARKS & LUMPY > 0) & (_ALL_MARKS & Mark.COARSE == 0)
_PROBLEMS = (
    Problem.TOO_FEW.where(_ALL_MARKS & Mark.TOO_FEW > 0)
    | Problem.CONSTANT.where(_ALL_MARKS & Mark.CONSTANT > 0)
    | Problem.NO_SPREAD.where(_ALL_MARKS & Mark.UNBOUNDED > 0)
    | Problem.COARSE.where(_ALL_MARKS & Mark.COARSE > 0)
).astype(Flag)
_PROBLEMS_IF_SHORT = _PROBLEMS | Problem.SHORT.where(_ALL_MARKS & UNDEFINED == 0)
