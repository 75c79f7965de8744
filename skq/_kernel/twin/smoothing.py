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
