"""The history of rows without times: new rows follow the stored ones, unless they repeat them."""

from typing import Any, NamedTuple

import numpy as np

from skq._input.keys import Id
from skq._rolling import fingerprints
from skq._rolling.history import History, Policy, Update, by_id, stack
from skq._rolling.merge import interleave
from skq._rolling.panel import Asked, Panel, bounds_of, ranges
from skq._rolling.schedule import Schedule
from skq._typing import Bools, Floats, Ints

_JOINED = (
    "X has no times, so its rows were taken to follow the stored ones. If they are earlier, or "
    "come after a gap, as in most cross-validation, the features are wrong. Give X a datetime "
    "index or a time_col, or if the rows do follow, set history='continue'."
)
# Rows that match are the same rows only if they vary: any series may begin with zeros or NaN.
# Two on/off signals seldom switch at the same rows this many times.
_FEWEST_CHANGES = 4


class Record(NamedTuple):
    values: Floats  # by row and column
    skipped: Any  # how many rows came before them
    prints: np.ndarray  # the fingerprints of the whole series


class UntimedHistory(History):
    record = Record

    def join(self, panel: Panel, policy: Policy) -> tuple[Panel, list[str]]:
        stored, bounds, again = self._recognise(panel, policy)
        lead = np.where(again, 0, np.diff(bounds))
        joined = _after(panel, stored.values, bounds, lead, np.where(again, 0, stored.skipped))
        return joined, _doubts(lead.any(), policy)

    def update(self, panel: Panel, schedule: Schedule, policy: Policy) -> Update:
        stored, bounds, again = self._recognise(panel, policy)
        lead = np.diff(bounds)
        seen = stored.skipped + lead
        # Of a growing array, only the further rows are new.
        panel = panel.without_first(np.where(again, np.minimum(seen, panel.sizes), 0))
        joined = _after(panel, stored.values, bounds, lead, stored.skipped)
        firsts = schedule.first_needed(joined)
        sizes = joined.bounds[1:] - firsts
        kept = Record(
            values=joined.values(ranges(firsts, sizes)),
            skipped=seen + panel.sizes - sizes,
            prints=fingerprints.extend(panel, stored.prints, seen),
        )
        return Update(by_id(panel.ids, kept, sizes), _doubts(seen[~again].any(), policy))

    def cut(self, ids: list[Id], after: Any, schedule: Schedule) -> Update:
        raise ValueError(
            "after needs times, and the rows in the history have none. Leave it out to forget "
            "whole series, or fit with a datetime index or a time_col."
        )

    def _recognise(self, panel: Panel, policy: Policy) -> tuple[Record, Ints, Bools]:
        """The records, their bounds, and which series begin with the very rows seen before."""
        no_rows = np.empty((0, panel.table.shape[1]))
        blank = Record(values=no_rows, skipped=0, prints=fingerprints.blank(1)[0])
        stored, bounds = stack(self._find(panel, blank))
        seen = stored.skipped + np.diff(bounds)
        lengths = fingerprints.matching_lengths(panel, stored.prints, seen)
        changes = np.zeros(seen.size, dtype=np.intp)
        for series in np.flatnonzero(lengths):
            changes[series] = _count_changes(panel, panel.bounds[series], lengths[series])
        if np.all(lengths[seen > 0] > 0):  # the whole table matches, so each vouches for all
            changes[:] = changes.sum()
        # A series too short to vary that much counts as seen, unless the user says that it follows.
        needed = (
            _FEWEST_CHANGES if policy.trusts_order else np.minimum(lengths // 2, _FEWEST_CHANGES)
        )
        return stored, bounds, (lengths > 0) & (changes >= needed)


def _doubts(follows_stored_rows: bool | np.bool_, policy: Policy) -> list[str]:
    if follows_stored_rows and not policy.trusts_order:
        return [_JOINED]
    return []


def _count_changes(panel: Panel, first: int, length: int) -> int:
    values = np.nan_to_num(panel.values(slice(first, first + length)))
    return int(np.any(values[1:] != values[:-1], axis=1).sum())


def _after(panel: Panel, stored: Floats, bounds: Ints, lead: Ints, skipped: Ints) -> Panel:
    """The panel, each series led by ``lead`` stored rows: all of its own, or none."""
    if not lead.any():
        return panel._replace(skipped=skipped)
    if lead.sum() < len(stored):
        stored = stored[ranges(bounds[:-1], lead)]
    own = np.arange(panel.bounds[-1])
    places = own + np.repeat(np.cumsum(lead), panel.sizes)
    return Panel(
        table=interleave(stored, panel.values(own), places),
        order=None,
        ids=panel.ids,
        bounds=panel.bounds + bounds_of(lead),
        times=None,
        skipped=skipped,
        asked=Asked(places=places, rows=panel.rows(own)),
    )
