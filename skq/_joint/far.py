"""Which rows to set aside."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution import elliptical
from skq._joint.radial import Censored, Radii
from skq._typing import Bools, Floats

FALSE_SHARE = 0.02  # so about one clean table in 50 loses a row
MOST_SHARE = 0.25  # of the rows; more than that are no outliers, but another population
_ONE_SIDED_BY_CHANCE = 1e-4  # strict, since setting rows aside itself makes them more one-sided
_TIE = 1e-9  # chances that differ by less are those of equal rows, which share one fate


class Rule(NamedTuple):
    false_share: float  # rows are outliers where the law explains at most this share of them
    share: float | None = None  # set aside this share, and not just the outliers
    is_kept: Bools | None = None  # or keep just these rows
    is_cautious: bool = True  # allow for the error of z


class Selection(NamedTuple):
    is_kept: Bools
    sample: Censored
    n_outliers: float


def select(radii: Radii, z: float, rule: Rule) -> Selection:
    """Set aside the farthest rows, and tell how many of them are outliers.

    The law expects n p rows beyond the m-th farthest, if that has the chance p. The outliers end
    where m - n p / false_share is greatest. There are some whenever Benjamini and Hochberg's rule
    finds some. But far outliers do not drag true tail out with them, which tells the most of q.
    """
    n = radii.values.size
    if rule.share == 0:
        whole = Censored(radii, np.full(radii.dims.size, np.inf), np.zeros(radii.dims.size))
        return Selection(np.ones(n, dtype=bool), whole, n_outliers=0)

    if rule.is_cautious:
        z = cautious_z(z, n, radii.dims.max())
    most = int(n * (MOST_SHARE if rule.share is None else rule.share))
    chances = _chances(radii, z, rule, most)
    ordered = np.sort(chances)
    gains = np.arange(1, most + 1) - n * ordered[:most] / rule.false_share
    n_far = int(np.append(0, gains).argmax())
    # Within this margin, one more row would have been an outlier.
    far_chance = min(ordered[n_far - 1] + rule.false_share / n, ordered[n_far]) if n_far else 0.0

    # The rows that are rarer than this chance are set aside.
    chance = far_chance if rule.share is None else ordered[most]
    if rule.is_kept is None:
        is_kept = chances >= chance * (1 - _TIE)
    else:
        is_kept = rule.is_kept
        chance = min(chance, chances[is_kept].min())

    n_aside = n - int(is_kept.sum())
    n_outliers = max(min(n_far, n_aside) - n * far_chance, 0)
    n_beyond = (n_aside - n_outliers) if chance else 0
    sample = Censored(
        kept=radii.only(is_kept),
        cuts=elliptical.radius_at(chance, radii.dims, z),
        n_beyond=n_beyond * radii.counts() / n,
    )
    return Selection(is_kept, sample, n_outliers)


def cautious_z(z: float, n: int, dims: float) -> float:
    """z may be too low by its own error. So the fewer the rows, the further out outliers lie."""
    return z + np.sqrt(2 / (n * dims * (dims + 2)))


def is_one_sided(whitened: Floats) -> bool:
    """Whether these rows lie in one direction, by Rayleigh's test. True tail lies all around."""
    n, dims = whitened.shape
    if not n:
        return False
    directions = whitened / np.linalg.norm(whitened, axis=1, keepdims=True)
    statistic = dims * np.sum(directions.sum(axis=0) ** 2) / n
    return bool(special.chdtrc(dims, statistic) < _ONE_SIDED_BY_CHANCE)


def _chances(radii: Radii, z: float, rule: Rule, most: int) -> Floats:
    """The chance beyond each radius. To save time, it is 1 where the rule need not know."""
    is_needed = np.ones(radii.values.size, dtype=bool)
    if rule.share is None:
        nearest = elliptical.radius_at(rule.false_share, radii.dims, z)
        is_needed = radii.values > nearest[radii.groups]
    elif radii.dims.size == 1:
        rank = radii.values.size - most - 1
        is_needed = radii.values >= np.partition(radii.values, rank)[rank]
    chances = np.ones(radii.values.size)
    needed = radii.only(is_needed)
    chances[is_needed] = elliptical.chance_beyond(needed.values, needed.dims_of_rows(), z)
    return chances
