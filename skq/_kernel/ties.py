"""Undo rounding: spread each run of tied values over the cell that it was rounded from.

The cell is centred on the run and as wide as the gap to its nearer neighbour. The spread is even,
except in a long series, where it leans towards the fuller neighbour.
"""

from dataclasses import dataclass

import numpy as np

from skq._kernel.backend import kernel
from skq._kernel.rows import SortedRows
from skq._kernel.runs import Runs, find_runs
from skq._typing import Bools, Floats, Ints

_COARSE_SHARE = 0.25  # one run with more of the values than this hides the shape
_SPIKE_SHARE = 0.03  # and so does a smaller one that towers over its neighbours


@dataclass(frozen=True)
class Spread:
    """Rows with their ties spread. They are measured from ``origin``."""

    rows: SortedRows
    origin: Floats
    coarse: Bools
    tied: Bools
    runs: Runs | None  # None if no row has a tie: `rows` is then the input itself

    def runs_of(self, row: int) -> Runs | None:
        """The runs of one row, as if it stood alone."""
        if (runs := self.runs) is None:
            return None
        own = slice(*np.searchsorted(runs.row, [row, row + 1]))
        first = runs.first[own] - row * self.rows.values.shape[1]
        cells = runs.centre[own], runs.extent[own], runs.width[own]
        return Runs(runs.row[own] - row, first, runs.size[own], *cells)

    def tapered(self, row: int) -> Floats:
        """The values of one row for a density fit, which is sensitive to where they end.

        A bounded density ends somewhere inside the outermost cell. So there it falls along a line,
        the one that also accounts for the size of the next run.
        """
        values, runs = self.rows.values[row, : self.rows.counts[row]].copy(), self.runs_of(row)
        if runs is None or runs.size.size < 4:
            return values
        ends, inward = np.array([0, runs.size.size - 1]), np.array([1, -1])
        first, size = runs.first[ends], runs.size[ends]
        ratio = size / runs.neighbours(ends)[[1, 0], [0, 1]]
        chosen = np.array([first[0] == 0, first[1] + size[1] == values.size]) & (ratio < 1)
        width = runs.width[ends] * np.minimum(ratio + np.sqrt(ratio**2 + ratio), 1)
        centre = runs.centre[ends] - self.origin[row] + inward * (runs.width[ends] - width) / 2
        lean = inward * np.minimum(1 / ratio - 1, 2)
        kernel().fill_runs(values, *(each[chosen] for each in (first, size, centre, width, lean)))
        return values


@np.errstate(invalid="ignore", over="ignore")
def spread_ties(rows: SortedRows) -> Spread:
    n = rows.counts
    breadth = rows.at(3 * n // 4) - rows.at(n // 4)
    breadth[~np.isfinite(breadth)] = 0
    if (runs := find_runs(rows, breadth)) is None:
        return Spread(rows, np.zeros(n.size), np.zeros(n.size, bool), np.zeros(n.size, bool), None)
    largest = np.zeros(n.size, dtype=np.intp)
    np.maximum.at(largest, runs.row, runs.size)
    share = largest / np.maximum(n, 1)

    # Far from zero, a cell may hold too few doubles to spread a run over.
    median = rows.at(n // 2)
    far = np.isfinite(median) & (np.abs(median) > 1e3 * breadth) & (breadth > 0) & (largest > 0)
    origin = np.where(far, median, 0)
    values = rows.values - origin[:, None]

    # An even spread biases the tail weight by about 0.6 share^2, a leaning one by about
    # 3 share^4. What matters is how that compares with the standard error, about 1.2 / sqrt(n).
    lean = _lean(runs, share**2 * np.sqrt(n) > 1)
    coarse = (share > _COARSE_SHARE) | (share**4 * np.sqrt(n) > 1)
    coarse[_rows_with_spike(runs, n)] = True

    centre = runs.centre - origin[runs.row]
    kernel().fill_runs(values.ravel(), runs.first, runs.size, centre, runs.width, lean)
    # Rounding can swap two values where narrow cells meet, and the kernel relies on the order.
    for row in np.flatnonzero((values[:, 1:] < values[:, :-1]).any(axis=1)):
        values[row].sort()
    return Spread(SortedRows(values, n, rows.overlapping), origin, coarse, largest > 0, runs)


def _lean(runs: Runs, wanted: Bools) -> Floats:
    """By what share the density rises across each cell, in the rows where that is wanted."""
    lean, chosen = np.zeros(runs.size.size), np.flatnonzero(wanted[runs.row])
    below, above = runs.neighbours(chosen)
    slope = (above - below) / (2 * runs.size[chosen])
    lean[chosen] = np.where((below > 1) & (above > 1), slope.clip(-1.5, 1.5), 0)
    return lean


def _rows_with_spike(runs: Runs, counts: Ints) -> Ints:
    chance = 8  # clumps this large turn up by chance in short windows
    large = np.flatnonzero(runs.size > np.maximum(_SPIKE_SHARE * counts, chance)[runs.row])
    return runs.row[large[runs.size[large] > 2 * runs.neighbours(large).sum(axis=0) + chance]]
