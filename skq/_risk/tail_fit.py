"""A q-Gaussian fitted to the lower tail alone.

The k lowest values enter the likelihood with their densities, and all others are only counted. The
location stays at the median. *theta* is (log(1 + z), log reach), where the *reach* is the
distance from the median beyond which the law has the share k / n. Their errors hardly correlate.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution.density import Q_RANGE, logpdf, z_from_q
from skq._floating import quietly
from skq._results.quantities import QUANTITIES, Law
from skq._typing import Floats, Values

MOST_SHAPE = float(np.log1p(z_from_q(Q_RANGE[1])))
_START_SHAPE = 0.2
_STEP = 1e-4  # for the derivatives. The shape stays above it, at a q of 1.0002
_OFFSETS = _STEP * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)])
_MOST_STEPS = 50
_MOST_HALVINGS = 20
_LONGEST_STEP = 0.5
_SETTLED = 1e-6  # the gain in log-likelihood that another step promises
_LEAST_CURVATURE = 1e-6
# A mean over a part of the law is taken at these shares of it. They crowd towards both ends.
NODES = special.expit(np.linspace(-16, 10, 53))
NODE_SHARES = NODES * (1 - NODES) / np.sum(NODES * (1 - NODES))
_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)  # these find an end to 0.1% of the interval


class TailFit(NamedTuple):
    loc: float
    theta: Floats
    n_fitted: int
    share: float  # of the values that were fitted
    threshold: float  # the distance beyond which they lie

    def law(self) -> Law:
        return law_at(self.loc, self.theta, self.share)

    @quietly
    def scores(self, values: Floats) -> Floats:
        """The derivatives of each value's log-likelihood by theta."""
        distances = self.loc - values
        law = law_at(self.loc, self.theta + _OFFSETS[1:5, None], self.share)
        logs = np.where(
            distances > self.threshold,
            _log_densities(distances, law),
            _log_within(self.threshold, law),
        )
        return np.array([logs[0] - logs[1], logs[2] - logs[3]]) / (2 * _STEP)

    def covariance(self) -> Floats:
        """Of theta, for independent values: the inverse of Fisher's information."""
        law = self.law()
        own = self._replace(threshold=float(np.exp(self.theta[1])))
        values = law.loc + law.scale * special.stdtrit(1 / law.z, self.share * NODES)
        scores = np.nan_to_num(own.scores(np.append(values, law.loc)))
        shares = np.append(self.share * NODE_SHARES, 1 - self.share)
        return np.linalg.pinv(scores * shares @ scores.T) * self.share / self.n_fitted


def law_at(loc: Values, thetas: Floats, share: Values) -> Law:
    """The last axis of ``thetas`` has their two entries."""
    z = np.expm1(thetas[..., 0])
    return Law(z=z, loc=loc, scale=np.exp(thetas[..., 1]) / -special.stdtrit(1 / z, share))


@quietly
def fit_tail(ordered: Floats, median: float, k: int) -> TailFit | None:
    """Fit the lowest k of these sorted values; None if they reach to the median."""
    distances = median - ordered[:k]
    threshold = median - ordered[k - 1] / 2 - ordered[k] / 2
    if not threshold > 0:
        return None
    share = k / ordered.size

    def likelihoods(theta: Floats) -> Floats:
        """At theta, and at the `_OFFSETS` around it."""
        law = law_at(median, theta + _OFFSETS[:, None], share)
        of_others = (ordered.size - k) * _log_within(threshold, law)[:, 0]
        return _log_densities(distances, law).sum(axis=1) + of_others

    low = np.array([2 * _STEP, -np.inf])
    high = np.array([MOST_SHAPE, np.inf])
    theta = np.array([_START_SHAPE, np.log(threshold)])
    around = likelihoods(theta)
    for _ in range(_MOST_STEPS):
        step, gain = _newton_step(around, theta[0] <= low[0], theta[0] >= high[0])
        if not gain > _SETTLED:
            break
        for _ in range(_MOST_HALVINGS):
            moved = np.clip(theta + step, low, high)
            there = likelihoods(moved)
            if there[0] > around[0]:
                break
            step /= 2
        else:
            break
        theta, around = moved, there
    return TailFit(median, theta, k, share, threshold)


@quietly
def distances_within(
    thetas: Floats, covariances: Floats, shares: Floats, of: str, p: Floats, sigmas: float
) -> tuple[Floats, Floats]:
    """The least and the greatest distance of each fit's loss from its median.

    They are taken over the ellipse of the thetas that lie within so many errors.
    """
    variances, axes = np.linalg.eigh(covariances)
    roots = axes * np.sqrt(np.maximum(variances, 0))[:, None, :]
    circle = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    moved = thetas + sigmas * np.einsum("fij,aj->afi", roots, circle)
    moved[..., 0] = moved[..., 0].clip(_STEP, MOST_SHAPE)
    distances = -QUANTITIES[of].value(law_at(0.0, moved, shares), p)
    return distances.min(axis=0), distances.max(axis=0)


def _newton_step(around: Floats, is_lowest: bool, is_highest: bool) -> tuple[Floats, float]:
    """The step from the likelihoods at the `_OFFSETS`, and twice the gain that it promises."""
    centre, heavier, lighter, wider, narrower, both = around
    gradient = np.array([heavier - lighter, wider - narrower]) / (2 * _STEP)
    cross = both - heavier - wider + centre
    hessian = np.array(
        [[heavier - 2 * centre + lighter, cross], [cross, wider - 2 * centre + narrower]]
    )
    if not np.isfinite(hessian).all():
        return np.zeros(2), 0.0
    if is_lowest if gradient[0] < 0 else is_highest:
        gradient[0] = hessian[0, 1] = hessian[1, 0] = 0
    # Where the likelihood curves upwards, the step must climb too.
    curvatures, axes = np.linalg.eigh(hessian / _STEP**2)
    lengths = gradient @ axes / np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    step = axes @ lengths.clip(-_LONGEST_STEP, _LONGEST_STEP)
    return step, float(gradient @ step)


def _log_densities(distances: Floats, law: Law) -> Floats:
    return logpdf(distances / law.scale, law.z) - np.log(law.scale)


def _log_within(threshold: float, law: Law) -> Floats:
    """The log of the chance that a value is not in the tail."""
    return np.log(special.stdtr(1 / law.z, threshold / law.scale))
