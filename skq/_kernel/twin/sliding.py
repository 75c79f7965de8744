"""The twin of ``sliding.pxi``."""

import numpy as np

from skq._typing import Floats, Ints


def sorted_windows(series: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Ints]:
    """Each series[starts[r]:stops[r]] as a sorted row, NaN last, and its number of values."""
    places = starts[:, None] + np.arange(max((stops - starts).max(), 1))
    rows = np.where(places < stops[:, None], series.take(places, mode="clip"), np.nan)
    rows.sort()
    return rows, np.sum(~np.isnan(rows), axis=1, dtype=np.intp)
