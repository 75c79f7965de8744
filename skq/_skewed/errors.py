"""The errors of a skewed fit, and the test of symmetry."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution.shape import MOST_SHAPE, Quadrature
from skq._methods import skewed
from skq._methods.newton import Maximum
from skq._methods.skewed import LEFT_SHAPE, LOC, LOG_RATIO, LOG_SCALE, RIGHT_SHAPE
from skq._typing import Floats, SkewedQuantity

_NODES = Quadrature.between(-18, 18, 91)  # for Fisher's information
# A mirror image turns the sign of these two: the difference of the shapes, and the log ratio.
_UNIT = np.eye(5)
_ODD = np.array([_UNIT[LEFT_SHAPE] - _UNIT[RIGHT_SHAPE], _UNIT[LOG_RATIO]])
QUANTITIES: tuple[SkewedQuantity, ...] = ("q_left", "q_right", "q_difference", "ratio", "loc")
OF_SHAPES = [QUANTITIES.index("q_left"), QUANTITIES.index("q_right")]


class Combinations(NamedTuple):
    """Some sums of the scores at a theta. The mean of each over the sample is a statistic."""

    theta: Floats
    weights: Floats  # a row for each sum

    def of(self, x: Floats) -> Floats:
        return self.weights @ np.hstack(list(skewed.scores(x, self.theta)))

    def mean_products(self, x: Floats) -> Floats:
        blocks = (self.weights @ scores for scores in skewed.scores(x, self.theta))
        return np.sum([block @ block.T for block in blocks], axis=0) / x.size


def influences_and_errors(x: Floats, fit: Maximum, free: Floats) -> tuple[Combinations, Floats]:
    """How each value moves the `QUANTITIES`, and their errors if the values are independent.

    A q is measured as its shape, the ratio as its log, and the location in the units of x. Each
    error is the larger of the sandwich error, which holds for any law, and that of Fisher's
    information, which is steadier in a short sample. On a bound, the information stands in for the
    Hessian too.
    """
    theta = fit.theta
    steps = free * skewed.units_at(theta)[:, None]
    gradients = _gradients(theta) @ steps
    of_model = np.linalg.pinv(steps.T @ _information(theta) @ steps)
    inverse = of_model
    shapes = theta[[LEFT_SHAPE, RIGHT_SHAPE]]
    if np.all((shapes > 0) & (shapes < MOST_SHAPE)):
        hessian = -steps.T @ fit.expansion.hessian @ steps
        if np.linalg.eigvalsh(hessian)[0] > 0:
            inverse = np.linalg.inv(hessian)
    influences = Combinations(theta, gradients @ inverse @ steps.T)
    by_sandwich = influences.mean_products(x).diagonal()
    by_model = np.sum(gradients @ of_model * gradients, axis=1)
    return influences, np.sqrt(np.maximum(by_sandwich, by_model) / x.size)


def odd_scores(symmetric: Maximum) -> Combinations:
    """The two scores whose mean is 0 under any symmetric law, less what the fit of loc takes up."""
    by_loc = symmetric.expansion.hessian[LOC]
    weights = _ODD.copy()
    weights[:, LOC] = -(_ODD @ by_loc) / by_loc[LOC]
    return Combinations(symmetric.theta, weights)


def symmetry_pvalue(x: Floats, symmetric: Maximum, long_run: Floats | None) -> float:
    """Rao's score test. ``long_run`` is the scores' covariance, in errors of independent values."""
    odd = odd_scores(symmetric)
    mean = odd.weights @ symmetric.expansion.gradient
    products = odd.mean_products(x)
    units = np.sqrt(products.diagonal())
    covariance = products / np.outer(units, units) if long_run is None else long_run
    if not np.isfinite(covariance).all():
        return np.nan
    statistic = x.size * (mean / units) @ np.linalg.pinv(covariance) @ (mean / units)
    return float(special.chdtrc(2, statistic))


def _gradients(theta: Floats) -> Floats:
    """Of the `QUANTITIES` by theta. q = 3 - 2 exp(-shape), so dq is 2 exp(-shape) d shape."""
    left = 2 * np.exp(-theta[LEFT_SHAPE]) * _UNIT[LEFT_SHAPE]
    right = 2 * np.exp(-theta[RIGHT_SHAPE]) * _UNIT[RIGHT_SHAPE]
    return np.array(
        [_UNIT[LEFT_SHAPE], _UNIT[RIGHT_SHAPE], left - right, _UNIT[LOG_RATIO], _UNIT[LOC]]
    )


def _information(theta: Floats) -> Floats:
    standard = skewed.law_at(theta).ppf(_NODES.chances).clip(-skewed.FARTHEST, skewed.FARTHEST)
    values = theta[LOC] + np.exp(theta[LOG_SCALE]) * standard
    scores = np.hstack(list(skewed.scores(values, theta)))
    return scores * _NODES.weights @ scores.T
