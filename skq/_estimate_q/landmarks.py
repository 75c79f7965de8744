"""A few extreme values that a result keeps, to check the losses that are later asked of it."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution import tails
from skq._floating import quietly
from skq._kernel.rows import SortedRows
from skq._results.intervals import Uncertainty, interval
from skq._results.quantities import QUANTITIES, Law, Quantity
from skq._typing import Bools, Floats, Ints, Values

# A loss contradicts a fit if it lies outside the range that has this chance at each end, outside
# the fit's own interval of so many errors, and this share of its distance off the fit. The chance
# is shared among the series of a result, and among the values that check one quantile.
_BY_CHANCE = 0.02
_FIT_SIGMAS = 3.0
_LARGE_GAP = 0.07
_VALUES_PER_QUANTILE = 4
_RANKS = 2 ** np.arange(31)
_FEWEST_RANKS = 8  # a share that is rarer than that is checked by so many values
_DEEPEST_SHARE = 0.25  # the values further in are the bulk
_CHANCE_RANGE = (1e-12, 0.499)  # keeps a quantile finite, and on its side of the centre


def landmarks_of(rows: SortedRows) -> Floats:
    """By row and side, the 1st, 2nd, 4th, ... value from that end. Past the count they are void."""
    places = _RANKS[: max(rows.values.shape[1].bit_length() - 2, 1)] - 1
    found = np.empty((rows.counts.size, 2, places.size))
    found[:, 0] = rows.values[:, places]
    found[:, 1] = rows.at(rows.counts[:, None] - 1 - places)
    return found


class Extremes(NamedTuple):
    """The landmarks of one tail. The last axis of each field runs over the series."""

    distances: Floats  # from the centre, by rank
    n: Ints
    inflation: Values  # so many values count as one


@quietly
def contradict_quantiles(
    extremes: Extremes, shares: Floats, law: Law, uncertainty: Uncertainty
) -> bool:
    """Whether the values around these shares of one tail lie where a fit would not put them."""
    distances, n, inflation = extremes
    ranks = _RANKS[: len(distances), None]
    # The ranks double, so a share is checked at its deepest rank, at half of that, and so on.
    shallowest = _deepest_rank(shares.min(), n) / 2 ** (_VALUES_PER_QUANTILE - 1)
    deepest = _deepest_in_tail(shares.max(), n)
    is_near = (ranks >= shallowest) & (ranks <= deepest)

    # The chance beyond the k-th value from an end is a Beta(k, n + 1 - k).
    a = ranks / inflation
    b = np.maximum(n + 1 - ranks, 1) / inflation
    by_chance = _BY_CHANCE / (_VALUES_PER_QUANTILE * n.size)
    levels = np.array([by_chance, 0.5, 1 - by_chance])[:, None, None]
    least, median, most = special.betaincinv(a, b, levels).clip(*_CHANCE_RANGE)

    quantile = QUANTITIES["quantile"]
    farthest = -quantile.value(law._replace(loc=0.0), least)
    nearest = -quantile.value(law._replace(loc=0.0), most)
    is_suspect = is_near & ((distances > farthest) | (distances < nearest))
    return _is_any_far(quantile, median, distances, is_suspect, law, uncertainty)


@quietly
def contradict_shortfalls(
    extremes: Extremes, shares: Floats, law: Law, uncertainty: Uncertainty
) -> bool:
    """Whether the values beyond these shares spread out faster or more slowly than a fit says.

    Each of them can be plausible alone, while their mean is not.
    """
    distances, n, inflation = extremes
    ranks = _RANKS[1 : len(distances), None]
    # A share is checked at one rank: the deepest that it reaches.
    shallowest = _deepest_in_tail(shares.min(), n) / 2
    deepest = _deepest_in_tail(shares.max(), n)
    is_near = (ranks > shallowest) & (ranks <= deepest)

    # Renyi: under the true law, -log(chance beyond) is exponential. So the k - 1 values beyond the
    # k-th exceed it by a sum that is a Gamma(k - 1).
    counts = ranks - 1
    depths = -tails.logsf(distances / law.scale, law.z)
    excess = _sums_beyond(depths) - counts * depths[1:]
    chance_below = special.gammainc(counts / inflation, excess / inflation)
    is_outside = np.minimum(chance_below, 1 - chance_below) < _BY_CHANCE / n.size

    means = _sums_beyond(distances) / counts
    shortfall = QUANTITIES["expected_shortfall"]
    return _is_any_far(shortfall, counts / n, means, is_near & is_outside, law, uncertainty)


def _sums_beyond(landmarks: Floats) -> Floats:
    """About the sum of the values beyond the 2nd, the 4th, ... landmark.

    The values in between are taken as linear in digamma(rank), as an exponential tail's are on
    average. Those of the ranks r to 2r - 1 then exceed the value of rank 2r by
    r / (digamma(2r) - digamma(r)) - (r - 1) times the step from it to that of rank r.
    """
    ranks = _RANKS[: len(landmarks) - 1, None]
    outer, inner = landmarks[:-1], landmarks[1:]
    steps = ranks / (special.digamma(2 * ranks) - special.digamma(ranks)) - (ranks - 1)
    return np.cumsum(ranks * inner + steps * (outer - inner), axis=0)


def _deepest_rank(share: float, n: Ints) -> Floats:
    """Twice the rank of this share, so that a landmark lies on its inner side."""
    return np.maximum(2 * share * n, _FEWEST_RANKS)


def _deepest_in_tail(share: float, n: Ints) -> Floats:
    return np.minimum(_deepest_rank(share, n), _DEEPEST_SHARE * n)


def _is_any_far(
    quantity: Quantity,
    shares: Floats,
    observed: Floats,
    is_suspect: Bools,
    law: Law,
    uncertainty: Uncertainty,
) -> bool:
    """Whether a suspect loss is off the fitted one by a large gap, and outside its interval."""
    fitted = -quantity.value(law._replace(loc=0.0), shares)
    is_large = np.abs(observed - fitted) > _LARGE_GAP * np.abs(observed)
    rank, series = np.nonzero(is_suspect & is_large)
    if not series.size:
        return False

    # An interval is slow to find, so only the losses that are left get one.
    low, high = interval(
        Law(z=law.z[series], loc=np.zeros(series.size), scale=law.scale[series]),
        Uncertainty(uncertainty.covariance[series], is_unbounded=uncertainty.is_unbounded),
        quantity,
        shares[rank, series],
        _FIT_SIGMAS,
    )
    losses = -observed[rank, series]
    return bool(np.any((losses < low) | (losses > high)))
