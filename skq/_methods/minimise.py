"""Minimise the gamma-divergence, and find how each value moves the fitted q."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from skq._distribution.density import Q_RANGE
from skq._distribution.divergence import Divergence, divergence, gradient_terms
from skq._distribution.shape import shape_from_q
from skq._floating import quietly
from skq._methods import descent
from skq._typing import Bools, Floats

_UNIT = 0.1  # the optimisers' unit of length, and about that of their first step
_ROUNDS = 4
_LOG_SCALE_REACH = 30.0  # per round; a scale that moves further has collapsed
_STATIONARY = 1e-4  # squared distance to the optimum, in standard errors
_FEWEST_EFFECTIVE = 3.0  # a fit that rests on fewer values has collapsed onto them
_SIMPLEX_SIZE = 0.1
# The steps over which the Hessian is taken.
_SMOOTH_STEP = 1e-6
_WIDEST_STEP = 0.02


class Parameters(NamedTuple):
    q: float
    loc: float
    scale: float


class Result(NamedTuple):
    parameters: Parameters
    gamma: float
    converged: bool
    held: bool  # q ended at a bound of its range
    n_effective: float  # how many values the fit rests on
    stderr: float = np.nan
    sensitivity: Floats | None = None  # of theta to the gradient: minus the inverse Hessian
    covariance: Floats | None = None  # of theta

    @quietly
    def influence(self, x: Floats) -> Floats:
        """The error of theta is about the mean of these over the sample, up to a factor."""
        assert self.sensitivity is not None
        q, loc, scale = self.parameters
        return self.sensitivity @ gradient_terms(_origin(q), (x - loc) / scale, self.gamma)


def fit(x: Floats, start: Parameters, free: Bools, gamma: float) -> Result:
    """Fit the free parameters, from a start at which the divergence is finite."""
    current = start
    # Standardising anew in each round keeps the problem well scaled after a poor start.
    for _ in range(_ROUNDS):
        objective = _Objective(x, current, free, gamma)
        theta = objective.descend()
        current = objective.parameters(theta)
        if converged := objective.is_stationary(theta):
            break
    else:
        # An edge of the support puts kinks and walls in the objective: go on without gradients.
        objective = _Objective(x, current, free, gamma)
        theta, converged = objective.crawl()
        current = objective.parameters(theta)
    n_effective = objective.evaluate(theta).n_effective
    held = bool(objective.past_bound(theta))
    converged = converged and n_effective >= _FEWEST_EFFECTIVE
    return Result(
        parameters=current, gamma=gamma, converged=converged, held=held, n_effective=n_effective
    )


@quietly
def with_error(result: Result, x: Floats, q_is_free: bool = True) -> Result:
    """Add the errors by the sandwich formula, where that holds.

    With g a value's term of the gradient and H the Hessian, the covariance of the fit is
    H^-1 cov(g) H^-1 / n (Huber, 1967).

    Near a hard edge the terms of the gradient grow without bound. For the likelihood they lose
    their fourth moment at q = 2/3, and intervals stop covering; the weights of the divergence put
    that off, to about q = -1/4 at gamma = 1/2.
    """
    q = result.parameters.q
    gamma = result.gamma
    if result.held or not result.converged or q <= 2 / 3 - 1.8 * gamma:
        return result
    standard = _standardise(x, result.parameters, gamma)
    origin = _origin(q)
    # With gamma > 0 the gradient jumps as a value crosses the edge; a step of the size of the
    # sampling error averages over that. The likelihood is smooth, but has a wall nearby.
    size = min(x.size**-0.5, _WIDEST_STEP) if gamma else _SMOOTH_STEP
    steps = size * np.eye(3)
    ahead = np.array([divergence(origin + step, standard, gamma).gradient for step in steps])
    behind = np.array([divergence(origin - step, standard, gamma).gradient for step in steps])
    hessian = (ahead - behind + (ahead - behind).T) / (4 * size)
    free = slice(0 if q_is_free else 1, None)
    hessian = hessian[free, free]
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= 0:
        return result
    sensitivity = np.zeros((3, 3))
    sensitivity[free, free] = -np.linalg.inv(hessian)
    at_fit = divergence(origin, standard, gamma, with_squares=True)
    of_terms = at_fit.squares - np.outer(at_fit.gradient, at_fit.gradient)
    covariance = sensitivity @ of_terms @ sensitivity / x.size
    stderr = float((3 - q) * np.sqrt(covariance[0, 0]))  # dq is (3 - q) d log(1 + z)
    return result._replace(stderr=stderr, sensitivity=sensitivity, covariance=covariance)


def _origin(q: float) -> Floats:
    """The parameters of the divergence for the standard law of this q."""
    return np.array([shape_from_q(q), 0, 0])


def _standardise(x: Floats, centre: Parameters, gamma: float) -> Floats:
    with np.errstate(over="ignore"):
        standard = x - centre.loc
        standard /= centre.scale
    # To the likelihood, a finite value that overflowed must stay finite.
    return standard if gamma else standard.clip(-1e300, 1e300, out=standard)


class _Objective:
    """The divergence of data standardised by ``centre``, as a function of the free offsets from it.

    It is infinite where the data is impossible. Past a bound it keeps the value that it has at the
    bound, and a q that is held shows as a theta at or past one.
    """

    def __init__(self, x: Floats, centre: Parameters, free: Bools, gamma: float) -> None:
        self.centre = centre
        self.free = free
        self.gamma = gamma
        self.x = _standardise(x, centre, gamma)
        self.origin = _origin(centre.q)
        shapes = np.log((3 - centre.q) / (3 - np.array(Q_RANGE)))
        reach = (-_LOG_SCALE_REACH, _LOG_SCALE_REACH)
        self.low, self.high = np.array([shapes, (-np.inf, np.inf), reach])[free].T / _UNIT

    def _offsets(self, theta: Floats) -> Floats:
        offsets = np.zeros(3)
        offsets[self.free] = _UNIT * theta.clip(self.low, self.high)
        return offsets

    def past_bound(self, theta: Floats) -> int:
        """-1 or 1 if q is at or past its lower or upper bound, else 0."""
        if self.free[0] and theta[0] >= self.high[0]:
            return 1
        if self.free[0] and theta[0] <= self.low[0]:
            return -1
        return 0

    def evaluate(self, theta: Floats, with_squares: bool = False) -> Divergence:
        return divergence(self.origin + self._offsets(theta), self.x, self.gamma, with_squares)

    def parameters(self, theta: Floats) -> Parameters:
        shape, shift, stretch = self._offsets(theta)
        q, loc, scale = self.centre
        if bound := self.past_bound(theta):
            q = Q_RANGE[1] if bound > 0 else Q_RANGE[0]
        elif self.free[0]:
            q = float(np.clip(3 - (3 - q) * np.exp(-shape), *Q_RANGE))
        return Parameters(q, float(loc + scale * shift), float(scale * np.exp(stretch)))

    def _value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        result = self.evaluate(theta)
        inside = (self.low <= theta) & (theta <= self.high)
        return result.value, np.where(inside, _UNIT * result.gradient[self.free], 0)

    @quietly
    def descend(self) -> Floats:
        start = np.zeros(self.low.size)
        if not self.gamma:
            return descent.descend(self._value_and_gradient, start, curvature=_UNIT**2)
        found = optimize.minimize(
            self._value_and_gradient,
            start,
            jac=True,
            bounds=optimize.Bounds(self.low, self.high),
            options={"ftol": 1e-15, "gtol": 1e-9, "maxiter": 100},
        )
        return found.x if found.fun <= self.evaluate(start).value else start

    @quietly
    def crawl(self) -> tuple[Floats, bool]:
        simplex = _SIMPLEX_SIZE * np.vstack([np.zeros(self.low.size), np.eye(self.low.size)])
        found = optimize.minimize(
            lambda theta: self.evaluate(theta).value,
            simplex[0],
            method="Nelder-Mead",
            bounds=optimize.Bounds(self.low, self.high),
            options={
                "initial_simplex": np.where(simplex > self.high, -simplex, simplex),
                "xatol": 1e-6,
                "fatol": 1e-9,
                "maxfev": 3000,
            },
        )
        collapsed = self.free[2] and abs(found.x[-1]) >= self.high[-1]
        return found.x, bool(found.success and np.isfinite(found.fun) and not collapsed)

    @quietly
    def is_stationary(self, theta: Floats) -> bool:
        """Whether Rao's score statistic, n g' cov(g)^-1 g, is next to nothing.

        A q that presses on its bound is left out.
        """
        result = self.evaluate(theta, with_squares=True)
        moving = self.free.copy()
        moving[0] &= self.past_bound(theta) * result.gradient[0] >= 0
        unit = np.sqrt(result.squares.diagonal()[moving]).clip(min=1e-300)
        squares = result.squares[moving][:, moving] / unit / unit[:, None]
        if not (np.isfinite(result.value) and np.isfinite(squares).all()):
            return False
        gradient = result.gradient[moving] / unit
        return bool(self.x.size * gradient @ np.linalg.pinv(squares) @ gradient < _STATIONARY)
