"""The little that skq needs of pandas, polars, Arrow and astropy tables. It imports none.

A frame is known by its class: on an instance, a Series' own labels pass for attributes.
"""

from typing import Any

import numpy as np


def labels_of(x: Any, name: str) -> list[Any] | None:
    """The column labels; None unless ``x`` is a frame."""
    kind = type(x)
    if hasattr(kind, "collect") and hasattr(kind, "columns"):
        raise TypeError(
            f"{name} is a lazy frame, which holds no values yet. Pass {name}.collect()."
        )
    if hasattr(kind, "column_names"):
        return list(x.column_names)
    if hasattr(kind, "colnames"):
        return list(x.colnames)
    return list(x.columns) if hasattr(kind, "columns") else None


def is_column(x: Any) -> bool:
    """Whether x is a pandas or polars Series, or an Arrow array."""
    kind = type(x)
    has_rows = hasattr(kind, "to_list") or hasattr(kind, "to_pylist")
    return has_rows and not hasattr(kind, "columns")


def is_arrow(kind: type) -> bool:
    """Whether this is the class of an Arrow array, plain or chunked."""
    return hasattr(kind, "to_pylist") and hasattr(kind, "null_count")


def plain_column(column: Any, name: str) -> Any:
    """The column in a form that NumPy reads rightly; the column itself if it has that already."""
    if is_arrow(type(column)):
        return _plain_arrow(column)
    if is_pandas(column):
        is_arrow_tensor = hasattr(getattr(column.dtype, "pyarrow_dtype", None), "permutation")
        return column.array.__arrow_array__() if is_arrow_tensor else column
    if not hasattr(type(column), "gather") or not column.dtype.is_nested():
        return column
    if "Struct" in str(column.dtype):  # NumPy would read its fields as numbers, even dates
        raise ValueError(
            f"{name} holds structs. Unnest them, and pass the fields that are numbers."
        )
    # Up to polars 1.8, NumPy ignores the slice of a list column. Gathered rows have none.
    return np.asarray(column.gather(np.arange(len(column))))


def _plain_arrow(column: Any) -> Any:
    if hasattr(column.type, "index_type"):  # NumPy would read a dictionary's nulls as numbers
        return column.cast(column.type.value_type)
    if not hasattr(column.type, "permutation"):
        return column
    # NumPy would flatten a tensor. Its shape is that in memory, before the permutation.
    tensors = whole_arrow(column)
    is_null = np.asarray(tensors.is_null())
    values = np.full((len(tensors), *column.type.shape), np.nan)
    values[~is_null] = np.asarray(tensors.storage.flatten()).reshape(-1, *column.type.shape)
    order = column.type.permutation or range(len(column.type.shape))
    return values.transpose(0, *(axis + 1 for axis in order))


def whole_arrow(column: Any) -> Any:
    return column.combine_chunks() if hasattr(type(column), "chunks") else column


def entries_of(column: Any) -> np.ndarray | list[Any]:
    """The entries of a column. NumPy misreads a slice of an Arrow list view, so Python reads it."""
    while is_column(column) and (plain := plain_column(column, "X")) is not column:
        column = plain
    if is_arrow(type(column)):
        return column.to_pylist() if "list_view" in str(column.type) else np.asarray(column)
    return column.to_list() if "list_view" in str(column.dtype) else np.asarray(column)


def is_pandas(frame: Any) -> bool:
    return hasattr(type(frame), "iloc") and not hasattr(type(frame), "colnames")  # astropy has iloc


def index_of(frame: Any) -> Any:
    return frame.index if is_pandas(frame) else None


def has_categorical_index(frame: Any) -> bool:
    return hasattr(index_of(frame), "categories")


def column(frame: Any, index: int) -> Any:
    if is_pandas(frame):
        return frame.iloc[:, index]
    if hasattr(type(frame), "colnames"):
        return frame.columns[index]
    return frame.column(index) if _is_arrow_table(frame) else frame[:, index]


def select(frame: Any, indices: list[int]) -> Any:
    if is_pandas(frame):
        return frame.iloc[:, indices]
    return frame.select(indices) if _is_arrow_table(frame) else frame[:, indices]


def is_plainly_numeric(frame: Any) -> bool:
    """Whether the frame converts to an array whole, with nothing misread."""
    if hasattr(type(frame), "get_column"):
        return all(dtype.is_float() for dtype in frame.dtypes)
    dtypes = set(frame.dtypes) if is_pandas(frame) else {None}
    return all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes)


def can_hold_keys(frame: Any) -> bool:
    return is_pandas(frame) or _is_arrow_table(frame) or hasattr(type(frame), "get_column")


def _is_arrow_table(frame: Any) -> bool:
    return hasattr(type(frame), "column_names")
