"""The lower tail as the data shows it, and whether it contradicts a fit."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution import tails
from skq._floating import quietly
from skq._results.quantities import QUANTITIES, Law
from skq._typing import Floats

# The fit is contradicted if one of six ranks lies where it would by a chance under 0.2%, and the
# value at risk or the shortfall is also nearly a quarter off. Real returns differ by up to that.
_N_RANKS = 6
_BY_CHANCE = 0.002
_LARGE_ERROR = 0.24
_LEAST_DEPTH = 10  # the first few ranks alone cannot show that a tail is lighter than the fit


class Observed(NamedTuple):
    value_at_risk: float
    shortfall: float


@quietly
def observed_losses(ordered: Floats, p: float) -> Observed:
    """NumPy's quantile, and the mean of the values up to it. NaN if not one value is that rare."""
    if round(ordered.size * p, 9) < 1:
        return Observed(np.nan, np.nan)
    place = (ordered.size - 1) * p
    rank = int(place)
    quantile = ordered[rank] + (place - rank) * (ordered[rank + 1] - ordered[rank])
    return Observed(quantile, ordered[: rank + 1].mean())


@quietly
def contradicts(ordered: Floats, law: Law, p: float, is_suspect: bool) -> bool:
    """Whether the lowest of these sorted values plainly do not come from the law.

    A fit ``is_suspect`` if its bulk has shown already that the law is wrong.
    """
    return (is_suspect or _is_unlikely(ordered, law, p)) and _is_far_off(ordered, law, p)


def _is_unlikely(ordered: Floats, law: Law, p: float) -> bool:
    n = ordered.size
    depth = max(n * p, min(_LEAST_DEPTH, n / 4))
    ranks = np.unique(np.geomspace(1, depth, _N_RANKS).round().astype(np.intp))
    # Under the law, the chance below the k-th lowest value is a Beta(k, n + 1 - k).
    below = tails.sf((law.loc - ordered[ranks - 1]) / law.scale, law.z)
    chances = special.betainc(ranks, n + 1 - ranks, below)
    return bool(2 * np.minimum(chances, 1 - chances).min() < _BY_CHANCE)


def _is_far_off(ordered: Floats, law: Law, p: float) -> bool:
    share = max(p, 1 / ordered.size)
    fitted = [QUANTITIES[of].value(law, share) for of in ("quantile", "expected_shortfall")]
    observed = np.array(observed_losses(ordered, share))
    # Sizes are taken from the centre, so that an offset of the data changes nothing.
    is_near = np.abs(fitted - observed) <= _LARGE_ERROR * np.abs(observed - law.loc)
    return not is_near.all()
