"""Series of any lengths, from a list or a list column, read in chunks as an array is."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from skq._input import frames, series
from skq._input.arrays import as_numbers, is_pandas_na
from skq._input.containers import Container, container_of
from skq._input.options import MAX_LENGTH, check_count
from skq._typing import Floats, Ints

# These have no shape.
_SEQUENCES = (Container.ARROW_COLUMN, Container.ASTROPY_ROW)


def read_ragged(x: Any, channels: tuple[int, ...] | None = None) -> "RaggedSeries | None":
    """Read a list or a column of series, or a frame of such columns; None if x is not one.

    ``channels`` is the shape before time, if lists of series are expected. Nulls alone do not show
    that they stand for lists, nor of what shape.
    """
    expects_lists = channels is not None
    labels = frames.labels_of(x)
    if labels is None:
        entries = _entries(x, expects_lists)
        return None if entries is None else _of_windows(entries, channels or ())
    if frames.is_plainly_numeric(x) and not expects_lists:
        return None
    columns = [_entries(frames.column(x, k), expects_lists) for k in range(len(labels))]
    if all(column is None for column in columns):
        return None
    by_channel = []
    for label, column in zip(labels, columns, strict=True):
        windows = [] if column is None else _windows(column, f"X[{label!r}]", ())
        if not windows or any(window.ndim != 1 for window in windows):
            raise ValueError(
                f"X has list columns, and each is a channel, but column {label!r} does not hold "
                "one flat list to a row. Leave it out, or pass one column alone."
            )
        by_channel.append(windows)
    rows = [each for row in zip(*by_channel, strict=True) for each in row]
    return RaggedSeries(rows, (len(labels),))


def _entries(x: Any, expects_lists: bool) -> Sequence[Any] | None:
    """The entries of a list, a 1-D array or a column, if they are series themselves."""
    if frames.is_column(x):
        x = frames.entries_of(x)
        if isinstance(x, np.ndarray) and x.ndim > 1:  # lists of a fixed size
            return list(x)
    is_flat = isinstance(x, np.ndarray) and x.ndim == 1 and (x.dtype == object or expects_lists)
    if not (is_flat or isinstance(x, list | tuple)):
        return None
    first = next((each for each in x if not _is_null(each)), None)
    if first is None:
        return x if expects_lists and len(x) else None
    return x if _is_series(first) else None


def _is_series(entry: Any) -> bool:
    is_list = isinstance(entry, list | tuple | range) or container_of(entry) in _SEQUENCES
    return is_list or len(getattr(entry, "shape", ())) > 0


def _is_null(entry: Any) -> bool:
    return (
        entry is None
        or is_pandas_na(type(entry))
        or (isinstance(entry, float | np.floating) and entry != entry)
    )


def _windows(entries: Sequence[Any], name: str, channels: tuple[int, ...]) -> list[np.ndarray]:
    """Read each entry as an array. A null or an empty list is a window with no values.

    It has the channels of the other windows, or if there are none, these.
    """
    found = {k: _window(e, f"{name}[{k}]") for k, e in enumerate(entries) if not _is_null(e)}
    found = {k: window for k, window in found.items() if window.shape != (0,)}
    if found:
        channels = next(iter(found.values())).shape[:-1]
    return [found.get(k, np.empty((*channels, 0))) for k in range(len(entries))]


def _window(entry: Any, name: str) -> np.ndarray:
    is_nested = getattr(entry, "dtype", None) == np.dtype(object) and np.ndim(entry) == 1
    return as_numbers(list(entry) if is_nested else entry, name)


def _of_windows(entries: Sequence[Any], channels: tuple[int, ...]) -> "RaggedSeries":
    """Read entries that each are a series, or have one for each channel along their first axis."""
    windows = _windows(entries, "X", channels)
    channels = windows[0].shape[:-1]
    for k, window in enumerate(windows):
        if window.ndim not in (1, 2) or window.shape[:-1] != channels or 0 in channels:
            raise ValueError(
                f"X[{k}] has shape {window.shape}, and X[0] {windows[0].shape}. Each entry must "
                "be (n_timepoints,), or each (n_channels, n_timepoints) with the same "
                "channels. Transpose those that have time first."
            )
    return RaggedSeries([row for window in windows for row in np.atleast_2d(window)], channels)


class RaggedSeries:
    def __init__(self, rows: list[np.ndarray], channels: tuple[int, ...]) -> None:
        """Keep the series, which run by window and then by channel."""
        self._series = rows
        self.channels = channels
        self._lengths = np.array([row.size for row in self._series])
        self.size = self._lengths.size
        self.length = int(self._lengths[0]) if np.ptp(self._lengths) == 0 else None
        check_count(self._lengths.max(), "The length of a series", 0, MAX_LENGTH)

    def chunks(self) -> Iterator[Ints]:
        """Groups of series, longest first. In each, lengths differ at most twofold."""
        order = np.argsort(-self._lengths, kind="stable")
        falling = -self._lengths[order]
        start = 0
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
