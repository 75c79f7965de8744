"""The history of a rolling transformer: what it stores, when it drops it, and why it is exact.

What is stored. Each id has a record: the last rows of its series, and a few facts about the rows
before them, such as their number. A record is never changed, only replaced. So an update costs
what its own series need, and a `transform` in another thread sees each series as it was before the
update, or after it.

When it is dropped. Without times, rows can only follow, so one window is kept (`untimed.py`). With
times (`timed.py`), each batch that adds rows leaves a mark at its end, and two windows are kept
before the *earliest* of the recent marks (`marks.py`). The greatest time decides nothing, so a
wrong time stamp costs no row, whether or not it is noticed (`jumps.py`).

Why an answer is exact. A series' horizon is the time of the last row dropped, and every row after
it is stored, in its latest version. New rows are merged with the stored ones (`merge.py`), and the
result is computed like any other table. A window that reaches the horizon gives NaN, unless the
batch brings the dropped rows with it (`dropped.py`).

This file has what the histories with and without times share. `storage.py` opens stored ones.
"""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from itertools import islice, pairwise
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from skq._input.keys import Id, read_ids
from skq._rolling.panel import Panel, bounds_of
from skq._rolling.schedule import Schedule
from skq._typing import Ints

VERSION = 3  # of `History.as_dict`
_BY_ROW = ("values", "times")  # a record's other fields have one entry for its series
_STORED_NAMES = {"rows_of_newest_mark": "n_in_mark"}  # where the format names a field otherwise

Record = TypeVar("Record", bound=tuple[Any, ...])


class Policy(NamedTuple):
    same_time: str
    trusts_order: bool  # the user's word that rows without times follow the stored ones


class Update(NamedTuple):
    """What a call will do to the history, once nothing has failed."""

    records: dict[Id, Any]
    doubts: list[str]
    tied: bool = False
    gone: Sequence[Id] = ()


class History(ABC):
    record: ClassVar[Any]  # a NamedTuple: of one series or, stacked, of many

    def __init__(self, time_kind: str | None, made_for: tuple[Any, ...]) -> None:
        self.time_kind = time_kind
        self._made_for = made_for
        self.tied = False  # some series has had two rows at one time
        self._records: dict[Id, Any] = {}
        self._id_kinds: frozenset[tuple[str, ...]] = frozenset()

    @abstractmethod
    def join(self, panel: Panel, policy: Policy) -> tuple[Panel, list[str]]:
        """The panel, with the stored rows that its windows need, and the lines of a warning."""

    @abstractmethod
    def update(self, panel: Panel, schedule: Schedule, policy: Policy) -> Update:
        """Like `join`, it changes nothing."""

    @abstractmethod
    def cut(self, ids: list[Id], after: Any, schedule: Schedule) -> Update:
        """The update that drops the rows of these series that are later than ``after``."""

    def keep(self, update: Update) -> None:
        self._id_kinds |= {_kind_of(each) for each in update.records if each not in self._records}
        self.tied |= update.tied
        self._records.update(update.records)
        for label in update.gone:
            del self._records[label]
        if not self._records:
            self.tied = False

    def suits(self, schedule: Schedule) -> bool:
        return self._made_for == key_of(schedule)

    def known_ids(self, named: Any) -> list[Id]:
        """The ids that the user has named, each once, or all for None."""
        if named is None:
            return list(self._records)
        ids = read_ids(named, n_columns=len(next(iter(self._records), (None,))))
        for label in ids:
            if label not in self._records:
                examples = [_as_given(each) for each in islice(self._records, 3)]
                raise ValueError(
                    f"The history has no id {_as_given(label)!r}, so nothing was forgotten. Name "
                    f"ids that it has, in the same type. The first are {examples}."
                )
        return list(dict.fromkeys(ids))

    def as_dict(self) -> dict[str, Any]:
        """A stored format, in plain types that name no module."""
        # One array has one unit of time, and no unit holds the times of every other.
        by_unit: dict[Any, dict[Id, Any]] = {}
        for label, record in self._records.copy().items():
            unit = record.times.dtype if self.time_kind else None
            by_unit.setdefault(unit, {})[label] = record
        groups = []
        for records in by_unit.values():
            stacked, bounds = stack(list(records.values()))
            fields = {_stored_name(name): each for name, each in stacked._asdict().items()}
            groups.append({"ids": list(records), "sizes": np.diff(bounds)} | fields)
        return {
            "version": VERSION,
            "time_kind": self.time_kind,
            "made_for": self._made_for,
            "tied": self.tied,
            "groups": groups,
        }

    def restore(self, state: dict[str, Any]) -> None:
        for group in state["groups"]:
            stacked = self.record(*(group[_stored_name(name)] for name in self.record._fields))
            records = by_id(group["ids"], stacked, group["sizes"])
            self.keep(Update(records, doubts=[], tied=state["tied"]))

    def _find(self, panel: Panel, blank: Record) -> list[Record]:
        """The record of each series of the panel."""
        kind = None if panel.times is None else panel.times.kind
        if kind != self.time_kind:
            raise ValueError(
                f"The rows of X are ordered by {kind or 'position'}, but those in the history by "
                f"{self.time_kind or 'position'}. Give X times as in fit, or fit again."
            )
        found = [self._records.get(label, blank) for label in panel.ids]
        self._refuse_twins([i for i, own in zip(panel.ids, found, strict=True) if own is blank])
        return found

    def _refuse_twins(self, new: list[Id]) -> None:
        """An id that was read as another type would silently start a series of its own."""
        if not new or len(self._id_kinds | set(map(_kind_of, new))) == 1:
            return
        known = {_spelling(each): each for each in self._records.copy()}
        for label in new:
            twin = known.get(_spelling(label))
            if twin and _kind_of(twin) != _kind_of(label):
                raise ValueError(
                    f"X has the id {_as_given(label)!r}, which the history has as "
                    f"{_as_given(twin)!r}, of another type. Give id_col the dtype that it had in "
                    "fit."
                )


def key_of(schedule: Schedule) -> tuple[Any, ...]:
    return [(each.length, each.is_span) for each in schedule.windows], schedule.lag, schedule.step


def stack(records: Sequence[Any]) -> tuple[Any, Ints]:
    """One record of arrays, and the bounds of each series among its rows."""
    fields = {}
    for name in records[0]._fields:
        parts = [getattr(each, name) for each in records]
        fields[name] = np.concatenate(parts) if name in _BY_ROW else np.array(parts)
    return type(records[0])(**fields), bounds_of([len(each.values) for each in records])


def by_id(ids: list[Id], stacked: Any, sizes: Ints) -> dict[Id, Any]:
    """Undo `stack`, with copies: a view would keep the rows of all the other series alive."""
    bounds = bounds_of(sizes).tolist()
    fields = []
    for name, array in stacked._asdict().items():
        if name in _BY_ROW:
            fields.append([array[start:stop].copy() for start, stop in pairwise(bounds)])
        elif array.ndim > 1:
            fields.append([row.copy() for row in array])
        else:
            fields.append(array)
    return dict(zip(ids, map(type(stacked), *fields), strict=True))


def _stored_name(field: str) -> str:
    return _STORED_NAMES.get(field, field)


def _as_given(label: Id) -> Hashable:
    return label[0] if len(label) == 1 else label


def _kind_of(label: Id) -> tuple[str, ...]:
    return tuple("number" if isinstance(p, numbers.Number) else type(p).__name__ for p in label)


def _spelling(label: Id) -> Id:
    return tuple(map(_spell, label))


def _spell(part: Hashable) -> Hashable:
    """The same for 7, 7.0, "7" and "007", and for a day and its text."""
    text = part.decode(errors="replace") if isinstance(part, bytes) else str(part)
    try:
        return float(text)
    except ValueError:
        return text.removesuffix(" 00:00:00")
