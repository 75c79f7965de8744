"""Merge new rows into stored ones by time. Those at a stored time replace the rows there."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skq._rolling.panel import Asked, Panel, bounds_of, ranges, rows_at
from skq._typing import Bools, Floats, Ints


class Merged(NamedTuple):
    panel: Panel  # its ``asked`` are the new rows
    added: Ints  # the places of the new rows that replace none
    shrunk: Bools  # for each series, whether fewer rows replaced more
    kept_copies: Bools  # whether the batch may have been meant to remove a duplicate, and did not


class Openings(NamedTuple):
    """For each series, what the rows at its first new time are."""

    may_be_partial: Bools  # the batch begins there, so it may have only the last rows of that time
    appends: Bools  # they follow the rows stored at that time
    replaces: Bools  # the user has asked that they replace those


class _Groups(NamedTuple):
    """A group is the new rows of one series at one time. It replaces ``stored[low:high]``."""

    first: Ints  # its first place in the batch
    size: Ints
    series: Ints
    opens: Bools  # it is the first group of its series in the batch
    closes: Bools  # the last
    low: Ints
    high: Ints


def merge(stored: Panel, new: Panel, openings: Openings) -> Merged:
    """Both have the same series, and the stored table is in the order of its places."""
    own = np.arange(new.bounds[-1])
    shrunk = np.zeros(len(new.ids), dtype=bool)
    kept_copies = np.zeros(len(new.ids), dtype=bool)
    if not stored.bounds[-1]:
        asked = Asked(places=own, rows=new.rows(own))
        panel = new._replace(skipped=stored.skipped, horizons=stored.horizons, asked=asked)
        return Merged(panel, added=own, shrunk=shrunk, kept_copies=kept_copies)

    series = np.repeat(np.arange(len(new.ids)), new.sizes)
    values = new.values(own)
    before = stored.bounds[1:][series]  # the stored place that each new row goes before
    is_added = np.ones(own.size, dtype=bool)
    among = own[(stored.sizes[series] > 0) & (new.clock <= stored.clock[before - 1])]
    if among.size:
        groups = _groups(stored, new, among, openings)
        for group in np.flatnonzero(groups.size < groups.high - groups.low).tolist():
            owner = groups.series[group]
            start = _start_if_sent_again(stored.table, values, groups, group)
            if start is not None:
                groups.low[group] = start
                groups.high[group] = start + groups.size[group]
                kept_copies[owner] = _ties_are_copies(stored, owner)
            elif not (groups.opens[group] and openings.replaces[owner]):
                shrunk[owner] = True
        is_added[among] = np.repeat(groups.low == groups.high, groups.size)
        before[among] = np.repeat(groups.low, groups.size)
        gone = ranges(groups.low, groups.high - groups.low)
        before -= gone.searchsorted(before)
        stored = _without(stored, gone)

    places = before + own
    panel = stored.with_clock(interleave(stored.clock, new.clock, places))._replace(
        table=interleave(stored.table, values, places),
        bounds=bounds_of(stored.sizes + new.sizes),
        asked=Asked(places=places, rows=new.rows(own)),
    )
    return Merged(panel, added=places[is_added], shrunk=shrunk, kept_copies=kept_copies)


def interleave(stored: np.ndarray, new: np.ndarray, places: Ints) -> np.ndarray:
    """The new rows at these places, and the stored ones in the rest."""
    merged = np.empty((len(stored) + len(new), *stored.shape[1:]), stored.dtype)
    is_stored = np.ones(merged.shape, dtype=bool)  # for each value: a mask of rows is far slower
    is_stored[places] = False
    merged[is_stored] = stored.ravel()
    merged[places] = new
    return merged


def find_run(rows: Floats, run: Floats) -> Ints:
    """Where ``run`` lies among ``rows``."""
    if len(run) > len(rows):
        return np.empty(0, dtype=np.intp)
    rows = np.where(np.isnan(rows), np.inf, rows)  # so that a gap equals a gap
    run = np.where(np.isnan(run), np.inf, run)
    candidates = sliding_window_view(rows, len(run), axis=0)
    ends_match = np.all(candidates[:, :, [0, -1]] == run[[0, -1]].T, axis=(1, 2))
    starts = [k for k in np.flatnonzero(ends_match) if np.array_equal(candidates[k].T, run)]
    return np.array(starts, dtype=np.intp)


def _groups(stored: Panel, new: Panel, among: Ints, openings: Openings) -> _Groups:
    """Of the new places ``among``, which do not follow all the stored rows of their series."""
    begins_series = among == new.bounds[new.series_at(among)]
    begins_group = begins_series | (new.clock[among] != new.clock[among - 1])
    first = among[begins_group]
    size = np.diff(np.append(np.flatnonzero(begins_group), among.size))
    series = new.series_at(first)
    opens = begins_series[begins_group] & openings.may_be_partial[series]
    closes = first + size == new.bounds[series + 1]

    starts = stored.bounds[series]
    ends = stored.bounds[series + 1]
    low, high = rows_at(stored.clock, starts, ends, new.clock[first])
    low = np.where(opens & openings.appends[series], high, low)
    return _Groups(
        first=first, size=size, series=series, opens=opens, closes=closes, low=low, high=high
    )


def _start_if_sent_again(stored: Floats, new: Floats, groups: _Groups, group: int) -> int | None:
    """The stored place from which a group repeats some of the rows of its time, if it does.

    A batch can begin or end within the rows of a time. Elsewhere, it has all the rows of each.
    """
    if not (groups.opens[group] or groups.closes[group]):
        return None
    first = groups.first[group]
    low = groups.low[group]
    found = find_run(stored[low : groups.high[group]], new[first : first + groups.size[group]])
    if not found.size:
        return None
    if groups.closes[group]:
        return int(low + found[0])
    return int(low + found[-1])


def _ties_are_copies(stored: Panel, series: int) -> bool:
    """Whether a series has duplicates rather than ticks: its rows of one time never differ."""
    own = slice(stored.bounds[series], stored.bounds[series + 1])
    times = stored.clock[own]
    rows = stored.table[own]
    tied = np.flatnonzero(times[1:] == times[:-1])
    return np.array_equal(rows[tied], rows[tied + 1], equal_nan=True)


def _without(stored: Panel, places: Ints) -> Panel:
    is_kept = np.ones(stored.bounds[-1], dtype=bool)
    is_kept[places] = False
    return stored.with_clock(stored.clock[is_kept])._replace(
        table=stored.table[is_kept], bounds=stored.bounds - places.searchsorted(stored.bounds)
    )
