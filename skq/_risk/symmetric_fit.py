"""A q-Gaussian fitted to the lower tail alone, for values that have two sides.

The k lowest values enter the likelihood with their densities, and all others are only counted. The
location stays at the median. *theta* is (log(1 + z), log reach), where the *reach* is the
distance from the median beyond which the law has the share k / n. Their errors hardly correlate.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from skq._distribution import tails
from skq._distribution.density import logpdf
from skq._distribution.shape import MOST_SHAPE, Quadrature
from skq._floating import quietly
from skq._methods import newton
from skq._results.quantities import QUANTITIES, Law
from skq._risk.own_fit import OwnFit, problems_of
from skq._typing import Floats, Values

_START_SHAPE = 0.2
_STEP = 1e-4  # for the derivatives. The shape stays above it, at a q of 1.0002
_OFFSETS = _STEP * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)])
_BOUNDS = np.array([(2 * _STEP, MOST_SHAPE), (-np.inf, np.inf)])
NODES = Quadrature.between(-16, 10, 53)  # for a mean over a part of the law
_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)  # these find an end to 0.1% of the interval


class SymmetricFit(OwnFit):
    kind = "symmetric"
    least_shape = _STEP
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])

    def distances_at(self, thetas: Floats, of: str, shares: Values) -> Values:
        return -QUANTITIES[of].value(_law_at(thetas, self.share), shares)

    def depth(self, distances: Floats) -> Floats:
        law = _law_at(self.theta, self.share)
        return -tails.logsf(distances / law.scale, law.z)

    @quietly
    def scores(self, values: Floats) -> Floats:
        distances = self.median - values
        law = _law_at(self.theta + _OFFSETS[1:5, None], self.share)
        logs = np.where(
            distances > self.threshold,
            _log_densities(distances, law),
            _log_within(self.threshold, law),
        )
        return np.array([logs[0] - logs[1], logs[2] - logs[3]]) / (2 * _STEP)

    def covariance(self) -> Floats:
        law = _law_at(self.theta, self.share)
        own = replace(self, threshold=float(np.exp(self.theta[1])))
        values = self.median + law.scale * special.stdtrit(1 / law.z, self.share * NODES.chances)
        scores = np.nan_to_num(own.scores(np.append(values, self.median)))
        shares = np.append(self.share * NODES.weights, 1 - self.share)
        return np.linalg.pinv(scores * shares @ scores.T) * self.share / self.n_fitted


def _law_at(thetas: Floats, share: Values) -> Law:
    """The last axis of ``thetas`` has their two entries."""
    z = np.expm1(thetas[..., 0])
    return Law(z=z, loc=0.0, scale=np.exp(thetas[..., 1]) / -special.stdtrit(1 / z, share))


@quietly
def fit_symmetric(ordered: Floats, median: float, k: int) -> SymmetricFit | None:
    """Fit the lowest k of these sorted values; None if they reach to the median."""
    distances = median - ordered[:k]
    threshold = median - ordered[k - 1] / 2 - ordered[k] / 2
    if not threshold > 0:
        return None
    share = k / ordered.size

    def expand(theta: Floats) -> newton.Expansion:
        law = _law_at(theta + _OFFSETS[:, None], share)
        of_others = (ordered.size - k) * _log_within(threshold, law)[:, 0]
        return _expansion((_log_densities(distances, law).sum(axis=1) + of_others) / k)

    start = np.array([_START_SHAPE, np.log(threshold)])
    found = newton.maximise(expand, start, _BOUNDS, k, free=np.eye(2))
    return SymmetricFit(median, found.theta, k, share, threshold, problems_of(found))


def _expansion(around: Floats) -> newton.Expansion:
    """By finite differences, from the likelihoods at the `_OFFSETS`."""
    centre, heavier, lighter, wider, narrower, both = around
    gradient = np.array([heavier - lighter, wider - narrower]) / (2 * _STEP)
    cross = both - heavier - wider + centre
    hessian = [[heavier - 2 * centre + lighter, cross], [cross, wider - 2 * centre + narrower]]
    return newton.Expansion(centre, gradient, np.array(hessian) / _STEP**2)


def _log_densities(distances: Floats, law: Law) -> Floats:
    return logpdf(distances / law.scale, law.z) - np.log(law.scale)


def _log_within(threshold: float, law: Law) -> Floats:
    """The log of the chance that a value is not in the tail."""
    return np.log(special.stdtr(1 / law.z, threshold / law.scale))
