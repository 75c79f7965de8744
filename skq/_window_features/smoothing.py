"""The running median and mean that come before the increments of a smoothed view.

Both are centred, skip NaN, and use what there is at the ends. A gap stays a gap, so padding changes
nothing.
"""

import functools

import numpy as np

from skq._floating import quietly
from skq._typing import Floats


def running_median(rows: Floats) -> Floats:
    """Of each value and its two neighbours."""
    padded = np.pad(rows, ((0, 0), (1, 1)), constant_values=np.nan)
    before = padded[:, :-2]
    after = padded[:, 2:]
    medians = np.clip(rows, np.minimum(before, after), np.maximum(before, after))
    # The median of two values is their mean, and that of one is itself.
    at = np.nonzero(np.isnan(medians))
    neighbours = np.fmax(before[at], after[at])
    medians[at] = np.where(np.isnan(neighbours), rows[at], rows[at] / 2 + neighbours / 2)
    return medians


class RunningMeans:
    """Of any width up to the widest. An even one has its extra value before its centre."""

    def __init__(self, rows: Floats, widest: int) -> None:
        self._rows = rows
        self._is_missing = np.isnan(rows)
        self._has_gaps = self._is_missing.any()
        weight = 0.5 ** widest.bit_length()  # exact, and keeps the sums from overflow
        if self._has_gaps:
            self._sums = _RunningSums(np.where(self._is_missing, 0, rows), weight, widest)
            self._counts = _RunningSums(~self._is_missing, weight, widest)
        else:
            self._sums = _RunningSums(rows, weight, widest)
            self._counts = _RunningSums(np.ones((1, rows.shape[1])), weight, widest)

    @quietly
    def over(self, width: int) -> Floats:
        if width < 2:
            return self._rows
        means = self._sums.over(width) / self._counts.over(width)
        if self._has_gaps:
            means[self._is_missing] = np.nan
        return means


class _RunningSums:
    """Each is put together from sums of 1, 2, 4, ... values.

    A cumulative sum would be simpler. But its rounding grows along the row, so it would part equal
    sums, and one huge value would spoil all those after it.
    """

    def __init__(self, rows: np.ndarray, weight: float, widest: int) -> None:
        self._length = rows.shape[1]
        self._margin = widest // 2
        sums = np.zeros((len(rows), self._length + 2 * self._margin))
        np.multiply(rows, weight, out=sums[:, self._margin : self._margin + self._length])
        self._by_size = {1: sums}
        for power in range(1, widest.bit_length()):
            half = 2 ** (power - 1)
            sums = sums[:, :-half] + sums[:, half:]
            self._by_size[2 * half] = sums

    def over(self, width: int) -> Floats:
        parts = []
        start = self._margin - width // 2
        for size, sums in self._by_size.items():
            if width & size:
                parts.append(sums[:, start : start + self._length])
                start += size
        return functools.reduce(np.add, parts)
