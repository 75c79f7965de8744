"""Spells of volatility: calm and wild stretches, under which plain errors are too small."""

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._typing import Bools, Floats

# Three years of days. A shorter series seldom shows its spells, and many short windows would pay.
FEWEST_VALUES = 750
# The mean sizes of the blocks must vary this many times as much as for independent values, which
# widens an error by 30%.
_LARGE_RATIO = 1.7
_BY_CHANCE = 0.001
_WIDEST = 1.0  # sizes are held to this many interquartile ranges, so that no single value counts


@quietly
def have_spells(blocks: Floats, quartiles: Floats) -> Bools:
    """For each series, from its blocks of consecutive values and its three quartiles."""
    low, median, high = quartiles.T[..., None, None]
    sizes = np.abs(blocks - median)
    sizes /= high - low
    return vary_between_blocks(np.minimum(sizes, _WIDEST, out=sizes))


@quietly
def vary_between_blocks(sizes: Floats) -> Bools:
    """Whether the blocks of each series plainly differ in their means, by Fisher's F."""
    is_missing = np.isnan(sizes)
    counts = np.full(sizes.shape[:2], sizes.shape[2])
    if is_missing.any():
        counts -= is_missing.sum(axis=2)
        sizes = np.where(is_missing, 0, sizes)
    sums = np.einsum("sbv->sb", sizes)
    n = counts.sum(axis=1)
    n_blocks = np.count_nonzero(counts, axis=1)

    # Sums of squares about the mean: in all, and between the blocks.
    offset = sums.sum(axis=1) ** 2 / n
    total = np.einsum("sbv,sbv->s", sizes, sizes) - offset
    between = np.sum(sums**2 / np.maximum(counts, 1), axis=1) - offset
    ratio = between / (n_blocks - 1) / ((total - between) / (n - n_blocks))
    is_certain = special.fdtrc(n_blocks - 1, n - n_blocks, ratio) < _BY_CHANCE
    return is_certain & (ratio > _LARGE_RATIO)
