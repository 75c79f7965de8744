"""Newton's method within bounds, for the skewed fit and the fits of one tail.

SciPy's L-BFGS-B finds the same optima, but takes over twice as long on problems this small.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._typing import Floats

_MOST_STEPS = 200
_MOST_HALVINGS = 30
_LONGEST_STEP = 1.0  # in the units of theta
_LEAST_CURVATURE = 1e-8
_SETTLED = 1e-7  # the gain in log-likelihood that another step promises


class Expansion(NamedTuple):
    """The mean log density at some theta, with its derivatives."""

    value: float
    gradient: Floats
    hessian: Floats


class Maximum(NamedTuple):
    theta: Floats
    converged: bool
    expansion: Expansion


def maximise(
    expand: Callable[[Floats], Expansion],
    theta: Floats,
    bounds: Floats,
    n: int,
    free: Floats,
    units_at: Callable[[Floats], Floats] = np.ones_like,
) -> Maximum:
    """Climb the likelihood of n values, along the columns of ``free``. Call it quietly.

    ``bounds`` has a row for each entry of theta, and ``units_at`` steps of about equal weight.
    """
    entries = free.argmax(axis=0)
    low, high = bounds[entries].T
    here = expand(theta)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(here.hessian).all():
            break
        slopes = here.gradient @ free
        is_blocked = np.where(slopes < 0, theta[entries] <= low, theta[entries] >= high)
        step = _step(here, free[:, ~is_blocked] * units_at(theta)[:, None])
        if n * (here.gradient @ step) < _SETTLED:
            return Maximum(theta, True, here)
        for _ in range(_MOST_HALVINGS):
            moved = np.where(step == 0, theta, (theta + step).clip(*bounds.T))
            there = expand(moved)
            if there.value >= here.value:
                break
            step /= 2
        else:
            break
        theta, here = moved, there
    return Maximum(theta, False, here)


def _step(here: Expansion, directions: Floats) -> Floats:
    """Newton's step along these directions. Where the likelihood curves upwards, it climbs too."""
    if not directions.size:
        return np.zeros(len(directions))
    curvatures, axes = np.linalg.eigh(directions.T @ here.hessian @ directions)
    lengths = here.gradient @ directions @ axes / np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    return directions @ axes @ lengths.clip(-_LONGEST_STEP, _LONGEST_STEP)
