"""Take the rows after some time out of a record."""

from typing import Any

import numpy as np

from skq._input.moments import Moment
from skq._rolling.records import Record


def cut_after(record: Record, moment: Moment) -> Record | None:
    """The record without its rows later than ``moment``, or None if the series has no others."""
    n_kept = moment.count_up_to(record.times)
    if not n_kept and not record.skipped:
        return None
    if record.skipped and moment.is_before(record.horizon):
        if record.n_at_origin and moment.is_before(record.origin):
            return None
        record = _with_horizon(record, moment.rounded_down(record.times.dtype))
    elif n_kept == record.times.size:
        return record
    last = record.times[n_kept - 1] if n_kept else record.horizon
    return record._replace(
        values=record.values[:n_kept].copy(),
        times=record.times[:n_kept].copy(),
        marks=np.minimum(record.marks, last),
        resume=0,
    )


def _with_horizon(record: Record, horizon: Any) -> Record:
    """Some of the rows that were dropped are forgotten too, and nobody knows how many."""
    return record._replace(
        horizon=horizon,
        origin=min(record.origin, horizon),
        skipped=max(record.n_at_origin, 1),  # the fewest that can be left
        n_unkept=0,
        longest=0.0,
        usual_skipped=0.0,
        hole_start=min(record.hole_start, horizon),
        hole_end=min(record.hole_end, horizon),
    )
