"""An N-D array seen as a flat list of series, read in chunks."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from skq._input.arrays import Data, in_one_unit, read
from skq._input.options import MAX_LENGTH, check_choice, check_count
from skq._typing import (
    Axis,
    Bools,
    Floats,
    Ints,
    NanPolicy,
    Values,
)

CHUNK_VALUES = 2**20  # 8 MB: with fewer, threads spend their gain waiting for the GIL


def chunks(n_series: int, length: int) -> Iterator[slice]:
    step = max(1, CHUNK_VALUES // length)
    return (slice(start, min(start + step, n_series)) for start in range(0, n_series, step))


def copy_series(array: np.ndarray, chunk: slice) -> Floats:
    """A float64 copy of some series, which run along the last axis and are numbered in C order."""
    if array.ndim <= 2:
        return np.array(np.atleast_2d(array)[chunk], dtype=np.float64, order="C")
    # Not a reshape: that would copy the whole of a strided view.
    index = np.unravel_index(np.arange(chunk.start, chunk.stop), array.shape[:-1])
    return np.ascontiguousarray(array[index], dtype=np.float64)


def column_name(labels: Any, index: int) -> str:
    return f"column {index}" if labels is None else f"column {labels[index]!r}"


def _check_axes(axis: Axis, ndim: int) -> tuple[int, ...]:
    """The axes of one series, with time last."""
    if axis is None:
        return tuple(range(ndim))
    listed = axis if isinstance(axis, tuple) else (axis,)
    axes = [check_count(each, "axis", -ndim, ndim - 1) % ndim for each in listed]
    if not axes or len(set(axes)) < len(axes):
        raise ValueError(f"axis must name at least one axis, and each only once, got {axis}.")
    return (*axes[1:], axes[0])


class SeriesAlongAxis:
    """The input of a function with SciPy's ``axis`` and ``nan_policy``.

    A tuple pools its axes. The first is time, and the others number runs, laid end to end.
    """

    def __init__(self, x: Any, axis: Axis, nan_policy: NanPolicy, name: str = "x") -> None:
        check_choice(nan_policy, "nan_policy", ("propagate", "omit", "raise"))
        data = x if isinstance(x, Data) else read(x, name)
        array = np.atleast_1d(data.values)
        if array.size == 0:
            raise ValueError(f"{name} is empty (shape {array.shape}). Pass at least one value.")
        self._axes = _check_axes(axis, array.ndim)
        if data.column_units is not None and 1 in self._axes:  # a series runs across the columns
            data = in_one_unit(data, name)
            array = data.values
        self.unit = data.unit
        self.run_length = array.shape[self._axes[-1]]
        self.length = math.prod(array.shape[each] for each in self._axes)
        check_count(self.length, "The length of a series", 1, MAX_LENGTH)
        # With no axis given, rows and columns alike may be time.
        self.has_time_order = axis is not None or max(array.shape) == array.size
        self._array = self._with_series_last(array)
        self.shape = self._array.shape[:-1]
        self.size = math.prod(self.shape)
        self._data = data
        self._nan_policy = nan_policy
        self._name = name
        # Masked values are left out under every policy, as in SciPy.
        self._masked: Ints | None = None
        if data.mask is not None:
            self._masked = data.mask.reshape(array.shape).sum(self._axes).ravel()

    def _with_series_last(self, array: np.ndarray) -> np.ndarray:
        others = [each for each in range(array.ndim) if each not in self._axes]
        moved = array.transpose(*others, *self._axes)
        return moved.reshape(*moved.shape[: len(others)], self.length)

    @classmethod
    def single(cls, x: Any, nan_policy: NanPolicy, taker: str) -> "SeriesAlongAxis":
        if (series := cls(x, 0, nan_policy)).size > 1:
            raise ValueError(
                f"x holds {series.size} series, and {taker} takes one. Pass one column."
            )
        return series

    def chunks(self) -> Iterator[slice]:
        return chunks(self.size, self.length)

    def copy(self, chunk: slice) -> Floats:
        return copy_series(self._array, chunk)

    def one(self, index: int) -> Floats:
        return self.copy(slice(index, index + 1))[0]

    def counts(self) -> Ints:
        """The number of values in each series that are not missing."""
        return np.concatenate([np.sum(~np.isnan(self.copy(c)), axis=1) for c in self.chunks()])

    def propagates_nan(self, counts: Ints, chunk: slice = slice(0, None)) -> Bools:
        """Apply the policy, given the number of values found: which results must be NaN?"""
        return self.count_propagated(counts, chunk) > 0

    def count_propagated(self, counts: Ints, chunk: slice = slice(0, None)) -> Ints:
        """Apply the policy, given the number of values found: how many NaNs void each result?"""
        if self._nan_policy == "omit":
            return np.zeros_like(counts)
        unmasked = self.length if self._masked is None else self.length - self._masked[chunk]
        n_missing = unmasked - counts
        if self._nan_policy == "raise" and n_missing.any():
            name = self.name_of(chunk.start + int(n_missing.nonzero()[0][0]))
            raise ValueError(f"{name} contains NaN. Pass nan_policy='omit' to skip it.")
        return n_missing

    def labels(self) -> dict[str, np.ndarray]:
        """What tells the series apart, as the columns of a table."""
        if not self.shape:
            return {}
        if self._data.values.ndim > 2:
            places = np.indices(self.shape).reshape(len(self.shape), self.size)
            return {f"index_{axis}": each for axis, each in enumerate(places)}
        kind = "row" if self._axes == (1,) else "column"
        labels = self._data.row_labels if kind == "row" else self._data.labels
        if labels is None:
            return {kind: np.arange(self.size)}
        return {kind: np.fromiter(labels, dtype=object, count=self.size)}

    def shaped(self, results: np.ndarray) -> Values:
        """One result per series, in the shape of the other axes; a scalar for 1-D input."""
        return results.reshape(self.shape) if self.shape else results.item()

    def name_of(self, index: int) -> str:
        if not self.shape:
            return self._name
        if self._data.values.ndim > 2:
            return f"series {tuple(map(int, np.unravel_index(index, self.shape)))}"
        return f"row {index}" if self._axes == (1,) else column_name(self._data.labels, index)
