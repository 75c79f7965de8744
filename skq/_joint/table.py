"""A standardised copy of a table with gaps, and the distance of each row from a centre.

With P the inverse of the scatter, and M and O a row's missing and observed columns, the missing
values have the conditional mean -inv(P_MM) P_MO x_O and the conditional scatter inv(P_MM). Filled
in with that mean, the row has the radius that its observed columns have under their own law. So a
gap costs the inverse of a matrix only as large as the gap.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skq._floating import quietly
from skq._typing import Bools, Floats, Ints

_BLOCK_VALUES = 2**17  # a block and its few temporaries stay in the cache
_FARTHEST = 1e50  # in units; the square of a radius must not overflow


class Metric:
    """A scatter, in the forms that distances need."""

    def __init__(self, scatter: Floats) -> None:
        root = np.linalg.cholesky(scatter)
        self.log_determinant = 2 * np.log(root.diagonal()).sum()
        self.whitener = linalg.lapack.dtrtri(root, lower=True)[0].T
        self.precision = self.whitener @ self.whitener.T


class Distances(NamedTuple):
    """What a block looks like from a centre."""

    radii: Floats
    gap_scatters: Floats  # inv(P_MM), for each pattern of gaps


class Block:
    """Some rows that lack equally many values."""

    def __init__(self, rows: Ints, values: Floats) -> None:
        self.rows = rows  # their places in the table
        self.values = values  # `measure` fills their gaps
        is_missing = np.isnan(values)
        self.n_missing = int(is_missing[0].sum())
        self.n_observed = values.shape[1] - self.n_missing
        self._gaps = is_missing.nonzero()[1].reshape(rows.size, self.n_missing)
        self._patterns, self.pattern_of_row = _distinct(is_missing, self._gaps)

    def measure(self, location: Floats, metric: Metric) -> Distances:
        """Fill the gaps with their conditional means, and find the radii."""
        deviations = self.values - location
        gap_scatters = np.asarray(np.linalg.inv(self.at_gaps(metric.precision)), np.float64)
        if self.n_missing:
            gaps = np.arange(self.rows.size)[:, None], self._gaps
            deviations[gaps] = 0
            pulls = (deviations @ metric.precision)[gaps]
            deviations[gaps] = -np.einsum("rij,rj->ri", gap_scatters[self.pattern_of_row], pulls)
            self.values[gaps] = deviations[gaps] + location[self._gaps]
        white = deviations @ metric.whitener
        return Distances(np.einsum("ri,ri->r", white, white), gap_scatters)

    def at_gaps(self, matrix: Floats) -> Floats:
        """The part MM of a matrix, for each pattern of gaps."""
        return matrix[self._patterns[:, :, None], self._patterns[:, None, :]]

    def sum_at_gaps(self, parts: Floats, is_counted: Bools) -> Floats:
        """Put each counted row's part MM in its place in a whole matrix, and add those up."""
        width = self.values.shape[1]
        counts = np.bincount(self.pattern_of_row[is_counted], minlength=len(self._patterns))
        places = self._patterns[:, :, None] * width + self._patterns[:, None, :]
        sums = np.bincount(places.ravel(), (parts * counts[:, None, None]).ravel(), width**2)
        return sums.reshape(width, width).astype(np.float64, copy=False)


@quietly
def blocks_of(array: np.ndarray, columns: Ints, centre: Floats, unit: Floats) -> list[Block]:
    """These columns, standardised. A row that has no value in them is in no block."""
    blocks = []
    for rows in _alike_rows(array, columns):
        values = (array[rows].take(columns, axis=1).astype(np.float64) - centre) / unit
        blocks.append(Block(rows, values.clip(-_FARTHEST, _FARTHEST, out=values)))
    return blocks


def _alike_rows(array: np.ndarray, columns: Ints) -> Iterator[Ints]:
    n_missing = np.isnan(array).take(columns, axis=1).sum(axis=1)
    for count in np.flatnonzero(np.bincount(n_missing)[: columns.size]).tolist():
        rows = np.flatnonzero(n_missing == count)
        step = max(_BLOCK_VALUES // max(columns.size, count**2), 1)
        for start in range(0, rows.size, step):
            yield rows[start : start + step]


def _distinct(is_missing: Bools, gaps: Ints) -> tuple[Ints, Ints]:
    """The distinct patterns of gaps, and which of them each row has."""
    if not gaps.size:
        return gaps[:1], np.zeros(len(gaps), dtype=np.intp)
    bits = np.packbits(is_missing, axis=1)
    keys = bits.view(f"V{bits.shape[1]}").ravel()
    _, first_rows, pattern_of_row = np.unique(keys, return_index=True, return_inverse=True)
    return gaps[first_rows], pattern_of_row
