"""The q-Gaussian of several columns, Student's multivariate t with 1 / z degrees of freedom.

A row enters only by its squared Mahalanobis distance from the centre, here called its *radius* r.
In k dimensions, and with a scatter of determinant 1, the density is

    C(z, k) (1 + z r)^(-(1 + z k) / (2 z)),

and r / k follows Fisher's F(k, 1 / z). Both are smooth through the Gaussian at z = 0.
"""

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._typing import Floats, Values

_GAUSSIAN_BELOW = 1e-9  # at a smaller z, the formulas of the t lose more than those of its limit
_SERIES_REACH = 1e-3  # in z (k / 2 + 1): below it the log-gammas cancel
_RAREST = 1e-100  # a smaller chance may underflow, or its radius overflow


def joint_q(z: float, dims: int) -> float:
    """The q for which the exponent of the joint density is 1 / (1 - q)."""
    return 1 + 2 * z / (1 + dims * z)


def log_density(radii: Values, dims: Values, z: float) -> Values:
    return log_constant(dims, z) + log_kernel(radii, dims, z)


def log_kernel(radii: Values, dims: Values, z: float) -> Values:
    """The part of the log density that depends on the radius."""
    if z < _GAUSSIAN_BELOW:
        return -radii / 2
    return -(1 + z * dims) / (2 * z) * np.log1p(z * radii)


def weights(radii: Values, dims: Values, z: float) -> Values:
    """How much each row counts towards the location and the scatter."""
    return (1 + z * dims) / (1 + z * radii)


def scores(radii: Floats, dims: Values, z: float) -> Floats:
    """The derivatives of the log density by log(1 + z), and by the log of the scatter's size."""
    found = kernel_scores(radii, dims, z)
    found[0] += constant_score(dims, z)
    return found


def kernel_scores(radii: Floats, dims: Values, z: float) -> Floats:
    """`scores`, less `constant_score` in the first."""
    damped = radii / (1 + z * radii)
    if z < _GAUSSIAN_BELOW:
        curvature = radii**2 / 4
    else:
        curvature = (np.log1p(z * radii) - z * damped) / (2 * z**2)
    by_z = curvature - dims / 2 * damped
    by_size = ((1 + z * dims) * damped - dims) / 2
    return np.array([(1 + z) * by_z, by_size])


def chance_beyond(radii: Values, dims: Values, z: float) -> Values:
    if z < _GAUSSIAN_BELOW:
        return special.chdtrc(dims, radii)
    return special.betainc(0.5 / z, dims / 2, 1 / (1 + z * radii))


@quietly
def radius_at(chance: Values, dims: Values, z: float) -> Values:
    """The inverse of `chance_beyond`."""
    if z < _GAUSSIAN_BELOW:
        return special.chdtri(dims, chance)
    return (1 / special.betaincinv(0.5 / z, dims / 2, chance) - 1) / z


@quietly
def equally_rare(radii: Floats, dims: Floats, other_dims: float, z: float) -> Floats:
    """The radii that are as rare in ``other_dims`` dimensions as each is in its own ``dims``."""
    found = radii.copy()
    differs = dims != other_dims
    own = radii[differs]
    chances = np.maximum(chance_beyond(own, dims[differs], z), _RAREST)
    moved = radius_at(chances, other_dims, z)
    is_rarest = chances == _RAREST
    moved[is_rarest] *= own[is_rarest] / radius_at(_RAREST, dims[differs][is_rarest], z)
    found[differs] = moved
    return found


@quietly
def draw(n_rows: int, root: Floats, z: float, rng: np.random.Generator) -> Floats:
    """Centred rows whose scatter is ``root @ root.T``: Gaussian ones, each over a random width."""
    rows = rng.standard_normal((n_rows, len(root))) @ root.T
    if z >= _GAUSSIAN_BELOW:
        rows /= np.sqrt(z * rng.chisquare(1 / z, (n_rows, 1)))
    return rows


def log_constant(dims: Values, z: float) -> Values:
    """log C = log Gamma(a + h) - log Gamma(a) - h log(2 pi a), with a = 1 / (2z) and h = k / 2."""
    h = dims / 2
    first, second, third = _stirling(h)
    series = first * z + second * z**2 + third * z**3 - h * np.log(2 * np.pi)
    a = 0.5 / max(z, _GAUSSIAN_BELOW)
    direct = special.gammaln(a + h) - special.gammaln(a) - h * np.log(2 * np.pi * a)
    return np.where(z * (h + 1) < _SERIES_REACH, series, direct)


def constant_score(dims: Values, z: float) -> Values:
    """The derivative of log C by log(1 + z)."""
    h = dims / 2
    first, second, third = _stirling(h)
    series = first + 2 * second * z + 3 * third * z**2
    a = 0.5 / max(z, _GAUSSIAN_BELOW)
    direct = -2 * a**2 * (special.digamma(a + h) - special.digamma(a) - h / a)
    return (1 + z) * np.where(z * (h + 1) < _SERIES_REACH, series, direct)


def _stirling(h: Values) -> tuple[Values, Values, Values]:
    """The coefficients of z, z^2 and z^3 in log C."""
    pair = h * (h - 1)
    return pair, -pair * (2 * h - 1) / 3, 2 * pair**2 / 3
