"""The twin of ``blocks.pxi``."""

import numpy as np

from skq._floating import quietly
from skq._typing import Floats


@quietly
def block_sums(blocks: Floats, limits: Floats) -> Floats:
    low, middle, high = limits.T[..., None, None]
    present = ~np.isnan(blocks)
    x = np.where(present, (np.clip(blocks, low, high) - middle) / (high - low), 0)
    sizes = present.sum(axis=2)
    sums = x.sum(axis=2)
    n = sizes.sum(axis=1)
    n_blocks = np.count_nonzero(sizes, axis=1)

    offset = sums.sum(axis=1) ** 2 / n  # takes a sum about the mean
    between = np.sum(sums**2 / np.maximum(sizes, 1), axis=1)
    within = np.maximum(np.sum(x**2, axis=(1, 2)) - between, 0)
    products = np.sum(x[..., 1:] * x[..., :-1], axis=(1, 2))
    return np.array([between - offset, n_blocks - 1, within, n - n_blocks, products - offset])
