"""How one value moves the quantile fit. `quantile_table.py` explains the table's columns.

The fit is linear in the log distances r_j at the levels t_j. With W the whitening, and X the two
whitened columns BY_SCALE and BY_SHAPE, generalised least squares moves

    (log scale, shape) by (X'X)^-1 X' W r.

By Bahadur's (1966) expansion of a sample quantile, a value moves r_j, times n, by

    (1 if it lies beyond level j, else 0, less t_j) / w_j,      with w = 2 f(Q) Q,

and the median by its sign over 2 f(0). So each influence is a step function of the value's place.
"""

import functools

import numpy as np

from skq._distribution.density import log_constant, z_from_q
from skq._kernel import constants as c
from skq._kernel.constants import LEVELS
from skq._methods.quantile_table import by_scale_alone, table
from skq._typing import Floats


def influence(places: Floats, node: int, n_levels: int, side: str, held_q: float | None) -> Floats:
    """How values at these shares of the law move (log(1 + z), loc in scales, log scale).

    The fit lies at this node of the table, and read so many levels.
    """
    if held_q is None:
        entries = table().entries[node, :n_levels]
        weights = table().model[node, :n_levels, 1]
        on_shape, on_scale = _free_fit(entries, node)
    else:
        entries, weights = (each[0, :n_levels] for each in by_scale_alone(z_from_q(held_q)))
        on_shape = np.zeros(n_levels)
        on_scale = entries[-1, c.SCALE_STEP] * entries[:, c.BY_SCALE]
    per_log = _times_whitening(np.array([on_shape, on_scale]), entries)

    median = np.sign(places - 0.5) / (2 * np.exp(log_constant(entries[0, c.Z])))
    # These run by level, and the logs by level and place.
    t = LEVELS[:n_levels, None]
    weights = weights[:, None]
    distance = np.exp(entries[:, [c.LOG_Q]])
    if side == "both":
        logs = ((np.minimum(places, 1 - places) < t / 2) - t) / weights
    elif side == "left":  # half the values, each measured from the median
        logs = (2 * (places < t / 2) - t) / weights + median / distance
    else:
        logs = (2 * (1 - places < t / 2) - t) / weights - median / distance
    shape, log_scale = per_log @ logs
    return np.array([shape, median, log_scale])


@functools.lru_cache(maxsize=4096)
def covariance(node: int, n_levels: int, side: str, held_q: float | None) -> Floats:
    """The covariance of the influences, which is n times that of theta: a sum over steps."""
    t = LEVELS[:n_levels]
    # The lower half, then its mirror image.
    edges = np.concatenate([[0], t[::-1] / 2, [0.5]])
    places = edges[:-1] / 2 + edges[1:] / 2
    steps = influence(np.append(places, 1 - places), node, n_levels, side, held_q)
    return (steps * np.tile(np.diff(edges), 2)) @ steps.T


def _free_fit(entries: Floats, node: int) -> tuple[Floats, Floats]:
    """The two rows of (X'X)^-1 X': for log(1 + z), and for the log scale."""
    by_scale = entries[:, c.BY_SCALE]
    cross = entries[-1, c.CROSS_STEP]
    shape = entries[-1, c.SHAPE_STEP]
    in_nodes = cross * by_scale + shape * entries[:, c.BY_SHAPE]
    # The scale at a fixed shape, and then as it follows the shape.
    on_scale = entries[-1, c.SCALE_STEP] * by_scale + cross / shape * in_nodes
    z = table().entries[:, 0, c.Z]
    return in_nodes * np.gradient(z)[node] / (1 + z[node]), on_scale


def _times_whitening(rows: Floats, entries: Floats) -> Floats:
    """Multiply by W, which has OWN on its diagonal and minus BEFORE under it."""
    product = rows * entries[:, c.OWN]
    product[:, :-1] -= (rows * entries[:, c.BEFORE])[:, 1:]
    return product
