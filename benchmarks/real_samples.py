"""Real series by name, for `compare.py`: markets, tables, and the increments of sensor data."""

import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.datasets
from arch.data import frenchdata, nasdaq, sp500, vix, wti
from sklearn import datasets

FEWEST_ROWS = 60  # a table must fill the shortest window
MOST_SENSOR_SERIES = 40  # of each UCR set, evenly spaced, which keeps a run under three minutes


class Source(NamedTuple):
    kind: str
    name: str
    series: dict[str, np.ndarray]  # by full name, which `series` takes


def series(name: str, folder: str | Path | None = None) -> np.ndarray:
    """The series of a name that `compare.py` has printed. One of sensor data needs its folder."""
    for source in sources(None if folder is None else Path(folder)):
        if name in source.series:
            return source.series[name]
    raise KeyError(f"There is no series {name!r}. For sensor data, pass the folder too.")


def sources(folder: Path | None) -> Iterator[Source]:
    yield from markets()
    yield from tables()
    if folder is not None:
        yield from sensors(folder)


def markets() -> Iterator[Source]:
    prices = {
        "sp500": sp500.load()["Adj Close"],
        "nasdaq": nasdaq.load()["Adj Close"],
        "wti": wti.load().iloc[:, 0],
        "vix": vix.load().iloc[:, 0],
    }
    for market, column in prices.items():
        price = column.dropna().to_numpy(dtype=float)
        returns = np.diff(np.log(price))
        found = after_ordinary_steps(f"{market} returns", returns, rate=1)
        found |= after_ordinary_steps(f"{market} changes", np.diff(price), rate=np.median(price))
        found[f"{market} changes of float32"] = np.diff(price.astype(np.float32))
        yield Source("markets", market, found)
    found = {}
    for factor, percent in frenchdata.load().drop(columns="RF").items():
        found |= after_ordinary_steps(f"french {factor}", percent.to_numpy(), rate=100)
    yield Source("markets", "french", found)


def currency_returns(path: Path, count: int = 10) -> pd.DataFrame:
    """Daily log returns in percent, of the first currencies in a CSV of rates by date."""
    rates = pd.read_csv(path, index_col=0, encoding="utf-8-sig").iloc[:, :count].dropna(how="all")
    return 100 * np.log(rates).diff().iloc[1:]


def after_ordinary_steps(name: str, x: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    """``rate`` is a return of 1 in the units of x."""
    drifting_rate = rate * np.linspace(2e-4, 4e-5, x.size)
    moving_mean = pd.Series(x).rolling(250, min_periods=1).mean().to_numpy()
    return {
        name: x,
        f"{name} less rate": x - drifting_rate,
        f"{name} less mean": x - moving_mean,
        f"{name} as float32": x.astype(np.float32),
    }


def tables() -> Iterator[Source]:
    frames = {}
    for name in ("breast_cancer", "diabetes", "digits", "iris", "wine"):
        frames[name] = pd.DataFrame(getattr(datasets, f"load_{name}")().data)
    for path in sorted(Path(statsmodels.datasets.__file__).parent.glob("*/data.py")):
        module = importlib.import_module(f"statsmodels.datasets.{path.parent.name}")
        frames[path.parent.name] = module.load_pandas().data.select_dtypes("number")
    for name, frame in frames.items():
        if len(frame) >= FEWEST_ROWS and not frame.empty:
            columns = {f"{name} {label}": x.to_numpy(dtype=float) for label, x in frame.items()}
            yield Source("tables", name, columns)


def sensors(folder: Path) -> Iterator[Source]:
    for own in ucr_sets(folder):
        increments = np.diff(ucr_windows(own))
        step = -(-len(increments) // MOST_SENSOR_SERIES)
        chosen = {f"{own.name} {row}": increments[row] for row in range(0, len(increments), step)}
        yield Source("sensors", own.name, chosen)


def ucr_sets(folder: Path) -> list[Path]:
    """The archive has a folder for each set."""
    found = sorted(each for each in folder.glob("*") if each.is_dir())
    if not found:
        raise SystemExit(f"{folder} holds no folders. Pass that of the UCR archive.")
    return found


def ucr_windows(folder: Path) -> np.ndarray:
    """The training windows of a set, and then its test windows."""
    return np.vstack([ucr_part(folder, part)[0] for part in ("TRAIN", "TEST")])


def ucr_part(folder: Path, part: str) -> tuple[np.ndarray, np.ndarray]:
    """The windows and the labels in NAME/NAME_PART.tsv, which may be gzipped."""
    found = sorted(folder.glob(f"{folder.name}_{part}.tsv*"))
    if not found:
        raise SystemExit(f"{folder} has no {folder.name}_{part}.tsv. Pass the archive's folder.")
    table = np.loadtxt(found[0], ndmin=2, encoding="utf-8-sig")
    return table[:, 1:], table[:, 0].astype(str)
