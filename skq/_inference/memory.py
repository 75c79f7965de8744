"""Whether a series plainly has a moving level, a trend or strong memory."""

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._kernel.smoothing import Sample
from skq._typing import Bools, Floats
from skq._warnings import RELIABLE_VALUES

_LONGEST_BLOCK = 32
_MOST_BLOCKS = 1024  # enough to be certain of any effect that is large
_CHANCE = 5e-4  # that an independent series passes for one with memory, in each of two tests
_SIGMAS = -special.ndtri(_CHANCE / 2)
_LARGE_SHARE = 0.1  # of the variance, between blocks; a trend with that much moves q = 1.5 by 0.1
_LARGE_CORRELATION = 0.6  # of neighbours; in an AR(1) series, it about reaches that share too


class Glimpse:
    """Evenly spaced blocks of some series, taken before they are sorted."""

    def __init__(self, rows: Floats) -> None:
        size = min(int(rows.shape[1] ** 0.5), _LONGEST_BLOCK)
        n_blocks = rows.shape[1] // size
        blocks = rows[:, : n_blocks * size].reshape(len(rows), n_blocks, size)
        self._blocks = blocks[:, :: -(-n_blocks // _MOST_BLOCKS)].copy()

    @quietly
    def has_memory(self, sample: Sample) -> Bools:
        """Of the values held between their quartiles, so that neither tails nor volatility count."""
        low, median, high = (sample.quartiles.T + sample.spread.origin)[..., None, None]
        present = self._blocks == self._blocks
        x = (np.minimum(np.maximum(self._blocks, low), high) - median) / (high - low)
        x[~present] = 0
        sizes, sums = present.sum(axis=2), x.sum(axis=2)
        n, total, n_blocks = sizes.sum(axis=1), sums.sum(axis=1), (sizes > 0).sum(axis=1)
        offset = total**2 / n
        squares = np.einsum("rbk,rbk->r", x, x) - offset

        between = (sums**2 / np.maximum(sizes, 1)).sum(axis=1) - offset
        ratio = between / (n_blocks - 1) / ((squares - between) / (n - n_blocks))  # Fisher's F
        wanders = (ratio - 1) / (ratio - 1 + n / n_blocks) > _LARGE_SHARE
        wanders &= special.fdtrc(n_blocks - 1, n - n_blocks, ratio) < _CHANCE
        wanders |= between >= squares  # no variance within blocks at all

        correlation = np.abs(np.einsum("rbk,rbk->r", x[..., 1:], x[..., :-1]) - offset) / squares
        sticks = correlation > np.maximum(_LARGE_CORRELATION, _SIGMAS / np.sqrt(n))
        return (wanders | sticks) & (n >= RELIABLE_VALUES) & (squares > 0)


def is_sorted(x: Floats) -> bool:
    """Such input has no time order."""
    x = x[~np.isnan(x)]
    return bool(np.all(x[1:] >= x[:-1]) or np.all(x[1:] <= x[:-1]))
