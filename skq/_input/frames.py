"""The little that skq needs of pandas, polars and Arrow tables, none of which it imports.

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
    return list(x.columns) if hasattr(kind, "columns") else None


def is_column(x: Any) -> bool:
    """Whether x is a pandas or polars Series, or an Arrow array."""
    kind = type(x)
    has_rows = hasattr(kind, "to_list") or hasattr(kind, "to_pylist")
    return has_rows and not hasattr(kind, "columns")


def is_arrow(kind: type) -> bool:
    """Whether this is the class of an Arrow array, plain or chunked."""
    return hasattr(kind, "to_pylist") and hasattr(kind, "null_count")


def entries_of(column: Any) -> np.ndarray | list[Any]:
    """The entries of a column. NumPy misreads a slice of an Arrow list view, so Python reads it."""
    if is_arrow(type(column)):
        return (
            column.to_pylist() if "list_view" in str(column.type) else np.asarray(decoded(column))
        )
    return column.to_list() if "list_view" in str(column.dtype) else np.asarray(column)


def is_pandas(frame: Any) -> bool:
    return hasattr(type(frame), "iloc")


def index_of(frame: Any) -> Any:
    return frame.index if is_pandas(frame) else None


def has_categorical_index(frame: Any) -> bool:
    return hasattr(index_of(frame), "categories")


def column(frame: Any, index: int) -> Any:
    if is_pandas(frame):
        return frame.iloc[:, index]
    return frame.column(index) if hasattr(type(frame), "column_names") else frame[:, index]


def select(frame: Any, indices: list[int]) -> Any:
    return frame.iloc[:, indices] if is_pandas(frame) else frame[:, indices]


def is_plainly_numeric(frame: Any) -> bool:
    """Whether the frame converts to an array whole, with nothing misread."""
    if hasattr(type(frame), "get_column"):
        return all(dtype.is_float() for dtype in frame.dtypes)
    dtypes = set(frame.dtypes) if is_pandas(frame) else {None}
    return all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes)


def can_hold_keys(frame: Any) -> bool:
    return is_pandas(frame) or hasattr(type(frame), "get_column")


def decoded(x: Any) -> Any:
    """An Arrow dictionary column as plain values: NumPy would read its nulls as numbers."""
    if is_arrow(type(x)) and hasattr(x.type, "index_type"):
        return x.cast(x.type.value_type)
    return x
