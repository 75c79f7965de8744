"""The rows of a table, gathered into series and put in time order."""

from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from skq._input.keys import Id, Keys, Times, name_of_id
from skq._typing import Bools, Floats, Ints


class Asked(NamedTuple):
    """The rows of X, among stored ones."""

    places: Ints  # ascending
    rows: Ints  # their numbers in X


class Panel(NamedTuple):
    """Series s takes the places ``bounds[s]`` to ``bounds[s + 1] - 1``.

    Values stay in the order in which they came, so that a long table is not sorted whole.
    """

    table: np.ndarray  # by row and column
    order: Ints | None  # for each place, its row of the table; None if they are the same
    ids: list[Id]
    bounds: Ints
    times: Times | None  # by place
    skipped: Ints  # for each series, how many rows came before its first place
    # Only where stored rows have joined those of X:
    asked: Asked | None = None
    horizons: np.ndarray | None = None  # for each series, the time of the last row skipped

    @staticmethod
    def gather(table: np.ndarray, keys: Keys) -> "Panel":
        times = keys.times
        codes = keys.codes
        order = _order(codes, None if times is None else times.values)
        if times is not None and order is not None:
            times = times._replace(values=times.values[order])
        sizes = [len(table)] if codes is None else np.bincount(codes, minlength=len(keys.ids))
        return Panel(
            table, order, keys.ids, bounds_of(sizes), times, np.zeros(len(keys.ids), np.intp)
        )

    @property
    def sizes(self) -> Ints:
        return np.diff(self.bounds)

    @property
    def clock(self) -> np.ndarray:
        """The time at each place, of a panel that has times."""
        assert self.times is not None
        return self.times.values

    def with_clock(self, clock: np.ndarray) -> "Panel":
        assert self.times is not None
        return self._replace(times=self.times._replace(values=clock))

    def without_first(self, n_rows: Ints) -> "Panel":
        """With so many rows left out at the start of each series, of a panel of X alone."""
        if not n_rows.any():
            return self
        sizes = self.sizes - n_rows
        places = ranges(self.bounds[:-1] + n_rows, sizes)
        panel = self if self.times is None else self.with_clock(self.clock[places])
        return panel._replace(order=self.rows(places), bounds=bounds_of(sizes))

    def only(self, chosen: Bools) -> "Panel":
        """Some of the series, of a panel of X alone."""
        return self.without_first(np.where(chosen, 0, self.sizes))._replace(
            ids=list(compress(self.ids, chosen)),
            bounds=bounds_of(self.sizes[chosen]),
            skipped=self.skipped[chosen],
        )

    def series_at(self, places: Ints) -> Ints:
        return self.bounds.searchsorted(places, "right") - 1

    def rows(self, places: Ints) -> Ints:
        return places if self.order is None else self.order[places]

    def values(self, places: Ints | slice, columns: slice = slice(None)) -> Floats:
        """The values at these places, by place and column."""
        rows = places if self.order is None else self.order[places]
        return self.table[rows, columns].astype(np.float64, copy=False)

    def rows_of_x(self, most: int) -> Iterator[tuple[Ints, Ints]]:
        """Yield the places of the rows of X, and their numbers in X, so many at a time."""
        size = self.bounds[-1] if self.asked is None else self.asked.places.size
        for first in range(0, size, most):
            own = np.arange(first, min(first + most, size))
            if self.asked is None:
                yield own, self.rows(own)
            else:
                yield self.asked.places[own], self.asked.rows[own]

    def name_of(self, series: int) -> str:
        return name_of_id(self.ids[series])


def bounds_of(sizes: Any) -> Ints:
    return np.append(0, np.cumsum(sizes)).astype(np.intp)


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """``start, ..., start + size - 1`` for each pair, end to end."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def first_from(
    times: np.ndarray, low: Ints, high: Ints, limits: np.ndarray, after: bool = False
) -> Ints:
    """In each ascending ``times[low:high]``, the first place from its limit on, or ``after`` it."""
    sizes = high - low
    low = low.copy()
    is_before = np.less_equal if after else np.less
    for power in reversed(range(int(sizes.max(initial=0)).bit_length())):
        further = np.minimum(low + 2**power, high)
        low = np.where(is_before(times[further - 1], limits), further, low)
    return low


def rows_at(times: np.ndarray, low: Ints, high: Ints, wanted: np.ndarray) -> tuple[Ints, Ints]:
    """In each ascending ``times[low:high]``, the first place and the stop of its wanted time."""
    return first_from(times, low, high, wanted), first_from(times, low, high, wanted, after=True)


def _order(codes: Ints | None, times: np.ndarray | None) -> Ints | None:
    """The order of the rows by id, then time, then as given; None if they are in it already."""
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
