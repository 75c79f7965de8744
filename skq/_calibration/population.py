"""The tail weight of a q-Gaussian population, and its influence function.

With Q the quantile function, F the CDF and c = Q(3/4), the right medcouple is (t - 1) / (t + 1)
for the t that solves

    integral over 1/2 < u < 3/4 of [F(c + t (c - Q(u))) - 3/4] du = 1/32.

We work with y = atanh(m) = log(t) / 2, which is nearly linear in z.
"""

import numpy as np
from scipy import optimize

from skq._distribution import tails
from skq._distribution.density import logpdf
from skq._typing import Floats


def _quadrature() -> tuple[Floats, Floats]:
    """Gauss-Legendre panels on (1/2, 3/4), ever finer towards the ends, where it is not smooth."""
    near_end = np.concatenate([[0], 2.0 ** np.arange(-40, -7), np.arange(1, 17) / 128])
    breaks = np.unique(np.concatenate([0.5 + near_end, 0.75 - near_end]))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


_U, _WEIGHTS = _quadrature()
# Closer to 3/4 than this, Q(3/4) - Q(u) cancels. At z = 40, the subtraction and the midpoint rule
# that replaces it then agree to about 1e-10.
_CLOSE = 2.0**-22


def _quartile_and_distances(z: float) -> tuple[float, Floats]:
    quartile = tails.upper_quartile(z)
    gaps = 0.75 - _U
    close = gaps < _CLOSE
    x = tails.isf(0.25 + np.where(close, gaps / 2, gaps), z)
    return quartile, np.where(close, gaps * np.exp(-logpdf(x, z)), quartile - x)


def population_y(z: float) -> float:
    quartile, distances = _quartile_and_distances(z)

    def excess(y: float) -> float:
        return _WEIGHTS @ (0.25 - tails.sf(quartile + np.exp(2 * y) * distances, z)) - 1 / 32

    return optimize.brentq(excess, -1, 2 + z, xtol=1e-13)


def right_influence(v: Floats, z: float, y: float) -> Floats:
    """How a value at quantile level v moves y of the right medcouple, up to a constant.

    Differentiating the equation above gives three terms: the value as the outer partner of a
    pair, as the inner one, and through the quartile that it shifts.
    """
    quartile, distances = _quartile_and_distances(z)
    t = np.exp(2 * y)
    partner = quartile + t * distances
    level = np.minimum.accumulate(1 - tails.sf(partner, z))  # falls to 3/4 as u rises
    density = np.exp(logpdf(partner, z))
    as_outer = np.interp(v, level[::-1], _U[::-1] - 0.5)
    as_inner = np.interp(v, _U, level - 0.75)
    per_shift = (1 + t) * (_WEIGHTS @ density) / np.exp(logpdf(quartile, z))
    by_quartile = np.where(v <= 0.75, per_shift, 0)
    return (by_quartile - as_outer - as_inner) / (2 * t * (_WEIGHTS @ (density * distances)))


def influence(v: Floats, z: float, y: float, side: str) -> Floats:
    levels = {"right": [v], "left": [1 - v], "both": [v, 1 - v]}[side]
    return right_influence(np.array(levels), z, y).mean(axis=0)


def table() -> Floats:
    """Rows of z, y, and sqrt(n) times the asymptotic sd of y from one side and from both."""
    shapes = np.concatenate([np.arange(-40, 40) / 40, np.geomspace(1, 40, 61)])
    levels = (np.arange(2**16) + 0.5) / 2**16
    rows = []
    for z in shapes:
        y = population_y(z) if z > -1 else 0.0  # z = -1 is the uniform distribution
        rows.append([z, y, *(influence(levels, z, y, side).std() for side in ("right", "both"))])
    return np.array(rows)
