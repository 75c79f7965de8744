"""The error and the interval of any quantity of a fit, from one covariance.

With C the covariance of theta and G the gradient of the quantity, its error is sqrt(G' C G).
Its interval runs from its least to its greatest value over the ellipsoid of the thetas that lie
within so many errors of the fit. So it is as skewed as the quantity is, an end is infinite where
the quantity may be, and the interval of a higher level holds that of a lower one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._input.options import check_number
from skq._results.quantities import QUANTITIES, Law, Quantity, std
from skq._typing import Floats, Values

# Theta stays within these: 1 + z from 1e-6 to 150, which is q = 2.987. Further out the
# quantiles overflow, or z rounds to -1.
_LEAST_SHAPE = -14.0
_MOST_SHAPE = 5.0
# The ellipsoid is searched at these angles, and then around the best in steps that halve. That
# finds an end to about a ten-thousandth of the interval.
_ANGLES = np.linspace(0, np.pi, 7)
_HALVINGS = 4
# The end that a burst moves reaches further by this many errors of independent values, times
# Edgeworth's term. With it, intervals under GARCH cover over 90% from 5,000 values, but as little
# as half the time from 250. `benchmarks/serial_constants.py` derives it.
_BURST_ERRORS = 4.2


class Uncertainty(NamedTuple):
    """What is known of the errors of some fits."""

    covariance: Floats  # of theta, along the last two axes
    # Under serial dependence, a series may have missed its rare bursts of volatility. This is the
    # skew that gives a width, and the factor for its error. `_dependence/hac.py` explains both.
    skew: Values = 0.0
    allowance: Values = 1.0
    independent: Floats | None = None  # the covariance, were the values independent
    is_unbounded: bool = False  # q is known to be 1 or more


def sigmas_at(confidence_level: float) -> float:
    """How many standard errors an interval of this level reaches on each side."""
    level = check_number(confidence_level, "confidence_level", 0, 1)
    return -special.ndtri((1 - level) / 2)


def margins_of_q(error: Values, skew: Values, confidence_level: float) -> tuple[Values, Values]:
    """The steps from q to the two ends of its interval, in the units of its error."""
    sigmas = sigmas_at(confidence_level)
    return -sigmas * error, upper_sigmas(sigmas, skew) * error


def upper_sigmas(sigmas: float, skew: Values) -> Values:
    """How far an interval reaches on its upper side, by Edgeworth's term for a t statistic."""
    return sigmas + skew * (2 * sigmas**2 + 1) / 6


@quietly
def standard_error(uncertainty: Uncertainty, gradient: Floats) -> Values:
    """The error of the quantity that has this gradient, with its share of the allowance."""
    error = np.sqrt(_variance(uncertainty.covariance, gradient))
    if np.isscalar(uncertainty.allowance) and uncertainty.allowance == 1:
        return error
    share = _width_share(uncertainty.covariance, gradient)
    return error * (1 + (uncertainty.allowance - 1) * share)


@quietly
def std_error(law: Law, uncertainty: Uncertainty) -> Values:
    """The standard error of the standard deviation; NaN where that is infinite."""
    margin = 1 - 2 * law.z  # the factor in its gradient
    relative = standard_error(uncertainty, QUANTITIES["std"].gradient(law, None)) / margin
    return np.where(margin > 0, std(law) * relative, np.nan)[()]


@quietly
def interval(
    law: Law, uncertainty: Uncertainty, quantity: Quantity, p: Values, sigmas: float
) -> tuple[Values, Values]:
    """The low and the high end. Both are the value itself for a quantity that was held."""
    gradient = quantity.gradient(law, p)
    widening = burst_widening(uncertainty, gradient, sigmas)
    ends = []
    for direction in (-1, 1):
        # A burst of volatility widens the law, which moves the quantity to one of its two ends.
        is_burst_end = direction * gradient[..., 2] > 0
        start = law._replace(scale=law.scale * np.where(is_burst_end, widening, 1))
        path = _EllipseSearch(start, uncertainty, direction * gradient, sigmas)
        ends.append(path.farthest(lambda moved: quantity.value(moved, p), direction))
    low, high = ends
    return low[()], high[()]


class _EllipseSearch:
    """The half ellipse on which a quantity with this gradient is highest, for each shape.

    At the angle a, the shape is off by cos(a) times the reach, and the location and the scale
    follow it as their covariance says. The rest, sin(a), goes to them alone.
    """

    def __init__(self, law: Law, uncertainty: Uncertainty, gradient: Floats, sigmas: float) -> None:
        self._law = law
        self._least_shape = 0.0 if uncertainty.is_unbounded else _LEAST_SHAPE
        with_shape = _step(uncertainty.covariance, np.array([1.0, 0, 0]))
        given_shape = uncertainty.covariance - with_shape[..., :, None] * with_shape[..., None, :]
        across = _step(given_shape, gradient * [0, 1, 1]) * [0, 1, 1]
        self._with_shape = sigmas * with_shape
        self._across = sigmas * across
        # Where the quantity would be highest, were it linear.
        gains = [np.sum(gradient * step, axis=-1) for step in (across, with_shape)]
        self._linear_angle = np.arctan2(*gains)

    def farthest(self, function: Callable[[Law], Values], direction: int) -> Floats:
        """The highest value, or for -1 the lowest. It may have more axes than the fits have."""
        start = np.broadcast_to(self._linear_angle, np.shape(function(self._law)))
        angles = np.stack(np.broadcast_arrays(start, *_ANGLES))
        values = direction * function(self._at(angles))
        step = _ANGLES[1]
        for _ in range(_HALVINGS):
            best = values.argmax(axis=0)[None]
            step /= 2
            angle = np.take_along_axis(angles, best, axis=0)
            beside = np.concatenate([angle - step, angle + step])
            angles = np.concatenate([angles, beside])
            values = np.concatenate([values, direction * function(self._at(beside))])
        return direction * values.max(axis=0)

    def _at(self, angles: Floats) -> Law:
        law = self._law
        move = np.cos(angles)[..., None] * self._with_shape
        move = move + np.sin(angles)[..., None] * self._across
        shape, loc, log_scale = np.moveaxis(move, -1, 0)
        moved = np.expm1(np.clip(np.log1p(law.z) + shape, self._least_shape, _MOST_SHAPE))
        return Law(
            z=np.where(shape == 0, law.z, moved),
            loc=law.loc + law.scale * loc,
            scale=law.scale * np.exp(log_scale),
        )


def _step(covariance: Floats, gradient: Floats) -> Floats:
    """The likeliest move by one error of the quantity with this gradient: C G / sqrt(G' C G)."""
    error = np.sqrt(_variance(covariance, gradient))[..., None]
    towards = np.einsum("...ij,...j->...i", covariance, gradient)
    return np.where(error == 0, 0, towards / error)


def burst_widening(uncertainty: Uncertainty, gradient: Floats, sigmas: float) -> Values:
    """The factor on the scale that allows for the bursts of volatility that a series has missed.

    It rests on the error of independent values. The serial error is largest where the burst of
    volatility has been seen already, which is where the allowance is needed least.
    """
    if uncertainty.independent is None:
        return 1.0
    error = np.sqrt(_variance(uncertainty.independent, gradient * [1, 0, 1]))
    in_log_scale = np.where(error == 0, 0, error / np.abs(gradient[..., 2]))
    n_errors = _BURST_ERRORS * (upper_sigmas(sigmas, uncertainty.skew) - sigmas)
    return np.exp(n_errors * in_log_scale)


def _variance(covariance: Floats, gradient: Floats) -> Floats:
    """G' C G, which rounding must not take below 0."""
    return np.maximum(np.einsum("...i,...ij,...j->...", gradient, covariance, gradient), 0)


def _width_share(covariance: Floats, gradient: Floats) -> Floats:
    """The share of the error that the shape and the scale make, and so a burst of volatility."""
    of_width = _variance(covariance, gradient * [1, 0, 1])
    of_loc = _variance(covariance, gradient * [0, 1, 0])
    return np.nan_to_num(np.sqrt(of_width / (of_width + of_loc)))
