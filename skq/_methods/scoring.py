"""Fisher scoring for the shape, location and scale of a curve, on data in standard units.

A theta is (log(1 + z), loc, log scale), in which the errors are close to normal. Any further
entries belong to the caller.

This is not SciPy's optimiser, for three reasons. The data is impossible beyond the edge of a
bounded law, and SciPy's gradient methods give up at the first infinite value. The information
matrix is at hand, so a fit takes about five evaluations, where a quasi-Newton method takes dozens.
And it stops by the distance to the optimum in standard errors, which has no units.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from skq._distribution.density import Q_RANGE
from skq._distribution.shape import LEAST_SHAPE, MOST_SHAPE, shape_from_q
from skq._typing import Bools, Floats
from skq._warnings import Problem

FIRST_Q = 1.2  # any data is possible under it

_MOST_STEPS = 200
# A climb that gains so little log-likelihood in so many steps is creeping along an endless ridge.
_STALL_STEPS = 8
_LEAST_GAIN = 0.01
_CLOSE = 1e-2  # the squared distance to the optimum, in standard errors, before the last step
_DAMPINGS = (0, *10.0 ** np.arange(-6, 7))  # Marquardt's


class Local(NamedTuple):
    """The log-likelihood around a theta."""

    loss: float  # minus its value; not finite where the data is impossible
    score: Floats
    information: Floats
    more: Any  # what the caller wants to keep of the last theta


class Optimum(NamedTuple):
    theta: Floats
    local: Local  # of a theta so near that it serves for the errors
    problems: int

    @property
    def q(self) -> float:
        shape = self.theta[0]
        if shape == LEAST_SHAPE:
            return Q_RANGE[0]
        if shape == MOST_SHAPE:
            return Q_RANGE[1]
        return float(3 - 2 * np.exp(-shape))


class Frame(NamedTuple):
    """The standard units of a fit: x is ``centre + unit * u``."""

    centre: float
    unit: float

    def standard(self, x: Floats) -> Floats:
        return x / self.unit - self.centre / self.unit

    def law_at(self, found: Optimum, held_q: float | None) -> tuple[float, float, float]:
        """q, loc and scale, in the units of the data."""
        _, shift, log_scale = found.theta[:3].tolist()
        q = found.q if held_q is None else held_q
        return q, self.centre + self.unit * shift, self.unit * np.exp(log_scale)


def influence_of_counts(found: Optimum, slopes: Floats, free: Bools) -> Floats:
    """How a count in each cell moves theta, with loc in scales.

    ``slopes`` are those of the log of each cell's expected count.
    """
    influence = invert(found.local.information, free) @ slopes
    influence[1] /= np.exp(found.theta[2])
    return influence


def point_of(q: float, loc: float, scale: float) -> Floats:
    return np.array([shape_from_q(q), loc, np.log(scale)])


def with_shape_moved(theta: Floats, step: float) -> Floats:
    """This theta with log(1 + z) moved, as far as its range allows."""
    return np.append(np.clip(theta[0] + step, LEAST_SHAPE, MOST_SHAPE), theta[1:])


def climb(
    evaluate: Callable[[Floats], Local], theta: Floats, free: Bools, close: float = _CLOSE
) -> Optimum:
    """Maximise a likelihood, from a theta where the data is possible. Call it quietly."""
    here = evaluate(theta)
    least_damping = 0
    losses = []
    for _ in range(_MOST_STEPS):
        losses.append(here.loss)
        bound_ahead = MOST_SHAPE if here.score[0] > 0 else LEAST_SHAPE
        problems = 0
        moving = free
        if free[0] and theta[0] == bound_ahead:
            problems = Problem.HELD
            moving = np.append(False, free[1:])
        step = _step(here, moving, 0)
        distance = step @ here.score
        if 0 <= distance < close:  # rounding can make it negative, if all but singular
            return Optimum(theta=_moved(theta, step, free), local=here, problems=problems)
        if len(losses) > _STALL_STEPS and losses[-1 - _STALL_STEPS] - here.loss < _LEAST_GAIN:
            break
        for damping in range(least_damping, len(_DAMPINGS)):
            trial = _moved(theta, _step(here, moving, damping) if damping else step, free)
            there = evaluate(trial)
            if there.loss < here.loss:
                theta = trial
                here = there
                least_damping = max(damping - 1, 0)
                break
        else:  # a kink at the edge of the support, or rounding, hides the rest of the way
            break
    if not 0 <= distance < 1:
        problems |= Problem.NOT_CONVERGED
    return Optimum(theta=theta, local=here, problems=problems)


def solve(matrix: Floats, right: Floats) -> Floats:
    """`np.linalg.solve` for a small matrix, in a fraction of its time; NaN if it is singular."""
    if not matrix.size:
        return right
    *_, solution, failed = lapack.dgesv(matrix, right)
    return np.full(right.shape, np.nan) if failed else solution


def invert(information: Floats, free: Bools) -> Floats:
    """The covariance of the free parameters, with zeros for the others; NaN if it is singular."""
    return _solve_free(information, np.eye(free.size), free)


def _solve_free(matrix: Floats, right: Floats, free: Bools) -> Floats:
    """Solve for the free parameters alone, and leave the others at 0."""
    if all(free.tolist()):
        return solve(matrix, right)
    found = np.zeros(right.shape)
    found[free] = solve(matrix[free][:, free], right[free])
    return found


def _step(here: Local, moving: Bools, damping: int) -> Floats:
    information = here.information
    if damping:
        information = information + _DAMPINGS[damping] * np.diag(information.diagonal())
    return _solve_free(information, here.score, moving)


def _moved(theta: Floats, step: Floats, free: Bools) -> Floats:
    """Take the step, but at most a factor of e in 1 + z and the scale, and one scale in loc."""
    shape, loc, scale = step[:3].tolist()
    moved = theta + step / max(abs(shape), abs(loc) / np.exp(theta[2]), abs(scale), 1)
    if free[0]:
        moved[0] = min(max(moved[0], LEAST_SHAPE), MOST_SHAPE)
    return moved
