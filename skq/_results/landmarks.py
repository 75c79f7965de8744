"""The one test of whether a tail contradicts a fit.

It reads the *landmarks*: the 1st, 2nd, 4th, ... value from an end. They are few, so a result can
keep them, to check the losses that are later asked of it.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from skq._distribution import tails
from skq._floating import quietly
from skq._kernel.rows import SortedRows
from skq._results.intervals import Uncertainty, interval
from skq._results.quantities import QUANTITIES, Law
from skq._typing import Bools, Floats, Ints, Values

# A loss contradicts a fit if it lies outside the range that has this chance at each end, outside
# the fit's own interval of so many errors, and this share of its distance off the fit. The chance
# is shared among the series of a result, and among the values that check one quantile.
_BY_CHANCE = 0.02
_FIT_SIGMAS = 3.0
_LARGE_GAP = 0.07
_VALUES_PER_QUANTILE = 4
# Unasked, only the 16th value from an end is checked, and it must be off by this factor. Daily
# returns are off by up to 1.4 by the quantile fit and 1.9 by the medcouple, and the
# differences of earthquake energies by 4 or more.
_FAR_LANDMARK = 4
_LARGE_FACTOR = 3.0
# Above q = 2 noise alone moves a distance that much, so the chance beyond it must be off too. By
# the medcouple, this factor flags 0.1% of true samples there, 2 flags 0.8%, and 1 flags 1.7%.
_LARGE_FACTOR_OF_CHANCE = 2.25
_RANKS = 2 ** np.arange(31)
_FEWEST_RANKS = 8  # a share that is rarer than that is checked by so many values
_DEEPEST_SHARE = 0.25  # the values further in are the bulk


def landmarks_of(rows: SortedRows) -> Floats:
    """By row and side, the 1st, 2nd, 4th, ... value from that end. Past the count they are void."""
    places = _RANKS[: max(rows.values.shape[1].bit_length() - 2, 1)] - 1
    found = np.empty((rows.counts.size, 2, places.size))
    found[:, 0] = rows.values[:, places]
    found[:, 1] = rows.at(rows.counts[:, None] - 1 - places)
    return found


def ranks_up_to(deepest: int) -> Ints:
    return _RANKS[: deepest.bit_length()]


class Extremes(NamedTuple):
    """The landmarks of one tail. The last axis of each field runs over the series."""

    distances: Floats  # from the centre, by rank
    n: Ints
    inflation: Values  # of a variance, by dependence


class TailLaw(Protocol):
    """What a fit says of one tail, in distances from its centre."""

    def distance(self, of: str, shares: Values) -> Values:
        """Of the "quantile" or the "expected_shortfall" with this share beyond it."""

    def depth(self, distances: Floats) -> Floats:
        """Minus the log of the chance beyond."""

    def reach(self, of: str, shares: Floats, sigmas: float, series: Ints) -> tuple[Floats, Floats]:
        """The least and the greatest `distance` of these series, within so many errors."""


class SymmetricTail(NamedTuple):
    """Either tail of some q-Gaussians, with an entry for each."""

    z: Values
    scale: Values
    errors: Callable[[], Uncertainty]  # few tests need them, and they take time

    def distance(self, of: str, shares: Values) -> Values:
        return -QUANTITIES[of].value(Law(self.z, 0.0, self.scale), shares)

    def depth(self, distances: Floats) -> Floats:
        return -tails.logsf(distances / self.scale, self.z)

    def without_errors(self) -> "SymmetricTail":
        return self._replace(errors=lambda: Uncertainty(np.zeros((np.size(self.z), 3, 3))))

    def take(self, series: Ints) -> "SymmetricTail":
        def errors() -> Uncertainty:
            of_all = self.errors()
            return of_all._replace(covariance=of_all.covariance[series])

        return SymmetricTail(self.z[series], self.scale[series], errors)

    def reach(self, of: str, shares: Floats, sigmas: float, series: Ints) -> tuple[Floats, Floats]:
        own = self.take(series)
        law = Law(own.z, np.zeros(series.size), own.scale)
        low, high = interval(law, own.errors(), QUANTITIES[of], shares, sigmas)
        return -high, -low


@quietly
def contradicts(extremes: Extremes, tail: TailLaw, of: str, shares: Floats) -> bool:
    """Whether any series is far from the fit's "quantile" or "expected_shortfall" at a share."""
    if _contradicts_quantiles(extremes, tail, shares):
        return True
    return of == "expected_shortfall" and _contradicts_shortfalls(extremes, tail, shares)


@quietly
def is_far_tail_off(extremes: Extremes, tail: TailLaw, may_be_heavier: bool) -> Bools:
    """For each series, whether a far value is off the fit by a large factor, and beyond chance."""
    rank = _RANKS[_FAR_LANDMARK]
    observed = extremes.distances[None, _FAR_LANDMARK]
    shares = _median_share(rank, extremes.n)[None]
    factor = tail.distance("quantile", shares) / observed
    is_suspect = (factor > _LARGE_FACTOR) | (may_be_heavier & (factor < 1 / _LARGE_FACTOR))
    if is_suspect.any():
        depths = tail.depth(observed)
        expected_depths = -np.log(shares)
        # |log(the fit's chance beyond the value / the share of values beyond it)|
        log_factor_of_chance = np.abs(depths - expected_depths)
        is_suspect &= log_factor_of_chance > np.log(_LARGE_FACTOR_OF_CHANCE)
        chances = chances_of_ranks(rank, extremes.n, depths, extremes.inflation)
        is_suspect &= chances < _BY_CHANCE / _VALUES_PER_QUANTILE
    return _are_far(tail, "quantile", shares, observed, is_suspect)


def chances_of_ranks(ranks: Values, n: Values, depths: Floats, inflation: Values = 1.0) -> Floats:
    """How seldom the values of these ranks lie so far off their places, on the side that they do.

    The chance beyond the k-th value from an end is a Beta(k, n + 1 - k).
    """
    others = np.maximum(n + 1 - ranks, 1)
    below = special.betainc(ranks / inflation, others / inflation, np.exp(-depths))
    return np.minimum(below, 1 - below)


def _contradicts_quantiles(extremes: Extremes, tail: TailLaw, shares: Floats) -> bool:
    """Whether the values around these shares lie where the fit would not put them."""
    distances, n, inflation = extremes
    ranks = _RANKS[: len(distances), None]
    # The ranks double, so a share is checked at its deepest rank, at half of that, and so on.
    shallowest = _deepest_rank(shares.min(), n) / 2 ** (_VALUES_PER_QUANTILE - 1)
    deepest = _deepest_in_tail(shares.max(), n)
    is_near = (ranks >= shallowest) & (ranks <= deepest)

    chances = chances_of_ranks(ranks, n, tail.depth(distances), inflation)
    is_suspect = is_near & (chances < _BY_CHANCE / (_VALUES_PER_QUANTILE * n.size))
    return bool(_are_far(tail, "quantile", _median_share(ranks, n), distances, is_suspect).any())


def _contradicts_shortfalls(extremes: Extremes, tail: TailLaw, shares: Floats) -> bool:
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
    depths = tail.depth(distances)
    excess = _sums_beyond(depths) - counts * depths[1:]
    chance_below = special.gammainc(counts / inflation, excess / inflation)
    is_outside = np.minimum(chance_below, 1 - chance_below) < _BY_CHANCE / n.size

    means = _sums_beyond(distances) / counts
    return bool(_are_far(tail, "expected_shortfall", counts / n, means, is_near & is_outside).any())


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


def _median_share(ranks: Values, n: Ints) -> Floats:
    """The median of the chance beyond the value of this rank, to a close approximation."""
    return (ranks - 1 / 3) / (n + 1 / 3)


def _are_far(tail: TailLaw, of: str, shares: Floats, observed: Floats, is_suspect: Bools) -> Bools:
    """Which series have a suspect loss that is off by a large gap, and by more than its error."""
    found = np.zeros(observed.shape[1], dtype=bool)
    if not is_suspect.any():
        return found
    is_large = np.abs(observed - tail.distance(of, shares)) > _LARGE_GAP * np.abs(observed)
    at = np.nonzero(is_suspect & is_large)
    _, series = at
    if series.size:  # an interval is slow to find, so only the losses that are left get one
        near, far = tail.reach(of, shares[at], _FIT_SIGMAS, series)
        found[series[(observed[at] < near) | (observed[at] > far)]] = True
    return found
