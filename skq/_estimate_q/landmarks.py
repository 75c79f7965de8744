"""A few extreme values that a result keeps, to check the losses that are later asked of it."""

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._kernel.rows import SortedRows
from skq._results.intervals import Uncertainty, interval
from skq._results.quantities import QUANTITIES, Law
from skq._typing import Floats, Ints, Values

# A value contradicts a fit if it lies outside the range that has this chance at each end, outside
# the fit's own interval of so many errors, and this share of its distance off the fit.
_BY_CHANCE = 0.005
_FIT_SIGMAS = 3.0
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
    landmarks: Floats, n: Ints, repeats: Values, shares: Floats, law: Law, uncertainty: Uncertainty
) -> bool:
    """Whether the values around these shares of one tail lie where a fit would not put them.

    ``landmarks`` are distances from the centre, with a column for each series. ``repeats`` values
    count as one.
    """
    ranks = _RANKS[: len(landmarks), None]
    shallowest, deepest = (
        np.maximum(2 * share * n, _FEWEST_RANKS) for share in (shares.min(), shares.max())
    )
    is_near = (ranks >= shallowest / _FEWEST_RANKS) & (ranks <= np.minimum(deepest, n / 4))
    # The chance beyond the k-th value from an end is a Beta(k, n + 1 - k).
    a, b = ranks / repeats, np.maximum(n + 1 - ranks, 1) / repeats
    chances = special.betaincinv(a, b, np.array([_BY_CHANCE, 0.5, 1 - _BY_CHANCE])[:, None, None])
    chances = chances.clip(1e-12, 0.499)
    quantile = QUANTITIES["quantile"]
    farthest, fitted, nearest = -quantile.value(law._replace(loc=0.0), chances)
    is_outside = (landmarks > farthest) | (landmarks < nearest)
    is_large = np.abs(landmarks - fitted) > _LARGE_GAP * np.abs(landmarks)
    rank, series = np.nonzero(is_near & is_outside & is_large)
    if not series.size:
        return False

    # An interval is slow to find, so only the values that are left get one.
    low, high = interval(
        Law(z=law.z[series], loc=np.zeros(series.size), scale=law.scale[series]),
        Uncertainty(uncertainty.covariance[series], is_unbounded=uncertainty.is_unbounded),
        quantile,
        chances[1, rank, series],
        _FIT_SIGMAS,
    )
    observed = -landmarks[rank, series]
    return bool(np.any((observed < low) | (observed > high)))
