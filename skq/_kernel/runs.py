"""Find the runs of tied values in sorted rows, also where floating point has blurred them.

Every rule here compares gaps with other gaps, so none depends on units or offset.
"""

from dataclasses import dataclass

import numpy as np

from skq._kernel.backend import kernel
from skq._kernel.rows import SortedRows
from skq._typing import Floats, Ints

_BLUR = 1e-9  # gaps under this share of the interquartile range are floating-point noise
_LATTICE_BLUR = 1 / 16  # and so are gaps under this share of the tick of an evident lattice


@dataclass(frozen=True)
class Runs:
    """Runs of tied values, in the order of the flattened rows."""

    row: Ints
    first: Ints  # position in the flattened rows
    size: Ints
    centre: Floats
    extent: Floats  # from the first value to the last; 0 for exact ties
    width: Floats  # the gap to the nearer neighbour; 0 where there is no finite one

    def members(self) -> Ints:
        """For each tied value, its position in the flattened rows."""
        earlier = np.cumsum(self.size) - self.size
        return np.repeat(self.first - earlier, self.size) + np.arange(self.size.sum())

    def neighbours(self, chosen: Ints) -> Ints:
        """The sizes of the runs just below and just above the chosen ones; 1 if there is none."""
        lower = np.array([chosen - 1, chosen]) % self.size.size
        upper = (lower + 1) % self.size.size
        touching = self.first[lower] + self.size[lower] == self.first[upper]
        touching &= self.row[lower] == self.row[upper]
        return np.where(touching, self.size[np.array([lower[0], upper[1]])], 1)


def find_runs(rows: SortedRows, breadth: Floats) -> Runs | None:
    """``breadth`` is each row's interquartile range. None if no row has a tie."""
    blur = _BLUR * breadth
    if rows.least_gap > blur.max():
        return None
    runs, farther = _measure(rows, blur)
    # Near q = 3 the whole peak fits within the blur. True noise is small beside the next gap.
    smooth = runs.row[(runs.extent > runs.width) & (runs.width > 0)]
    if smooth.size:
        blur[smooth] = 0
        runs, farther = _measure(rows, blur)
    if not runs.size.size:
        return None
    suspects = _may_be_blurred(runs, farther, rows)
    if suspects.size:
        wider = _lattice_blur(rows.values[suspects], rows.counts[suspects])
        if wider.any():
            blur[suspects] = np.maximum(blur[suspects], wider)
            runs, _ = _measure(rows, blur)
    return runs


def _measure(rows: SortedRows, blur: Floats) -> tuple[Runs, Floats]:
    """The runs, and the gap from each to its farther neighbour."""
    values, length = rows.values.ravel(), rows.values.shape[1]
    first, last = kernel().run_ends(rows.values, blur).reshape(-1, 2).T.copy()
    row, low, high = first // length, values[first], values[last]
    below, above = low - values[first - 1], values.take(last + 1, mode="clip") - high
    below[first == row * length] = above[last + 1 == (row + 1) * length] = np.nan
    width = np.fmin(below, above)
    width[~np.isfinite(width)] = 0
    extent = high - low
    runs = Runs(row, first, last - first + 1, low + extent / 2, extent, width)
    return runs, np.fmax(below, above)


def _may_be_blurred(runs: Runs, farther: Floats, rows: SortedRows) -> Ints:
    """The rows with many ties, where the gaps beside the inner runs are of very different sizes."""
    starts = np.flatnonzero(np.diff(runs.row, prepend=-1))
    row = runs.row[starts]
    often = 8 * np.add.reduceat(runs.size - 1, starts) > rows.counts[row]
    place, outer = runs.first - runs.row * rows.values.shape[1], rows.counts // 8
    inner = (place > outer[runs.row]) & (place + runs.size < (rows.counts - outer)[runs.row])
    widest = np.maximum.reduceat(farther * inner, starts)
    return row[often & ~(widest < 4.5 * np.minimum.reduceat(runs.width, starts))]


def _lattice_blur(values: Floats, counts: Ints) -> Floats:
    """The blur of rows that are evidently on a lattice, as differences of float32 prices are.

    It is evident when the middle three quarters of a row have only two kinds of gap: a few of
    about one tick, and others so small that all together they are little beside those.
    """
    gaps = np.diff(values)
    position, outer = np.arange(gaps.shape[1], dtype=np.int32), counts[:, None] // 8
    gaps[(position < outer) | (position >= counts[:, None] - 1 - outer)] = 0
    widest = gaps.max(axis=1)
    blur = _LATTICE_BLUR * widest
    wide = gaps > blur[:, None]
    n_wide = np.count_nonzero(wide, axis=1)
    tick = np.min(gaps, axis=1, where=wide, initial=np.inf)
    noise = np.sum(gaps, axis=1, where=~wide)
    return np.where((n_wide >= 2) & (tick > widest / 4) & (noise < n_wide * tick / 8), blur, 0)
