"""The lower tail as the data shows it."""

from typing import NamedTuple

import numpy as np

from skq._floating import quietly
from skq._typing import Floats


class Losses(NamedTuple):
    value_at_risk: float
    shortfall: float


@quietly
def observed_losses(ordered: Floats, p: float) -> Losses:
    """NumPy's quantile, and the mean of the lowest share p. NaN if not one value is that rare."""
    in_tail = round(ordered.size * p, 9)
    if in_tail < 1:
        return Losses(np.nan, np.nan)
    place = (ordered.size - 1) * p
    rank = int(place)
    quantile = ordered[rank] + (place - rank) * (ordered[rank + 1] - ordered[rank])
    whole = int(in_tail)  # the next value lies in the tail by a fraction
    total = ordered[:whole].sum() + (in_tail - whole) * ordered[whole]
    return Losses(quantile, total / in_tail)
