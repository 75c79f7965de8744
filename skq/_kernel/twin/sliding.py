"""The twin of ``sliding.pxi``."""

import numpy as np

from skq._typing import Floats, Ints


def sorted_windows(series: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Ints]:
    """Each series[starts[r]:stops[r]] as a sorted row, NaN last, and its number of values."""
    places = starts[:, None] + np.arange(max((stops - starts).max(), 1))
    rows = np.where(places < stops[:, None], series.take(places, mode="clip"), np.nan)
    rows.sort()
    return rows, np.sum(~np.isnan(rows), axis=1, dtype=np.intp)


def sliding_ranks(series: Floats, starts: Ints, stops: Ints, ranks: Ints) -> Floats:
    """From each series[starts[r]:stops[r]], the values of ranks[r]; NaN for one that it lacks."""
    windows = (
        np.append(series[start:stop], np.nan) for start, stop in zip(starts, stops, strict=True)
    )
    return np.array(
        [np.sort(x).take(own, mode="clip") for x, own in zip(windows, ranks, strict=True)]
    )
