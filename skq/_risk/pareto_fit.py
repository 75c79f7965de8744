"""A generalised Pareto law beyond a threshold, for one-sided sizes and for values beyond a spike.

Such a tail is not centred on the median, as a q-Gaussian's would be. The law is Tsallis's
q-exponential: an excess y over the threshold has the chance beyond

    share (1 + z y / scale)^(-1 / z).

*theta* is (log(1 + z), log scale, log share).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from skq._distribution.shape import MOST_SHAPE
from skq._floating import quietly
from skq._methods import newton
from skq._risk.own_fit import OwnFit, problems_of
from skq._typing import Floats, Values

_START_SHAPE = 0.2
_LEAST_Z = 1e-4  # no loss has a bound, and below this the derivatives by z lose their digits
_LIGHTER_SIGMAS = 1.64  # of the score at that bound: 1 exponential tail in 20 passes it
_BOUNDS = np.array([(np.log1p(_LEAST_Z), MOST_SHAPE), (-np.inf, np.inf)])


def _sphere(count: int) -> Floats:
    """Even directions in space, along Fibonacci's spiral."""
    heights = np.linspace(-1, 1, count)
    angles = np.pi * (3 - 5**0.5) * np.arange(count)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([heights, radii * np.cos(angles), radii * np.sin(angles)])


@dataclass(frozen=True)
class ParetoFit(OwnFit):
    is_on_spike: bool = False  # all the values just inside the threshold are equal

    kind = "pareto"
    least_shape = np.log(0.5)  # a light tail, such as a gamma law's, looks bounded from nearby
    directions = _sphere(1000)  # these find an end to 0.2% of the interval

    def distances_at(self, thetas: Floats, of: str, shares: Values) -> Values:
        shape, log_scale, log_share = np.moveaxis(thetas, -1, 0)
        z = np.expm1(shape)
        scale = np.exp(log_scale)
        rarity = log_share - np.log(shares)
        depth = np.maximum(rarity, 0) if self.is_on_spike else rarity
        excess = scale * depth * special.exprel(z * depth)  # which is scale (e^(z depth) - 1) / z
        if of == "expected_shortfall":
            excess = np.exp(rarity - depth) * (excess + scale) / np.maximum(1 - z, 0)
        return self.threshold + excess

    def depth(self, distances: Floats) -> Floats:
        shape, log_scale, log_share = self.theta
        z = np.expm1(shape)
        excess = np.maximum(distances - self.threshold, 0)
        return np.log1p(z * excess / np.exp(log_scale)) / z - log_share

    def is_too_heavy_for(self, ordered: Floats) -> bool:
        by_shape, _, _ = self.scores(ordered[: self.n_fitted])
        return bool(by_shape.sum() < -_LIGHTER_SIGMAS * np.sqrt(self.n_fitted))

    @quietly
    def scores(self, values: Floats) -> Floats:
        excess = self.median - values - self.threshold
        is_fitted = excess > 0
        by_shape, by_scale = np.where(is_fitted, _scores(excess, self.theta[:2]), 0)
        by_share = (is_fitted - self.share) / (1 - self.share)
        return np.array([by_shape, by_scale, by_share])

    def covariance(self) -> Floats:
        z = np.expm1(self.theta[0])
        found = [[1, -1, 0], [-1, 2 * (1 + z), 0], [0, 0, 1 - self.share]]
        return np.array(found) / self.n_fitted


@quietly
def fit_pareto(ordered: Floats, median: float, k: int, is_on_spike: bool) -> ParetoFit | None:
    """Fit the lowest k of these sorted values."""
    edge = ordered[k] if is_on_spike else ordered[k - 1] / 2 + ordered[k] / 2
    excess = edge - ordered[:k]
    typical = np.median(excess)
    if not typical > 0:
        return None
    start = np.array([_START_SHAPE, np.log(typical)])
    found = newton.maximise(lambda theta: _expand(excess, theta), start, _BOUNDS, k, np.eye(2))
    share = k / ordered.size
    theta = np.append(found.theta, np.log(share))
    return ParetoFit(median, theta, k, share, median - edge, problems_of(found), is_on_spike)


def _scores(excess: Floats, theta: Floats) -> Floats:
    """With u the excess in scales, the log density is -log scale - (1 + 1 / z) log(1 + z u)."""
    shape, log_scale = theta
    z = np.expm1(shape)
    u = excess / np.exp(log_scale)
    damped = u / (1 + z * u)
    by_z = (np.log1p(z * u) / z - (1 + z) * damped) / z
    return np.array([(1 + z) * by_z, (1 + z) * damped - 1])


def _expand(excess: Floats, theta: Floats) -> newton.Expansion:
    """Fisher's information stands in for the Hessian."""
    shape, log_scale = theta
    z = np.expm1(shape)
    value = -log_scale - (1 + 1 / z) * np.log1p(z * excess / np.exp(log_scale)).mean()
    information = np.array([[2 * (1 + z), 1], [1, 1]]) / (1 + 2 * z)
    return newton.Expansion(value, _scores(excess, theta).mean(axis=1), -information)
