"""Windows that slide along a series, fitted without being written out."""

from collections.abc import Iterator

import numpy as np

from skq._input.series import CHUNK_VALUES
from skq._kernel.backend import kernel
from skq._kernel.constants import UNDEFINED, Plan
from skq._kernel.rows import SortedRows
from skq._kernel.smoothing import Sample, needs_mending, problems_of
from skq._typing import Floats, Ints

_SLIDES_PER_SORT = 32  # each piece sorts its first window afresh; this many pay for that
_MOST_VALUES = 2**22  # in a piece of very long windows


def pieces(starts: Ints, stops: Ints) -> Iterator[slice]:
    """Groups of windows that are few enough to write out."""
    width = max(int(np.max(stops - starts, initial=1)), 1)
    step = max(CHUNK_VALUES // width, min(_SLIDES_PER_SORT, _MOST_VALUES // width), 1)
    return (slice(first, first + step) for first in range(0, starts.size, step))


class SlidingSample:
    """Stands in for the `Sample` of ``series[start:stop]``, for the quantile fit alone.

    The kernel surveys each window as it fits it, so the attributes come with the first fit.
    """

    def __init__(self, series: Floats, starts: Ints, stops: Ints) -> None:
        self._series, self._starts, self._stops = series, starts, stops
        self._fits: dict[int, np.ndarray] = {}

    def quantile_fits(self, plan: Plan) -> np.ndarray:
        if plan.n_parts not in self._fits:  # the plans of one call differ in nothing else
            self._fits[plan.n_parts] = self._fit(plan)
        return self._fits[plan.n_parts]

    def _fit(self, plan: Plan) -> np.ndarray:
        series, starts, stops = self._series, self._starts, self._stops
        fits, self.counts, marks = kernel().sliding_quantile_fits(series, starts, stops, plan)
        lumpy = np.flatnonzero(needs_mending(marks))
        for piece in pieces(starts[lumpy], stops[lumpy]):
            chosen = lumpy[piece]
            sample = Sample(SortedRows.of_windows(series, starts[chosen], stops[chosen]))
            fits[chosen], marks[chosen] = sample.quantile_fits(plan), sample.marks
        self.marks, self.problems = marks, problems_of(marks, self.counts)
        self.defined = (marks & int(UNDEFINED)) == 0
        return fits
