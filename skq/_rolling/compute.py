"""Fill the output of a rolling transform, piece by piece."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from skq._input.keys import Keys, name_of_id, name_of_row
from skq._input.series import chunks
from skq._input.spans import Window
from skq._kernel.rows import are_close
from skq._kernel.windows import count_values, pieces
from skq._rolling.panel import Panel
from skq._rolling.schedule import Schedule, WindowBatch
from skq._typing import Floats, Ints
from skq._warnings import FEWEST_VALUES, Flag, Flags, list_names
from skq._window_features.features import Features
from skq._window_features.memory import MemoryCheck, separate_windows
from skq._window_features.tally import Tally
from skq._window_features.views import View, each_view


class Task(NamedTuple):
    columns: slice
    window: int
    block: WindowBatch
    piece: slice  # of the block's windows


class Output:
    """The table of features, by row of X, column, view of a window, and feature."""

    def __init__(
        self,
        panel: Panel,
        n_rows: int,
        schedule: Schedule,
        features: Features,
        views: list[list[View]],
    ) -> None:
        """Start a table of NaN. ``views`` has a list of views for each window."""
        self._panel = panel
        self._schedule = schedule
        self._features = features
        shape = n_rows, panel.table.shape[1], len(schedule.windows)
        self._views = views
        self._first_view = np.cumsum([0, *map(len, views)])
        self.table = np.full((*shape[:2], self._first_view[-1], len(features.names)), np.nan)
        self._tally = Tally(shape)
        self._memory = MemoryCheck()
        self._computed: list[int] = []  # numbers of windows; a list, which threads can share
        self._filled = np.zeros(shape[1:], dtype=bool)  # some window had enough values
        self._n_served = np.zeros(shape[2], dtype=np.intp)  # rows whose window is long enough

    def tasks(self) -> Iterator[Task]:
        for index, window in enumerate(self._schedule.windows):
            for block in self._schedule.blocks(self._panel, window):
                self._n_served[index] += block.rows.size
                yield from self._split(index, block, self._features.slide)

    def fill(self, task: Task) -> None:
        columns, window, block, piece = task
        series, starts, stops = self._windows(task)
        enough = count_values(series, starts, stops) >= self._schedule.windows[window].fewest
        if not enough.any():
            return
        own = slice(*block.sources.searchsorted([piece.start, piece.stop]))
        rows = block.rows[own]
        sources = block.sources[own] - piece.start
        column: int | Ints = columns.start
        if (n_columns := columns.stop - columns.start) > 1:
            column = np.arange(columns.start, columns.stop).repeat(rows.size)
            sources = (
                sources + np.arange(0, starts.size, starts.size // n_columns)[:, None]
            ).ravel()
            rows = np.tile(rows, n_columns)
        if not enough.all():
            starts = starts[enough]
            stops = stops[enough]
            served = enough[sources]
            column = np.broadcast_to(column, rows.shape)[served]
            rows = rows[served]
            sources = (np.cumsum(enough) - 1)[sources[served]]
        if "q_stderr" in self._features.names:
            for view, rows_of_view in each_view(
                separate_windows(series, starts, stops), self._views[window]
            ):
                self._memory.note(rows_of_view, (window, view))
        flags = np.zeros(starts.size, dtype=Flag)
        for index, view in enumerate(self._views[window], self._first_view[window]):
            table, problems = self._features.of_windows(series, starts, stops, view)
            self.table[rows, column, index] = table[sources]
            flags |= self._tally.note(view, problems)
        self._tally.flags[rows, column, window] = flags[sources]
        self._computed.append(sources.size)
        self._filled[column, window] = True

    def describe(
        self,
        name_of: Callable[[int, int], str],
        keys: Keys,
        resumable: bool,
        has_past: bool,
    ) -> list[str]:
        """The lines of the warning. ``name_of`` takes a window and a column."""

        def cell_name(cell: int) -> str:
            row, column, window = map(int, np.unravel_index(cell, self._tally.flags.shape))
            return f"{name_of(window, column)} at {name_of_row(keys, row)}"

        def names_of(affected: Flags) -> str:
            if keys.codes is None or np.count_nonzero(affected) == 1:
                return list_names(affected, cell_name)
            rows, columns, windows = np.unravel_index(
                np.flatnonzero(affected), self._tally.flags.shape
            )
            is_named = np.zeros(self._filled.shape, dtype=bool)
            is_named[columns, windows] = True
            n_windows = len(self._schedule.windows)
            names = list_names(is_named, lambda k: name_of(k % n_windows, k // n_windows))
            counts = _counts_by_id(keys, np.unique(rows))
            return f"{names}, in {counts}, first at {name_of_row(keys, int(rows[0]))}"

        lines = self._tally.describe(names_of, sum(self._computed), self._features.wording)
        lines += self._memory.lines()
        n_rows = len(self.table)
        resume = ", or set history=True to go on from the rows seen in fit" if resumable else ""
        for index, window in enumerate(self._schedule.windows if n_rows else ()):
            n_served = self._n_served[index]
            n_unknown = n_rows - self._count_known(window)
            if n_unknown:
                lines.append(
                    f"{n_unknown:,} of {n_rows:,} rows are NaN, because window {window.name} "
                    "reaches back to rows that the history no longer holds. Ask for later rows, or "
                    "pass each series from its first row on, with none left out."
                )
            if (unfilled := ~self._filled[:, index]).any() and n_unknown < n_rows:
                names = list_names(unfilled, partial(name_of, index))
                lines.append(f"{names}: {self._why_unfilled(index, unfilled, resume)}")
            elif has_past and resumable and 2 * n_served < n_rows:
                lines.append(
                    f"{n_rows - n_served} of {n_rows} rows are NaN, because window {window.name} "
                    f"starts empty in each call. Pass more rows{resume}."
                )
        return lines

    def _split(self, window: int, block: WindowBatch, slide: bool) -> Iterator[Task]:
        starts = block.starts
        stops = block.stops
        whole = slide and are_close(starts, stops)
        for piece in [slice(0, starts.size)] if whole else pieces(starts, stops):
            size = max(np.sum(stops[piece] - starts[piece]), stops[piece][-1] - starts[piece][0])
            for columns in chunks(self.table.shape[1], int(size)):
                yield Task(columns, window, block, piece)

    def _windows(self, task: Task) -> tuple[Floats, Ints, Ints]:
        """One series of the task's columns, end to end, and its windows."""
        starts = task.block.starts[task.piece]
        stops = task.block.stops[task.piece]
        values = self._panel.values(slice(starts[0], stops[-1]), task.columns)
        shifts = np.arange(0, values.size, len(values))[:, None] - starts[0]
        return values.T.ravel(), (starts + shifts).ravel(), (stops + shifts).ravel()

    def _count_known(self, window: Window) -> int:
        if self._panel.asked is None:
            return len(self.table)
        return int(self._schedule.are_known(self._panel, window, self._panel.asked.places).sum())

    def _why_unfilled(self, index: int, columns: np.ndarray, resume: str) -> str:
        window = self._schedule.windows[index]
        most = self._most_values(index)[columns]
        outcome = (
            f"(min_periods={window.fewest}, lag={self._schedule.lag}), so all rows are NaN. No "
            f"window has more than {most.max()} values."
        )
        mend = "Pass more values, or change the window"
        if most.min() >= FEWEST_VALUES:
            mend = f"Set min_periods={most.min()} or lower, pass more values, or change the window"
        if self._n_served[index]:
            return f"gaps leave too few values in every window {outcome} {mend}."
        sizes = self._panel.sizes + self._panel.skipped
        which = "the longest series" if sizes.size > 1 else "the series"
        longest = f"{which} ({sizes.max()} rows)"
        if window.is_span and sizes.max() >= window.fewest + self._schedule.lag:
            return f"the span {window.name} holds too few rows {outcome} {mend}."
        return f"{longest} is shorter than the window needs {outcome} {mend}{resume}."

    def _most_values(self, index: int) -> Ints:
        """The most values that each column has in any one window."""
        most = np.zeros(self.table.shape[1], dtype=np.intp)
        for block in self._schedule.blocks(
            self._panel, self._schedule.windows[index]._replace(fewest=1)
        ):
            for task in self._split(index, block, slide=True):
                own = most[task.columns]
                counts = count_values(*self._windows(task)).reshape(own.size, -1)
                np.maximum(own, counts.max(axis=1), out=own)
        return most


def _counts_by_id(keys: Keys, rows: Ints) -> str:
    """How many of these rows each series has, the most first."""
    assert keys.codes is not None
    counts = np.bincount(keys.codes[rows])
    order = np.argsort(-counts, kind="stable")

    def name_of(place: int) -> str:
        count = counts[order[place]]
        return f"{name_of_id(keys.ids[order[place]])} ({count:,} row{'s' * int(count > 1)})"

    return list_names(counts[order], name_of)
