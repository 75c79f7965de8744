"""The last rows of each series, and how new rows go on from them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from skq._input.keys import Times
from skq._rolling import fingerprints
from skq._rolling.panel import Panel, count_before, ranges
from skq._rolling.schedule import Schedule
from skq._typing import Floats, Ints


class History(NamedTuple):
    """Series s has seen ``seen[s]`` rows, and keeps the last ``sizes[s]``, series after series.

    A fitted estimator holds `as_dict`, whose keys are a stored format: plain types name no module.
    """

    ids: list[Hashable]
    seen: Ints
    sizes: Ints
    values: Floats  # by row and column
    times: np.ndarray  # empty without times
    time_kind: str | None
    prints: np.ndarray  # without times, the fingerprints of each series so far
    made_for: tuple[Any, ...]

    def as_dict(self) -> dict[str, Any]:
        return self._asdict()

    @staticmethod
    def empty(panel: Panel, schedule: Schedule) -> "History":
        none, values = np.zeros(0, dtype=np.intp), np.zeros((0, len(panel.columns)))
        times, kind = panel.times or (none, None)
        prints = fingerprints.blank(0)
        return History([], none, none, values, times[:0].copy(), kind, prints, _key(schedule))

    def suits(self, schedule: Schedule) -> bool:
        return self.made_for == _key(schedule)

    def before(self, panel: Panel) -> Panel:
        """The panel, led by the stored rows that are in its past. They come last in its columns."""
        found = self._find(panel)
        if panel.times is not None:
            return self._join(panel, found, self._count_earlier(panel, panel.times.values, found))
        again = fingerprints.begin_alike(panel, _pick(self.prints, found), _pick(self.seen, found))
        return self._join(panel, found, np.where(again, -1, _pick(self.sizes, found)))

    def extended(self, panel: Panel, schedule: Schedule) -> "History":
        """With the panel's rows appended. They replace stored rows of the same or later times."""
        found = self._find(panel)
        used = _pick(self.sizes, found)
        if panel.times is not None:
            used = self._count_kept(panel, panel.times.values, found)
        joined = self._join(panel, found, used)
        firsts = schedule.first_needed(joined)
        places = ranges(firsts, sizes := joined.bounds[1:] - firsts)

        others = np.setdiff1d(np.arange(len(self.ids)), found)
        rows = ranges(self._starts()[others], self.sizes[others])
        values = np.column_stack([joined.values(c, places) for c in range(len(joined.columns))])
        new = self._replace(
            ids=[self.ids[s] for s in others] + panel.ids,
            seen=np.append(self.seen[others], joined.skipped + joined.sizes),
            sizes=np.append(self.sizes[others], sizes),
            values=np.concatenate([self.values[rows], values]),
        )
        if joined.times is not None:
            return new._replace(times=np.append(self.times[rows], joined.times.values[places]))
        prints = fingerprints.extend(panel, _pick(self.prints, found), _pick(self.seen, found))
        return new._replace(prints=np.concatenate([self.prints[others], prints]))

    def _starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    def _find(self, panel: Panel) -> Ints:
        """For each series of the panel, its number here; -1 for a new one."""
        kind = None if panel.times is None else panel.times.kind
        if kind != self.time_kind:
            raise ValueError(
                f"The rows of X are ordered by {kind or 'position'}, but those in the history by "
                f"{self.time_kind or 'position'}. Give X times as in fit, or fit again."
            )
        numbers = {label: number for number, label in enumerate(self.ids)}
        return np.array([numbers.get(label, -1) for label in panel.ids], dtype=np.intp)

    def _count_earlier(self, panel: Panel, times: np.ndarray, found: Ints) -> Ints:
        """Stored rows earlier than each series' first new one; -1 if it starts before them."""
        starts, sizes = _pick(self._starts(), found), _pick(self.sizes, found)
        first_new = times[panel.bounds[:-1]]
        earlier = count_before(self.times, starts, starts + sizes, first_new) - starts
        return np.where((earlier == 0) & (sizes > 0), -1, earlier)

    def _count_kept(self, panel: Panel, times: np.ndarray, found: Ints) -> Ints:
        kept, sizes = self._count_earlier(panel, times, found), _pick(self.sizes, found)
        overlap = np.flatnonzero((kept < sizes) & (sizes > 0))
        starts = self._starts()[found[overlap]]
        last_stored = self.times[starts + sizes[overlap] - 1]
        if np.any(older := times[panel.bounds[1:][overlap] - 1] < last_stored):
            label = panel.ids[overlap[older.argmax()]]
            raise ValueError(
                f"The rows{f' of id {label!r}' * bool(label)} end before the stored history does. "
                "Pass partial_fit newer rows, or call fit to start afresh."
            )
        # At the very time of the last stored row, other values are further rows, not those again.
        first_new = panel.bounds[:-1][overlap]
        stored = self.values[starts + np.maximum(kept[overlap], 0)]
        new = np.column_stack([panel.values(c, first_new) for c in range(len(panel.columns))])
        differs = ~np.all((stored == new) | (np.isnan(stored) & np.isnan(new)), axis=1)
        further = overlap[differs & (times[first_new] == last_stored)]
        kept[further] = sizes[further]
        return kept

    def _join(self, panel: Panel, found: Ints, used: Ints) -> Panel:
        """``used`` is how many stored rows lead each series; -1 also forgets those before them."""
        skipped = np.where(used < 0, 0, _pick(self.seen - self.sizes, found))
        used = np.maximum(used, 0)
        if not used.any():
            return panel._replace(skipped=skipped)
        rows, n_new = ranges(_pick(self._starts(), found), used), panel.bounds[-1]
        before = np.repeat(panel.bounds[:-1], used)
        order = np.arange(n_new) if panel.order is None else panel.order
        times = panel.times
        if times is not None:
            common = times.values.astype(np.result_type(times.values, self.times), copy=False)
            times = Times(np.insert(common, before, self.times[rows]), times.kind)
        return Panel(
            [np.append(column, self.values[rows, c]) for c, column in enumerate(panel.columns)],
            np.insert(order, before, n_new + np.arange(rows.size)),
            panel.ids,
            panel.bounds + np.append(0, np.cumsum(used)),
            times,
            skipped,
        )


def _key(schedule: Schedule) -> tuple[Any, ...]:
    return [(each.length, each.is_span) for each in schedule.windows], schedule.lag, schedule.step


def _pick(by_series: Any, found: Ints) -> Any:
    """With zeros for a new series."""
    return np.concatenate([by_series, np.zeros((1, *by_series.shape[1:]), by_series.dtype)])[found]
