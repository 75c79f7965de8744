"""The ids and times of a table's rows, from pandas, polars or Arrow."""

import datetime
import re
import sys
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skq._input import frames
from skq._typing import Ints

_SORTABLE_DATE = re.compile(r"(19|20)\d\d([-/.]?)[01]\d(\2[0-3]\d)?(\b|T)")  # the year comes first
_TEXT_DATE = re.compile(
    _SORTABLE_DATE.pattern + r"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
    r"|(\w+,? |\d+-?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]*\d",
    re.IGNORECASE,
)

Id: TypeAlias = tuple[Hashable, ...]  # with an entry for each id column


class Times(NamedTuple):
    values: np.ndarray  # datetime64 (in UTC, if they had a zone), timedelta64 or numbers
    kind: str  # times of different kinds cannot be compared


class Keys(NamedTuple):
    codes: Ints | None  # for each row, its place in `ids`; None if there is one series
    ids: list[Id]
    times: Times | None
    columns: list[int]  # the frame's columns that these came from


def id_names_of(id_col: Any, labels: list[Any] | None = None) -> list[Any]:
    """The names in ``id_col``, as a list. A tuple is one name only if it is among the labels."""
    if isinstance(id_col, tuple):
        return [id_col] if id_col in (labels or []) else list(id_col)
    if isinstance(id_col, list) or np.ndim(id_col):
        return list(id_col)
    return [] if id_col is None else [id_col]


def read_ids(ids: Any, n_columns: int) -> list[Id]:
    """One id or several, as the user names them. With several id columns, an id is a tuple."""
    is_one = isinstance(ids, str | bytes) or not isinstance(ids, Iterable)
    if isinstance(ids, tuple) and n_columns > 1:
        is_one = not all(isinstance(each, tuple | list) for each in ids)
    labels = []
    for each in [ids] if is_one else ids:
        has_parts = n_columns > 1 and isinstance(each, tuple | list | np.ndarray)
        label = tuple(each) if has_parts else (each,)
        if len(label) != n_columns or not all(isinstance(part, Hashable) for part in label):
            raise ValueError(
                f"{each!r} is no id. Give one id or a list of them, each with one value for every "
                "column of id_col: a tuple, if there are several."
            )
        labels.append(label)
    return labels


def read_keys(X: Any, labels: list[Any] | None, id_col: Any, time_col: Any) -> Keys:
    id_names = id_names_of(id_col, labels)
    if not isinstance(time_col, Hashable):
        raise TypeError(f"time_col must name one column or index level, got {time_col!r}.")
    named = [("id_col", name) for name in id_names]
    if time_col is not None:
        named.append(("time_col", time_col))
    if named and (labels is None or not frames.can_hold_keys(X)):
        raise TypeError(
            f"{named[0][0]}={named[0][1]!r} needs a DataFrame or an Arrow table, but X is a "
            f"{type(X).__name__}. In a Pipeline, put this step first, or call set_output on it."
        )
    if time_col is not None and time_col in id_names:
        raise ValueError(
            f"{time_col!r} is both in id_col and the time_col. Give it as one of them."
        )
    if labels is None:
        return Keys(codes=None, ids=[()], times=None, columns=[])

    found = [_find(X, labels, *each) for each in named]
    codes, ids = _combine([_factorise(*each) for each in zip(found, id_names, strict=False)])
    if time_col is None:
        times = _default_times(frames.index_of(X), id_names)
    else:
        times = _times(found[-1], f"time_col {time_col!r}")
    columns = [labels.index(name) for _, name in named if name in labels]
    return Keys(codes=codes, ids=ids, times=times, columns=columns)


def _find(X: Any, labels: list[Any], option: str, name: Any) -> Any:
    index = frames.index_of(X)
    levels = [] if index is None else [level for level in index.names if level is not None]
    if name in labels:
        return frames.column(X, labels.index(name))
    if name in levels:
        return index.get_level_values(name)
    raise ValueError(
        f"{option}={name!r} is no column or index level of X. Name one of {[*levels, *labels]}."
    )


def _factorise(column: Any, name: Any) -> tuple[Ints, list[Hashable]]:
    if hasattr(column, "factorize"):
        codes, ids = column.factorize()
        missing = (codes < 0).any()
    elif frames.is_arrow(column):
        encoded = frames.whole_arrow(frames.plain_column(column, name)).dictionary_encode()
        codes = np.asarray(encoded.indices.fill_null(0), dtype=np.intp)
        ids = encoded.dictionary
        missing = encoded.null_count > 0 or any(each != each for each in ids.to_pylist())
    else:
        ids = column.unique(maintain_order=True)
        missing = column.null_count() > 0
        missing = missing or (column.dtype.is_float() and column.is_nan().any())
        codes = (
            None if missing else _first_seen_order(column.to_physical().rank("dense").to_numpy())
        )
    if missing:
        raise ValueError(f"id_col {name!r} has a missing id. Fill it in, or drop that row.")
    return codes, ids.to_pylist() if frames.is_arrow(ids) else ids.to_list()


def _first_seen_order(ranks: np.ndarray) -> Ints:
    """Number the distinct values of ``ranks``, which are dense from 1, as they first appear."""
    first = np.full(int(ranks.max(initial=0)) + 1, ranks.size)
    np.minimum.at(first, ranks, np.arange(ranks.size))
    return first.argsort().argsort()[ranks]


def _combine(parts: list[tuple[Ints, list[Hashable]]]) -> tuple[Ints | None, list[Id]]:
    if not parts:
        return None, [()]
    codes = parts[0][0]
    ids: list[Id] = [(each,) for each in parts[0][1]]
    for more_codes, more_ids in parts[1:]:
        pairs, codes = np.unique(codes * len(more_ids) + more_codes, return_inverse=True)
        ids = [(*ids[pair // len(more_ids)], more_ids[pair % len(more_ids)]) for pair in pairs]
    return codes, ids


def _default_times(index: Any, id_names: list[Any]) -> Times | None:
    """The times of a datetime index or, beside ids, of the one such level of a MultiIndex."""
    if index is None or (index.nlevels > 1 and not id_names):
        return None
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    dated = [level for level in levels if level.name not in id_names and _holds_dates(level)]
    if len(dated) > 1:
        raise ValueError("The index of X has several levels of times. Name one as time_col.")
    return _times(dated[0], "The datetime index") if dated else None


def doubts_about_index(X: Any, keys: Keys, id_col: Any) -> list[str]:
    """The lines of a warning, where the index suggests other series or another order."""
    index = frames.index_of(X)
    lines: list[str] = []
    if index is None or not len(index):
        return lines
    if id_col is None and index.nlevels > 1:
        lines.append(
            "X has a MultiIndex, but is read as one series, so its windows may mix several. "
            "Name the level that tells them apart as id_col."
        )
    levels = (index.get_level_values(k) for k in range(index.nlevels) if keys.times is None)
    if any(_may_be_out_of_order(level, keys.codes) for level in levels):
        lines.append(
            "The index of X holds dates as text, which does not order the rows, so their windows "
            "may see the future. Parse it with pandas.to_datetime."
        )
    return lines


def _may_be_out_of_order(level: Any, codes: Ints | None) -> bool:
    """Whether an index level holds dates as text that do not plainly rise within each series."""
    if not (isinstance(level[0], str) and _TEXT_DATE.match(level[0])):
        return False
    if not _SORTABLE_DATE.match(level[0]):
        return True
    numbers, texts = level.factorize()
    ranks = np.asarray(texts, dtype=str).argsort().argsort()[numbers]
    if codes is not None:
        ranks = (ranks + codes * len(texts))[codes.argsort(kind="stable")]
    return bool(np.any(ranks[1:] < ranks[:-1]))


def _holds_dates(index: Any) -> bool:
    index = getattr(index, "categories", index)
    if index.dtype == object and len(index):
        return isinstance(index[0], datetime.date)
    return index.dtype.kind in "Mm" or hasattr(index, "to_timestamp")


def _times(column: Any, name: str) -> Times:
    if _has_nulls(column):
        raise ValueError(f"{name} has a missing time. Fill it in, or drop that row.")
    if hasattr(column, "isna"):
        values, zone = _from_pandas(column)
    elif frames.is_arrow(column):
        values, zone = _from_arrow(frames.plain_column(column, name))
    else:
        zone = getattr(column.dtype, "time_zone", None)
        values = (column.to_physical() if str(column.dtype) == "Time" else column).to_numpy()
    if values.dtype.kind not in "Mmiuf" and values.size:
        raise ValueError(
            f"{name} holds text or other objects, not times. Parse it first, with "
            "pandas.to_datetime or polars' str.to_datetime."
        )
    if values.dtype.kind == "f" and np.isnan(values).any():
        raise ValueError(f"{name} has a missing time. Fill it in, or drop that row.")
    return Times(values, kind_of_times(values.dtype, has_zone=bool(zone)))


def _has_nulls(column: Any) -> bool:
    if hasattr(column, "isna"):
        return bool(column.isna().any())
    return bool(column.null_count if frames.is_arrow(column) else column.null_count())


def _from_arrow(column: Any) -> tuple[np.ndarray, Any]:
    if str(column.type).startswith(("time32", "time64")):  # in nanoseconds, as polars counts them
        column = column.cast("time64[ns]").cast("int64")
    return np.asarray(column), getattr(column.type, "tz", None)


def name_of_row(keys: Keys, row: int) -> str:
    """A row as its user knows it: by its id and its time, where it has them."""
    parts = [] if keys.codes is None else [name_of_id(keys.ids[keys.codes[row]])]
    if keys.times is None:
        return ", ".join([*parts, f"row {row}"])
    time = keys.times.values[row]
    text = np.datetime_as_string(time, "auto") if time.dtype.kind == "M" else str(time)
    zone = " UTC" if keys.times.kind == kind_of_times(np.dtype("M8"), has_zone=True) else ""
    return ", ".join([*parts, f"time {text}{zone}"])


def name_of_id(label: Id) -> str:
    return f"id {label[0] if len(label) == 1 else label!r}" if label else "X"


def kind_of_times(dtype: np.dtype, has_zone: bool) -> str:
    if dtype.kind == "M":
        return "dates with a time zone" if has_zone else "dates without a time zone"
    return "durations" if dtype.kind == "m" else "numbers"


def _from_pandas(column: Any) -> tuple[np.ndarray, Any]:
    pandas = sys.modules["pandas"]
    index = pandas.Index(column, dtype=column.dtype)  # left to infer it, pandas 2 warns
    if isinstance(index, pandas.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if isinstance(index, pandas.PeriodIndex):
        index = index.to_timestamp()
    elif index.dtype == object and _holds_dates(index):
        index = pandas.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
    elif index.dtype.kind == "M":  # also Arrow's
        index = pandas.DatetimeIndex(index)
    zone = getattr(index, "tz", None)
    return np.asarray(index if zone is None else index.tz_convert(None)), zone
