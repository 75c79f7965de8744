"""Tail probabilities and quantiles of the standard q-Gaussian, accurate in the far tails.

For x >= 0 the tail is I_w(s, 1/2) / 2, an incomplete beta function, with s = 1 / (2z) and
w = 1 / (1 + z x^2) for z > 0, and s = (z - 1) / (2z) and w = 1 + z x^2 for z < 0. Far out, where
w or the tail underflows, a series in logarithms takes over.
"""

from collections.abc import Callable

import numpy as np
import scipy
from scipy import special

from skq._distribution.density import log_base, log_constant, logpdf, z_from_q
from skq._floating import quietly
from skq._typing import Floats, Values

_FAR = 0.005  # the series serves where its terms start to fall at least this fast
_DIRECT_QUARTILE = 100  # at the quartile w is about 4^-z, which underflows from z = 500
_GAUSSIAN_QUARTILE = special.ndtri(0.75)
# SciPy's quantile of Student's t is faster. It is exact from version 1.17, but not far out.
_EXACT_STDTRIT = np.lib.NumpyVersion(scipy.__version__) >= "1.17.0"
_STDTRIT_REACH = 1e30
_TERMS = 12
_ITERATIONS = 7  # each gains a factor of _FAR


def sf(x: Values, z: Values) -> Values:
    tail = np.exp(_log_tail(x, z))
    return np.where(x > 0, tail, 1 - tail)


def logsf(x: Values, z: Values) -> Values:
    log_tail = _log_tail(x, z)
    return np.where(x > 0, log_tail, np.log1p(-np.exp(log_tail)))


def beyond(distance: Floats, z: float) -> Floats:
    """`sf` of distances >= 0 for one shape, quickly but not to the far tail. Call it quietly.

    A bounded law is Student's t too, with 2 s degrees of freedom, on a stretched axis.
    """
    if z < 0:
        room = 1 + z * distance * distance
        return special.stdtr(1 - 1 / z, -distance * np.sqrt((1 - z) / np.maximum(room, 0)))
    return special.stdtr(1 / z if z else np.inf, -distance)


def log_beyond(distance: Floats, z: float) -> Floats:
    """`logsf` of distances >= 0 for one shape, in a tenth of the time. Call it quietly."""
    tail = beyond(distance, z)
    result = np.log(tail)
    is_inside = z * distance * distance > -1 if z < 0 else distance < np.inf
    if np.count_nonzero(far := (tail < 1 / _STDTRIT_REACH) & is_inside):
        result[far] = _log_tail(distance[far], z)
    return result


def log_shares(edges: Floats, z: float) -> Floats:
    """The log of the mass between each two rising edges, from the nearer tail. Call it quietly."""
    logs = log_beyond(np.abs(edges), z)
    inner = np.maximum(logs[:-1], logs[1:])
    outer = np.minimum(logs[:-1], logs[1:])
    result = np.fmax(inner + np.log(-np.expm1(outer - inner)), -np.inf)
    if 0 <= (centre := int(edges.searchsorted(0)) - 1) < result.size:
        result[centre] = np.log1p(-np.exp(inner[centre]) - np.exp(outer[centre]))
    return result


@quietly
def isf(p: Values, z: Values) -> Values:
    if not (_EXACT_STDTRIT and np.all(z > 0)):
        return _isf_by_beta(p, z)
    x = np.asarray(0 - special.stdtrit(1 / z, p))
    if np.any(far := ~((np.abs(x) < _STDTRIT_REACH) & (p * _STDTRIT_REACH > 1))):
        p, z = np.broadcast_arrays(p, z)
        x[far] = _isf_by_beta(p[far], z[far])
    return x


def _isf_by_beta(p: Values, z: Values) -> Values:
    tail = np.minimum(p, 1 - p)
    distance = _by_shape(tail, z, lambda tail: -special.ndtri(tail), _beta_distance)
    return np.where(p > 0.5, -distance, np.abs(distance))


def log_distance(log_tail: Floats, z: Floats) -> Floats:
    """log isf(exp(log_tail)), also where the tail underflows or the distance overflows.

    For z > 0 and tails below 1/2.
    """
    log_w = _beta_log_w(np.exp(log_tail), log_tail, z)
    return (np.log(-np.expm1(log_w)) - np.log(z) - log_w) / 2


@quietly
def mean_below(p: Values, z: Values) -> Values:
    """The mean of the values below the p-quantile x: -f(x) (1 + z x^2) / ((1 - z) p)."""
    x = isf(p, z)
    mean = -np.exp(logpdf(x, z) + log_base(x, z) - np.log(p)) / (1 - z)
    return np.where(z >= 1, -np.inf, mean)


@quietly
def upper_quartile(z: Values) -> Values:
    """``isf(0.25, z)``, in a tenth of the time on one value: w is the median of a beta law."""
    if np.count_nonzero(z > _DIRECT_QUARTILE):
        return isf(0.25, z)
    s = _beta_shape(z)
    outer = z > 1  # find whichever of w and 1 - w is small
    small = special.betaincinv(np.where(outer, s, 0.5), np.where(outer, 0.5, s), 0.5)
    # |z| x^2 is (1 - w) / w for z > 0, and 1 - w for z < 0.
    odds = np.where(outer, (1 - small) / small, np.where(z > 0, small / (1 - small), small))
    return np.where(z == 0, _GAUSSIAN_QUARTILE, np.sqrt(odds / np.abs(z)))


def scale_from_quartile(distance: Values, q: Values) -> Values:
    """The scale that puts the quartiles at this distance from the centre."""
    return distance / upper_quartile(z_from_q(q))


def equivalent_scale(scale: Values, q: Values, other_q: Values) -> Values:
    """The scale that gives ``other_q`` the same quartiles."""
    return scale * (upper_quartile(z_from_q(q)) / upper_quartile(z_from_q(other_q)))


def _log_tail(x: Values, z: Values) -> Floats:
    return _by_shape(np.abs(x), z, lambda x: special.log_ndtr(-x), _beta_log_tail)


@quietly
def _by_shape(
    values: Values,
    z: Values,
    gaussian: Callable[[Floats], Floats],
    beta: Callable[[Floats, Floats], Floats],
) -> Floats:
    values, z = np.broadcast_arrays(values, z)
    result = np.empty(values.shape)
    is_gaussian = z == 0
    result[is_gaussian] = gaussian(values[is_gaussian])
    result[~is_gaussian] = beta(values[~is_gaussian], z[~is_gaussian])
    return result


def _beta_shape(z: Floats) -> Floats:
    return np.where(z > 0, 1, z - 1) / (2 * z)


def _beta_log_tail(x: Floats, z: Floats) -> Floats:
    s = _beta_shape(z)
    log_w = -np.abs(log_base(x, z))
    far = _is_far(log_w, s)
    # Pass whichever of w and 1 - w is small: the other has lost its digits.
    outer = ~far & (log_w < -np.log(2))
    inner = ~far & ~outer
    result = np.empty_like(x)
    if far.any():  # the series takes time even on nothing
        result[far] = s[far] * log_w[far] + _far_correction(log_w[far], z[far])
    result[outer] = np.log(special.betainc(s[outer], 0.5, np.exp(log_w[outer])) / 2)
    result[inner] = np.log(_complement(s[inner], -np.expm1(log_w[inner])) / 2)
    return result


def _complement(s: Floats, v: Floats) -> Floats:
    """1 - I_v(1/2, s). betaincc is slow, so it serves only where subtraction would cancel."""
    result = 1 - special.betainc(0.5, s, v)
    small = result < 0.01
    result[small] = special.betaincc(0.5, s[small], v[small])
    return result


def _beta_distance(tail: Floats, z: Floats) -> Floats:
    log_w = _beta_log_w(tail, np.log(tail), z)
    # x^2 is (1 - w) / |z|, over w if z > 0. The two factors keep it from overflowing early.
    root = np.exp(np.where(z > 0, -log_w / 4, 0))
    return np.sqrt(-np.expm1(log_w) / np.abs(z)) * root * root


@quietly
def _beta_log_w(tail: Floats, log_tail: Floats, z: Floats) -> Floats:
    s = _beta_shape(z)
    log_w = np.minimum((log_tail - _far_constant(z)) / s, 0)  # the series' leading term
    far = _is_far(log_w, s)
    outer = ~far & (log_w < -1)
    inner = ~far & ~outer
    estimate = log_w[far]
    for _ in range(_ITERATIONS if far.any() else 0):
        estimate = (log_tail[far] - _far_correction(estimate, z[far])) / s[far]
    log_w[far] = estimate
    log_w[outer] = np.log(special.betaincinv(s[outer], 0.5, 2 * tail[outer]))
    log_w[inner] = np.log1p(-special.betainccinv(0.5, s[inner], 2 * tail[inner]))
    return log_w


def _is_far(log_w: Floats, s: Floats) -> np.ndarray:
    return np.expm1(-log_w) * (s + 1) > 1 / _FAR


def _far_constant(z: Floats) -> Floats:
    """-log(2 s B(s, 1/2))."""
    return log_constant(z) + 0.5 * np.log(np.abs(z)) - np.log1p(-np.minimum(z, 0))


def _far_correction(log_w: Floats, z: Floats) -> Floats:
    """log(tail) - s log(w), through the series of 2F1(1/2, 1; s + 1; -w / (1 - w))."""
    s = _beta_shape(z)
    odds = 1 / np.expm1(-log_w)
    series = np.ones_like(log_w)
    for k in reversed(range(_TERMS)):
        series = 1 - series * odds * (k + 0.5) / (s + 1 + k)
    return _far_constant(z) - 0.5 * np.log(-np.expm1(log_w)) + np.log(series)
