"""Steps in time that are too long: a gap before new rows, or a leap to a wrong date."""

import numpy as np

from skq._input.spans import nanoseconds_per
from skq._rolling.panel import Panel, ranges
from skq._rolling.schedule import Schedule
from skq._typing import Bools, Floats, Ints
from skq._warnings import RELIABLE_VALUES

JUMP_RATIO = 3  # times the longest step before: a first weekend among working days just passes


def steps_to(panel: Panel, places: Ints) -> Floats:
    """From the place before, in nanoseconds for dates; 0 to the first place of a series."""
    is_first = places == panel.bounds[panel.series_at(places)]
    return _elapsed(panel.clock, places - 1, places) * ~is_first


def all_steps(panel: Panel) -> Floats:
    """`steps_to` every place, and then a 0."""
    steps = np.zeros(panel.bounds[-1] + 1)
    steps[1:-1] = _elapsed(panel.clock, slice(-1), slice(1, None))
    steps[panel.bounds] = 0
    return steps


def longest_within(steps: Floats, starts: Ints, stops: Ints) -> Floats:
    """Of each ``steps[start:stop]``; 0 if it is empty."""
    found = np.maximum.reduceat(steps, np.column_stack([starts, stops]).ravel())[::2]
    return found * (stops > starts)


def gaps_at_joins(merged: Panel, longest: Floats) -> Bools:
    """For each series, whether a new row follows a stored one after a jump."""
    assert merged.asked is not None
    places = merged.asked[0]
    joins = places[np.diff(places, prepend=-1) > 1]
    series = merged.series_at(joins)
    found = np.zeros(longest.size, dtype=bool)
    found[series[steps_to(merged, joins) > JUMP_RATIO * longest[series]]] = True
    return found & (longest > 0)


def first_leaps(merged: Panel, schedule: Schedule, steps: Floats, earlier: Floats) -> Ints:
    """For each series, the place of its first leap that may be a slip, or else its end.

    A leap is a jump that is longer than any window, so that it would push out all the stored rows.
    It may be a slip until a later batch goes on from it, with RELIABLE_VALUES rows beyond it.
    ``earlier`` is the longest step among the rows that each series has skipped.
    """
    assert merged.asked is not None
    new = merged.asked[0]
    firsts = merged.bounds[:-1]
    ends = merged.bounds[1:]
    low = new.searchsorted(firsts)
    high = new.searchsorted(ends)
    after_batch = np.where(high > low, np.append(new, 0)[high - 1] + 1, firsts)
    starts = np.maximum(np.minimum(ends - RELIABLE_VALUES, after_batch), firsts)
    places = np.union1d(ranges(starts, ends - starts), new[np.diff(new, prepend=-1) > 1])
    series = merged.series_at(places)
    is_long = steps[places] > 0
    for window in schedule.windows:
        if window.is_span:
            is_long &= steps[places] > float(min(window.length, 2**1000))
        else:
            start = places - min(window.length, merged.bounds[-1])
            is_long &= start >= firsts[series]
            is_long &= steps[places] > _elapsed(merged.clock, np.maximum(start, 0), places - 1)
    places = places[is_long]
    series = series[is_long]
    before = np.maximum(longest_within(steps, firsts[series], places), earlier[series])
    leaps = (steps[places] > JUMP_RATIO * before) & (before > 0)
    found = ends.copy()
    np.minimum.at(found, series[leaps], places[leaps])
    return found


def _elapsed(clock: np.ndarray, earlier: Ints | slice, later: Ints | slice) -> Floats:
    if clock.dtype.kind not in "Mm":
        return np.subtract(clock[later], clock[earlier], dtype=np.float64)
    ticks = clock.view(np.int64)
    return np.multiply(
        (ticks[later] - ticks[earlier]).view(np.uint64),
        nanoseconds_per(clock.dtype),
        dtype=np.float64,
    )
