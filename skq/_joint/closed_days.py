"""Rows that were filled in, such as the zeros of days on which a market was closed.

In many dimensions no true row comes near the centre, so a few there draw the whole law onto them.
"""

import numpy as np

from skq._joint.columns import Columns
from skq._typing import Bools
from skq._warnings import FEWEST_VALUES

# A share s of the rows of d columns moves a loss by about s d / 3, and its error is 2 / sqrt(n). So
# they matter from s d sqrt(n) = 4 on.
_MATTERS = 4.0
_FEWEST = 5
_MOST_TIES = 0.1  # of the other rows, in the median column: a coarser table has equal rows anyway
_BEYOND_ROUNDING = 20.0  # times as many as the ties of independent columns would make
_NEAR = 1.0  # in robust widths: equal rows further out are outliers, which the fit sets aside

WORDING = (
    "{:,} rows are equal and at the centre, as the zeros of closed days are. They would collapse "
    "the fit, so they were left out, and it describes the other rows. Drop them, or make them NaN."
)


def matter(count: float, n: int, width: int) -> bool:
    return count >= _FEWEST and count * width > _MATTERS * n**0.5


def find(array: np.ndarray, columns: Columns) -> Bools:
    """The rows in which each column that varies has its commonest value, if they are such rows."""
    varying = np.flatnonzero(columns.unit > 0)
    none = np.zeros(len(array), dtype=bool)
    is_closed = ~none
    n_equal = np.zeros(len(array), dtype=np.intp)
    counts = np.zeros((2, varying.size))
    for place, index in enumerate(varying.tolist()):
        column = array[:, index]
        is_missing = np.isnan(column)
        is_near = np.abs(column - columns.centre[index]) <= _NEAR * columns.unit[index]
        values, times = np.unique(column[is_near], return_counts=True)
        is_equal = column == values[times.argmax()]
        is_closed &= is_equal | is_missing
        n_equal += is_equal
        counts[:, place] = times.max(), len(column) - is_missing.sum()
        if is_closed.sum() < _FEWEST:
            return none

    is_closed &= n_equal > 1
    n_closed = int(is_closed.sum())
    if not matter(n_closed, len(array), varying.size) or len(array) - n_closed < FEWEST_VALUES:
        return none
    n_ties, n_values = counts - np.sum(~np.isnan(array[np.ix_(is_closed, varying)]), axis=0)
    shares = n_ties / np.maximum(n_values, 1)
    is_by_rounding = n_closed < _BEYOND_ROUNDING * len(array) * shares.prod()
    is_coarse = is_by_rounding or np.median(shares) > _MOST_TIES
    return none if is_coarse or n_values.min() < FEWEST_VALUES else is_closed
