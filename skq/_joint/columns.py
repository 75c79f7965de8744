"""The centre, the unit and the rounding of each column, which take units out of the fit."""

from typing import NamedTuple

import numpy as np

from skq._typing import Floats

_SD_PER_MAD = 1.4826  # for Gaussian values
_CONSTANT_WIDTH = 1e-8  # of its value
WIDTHS = (1e-140, 1e140)  # the scatter holds their squares


class Columns(NamedTuple):
    """Each field has an entry for each column."""

    centre: Floats
    unit: Floats  # 0 for a constant column, and NaN for one with no value
    tick: Floats  # the width of the cell that the ties at the centre stand for; 0 without ties
    tied_share: Floats  # of the values, at the centre


def describe_columns(array: np.ndarray) -> Columns:
    found = [_describe(column) for column in array.T]
    return Columns(*np.array(found).T)


def constant_width(values: Floats) -> Floats:
    """A constant column needs some width to have a density."""
    return (_CONSTANT_WIDTH * np.where(values == 0, 1, np.abs(values))).clip(*WIDTHS)


def _describe(column: np.ndarray) -> tuple[float, float, float, float]:
    values = column[~np.isnan(column)].astype(np.float64)
    if not values.size:
        return np.nan, np.nan, np.nan, np.nan
    centre = np.median(values)
    distances = np.abs(values - centre)
    tick = _tick(distances)
    unit = max(_SD_PER_MAD * np.median(distances), tick)
    return centre, unit, tick, np.mean(distances == 0)


def _tick(distances: Floats) -> float:
    """How far from the ties at the centre one must go to find half as many other values.

    On a lattice that is the step. In a column that is mostly 0, it is the usual size of the rest.
    Ties elsewhere are not read: they may be a code for "missing", far from all true values.
    """
    others = distances[distances > 0]
    n_tied = distances.size - others.size
    if n_tied < 2 or not others.size:
        return 0.0
    rank = min(n_tied, others.size) // 2
    return float(np.partition(others, rank)[rank])
