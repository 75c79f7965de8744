"""The error and the interval of any quantity of a fit, from one covariance.

With C the covariance of the point and G the gradient of the quantity, the point most likely to be
off by one standard error of that quantity is off by

    C G / sqrt(G' C G).

The interval moves the point that way by so many standard errors, and evaluates the quantity at
both ends. So it is as skewed as the quantity is, and an end is infinite where the quantity may be.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._input.options import check_number
from skq._results.quantities import QUANTITIES, Law, Quantity, std
from skq._typing import Floats, Values

# The point stays within these: 1 + z from 1e-6 to 150, which is q = 2.987. Further out the
# quantiles overflow, or z rounds to -1.
_SHAPE_LIMITS = (-14.0, 5.0)


class Spread(NamedTuple):
    """What is known of the errors of some fits."""

    covariance: Floats  # of the point, along the last two axes
    # Under serial dependence, a series may have missed its rare wild spells. This is the skew that
    # gives a width, and the factor for its error. `_estimate_q/serial.py` explains both.
    skew: Values = 0.0
    allowance: Values = 1.0


def sigmas_at(confidence_level: float) -> float:
    """How many standard errors an interval of this level reaches on each side."""
    level = check_number(confidence_level, "confidence_level", 0, 1)
    return -special.ndtri((1 - level) / 2)


def wild_sigmas(sigmas: float, skew: Values) -> Values:
    """How far an interval reaches on its wild side, by Edgeworth's term for a t statistic."""
    return sigmas + skew * (2 * sigmas**2 + 1) / 6


@quietly
def standard_error(spread: Spread, gradient: Floats) -> Values:
    """The error of the quantity that has this gradient, with its share of the allowance."""
    error = np.sqrt(_variance(spread.covariance, gradient))
    if np.isscalar(spread.allowance) and spread.allowance == 1:
        return error
    return error * _allowance(spread, _wildness(spread.covariance, gradient))


@quietly
def std_error(law: Law, spread: Spread) -> Values:
    """The standard error of the standard deviation; NaN where that is infinite."""
    room = 1 - 2 * law.z  # the factor in its gradient
    relative = standard_error(spread, QUANTITIES["std"].gradient(law, None)) / room
    return np.where(room > 0, std(law) * relative, np.nan)[()]


@quietly
def interval(
    law: Law, spread: Spread, quantity: Quantity, p: Values, sigmas: float
) -> tuple[Values, Values]:
    """The low and the high end. Both are the value itself for a quantity that was held."""
    gradient = quantity.gradient(law, p)
    error = np.sqrt(_variance(spread.covariance, gradient))[..., None]
    towards = np.einsum("...ij,...j->...i", spread.covariance, gradient)
    step = np.where(error == 0, 0, towards / error)

    wildness = _wildness(spread.covariance, gradient)
    allowance = _allowance(spread, wildness)
    up = allowance * wild_sigmas(sigmas, spread.skew * np.maximum(wildness, 0))
    down = allowance * wild_sigmas(sigmas, spread.skew * np.maximum(-wildness, 0))
    value = quantity.value(law, p)
    above = quantity.value(_moved(law, step, up), p)
    below = quantity.value(_moved(law, step, -down), p)
    # On a very long step a quantity can turn back. The interval still holds all three.
    low = np.minimum(np.minimum(below, above), value)
    high = np.maximum(np.maximum(below, above), value)
    return low[()], high[()]


def _variance(covariance: Floats, gradient: Floats) -> Floats:
    """G' C G, which rounding must not take below 0."""
    return np.maximum(np.einsum("...i,...ij,...j->...", gradient, covariance, gradient), 0)


def _wildness(covariance: Floats, gradient: Floats) -> Floats:
    """How far a wild spell moves the quantity: 1 if up, -1 if down, and 0 for the location.

    Such a spell widens the law. So this is the share of the error that the shape and the scale
    make, with the sign that the quantity takes from the scale or, failing that, from the shape.
    """
    by_width = gradient * [1, 0, 1]
    by_loc = gradient * [0, 1, 0]
    own = _variance(covariance, by_width)
    share = np.nan_to_num(np.sqrt(own / (own + _variance(covariance, by_loc))))
    return share * np.sign(np.where(gradient[..., 2] == 0, gradient[..., 0], gradient[..., 2]))


def _allowance(spread: Spread, wildness: Floats) -> Floats:
    return 1 + (spread.allowance - 1) * np.abs(wildness)


def _moved(law: Law, step: Floats, times: Values) -> Law:
    shape, loc, log_scale = (times * step[..., k] for k in range(3))
    moved = np.expm1(np.clip(np.log1p(law.z) + shape, *_SHAPE_LIMITS))
    return Law(
        z=np.where(shape == 0, law.z, moved),
        loc=law.loc + law.scale * loc,
        scale=law.scale * np.exp(log_scale),
    )
