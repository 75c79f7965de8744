"""Whether windows have memory, under which the feature "q_stderr" is too small.

One window is too short to show it, so some dozens are tested together.
"""

import numpy as np
from scipy import special, stats

from skq._floating import quietly
from skq._typing import Floats, Ints

_MOST_WINDOWS = 64  # of each batch: more would add no certainty that matters, only time
_MOST_VALUES = 4096  # of each window, for the same reason
_LONGEST_BLOCK = 32
_FEWEST_VALUES = 16
# The means of blocks must vary this many times as much as for independent values. Spells that last
# longer than a window hardly show within it, so less is asked than of a whole series.
_LARGE_RATIO = 1.3
_BY_CHANCE = 1e-4
_LINE = (
    "the values in the windows depend on each other, as under spells of volatility, so the feature "
    "q_stderr is too small, and q varies by more than it says. For an error that allows for that, "
    "use estimate_q with dependence='serial'."
)


class MemoryCheck:
    """An analysis of variance between blocks of consecutive values. Threads may share it."""

    def __init__(self) -> None:
        self._parts: dict[object, list[Floats]] = {}

    @quietly
    def note(self, rows: Floats, view: object) -> None:
        """Take in some windows of one view, in time order. A sorted one has no such order."""
        rows = rows[:: -(-len(rows) // _MOST_WINDOWS), :_MOST_VALUES]
        size = min(int(rows.shape[1] ** 0.5), _LONGEST_BLOCK)
        if rows.shape[1] < _FEWEST_VALUES:
            return
        steps = np.diff(rows)
        rows = rows[np.any(steps < 0, axis=1) & np.any(steps > 0, axis=1)]
        rows = rows[:, : rows.shape[1] // size * size]
        is_present = ~np.isnan(rows)
        ranks = stats.rankdata(np.where(is_present, rows, np.inf), axis=1)
        levels = (ranks - 0.5) / is_present.sum(axis=1, keepdims=True) - 0.5
        shape = (len(rows), rows.shape[1] // size, size)
        sums = [
            _sums_of_squares(signal.reshape(shape), is_present.reshape(shape))
            for signal in (levels, np.abs(levels))
        ]
        self._parts.setdefault(view, []).append(np.array(sums))

    @quietly
    def lines(self) -> list[str]:
        for parts in self._parts.values():
            between, of_between, within, of_within = np.sum(parts, axis=0).T
            ratios = between / of_between / (within / of_within)
            is_certain = special.fdtrc(of_between, of_within, ratios) < _BY_CHANCE
            if np.any(is_certain & (ratios > _LARGE_RATIO)):
                return [f"X: {_LINE}"]
        return []


def separate_windows(series: Floats, starts: Ints, stops: Ints) -> Floats:
    """Some of the stretches ``series[start:stop]`` that do not overlap, padded with NaN."""
    rows = np.full((_MOST_WINDOWS, min(np.max(stops - starts), _MOST_VALUES)), np.nan)
    index = 0
    for count, row in enumerate(rows):
        if index >= starts.size:
            return rows[:count]
        window = series[starts[index] : stops[index]][: row.size]
        row[: window.size] = window
        index = max(int(starts.searchsorted(stops[index])), index + starts.size // _MOST_WINDOWS)
    return rows


def _sums_of_squares(blocks: Floats, is_present: np.ndarray) -> Floats:
    """Between the blocks of each window, and within them; each with its degrees of freedom."""
    blocks = np.where(is_present, blocks, 0)
    counts = is_present.sum(axis=2)
    sums = blocks.sum(axis=2)
    of_blocks = np.sum(sums**2 / np.maximum(counts, 1))
    of_windows = np.sum(sums.sum(axis=1) ** 2 / np.maximum(counts.sum(axis=1), 1))
    n_blocks = np.count_nonzero(counts)
    n_windows = np.count_nonzero(counts.sum(axis=1))
    within = np.sum(blocks**2) - of_blocks
    return np.array([of_blocks - of_windows, n_blocks - n_windows, within, counts.sum() - n_blocks])
