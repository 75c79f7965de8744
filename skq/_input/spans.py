"""The ``window`` option: counts of rows and spans of time."""

import datetime
import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from skq._input.options import MAX_LENGTH, check_count, is_integer
from skq._warnings import RELIABLE_VALUES

_SECOND = 10**9
# In nanoseconds. The first spelling names a timedelta; the others are pandas' and polars'.
_UNITS = {
    "D d day days": 86_400 * _SECOND,
    "h H hour hours": 3600 * _SECOND,
    "min m T minute minutes": 60 * _SECOND,
    "s S sec second seconds": _SECOND,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "W w week weeks": 7 * 86_400 * _SECOND,
}
_NANOSECONDS = {name: length for names, length in _UNITS.items() for name in names.split()}
_TIMEDELTA_ARGUMENTS = {"weeks", "days", "hours", "minutes", "seconds", "microseconds"}
_TERM = r"\s*(\d+(?:\.\d+)?)?\s*([A-Za-z]+)\s*"
_NOT_FIXED = (
    "window={!r} is no span of fixed length (months, years and business days vary). Give one "
    "such as '90D', '12h' or '15min', or a count of rows as an integer."
)


class Window(NamedTuple):
    name: str
    length: int  # in rows, or for a span in nanoseconds
    is_span: bool
    fewest: int  # values that it needs

    @property
    def sizes(self) -> tuple[int, int]:
        """The fewest and the most values that it can hold."""
        return min(self.fewest, MAX_LENGTH), MAX_LENGTH if self.is_span else self.length


def is_list(window: Any) -> bool:
    return isinstance(window, list | tuple | range) or np.ndim(window) > 0


def check_windows(window: Any, min_periods: Any) -> tuple[Window, ...]:
    fewest = None if min_periods is None else check_count(min_periods, "min_periods", 1)
    windows = tuple(_check(each, fewest) for each in (window if is_list(window) else [window]))
    if not windows or len({each.name for each in windows}) < len(windows):
        raise ValueError(f"window must hold at least one entry, and none twice, got {window!r}.")
    return windows


def nanoseconds_per(dtype: np.dtype) -> int:
    """The length of one step of a datetime64 or timedelta64."""
    unit, count = np.datetime_data(dtype)
    return count * _NANOSECONDS[unit]


def _check(window: Any, fewest: int | None) -> Window:
    if is_integer(window):
        rows = check_count(window, "window", 1)
        if (fewest or rows) > rows:
            raise ValueError(f"min_periods ({fewest}) must be at most window ({rows}).")
        return Window(name=str(rows), length=rows, is_span=False, fewest=fewest or rows)
    if (length := _nanoseconds(window)) <= 0:
        raise ValueError(f"window must be a positive span, got {window!r}.")
    unit = next(name for name, size in _NANOSECONDS.items() if length % size == 0)
    name = window if isinstance(window, str) else f"{length // _NANOSECONDS[unit]}{unit}"
    return Window(name=name, length=length, is_span=True, fewest=fewest or RELIABLE_VALUES)


def _nanoseconds(span: Any) -> int:
    if isinstance(span, datetime.timedelta):  # pandas' has nanoseconds too
        return span // datetime.timedelta(microseconds=1) * 1000 + getattr(span, "nanoseconds", 0)
    if isinstance(span, np.timedelta64):
        if np.datetime_data(span.dtype)[0] not in _NANOSECONDS:
            raise ValueError(_NOT_FIXED.format(span))
        return int(span.astype(np.int64)) * nanoseconds_per(span.dtype)
    if hasattr(span, "freqstr") and hasattr(span, "kwds"):  # an offset of pandas'
        if span.kwds and span.kwds.keys() <= _TIMEDELTA_ARGUMENTS:
            return span.n * _nanoseconds(datetime.timedelta(**span.kwds))
        return int(np.sign(span.n)) * _nanoseconds(span.freqstr.removeprefix("-"))
    if not isinstance(span, str):
        raise TypeError(
            "window must be an integer, a span such as '90D' or a timedelta, or a list of these, "
            f"got {span!r}."
        )
    terms = re.findall(_TERM, span)
    if not terms or re.sub(_TERM, "", span) or any(unit not in _NANOSECONDS for _, unit in terms):
        raise ValueError(_NOT_FIXED.format(span))
    return int(sum(Fraction(count or 1) * _NANOSECONDS[unit] for count, unit in terms))
