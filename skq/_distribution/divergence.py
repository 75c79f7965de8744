"""The gamma-divergence between data and a q-Gaussian, with its gradient.

It is -log(mean f^g) / g + log(integral f^(1 + g)) / (1 + g) (Fujisawa and Eguchi, 2008), and at
g = 0 minus the mean log-likelihood. The parameters are log(1 + z), the location and log(scale).
"""

from dataclasses import dataclass

import numpy as np

from skq._distribution.density import log_base, log_constant, log_constant_slope, logpdf
from skq._typing import Floats

_SERIES_REACH = 1e-4


@dataclass(frozen=True)
class Divergence:
    value: float  # inf where the data is impossible
    weights: Floats  # of the values, f^g over its mean
    terms: Floats  # shape (3, n): each value's share of the gradient, which is their mean

    @property
    def gradient(self) -> Floats:
        return self.terms.mean(axis=1)


@np.errstate(all="ignore")
def divergence(parameters: Floats, x: Floats, gamma: float) -> Divergence:
    z, loc, log_scale = np.expm1(parameters[0]), parameters[1], parameters[2]
    scale = np.exp(log_scale)
    u = (x - loc) / scale
    base = log_base(u, z)
    log_density = logpdf(u, z, base)
    if gamma:
        peak = log_density.max()
        excess = np.expm1(gamma * (log_density - peak))  # keeps its digits at small gamma
        weights = (1 + excess) / (1 + excess.mean())
        misfit = -peak - np.log1p(excess.mean()) / gamma
    else:
        weights, misfit = np.ones_like(u), -log_density.mean()

    # f^(1 + g) is proportional to the q-Gaussian of shape z / k and scale 1 / sqrt(k).
    k = 1 + gamma + gamma * z
    penalty = log_constant(z) - (log_constant(z / k) + np.log(k) / 2 - log_scale) / (1 + gamma)
    penalty_slope = -log_constant_slope(z / k) / k**2 - gamma / (2 * k * (1 + gamma))

    pull = 1 / (1 / u + z * u)  # u / (1 + z u^2), free of overflow
    reach = u * pull
    terms = np.empty((3, u.size))
    terms[0] = (1 + z) * (penalty_slope + reach / 2 - _shape_term(z, base, reach))
    terms[1] = -(1 + z) / scale * pull
    terms[2] = 1 / (1 + gamma) - (1 + z) * reach
    if gamma:
        terms *= weights
        terms[:, weights == 0] = 0
    value = float(misfit + penalty)
    return Divergence(value if np.isfinite(value) else np.inf, weights, terms)


def _shape_term(z: float, base: Floats, reach: Floats) -> Floats:
    """(log(1 + z u^2) - y) / (2 z^2) with y = z u^2 / (1 + z u^2), which cancels for small z."""
    y = z * reach
    direct = (base - y) / (2 * z * z)
    if abs(z) > _SERIES_REACH:
        return direct
    return np.where(np.abs(y) < _SERIES_REACH, reach**2 * (1 / 4 + y / 6 + y * y / 8), direct)
