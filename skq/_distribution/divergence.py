"""The gamma-divergence between data and a q-Gaussian, with its gradient.

It is -log(mean f^g) / g + log(integral f^(1 + g)) / (1 + g) (Fujisawa and Eguchi, 2008), and at
g = 0 minus the mean log-likelihood. The parameters are log(1 + z), the location and log(scale).
"""

from typing import NamedTuple

import numpy as np

from skq._distribution.density import log_base, log_constant, log_constant_slope
from skq._floating import quietly
from skq._typing import Floats

_SERIES_REACH = 1e-4
_CHUNK = 2**13  # values at a time, so that the work stays in the cache however long the series


class Divergence(NamedTuple):
    value: float  # inf where the data is impossible
    gradient: Floats  # the mean of a term for each value
    squares: Floats  # the mean outer product of the terms, if it was asked for
    n_effective: float  # the number of values that the weights f^g amount to


@quietly
def divergence(
    parameters: Floats, x: Floats, gamma: float, with_squares: bool = False
) -> Divergence:
    model = _Model(parameters, gamma)
    fall = 0.0
    weight = 0.0
    squared_weight = 0.0
    gradient = np.zeros(3)
    squares = np.zeros((3, 3))
    for start in range(0, x.size, _CHUNK):
        falls, weights, terms = model.at(x[start : start + _CHUNK])
        fall = fall + falls.sum()
        gradient = gradient + terms.sum(axis=1)
        weight = weight + weights.sum()
        squared_weight = squared_weight + np.sum(weights**2)
        if with_squares:  # not by BLAS, whose sums depend on its threads
            squares += np.einsum("in,jn->ij", terms, terms)
    misfit = fall / x.size
    if gamma:  # log1p keeps the digits at small gamma, and log where few values have weight
        mean = weight / x.size
        misfit = -(np.log1p(-misfit) if mean > 0.5 else np.log(mean)) / gamma
    value = float(misfit + model.penalty)
    return Divergence(
        value if np.isfinite(value) else np.inf,
        gradient / weight,
        squares * x.size / weight**2,
        float(weight**2 / squared_weight),
    )


@quietly
def gradient_terms(parameters: Floats, x: Floats, gamma: float) -> Floats:
    """Each value's share of the gradient, up to a factor, with the shape (3, n)."""
    return _Model(parameters, gamma).at(x)[2]


class _Model:
    """Densities are taken relative to that at the centre, so that no weight exceeds 1."""

    def __init__(self, parameters: Floats, gamma: float) -> None:
        z = np.expm1(parameters[0])
        log_scale = parameters[2]
        self.z = z
        self.loc = parameters[1]
        self.scale = np.exp(log_scale)
        self.gamma = gamma
        # f^(1 + g) is proportional to the q-Gaussian of shape z / k and scale 1 / sqrt(k).
        k = 1 + gamma + gamma * z
        self.penalty = (log_scale - log_constant(z / k) - np.log(k) / 2) / (1 + gamma)
        self.penalty_slope = -log_constant_slope(z / k) / k**2 - gamma / (2 * k * (1 + gamma))

    def at(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The fall from the centre (of log f, or of f^g), the weights, and the weighted terms."""
        z = self.z
        gamma = self.gamma
        u = (x - self.loc) / self.scale
        base = log_base(u, z)
        fall = (1 + z) / (2 * z) * base if z else u * u / 2
        pull = 1 / (1 / u + z * u)  # u / (1 + z u^2), free of overflow
        reach = u * pull
        terms = np.empty((3, u.size))
        terms[0] = (1 + z) * (self.penalty_slope + reach / 2 - _shape_term(z, base, reach))
        terms[1] = -(1 + z) / self.scale * pull
        terms[2] = 1 / (1 + gamma) - (1 + z) * reach
        if not gamma:
            return fall, np.ones_like(u), terms
        fall = -np.expm1(-gamma * fall)
        weights = 1 - fall
        terms *= weights
        terms[:, weights == 0] = 0
        return fall, weights, terms


def _shape_term(z: float, base: Floats, reach: Floats) -> Floats:
    """(log(1 + z u^2) - y) / (2 z^2) with y = z u^2 / (1 + z u^2), which cancels for small z."""
    y = z * reach
    direct = (base - y) / (2 * z * z)
    if abs(z) > _SERIES_REACH:
        return direct
    return np.where(np.abs(y) < _SERIES_REACH, reach**2 * (1 / 4 + y / 6 + y * y / 8), direct)
