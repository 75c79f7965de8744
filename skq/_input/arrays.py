"""From lists, arrays and data frames to values, mask and labels. All input passes here once."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skq._input import frames, units
from skq._input.containers import Container, container_of, opened
from skq._input.wrappers import unwrap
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
    unit: Any = None
    column_units: list[Any] | None = None  # of a frame whose columns differ in them


def read(x: Any, name: str = "x") -> Data:
    if type(x) is np.ndarray:
        return Data(_as_real(x, name))
    if sparse.issparse(x):
        raise TypeError(f"{name} is sparse, and skq needs dense data. Pass {name}.toarray().")
    x = opened(x, name)
    if container_of(x) is Container.ASTROPY_ROW:
        return _of_astropy_row(x, name)
    if (labels := frames.labels_of(x)) is not None:
        return _of_frame(x, labels, name)
    inner, masks, unit = unwrap(x, name)
    data = _of_entries(inner, name) if units.holds_wrappers(inner) else Data(_as_real(inner, name))
    for mask in masks:
        data = _masked(data, np.asarray(mask, dtype=bool))
    return data if unit is None else data._replace(unit=unit)


def as_numbers(x: Any, name: str = "x") -> np.ndarray:
    return read(x, name).values


def in_one_unit(data: Data, name: str) -> Data:
    """Put all the columns of a frame in the first unit among them, so that they can be pooled."""
    if data.column_units is None or data.labels is None:
        return data
    columns = [
        Data(data.values[:, index], unit=unit) for index, unit in enumerate(data.column_units)
    ]
    names = [f"{name}[{label!r}]" for label in data.labels]
    pooled = _stacked_in_one_unit(columns, names, name)
    return data._replace(values=pooled.values.T, unit=pooled.unit, column_units=None)


def is_pandas_na(kind: type) -> bool:
    return kind.__name__ == "NAType"  # pandas is optional


def in_unit(value: Any, unit: Any, name: str, of: str, is_difference: bool = False) -> Any:
    """Convert ``value`` to this unit of the argument ``of``, if it has a unit. Its mask stays."""
    if units.unit_of(value) is None:
        return value
    data = read(value, name)
    numbers = units.converted(data.values, data.unit, unit, name, of, is_difference)
    return numbers if data.mask is None else np.ma.array(numbers, mask=data.mask)


def bounds_in_unit(bounds: Any, unit: Any, of: str) -> Any:
    """Convert a quantity of two entries, or each quantity in a pair."""
    if isinstance(bounds, list | tuple):
        return [in_unit(end, unit, "bounds", of) for end in bounds]
    return in_unit(bounds, unit, "bounds", of)


def _masked(data: Data, mask: Bools) -> Data:
    if not mask.any():
        return data
    mask = np.broadcast_to(mask, data.values.shape)
    whole = mask if data.mask is None else mask | data.mask
    return data._replace(values=np.where(mask, np.nan, data.values), mask=whole)


def _of_frame(frame: Any, labels: list[Any], name: str) -> Data:
    if not labels or frames.is_plainly_numeric(frame):
        data = Data(_as_real(frame, name))
    else:
        # Column by column: converted whole, polars would turn dates into numbers.
        columns = [
            read(frames.column(frame, k), f"column {each!r}") for k, each in enumerate(labels)
        ]
        data = _stacked(columns, name)
        data = Data(data.values.T, None if data.mask is None else data.mask.T)
        column_units = [column.unit for column in columns]
        if all(units.are_same(unit, column_units[0]) for unit in column_units):
            data = data._replace(unit=column_units[0])
        else:
            data = data._replace(column_units=column_units)
    return data._replace(labels=labels, row_labels=frames.index_of(frame))


def _of_astropy_row(row: Any, name: str) -> Data:
    table = in_one_unit(read(row.table[[row.index]], name), name)
    mask = None if table.mask is None else table.mask[0]
    return Data(table.values[0], mask, unit=table.unit)


def _of_entries(entries: Any, name: str) -> Data:
    parts = [in_one_unit(read(entry, name), name) for entry in entries]
    names = [f"{name}[{index}]" for index in range(len(parts))]
    return _stacked_in_one_unit(parts, names, name)


def _stacked_in_one_unit(parts: list[Data], names: list[str], name: str) -> Data:
    """Stack the parts, in the first unit among them."""
    unit = next((part.unit for part in parts if part.unit is not None), None)
    if unit is None:
        return _stacked(parts, name)
    converted = []
    for part, own_name in zip(parts, names, strict=True):
        if part.unit is None and not np.isnan(part.values).all():
            raise ValueError(f"{own_name} has no unit, but other entries have. Give it one.")
        values = units.converted(part.values, part.unit, unit, own_name, name)
        converted.append(part._replace(values=values))
    return _stacked(converted, name)._replace(unit=unit)


def _stacked(parts: list[Data], name: str) -> Data:
    values = _as_real([part.values for part in parts], name)
    if all(part.mask is None for part in parts):
        return Data(values)
    masks = [
        np.zeros(part.values.shape, bool) if part.mask is None else part.mask for part in parts
    ]
    return Data(values, np.array(masks))


def _as_real(x: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(x)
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
        raise TypeError(
            f"{name} holds something other than numbers ({error}). Pass an array, a list or a "
            "data frame of numbers."
        ) from error
