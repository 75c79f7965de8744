"""Which values of a series belong to each trailing window."""

from collections.abc import Callable, Iterator

import numpy as np

from skq._input.options import MAX_LENGTH, check_count
from skq._input.series import CHUNK_VALUES
from skq._typing import Bools, Floats, Ints
from skq._warnings import list_names

_SLIDES_PER_SORT = 32  # each chunk sorts its first window afresh; this many pay for that
_MOST_VALUES = 2**22  # in a chunk of very long windows


class Sliding:
    def __init__(self, window: int, min_periods: int | None, lag: int) -> None:
        self.window, self.lag = check_count(window, "window", 1), check_count(lag, "lag", 0)
        self.min_periods = check_count(
            window if min_periods is None else min_periods, "min_periods", 1
        )
        if self.min_periods > self.window:
            raise ValueError(f"min_periods ({min_periods}) must be at most window ({window}).")

    def lengths(self) -> Ints:
        """A fine sample of the numbers of values that a window can have."""
        least, most = min(self.min_periods, MAX_LENGTH), min(self.window, MAX_LENGTH)
        return np.geomspace(least, most, 1000).round().astype(np.intp)

    def chunks(self, n_rows: int) -> Iterator[slice]:
        """The output rows whose windows can hold enough values."""
        width = check_count(min(self.window, n_rows), "window", 1, MAX_LENGTH)
        step = max(CHUNK_VALUES // width, min(_SLIDES_PER_SORT, _MOST_VALUES // width), 1)
        starts = range(self.lag + self.min_periods - 1, n_rows, step)
        return (slice(start, min(start + step, n_rows)) for start in starts)

    def stretch(self, series: np.ndarray, chunk: slice) -> tuple[Floats, int]:
        """The values under the windows of a chunk, with NaN before the start, and their width."""
        stop = chunk.stop - self.lag
        width = min(self.window, stop)
        start = chunk.start - self.lag - width + 1
        values = np.full(stop - start, np.nan)
        values[max(-start, 0) :] = series[max(start, 0) : stop]
        return values, width

    def describe_unfilled(
        self, unfilled: Bools, n_rows: int, name_of: Callable[[int], str]
    ) -> list[str]:
        if not unfilled.any():
            return []
        if n_rows < self.min_periods + self.lag:
            cause = f"the series ({n_rows} rows) is shorter than the window needs"
        else:
            cause = "gaps leave too few values in every window"
        return [
            f"{list_names(unfilled, name_of)}: {cause} (min_periods={self.min_periods}, "
            f"lag={self.lag}), so all rows are NaN. Pass more rows, or lower window or min_periods."
        ]
