"""What the histories with and without times share: a record for each id, and its stored form.

A record is never changed, only replaced. So an update costs what its own series need, and a
`transform` in another thread sees each series as it was before the update, or after it.
"""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from skq._input.keys import Id
from skq._rolling.panel import Panel, bounds_of
from skq._rolling.schedule import Schedule
from skq._typing import Ints

VERSION = 2  # of `History.as_dict`; `storage.py` reads the one before
_BY_ROW = ("values", "times")  # a record's other fields have one entry for its series

Record = TypeVar("Record", bound=tuple[Any, ...])


class Policy(NamedTuple):
    same_time: str
    trusts_order: bool  # the user's word that rows without times follow the stored ones


class Update(NamedTuple):
    """What `partial_fit` will keep, once nothing has failed."""

    records: dict[Id, Any]
    doubts: list[str]
    tied: bool = False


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

    def keep(self, update: Update) -> None:
        self._id_kinds |= {_kind_of(each) for each in update.records if each not in self._records}
        self.tied |= update.tied
        self._records.update(update.records)

    def suits(self, schedule: Schedule) -> bool:
        return self._made_for == key_of(schedule)

    def as_dict(self) -> dict[str, Any]:
        """A stored format, in plain types that name no module."""
        records = self._records.copy()
        stacked, bounds = stack(list(records.values())) if records else (None, [0])
        return {
            "version": VERSION,
            "time_kind": self.time_kind,
            "made_for": self._made_for,
            "tied": self.tied,
            "ids": list(records),
            "sizes": np.diff(bounds),
        } | (stacked._asdict() if stacked else {})

    def restore(self, state: dict[str, Any]) -> None:
        if state["ids"]:
            stacked = self.record(*(state[name] for name in self.record._fields))
            records = split(stacked, bounds_of(state["sizes"]))
            self.keep(Update(dict(zip(state["ids"], records, strict=True)), [], state["tied"]))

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
            if (twin := known.get(_spelling(label))) and _kind_of(twin) != _kind_of(label):
                ours, theirs = (each[0] if len(each) == 1 else each for each in (label, twin))
                raise ValueError(
                    f"X has the id {ours!r}, which the history has as {theirs!r}, of another type. "
                    "Give id_col the dtype that it had in fit."
                )


def key_of(schedule: Schedule) -> tuple[Any, ...]:
    return [(each.length, each.is_span) for each in schedule.windows], schedule.lag, schedule.step


def stack(records: Sequence[Any]) -> tuple[Any, Ints]:
    """One record of arrays, and the bounds of each series among its rows."""
    fields = zip(records[0]._fields, zip(*records, strict=True), strict=True)
    stacked = [np.concatenate(each) if name in _BY_ROW else np.array(each) for name, each in fields]
    return type(records[0])(*stacked), bounds_of([len(each.values) for each in records])


def split(stacked: Any, bounds: Ints) -> list[Any]:
    """Copies: a view would keep the rows of all the other series alive."""
    pairs = list(zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True))
    fields = (
        [each[start:stop].copy() for start, stop in pairs]
        if name in _BY_ROW
        else map(np.copy, each)
        if each.ndim > 1
        else each
        for name, each in stacked._asdict().items()
    )
    return list(map(type(stacked), *fields))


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
