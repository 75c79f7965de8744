"""The density of each value of `noise.draw`, given those before it.

Both methods map independent noise through the Cholesky factor of the covariance: "copula" on the
normal scores of the values or of their sizes, and "cholesky" on the values themselves. Durbin and
Levinson's recursion inverts that factor row by row. What is left of a value after its prediction is
its *innovation*.
"""

import numpy as np
from scipy import special

from skq._distribution import tails
from skq._distribution.density import logpdf
from skq._distribution.long_memory import Memory
from skq._floating import quietly
from skq._typing import Floats

LOOK_BACK = 1024  # rows: so the time is linear, and earlier ones add next to nothing
_SMALLEST_SIZES = 1e-6  # this share scores alike, since a size of 0 has no finite normal score
_FARTHEST = 1e100  # in scales: its square must not overflow
# Below q = 1 the support is bounded. Beyond it lies this share of the Cauchy law, to stay finite.
_LOG_SHARE_OUTSIDE = np.log(1e-9)


@quietly
def log_densities(x: Floats, z: float, memory: Memory, method: str) -> Floats:
    """Of one standard series. A NaN scores 0, and the values after it see its prediction."""
    x = x.clip(-_FARTHEST, _FARTHEST)
    if memory.hurst == 0.5 and not memory.clustering:
        found = _finite_logpdf(x, z)
    elif method == "cholesky":
        innovations, spreads = _innovations(x, memory)
        found = _finite_logpdf(innovations, z) - np.log(spreads)
    else:
        scores = _scores_of_sizes(x, z) if memory.clustering else _normal_scores(x, z)
        innovations, spreads = _innovations(scores, memory)
        # The marginal density, times that of the copula. At q = 1 the first two terms cancel.
        found = _finite_logpdf(x, z) - logpdf(scores, 0.0)
        found += logpdf(innovations, 0.0) - np.log(spreads)
    return np.where(np.isnan(x), 0, found)


def _finite_logpdf(x: Floats, z: float) -> Floats:
    own = logpdf(x, z)
    return own if z >= 0 else np.fmax(own, _LOG_SHARE_OUTSIDE + logpdf(x, 1.0))


def _normal_scores(x: Floats, z: float) -> Floats:
    if z == 0:
        return x
    log_tails = tails.log_beyond(np.abs(x), z)
    if z < 0:
        log_tails = np.maximum(log_tails, _LOG_SHARE_OUTSIDE)
    return np.copysign(special.ndtri_exp(log_tails), x)


def _scores_of_sizes(x: Floats, z: float) -> Floats:
    log_tails = np.log(2) + tails.log_beyond(np.abs(x), z)
    least = _LOG_SHARE_OUTSIDE if z < 0 else -np.inf
    return -special.ndtri_exp(log_tails.clip(least, np.log1p(-_SMALLEST_SIZES)))


def _innovations(x: Floats, memory: Memory) -> tuple[Floats, Floats]:
    """Each over its spread, which is the diagonal of the Cholesky factor; and those spreads."""
    order = min(x.size - 1, LOOK_BACK)
    covariances = memory.covariance(order + 1)
    x = x.copy()
    predictions = np.zeros(x.size)
    variances = np.ones(x.size)
    weights = np.zeros(0)  # of the values before, the oldest first
    for row in range(order + 1):
        if row:
            partial = (covariances[row] - weights @ covariances[1:row]) / variances[row - 1]
            weights = np.append(partial, weights - partial * weights[::-1])
            variances[row] = variances[row - 1] * (1 - partial) * (1 + partial)
            predictions[row] = weights @ x[:row]
        if np.isnan(x[row]):
            x[row] = predictions[row]

    if x.size > order + 1:  # from here on the weights stay
        for row in np.flatnonzero(np.isnan(x)).tolist():
            x[row] = weights @ x[row - order : row]
        # Not by FFT, whose rounding would spread one huge value over all the rows.
        predictions[order:] = np.correlate(x[:-1], weights)
        variances[order:] = variances[order]
    spreads = np.sqrt(variances)
    return (x - predictions) / spreads, spreads
