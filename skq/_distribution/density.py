"""The standard q-Gaussian density, C(z) (1 + z x^2)^(-(1 + z) / (2 z)).

Everything is written in the shape z = (q - 1) / (3 - q), the paper's Z, and is smooth through the
Gaussian at z = 0. For z > 0 it is Student's t with 1 / z degrees of freedom; for z < 0 the support
ends at +-1 / sqrt(-z).
"""

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from skq._floating import quietly
from skq._typing import Values

# Estimates are held to this range. Below it all shapes look uniform; above it the tail weight
# rounds to 1.
Q_RANGE = (-20.0, 2.95)

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# Stirling's series for log C + log sqrt(2 pi), where the log-gammas would cancel.
_SERIES = np.array([0, -1 / 4, 0, 1 / 24, 0, -1 / 20, 0, 17 / 112, 0, -31 / 36, 0, 691 / 88])
_SERIES_SLOPE = polynomial.polyder(_SERIES)
_SERIES_REACH = 0.03


def z_from_q(q: Values) -> Values:
    return (q - 1) / (3 - q)


def q_from_z(z: Values) -> Values:
    return (3 * z + 1) / (1 + z)


def dq_dz(z: Values) -> Values:
    return 2 / (1 + z) ** 2


def support_edge(z: Values) -> Values:
    with np.errstate(divide="ignore"):
        return 1 / np.sqrt(np.abs(np.minimum(z, 0)))


def standard_fwhm(z: Values) -> Values:
    """The full width at half maximum, where 1 + z x^2 = exp(a) with a = 2 log(2) z / (1 + z)."""
    per_z = 2 * np.log(2) / (1 + z)
    return 2 * np.sqrt(per_z * special.exprel(per_z * z))  # exprel(a) is (exp(a) - 1) / a


def log_constant(z: Values) -> Values:
    """log C(z)."""
    s = 0.5 / np.maximum(np.abs(z), _SERIES_REACH)
    direct = np.sign(z) * (special.gammaln(s + 0.5) - special.gammaln(s) - 0.5 * np.log(s))
    if isinstance(z, float) and abs(z) >= _SERIES_REACH:  # the series takes most of the time
        return direct - _LOG_ROOT_TWO_PI
    series = polynomial.polyval(z, _SERIES)
    return np.where(np.abs(z) < _SERIES_REACH, series, direct) - _LOG_ROOT_TWO_PI


def log_constant_slope(z: Values) -> Values:
    """d log C / dz."""
    s = 0.5 / np.maximum(np.abs(z), _SERIES_REACH)
    direct = s - 2 * s**2 * (special.digamma(s + 0.5) - special.digamma(s))
    if isinstance(z, float) and abs(z) >= _SERIES_REACH:
        return direct
    return np.where(np.abs(z) < _SERIES_REACH, polynomial.polyval(z, _SERIES_SLOPE), direct)


@quietly
def log_base(x: Values, z: Values) -> Values:
    """log(1 + z x^2), also where x^2 overflows; -inf outside the support."""
    result = np.log1p(np.maximum(z * x * x, -1))
    overflowed = result == np.inf
    if overflowed.any():
        return np.where(overflowed, np.log(z) + 2 * np.log(np.abs(x)), result)
    return result


@quietly
def logpdf(x: Values, z: Values, base: Values = None) -> Values:
    """The log density. Pass ``base=log_base(x, z)`` if it is at hand."""
    exponent = np.divide(1 + z, 2 * z) * (log_base(x, z) if base is None else base)
    if np.count_nonzero(z == 0):
        exponent = np.where(z == 0, x * x / 2, exponent)
    return log_constant(z) - exponent


@quietly
def guarded_logpdf(x: Values, z: Values, share: Values) -> Values:
    """The log of (1 - share) * q-Gaussian + share * Cauchy, which is finite everywhere."""
    return np.logaddexp(np.log1p(-share) + logpdf(x, z), np.log(share) + logpdf(x, 1.0))


def entropy(z: Values) -> Values:
    return (1 + z) * (0.5 - z * log_constant_slope(z)) - log_constant(z)


@quietly
def raw_moment(order: int, q: Values) -> Values:
    """E[x^order]: inf where an even one diverges, NaN where an odd one is undefined."""
    exists = q < (order + 3) / (order + 1)  # in q: through z, 1.4 would round to the wrong side
    if order % 2:
        return np.where(exists, 0.0, np.nan)
    moment = np.ones_like(q, dtype=np.float64)
    for k in range(1, order // 2 + 1):
        moment = moment * (2 * k - 1) / (1 - 2 * k * z_from_q(q))
    return np.where(exists, moment, np.inf)
