"""The shape z and the size of the scatter, which the radii alone tell, and the error of z."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from skq._distribution import elliptical
from skq._distribution.density import Q_RANGE, z_from_q
from skq._floating import quietly
from skq._typing import Floats, Ints

MOST_Z = z_from_q(Q_RANGE[1])
_MOST_LOG_SIZE = 5.0  # in one round; where rows are tied at the centre, the size has no optimum
_STEP = 1e-5  # for the derivatives of a tail's chance, which have no short formula
_LEAST_CHANCE = 1e-300
# The information is a mean over the law, taken at these chances. They crowd towards both ends.
_NODES = special.expit(np.linspace(-24, 16, 161))
_NODE_SHARES = _NODES * (1 - _NODES) / np.sum(_NODES * (1 - _NODES))


class Group(NamedTuple):
    """The rows whose radii share a law, since they have equally many values."""

    rows: Ints
    radii: Floats
    dims: float  # fewer than the values, where columns are collinear


class Censored(NamedTuple):
    """The rows of a group that are kept, and what is known of those that are set aside."""

    radii: Floats
    dims: float
    cut: float  # the radius beyond which rows are set aside
    n_beyond: float  # how many of those belong to the law: the others are outliers


@quietly
def fit_radii(groups: list[Censored], z: float, is_held: bool) -> tuple[float, float]:
    """The likeliest z, from this start, and the likeliest factor for the scatter."""
    n = sum(group.radii.size for group in groups)

    def loss(point: Floats) -> tuple[float, Floats]:
        z = np.expm1(point[0])
        log_size = point[1]
        likelihood = 0.0
        gradient = np.zeros(2)
        for group in groups:
            radii = group.radii * np.exp(-log_size)
            likelihood += elliptical.log_density(radii, group.dims, z).sum()
            likelihood -= radii.size * group.dims / 2 * log_size
            gradient += elliptical.scores(radii, group.dims, z).sum(axis=1)
            if group.n_beyond:
                cut = group.cut * np.exp(-log_size)
                likelihood += group.n_beyond * _log_chance(cut, group.dims, z)
                gradient += group.n_beyond * _scores_beyond(cut, group.dims, z)
        return -likelihood / n, -gradient / n

    shape = np.log1p(z)
    shapes = (shape, shape) if is_held else (0, np.log1p(MOST_Z))
    found = optimize.minimize(
        loss,
        [shape, 0],
        jac=True,
        method="L-BFGS-B",
        bounds=[shapes, (-_MOST_LOG_SIZE, _MOST_LOG_SIZE)],
        options={"ftol": 1e-14, "gtol": 1e-7},
    )
    return z if is_held else float(np.expm1(found.x[0])), float(np.exp(found.x[1]))


@quietly
def information(groups: list[Censored], z: float) -> Floats:
    """Fisher's information on log(1 + z) and the log of the size.

    The location and the proportions of the scatter do not enter: their scores are odd in the
    direction of a row, so they are uncorrelated with these two.
    """
    total = np.zeros((2, 2))
    for group in groups:
        beyond = elliptical.chance_beyond(group.cut, group.dims, z)
        radii = elliptical.radius_at(beyond + (1 - beyond) * _NODES, group.dims, z)
        scores = np.nan_to_num(elliptical.scores(radii, group.dims, z), posinf=0)
        total += group.radii.size * (scores * _NODE_SHARES) @ scores.T
        if group.n_beyond:
            scores = _scores_beyond(group.cut, group.dims, z)
            total += group.n_beyond * np.outer(scores, scores)
    return total


def _log_chance(cut: float, dims: float, z: float) -> float:
    return np.log(max(elliptical.chance_beyond(cut, dims, z), _LEAST_CHANCE))


def _scores_beyond(cut: float, dims: float, z: float) -> Floats:
    """`elliptical.scores` of a row of which it is known only that it lies beyond the cut."""
    lighter = max(z - _STEP, 0)
    heavier = z + _STEP
    by_z = (_log_chance(cut, dims, heavier) - _log_chance(cut, dims, lighter)) / (heavier - lighter)
    wider = _log_chance(cut * np.exp(-_STEP), dims, z)
    narrower = _log_chance(cut * np.exp(_STEP), dims, z)
    return np.array([(1 + z) * by_z, (wider - narrower) / (2 * _STEP)])
