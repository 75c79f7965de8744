"""The little that skq needs of pandas, polars, Arrow and astropy tables."""

from typing import Any

import numpy as np

from skq._input.containers import Container, container_of

_COLUMNS = (Container.PANDAS_COLUMN, Container.POLARS_COLUMN, Container.ARROW_COLUMN)


def labels_of(x: Any) -> list[Any] | None:
    """The column labels; None unless ``x`` is a frame."""
    match container_of(x):
        case Container.ARROW_FRAME:
            return list(x.column_names)
        case Container.ASTROPY_FRAME:
            return list(x.colnames)
        case Container.PANDAS_FRAME | Container.POLARS_FRAME | Container.OTHER_FRAME:
            return list(x.columns)
    return None


def is_column(x: Any) -> bool:
    return container_of(x) in _COLUMNS


def is_arrow(x: Any) -> bool:
    """Whether this is an Arrow array, plain or chunked."""
    return container_of(x) is Container.ARROW_COLUMN


def holds_times(arrow_column: Any) -> bool:
    return str(arrow_column.type).startswith(("timestamp", "date", "duration"))


def plain_column(column: Any, name: str) -> Any:
    """The column in a form that NumPy reads rightly; the column itself if it has that already."""
    if is_arrow(column):
        return _plain_arrow(column)
    if container_of(column) is Container.PANDAS_COLUMN:
        is_arrow_tensor = hasattr(getattr(column.dtype, "pyarrow_dtype", None), "permutation")
        return column.array.__arrow_array__() if is_arrow_tensor else column
    if not column.dtype.is_nested():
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
    if is_arrow(column):
        return column.to_pylist() if "list_view" in str(column.type) else np.asarray(column)
    return column.to_list() if "list_view" in str(column.dtype) else np.asarray(column)


def is_pandas(frame: Any) -> bool:
    return container_of(frame) is Container.PANDAS_FRAME


def index_of(frame: Any) -> Any:
    return frame.index if is_pandas(frame) else None


def has_categorical_index(frame: Any) -> bool:
    return hasattr(index_of(frame), "categories")


def column(frame: Any, index: int) -> Any:
    match container_of(frame):
        case Container.PANDAS_FRAME:
            return frame.iloc[:, index]
        case Container.ASTROPY_FRAME:
            return frame.columns[index]
        case Container.ARROW_FRAME:
            return frame.column(index)
    return frame[:, index]


def select(frame: Any, indices: list[int]) -> Any:
    match container_of(frame):
        case Container.PANDAS_FRAME:
            return frame.iloc[:, indices]
        case Container.ASTROPY_FRAME:
            return frame[[frame.colnames[index] for index in indices]]
        case Container.ARROW_FRAME:
            return frame.select(indices)
    return frame[:, indices]


def is_plainly_numeric(frame: Any) -> bool:
    """Whether the frame converts to an array whole, with nothing misread."""
    if container_of(frame) is Container.POLARS_FRAME:
        return all(dtype.is_float() for dtype in frame.dtypes)
    if not is_pandas(frame):
        return False
    return all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(frame.dtypes))


def can_hold_keys(frame: Any) -> bool:
    with_keys = (Container.PANDAS_FRAME, Container.POLARS_FRAME, Container.ARROW_FRAME)
    return container_of(frame) in with_keys
