"""The history of rows with times. `history.py` tells the design."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from skq._input.keys import Id, name_of_id
from skq._input.moments import read_moment
from skq._rolling import dropped, jumps, marks
from skq._rolling.forget import cut_after
from skq._rolling.history import History, Policy, Update, by_id, stack
from skq._rolling.merge import Merged, Openings, find_run, merge
from skq._rolling.panel import Panel, bounds_of, first_from, rows_at
from skq._rolling.records import Record, blank_record, in_one_unit
from skq._rolling.schedule import Schedule
from skq._typing import Bools, Floats, Ints
from skq._warnings import describe_each

_GAP = (
    f"the new rows come after a jump in time, of over {jumps.JUMP_RATIO} times the longest step so "
    "far, and their windows reach across it. If rows are missing (a gap in cross-validation, a "
    "stale model), pass them to partial_fit first."
)
_LEAP = (
    "a row leaps ahead in time, by more than a window. If rows are missing, pass them. If its time "
    "stamp is wrong, drop it with forget(after=...), or just go on with the right rows: the "
    "history keeps those before it, and no row sees ahead."
)
_SHRUNK = (
    "X has fewer rows at a stored time than the history had, and they replace all of those. To "
    "correct or add one of several rows at a time, pass all the rows of that time."
)
_COPIES = (
    "X begins or ends at a time that is stored with duplicates, and has fewer of them. All are "
    "kept, since a batch can end within the rows of a time. To remove a duplicate, pass its time "
    "together with an earlier and a later one."
)
_BEFORE_LEAP = (
    "X begins at a stored time that is followed only by rows stamped far ahead. Its rows at that "
    "time were added as further ticks. If they are corrections, set same_time='replace'. If the "
    "later time stamps are wrong, drop those rows with forget(after=...)."
)
_UNKEPT = (
    "X has new rows that are older than all the stored ones, so they are not kept, and windows "
    "that need them give NaN. If the stored time stamps are wrong, drop those rows with "
    "forget(after=...). To fill in the past, forget the series, and pass it again in time order."
)
_LOST_COUNT = (
    "the history no longer knows how many rows came up to that time, so step may compute other "
    "rows than fit_transform would. To avoid that, forget the series, and pass it again."
)


class _Batch(NamedTuple):
    """New rows and the records of their series, with all times in one unit."""

    panel: Panel
    records: list[Record]
    tied: bool
    follows: Bools  # all the rows come after the stored ones
    n_old: Ints  # rows up to the horizon, which cannot be placed among those dropped
    may_append: Bools  # rows at the first time can be further ticks
    replaces: Bools  # the user has said that the rows at the first time are corrections


class _Joined(NamedTuple):
    merged: Merged
    doubts: dict[str, Bools]  # for each warning, the series that earn it


class TimedHistory(History):
    record = Record

    def join(self, panel: Panel, policy: Policy) -> tuple[Panel, list[str]]:
        batch = self._read(panel, policy)
        stored = _rows_needed(batch)
        if batch.n_old.any():
            replays = dropped.replays(batch.panel, batch.records, batch.n_old)
            stored = stored._replace(skipped=np.where(replays, 0, stored.skipped))
            batch = batch._replace(n_old=np.where(replays, 0, batch.n_old))
        joined = _join(stored, batch)
        return joined.merged.panel, describe_each(joined.doubts, panel.name_of)

    def update(self, panel: Panel, schedule: Schedule, policy: Policy) -> Update:
        batch = self._read(panel, policy)
        unkept = np.zeros(len(panel.ids), dtype=bool)
        for series in np.flatnonzero(batch.n_old):
            record = batch.records[series]
            first = batch.panel.bounds[series]
            times = batch.panel.clock[first : first + batch.n_old[series]]
            batch.records[series] = dropped.pass_over(record, times)
            unkept[series] = batch.records[series].n_unkept > record.n_unkept
        records = dict(zip(panel.ids, batch.records, strict=True))
        lines = describe_each({_UNKEPT: unkept}, panel.name_of)

        has_later_rows = batch.n_old < panel.sizes
        if has_later_rows.any():
            later = _store(_only(batch, has_later_rows), schedule)
            records |= later.records
            lines += later.doubts
        return Update(records, lines, tied=batch.tied)

    def cut(self, ids: list[Id], after: Any, schedule: Schedule) -> Update:
        moment = read_moment(after, str(self.time_kind), "after")
        records = {}
        gone = []
        lost_count = np.zeros(len(ids), dtype=bool)
        for series, label in enumerate(ids):
            record = self._records[label]
            kept = cut_after(record, moment)
            if kept is None:
                gone.append(label)
                continue
            records[label] = kept
            lost_count[series] = schedule.step > 1 and kept.horizon < record.horizon
        lines = describe_each({_LOST_COUNT: lost_count}, lambda series: name_of_id(ids[series]))
        return Update(records, lines, gone=gone)

    def _read(self, panel: Panel, policy: Policy) -> _Batch:
        panel, records = in_one_unit(panel, self._find(panel, blank_record(panel)))
        tied = self.tied or has_ties(panel)
        appends = policy.same_time == "append" or (policy.same_time == "auto" and tied)
        clock = panel.clock
        firsts = panel.bounds[:-1]
        begins = clock[firsts]
        has_rows = np.array([each.times.size > 0 for each in records])
        lasts = begins.copy()
        lasts[has_rows] = [each.times[-1] for each in records if each.times.size]
        at_last = has_rows & (begins == lasts)
        follows = begins > lasts
        if appends:
            follows |= at_last

        n_old = np.zeros(len(records), dtype=np.intp)
        if not follows.all():
            horizons = np.array([each.horizon for each in records], clock.dtype)
            has_dropped = np.array([each.skipped > 0 for each in records])
            n_old = first_from(clock, firsts, panel.bounds[1:], horizons, after=True) - firsts
            n_old[follows | ~has_dropped] = 0
        return _Batch(
            panel=panel,
            records=records,
            tied=tied,
            follows=follows,
            n_old=n_old,
            may_append=(n_old == 0) & appends,
            replaces=at_last & (policy.same_time == "replace"),
        )


def has_ties(panel: Panel) -> bool:
    repeats = np.flatnonzero(panel.clock[1:] == panel.clock[:-1]) + 1
    return not np.isin(repeats, panel.bounds).all()


def _store(batch: _Batch, schedule: Schedule) -> Update:
    """Merge a batch into its records, and drop the rows that no recent batch needs."""
    old, bounds = stack(batch.records)
    stored = _as_panel(batch, old.values, old.times, bounds, old.skipped, old.horizon)
    joined = _join(stored, batch)
    merged = joined.merged.panel

    new_marks = marks.with_batch(old, merged, joined.merged.added, schedule)
    present = marks.present(new_marks, merged)
    steps = jumps.measure(merged, schedule, present, old.usual_skipped)
    starts = _first_to_keep(merged, schedule, present)
    sizes = merged.bounds[1:] - starts
    kept = dropped.drop_before(starts, merged, old, steps)._replace(
        marks=new_marks.times,
        rows_of_newest_mark=new_marks.rows_of_newest,
        resume=np.clip(schedule.first_needed(merged) - starts, 0, sizes - 1),
        longest=steps.longest_before_leap,
    )
    doubts = _with_leaps(joined, steps.first_leaps)
    return Update(by_id(merged.ids, kept, sizes), describe_each(doubts, merged.name_of))


def _first_to_keep(merged: Panel, schedule: Schedule, present: Ints) -> Ints:
    """For each series, the first place that a recent row needs, with all the rows of its time."""
    needed = schedule.first_to_answer_again(merged, present)
    return first_from(merged.clock, merged.bounds[:-1], needed, merged.clock[needed])


def _with_leaps(joined: _Joined, first_leaps: Ints) -> dict[str, Bools]:
    """The doubts of the join, and the leaps that the batch has brought. A leap explains its gap."""
    merged = joined.merged.panel
    gaps = joined.doubts[_GAP]
    is_new_leap = (first_leaps < merged.bounds[1:]) & np.isin(first_leaps, joined.merged.added)
    n_rows_before = merged.skipped + first_leaps - merged.bounds[:-1]
    leapt = is_new_leap & (gaps | jumps.is_telling(n_rows_before))
    return {_LEAP: leapt} | joined.doubts | {_GAP: gaps & ~leapt}


def _join(stored: Panel, batch: _Batch) -> _Joined:
    longest = np.array([each.longest for each in batch.records])
    appends = batch.follows.copy()
    doubtful = np.zeros_like(appends)
    for series in _ticks_before_leaps(stored, batch, longest):
        appends[series] = True
        begin = batch.panel.clock[batch.panel.bounds[series]]
        doubtful[series] = marks.went_on_beyond(batch.records[series], begin)

    openings = Openings(may_be_partial=batch.n_old == 0, appends=appends, replaces=batch.replaces)
    merged = merge(stored, batch.panel.without_first(batch.n_old), openings)
    gaps = jumps.gaps_at_joins(merged.panel, longest)
    doubts = {
        _GAP: gaps,
        _SHRUNK: merged.shrunk,
        _COPIES: merged.kept_copies,
        _BEFORE_LEAP: doubtful,
    }
    return _Joined(merged, doubts)


def _ticks_before_leaps(stored: Panel, batch: _Batch, longest: Floats) -> list[int]:
    """The series that begin with further ticks at a time that only misdated rows may follow."""
    new = batch.panel
    series = np.flatnonzero(batch.may_append & ~batch.follows & (stored.sizes > 0))
    if not series.size:
        return []
    begins = new.clock[new.bounds[series]]
    firsts = stored.bounds[series]
    ends = stored.bounds[series + 1]
    lows, highs = rows_at(stored.clock, firsts, ends, begins)
    nexts = stored.clock[highs]  # there is one, since the batch does not follow
    at_leap = (highs > lows) & jumps.are_jumps(jumps.elapsed(begins, nexts), longest[series])

    found = []
    for index in np.flatnonzero(at_leap):
        own = series[index]
        first = new.bounds[own]
        times = new.clock[first : new.bounds[own + 1]]
        rows = new.values(slice(first, first + np.count_nonzero(times == begins[index])))
        repeats = find_run(stored.table[lows[index] : highs[index]], rows).size > 0
        is_look_back = repeats and nexts[index] in times
        if not is_look_back and begins[index] >= batch.records[own].marks.min():
            found.append(int(own))
    return found


def _rows_needed(batch: _Batch) -> Panel:
    """A copy of the stored rows that the batch's windows can reach.

    Copying takes most of the time of a call. Rows that follow all others need only the last window.
    """
    values = []
    times = []
    skipped = []
    horizons = []
    for record, follows in zip(batch.records, batch.follows.tolist(), strict=True):
        first = int(record.resume) if follows else 0
        values.append(record.values[first:])
        times.append(record.times[first:])
        skipped.append(int(record.skipped) + first)
        horizons.append(record.times[first - 1] if first else record.horizon)
    return _as_panel(
        batch,
        values=np.concatenate(values),
        times=np.concatenate(times),
        bounds=bounds_of([each.size for each in times]),
        skipped=np.array(skipped),
        horizons=np.array(horizons, batch.panel.clock.dtype),
    )


def _as_panel(
    batch: _Batch,
    values: Floats,
    times: np.ndarray,
    bounds: Ints,
    skipped: Ints,
    horizons: np.ndarray,
) -> Panel:
    return batch.panel.with_clock(times)._replace(
        table=values, order=None, bounds=bounds, skipped=skipped, horizons=horizons
    )


def _only(batch: _Batch, chosen: Bools) -> _Batch:
    if chosen.all():
        return batch
    return batch._replace(
        panel=batch.panel.only(chosen),
        records=list(compress(batch.records, chosen)),
        follows=batch.follows[chosen],
        n_old=batch.n_old[chosen],
        may_append=batch.may_append[chosen],
        replaces=batch.replaces[chosen],
    )
