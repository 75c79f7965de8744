"""The common containers of each library, each with the plain values that it stands for."""

from collections.abc import Callable
from typing import NamedTuple

import astropy.units as u
import dask.array as da
import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import xarray as xr
from astropy.table import QTable, Table

TABLE = np.random.default_rng(0).standard_t(3, (120, 40))
NAMES = [f"c{index}" for index in range(TABLE.shape[1])]
COLUMNS = dict(zip(NAMES, TABLE.T, strict=True))
COLUMN = TABLE[:, 0]
ROW = TABLE[1]
GROUPS = np.arange(len(TABLE)) % 2
Quantity = pint.UnitRegistry().Quantity


class Container(NamedTuple):
    make: Callable
    plain: np.ndarray | None  # None if it must be refused
    has_names: bool = False


def pandas():
    return pd.DataFrame(COLUMNS)


def polars():
    return pl.DataFrame(COLUMNS)


def arrow():
    return pa.table(COLUMNS)


def dask():
    return dd.from_pandas(pandas(), npartitions=3)


def dataset():
    return xr.Dataset({name: ("t", values) for name, values in COLUMNS.items()})


def astropy():
    return Table(COLUMNS)


def in_metres():
    return QTable({name: values * u.m for name, values in COLUMNS.items()})


def frame(make):
    return Container(make, TABLE, has_names=True)


def refused(make):
    return Container(make, None)


CONTAINERS = {
    "pandas frame": frame(pandas),
    "pandas frame of Arrow": frame(lambda: arrow().to_pandas(types_mapper=pd.ArrowDtype)),
    "pandas column": Container(lambda: pandas()["c0"], COLUMN),
    "pandas column with telling labels": Container(
        lambda: pd.Series(ROW, ["columns", "data", "dims", "unit", "mask", *NAMES[5:]]), ROW
    ),
    "pandas array": Container(lambda: pd.array(COLUMN), COLUMN),
    "pandas row": Container(lambda: pandas().iloc[1], ROW),
    "pandas named row": Container(lambda: list(pandas().itertuples(index=False))[1], ROW),
    "pandas index": Container(lambda: pd.Index(COLUMN), COLUMN),
    "pandas grouped frame": refused(lambda: pandas().groupby(GROUPS)),
    "pandas grouped column": refused(lambda: pandas()["c0"].groupby(GROUPS)),
    "pandas rolling frame": refused(lambda: pandas().rolling(50)),
    "polars frame": frame(polars),
    "polars column": Container(lambda: polars()["c0"], COLUMN),
    "polars row": Container(lambda: polars().row(1), ROW),
    "polars named row": refused(lambda: polars().row(1, named=True)),
    "polars lazy frame": refused(lambda: polars().lazy()),
    "polars grouped frame": refused(lambda: polars().group_by("c0")),
    "polars expression": refused(lambda: pl.col("c0")),
    "Arrow frame": frame(arrow),
    "Arrow batch": frame(lambda: arrow().to_batches()[0]),
    "Arrow column": Container(lambda: arrow()["c0"], COLUMN),
    "Arrow array": Container(lambda: pa.array(COLUMN), COLUMN),
    "Arrow tensor": Container(lambda: pa.Tensor.from_numpy(TABLE), TABLE),
    "Arrow row": refused(lambda: arrow().to_struct_array()[1]),
    "Arrow lazy frame": refused(lambda: pyarrow.dataset.dataset(arrow())),
    "Arrow stream": refused(lambda: arrow().to_reader()),
    "Arrow grouped frame": refused(lambda: arrow().group_by("c0")),
    "xarray frame": refused(dataset),
    "xarray array": Container(lambda: xr.DataArray(TABLE), TABLE),
    "xarray column": Container(lambda: dataset()["c0"], COLUMN),
    "xarray variable": Container(lambda: dataset()["c0"].variable, COLUMN),
    "xarray row": Container(lambda: xr.DataArray(TABLE)[1], ROW),
    "xarray row of a frame": refused(lambda: dataset().isel(t=1)),
    "xarray index": Container(lambda: xr.Dataset(coords={"t": COLUMN})["t"], COLUMN),
    "xarray lazy array": Container(lambda: xr.DataArray(TABLE).chunk(50), TABLE),
    "xarray grouped frame": refused(
        lambda: dataset().assign_coords(group=("t", GROUPS)).groupby("group")
    ),
    "xarray grouped column": refused(
        lambda: dataset()["c0"].assign_coords(group=("t", GROUPS)).groupby("group")
    ),
    "astropy frame": frame(astropy),
    "astropy frame with units": frame(in_metres),
    "astropy column": Container(lambda: astropy()["c0"], COLUMN),
    "astropy quantity": Container(lambda: TABLE * u.m, TABLE),
    "astropy row": Container(lambda: astropy()[1], ROW),
    "astropy row with units": Container(lambda: in_metres()[1], ROW),
    "astropy rows": Container(lambda: list(astropy()), TABLE),
    "astropy sorted by group": frame(lambda: astropy().group_by(np.zeros(len(TABLE)))),
    "astropy grouped frame": refused(lambda: astropy().group_by(GROUPS).groups),
    "astropy grouped column": Container(
        lambda: astropy().group_by(GROUPS)["c0"].groups, COLUMN.reshape(-1, 2).T
    ),
    "pint array": Container(lambda: Quantity(TABLE, "m"), TABLE),
    "pint column": Container(lambda: Quantity(COLUMN, "m"), COLUMN),
    "pint lazy array": Container(lambda: Quantity(da.from_array(TABLE), "m"), TABLE),
    "Dask array": Container(lambda: da.from_array(TABLE, chunks=50), TABLE),
    "Dask frame": frame(dask),
    "Dask column": Container(lambda: dask()["c0"], COLUMN),
    "Dask row": Container(lambda: dask().loc[1], TABLE[1:2], has_names=True),
    "Dask index": Container(
        lambda: dd.from_pandas(pandas().set_index("c0"), npartitions=1, sort=False).index, COLUMN
    ),
    "Dask grouped frame": refused(lambda: dask().groupby("c0")),
    "Dask grouped column": refused(lambda: dask().groupby("c0")["c1"]),
    "narwhals frame of pandas": frame(lambda: nw.from_native(pandas())),
    "narwhals frame of polars": frame(lambda: nw.from_native(polars())),
    "narwhals frame of Arrow": frame(lambda: nw.from_native(arrow())),
    "narwhals column": Container(lambda: nw.from_native(polars())["c0"], COLUMN),
    "narwhals lazy frame": refused(lambda: nw.from_native(polars().lazy())),
    "narwhals grouped frame": refused(lambda: nw.from_native(polars()).group_by("c0")),
    "dict": refused(lambda: COLUMNS),
    "generator": refused(lambda: (value for value in COLUMN)),
}
