"""A batch of sorted series: what every statistic here is computed from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skq._kernel.backend import kernel
from skq._typing import Bools, Floats, Ints

LEFT, WHOLE, RIGHT = -1, 0, 1


@dataclass(frozen=True)
class SortedRows:
    values: Floats  # each row ascends, with NaN last
    counts: Ints  # how many values of each row are not NaN
    overlapping: bool = False  # each row is much like the one before
    least_gap: float = 0.0  # no two values of a row are closer than this

    @classmethod
    def sort_in_place(cls, values: Floats) -> Self:
        values.sort()
        return cls(values, _count(values))

    @classmethod
    def of_windows(cls, series: Floats, window: int) -> Self:
        values = kernel().sorted_windows(series, window)
        with np.errstate(over="ignore"):
            least_gap = np.fmin.reduce(np.diff(np.sort(series)), initial=np.inf)
        return cls(values, _count(values), True, least_gap)

    def take(self, chosen: Bools) -> Self:
        if chosen.all():
            return self
        return replace(self, values=self.values[chosen], counts=self.counts[chosen])

    def only(self, chosen: Bools) -> Self:
        """Without a copy: the other rows count as empty, so that `medcouple` skips them."""
        return replace(self, counts=self.counts * chosen)

    def medcouple(self, side: int) -> Floats:
        return kernel().medcouples(self.values, self.counts, side, self.overlapping)

    def at(self, positions: Ints) -> Floats:
        """One value from each row."""
        return self.values[np.arange(len(positions)), positions]

    def quantile(self, probability: float) -> Floats:
        """As ``np.nanquantile``, but free of overflow."""
        position = probability * np.maximum(self.counts - 1, 0)
        below = position.astype(np.intp)
        fraction = position - below
        low, high = self.at(below), self.at(below + (fraction > 0))
        with np.errstate(invalid="ignore"):
            return np.where(low == high, low, (1 - fraction) * low + fraction * high)


def _count(values: Floats) -> Ints:
    counts = np.full(len(values), values.shape[1], dtype=np.intp)
    gappy = np.isnan(values[:, -1])
    if gappy.any():
        counts[gappy] -= np.isnan(values)[gappy].sum(axis=1)
    return counts
