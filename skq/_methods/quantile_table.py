"""All that the quantile fit needs to know about each shape. It is built on first use.

At level t, Q is the value that a share t of the standard law exceeds in magnitude, and f its
density. Times w = 2 f Q, the errors of the log distances form a Brownian bridge in t. So each
level needs only the one before to be whitened: OWN times its residual, less BEFORE times that
one's. BY_SCALE and BY_SHAPE are the two columns of the design, whitened alike. The STEP columns
invert the normal matrix of all levels so far, and the variances are n times those of z.
"""

import functools
from typing import NamedTuple

import numpy as np

from skq._distribution import tails
from skq._distribution.density import Q_RANGE, log_constant, logpdf, z_from_q
from skq._floating import quietly
from skq._kernel import constants as c
from skq._kernel.constants import LEVELS
from skq._typing import Floats, Ints

# Nodes are even in asinh(log(1 + z) / _BEND): densest near the Gaussian, where far quantiles
# change fastest. At this spacing, interpolating between them moves z by under 1e-4 (1 + z).
_BEND = 0.25
_SPACING = 0.0125


class QuantileTable(NamedTuple):
    entries: Floats  # by node, level and column
    gaussian: int  # the node of z = 0
    model: Floats  # by node and level: Q, w, and sqrt(n) times the sd of log(right / left distance)


@functools.cache
@quietly
def table() -> QuantileTable:
    # 1. The nodes, one of which is the Gaussian.
    ends = np.arcsinh(np.log1p(z_from_q(np.array(Q_RANGE))) / _BEND)
    below, above = np.round(np.abs(ends) / _SPACING).astype(int)
    grid = np.append(np.linspace(ends[0], 0, below + 1), np.linspace(0, ends[1], above + 1)[1:])
    z = np.expm1(_BEND * np.sinh(grid))

    # 2. The whitened design: log Q changes by 1 with the log scale, and by its slope with the node.
    entries, weights = _by_scale(z)
    by_scale = entries[..., c.BY_SCALE]
    by_shape = _whiten(entries, _slope(entries[..., c.LOG_Q]))
    entries[..., c.BY_SHAPE] = by_shape

    # 3. The shape's row of the inverse of the 2 x 2 normal matrix, over the levels so far.
    scale_sum = np.cumsum(by_scale**2, axis=-1)
    cross_sum = np.cumsum(by_scale * by_shape, axis=-1)
    shape_sum = np.cumsum(by_shape**2, axis=-1)
    determinant = scale_sum * shape_sum - cross_sum**2
    cross = -cross_sum / determinant
    shape = scale_sum / determinant
    entries[..., c.CROSS_STEP] = cross
    entries[..., c.SHAPE_STEP] = shape

    # 4. The variances. One half holds half the values, which doubles it. It is also measured from
    # the median, whose error moves each log distance by t / w - 1 / (2 f(0) Q), and adds its share.
    at_centre = 2 * np.exp(log_constant(z)[:, None] + entries[..., c.LOG_Q])  # 2 f(0) Q
    shift = _whiten(entries, LEVELS / weights - 1 / at_centre)
    by_median = cross * np.cumsum(by_scale * shift, -1) + shape * np.cumsum(by_shape * shift, -1)
    per_node = _slope(z)[:, None] ** 2
    entries[..., c.VARIANCE] = per_node * shape
    entries[..., c.ONE_SIDED_VARIANCE] = per_node * (2 * shape + by_median**2)

    # 5. The variance of log(right / left distance), in which the median's error counts twice.
    asymmetry = 4 * (LEVELS / weights * (1 / weights - 2 / at_centre) + 1 / at_centre**2)
    model = np.stack([entries[..., c.Q], weights, np.sqrt(asymmetry)], axis=-1)
    return QuantileTable(entries=entries, gaussian=int(below), model=model)


def nearest_nodes(z: Floats) -> Ints:
    nodes = table().entries[:, 0, c.Z]
    return np.searchsorted(nodes[:-1] / 2 + nodes[1:] / 2, z)


def node_of(q: float) -> Floats:
    """A table of one node, which is enough to fit the scale at this q."""
    return by_scale_alone(z_from_q(q))[0]


@functools.lru_cache(maxsize=64)
@quietly
def by_scale_alone(z: float) -> tuple[Floats, Floats]:
    """The entries and the weights of a table with this one node."""
    return _by_scale(np.array([z]))


def _by_scale(shapes: Floats) -> tuple[Floats, Floats]:
    """The columns that a fit of the scale alone needs, and the weights."""
    z, t = np.broadcast_arrays(shapes[:, None], LEVELS)
    distance = tails.isf(t / 2, z)
    log_q = np.log(distance)
    log_density = logpdf(distance, z)
    if (huge := np.isinf(distance)).any():
        log_q[huge] = tails.log_distance(np.log(t[huge] / 2), z[huge])
        log_density[huge] = np.log(t[huge] / (2 * z[huge])) - log_q[huge]  # a pure power law
    weights = 2 * np.exp(log_density + log_q)
    # Given the bridge B at the level before, B(t) has the mean ratio * B and this sd.
    ratio = LEVELS / np.append(1, LEVELS[:-1])
    noise = np.sqrt(LEVELS * (1 - ratio))

    entries = np.zeros((*z.shape, c.Z + 1))
    entries[..., c.LOG_Q] = log_q
    entries[..., c.Q] = distance
    entries[..., c.Z] = z
    entries[..., c.OWN] = weights / noise
    entries[:, 1:, c.BEFORE] = weights[:, :-1] * (ratio / noise)[1:]
    entries[..., c.BY_SCALE] = _whiten(entries, np.ones(z.shape))
    entries[..., c.SCALE_STEP] = 1 / np.cumsum(entries[..., c.BY_SCALE] ** 2, axis=-1)
    return entries, weights


def _whiten(entries: Floats, residuals: Floats) -> Floats:
    return entries[..., c.OWN] * residuals - entries[..., c.BEFORE] * np.roll(residuals, 1, -1)


def _slope(values: Floats) -> Floats:
    return np.gradient(values, axis=0, edge_order=2)
