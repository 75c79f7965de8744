"""From lists, arrays and data frames to NumPy arrays of real numbers."""

import datetime
from typing import Any

import numpy as np
from scipy import sparse

_TEXT = "{} holds text. Convert it to numbers, or leave it out."
_DATES = "{} holds dates or durations. Convert them to numbers, or leave them out."
# The first sentence is scikit-learn's, whose checks look for it.
_COMPLEX = "Complex data not supported: {} holds complex values. Pass their real part or modulus."
_REFUSED_KINDS = dict.fromkeys("SUT", _TEXT) | dict.fromkeys("Mm", _DATES) | {"c": _COMPLEX}
_REFUSED_TYPES = (
    ((str, bytes), _TEXT),
    ((datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64), _DATES),
    ((complex, np.complexfloating), _COMPLEX),
)


def as_numbers(x: Any, name: str = "x") -> np.ndarray:
    """``x`` as an array of real numbers, with NaN for each masked or missing value.

    A numeric array is passed through uncopied, whatever its dtype and strides, so that large
    input can be converted a chunk at a time. Never write to the result.
    """
    if sparse.issparse(x):
        raise TypeError(f"{name} is sparse, and skq needs dense data. Pass {name}.toarray().")
    if _is_mixed_frame(x):
        # Column by column: converted whole, polars would turn dates into numbers.
        columns = x.items() if hasattr(x, "items") else zip(x.columns, x.get_columns(), strict=True)
        return np.array([as_numbers(values, f"column {label!r}") for label, values in columns]).T
    if isinstance(x, list | tuple) and np.ma.MaskedArray in set(map(type, x)):
        x = [as_numbers(row, name) for row in x]
    try:
        array = np.asarray(x)
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length. Pad them with NaN.") from error
    if array.dtype.kind in _REFUSED_KINDS:
        raise ValueError(_REFUSED_KINDS[array.dtype.kind].format(name))
    if array.dtype.kind == "O":
        array = _from_objects(array, name)
    elif array.dtype.kind not in "biuf":
        raise ValueError(f"{name} has dtype {array.dtype}. Pass one field of plain numbers.")
    if isinstance(x, np.ma.MaskedArray) and np.ma.is_masked(x):
        array = np.where(x.mask, np.nan, array)
    return array


def _is_mixed_frame(x: Any) -> bool:
    if not (hasattr(x, "columns") and hasattr(x, "dtypes")):
        return False
    return not all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(x.dtypes))


def _from_objects(array: np.ndarray, name: str) -> np.ndarray:
    types = set(map(type, array.flat))
    for refused, message in _REFUSED_TYPES:
        if any(issubclass(found, refused) for found in types):
            raise ValueError(message.format(name))
    missing = {found for found in types if found.__name__ == "NAType"}  # pandas is optional
    if missing:
        values = [np.nan if type(value) in missing else value for value in array.flat]
        return np.array(values, dtype=np.float64).reshape(array.shape)
    try:
        return array.astype(np.float64)
    except TypeError as error:
        raise TypeError(f"{name} holds something other than numbers: {error}") from error
