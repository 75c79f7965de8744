"""A few extreme values that a result keeps, to check the losses that are later asked of it."""

from collections.abc import Callable

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._kernel.rows import SortedRows
from skq._typing import Bools, Floats, Ints, Values

# A value contradicts a fit if it lies outside the range that has this chance at each end, outside
# the fit's own interval of so many errors, and this share of its distance off the fit.
_BY_CHANCE = 0.005
FIT_SIGMAS = 3.0
_LARGE_GAP = 0.07
_RANKS = 2 ** np.arange(31)
_FEWEST_RANKS = 8  # a share that is rarer than that is checked by so many values


def landmarks_of(rows: SortedRows) -> Floats:
    """By row and side, the 1st, 2nd, 4th, ... value from that end. Past the count they are void."""
    places = _RANKS[: max(rows.values.shape[1].bit_length() - 2, 1)] - 1
    found = np.empty((rows.counts.size, 2, places.size))
    found[:, 0] = rows.values[:, places]
    found[:, 1] = rows.at(rows.counts[:, None] - 1 - places)
    return found


@quietly
def contradict(
    landmarks: Floats,
    n: Ints,
    repeats: Values,
    shares: Floats,
    distances: Callable[[Floats], tuple[Floats, Floats, Floats]],
) -> Bools:
    """Whether the values around these shares of one tail lie where the fit would not put them.

    ``landmarks`` are distances from the centre, with a column for each series. ``distances`` gives
    the fit's at some shares, and the ends of their intervals. ``repeats`` values count as one.
    """
    ranks = _RANKS[: len(landmarks), None]
    shallowest, deepest = (
        np.maximum(2 * share * n, _FEWEST_RANKS) for share in (shares.min(), shares.max())
    )
    is_near = (ranks >= shallowest / _FEWEST_RANKS) & (ranks <= np.minimum(deepest, n / 4))
    # The chance beyond the k-th value from an end is a Beta(k, n + 1 - k).
    a, b = ranks / repeats, np.maximum(n + 1 - ranks, 1) / repeats
    chances = special.betaincinv(a, b, np.array([_BY_CHANCE, 0.5, 1 - _BY_CHANCE])[:, None, None])
    fitted, least, most = distances(chances.clip(1e-12, 0.499))
    is_outside = landmarks > np.maximum(fitted[0], most[1])
    is_outside |= landmarks < np.minimum(fitted[2], least[1])
    is_large = np.abs(landmarks - fitted[1]) > _LARGE_GAP * np.abs(landmarks)
    return np.any(is_near & is_outside & is_large, axis=0)
