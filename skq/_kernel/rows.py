"""A batch of sorted series: what every statistic here is computed from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skq._floating import quietly
from skq._kernel.backend import kernel
from skq._typing import Bools, Floats, Ints

LEFT = -1
WHOLE = 0
RIGHT = 1
_SORTS_PER_SLIDE = 8  # sliding a value into a window costs about as much as sorting this many


def are_close(starts: Ints, stops: Ints) -> bool:
    """Whether windows overlap so much that to slide is faster than to sort each."""
    entering = stops[1:] - np.maximum(stops[:-1], starts[1:])
    return bool(_SORTS_PER_SLIDE * entering.sum() < np.sum(stops[1:] - starts[1:]))


class SortedRows(NamedTuple):
    values: Floats  # each row ascends, with NaN last
    counts: Ints  # how many values of each row are not NaN
    overlapping: bool = False  # each row is much like the one before

    @staticmethod
    def sort_in_place(values: Floats) -> "SortedRows":
        values.sort()
        counts = np.empty(len(values), dtype=np.intp)
        counts.fill(values.shape[1])
        if np.count_nonzero(gappy := np.isnan(values[:, -1])):
            counts[gappy] -= np.isnan(values)[gappy].sum(axis=1)
        return SortedRows(values, counts)

    @staticmethod
    def of_windows(series: Floats, starts: Ints, stops: Ints) -> "SortedRows":
        """The stretches ``series[start:stop]``. Neither ``starts`` nor ``stops`` may fall."""
        if not are_close(starts, stops):
            width = max(int(np.max(stops - starts)), 1)
            if (missing := starts[-1] + width - series.size) > 0:
                series = np.append(series, np.full(missing, np.nan))
            values = sliding_window_view(series, width)[starts]
            if (sizes := stops - starts).min() < width:
                values[np.arange(width) >= sizes[:, None]] = np.nan
            return SortedRows.sort_in_place(values)
        values, counts = kernel().sorted_windows(series, starts, stops)
        return SortedRows(values, counts, overlapping=True)

    def take(self, chosen: Bools) -> "SortedRows":
        if chosen.all():
            return self
        return self._replace(values=self.values[chosen], counts=self.counts[chosen])

    def only(self, chosen: Bools) -> "SortedRows":
        """Keep the chosen rows without a copy: the others count as empty, and are skipped."""
        return self._replace(counts=np.where(chosen, self.counts, 0))

    def row(self, index: int) -> Floats:
        return self.values[index, : self.counts[index]]

    def medcouple(self, side: int) -> Floats:
        return kernel().medcouples(self.values, self.counts, side, self.overlapping)

    def at(self, ranks: Ints) -> Floats:
        """From each row, the values at its own ranks, which have the shape (n_rows, k)."""
        return self.values[np.arange(len(ranks))[:, None], ranks]

    @quietly
    def quartiles(self) -> Floats:
        """The three quartiles of each row, as from ``np.nanquantile``, but free of overflow."""
        position = np.maximum(self.counts - 1, 0)[:, None] * _QUARTERS
        below = position.astype(np.intp)
        fraction = position - below
        low = self.at(below)
        high = self.at(np.ceil(position).astype(np.intp))
        return np.where(low == high, low, (1 - fraction) * low + fraction * high)


_QUARTERS = np.array([0.25, 0.5, 0.75])


@quietly
def quantiles(at: Callable[[Ints], Floats], counts: Ints, shares: Floats) -> Floats:
    """The quantiles of ``np.nanquantile``, to the last bit, of rows that ``at`` reads by rank."""
    position = np.maximum(counts - 1, 0)[:, None] * shares
    below = position.astype(np.intp)
    fraction = position - below
    above = np.ceil(position).astype(np.intp)
    low, high = np.hsplit(at(np.hstack([below, above])), 2)  # one call: each slides a window
    gap = high - low
    found = np.where(fraction < 0.5, low + gap * fraction, high - gap * (1 - fraction))
    return np.where(np.isinf(gap), (1 - fraction) * low + fraction * high, found)
