"""The window of each row of a panel."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skq._input.options import MAX_LENGTH, check_count
from skq._input.spans import Window, check_windows, nanoseconds_per
from skq._rolling.panel import Panel, count_before
from skq._typing import Ints

BLOCK_ROWS = 2**15  # at a time, so that the bookkeeping of a long table stays small
_PAST_ANY_TABLE = 2**60  # larger options mean the same, and could overflow


class Block(NamedTuple):
    """Some windows, as ranges of places, and the places that take their values."""

    starts: Ints
    stops: Ints
    places: Ints
    sources: Ints  # for each of `places`, which window; it never falls


class Schedule(NamedTuple):
    windows: tuple[Window, ...]
    lag: int
    step: int

    @staticmethod
    def checked(window: Any, min_periods: Any, lag: Any, step: Any) -> "Schedule":
        lag, step = check_count(lag, "lag", 0), check_count(step, "step", 1, _PAST_ANY_TABLE)
        return Schedule(check_windows(window, min_periods), min(lag, _PAST_ANY_TABLE), step)

    def check(self, panel: Panel) -> None:
        for window in self.windows:
            if not window.is_span:
                longest = int(panel.sizes.max(initial=0))
                check_count(min(window.length, longest), "window", 0, MAX_LENGTH)
            elif panel.times is None or panel.times.kind == "numbers":
                raise ValueError(
                    f"window={window.name!r} is a span of time, but X has no dates or durations. "
                    "Give it a datetime index or a time_col of such, or make window a count."
                )

    def lengths(self, panel: Panel) -> Ints:
        """A fine sample of the numbers of values that a window can have."""
        lengths = []
        for window in self.windows:
            most = window.length
            if window.is_span:
                widths = [(b.stops - b.starts).max() for b in self.blocks(panel, window)]
                most = max(widths, default=window.fewest)
            ends = min(window.fewest, MAX_LENGTH), min(most, MAX_LENGTH)
            lengths.append(np.geomspace(*ends, 1000).round().astype(np.intp))
        return np.concatenate(lengths)

    def blocks(self, panel: Panel, window: Window) -> Iterator[Block]:
        """All the places whose window is long enough."""
        for first in range(0, panel.bounds[-1], BLOCK_ROWS):
            places = np.arange(first, min(first + BLOCK_ROWS, panel.bounds[-1]))
            series = panel.bounds.searchsorted(places, "right") - 1
            anchors = self._anchors(panel, series, places)
            fresh = np.append(True, (anchors[1:] != anchors[:-1]) | (series[1:] != series[:-1]))
            starts, stops = self._reach(panel, window, series[fresh], anchors[fresh])
            enough = stops - starts >= min(window.fewest, _PAST_ANY_TABLE)
            if enough.any():
                sources = np.cumsum(fresh) - 1
                served = enough[sources]
                sources = (np.cumsum(enough) - 1)[sources[served]]
                yield Block(starts[enough], stops[enough], places[served], sources)

    def first_needed(self, panel: Panel) -> Ints:
        """For each series, the first place that the window of a later row can reach."""
        series, ends = np.arange(len(panel.ids)), panel.bounds[1:]
        anchors, needed = self._anchors(panel, series, ends), ends
        for window in self.windows:
            # The time of a later row is unknown, but it is no earlier than the last one here.
            known = np.minimum(anchors, ends - 1 + self.lag) if window.is_span else anchors
            needed = np.minimum(needed, self._reach(panel, window, series, known)[0])
        return needed

    def _anchors(self, panel: Panel, series: Ints, places: Ints) -> Ints:
        """The place at which the value for each place is computed."""
        if self.step == 1:
            return places
        return places - (places - panel.bounds[series] + panel.skipped[series]) % self.step

    def _reach(
        self, panel: Panel, window: Window, series: Ints, anchors: Ints
    ) -> tuple[Ints, Ints]:
        firsts = panel.bounds[series]
        stops = np.maximum(anchors + 1 - self.lag, firsts)
        if not window.is_span:
            return np.maximum(stops - min(window.length, _PAST_ANY_TABLE), firsts), stops
        assert panel.times is not None
        ticks, limits = panel.times.values.view(np.int64), np.iinfo(np.int64)
        reach = min((window.length - 1) // nanoseconds_per(panel.times.values.dtype), limits.max)
        earliest = np.maximum(ticks[stops - 1], limits.min + reach) - reach  # (t - span, t]
        return count_before(ticks, firsts, stops, earliest), stops
