"""A list of series of any lengths, read in chunks as `SeriesAlongAxis` reads an array."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skq._input import series
from skq._input.arrays import as_numbers
from skq._input.options import MAX_LENGTH, check_count
from skq._typing import Floats, Ints


def is_collection(x: Any) -> bool:
    """A list, or a 1-D array or Series of objects, whose entries are series themselves."""
    of_objects = getattr(x, "ndim", None) == 1 and getattr(x, "dtype", None) == np.dtype(object)
    if not (of_objects or isinstance(x, list | tuple)):
        return False
    first = next(iter(x), None)
    return isinstance(first, list | tuple | range) or len(getattr(first, "shape", ())) > 0


class RaggedSeries:
    """Each entry is a series, or has one for each channel along its first axis."""

    def __init__(self, collection: Any) -> None:
        entries = [as_numbers(entry, f"X[{k}]") for k, entry in enumerate(collection)]
        self.channels = entries[0].shape[:-1]
        for k, entry in enumerate(entries):
            if entry.ndim not in (1, 2) or entry.shape[:-1] != self.channels or 0 in self.channels:
                raise ValueError(
                    f"X[{k}] has shape {entry.shape}, and X[0] {entries[0].shape}. Each entry must "
                    "be (n_timepoints,), or each (n_channels, n_timepoints) with the same "
                    "channels. Transpose those that have time first."
                )
        self._series = [row for entry in entries for row in np.atleast_2d(entry)]
        self._lengths = np.array([row.size for row in self._series])
        self.size = self._lengths.size
        self.length = int(self._lengths[0]) if np.ptp(self._lengths) == 0 else None
        check_count(self._lengths.max(), "The length of a series", 1, MAX_LENGTH)

    def chunks(self) -> Iterator[Ints]:
        """Longest first. Within one, lengths differ at most twofold, so padding stays small."""
        order = np.argsort(-self._lengths, kind="stable")
        falling, start = -self._lengths[order], 0
        while start < order.size:
            longest = max(int(-falling[start]), 1)
            stop = start + max(series.CHUNK_VALUES // longest, 1)
            stop = min(stop, int(falling.searchsorted(-(longest // 2), "right")))
            yield order[start:stop]
            start = stop

    def copy(self, chunk: Ints) -> Floats:
        rows = np.full((chunk.size, max(self._lengths[chunk[0]], 1)), np.nan)
        for row, index in zip(rows, chunk, strict=True):
            row[: self._lengths[index]] = self._series[index]
        return rows

    def counts(self) -> Ints:
        return np.array([np.count_nonzero(row == row) for row in self._series])
