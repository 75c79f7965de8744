"""The record of a series with times, and the unit of those times."""

from typing import Any, NamedTuple

import numpy as np

from skq._floating import quietly
from skq._rolling.panel import Panel
from skq._typing import Floats

N_MARKS = 8  # more would outlast more misdated batches, but as many would be stored
_TIME_FIELDS = ("times", "marks", "horizon", "origin", "hole_start", "hole_end")


class Record(NamedTuple):
    values: Floats  # by row and column
    times: np.ndarray
    marks: np.ndarray  # where the recent batches ended, oldest first
    rows_of_newest_mark: Any  # how many rows it stands for
    resume: Any  # the first of the rows that the window of a later row can reach
    longest: Any  # the longest usual step, short of a leap

    # The rows before those:
    skipped: Any  # how many were dropped. `step` counts from the first of them
    n_unkept: Any  # how many more are known to have come too late to be stored
    horizon: Any  # the last of their times
    origin: Any  # the first of their times
    n_at_origin: Any  # 0 if the origin is not known
    longest_skipped: Any  # their longest step
    usual_skipped: Any  # their longest usual step
    hole_start: Any  # none of them lies strictly between these two times
    hole_end: Any


def blank_record(panel: Panel) -> Record:
    """For a series that is new."""
    dtype = np.float64 if panel.times is None else panel.clock.dtype
    zeros = np.zeros(N_MARKS, dtype)
    return Record(
        values=np.empty((0, panel.table.shape[1])),
        times=zeros[:0],
        marks=zeros,
        rows_of_newest_mark=0,
        resume=0,
        longest=0.0,
        skipped=0,
        n_unkept=0,
        horizon=zeros[0],
        origin=zeros[0],
        n_at_origin=0,
        longest_skipped=0.0,
        usual_skipped=0.0,
        hole_start=zeros[0],
        hole_end=zeros[0],
    )


def in_one_unit(panel: Panel, records: list[Record]) -> tuple[Panel, list[Record]]:
    """With all times in the finest of their units, or a coarser one if stored times need it."""
    dtypes = {each.times.dtype for each in records} | {panel.clock.dtype}
    if len(dtypes) == 1:
        return panel, records
    finest = np.result_type(*dtypes)
    if _fits(panel.clock, finest):  # a time in X beyond the range of the history is refused
        all_times = [
            panel.clock,
            *(getattr(each, name) for each in records for name in _TIME_FIELDS),
        ]
        for dtype in (finest, *sorted(dtypes - {finest}, key=str)):
            if all(_fits(times, dtype) for times in all_times):
                converted = [_convert_record(each, dtype) for each in records]
                return panel.with_clock(panel.clock.astype(dtype)), converted
    raise ValueError(
        f"The times of X and of the history do not all fit {finest}. Give X times of the dtype "
        "that they had in fit, or drop stored rows that lie far ahead with forget(after=...)."
    )


def _convert_record(record: Record, dtype: np.dtype) -> Record:
    if record.times.dtype == dtype:
        return record
    return record._replace(**{name: getattr(record, name).astype(dtype) for name in _TIME_FIELDS})


@quietly
def _fits(times: Any, dtype: np.dtype) -> bool:
    """Whether this dtype holds the times exactly."""
    if times.dtype == dtype:
        return True
    try:
        converted = times.astype(dtype)
        comes_back = np.array_equal(converted.astype(times.dtype), times)
    except OverflowError:  # NumPy raises from 2.5, and wraps around before
        return False
    # Between signed and unsigned, a wrap would undo itself.
    changes_sign = dtype.kind in "iu" and np.any((converted < 0) != (times < 0))
    return comes_back and not changes_sign
