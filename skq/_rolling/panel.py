"""The rows of a table, gathered into series and put in time order."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from skq._input.keys import Keys, Times
from skq._typing import Floats, Ints


class Panel(NamedTuple):
    """Series s takes the places ``bounds[s]`` to ``bounds[s + 1] - 1``.

    Values stay in the order in which they came, so that a long table is never copied whole.
    """

    columns: list[np.ndarray]
    order: Ints | None  # for each place, its row of the columns; None if they are the same
    ids: list[Hashable]
    bounds: Ints
    times: Times | None  # by place
    skipped: Ints  # for each series, how many rows came before its first place

    @staticmethod
    def gather(columns: list[np.ndarray], keys: Keys) -> "Panel":
        n_rows, times, codes = len(columns[0]), keys.times, keys.codes
        order = _order(codes, None if times is None else times.values)
        if times is not None and order is not None:
            times = times._replace(values=times.values[order])
        sizes = [n_rows] if codes is None else np.bincount(codes, minlength=len(keys.ids))
        bounds = np.append(0, np.cumsum(sizes)).astype(np.intp)
        return Panel(columns, order, keys.ids, bounds, times, np.zeros(len(keys.ids), np.intp))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.bounds)

    def rows(self, places: Ints | slice) -> Ints | slice:
        return places if self.order is None else self.order[places]

    def values(self, column: int, places: Ints | slice) -> Floats:
        return np.ascontiguousarray(self.columns[column][self.rows(places)], dtype=np.float64)


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """``start, ..., start + size - 1`` for each pair, end to end."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def count_before(times: np.ndarray, low: Ints, high: Ints, limits: np.ndarray) -> Ints:
    """In each ascending stretch ``times[low:high]``, the first place not before its limit."""
    low, sizes = low.copy(), high - low
    for power in reversed(range(int(sizes.max(initial=0)).bit_length())):
        further = np.minimum(low + 2**power, high)
        low = np.where(times[further - 1] < limits, further, low)
    return low


def _order(codes: Ints | None, times: np.ndarray | None) -> Ints | None:
    """By id, then by time, then as given. Most tables are in order by one of them already."""
    order = None
    if codes is not None and np.any(codes[1:] < codes[:-1]):
        order = _by_code(codes)
    if times is None:
        return order
    ordered = times if order is None else times[order]
    backwards = ordered[1:] < ordered[:-1]
    del ordered
    if codes is not None:
        backwards[np.cumsum(np.bincount(codes))[:-1] - 1] = False  # from one id to the next
    if not backwards.any():
        return order
    order = times.argsort(kind="stable")
    return order if codes is None else order[_by_code(codes[order])]


def _by_code(codes: Ints) -> Ints:
    return codes.astype(np.min_scalar_type(codes.max())).argsort(kind="stable")  # a radix sort
