"""The history of rows with times: a table by id and time, complete after its horizon."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from skq._input.keys import Times
from skq._rolling import jumps
from skq._rolling.history import History, Policy, Update, split, stack
from skq._rolling.merge import merge
from skq._rolling.panel import Panel, bounds_of, first_from, ranges
from skq._rolling.schedule import Schedule
from skq._typing import Bools, Floats, Ints
from skq._warnings import RELIABLE_VALUES, describe_each

_GAP = (
    f"the new rows come after a jump in time, of over {jumps.JUMP_RATIO} times the longest step so "
    "far, and their windows reach across it. If rows are missing (a gap in cross-validation, a "
    "stale model), pass them to partial_fit first."
)
_LEAP = (
    "a row leaps ahead in time, by more than a window. If rows are missing, or its time is a slip, "
    "go on passing the right rows: the history keeps those before it, and no row sees ahead."
)
_SHRUNK = (
    "X has fewer rows at a stored time than the history had, and they replace all of those. To "
    "correct or add one of several rows at a time, pass all the rows of that time."
)


class Record(NamedTuple):
    values: Floats  # by row and column
    times: np.ndarray
    skipped: Any  # how many rows came before them; the next four describe those rows
    origin: Any  # the first of their times
    n_at_origin: Any  # 0 if the origin is not known
    horizon: Any  # the last of their times
    longest_skipped: Any  # step
    longest: Any  # step in the whole series, short of a leap
    resume: Any  # the first of the rows that a later row's window can reach


class _Joined(NamedTuple):
    stored: Record
    panel: Panel
    gaps: Bools
    shrunk: Bools
    tied: bool


class TimedHistory(History):
    record = Record

    def join(self, panel: Panel, policy: Policy) -> tuple[Panel, list[str]]:
        found = self._join(panel, policy, to_keep=False)
        return found.panel, describe_each({_GAP: found.gaps, _SHRUNK: found.shrunk}, panel.name_of)

    def update(self, panel: Panel, schedule: Schedule, policy: Policy) -> Update:
        stored, merged, gaps, shrunk, tied = self._join(panel, policy, to_keep=True)
        clock = merged.clock
        firsts = merged.bounds[:-1]
        ends = merged.bounds[1:]
        steps = jumps.all_steps(merged)
        leaps = jumps.first_leaps(merged, schedule, steps, stored.longest_skipped)
        starts = schedule.first_to_answer_again(merged, leaps)
        starts = first_from(clock, firsts, starts, clock[starts])  # all the rows of that time
        sizes = ends - starts
        is_whole = stored.skipped == 0

        def longest_until(stops: Ints) -> Floats:
            return np.maximum(jumps.longest_within(steps, firsts, stops), stored.longest_skipped)

        n_at_origin = first_from(clock, firsts, ends, clock[firsts], after=True) - firsts
        kept = Record(
            merged.values(places := ranges(starts, sizes)),
            clock[places],
            stored.skipped + starts - firsts,
            np.where(is_whole, clock[firsts], stored.origin),
            np.where(is_whole, n_at_origin, stored.n_at_origin),
            np.where(starts > firsts, clock[starts - 1], stored.horizon),
            longest_until(starts + 1),
            longest_until(leaps),
            np.clip(schedule.first_needed(merged) - starts, 0, sizes - 1),
        )
        assert merged.asked is not None
        # Among the first few steps of an uneven series, a long one means nothing.
        leapt = (leaps < ends) & np.isin(leaps, merged.asked[0])
        leapt &= gaps | (stored.skipped + leaps - firsts >= RELIABLE_VALUES)
        doubts = describe_each({_LEAP: leapt, _GAP: gaps & ~leapt, _SHRUNK: shrunk}, panel.name_of)
        return Update(
            dict(zip(panel.ids, split(kept, bounds_of(sizes)), strict=True)), doubts, tied
        )

    def _join(self, panel: Panel, policy: Policy, to_keep: bool) -> _Joined:
        panel, records = self._find_in_one_unit(panel)
        firsts = panel.bounds[:-1]
        ends = panel.bounds[1:]
        begins = panel.clock[firsts]
        lasts = np.concatenate(
            [each.times[-1:] if each.times.size else begins[:1] for each in records]
        )
        tied = self.tied or has_ties(panel)
        appends = (begins == lasts) & (
            policy.same_time == "append" or (policy.same_time == "auto" and tied)
        )
        if not to_keep:  # rows that follow all the stored ones need only the last window
            follows = ((begins > lasts) | appends).tolist()
            records = [_resumed(r) if own else r for r, own in zip(records, follows, strict=True)]
        stored, bounds = stack(records)

        # Rows up to the horizon count as sent again, and cannot be placed among those skipped.
        n_old = first_from(panel.clock, firsts, ends, stored.horizon, after=True) - firsts
        n_old *= (stored.skipped > 0) & ~appends
        skipped = stored.skipped
        if n_old.any():
            if not to_keep:
                replays = _replays(panel, stored, n_old)
                skipped = skipped * ~replays
                n_old = n_old * ~replays
            places = ranges(firsts + n_old, sizes := panel.sizes - n_old)
            times = Times(panel.clock[places], str(self.time_kind))
            panel = panel._replace(order=panel.rows(places), bounds=bounds_of(sizes), times=times)

        times = Times(stored.times, str(self.time_kind))
        replaces = (begins == lasts) & (policy.same_time == "replace")
        merged, shrunk = merge(
            Panel(stored.values, None, panel.ids, bounds, times, skipped), panel, appends, replaces
        )
        merged = merged._replace(horizons=stored.horizon)
        return _Joined(stored, merged, jumps.gaps_at_joins(merged, stored.longest), shrunk, tied)

    def _find_in_one_unit(self, panel: Panel) -> tuple[Panel, list[Record]]:
        """The panel and its records, with all times in the finest of their units."""
        clock = np.empty(0) if panel.times is None else panel.clock
        zero = np.zeros(1, clock.dtype)[0]
        blank = Record(
            np.empty((0, panel.table.shape[1])), clock[:0], 0, zero, 0, zero, 0.0, 0.0, 0
        )
        records = self._find(panel, blank)
        if (dtypes := {each.times.dtype for each in records}) == {clock.dtype}:
            return panel, records
        dtype = np.result_type(clock.dtype, *dtypes)
        for index, each in enumerate(records):
            if each.times.dtype != dtype:
                ends = _convert(np.array([each.origin, each.horizon]), dtype)
                times = _convert(each.times, dtype)
                records[index] = each._replace(times=times, origin=ends[0], horizon=ends[1])
        return panel._replace(times=Times(_convert(clock, dtype), str(self.time_kind))), records


def has_ties(panel: Panel) -> bool:
    repeats = np.flatnonzero(panel.clock[1:] == panel.clock[:-1]) + 1
    return not np.isin(repeats, panel.bounds).all()


def _resumed(record: Record) -> Record:
    if not (first := record.resume):
        return record
    values, times, skipped, origin, n_at_origin, _, *others = record
    return Record(
        values[first:],
        times[first:],
        skipped + first,
        origin,
        n_at_origin,
        times[first - 1],
        *others,
    )


def _replays(panel: Panel, stored: Record, n_old: Ints) -> Bools:
    """Which series begin where they began, and show no sign of leaving out a row skipped."""
    firsts = panel.bounds[:-1]
    clock = panel.clock
    stops = firsts + n_old
    has_origin = stored.n_at_origin > 0
    start, past = (first_from(clock, firsts, stops, stored.origin, a) for a in (False, True))
    has_all = stops - np.where(has_origin, start, firsts) >= stored.skipped
    longest = jumps.longest_within(jumps.all_steps(panel), np.minimum(start + 1, stops), stops)
    is_unbroken = (past - start >= stored.n_at_origin) & (longest <= stored.longest_skipped)
    ends_early = has_origin & (stops == panel.bounds[1:]) & (is_unbroken | (start == stops))
    return (n_old > 0) & ((has_all & (~has_origin | (past > start))) | ends_early)


def _convert(times: np.ndarray, dtype: np.dtype) -> np.ndarray:
    with suppress(OverflowError):  # NumPy raises from 2.5, and wraps around before
        converted = times.astype(dtype)
        if np.array_equal(converted.astype(times.dtype), times):
            return converted
    raise ValueError(
        f"The times of X and of the history do not all fit {dtype}, as some are {times.dtype}. "
        "Give X times of the dtype that they had in fit."
    )
