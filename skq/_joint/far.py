"""Which rows to set aside."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution import elliptical
from skq._joint.radial import Censored, Group
from skq._typing import Bools, Floats

MOST_SHARE = 0.25  # of the rows; more than that are no outliers, but another population
_ONE_SIDED_BY_CHANCE = 1e-4  # strict, since setting rows aside itself makes them more one-sided
_TIE = 1e-9  # chances that differ by less are those of equal rows, which share one fate


class Rule(NamedTuple):
    false_share: float  # rows are outliers where the law explains at most this share of them
    share: float | None = None  # set aside this share, and not just the outliers
    is_kept: Bools | None = None  # or keep just these rows
    is_cautious: bool = True  # allow for the noise in the scatter


class Selection(NamedTuple):
    is_kept: Bools
    groups: list[Censored]
    n_outliers: float


def select(groups: list[Group], z: float, rule: Rule, n_table_rows: int) -> Selection:
    """Set aside the farthest rows, and tell how many of them are outliers.

    The law expects n p rows beyond the m-th farthest, if that has the chance p. The outliers end
    where m - n p / false_share is greatest. There are some whenever Benjamini and Hochberg's rule
    finds some. But far outliers do not drag true tail out with them, which tells the most of q.
    """
    n = sum(group.rows.size for group in groups)
    is_kept = np.zeros(n_table_rows, dtype=bool)
    for group in groups:
        is_kept[group.rows] = True
    if rule.share == 0:
        whole = [Censored(group.radii, group.dims, cut=np.inf, n_beyond=0) for group in groups]
        return Selection(is_kept, whole, n_outliers=0)

    law = _LawOfNewRows(z, n, max(group.dims for group in groups), rule)
    most = int(n * (MOST_SHARE if rule.share is None else rule.share))
    chances = np.ones(n_table_rows)
    for group in groups:
        chances[group.rows] = law.chances(group, most + 1)
    ordered = np.sort(chances)[:n]
    gains = np.arange(1, most + 1) - n * ordered[:most] / rule.false_share
    n_far = int(np.append(0, gains).argmax())
    # Within this margin, one more row would have been an outlier.
    far_chance = min(ordered[n_far - 1] + rule.false_share / n, ordered[n_far]) if n_far else 0.0

    # The rows that are rarer than this chance are set aside.
    chance = far_chance if rule.share is None else ordered[most]
    if rule.is_kept is None:
        is_kept &= chances >= chance * (1 - _TIE)
    else:
        is_kept = rule.is_kept
        chance = min(chance, chances[is_kept].min())

    n_aside = n - int(is_kept.sum())
    n_outliers = max(min(n_far, n_aside) - n * far_chance, 0)
    censored = [
        Censored(
            radii=group.radii[is_kept[group.rows]],
            dims=group.dims,
            cut=law.radius_at(chance, group.dims),
            n_beyond=(n_aside - n_outliers) * group.rows.size / n if chance else 0,
        )
        for group in groups
    ]
    return Selection(is_kept, censored, n_outliers)


def is_one_sided(whitened: Floats) -> bool:
    """Whether these rows lie in one direction, by Rayleigh's test. True tail lies all around."""
    n, dims = whitened.shape
    if not n:
        return False
    directions = whitened / np.linalg.norm(whitened, axis=1, keepdims=True)
    statistic = dims * np.sum(directions.sum(axis=0) ** 2) / n
    return bool(special.chdtrc(dims, statistic) < _ONE_SIDED_BY_CHANCE)


class _LawOfNewRows:
    """The law of the radius of a row that the fit has not seen, such as one that it set aside.

    Under a scatter from n Gaussian rows, that is n / (n - k) times an F(k, n - k). And z may be
    too low by its own error. So the fewer the rows, the further out an outlier must lie.
    """

    def __init__(self, z: float, n: int, dims: float, rule: Rule) -> None:
        self._rule = rule
        self._z = z
        self._size = 1.0
        if rule.is_cautious:
            n_sure = n * (1 - MOST_SHARE)
            spare = max(n_sure - dims, 1)
            z_error = np.sqrt(2 / (n * dims * (dims + 2)))
            self._z += 1 / spare + z_error
            self._size = n_sure / spare

    def chances(self, group: Group, n_farthest: int) -> Floats:
        """The chance beyond each radius. To save time, it is 1 where the rule need not know."""
        radii = group.radii / self._size
        rank = max(radii.size - n_farthest, 0)
        is_far = radii >= np.partition(radii, rank)[rank]
        if self._rule.share is None:
            is_far &= radii > elliptical.radius_at(self._rule.false_share, group.dims, self._z)
        chances = np.ones(radii.size)
        chances[is_far] = elliptical.chance_beyond(radii[is_far], group.dims, self._z)
        return chances

    def radius_at(self, chance: float, dims: float) -> float:
        return self._size * elliptical.radius_at(chance, dims, self._z)
