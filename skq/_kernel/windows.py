"""Windows that slide along a series, and the pieces in which they are written out."""

from collections.abc import Iterator

import numpy as np

from skq._input.series import CHUNK_VALUES
from skq._typing import Floats, Ints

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
