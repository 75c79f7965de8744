"""Undo rounding: spread each run of tied values evenly over the cell it was rounded from.

The cell is centred on the run and as wide as the gap to its nearer neighbour. Every rule here
compares gaps with other gaps, so none depends on units or offset. In a long series the spread
leans towards the fuller neighbour; see `_lean`.
"""

from dataclasses import dataclass

import numpy as np

from skq._kernel.rows import SortedRows
from skq._typing import Bools, Floats, Ints

_BLUR = 1e-9  # gaps under this share of the interquartile range are floating-point noise
_LATTICE_BLUR = 1 / 16  # and so are gaps under this share of the tick of an evident lattice
_COARSE_SHARE = 0.25  # one run with more of the values than this hides the shape
_SPIKE_SHARE = 0.03  # and so does a smaller one that towers over its neighbours


@dataclass(frozen=True)
class Runs:
    """Runs of tied values, in the order of the flattened rows."""

    row: Ints
    first: Ints  # position in the flattened rows
    size: Ints
    centre: Floats
    width: Floats  # of the cell; 0 where the run has no finite neighbour

    def offsets(self) -> Ints:
        """For each tied value, its place within its run."""
        return np.arange(self.size.sum()) - np.repeat(np.cumsum(self.size) - self.size, self.size)

    def members(self) -> Ints:
        """For each tied value, its position in the flattened rows."""
        return np.repeat(self.first, self.size) + self.offsets()

    def neighbours(self) -> tuple[Ints, Ints]:
        """The sizes of the runs just below and just above; 1 where there is none."""
        touching = (np.diff(self.first) == self.size[:-1]) & (np.diff(self.row) == 0)
        below, above = np.where(touching, self.size[:-1], 1), np.where(touching, self.size[1:], 1)
        return np.append(1, below), np.append(above, 1)


@dataclass(frozen=True)
class Spread:
    """Rows with their ties spread. They are measured from ``origin``."""

    rows: SortedRows
    origin: Floats
    coarse: Bools
    runs: Runs | None  # None if no row has a tie: `rows` is then the input itself

    def runs_of(self, row: int) -> Runs | None:
        """The runs of one row, as if it stood alone."""
        if (runs := self.runs) is None:
            return None
        own = slice(*np.searchsorted(runs.row, [row, row + 1]))
        first = runs.first[own] - row * self.rows.values.shape[1]
        return Runs(runs.row[own] - row, first, runs.size[own], runs.centre[own], runs.width[own])


@np.errstate(invalid="ignore", over="ignore")
def spread_ties(rows: SortedRows) -> Spread:
    n_rows = len(rows.counts)
    origin, coarse = np.zeros(n_rows), np.zeros(n_rows, dtype=bool)
    breadth = rows.at(3 * rows.counts // 4) - rows.at(rows.counts // 4)
    breadth[~np.isfinite(breadth)] = 0
    runs = _find_runs(rows, _BLUR * breadth)
    if runs is None:
        return Spread(rows, origin, coarse, None)

    # Far from zero, a cell may hold too few doubles to spread a run over.
    median = rows.at(rows.counts // 2)
    far = np.isfinite(median) & (np.abs(median) > 1e3 * breadth) & (breadth > 0)
    far &= np.bincount(runs.row, minlength=n_rows) > 0
    origin[far] = median[far]
    values = rows.values - origin[:, None]

    within = runs.offsets()
    place = (within + 0.5) / np.repeat(runs.size, runs.size) - 0.5  # in the cell, -1/2 to 1/2
    if (lean := _lean(runs, rows.counts)).any():
        lean = np.repeat(lean, runs.size)
        place += lean / 8  # and on to the quantiles of the density 1 + lean * place
        place = 2 * place / (1 + np.sqrt(1 + 2 * lean * place))
    spread = np.repeat(runs.centre - origin[runs.row], runs.size)
    spread += place * np.repeat(runs.width, runs.size)
    values.ravel()[np.repeat(runs.first, runs.size) + within] = spread
    # Rounding can swap two values where narrow cells meet, and the kernel relies on the order.
    swapped = (values[:, 1:] < values[:, :-1]).any(axis=1)
    values[swapped] = np.sort(values[swapped])

    coarse[runs.row[_hides_shape(runs, rows.counts)]] = True
    return Spread(SortedRows(values, rows.counts, rows.overlapping), origin, coarse, runs)


def _find_runs(rows: SortedRows, blur: Floats) -> Runs | None:
    values, length = rows.values.ravel(), rows.values.shape[1]
    gaps = np.empty_like(rows.values)  # from each value to the next; NaN where there is none
    np.subtract(values[1:], values[:-1], out=gaps.ravel()[:-1])
    gaps[:, -1] = np.nan
    tied = gaps <= blur[:, None]
    if not tied.any():
        return None
    often = 8 * np.count_nonzero(tied, axis=1) > rows.counts
    if often.any():
        tied[often] |= _blurred_on_lattice(gaps[often], rows.counts[often])

    changes = np.flatnonzero(np.diff(tied.ravel(), prepend=False))
    first, last = changes[::2], changes[1::2]
    width = np.fmin(gaps.ravel()[first - 1], gaps.ravel()[last])
    width[~np.isfinite(width)] = 0
    centre = values[first] + (values[last] - values[first]) / 2
    return Runs(first // length, first, last - first + 1, centre, width)


def _blurred_on_lattice(gaps: Floats, counts: Ints) -> Bools:
    """Ties under heavier blur, as in differences of float32 prices.

    It is evident when the middle three quarters of a row have only two kinds of gap: a few of
    about one tick, and others so small that all together they are little beside those.
    """
    position = np.arange(gaps.shape[1])
    outer = counts[:, None] // 8
    middle = np.where((position >= outer) & (position < counts[:, None] - 1 - outer), gaps, 0)
    widest = middle.max(axis=1)
    blur = _LATTICE_BLUR * widest
    wide = middle > blur[:, None]
    n_wide = np.count_nonzero(wide, axis=1)
    tick = np.min(middle, axis=1, where=wide, initial=np.inf)
    noise = np.sum(middle, axis=1, where=~wide)
    evident = (n_wide >= 2) & (tick > widest / 4) & (noise < n_wide * tick / 8)
    return gaps <= np.where(evident, blur, 0)[:, None]


def _lean(runs: Runs, counts: Ints) -> Floats:
    """By what share the density rises across each cell; 0 where an even spread is good enough.

    An even spread biases the tail weight by about 0.6 times the square of the largest run's
    share. In a long series that would outgrow the standard error, about 1.2 / sqrt(n).
    """
    n = counts[runs.row]
    matters = np.zeros(counts.size, dtype=bool)
    matters[runs.row[(runs.size / n) ** 2 * np.sqrt(n) > 1]] = True
    below, above = runs.neighbours()
    known = matters[runs.row] & (below > 1) & (above > 1)
    return np.where(known, (above - below) / (2 * runs.size), 0).clip(-1.5, 1.5)


def _hides_shape(runs: Runs, counts: Ints) -> Bools:
    n = counts[runs.row]
    share = runs.size / n
    # The 8 keeps chance clumps in short windows from counting.
    spike = (share > _SPIKE_SHARE) & (runs.size > 2 * np.add(*runs.neighbours()) + 8)
    # The bias that leaning leaves, about 3 share^4, can still outgrow a very small error.
    return (share > _COARSE_SHARE) | spike | (share**4 * np.sqrt(n) > 1)
