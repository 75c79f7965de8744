"""Whether windows have memory, under which the feature "q_stderr" is too small.

One window is too short to show it, so some dozens are tested together.
"""

import numpy as np
from scipy import stats

from skq._dependence.blocks import BlockSums, blocks_in_order, unit_limits
from skq._floating import quietly
from skq._typing import Floats, Ints

_MOST_WINDOWS = 64  # of each batch: more would add no certainty that matters, only time
_MOST_VALUES = 4096  # of each window, for the same reason
_FEWEST_VALUES = 16
# The means of blocks must vary this many times as much as for independent values. Memory that lasts
# longer than a window hardly shows within it, so less is asked than of a whole series.
_LARGE_RATIO = 1.3
_BY_CHANCE = 1e-4
_LINE = (
    "the values in the windows depend on each other, as under volatility clustering, so the "
    "feature q_stderr is too small, and q varies by more than it says. For an error that allows "
    "for that, use estimate_q with dependence='serial'."
)


class MemoryCheck:
    """An analysis of variance between blocks of consecutive values. Threads may share it."""

    def __init__(self) -> None:
        self._parts: dict[object, list[Floats]] = {}

    @quietly
    def note(self, rows: Floats, view: object) -> None:
        """Take in some windows of one view, in time order. A sorted one has no such order."""
        rows = rows[:: -(-len(rows) // _MOST_WINDOWS), :_MOST_VALUES]
        if rows.shape[1] < _FEWEST_VALUES:
            return
        steps = np.diff(rows)
        rows = rows[np.any(steps < 0, axis=1) & np.any(steps > 0, axis=1)]
        is_present = ~np.isnan(rows)
        ranks = stats.rankdata(np.where(is_present, rows, np.inf), axis=1)
        levels = (ranks - 0.5) / is_present.sum(axis=1, keepdims=True) - 0.5
        blocks = blocks_in_order(np.where(is_present, levels, np.nan))
        blocks = blocks[~np.isnan(blocks).all(axis=(1, 2))]
        limits = unit_limits(len(blocks))
        sums = [np.sum(BlockSums.of(each, limits), axis=1) for each in (blocks, np.abs(blocks))]
        self._parts.setdefault(view, []).append(np.array(sums))

    @quietly
    def lines(self) -> list[str]:
        for parts in self._parts.values():
            of_all_windows = BlockSums(*np.sum(parts, axis=0).T)
            if of_all_windows.differ(_LARGE_RATIO, _BY_CHANCE).any():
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
