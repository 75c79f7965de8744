"""One time, given by the user, to be compared with times of any unit."""

import bisect
import datetime
import math
import numbers
import re
from typing import Any, NamedTuple

import numpy as np

from skq._input.keys import kind_of_times
from skq._input.spans import nanoseconds_per


class Moment(NamedTuple):
    """Python's own numbers, which neither round nor overflow when they are compared."""

    value: int | float  # in nanoseconds, for a date or a duration

    def is_before(self, time: np.generic) -> bool:
        return self.value < _as_number(time)

    def count_up_to(self, times: np.ndarray) -> int:
        """How many of these ascending times are not later."""
        return bisect.bisect_right(times, self.value, key=_as_number)

    def rounded_down(self, dtype: np.dtype) -> Any:
        """The last time of this dtype that is not later. It must lie within the dtype's range."""
        if dtype.kind in "Mm":
            return np.int64(self.value // nanoseconds_per(dtype)).view(dtype)
        if dtype.kind in "iu":
            return dtype.type(math.floor(self.value))
        time = dtype.type(self.value)
        return np.nextafter(time, dtype.type(-np.inf)) if self.is_before(time) else time


def read_moment(given: Any, kind: str, name: str) -> Moment:
    """``kind`` is that of the times which it will be compared with."""
    mend = f"The history is ordered by {kind}: give {name} as one of those."
    try:
        time, has_zone = _as_numpy(given)
    except (TypeError, ValueError):
        raise ValueError(f"{name}={given!r} cannot be read as a time. {mend}") from None
    if np.isnan(time):
        raise ValueError(f"{name} is a missing time. {mend}")
    if kind_of_times(time.dtype, has_zone) != kind:
        raise ValueError(f"{name}={given!r} is a time of another kind. {mend}")
    return Moment(_as_number(time))


def _as_numpy(given: Any) -> tuple[Any, bool]:
    """The time, in UTC if it has a zone, and whether it has."""
    if isinstance(given, str):
        given = _from_text(given)
    if hasattr(given, "to_timestamp"):  # a period of pandas
        given = given.to_timestamp()
    if isinstance(given, datetime.time):  # polars counts these in nanoseconds from midnight
        since = datetime.datetime.combine(datetime.date.min, given) - datetime.datetime.min
        given = 1000 * (since // datetime.timedelta(microseconds=1))
    has_zone = getattr(given, "tzinfo", None) is not None
    if hasattr(given, "asm8"):  # a time of pandas, with its nanoseconds
        return given.asm8, has_zone
    if has_zone:
        given = given.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(given, datetime.date | np.datetime64):
        date = np.datetime64(given)
        return date.astype(np.promote_types(date.dtype, "M8[s]")), has_zone
    if isinstance(given, datetime.timedelta | np.timedelta64):
        duration = np.timedelta64(given)
        return duration.astype(np.promote_types(duration.dtype, "m8[s]")), False
    if isinstance(given, numbers.Real) and np.asarray(given).dtype.kind in "iuf":
        return np.asarray(given)[()], False
    raise TypeError


def _from_text(text: str) -> datetime.datetime | np.datetime64:
    """In ISO 8601: NumPy reads "2021" and nanoseconds, and Python reads a zone."""
    try:
        date = datetime.datetime.fromisoformat(text)
    except ValueError:
        if not re.fullmatch(r"\d{4}(-\d\d)?", text):
            raise
        return np.datetime64(text)
    if date.tzinfo is None and re.search(r"\.\d{7}", text):
        return np.datetime64(text)
    return date


def _as_number(time: Any) -> int | float:
    if time.dtype.kind in "Mm":
        return int(time.astype(np.int64)) * nanoseconds_per(time.dtype)
    number: int | float = time.item()
    return number
