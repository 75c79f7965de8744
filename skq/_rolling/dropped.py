"""What a record knows of the rows that it no longer holds, and how that changes."""

import numpy as np

from skq._rolling import jumps
from skq._rolling.history import stack
from skq._rolling.panel import Panel, first_from, ranges, rows_at
from skq._rolling.records import Record
from skq._typing import Bools, Ints


def drop_before(starts: Ints, merged: Panel, old: Record, steps: jumps.Steps) -> Record:
    """The stacked records ``old``, with the rows of ``merged`` from ``starts`` on."""
    clock = merged.clock
    firsts = merged.bounds[:-1]
    ends = merged.bounds[1:]
    is_whole = old.skipped == 0
    n_at_first = first_from(clock, firsts, ends, clock[firsts], after=True) - firsts

    # The hole is the longest step dropped. If misdated rows followed it, later ones fill it.
    usual_dropped = jumps.longest_within(steps.usual, firsts, starts)
    hole_start = old.hole_start.copy()
    hole_end = old.hole_end.copy()
    for series in np.flatnonzero(usual_dropped > old.usual_skipped):
        first = firsts[series]
        place = first + steps.usual[first : starts[series]].argmax()
        hole_start[series] = clock[place - 1] if place > first else old.horizon[series]
        hole_end[series] = clock[place]

    places = ranges(starts, ends - starts)
    return old._replace(
        values=merged.values(places),
        times=clock[places],
        skipped=old.skipped + starts - firsts,
        horizon=np.where(starts > firsts, clock[starts - 1], old.horizon),
        origin=np.where(is_whole, clock[firsts], old.origin),
        n_at_origin=np.where(is_whole, n_at_first, old.n_at_origin),
        longest_skipped=np.maximum(
            jumps.longest_within(steps.every, firsts, starts), old.longest_skipped
        ),
        usual_skipped=np.maximum(usual_dropped, old.usual_skipped),
        hole_start=hole_start,
        hole_end=hole_end,
    )


def pass_over(record: Record, times: np.ndarray) -> Record:
    """The record, once rows at these times, all up to its horizon, have come and are not kept.

    Most may have been sent before. Those before the origin or in the hole cannot have been.
    """
    in_hole = times[(times > record.hole_start) & (times < record.hole_end)]
    if in_hole.size:
        record = record._replace(hole_start=in_hole[-1], n_unkept=record.n_unkept + in_hole.size)
    earlier = times[times < record.origin]
    if not earlier.size or not record.n_at_origin:
        return record
    if not in_hole.size:  # the next chunk of a backfill will fall here
        record = record._replace(hole_start=earlier[-1], hole_end=record.origin)
    steps = jumps.elapsed(earlier[:-1], earlier[1:])
    return record._replace(
        origin=earlier[0],
        n_at_origin=np.count_nonzero(earlier == earlier[0]),
        n_unkept=record.n_unkept + earlier.size,
        longest_skipped=steps.max(initial=record.longest_skipped),
    )


def replays(panel: Panel, records: list[Record], n_old: Ints) -> Bools:
    """Which series begin where they began, and show no sign of leaving out a row that was dropped.

    ``n_old`` counts the rows of each series that lie up to its horizon.
    """
    known, _ = stack(records)
    firsts = panel.bounds[:-1]
    stops = firsts + n_old
    n_dropped = known.skipped + known.n_unkept
    at_origin, past_origin = rows_at(panel.clock, firsts, stops, known.origin)
    has_origin = past_origin - at_origin >= known.n_at_origin

    # A batch that goes past the horizon must have as many rows as were dropped.
    has_all = (past_origin > at_origin) & (stops - at_origin >= n_dropped)
    # One that ends before it must have no longer step than they had, or lie before them all.
    steps = jumps.all_steps(panel)
    longest = jumps.longest_within(steps, np.minimum(at_origin + 1, stops), stops)
    is_unbroken = has_origin & (longest <= known.longest_skipped)
    is_a_start = (stops == panel.bounds[1:]) & (is_unbroken | (at_origin == stops))

    by_count_alone = n_old >= n_dropped  # release 0.2.0 stored no origin
    return (n_old > 0) & np.where(known.n_at_origin > 0, has_all | is_a_start, by_count_alone)
