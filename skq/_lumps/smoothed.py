"""Find the scale below which a sample is not smooth, smooth it there, and say if it is too coarse.

The scale is the tick of a lattice. Ties show it directly. Where the values are still rough with
their ties spread, the period of their density shows it, and they are first rounded to that.
Smooth rows are left as they are.
"""

from typing import NamedTuple

import numpy as np

from skq._floating import quietly
from skq._kernel.backend import kernel
from skq._kernel.lump_rules import COARSE_SHARE, UNDEFINED, Mark, sloped
from skq._kernel.rows import SortedRows
from skq._lumps import period
from skq._typing import Bools, Floats, Ints, Marks
from skq._warnings import RELIABLE_VALUES, Flag, Flags, Problem

# Of the usual distance from a run. Ticks that are too coarse leave a gap of a half or more beside
# it, and filled-in zeros leave next to none.
_LEAST_GAP = 0.25
_LEAST_BLUR = 1e-4  # of a tick: less is the rounding of a file or of float32


class SpreadTies(NamedTuple):
    rows: SortedRows  # measured from `origin`
    origin: Floats
    changed: Bools


class Smoothed:
    """Sorted rows as they came, rounded to their lattice, and with their ties spread."""

    def __init__(self, rows: SortedRows) -> None:
        self.raw = rows
        self.rounded = rows
        self.counts = rows.counts
        self.marks = _survey(rows)
        self._lumpy = needs_snapping(self.marks)
        if np.count_nonzero(self._lumpy):
            self._snap()
        self.defined = (self.marks & int(UNDEFINED)) == 0
        self._spread: SpreadTies | None = None

    def _snap(self) -> None:
        """Round each lumpy row to the lattice that its density shows, if it shows one."""
        lumpy = np.flatnonzero(self._lumpy)
        spread = _spread(self.raw.take(self._lumpy), self.marks[lumpy])
        tick, point = period.find_lattice(spread.rows)
        if not (found := np.isfinite(tick)).any():
            return
        raw = self.raw.values[lumpy[found]] - spread.origin[found, None]
        rows_to_snap = period.with_full_runs(
            spread.rows.take(found), raw, tick[found], point[found]
        )
        snapped = period.snap(rows_to_snap, tick[found], point[found])
        snapped += spread.origin[found, None]
        mended = SortedRows(snapped, self.counts[lumpy[found]])
        is_lattice = ~period.has_hole(mended, tick[found])
        mended = mended.take(is_lattice)
        rows = lumpy[found][is_lattice]
        if rows.size:
            self.rounded = self.raw._replace(values=self.raw.values.copy())
            self.rounded.values[rows] = mended.values
            self.marks[rows] = _survey(mended) | int(Mark.SNAPPED)

    @property
    def problems(self) -> Flags:
        return problems_of(self.marks, self.counts)

    @property
    def spread(self) -> SpreadTies:
        if self._spread is None:
            rows, origin, tied = _spread(self.rounded, self.marks)
            self._spread = SpreadTies(rows=rows, origin=origin, changed=tied | self._lumpy)
        return self._spread

    def run_bounds(self, row: int) -> Ints:
        """The rank at which each run of ties starts, and then the count. A lone value is a run."""
        return kernel().run_bounds(self.rounded.values[row:], self.counts[row:], self.marks[row:])

    @quietly
    def lattice(self, row: int) -> tuple[float, float]:
        """The row's tick, and one of its points; 0 if ties are too few to matter."""
        bounds = self.run_bounds(row)
        x = self.rounded.row(row)
        sizes = np.diff(bounds)
        gaps = np.diff(x[bounds[:-1]])
        tied = sizes > 1
        if 2 * sizes[tied].sum() < x.size:
            return 0.0, 0.0
        widths = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        return np.median(np.repeat(widths[tied], sizes[tied])), x[bounds[sizes.argmax()]]

    @quietly
    def blurred_tick(self, row: int) -> float:
        """The tick, if a run at the median lies between blurred ones, as in log returns; else 0."""
        if not self.marks[row] & (Mark.ROUGH | Mark.SPIKED | Mark.SNAPPED):
            return 0.0
        x = self.raw.row(row)
        median = x[x.size // 2]
        first, stop = x.searchsorted(median), x.searchsorted(median, "right")
        if stop - first < period.FULL_RUN * x.size:
            return 0.0
        return min(_first_lump(x[stop:] - median), _first_lump(median - x[:first][::-1]))

    def main_spike(self, row: int) -> slice | None:
        """The ranks of one value that fills a quartile, and is no mere cell of a coarse lattice."""
        if not self.marks[row] & Mark.COARSE:
            return None
        bounds = self.run_bounds(row)
        first, stop = bounds[np.diff(bounds).argmax() :][:2]
        least = COARSE_SHARE if self.marks[row] & Mark.SPIKED else 2 * COARSE_SHARE
        return slice(first, stop) if stop - first > least * bounds[-1] else None

    @quietly
    def tapered(self, row: int) -> Floats:
        """The smoothed values for a density fit, which is sensitive to where they end.

        A bounded density ends somewhere inside the outermost cell. So there it falls along a line,
        the one that also accounts for the size of the next run.
        """
        values = self.spread.rows.row(row)
        if not self.spread.changed[row] or (bounds := self.run_bounds(row)).size <= 4:
            return values
        values = values.copy()
        x = self.rounded.row(row)
        origin = self.spread.origin[row]
        for way in (1, -1):  # the left end, and then the right end read backwards
            size, inner = np.abs(np.diff(bounds[::way][:3]))
            end, next_run = x[::way][[0, size]]
            cell = next_run - end
            if 1 < size < inner and np.isfinite(cell):
                # A line from 0 holds share^2 / 2 in the last cell, and share + 1/2 in the next.
                ratio = size / inner
                share = min(ratio + np.sqrt(ratio**2 + ratio), 1)  # of the cell, that it fills
                v = sloped((np.arange(size) + 0.5) / size - 0.5, min(1 / ratio - 1, 2))
                values[::way][:size] = end - origin + cell * (share * (v - 0.5) + 0.5)
        return values


def needs_snapping(marks: Marks) -> Bools:
    return _NEEDS_SNAPPING[marks]


def is_irregular(marks: Marks) -> Bools:
    """Whether each row had lumps of a kind whose smoothing can leave a ripple."""
    return marks & int(Mark.SNAPPED | Mark.UNEVEN) > 0


def is_rough(marks: Marks) -> Bools:
    """Whether the density of each row is still not smooth, with its lumps smoothed."""
    return marks & int(Mark.ROUGH) > 0


def problems_of(marks: Marks, counts: Ints, reads_peak: bool = False) -> Flags:
    """What the marks of each row mean. ``reads_peak`` is for a method that needs the peak too."""
    flags = np.where(counts < RELIABLE_VALUES, _PROBLEMS_IF_SHORT[marks], _PROBLEMS[marks])
    if reads_peak:
        flags |= Problem.COARSE.where(marks & int(Mark.PEAKED) > 0)
    return flags


def _first_lump(distances: Floats) -> float:
    """The middle of the close but untied values with which these begin after a gap; else 0."""
    if not distances.size or not distances[0] > _LEAST_GAP * distances[distances.size // 2]:
        return 0.0
    lump = distances[: distances.searchsorted(1.5 * distances[0])]  # halfway to the second tick
    return float(lump[lump.size // 2]) if lump[-1] > (1 + _LEAST_BLUR) * lump[0] else 0.0


def _survey(rows: SortedRows) -> Marks:
    return kernel().surveys(rows.values, rows.counts)


def _spread(rows: SortedRows, marks: Marks) -> SpreadTies:
    values, origin, tied = kernel().spread_ties(rows.values, rows.counts, marks)
    return SpreadTies(rows=rows._replace(values=values), origin=origin, changed=tied)


# Looked up by marks, because each NumPy call counts in a call on one short series.
_ALL_MARKS = np.arange(2 * max(Mark))
_NEEDS_SNAPPING = (_ALL_MARKS & (Mark.SPIKED | Mark.ROUGH) > 0) & (_ALL_MARKS & Mark.COARSE == 0)
_PROBLEMS = (
    Problem.TOO_FEW.where(_ALL_MARKS & Mark.TOO_FEW > 0)
    | Problem.CONSTANT.where(_ALL_MARKS & Mark.CONSTANT > 0)
    | Problem.NO_SPREAD.where(_ALL_MARKS & Mark.UNBOUNDED > 0)
    | Problem.COARSE.where(_ALL_MARKS & (Mark.COARSE | Mark.SPIKED) > 0)
).astype(Flag)
_PROBLEMS_IF_SHORT = _PROBLEMS | Problem.SHORT.where(_ALL_MARKS & UNDEFINED == 0)
