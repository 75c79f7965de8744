"""BFGS for an objective that is infinite beyond a wall, as a likelihood with bounded support is.

SciPy's quasi-Newton methods give up at the first infinite value. Its SLSQP does not, but the last
digits of its result depend on the number of BLAS threads, and so would depend on ``n_jobs``.
"""

from collections.abc import Callable

import numpy as np

from skq._typing import Floats

_MOST_STEPS = 100
_MOST_HALVINGS = 40
_ENOUGH = 1e-4  # Armijo's share of the decrease that the slope promises
_ROUNDING = 1e-16  # of a value near 1: a smaller decrease cannot be seen


def descend(
    objective: Callable[[Floats], tuple[float, Floats]], theta: Floats, curvature: float
) -> Floats:
    """Minimise ``objective``, which gives a value and a gradient; ``curvature`` is a guess."""
    value, gradient = objective(theta)
    identity = np.eye(theta.size)
    inverse = identity / curvature
    for _ in range(_MOST_STEPS):
        step = -inverse @ gradient
        for _ in range(_MOST_HALVINGS):
            if not step @ gradient < -_ROUNDING:
                return theta
            new_value, new_gradient = objective(theta + step)
            if new_value <= value + _ENOUGH * (step @ gradient):
                break
            step /= 2
        else:
            return theta
        # With s the step and y the change of the gradient, BFGS updates the inverse Hessian H to
        # (I - s y' / s'y) H (I - y s' / s'y) + s s' / s'y.
        change = new_gradient - gradient
        along = step @ change
        if along > 0:
            across = identity - np.outer(step, change) / along
            inverse = across @ inverse @ across.T + np.outer(step, step) / along
        theta = theta + step
        value = new_value
        gradient = new_gradient
    return theta
