"""The twin of ``memory.pxi``."""

import numpy as np

from skq._floating import quietly
from skq._kernel import constants as c
from skq._typing import Bools, Floats


@quietly
def memories(blocks: Floats, quartiles: Floats) -> Bools:
    """Whether blocks of each series plainly differ in level, or its neighbours plainly agree.

    Values are held between their quartiles, so that neither tails nor volatility count.
    """
    low, median, high = quartiles.T[..., None, None]
    present = ~np.isnan(blocks)
    x = np.where(present, (np.clip(blocks, low, high) - median) / (high - low), 0)
    sizes = present.sum(axis=2)
    sums = x.sum(axis=2)
    n = sizes.sum(axis=1)
    n_blocks = np.count_nonzero(sizes, axis=1)

    # Sums of squares about the mean: in all, between the blocks, and of neighbours' products.
    offset = sums.sum(axis=1) ** 2 / n
    squares = np.sum(x**2, axis=(1, 2)) - offset
    between = np.sum(sums**2 / np.maximum(sizes, 1), axis=1) - offset
    products = np.sum(x[..., 1:] * x[..., :-1], axis=(1, 2)) - offset

    # Fisher's F, and Paulson's (1942) normal score of it, divided through to take infinity.
    ratio = between / (n_blocks - 1) / (np.maximum(squares - between, 0) / (n - n_blocks))
    above = 2 / (9 * (n_blocks - 1))
    below = 2 / (9 * (n - n_blocks))
    root = ratio ** (-1 / 3)
    score = (1 - below - (1 - above) * root) / np.sqrt(above * root**2 + below)
    is_certain = score > c.MEMORY_SIGMAS
    is_large = (ratio - 1) * (1 / c.LARGE_BETWEEN - 1) > n / n_blocks

    least_correlation = np.maximum(c.LARGE_CORRELATION, c.MEMORY_SIGMAS / np.sqrt(n))
    neighbours_agree = np.abs(products) / squares > least_correlation
    return (is_certain & is_large) | neighbours_agree
