"""The twin of ``smoothing.pxi``."""

import numpy as np

from skq._floating import quietly
from skq._kernel.twin.survey import prepare
from skq._typing import Bools, Floats, Ints, Marks


@quietly
def spread_ties(rows: Floats, counts: Ints, marks: Marks) -> tuple[Floats, Floats, Bools]:
    """The rows with ties spread, the origin that each is measured from, and which had ties."""
    result = rows.copy()
    origins = np.zeros(len(rows))
    tied = np.zeros(len(rows), dtype=bool)
    for r in np.flatnonzero(counts):
        cells = prepare(rows[r, : counts[r]], marks[r])
        if np.any(np.diff(cells.x) <= cells.blur):
            result[r, : counts[r]] = np.maximum.accumulate(cells.values())
            origins[r] = cells.origin
            tied[r] = True
    return result, origins, tied


@quietly
def run_bounds(rows: Floats, counts: Ints, marks: Marks) -> Ints:
    """In the first row, the rank at which each run starts, and then the count."""
    cells = prepare(rows[0, : counts[0]], marks[0])
    ranks = np.arange(counts[0], dtype=np.intp)
    return np.append(ranks[(cells.first == ranks) | (cells.size == 1)], counts[0])


@quietly
def join_ties(rows: Floats, counts: Ints, blurs: Floats) -> Bools:
    """Give all values of a blurred tie that of its middle one, in place. Return which rows changed.

    A tie is a chain of values, each within the row's blur of the next, that spans no more itself.
    """
    changed = np.zeros(len(rows), dtype=bool)
    for r in np.flatnonzero(counts):
        x = rows[r, : counts[r]]
        stops = np.append(np.flatnonzero(~(np.diff(x) <= blurs[r])) + 1, x.size)
        firsts = np.append(0, stops[:-1])
        spans = x[stops - 1] - x[firsts]
        is_tie = (spans > 0) & (spans <= blurs[r])
        sizes = stops - firsts
        middles = np.repeat(x[(firsts + stops) // 2], sizes)
        np.copyto(x, middles, where=np.repeat(is_tie, sizes))
        changed[r] = is_tie.any()
    return changed
