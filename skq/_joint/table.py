"""A standardised copy of a table with gaps, and the distance of each row from a centre.

Filled in with their conditional means, a row's gaps leave it the radius that its observed columns
have under their own law. There are two ways to find those means, and each row takes the cheaper.
The columns must come in the order of `fullest_first`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skq._floating import quietly
from skq._typing import Bools, Floats, Ints

_BLOCK_VALUES = 2**17  # a block and its few temporaries stay in the cache
_FARTHEST = 1e50  # in units; the square of a radius must not overflow
_MOST_HOLES = 0.25  # of a row's gaps; about here, `NestedBlock` stops being the faster
_LARGE_GAP = 16  # from here on, Cholesky's inverse in a loop beats NumPy's general one in a batch


class Metric:
    """A scatter, in the forms that distances need.

    ``padding`` is the part of it that the rows do not have, such as the width that is given to
    collinear columns. A padded direction adds less than 1 to the mean radius.
    """

    def __init__(self, scatter: Floats, padding: Floats | None = None) -> None:
        self.root = np.asarray(np.linalg.cholesky(scatter), dtype=np.float64)
        self.log_determinants = 2 * np.log(self.root.diagonal()).cumsum()  # of the first columns
        self.whitener = linalg.lapack.dtrtri(self.root, lower=True)[0].T
        self.precision = self.whitener @ self.whitener.T
        self.is_padded = padding is not None and bool(padding.any())
        self.white_padding = np.zeros_like(scatter)
        self.padding_at_gaps = self.white_padding
        if self.is_padded:
            self.white_padding = self.whitener.T @ padding @ self.whitener
            self.padding_at_gaps = self.whitener @ self.white_padding @ self.whitener.T


class Distances(NamedTuple):
    """What each row looks like from a centre, in the columns that it has."""

    radii: Floats
    dims: Floats  # the number of those columns, less their padding
    log_determinants: Floats  # of their scatter


class GapScatter:
    """The sum of the conditional scatters of some rows' gaps. Blocks add to either part."""

    def __init__(self, is_counted: Bools, width: int) -> None:
        self.is_counted = is_counted  # for each row of the table
        self.plain = np.zeros((width, width))
        self.white = np.zeros((width, width))

    def total(self, metric: Metric) -> Floats:
        found = self.plain
        if self.white.any():
            found = found + metric.root @ self.white @ metric.root.T
        return (found + found.T) / 2  # near a variance of 0, an inverse is far from symmetric


class RowBlock(ABC):
    """Some rows whose gaps are filled in one way."""

    def __init__(self, rows: Ints, values: Floats) -> None:
        self.rows = rows  # their places in the table
        self.values = values  # `measure` fills their gaps
        self.n_observed = values.shape[1] - np.isnan(values).sum(axis=1)

    @abstractmethod
    def measure(self, location: Floats, metric: Metric, sums: GapScatter | None) -> Distances:
        """Fill the gaps with their conditional means, and add their scatter to ``sums``."""


class ScatteredBlock(RowBlock):
    """Rows that lack equally many values, anywhere.

    With P the inverse of the scatter, and M and O the missing and the observed columns, the gaps
    have the conditional mean -inv(P_MM) P_MO x_O and the conditional scatter inv(P_MM).
    """

    def __init__(self, rows: Ints, values: Floats) -> None:
        super().__init__(rows, values)
        is_missing = np.isnan(values)
        self._gaps = is_missing.nonzero()[1].reshape(rows.size, -1)
        self._patterns, self._pattern_of_row = _distinct(is_missing, self._gaps)

    def measure(self, location: Floats, metric: Metric, sums: GapScatter | None) -> Distances:
        width = location.size
        places = self._patterns[:, :, None] * width + self._patterns[:, None, :]  # of each part MM
        gap_scatters, log_determinants = _inverses(metric.precision.take(places))

        deviations = self.values - location
        if self._gaps.size:
            gaps = np.arange(self.rows.size)[:, None], self._gaps
            deviations[gaps] = 0
            slopes = (deviations @ metric.precision)[gaps]
            deviations[gaps] = -np.einsum("rij,rj->ri", gap_scatters[self._pattern_of_row], slopes)
            self.values[gaps] = deviations[gaps] + location[self._gaps]
        white = deviations @ metric.whitener

        if sums is not None and self._gaps.size:
            counts = np.bincount(self._pattern_of_row, sums.is_counted[self.rows])
            parts = gap_scatters * counts[:, None, None]
            sums.plain += np.bincount(places.ravel(), parts.ravel(), width**2).reshape(width, width)
        dims = self.n_observed - metric.white_padding.trace()
        if metric.is_padded:
            regained = np.einsum("pij,pij->p", gap_scatters, metric.padding_at_gaps.take(places))
            dims += regained[self._pattern_of_row]
        return Distances(
            radii=np.einsum("ri,ri->r", white, white),
            dims=dims,
            log_determinants=metric.log_determinants[-1] + log_determinants[self._pattern_of_row],
        )


class NestedBlock(RowBlock):
    """Rows that lack the last columns, as when those start late, and equally many holes before.

    The Cholesky factor of the first k columns is a corner of that of all. So a row that ends there
    has the radius of its first k whitened values, and the others have mean 0 and variance 1. With A
    the holes' rows of the whitener, cut at k, the holes have the conditional scatter inv(A A').
    """

    def __init__(self, rows: Ints, values: Floats) -> None:
        super().__init__(rows, values)
        self._is_missing = np.isnan(values)
        self._lengths = _lengths(self._is_missing)
        self._is_within = np.arange(values.shape[1]) < self._lengths[:, None]
        self._holes = (self._is_missing & self._is_within).nonzero()[1].reshape(rows.size, -1)

    def measure(self, location: Floats, metric: Metric, sums: GapScatter | None) -> Distances:
        width = location.size
        white = np.where(self._is_missing, 0, self.values - location) @ metric.whitener
        white *= self._is_within
        # An orthonormal basis of the whitened directions in which the holes can move each row.
        of_holes = metric.whitener[self._holes] * self._is_within[:, None, :]
        basis = of_holes.transpose(0, 2, 1)
        log_determinants = metric.log_determinants[self._lengths - 1]
        if self._holes.size:
            basis, triangle = np.linalg.qr(basis)
            white -= np.einsum("rih,rh->ri", basis, np.einsum("rih,ri->rh", basis, white))
            log_determinants += 2 * np.log(np.abs(triangle.diagonal(0, 1, 2))).sum(axis=1)
        np.copyto(self.values, white @ metric.root.T + location, where=self._is_missing)

        if sums is not None:
            is_counted = sums.is_counted[self.rows]
            sums.white[np.diag_indices(width)] += np.sum(~self._is_within[is_counted], axis=0)
            directions = basis[is_counted].transpose(0, 2, 1).reshape(-1, width)
            sums.white += directions.T @ directions
        dims = self.n_observed - metric.white_padding.diagonal().cumsum()[self._lengths - 1]
        if metric.is_padded:
            dims += np.einsum("rih,rih->r", basis, metric.white_padding @ basis)
        return Distances(np.einsum("ri,ri->r", white, white), dims, log_determinants)


def fullest_first(array: np.ndarray, columns: Ints) -> Ints:
    """These columns, in the order that puts the gaps of those that start late at the end."""
    n_missing = np.isnan(array).sum(axis=0)
    return columns[np.argsort(n_missing[columns], kind="stable")]


@quietly
def blocks_of(array: np.ndarray, columns: Ints, centre: Floats, unit: Floats) -> list[RowBlock]:
    """These columns, standardised. A row that has no value in them is in no block."""
    blocks = []
    for kind, rows in _alike_rows(np.isnan(array).take(columns, axis=1)):
        values = (array[rows].take(columns, axis=1).astype(np.float64) - centre) / unit
        blocks.append(kind(rows, values.clip(-_FARTHEST, _FARTHEST, out=values)))
    return blocks


def measure_all(
    blocks: list[RowBlock], location: Floats, metric: Metric, sums: GapScatter | None = None
) -> Distances:
    """The distances of the rows, block after block."""
    parts = [block.measure(location, metric, sums) for block in blocks]
    return Distances(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _alike_rows(is_missing: Bools) -> Iterator[tuple[type[RowBlock], Ints]]:
    width = is_missing.shape[1]
    n_missing = is_missing.sum(axis=1)
    has_value = n_missing < width
    n_holes = n_missing - (width - _lengths(is_missing))
    is_nested = n_holes < _MOST_HOLES * n_missing

    for count in np.unique(n_missing[has_value & ~is_nested]).tolist():
        rows = np.flatnonzero(~is_nested & (n_missing == count))
        for part in _in_parts(rows, values_per_row=max(width, count**2)):
            yield ScatteredBlock, part
    for count in np.unique(n_holes[has_value & is_nested]).tolist():
        rows = np.flatnonzero(has_value & is_nested & (n_holes == count))
        for part in _in_parts(rows, values_per_row=(count + 1) * width):
            yield NestedBlock, part


def _in_parts(rows: Ints, values_per_row: int) -> list[Ints]:
    step = max(_BLOCK_VALUES // values_per_row, 1)
    return [rows[start : start + step] for start in range(0, rows.size, step)]


def _lengths(is_missing: Bools) -> Ints:
    """The number of columns up to each row's last value."""
    return is_missing.shape[1] - is_missing[:, ::-1].argmin(axis=1)


def _inverses(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverse and the log determinant of each positive definite matrix."""
    if matrices.shape[1] < _LARGE_GAP:
        return np.linalg.inv(matrices).astype(np.float64), np.linalg.slogdet(matrices)[1]
    inverses = np.empty_like(matrices)
    diagonals = np.empty(matrices.shape[:2])
    for index, matrix in enumerate(matrices):
        root = linalg.cholesky(matrix.T, lower=True, check_finite=False)
        diagonals[index] = root.diagonal()
        inverse_root = linalg.lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        np.matmul(inverse_root.T, inverse_root, out=inverses[index])
    return inverses, 2 * np.log(diagonals).sum(axis=1)


def _distinct(is_missing: Bools, gaps: Ints) -> tuple[Ints, Ints]:
    """The distinct patterns of gaps, and which of them each row has."""
    if not gaps.size:
        return gaps[:1], np.zeros(len(gaps), dtype=np.intp)
    bits = np.packbits(is_missing, axis=1)
    keys = bits.view(f"V{bits.shape[1]}").ravel()
    _, first_rows, pattern_of_row = np.unique(keys, return_index=True, return_inverse=True)
    return gaps[first_rows], pattern_of_row
