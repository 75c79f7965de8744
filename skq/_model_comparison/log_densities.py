"""SciPy's laws with exponential tails, with a log density that does not underflow.

SciPy takes the log of their density, which is 0 in float64 from about 745 scales on. A heavy-tailed
sample reaches further, so it would seem impossible under these laws.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from skq._floating import quietly
from skq._qgaussian.skewed import skewed_qgaussian
from skq._typing import Floats


class _Laplace(type(stats.laplace)):  # type: ignore[misc]
    def _logpdf(self, x: Floats) -> Floats:
        return -np.abs(x) - np.log(2)

    def fit(self, *args: Any, **kwds: Any) -> Any:
        """SciPy's calls ``super(type(self), self).fit``, which in a subclass never ends."""
        return stats.laplace.fit(*args, **kwds)


class _HyperbolicSecant(type(stats.hypsecant)):  # type: ignore[misc]
    def _logpdf(self, x: Floats) -> Floats:
        """The density is 2 / (pi (exp(x) + exp(-x)))."""
        return np.log(2 / np.pi) - np.logaddexp(x, -x)


class _Moyal(type(stats.moyal)):  # type: ignore[misc]
    @quietly
    def _logpdf(self, x: Floats) -> Floats:
        return -(x + np.exp(-x) + np.log(2 * np.pi)) / 2


class _NormalInverseGaussian(type(stats.norminvgauss)):  # type: ignore[misc]
    @quietly
    def _logpdf(self, x: Floats, a: Floats, b: Floats) -> Floats:
        """With r = sqrt(1 + x^2), the density is a K1(a r) exp(sqrt(a^2 - b^2) + b x) / (pi r)."""
        r = np.hypot(1, x)
        exponent = b * x - a * r + np.sqrt(a**2 - b**2)  # k1e(y) is K1(y) exp(y)
        return np.log(a / np.pi * special.k1e(a * r) / r) + exponent


WITHOUT_UNDERFLOW = {
    "laplace": _Laplace(name="laplace"),
    "hypsecant": _HyperbolicSecant(name="hypsecant"),
    "moyal": _Moyal(name="moyal"),
    "norminvgauss": _NormalInverseGaussian(name="norminvgauss"),
}


def scipy_law(name: str) -> Any:
    """Our skewed law, or what ``scipy.stats`` has under this name; None if nothing."""
    if name == skewed_qgaussian.name:
        return skewed_qgaussian
    return WITHOUT_UNDERFLOW.get(name) or getattr(stats, name, None)
