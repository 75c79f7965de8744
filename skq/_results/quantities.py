"""What people compute from a fitted law, and how each quantity moves with the fit.

The errors of a fit are close to normal in the parameters *theta* = (log(1 + z), loc in scales, log
scale). Each quantity g has a value, and a gradient by theta. `intervals.py` does the rest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._distribution import tails
from skq._distribution.density import log_base, logpdf, standard_fwhm
from skq._typing import Floats, Values

_SHAPE_STEP = 1e-4  # in log(1 + z), for derivatives that have no short formula
# Where a quantity is infinite, its gradient must still say what the scale does.
_LEAST_MARGIN = 1e-6


class Law(NamedTuple):
    z: Values
    loc: Values
    scale: Values


class Quantity(NamedTuple):
    """Both functions take a law and p. The gradient runs along a last axis.

    That of a width is of its log, so it gives a relative error. An interval needs only its
    direction, so some have a factor that keeps them finite where the quantity is not.
    """

    value: Callable[[Law, Values], Values]
    gradient: Callable[[Law, Values], Floats]
    needs_p: bool = False


def std(law: Law, _: Values = None) -> Values:
    """The standard deviation, scale / sqrt(1 - 2 z). It is infinite from z = 1/2."""
    return law.scale / np.sqrt(np.maximum(1 - 2 * law.z, 0))


def fwhm(law: Law, _: Values = None) -> Values:
    """The full width at half maximum."""
    return law.scale * standard_fwhm(law.z)


def _beta(law: Law, _: Values) -> Values:
    """This is 1 / ((3 - q) scale^2)."""
    return (1 + law.z) / (2 * np.square(law.scale))


def _quantile(law: Law, p: Values) -> Values:
    return law.loc - law.scale * tails.isf(p, law.z)


def _shortfall(law: Law, p: Values) -> Values:
    return law.loc + law.scale * tails.mean_below(p, law.z)


def _std_gradient(law: Law, _: Values) -> Floats:
    """The gradient of log std, times 1 - 2 z. Where std is infinite, the shape matters most."""
    return _by_theta(1 + law.z, 0, np.maximum(1 - 2 * law.z, _LEAST_MARGIN))


def _fwhm_gradient(law: Law, _: Values) -> Floats:
    return _by_theta(_by_shape(standard_fwhm, law.z) / standard_fwhm(law.z), 0, 1)


def _quantile_gradient(law: Law, p: Values) -> Floats:
    """The gradient of the quantile, in scales."""

    def standard(z: Values) -> Values:
        return -tails.isf(p, z)

    return _by_theta(_by_shape(standard, law.z), 1, standard(law.z))


def _shortfall_gradient(law: Law, p: Values) -> Floats:
    """The standard shortfall is h(z) / (1 - z), with h finite. This is its gradient * (1 - z)^2."""

    def h(z: Values) -> Values:
        x = tails.isf(p, z)
        return -np.exp(logpdf(x, z) + log_base(x, z)) / p

    margin = np.maximum(1 - law.z, _LEAST_MARGIN)
    height = h(law.z)
    return _by_theta(
        _by_shape(h, law.z) * margin + height * (1 + law.z), margin**2, height * margin
    )


def mirrored(quantity: Quantity) -> Quantity:
    """The same quantity of the upper tail: the law is symmetric about its location."""
    return quantity._replace(
        value=lambda law, p: 2 * law.loc - quantity.value(law, p),
        gradient=lambda law, p: quantity.gradient(law, p) * [-1, 1, -1],
    )


def _by_shape(function: Callable[[Values], Values], z: Values) -> Values:
    """The derivative of a function of z by log(1 + z)."""
    step = _SHAPE_STEP * (1 + z)
    return (function(z + step) - function(z - step)) / (2 * _SHAPE_STEP)


def _by_theta(shape: Values, loc: Values, log_scale: Values) -> Floats:
    return np.stack(np.broadcast_arrays(shape, loc, log_scale), axis=-1).astype(np.float64)


QUANTITIES = {
    "loc": Quantity(lambda law, _: law.loc, lambda *_: _by_theta(0, 1, 0)),
    "scale": Quantity(lambda law, _: law.scale, lambda *_: _by_theta(0, 0, 1)),
    "std": Quantity(std, _std_gradient),
    "fwhm": Quantity(fwhm, _fwhm_gradient),
    "beta": Quantity(_beta, lambda *_: _by_theta(1, 0, -2)),
    "quantile": Quantity(_quantile, _quantile_gradient, needs_p=True),
    "expected_shortfall": Quantity(_shortfall, _shortfall_gradient, needs_p=True),
}
