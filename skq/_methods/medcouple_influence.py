"""How one value moves the paper's estimator: its q, its median and its scale.

The shape follows y = atanh(m), whose influence `_calibration/population.py` derives. A value moves
the quantile x at the share v by (v - 1 if it lies below x, else v) / f(x), times n. The scale is
d / Q(3/4; z), with d the distance from the median to a quartile, so its log moves as log d does,
less the shape's move times the slope of log Q(3/4; z).
"""

import functools

import numpy as np

from skq._calibration import exact
from skq._distribution import tails
from skq._distribution.density import log_constant, logpdf
from skq._typing import Floats, Ints, Values

_NODE_SPACING = 0.02  # in log(1 + z): the errors at the nearest node are right to about 1%
_SHAPE_STEP = 1e-4
_PLACES = (np.arange(1024) + 0.5) / 1024  # every influence is bounded, so these average it well


def influence(places: Floats, z: float, side: str, q_is_free: bool) -> Floats:
    """How values at these shares of the law move (log(1 + z), loc in scales, log scale)."""
    shape = exact.influence(places, z, side) if q_is_free else np.zeros(places.size)
    median, log_distance = _on_quartiles(places, z, side)
    return np.array([shape, median, log_distance - shape * _quartile_slope(z)])


def covariance(z: Floats, shape_error: Floats, size: Ints, side: str) -> Floats:
    """The covariance of each fit's theta. Its calibration gives the error of the shape."""
    nodes, node_of_row = np.unique(np.round(np.log1p(z) / _NODE_SPACING), return_inverse=True)
    at_nodes = np.array([_at_node(node, side) for node in nodes.tolist()]).reshape(-1, 3, 3)
    # From the errors of (shape, median, log distance), each over its unit, to those of theta.
    to_theta = np.zeros((z.size, 3, 3))
    to_theta[:, 0, 0] = shape_error
    to_theta[:, 1, 1] = 1 / np.sqrt(size)
    to_theta[:, 2, 2] = 1 / np.sqrt(size)
    to_theta[:, 2, 0] = -shape_error * _quartile_slope(z)
    return to_theta @ at_nodes[node_of_row] @ to_theta.transpose(0, 2, 1)


@functools.cache
def _at_node(node: float, side: str) -> Floats:
    """The covariance of the influences on the shape, scaled to 1, the median and log distance."""
    z = float(np.expm1(node * _NODE_SPACING))
    shape = exact.influence(_PLACES, z, side)
    return np.cov([shape / shape.std(), *_on_quartiles(_PLACES, z, side)], bias=True)


def _on_quartiles(places: Floats, z: float, side: str) -> tuple[Floats, Floats]:
    """The influences on the median, and on the log of its distance to the quartile in use."""
    quartile = tails.upper_quartile(z)
    density = np.exp(logpdf(quartile, z))
    lower = (0.25 - (places < 0.25)) / density
    upper = (0.75 - (places < 0.75)) / density
    median = (0.5 - (places < 0.5)) / np.exp(log_constant(z))
    distance = {"both": (upper - lower) / 2, "left": median - lower, "right": upper - median}[side]
    return median, distance / quartile


def _quartile_slope(z: Values) -> Values:
    """The derivative of log Q(3/4; z) by log(1 + z)."""
    further = tails.upper_quartile(z + _SHAPE_STEP * (1 + z))
    return np.log(further / tails.upper_quartile(z)) / _SHAPE_STEP
