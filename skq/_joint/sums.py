"""Weighted sums over the rows of a table, whole and in the folds of a cross-validation."""

from collections.abc import Iterator

import numpy as np

from skq._joint import scatter
from skq._joint.table import RowBlock
from skq._typing import Bools, Floats


class RowSums:
    """The rows of some blocks, with their gaps as last filled. Arrays by row follow `rows`."""

    def __init__(self, blocks: list[RowBlock]) -> None:
        self._blocks = blocks
        self.rows = np.concatenate([block.rows for block in blocks])  # their places in the table
        self._ends = np.cumsum([block.rows.size for block in blocks])[:-1]
        n_observed = np.concatenate([block.n_observed for block in blocks])
        self.groups = np.unique(n_observed, return_inverse=True)[1]  # by their number of values
        # The share of the information on the scatter that the gaps leave, over all its directions.
        self.information_share = np.mean(np.square(n_observed / blocks[0].values.shape[1]))
        sizes = [np.nansum(np.abs(block.values), axis=1) for block in blocks]
        self._folds = scatter.assign_folds(np.concatenate(sizes))

    def take(self, is_taken: Bools) -> Floats:
        return np.vstack([values[own] for values, own in self._by_block(is_taken)])

    def mean(self, weights: Floats) -> Floats:
        return sum(own @ values for values, own in self._by_block(weights)) / weights.sum()

    def squares(self, location: Floats, weights: Floats) -> Floats:
        """The weighted sum of the outer products of the rows, about this location."""
        total = np.zeros((location.size, location.size))
        for values, own in self._by_block(weights):
            weighted = (values - location) * np.sqrt(own[:, None])
            total += weighted.T @ weighted
        return total

    def cross_validate(
        self, location: Floats, weights: Floats, is_kept: Bools, common: Floats, units: Floats
    ) -> scatter.AxisCorrection:
        """``common`` is added to the scatter of each fold, and ``units`` make it a correlation."""
        names, counts = np.unique(self._folds[is_kept], return_counts=True)
        squares = np.zeros((names.size, location.size, location.size))
        sums = np.zeros((names.size, location.size))
        for values, own_weights, own_folds in self._by_block(weights, self._folds):
            for index, name in enumerate(names):
                is_in = own_folds == name
                roots = np.sqrt(own_weights[is_in])
                weighted = (values[is_in] - location) * roots[:, None]
                squares[index] += weighted.T @ weighted
                sums[index] += roots @ weighted
        squares /= counts[:, None, None]
        squares += common
        squares /= self.information_share * units

        # Without a fold, the mean moves by d = sums / W, where the m other rows weigh W. Their
        # scatter then loses (W / m) d d^T, which is the outer product of the shift.
        n = counts.sum()
        other_weights = weights.sum() - np.bincount(self._folds, weights)[names]
        norms = np.sqrt(np.maximum(other_weights * (n - counts), 1) * self.information_share)
        shifts = sums / norms[:, None] / np.sqrt(units.diagonal())
        return scatter.cross_validate(squares, counts / n, shifts)

    def _by_block(self, *arrays: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """The values of each block, with its part of each array."""
        parts = (np.split(array, self._ends) for array in arrays)
        return zip((block.values for block in self._blocks), *parts, strict=True)
