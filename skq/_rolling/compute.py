"""Fill the output of a rolling transform, piece by piece."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from skq._inference.features import Features
from skq._inference.tally import Tally
from skq._inference.views import View
from skq._input.spans import Window
from skq._kernel.windows import count_values, pieces
from skq._rolling.panel import Panel
from skq._rolling.schedule import Block, Schedule
from skq._warnings import Flag, list_names


class Task(NamedTuple):
    column: int
    window: int
    block: Block
    piece: slice  # of the block's windows


class Output:
    """Indexed by row of X, column, and window or view. Stored rows get none."""

    def __init__(
        self,
        panel: Panel,
        n_rows: int,
        schedule: Schedule,
        features: Features,
        views: list[list[View]],
    ) -> None:
        """``views`` holds those of each window."""
        self._panel, self._schedule, self._features = panel, schedule, features
        shape = n_rows, len(panel.columns), len(schedule.windows)
        self._views, self._first_view = views, np.cumsum([0, *map(len, views)])
        self.table = np.full((*shape[:2], self._first_view[-1], len(features.names)), np.nan)
        self._tally = Tally(shape)
        self._computed: list[int] = []  # numbers of rows; a list, which threads can share
        self.filled = np.zeros(shape[1:], dtype=bool)  # some window had enough values
        self.n_served = np.zeros(shape[2], dtype=np.intp)  # rows whose window is long enough

    def tasks(self) -> Iterator[Task]:
        for index, window in enumerate(self._schedule.windows):
            for block in self._schedule.blocks(self._panel, window):
                block = self._for_new_rows(block)
                if not block.places.size:
                    continue
                self.n_served[index] += block.places.size
                whole = [slice(0, block.starts.size)]
                for piece in whole if self._features.slide else pieces(block.starts, block.stops):
                    for column in range(len(self._panel.columns)):
                        yield Task(column, index, block, piece)

    def fill(self, task: Task) -> None:
        column, window, block, piece = task
        starts, stops = block.starts[piece], block.stops[piece]
        series = self._panel.values(column, slice(starts[0], stops[-1]))
        starts, stops = starts - starts[0], stops - starts[0]
        enough = count_values(series, starts, stops) >= self._schedule.windows[window].fewest
        if not enough.any():
            return
        own = slice(*block.sources.searchsorted([piece.start, piece.stop]))
        rows, sources = self._panel.rows(block.places[own]), block.sources[own] - piece.start
        if not enough.all():
            starts, stops, served = starts[enough], stops[enough], enough[sources]
            rows, sources = np.asarray(rows)[served], (np.cumsum(enough) - 1)[sources[served]]
        flags = np.zeros(starts.size, dtype=Flag)
        for index, view in enumerate(self._views[window], self._first_view[window]):
            table, problems = self._features.of_windows(*view.of_windows(series, starts, stops))
            self.table[rows, column, index] = table[sources]
            flags |= self._tally.note(view, problems)
        self._tally.flags[rows, column, window] = flags[sources]
        self._computed.append(sources.size)
        self.filled[column, window] = True

    def describe(
        self, name_of: Callable[[int, int], str], resumable: bool, has_past: bool
    ) -> list[str]:
        """The lines of the warning. ``name_of`` takes a window and a column."""

        def cell_name(cell: int) -> str:
            row, column, window = map(int, np.unravel_index(cell, self._tally.flags.shape))
            return f"{name_of(window, column)} at row {row}"

        lines, n_rows = self._tally.describe(cell_name, sum(self._computed)), len(self.table)
        resume = ", or set history=True to go on from the rows seen in fit" * resumable
        for index, window in enumerate(self._schedule.windows if n_rows else ()):
            n_served = self.n_served[index]
            if (unfilled := ~self.filled[:, index]).any():
                names = list_names(unfilled, partial(name_of, index))
                lines.append(f"{names}: {self._why_unfilled(window, n_served, resume)}")
            elif has_past and resumable and 2 * n_served < n_rows:
                lines.append(
                    f"{n_rows - n_served} of {n_rows} rows are NaN, because window {window.name} "
                    f"starts empty in each call. Pass more rows{resume}."
                )
        return lines

    def _why_unfilled(self, window: Window, n_served: int, resume: str) -> str:
        outcome = f"(min_periods={window.fewest}, lag={self._schedule.lag}), so all rows are NaN."
        if n_served:
            return f"gaps leave too few values in every window {outcome} Lower min_periods."
        sizes = self._panel.sizes
        longest = f"the {'longest ' * (sizes.size > 1)}series ({sizes.max()} rows)"
        return (
            f"{longest} is shorter than the window needs{', or too sparse' * window.is_span} "
            f"{outcome} Pass more rows, or lower window or min_periods{resume}."
        )

    def _for_new_rows(self, block: Block) -> Block:
        if self._panel.bounds[-1] == len(self.table):
            return block
        new = np.asarray(self._panel.rows(block.places)) < len(self.table)
        needed, sources = np.unique(block.sources[new], return_inverse=True)
        return Block(block.starts[needed], block.stops[needed], block.places[new], sources)
