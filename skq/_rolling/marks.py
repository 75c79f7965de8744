"""How far a series has surely come: no further than the earliest mark of its recent batches."""

from typing import NamedTuple

import numpy as np

from skq._rolling import jumps
from skq._rolling.panel import Panel, first_from, ranges
from skq._rolling.records import Record
from skq._rolling.schedule import Schedule
from skq._typing import Ints
from skq._warnings import RELIABLE_VALUES

# Small batches share a mark, until it stands for this many rows. So old rows outlast 7
# misdated batches in a row, or 42 single rows: time enough to read the warning.
ROWS_OF_A_MARK = 6


class Marks(NamedTuple):
    times: np.ndarray  # by series, oldest first
    rows_of_newest: Ints  # the rows that the newest stands for


def with_batch(old: Record, merged: Panel, added: Ints, schedule: Schedule) -> Marks:
    """The marks of stacked records, after a batch that added the rows at the places ``added``.

    Rows that replace others leave no mark: a correction that is sent again and again would hold
    the series back for ever.
    """
    if not added.size:
        return Marks(old.marks, old.rows_of_newest_mark)
    bounds = added.searchsorted(merged.bounds)
    n_added = np.diff(bounds)
    mark = merged.clock[_ends_of_batch(merged, added, bounds, schedule)]
    is_first = (n_added > 0) & (old.rows_of_newest_mark == 0)
    shifts = (n_added > 0) & (old.rows_of_newest_mark >= ROWS_OF_A_MARK)
    shares = (n_added > 0) & ~shifts

    times = old.marks.copy()
    times[shares, -1] = np.minimum(times[shares, -1], mark[shares])
    times[shifts] = np.column_stack([times[shifts, 1:], mark[shifts]])
    times[is_first] = mark[is_first, None]
    return Marks(times, np.where(shifts, n_added, old.rows_of_newest_mark + n_added))


def present(marks: Marks, panel: Panel) -> Ints:
    """For each series, the first place after its earliest mark."""
    earliest = marks.times.min(axis=1)
    return first_from(panel.clock, panel.bounds[:-1], panel.bounds[1:], earliest, after=True)


def went_on_beyond(record: Record, time: np.generic) -> bool:
    """Whether the latest batches of a series, more than one, all lay beyond this time."""
    return bool(record.marks[-2:].min() > time)


def _ends_of_batch(merged: Panel, added: Ints, bounds: Ints, schedule: Schedule) -> Ints:
    """The place of each series' last added row; any place, if it has none.

    Misdated rows sort to the end of a batch. So its last few do not count beyond a step that would
    push out every window.
    """
    lasts = bounds[1:] - 1
    ends = added[lasts]
    starts = np.maximum(lasts - RELIABLE_VALUES, bounds[:-1])
    tail = ranges(starts, np.maximum(lasts - starts, 0))
    steps = jumps.elapsed(merged.clock[added[tail]], merged.clock[added[tail + 1]])
    before_step = added[tail][jumps.outlast_windows(merged, schedule, steps, added[tail])]
    np.minimum.at(ends, merged.series_at(before_step), before_step)
    return ends
