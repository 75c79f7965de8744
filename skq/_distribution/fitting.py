"""Minimise the gamma-divergence, and find how each value moves the fitted q."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from skq._distribution.density import Q_RANGE, support_edge, z_from_q
from skq._distribution.divergence import Divergence, divergence
from skq._typing import Bools, Floats

_UNIT = 0.1  # the optimisers' unit of length; L-BFGS-B's first step is one unit long
_ROUNDS = 4
_LOG_SCALE_REACH = 30.0  # per round
_STATIONARY = 1e-4  # squared distance to the optimum, in standard errors
_FEWEST_EFFECTIVE = 3.0  # a fit that rests on fewer values has collapsed onto them


class Parameters(NamedTuple):
    q: float
    loc: float
    scale: float


@dataclass(frozen=True)
class Fit:
    parameters: Parameters
    converged: bool
    held: bool  # q ended at a bound of Q_RANGE


def fit(x: Floats, start: Parameters, free: Bools, gamma: float) -> Fit:
    """Fit the free parameters to values that are not NaN; ``gamma=0`` maximises the likelihood."""
    if gamma == 0:
        refuse_infinity(x)
        start = _make_possible(x, start, free)
    current, converged = start, False
    # Standardising anew in each round keeps the problem well scaled after a poor start.
    for _ in range(_ROUNDS):
        problem = _Problem(x, current, free, gamma)
        point = problem.descend()
        current = problem.parameters(point)
        if converged := problem.is_stationary(point):
            break
    else:
        # An edge of the support puts kinks and walls in the objective: go on without gradients.
        problem = _Problem(x, current, free, gamma)
        point, converged = problem.crawl()
        current = problem.parameters(point)
    weights = problem.evaluate(point).weights
    converged &= bool(x.size / np.mean(weights**2) >= _FEWEST_EFFECTIVE)
    return Fit(current, converged, bool(free[0]) and current.q in Q_RANGE)


def influence_on_q(x: Floats, at: Parameters, gamma: float) -> Floats | None:
    """The sandwich's influence function: the error of q is about the mean of these values.

    None where that does not hold. Near a hard edge the terms of the gradient grow without
    bound. For the likelihood they lose their fourth moment at q = 2/3, and intervals stop
    covering; the weights of the divergence put that off, to about q = -1/4 at gamma = 1/2.
    """
    if at.q <= 2 / 3 - 1.8 * gamma:
        return None
    problem = _Problem(x, at, np.ones(3, dtype=bool), gamma)
    origin = np.zeros(3)
    # With gamma > 0 the gradient jumps as a value crosses the edge; a step of the size of the
    # sampling error averages over that. The likelihood is smooth, but has a wall nearby.
    steps = np.eye(3) * (min(x.size**-0.5, 0.02) if gamma else 1e-6) / _UNIT
    changes = [problem.evaluate(step).gradient - problem.evaluate(-step).gradient for step in steps]
    hessian = np.array(changes) / (2 * _UNIT * steps[0, 0])
    hessian = (hessian + hessian.T) / 2
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= 0:
        return None
    return -(3 - at.q) * np.linalg.inv(hessian)[0] @ problem.evaluate(origin).terms


def refuse_infinity(x: Floats) -> None:
    if np.isinf(x).any():
        raise ValueError(
            "The data contains infinity, which has no likelihood. Remove it, or use "
            "estimate_q with method='divergence', which gives it no weight."
        )


def _make_possible(x: Floats, start: Parameters, free: Bools) -> Parameters:
    """A start at which no value has density zero."""
    q, loc, scale = start
    if q > 1:
        return start
    if free[0]:
        return Parameters(1.05, loc, scale)
    if not free[2] and free[1]:
        loc = x.min() / 2 + x.max() / 2
    farthest, edge = np.abs(x - loc).max(), support_edge(z_from_q(q))
    if free[2]:
        return Parameters(q, loc, max(scale, farthest / min(0.95 * edge, np.sqrt(x.size))))
    if farthest >= edge * scale:
        raise ValueError(
            f"With q={q} and scale={scale}, some values lie outside the support. "
            "Leave q or the scale free."
        )
    return Parameters(q, loc, scale)


class _Problem:
    """The objective on data standardised by ``centre``, which is the origin of its points."""

    def __init__(self, x: Floats, centre: Parameters, free: Bools, gamma: float) -> None:
        self.centre, self.free, self.gamma = centre, free, gamma
        with np.errstate(over="ignore"):
            self.x = (x - centre.loc) / centre.scale
        if gamma == 0:  # finite values that overflowed
            self.x = np.nan_to_num(self.x, posinf=1e300, neginf=-1e300)
        self.origin = np.array([np.log1p(z_from_q(centre.q)), 0, 0])
        self.shape_bounds = np.log((3 - centre.q) / (3 - np.array(Q_RANGE))) / _UNIT
        reach = _LOG_SCALE_REACH / _UNIT
        self.bounds = np.array([self.shape_bounds, (-np.inf, np.inf), (-reach, reach)])[free]

    def _offsets(self, point: Floats) -> Floats:
        offsets = np.zeros(3)
        offsets[self.free] = _UNIT * point
        return offsets

    def evaluate(self, point: Floats) -> Divergence:
        return divergence(self.origin + self._offsets(point), self.x, self.gamma)

    def parameters(self, point: Floats) -> Parameters:
        shape, shift, stretch = self._offsets(point)
        q, loc, scale = self.centre
        if self.free[0]:
            ends = dict(zip(self.shape_bounds, Q_RANGE, strict=True))
            q = ends.get(point[0], float(np.clip(3 - (3 - q) * np.exp(-shape), *Q_RANGE)))
        return Parameters(q, float(loc + scale * shift), float(scale * np.exp(stretch)))

    def descend(self) -> Floats:
        best_value, best_point = np.inf, np.zeros(len(self.bounds))

        def value_and_gradient(point: Floats) -> tuple[float, Floats]:
            nonlocal best_value, best_point
            result = self.evaluate(point)
            gradient = _UNIT * result.gradient[self.free]
            if not (result.value < best_value + 1 and np.isfinite(gradient).all()):
                # A wall. The line search backs off a modest value, but gives up on a huge one.
                return best_value + 1, np.zeros_like(point)
            if result.value <= best_value:
                best_value, best_point = result.value, point.copy()
            return result.value, gradient

        options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 100}
        optimize.minimize(
            value_and_gradient, best_point, jac=True, bounds=self.bounds, options=options
        )
        return best_point

    def crawl(self) -> tuple[Floats, bool]:
        simplex = np.vstack([np.zeros(len(self.bounds)), np.eye(len(self.bounds))]) / 10
        simplex = np.where(simplex > self.bounds[:, 1], -simplex, simplex)
        with np.errstate(invalid="ignore"):
            result = optimize.minimize(
                lambda point: self.evaluate(point).value,
                simplex[0],
                method="Nelder-Mead",
                bounds=self.bounds,
                options={"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-9, "maxfev": 3000},
            )
        collapsed = self.free[2] and result.x[-1] in self.bounds[-1]
        return result.x, bool(result.success and np.isfinite(result.fun) and not collapsed)

    @np.errstate(all="ignore")
    def is_stationary(self, point: Floats) -> bool:
        """Rao's score statistic is next to nothing, leaving out a q that presses on its bound."""
        result = self.evaluate(point)
        moving = self.free.copy()
        if moving[0] and point[0] in self.shape_bounds:
            moving[0] = (result.gradient[0] > 0) != (point[0] == self.shape_bounds[0])
        terms = result.terms[moving]
        terms = terms / np.abs(terms).max(axis=1, keepdims=True).clip(min=1e-300)
        if not (np.isfinite(result.value) and np.isfinite(terms).all()):
            return False
        total = terms.sum(axis=1)
        return bool(total @ np.linalg.pinv(terms @ terms.T) @ total < _STATIONARY)
