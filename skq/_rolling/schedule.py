"""The window of each row of a panel."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skq._input.options import MAX_LENGTH, check_count
from skq._input.spans import Window, check_windows, nanoseconds_per
from skq._rolling.panel import Panel, first_from
from skq._typing import Bools, Ints

BLOCK_ROWS = 2**15  # at a time, so that the bookkeeping of a long table stays small
_PAST_ANY_TABLE = 2**60  # larger options mean the same, and could overflow


class WindowBatch(NamedTuple):
    """Some windows, as ranges of places, and the rows of X that take their values."""

    starts: Ints
    stops: Ints
    rows: Ints
    sources: Ints  # for each of `rows`, which window; it never falls


class Schedule(NamedTuple):
    windows: tuple[Window, ...]
    lag: int
    step: int

    @staticmethod
    def checked(window: Any, min_periods: Any, lag: Any, step: Any) -> "Schedule":
        lag = check_count(lag, "lag", 0)
        step = check_count(step, "step", 1, _PAST_ANY_TABLE)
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

    def blocks(self, panel: Panel, window: Window) -> Iterator[WindowBatch]:
        """All the rows of X whose window is known, and long enough."""
        for places, rows in panel.rows_of_x(BLOCK_ROWS):
            series = panel.series_at(places)
            anchors = self._anchors(panel, series, places)
            fresh = np.append(True, (anchors[1:] != anchors[:-1]) | (series[1:] != series[:-1]))
            starts, stops, known = self._reach(panel, window, series[fresh], anchors[fresh])
            enough = known & (stops - starts >= min(window.fewest, _PAST_ANY_TABLE))
            if enough.any():
                sources = np.cumsum(fresh) - 1
                served = enough[sources]
                sources = (np.cumsum(enough) - 1)[sources[served]]
                yield WindowBatch(starts[enough], stops[enough], rows[served], sources)

    def are_known(self, panel: Panel, window: Window, places: Ints) -> Bools:
        """Whether the window of each place keeps clear of the rows that the panel has skipped."""
        series = panel.series_at(places)
        return self._reach(panel, window, series, self._anchors(panel, series, places))[2]

    def first_needed(self, panel: Panel) -> Ints:
        """For each series, the first place that the window of a later row can reach."""
        return self._earliest(panel, self._next_anchors(panel))

    def first_to_answer_again(self, panel: Panel, ends: Ints) -> Ints:
        """The same for any row of the last window before ``ends``, and any late row among them."""
        places = ends
        for _ in range(2):  # a late row can shift the anchors, by up to a step
            places = self._earliest(panel, np.maximum(places - self.step, panel.bounds[:-1]))
        return places

    def before_later_spans(self, panel: Panel) -> np.ndarray | None:
        """For each series, a time that no span of a later row reaches back to."""
        if not (spans := [window for window in self.windows if window.is_span]):
            return None
        lasts = np.clip(
            self._next_anchors(panel) - self.lag, panel.bounds[:-1], panel.bounds[1:] - 1
        )
        longest = max(spans, key=lambda window: window.length)
        return (_earliest_ticks(panel, longest, lasts) - 1).view(panel.clock.dtype)

    def _next_anchors(self, panel: Panel) -> Ints:
        return self._anchors(panel, np.arange(len(panel.ids)), panel.bounds[1:])

    def _earliest(self, panel: Panel, anchors: Ints) -> Ints:
        """For an anchor in each series, or just after it, the first place of any of its windows."""
        series = np.arange(len(panel.ids))
        ends = panel.bounds[1:]
        needed = ends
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
    ) -> tuple[Ints, Ints, Bools]:
        """The start and stop of each window, and whether it keeps clear of the skipped rows."""
        firsts = panel.bounds[series]
        whole = panel.skipped[series] == 0
        stops = np.maximum(anchors + 1 - self.lag, firsts)
        if not window.is_span:
            starts = stops - min(window.length, _PAST_ANY_TABLE)
            return np.maximum(starts, firsts), stops, whole | (starts >= firsts)
        earliest = _earliest_ticks(panel, window, stops - 1)
        if panel.horizons is not None:
            whole |= (stops > firsts) & (earliest > panel.horizons[series].view(np.int64))
        return first_from(panel.clock.view(np.int64), firsts, stops, earliest), stops, whole


def _earliest_ticks(panel: Panel, window: Window, lasts: Ints) -> np.ndarray:
    """The earliest tick of each span (t - span, t] that ends at one of these places."""
    ticks = panel.clock.view(np.int64)
    limits = np.iinfo(np.int64)
    reach = min((window.length - 1) // nanoseconds_per(panel.clock.dtype), limits.max - 2)
    return np.maximum(ticks[lasts], limits.min + 2 + reach) - reach  # the lowest tick is NaT
