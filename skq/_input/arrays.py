"""From lists, arrays and data frames to values, mask and labels. All input passes here once."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skq._input import frames, units
from skq._typing import Bools

_TEXT = "{} holds text. Convert it to numbers, or leave it out."
_DATES = (
    "{} holds dates or durations. Convert them to numbers, leave them out, or for the rolling "
    "transformer name them as time_col."
)
_LISTS = (
    "{} holds lists. Only MultiscaleTransformer and MedcoupleTransformer take those: here, pass a "
    "table of plain numbers, padded with NaN."
)
# The first sentence is scikit-learn's, whose checks look for it.
_COMPLEX = "Complex data not supported: {} holds complex values. Pass their real part or modulus."
_REFUSED_KINDS = dict.fromkeys("SUT", _TEXT) | dict.fromkeys("Mm", _DATES) | {"c": _COMPLEX}
_REFUSED_TYPES = (
    ((str, bytes), _TEXT),
    ((datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64), _DATES),
    ((complex, np.complexfloating), _COMPLEX),
    ((list, tuple, np.ndarray), _LISTS),
)


class Data(NamedTuple):
    """Input that has been read. Numeric input is not copied, so never write to ``values``."""

    values: np.ndarray  # real numbers, with NaN for each masked or missing one
    mask: Bools | None = None  # which of them the caller masked
    labels: list[Any] | None = None  # of a frame's columns
    row_labels: Any = None  # the index of a pandas frame


def read(x: Any, name: str = "x") -> Data:
    if type(x) is np.ndarray:
        return Data(_as_real(x, name))
    if sparse.issparse(x):
        raise TypeError(f"{name} is sparse, and skq needs dense data. Pass {name}.toarray().")
    if (labels := frames.labels_of(x, name)) is not None:
        return Data(_frame_values(x, labels, name), labels=labels, row_labels=frames.index_of(x))
    if isinstance(x, np.ma.MaskedArray):
        if not np.ma.is_masked(x):
            return Data(_as_real(x, name))
        return Data(np.where(x.mask, np.nan, _as_real(x, name)), np.ma.getmaskarray(x))
    if _hides_gaps(x):
        parts = [read(part, name) for part in x]
        masks = [np.zeros(p.values.shape, bool) if p.mask is None else p.mask for p in parts]
        return Data(_as_real([part.values for part in parts], name), np.array(masks))
    return Data(_as_real(x, name))


def as_numbers(x: Any, name: str = "x") -> np.ndarray:
    return read(x, name).values


def is_pandas_na(kind: type) -> bool:
    return kind.__name__ == "NAType"  # pandas is optional


def _frame_values(frame: Any, labels: list[Any], name: str) -> np.ndarray:
    if not labels or frames.is_plainly_numeric(frame):
        return _as_real(frame, name)
    # Column by column: converted whole, polars would turn dates into numbers.
    columns = (
        _as_real(frames.column(frame, k), f"column {label!r}") for k, label in enumerate(labels)
    )
    return np.array(list(columns)).T


def _hides_gaps(x: Any) -> bool:
    """Whether nested lists hold masked or Arrow arrays, whose gaps NumPy could read as numbers."""
    if not isinstance(x, list | tuple):
        return False
    types = set(map(type, x))
    if any(issubclass(found, np.ma.MaskedArray) or frames.is_arrow(found) for found in types):
        return True
    return any(issubclass(found, list | tuple) for found in types) and any(map(_hides_gaps, x))


def _as_real(x: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(units.plain(frames.decoded(x)))
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length. Pad them with NaN.") from error
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "O":
        return _from_objects(array, name)
    otherwise = f"{{}} has dtype {array.dtype}. Pass one field of plain numbers."
    raise ValueError(_REFUSED_KINDS.get(array.dtype.kind, otherwise).replace("{}", name))


def _from_objects(array: np.ndarray, name: str) -> np.ndarray:
    types = set(map(type, array.flat))
    for refused, message in _REFUSED_TYPES:
        if any(issubclass(found, refused) for found in types):
            raise ValueError(message.format(name))
    missing = {found for found in types if is_pandas_na(found)}
    if missing:
        values = [np.nan if type(value) in missing else value for value in array.flat]
        return np.array(values, dtype=np.float64).reshape(array.shape)
    try:
        return array.astype(np.float64)
    except TypeError as error:
        raise TypeError(f"{name} holds something other than numbers: {error}") from error
