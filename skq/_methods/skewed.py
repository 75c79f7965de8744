"""Maximum likelihood for the skewed q-Gaussian.

*theta* is (left shape, right shape, log ratio, loc, log scale), where a shape is log(1 + z).
A value at the distance u from the mode, in the scale s of its side, has the log density

    log 2 - log(s_left / C(z_left) + s_right / C(z_right)) - (1 + z) / (2 z) log(1 + z u^2).
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from skq._distribution.density import log_constant, log_constant_slope
from skq._distribution.shape import MOST_SHAPE
from skq._distribution.skewed import SkewedLaw
from skq._floating import quietly
from skq._methods import newton
from skq._methods.density import refuse_infinity
from skq._methods.newton import Expansion, Maximum
from skq._methods.sample import Sample
from skq._typing import Floats

LEFT_SHAPE, RIGHT_SHAPE, LOG_RATIO, LOC, LOG_SCALE = range(5)
MOST_LOG_RATIO = float(np.log(1000))  # at a wall, one scale would go to 0
_LOG_SCALE_REACH = 30.0  # from that of the quartiles; a scale that moves further has collapsed
_BOUNDS = np.array(
    [
        (0, MOST_SHAPE),
        (0, MOST_SHAPE),
        (-MOST_LOG_RATIO, MOST_LOG_RATIO),
        (-np.inf, np.inf),
        (-_LOG_SCALE_REACH, _LOG_SCALE_REACH),
    ]
)
_START = np.array([0.2, 0.2, 0, 0, 0.3])  # q = 1.36, with about the quartiles of the data
_GAUSSIAN_BELOW = 1e-8  # at a smaller z, the formulas of the t lose more than those of its limit
FARTHEST = 1e60  # in quartiles: the fourth power of a distance must not overflow
_BLOCK = 2**14  # values at a time, which stay in the cache
_PILOT_VALUES = 2**14  # a longer sample starts from the fit to so many of its quantiles
_SERIES_BELOW = 1e-5  # the same for the second derivative by z
_STEP = 1e-5  # in z, for the second derivative of log C


class Standardised(NamedTuple):
    """Sorted values with their ties spread, from their median and in half their quartile range."""

    values: Floats
    centre: float
    unit: float

    @staticmethod
    @quietly
    def of(sample: Sample, row: int) -> "Standardised":
        refuse_infinity(sample.raw.row(row))
        low, median, high = sample.quartiles[row]
        unit = high / 2 - low / 2
        values = sample.tapered(row) - median
        values /= unit
        values.clip(-FARTHEST, FARTHEST, out=values)
        return Standardised(values, median + sample.spread.origin[row], unit)


def law_at(theta: Floats) -> SkewedLaw:
    """The standard law, without the location and the scale."""
    z_left, z_right = np.expm1(theta[[LEFT_SHAPE, RIGHT_SHAPE]]).tolist()
    return SkewedLaw.of(z_left, z_right, np.exp(theta[LOG_RATIO]))


def directions(same_q: bool = False, held: Mapping[int, float] | None = None) -> Floats:
    """A column for each direction in which theta is free to move."""
    free = np.eye(5)
    if same_q:
        free[RIGHT_SHAPE, LEFT_SHAPE] = 1
    fixed = {*(held or ()), *([RIGHT_SHAPE] if same_q else [])}
    return free[:, [index for index in range(5) if index not in fixed]]


def fit_symmetric(x: Floats) -> Maximum:
    return maximise(x, _START, directions(same_q=True, held={LOG_RATIO: 0.0}))


def fit_held(x: Floats, held: Mapping[int, float]) -> Maximum:
    """The fit with some entries of theta held."""
    start = _START.copy()
    start[list(held)] = list(held.values())
    return maximise(x, start, directions(held=held))


@quietly
def maximise(x: Floats, start: Floats, free: Floats) -> Maximum:
    """The likeliest theta for these sorted values, moving from the start along ``free``."""
    theta = start
    if x.size > 2 * _PILOT_VALUES:
        stride = x.size // _PILOT_VALUES
        theta = maximise(x[stride // 2 :: stride], start, free).theta
    return newton.maximise(partial(expand, x), theta, _BOUNDS, x.size, free, units_at)


def units_at(theta: Floats) -> Floats:
    """A step of about equal weight in each entry: the location moves in scales."""
    units = np.ones(5)
    units[LOC] = np.exp(theta[LOG_SCALE])
    return units


def expand(x: Floats, theta: Floats) -> Expansion:
    """Of sorted values."""
    value, gradient, hessian = _normaliser(theta)
    for side, part in _parts(x, theta):
        own = side.sums(part)
        value += own.value / x.size
        gradient += side.to_theta @ own.gradient / x.size
        hessian += side.to_theta @ own.hessian @ side.to_theta.T / x.size
    return Expansion(value, gradient, hessian)


def scores(x: Floats, theta: Floats) -> Iterator[Floats]:
    """The gradient of the log density of each sorted value, for one block after another."""
    shared = _normaliser(theta).gradient
    for side, part in _parts(x, theta):
        yield side.to_theta @ side.scores(part) + shared[:, None]


def symmetric_scores(x: Floats, z: float) -> Floats:
    """Those of the standard symmetric law: by its shape, its log scale and its location."""
    theta = np.zeros(5)
    theta[[LEFT_SHAPE, RIGHT_SHAPE]] = np.log1p(z)
    found = np.hstack(list(scores(x.clip(-FARTHEST, FARTHEST), theta)))
    return np.array([found[LEFT_SHAPE] + found[RIGHT_SHAPE], found[LOG_SCALE], found[LOC]])


class _Terms(NamedTuple):
    """With u the distance in scales, and D = 1 + z u^2."""

    inverses: Floats  # 1 / D
    slopes: Floats  # u / D
    damped: Floats  # u^2 / D
    logs: Floats  # log(D) / z
    curvatures: Floats  # (logs - damped) / (2 z)


class _Half:
    """The part of the log density that depends on the value, on one side."""

    def __init__(self, theta: Floats, sign: int) -> None:
        shape = LEFT_SHAPE if sign < 0 else RIGHT_SHAPE
        self._z = float(np.expm1(theta[shape]))
        self._loc = theta[LOC]
        self._scale = np.exp(theta[LOG_SCALE] + sign * theta[LOG_RATIO] / 2)
        # From the derivatives by this side's shape, the location and its log scale to theta.
        self.to_theta = np.zeros((5, 3))
        self.to_theta[shape, 0] = 1
        self.to_theta[LOC, 1] = 1
        self.to_theta[LOG_SCALE, 2] = 1
        self.to_theta[LOG_RATIO, 2] = sign / 2

    def scores(self, x: Floats) -> Floats:
        """Those three derivatives, for each value."""
        terms = self._terms(x)
        by_z = terms.curvatures - terms.damped / 2
        return (1 + self._z) * np.array([by_z, terms.slopes / self._scale, terms.damped])

    def sums(self, x: Floats) -> Expansion:
        """Its sum over the values, with the first and second derivatives by those three."""
        z = self._z
        scale = self._scale
        inverses, slopes, damped, _, _ = terms = self._terms(x)
        of_inverses, of_slopes, of_damped, of_logs, of_curvatures = (each.sum() for each in terms)
        of_squares = damped @ damped
        if z < _SERIES_BELOW:
            change_of_curvatures = -(damped**3).sum() / 3
        else:
            change_of_curvatures = (of_squares / 2 - 2 * of_curvatures) / z

        by_z = of_curvatures - of_damped / 2
        shape_shape = by_z + (1 + z) * (change_of_curvatures + of_squares / 2)
        shape_loc = (of_slopes - (1 + z) * (slopes @ damped)) / scale
        shape_scale = of_damped - (1 + z) * of_squares
        loc_loc = (of_inverses - 2 * (inverses @ inverses)) / scale**2
        loc_scale = -2 * (slopes @ inverses) / scale
        scale_scale = -2 * (damped @ inverses)
        hessian = [
            [shape_shape, shape_loc, shape_scale],
            [shape_loc, loc_loc, loc_scale],
            [shape_scale, loc_scale, scale_scale],
        ]
        return Expansion(
            value=-(1 + z) * of_logs / 2,
            gradient=(1 + z) * np.array([by_z, of_slopes / scale, of_damped]),
            hessian=(1 + z) * np.array(hessian),
        )

    def _terms(self, x: Floats) -> _Terms:
        z = self._z
        u = (x - self._loc) / self._scale
        squares = u * u
        inverses = 1 / (1 + z * squares)
        damped = squares * inverses
        if z < _GAUSSIAN_BELOW:
            logs = squares
            curvatures = squares * squares / 4
        else:
            logs = np.log1p(z * squares) / z
            curvatures = (logs - damped) / (2 * z)
        return _Terms(inverses, u * inverses, damped, logs, curvatures)


def _parts(x: Floats, theta: Floats) -> Iterator[tuple[_Half, Floats]]:
    middle = int(x.searchsorted(theta[LOC]))
    for sign, values in ((-1, x[:middle]), (1, x[middle:])):
        side = _Half(theta, sign)
        for start in range(0, values.size, _BLOCK):
            yield side, values[start : start + _BLOCK]


def _normaliser(theta: Floats) -> Expansion:
    """The part of the log density that all values share: log 2 - log scale - log(e^a + e^b).

    a and b are the logs of s / C(z) on the two sides, at a scale of 1.
    """
    log_masses = np.zeros(2)
    gradients = np.zeros((2, 5))
    curvatures = np.zeros(2)
    for side, sign in ((LEFT_SHAPE, -1), (RIGHT_SHAPE, 1)):
        z = math.expm1(theta[side])
        slope = log_constant_slope(z)
        change_of_slope = (log_constant_slope(z + _STEP) - slope) / _STEP
        log_masses[side] = sign * theta[LOG_RATIO] / 2 - log_constant(z)
        gradients[side, side] = -(1 + z) * slope
        gradients[side, LOG_RATIO] = sign / 2
        curvatures[side] = -(1 + z) * slope - (1 + z) ** 2 * change_of_slope
    log_total = np.logaddexp(*log_masses)
    masses = np.exp(log_masses - log_total)

    gradient = -masses @ gradients
    gradient[LOG_SCALE] = -1
    difference = gradients[0] - gradients[1]
    hessian = -masses[0] * masses[1] * np.outer(difference, difference)
    hessian[:2, :2] -= np.diag(masses * curvatures)
    return Expansion(math.log(2) - log_total - theta[LOG_SCALE], gradient, hessian)
