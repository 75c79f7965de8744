"""Steps in time that are too long: as where rows are missing or a date is wrong.

A *jump* is a step far longer than any before it. A *leap* is a jump that is also longer than every
window. They choose warnings, and the stored time that counts as the latest. They never drop a row.
"""

from typing import NamedTuple

import numpy as np

from skq._input.spans import nanoseconds_per
from skq._rolling.panel import Panel, ranges
from skq._rolling.schedule import Schedule
from skq._typing import Bools, Floats, Ints
from skq._warnings import RELIABLE_VALUES

JUMP_RATIO = 3  # times the longest step before: a first weekend among working days just passes
_ROWS_PER_UNDATED = 4  # of a short series, at most one row in so many may have lost its date
_LONGEST_SPAN = 2**1000  # a float holds it


class Steps(NamedTuple):
    every: Floats  # by place: see `all_steps`
    usual: Floats  # see `_usual_steps`
    first_leaps: Ints  # by series: the place of its first recent leap, or else its end
    longest_before_leap: Floats  # by series, of the usual steps, dropped ones included


def measure(panel: Panel, schedule: Schedule, present: Ints, longest_dropped: Floats) -> Steps:
    """The steps of merged rows. Those from ``present`` on are recent, and may be misdated."""
    every = all_steps(panel)
    usual = _usual_steps(panel, every, present)
    leaps = _first_leaps(panel, schedule, usual, present, longest_dropped)
    longest = np.maximum(longest_within(usual, panel.bounds[:-1], leaps), longest_dropped)
    return Steps(every, usual, leaps, longest)


def is_telling(n_rows_before: Ints, enough: int = RELIABLE_VALUES) -> Bools:
    """Whether a long step means anything. Among the first few of an uneven series it does not."""
    return n_rows_before >= min(enough, RELIABLE_VALUES)


def elapsed(earlier: np.ndarray, later: np.ndarray) -> Floats:
    """In nanoseconds, for dates and durations."""
    if later.dtype.kind not in "Mm":
        return np.subtract(later, earlier, dtype=np.float64)
    ticks = (later.view(np.int64) - earlier.view(np.int64)).view(np.uint64)  # which cannot overflow
    return np.multiply(ticks, nanoseconds_per(later.dtype), dtype=np.float64)


def all_steps(panel: Panel) -> Floats:
    """The step to each place from the row before it, or 0 if that is unknown; and a last 0."""
    steps = np.zeros(panel.bounds[-1] + 1)
    steps[1:-1] = elapsed(panel.clock[:-1], panel.clock[1:])
    steps[panel.bounds] = 0
    if panel.horizons is not None:
        goes_on = (panel.skipped > 0) & (panel.sizes > 0)
        firsts = panel.bounds[:-1][goes_on]
        steps[firsts] = elapsed(panel.horizons[goes_on], panel.clock[firsts])
    return steps


def _usual_steps(panel: Panel, steps: Floats, present: Ints) -> Floats:
    """With 0 for the first few of each series: rows that lost their date, to 1970, sort there."""
    firsts = panel.bounds[:-1]
    n_rows = panel.skipped + present - firsts
    n_doubtful = 1 + np.clip(
        n_rows // _ROWS_PER_UNDATED, 1, RELIABLE_VALUES
    )  # the first row has no step
    usual = steps.copy()
    usual[ranges(firsts, np.clip(n_doubtful - panel.skipped, 0, panel.sizes))] = 0
    return usual


def longest_within(steps: Floats, starts: Ints, stops: Ints) -> Floats:
    """Of each ``steps[start:stop]``; 0 if it is empty."""
    found = np.maximum.reduceat(steps, np.column_stack([starts, stops]).ravel())[::2]
    return np.where(stops > starts, found, 0.0)


def are_jumps(steps: Floats, longest: Floats) -> Bools:
    """Whether steps are far longer than the longest before each, if there was one."""
    return (steps > JUMP_RATIO * longest) & (longest > 0)


def gaps_at_joins(merged: Panel, longest: Floats) -> Bools:
    """For each series, whether a new row follows a stored one after a jump."""
    assert merged.asked is not None
    new = merged.asked.places
    joins = new[np.diff(new, prepend=-1) > 1]
    joins = joins[joins > merged.bounds[merged.series_at(joins)]]
    series = merged.series_at(joins)
    steps = elapsed(merged.clock[joins - 1], merged.clock[joins])
    found = np.zeros(longest.size, dtype=bool)
    found[series[are_jumps(steps, longest[series])]] = True
    return found


def _first_leaps(
    panel: Panel, schedule: Schedule, steps: Floats, present: Ints, earlier: Floats
) -> Ints:
    """For each series, the place of its first leap from ``present`` on, or else its end.

    A leap is a jump that is longer than any window. ``earlier`` is the longest step among the rows
    that each series has dropped.
    """
    ends = panel.bounds[1:]
    until_present = np.maximum(longest_within(steps, panel.bounds[:-1], present), earlier)
    places = ranges(present, ends - present)
    series = np.repeat(np.arange(ends.size), ends - present)
    is_longer = steps[places] > until_present[series]  # no other step bears on the rest
    places = places[is_longer]
    series = series[is_longer]

    before = np.maximum(_longest_before(steps[places], series), until_present[series])
    is_leap = are_jumps(steps[places], before)
    # A leap is kept in mind once a window has filled, even if that is too soon to warn of it.
    counts = [window.length for window in schedule.windows if not window.is_span]
    is_leap &= is_telling(places - panel.bounds[series], enough=max(counts, default=1))
    # Only now has each a stored row before it: after `forget`, a step may start at the horizon.
    is_leap[is_leap] = outlast_windows(panel, schedule, steps[places[is_leap]], places[is_leap] - 1)
    found = ends.copy()
    np.minimum.at(found, series[is_leap], places[is_leap])
    return found


def outlast_windows(panel: Panel, schedule: Schedule, steps: Floats, lasts: Ints) -> Bools:
    """Whether each step is longer than every window that ends at its place in ``lasts``."""
    firsts = panel.bounds[panel.series_at(lasts)]
    outlasts = np.ones(steps.size, dtype=bool)
    for window in schedule.windows:
        if window.is_span:
            outlasts &= steps > float(min(window.length, _LONGEST_SPAN))
        else:
            starts = np.maximum(lasts + 1 - min(window.length, panel.bounds[-1]), firsts)
            outlasts &= steps > elapsed(panel.clock[starts], panel.clock[lasts])
    return outlasts


def _longest_before(steps: Floats, series: Ints) -> Floats:
    """For each step, the longest of those before it in the same series, or 0."""
    # Complex numbers are ordered by their real part first, so each series starts afresh.
    running = np.maximum.accumulate(series + 1j * steps).imag
    longest = np.zeros(steps.size)
    longest[1:] = np.where(series[1:] == series[:-1], running[:-1], 0.0)
    return longest
