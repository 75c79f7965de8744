"""The *shape* log(1 + z), in which fits move and their errors are close to normal.

Since 1 + z = 2 / (3 - q), a step in the shape is one along log(3 - q).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution.density import Q_RANGE, z_from_q
from skq._floating import quietly
from skq._typing import Floats, Values


def shape_from_q(q: Values) -> Values:
    return np.log1p(z_from_q(q))


LEAST_SHAPE, MOST_SHAPE = shape_from_q(np.array(Q_RANGE)).tolist()


@quietly
def with_shape_shifted(q: Values, step: Values) -> Values:
    """The q whose shape is higher by this step."""
    return q - (3 - q) * np.expm1(-step)


class Quadrature(NamedTuple):
    """A mean over a law is a weighted sum at these chances, which crowd towards both ends."""

    chances: Floats
    weights: Floats

    @staticmethod
    def between(least_logit: float, most_logit: float, count: int) -> "Quadrature":
        chances = special.expit(np.linspace(least_logit, most_logit, count))
        weights = chances * (1 - chances)
        return Quadrature(chances, weights / weights.sum())
