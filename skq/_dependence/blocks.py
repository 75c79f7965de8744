"""The analysis of variance between blocks of consecutive values, and the tests that use it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._kernel.backend import kernel
from skq._typing import Bools, Floats, Values

_LONGEST_BLOCK = 32
_MOST_BLOCKS = 1024  # enough to be certain of any effect that is large

_MEMORY_SIGMAS = 3.4  # under 1 independent series in 1,000 reaches this in either of two tests
_MEMORY_BY_CHANCE = special.ndtr(-_MEMORY_SIGMAS)
_LARGE_BETWEEN = 0.1  # share of the variance between blocks; the trend that has it moves q by 0.1
_LARGE_CORRELATION = 0.6  # of neighbours; an AR(1) series with that has about that share too

# Three years of days. A shorter series seldom shows that its volatility clusters.
FEWEST_FOR_CLUSTERING = 750
# The mean sizes of the blocks must vary this many times as much as for independent values, which
# widens an error by 30%.
_CLUSTERING_RATIO = 1.7
_CLUSTERING_BY_CHANCE = 0.001


class BlockSums(NamedTuple):
    """Sums of squares about the mean of each series, with their degrees of freedom."""

    between: Floats
    of_between: Floats
    within: Floats
    of_within: Floats
    products: Floats  # of neighbours

    @staticmethod
    def of(blocks: Floats, limits: Floats) -> "BlockSums":
        """``limits`` has a low, a middle and a high value for each series, which is clipped."""
        return BlockSums(*kernel().block_sums(blocks, limits))

    def differ(self, large_ratio: Values, by_chance: float) -> Bools:
        """Whether the means of the blocks differ by much, and certainly, by Fisher's F."""
        ratio = (self.between / self.of_between) / (self.within / self.of_within)
        is_certain = special.fdtrc(self.of_between, self.of_within, ratio) < by_chance
        return is_certain & (ratio > large_ratio)


def blocks_in_order(rows: Floats) -> Floats:
    """Evenly spaced blocks of each series, to be taken before it is sorted."""
    size = min(int(rows.shape[1] ** 0.5), _LONGEST_BLOCK)
    n_blocks = rows.shape[1] // size
    blocks = rows[:, : n_blocks * size].reshape(len(rows), n_blocks, size)
    return blocks[:, :: math.ceil(n_blocks / _MOST_BLOCKS)].copy()


def unit_limits(n_series: int) -> Floats:
    """The limits of values that lie between -1 and 1."""
    return np.tile([-1.0, 0.0, 1.0], (n_series, 1))


@quietly
def have_memory(blocks: Floats, quartiles: Floats) -> Bools:
    """Whether the level of each series plainly moves, or its neighbours plainly agree.

    Values are held between their quartiles, so that neither tails nor volatility count.
    """
    sums = BlockSums.of(blocks, quartiles)
    n_blocks = sums.of_between + 1
    n = sums.of_within + n_blocks
    # Blocks of m values that hold the share s of the variance have an F of 1 + m s / (1 - s).
    large_ratio = 1 + n / n_blocks * (_LARGE_BETWEEN / (1 - _LARGE_BETWEEN))
    correlation = np.abs(sums.products) / (sums.between + sums.within)
    neighbours_agree = correlation > np.maximum(_LARGE_CORRELATION, _MEMORY_SIGMAS / np.sqrt(n))
    return sums.differ(large_ratio, _MEMORY_BY_CHANCE) | neighbours_agree


@quietly
def have_clustering(sizes: Floats) -> Bools:
    """Whether volatility clusters. Blocks of sizes are held to 1, so no single value counts."""
    sums = BlockSums.of(sizes, unit_limits(len(sizes)))
    return sums.differ(_CLUSTERING_RATIO, _CLUSTERING_BY_CHANCE)


@quietly
def sizes_of(blocks: Floats, quartiles: Floats) -> Floats:
    """The distances from the median, in interquartile ranges."""
    low, median, high = quartiles.T[..., None, None]
    return np.abs(blocks - median) / (high - low)
