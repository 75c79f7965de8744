"""Merge new rows into stored ones by time. Those at a stored time replace the rows there."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skq._rolling.panel import Panel, bounds_of, first_from, ranges
from skq._typing import Bools, Floats, Ints


class Merged(NamedTuple):
    panel: Panel  # its ``asked`` are the new rows
    shrunk: Bools  # for each series, whether fewer rows replaced more


def merge(stored: Panel, new: Panel, appends: Bools, replaces: Bools) -> Merged:
    """Both have the same series, and the stored table is in the order of its places.

    In the series that ``appends`` marks, the rows at the first new time follow those stored at it.
    In those that ``replaces`` marks, the user has asked that they replace them.
    """
    own = np.arange(new.bounds[-1])
    if not stored.bounds[-1]:
        return Merged(
            new._replace(skipped=stored.skipped, asked=(own, new.rows(own))), new.sizes < 0
        )
    series = np.repeat(np.arange(len(new.ids)), new.sizes)
    values = new.values(own)
    before = stored.bounds[1:][series]  # the stored place that each new row goes before
    among = own[(stored.sizes[series] > 0) & (new.clock <= stored.clock[before - 1])]
    kept: Bools | slice = slice(None)
    sizes = stored.sizes
    shrunk = new.sizes < 0
    if among.size:
        # A group is the new rows of one series at one time. It replaces stored[low:high].
        fresh = (among == new.bounds[series[among]]) | (new.clock[among] != new.clock[among - 1])
        firsts = among[fresh]
        counts = np.diff(np.append(np.flatnonzero(fresh), among.size))
        owner = series[firsts]
        ends = stored.bounds[owner], stored.bounds[owner + 1]
        low, high = (first_from(stored.clock, *ends, new.clock[firsts], a) for a in (False, True))
        opens = firsts == new.bounds[owner]
        low = np.where(opens & appends[owner], high, low)
        for group in np.flatnonzero(counts < high - low):
            rows = values[firsts[group] : firsts[group] + counts[group]]
            found = _find_run(stored.table[low[group] : high[group]], rows)
            if found.size:  # sent again by a batch that begins or ends within this time
                goes_on = firsts[group] + counts[group] < new.bounds[owner[group] + 1]
                low[group] += found[-1 if goes_on else 0]
                high[group] = low[group] + counts[group]
            elif not (opens[group] and replaces[owner[group]]):
                shrunk[owner[group]] = True
        before[among] = np.repeat(low, counts)
        kept = np.ones(stored.bounds[-1], dtype=bool)
        kept[gone := ranges(low, high - low)] = False
        before -= gone.searchsorted(before)
        sizes = sizes - np.diff(gone.searchsorted(stored.bounds))
    places = before + own
    assert stored.times is not None
    times = stored.times._replace(values=interleave(stored.clock[kept], new.clock, places))
    table = interleave(stored.table[kept], values, places)
    bounds = bounds_of(sizes + new.sizes)
    asked = places, new.rows(own)
    return Merged(Panel(table, None, new.ids, bounds, times, stored.skipped, asked), shrunk)


def interleave(stored: np.ndarray, new: np.ndarray, places: Ints) -> np.ndarray:
    """The new rows at these places, and the stored ones in the rest."""
    merged = np.empty((len(stored) + len(new), *stored.shape[1:]), stored.dtype)
    is_stored = np.ones(merged.shape, dtype=bool)  # for each value: a mask of rows is far slower
    is_stored[places] = False
    merged[is_stored] = stored.ravel()
    merged[places] = new
    return merged


def _find_run(rows: Floats, run: Floats) -> Ints:
    """Where ``run`` lies among ``rows``."""
    rows, run = (np.where(np.isnan(each), np.inf, each) for each in (rows, run))
    candidates = sliding_window_view(rows, len(run), axis=0)
    starts = np.flatnonzero(np.all(candidates[:, :, [0, -1]] == run[[0, -1]].T, axis=(1, 2)))
    return starts[[np.array_equal(candidates[start].T, run) for start in starts]]
