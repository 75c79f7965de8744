"""Windows that slide along a series, fitted without being written out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skq._input.series import CHUNK_VALUES
from skq._kernel.backend import kernel
from skq._kernel.constants import Plan
from skq._kernel.rows import SortedRows
from skq._kernel.smoothing import Sample, needs_mending
from skq._typing import Floats, Ints, Marks

_SLIDES_PER_SORT = 32  # each piece sorts its first window afresh; this many pay for that
_MOST_VALUES = 2**22  # in a piece of very long windows


def pieces(starts: Ints, stops: Ints) -> Iterator[slice]:
    """Groups of windows that are few enough to write out."""
    width = max(int(np.max(stops - starts, initial=1)), 1)
    step = max(CHUNK_VALUES // width, min(_SLIDES_PER_SORT, _MOST_VALUES // width), 1)
    return (slice(first, first + step) for first in range(0, starts.size, step))


def count_values(series: Floats, starts: Ints, stops: Ints) -> Ints:
    """How many entries of each ``series[start:stop]`` are not NaN."""
    if not (gaps := np.isnan(series)).any():
        return stops - starts
    before = np.append(0, np.cumsum(~gaps))
    return before[stops] - before[starts]


class SlidingFits(NamedTuple):
    """What the `Sample` of each window would give."""

    fits: np.ndarray  # a constants.FIT for each window and part
    counts: Ints
    marks: Marks


def sliding_fits(series: Floats, starts: Ints, stops: Ints, plan: Plan) -> SlidingFits:
    """The quantile fit of each ``series[start:stop]``. Only lumpy windows are written out."""
    found = SlidingFits(*kernel().sliding_quantile_fits(series, starts, stops, plan))
    lumpy = np.flatnonzero(needs_mending(found.marks))
    for piece in pieces(starts[lumpy], stops[lumpy]):
        chosen = lumpy[piece]
        sample = Sample(SortedRows.of_windows(series, starts[chosen], stops[chosen]))
        found.fits[chosen], found.marks[chosen] = sample.quantile_fits(plan), sample.marks
    return found
