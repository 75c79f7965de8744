"""What kind of container an input is, told by its class. None is imported to tell that.

Attributes cannot tell that. An astropy row has the ``columns`` of its whole table, an xarray
Dataset has ``compute``, and a Dask Series has ``iloc``.
"""

import enum
import functools
import importlib
from collections.abc import Collection
from typing import Any


class Container(enum.Enum):
    PANDAS_FRAME = enum.auto()
    PANDAS_COLUMN = enum.auto()  # a Series or an Index
    POLARS_FRAME = enum.auto()
    POLARS_COLUMN = enum.auto()
    ARROW_FRAME = enum.auto()
    ARROW_COLUMN = enum.auto()
    ASTROPY_FRAME = enum.auto()
    ASTROPY_ROW = enum.auto()
    ASTROPY_QUANTITY = enum.auto()  # or a Column, which has a unit too
    ASTROPY_MASKED = enum.auto()
    ASTROPY_NDDATA = enum.auto()
    FITS_TABLE = enum.auto()
    MASKED_ARRAY = enum.auto()
    PINT = enum.auto()
    XARRAY = enum.auto()
    DASK_ARRAY = enum.auto()
    DASK_FRAME = enum.auto()  # or a Series or an Index
    NARWHALS = enum.auto()
    OTHER_FRAME = enum.auto()
    # These hold no one array of values.
    LAZY_FRAME = enum.auto()
    ARROW_DATASET = enum.auto()
    ARROW_STREAM = enum.auto()
    ARROW_ROW = enum.auto()
    XARRAY_DATASET = enum.auto()
    GROUPS = enum.auto()
    OTHER = enum.auto()  # NumPy reads it, or refuses it


# By the package of a class or of one of its bases, and its name.
_CLASSES = {
    ("pandas", "DataFrame"): Container.PANDAS_FRAME,
    ("pandas", "Series"): Container.PANDAS_COLUMN,
    ("pandas", "Index"): Container.PANDAS_COLUMN,
    ("pandas", "GroupBy"): Container.GROUPS,
    ("pandas", "Resampler"): Container.GROUPS,
    ("pandas", "BaseWindow"): Container.GROUPS,
    ("polars", "DataFrame"): Container.POLARS_FRAME,
    ("polars", "Series"): Container.POLARS_COLUMN,
    ("polars", "LazyFrame"): Container.LAZY_FRAME,
    ("polars", "GroupBy"): Container.GROUPS,
    ("polars", "LazyGroupBy"): Container.GROUPS,
    ("pyarrow", "Table"): Container.ARROW_FRAME,
    ("pyarrow", "RecordBatch"): Container.ARROW_FRAME,
    ("pyarrow", "Array"): Container.ARROW_COLUMN,
    ("pyarrow", "ChunkedArray"): Container.ARROW_COLUMN,
    ("pyarrow", "StructScalar"): Container.ARROW_ROW,
    ("pyarrow", "Dataset"): Container.ARROW_DATASET,
    ("pyarrow", "RecordBatchReader"): Container.ARROW_STREAM,
    ("pyarrow", "TableGroupBy"): Container.GROUPS,
    ("astropy", "Table"): Container.ASTROPY_FRAME,
    ("astropy", "Row"): Container.ASTROPY_ROW,
    ("astropy", "TableGroups"): Container.GROUPS,
    ("astropy", "Quantity"): Container.ASTROPY_QUANTITY,
    ("astropy", "Column"): Container.ASTROPY_QUANTITY,
    ("astropy", "MaskedNDArray"): Container.ASTROPY_MASKED,
    ("astropy", "NDDataBase"): Container.ASTROPY_NDDATA,
    ("astropy", "FITS_rec"): Container.FITS_TABLE,
    ("astropy", "BinTableHDU"): Container.FITS_TABLE,
    ("astropy", "TableHDU"): Container.FITS_TABLE,
    ("numpy", "MaskedArray"): Container.MASKED_ARRAY,
    ("pint", "PlainQuantity"): Container.PINT,
    ("xarray", "DataArray"): Container.XARRAY,
    ("xarray", "NamedArray"): Container.XARRAY,
    ("xarray", "Dataset"): Container.XARRAY_DATASET,
    ("xarray", "GroupBy"): Container.GROUPS,
    ("dask", "Array"): Container.DASK_ARRAY,
    ("dask", "FrameBase"): Container.DASK_FRAME,
    ("dask", "GroupBy"): Container.GROUPS,
    ("narwhals", "BaseFrame"): Container.NARWHALS,
    ("narwhals", "Series"): Container.NARWHALS,
    ("narwhals", "GroupBy"): Container.GROUPS,
    ("narwhals", "LazyGroupBy"): Container.GROUPS,
}
_REFUSALS = {
    Container.LAZY_FRAME: "{x} is a lazy frame, which holds no values yet. Pass {x}.collect().",
    Container.ARROW_DATASET: "{x} is a dataset, which holds no values yet. Pass {x}.to_table().",
    Container.ARROW_STREAM: "{x} is a stream of batches. Pass {x}.read_all().",
    Container.ARROW_ROW: "{x} is a struct. Pass list({x}.as_py().values()).",
    Container.XARRAY_DATASET: (
        "{x} is an xarray Dataset, whose variables need not share their axes. Pass one variable, "
        "as in {x}['a'], or all of them as columns, with {x}.to_dataframe()."
    ),
    Container.GROUPS: (
        "{x} holds groups or windows, not values. Pass the values of one at a time, or for rolling "
        "windows of each group, use RollingMedcoupleTransformer with id_col."
    ),
}


def container_of(x: Any) -> Container:
    kind: Any = type(x)  # mypy does not know that a class can be hashed
    return _container_of_class(kind)


def opened(x: Any, name: str, keep: Collection[Any] = ()) -> Any:
    """The plain frame that x stands for, if it does. Refuse what holds no array.

    An Arrow table loses the pandas index that it stores, but for the columns to ``keep``.
    """
    if container_of(x) is Container.NARWHALS:
        x = x.to_native()
    if container_of(x) is Container.DASK_FRAME:
        x = x.compute()
    if container_of(x) is Container.FITS_TABLE:
        x = _astropy_table(x)
    if stored := stored_index(x):
        names = [each for each in x.column_names if each not in stored or each in keep]
        x = x.select(names).replace_schema_metadata(None)
    if (refusal := _REFUSALS.get(container_of(x))) is not None:
        raise TypeError(refusal.format(x=name))
    return x


def stored_index(x: Any) -> list[str]:
    """The columns in which an Arrow table holds the index of the pandas frame that it came from."""
    if container_of(x) is not Container.ARROW_FRAME or not x.schema.pandas_metadata:
        return []
    stored = [each for each in x.column_names if each in x.schema.pandas_metadata["index_columns"]]
    return stored if len(stored) < x.num_columns else []  # alone, it was picked on purpose


def _astropy_table(x: Any) -> Any:
    """Astropy's own reader applies the units, the scales and the codes for a missing value."""
    fits = importlib.import_module("astropy.io.fits")
    unit = fits.BinTableHDU(x) if isinstance(x, fits.FITS_rec) else x
    return importlib.import_module("astropy.table").Table.read(unit, mask_invalid=False)


@functools.lru_cache(maxsize=256)
def _container_of_class(kind: type) -> Container:
    for base in kind.__mro__:
        package = str(base.__module__).partition(".")[0]
        if (package, base.__name__) in _CLASSES:
            return _CLASSES[package, base.__name__]
    return _imitated_by(kind)


def _imitated_by(kind: type) -> Container:
    """Libraries that are not listed, such as Modin, count as the one whose interface they copy."""
    has_columns = hasattr(kind, "columns")
    if has_columns and hasattr(kind, "collect"):
        return Container.LAZY_FRAME
    if hasattr(kind, "iloc") and hasattr(kind, "dtypes"):
        return Container.PANDAS_FRAME if has_columns else Container.PANDAS_COLUMN
    if has_columns and hasattr(kind, "__getitem__"):
        return Container.OTHER_FRAME
    return Container.OTHER
