"""The shape z and the size of the scatter, which the radii alone tell, and the error of z."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from skq._distribution import elliptical
from skq._distribution.shape import MOST_SHAPE, Quadrature
from skq._floating import quietly
from skq._typing import Bools, Floats, Ints, Values

_MOST_LOG_SIZE = 5.0  # in one round; where rows are tied at the centre, the size has no optimum
_STEP = 1e-5  # for the derivatives of a tail's chance, which have no short formula
_LEAST_CHANCE = 1e-300
_NODES = Quadrature.between(-24, 16, 161)  # for Fisher's information


class Radii(NamedTuple):
    """The radii of some rows. Rows with equally many values form a group, and share a law."""

    values: Floats
    groups: Ints  # of each row
    dims: Floats  # of each group: fewer than its values, where columns are collinear

    def dims_of_rows(self) -> Values:
        return self.dims[0] if self.dims.size == 1 else self.dims[self.groups]

    def counts(self) -> Ints:
        return np.bincount(self.groups, minlength=self.dims.size)

    def only(self, is_kept: Bools) -> "Radii":
        return Radii(self.values[is_kept], self.groups[is_kept], self.dims)


class Censored(NamedTuple):
    """The rows that are kept, and for each group what is known of those that are set aside."""

    kept: Radii
    cuts: Floats  # the radius beyond which rows are set aside
    n_beyond: Floats  # how many of those belong to the law: the others are outliers


@quietly
def fit_radii(sample: Censored, z: float, is_held: bool) -> tuple[float, float]:
    """The likeliest z, from this start, and the likeliest factor for the scatter."""
    kept = sample.kept
    counts = kept.counts()
    dims_of_rows = kept.dims_of_rows()

    def loss(theta: Floats) -> tuple[float, Floats]:
        z = np.expm1(theta[0])
        log_size = theta[1]
        radii = kept.values * np.exp(-log_size)
        likelihood = elliptical.log_kernel(radii, dims_of_rows, z).sum()
        likelihood += counts @ (elliptical.log_constant(kept.dims, z) - kept.dims / 2 * log_size)
        gradient = elliptical.kernel_scores(radii, dims_of_rows, z).sum(axis=1)
        gradient[0] += counts @ elliptical.constant_score(kept.dims, z)
        if sample.n_beyond.any():
            cuts = sample.cuts * np.exp(-log_size)
            likelihood += _log_chance(cuts, kept.dims, z) @ sample.n_beyond
            gradient += _scores_beyond(cuts, kept.dims, z) @ sample.n_beyond
        return -likelihood / radii.size, -gradient / radii.size

    shape = np.log1p(z)
    shapes = (shape, shape) if is_held else (0, MOST_SHAPE)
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
def information(sample: Censored, z: float) -> Floats:
    """Fisher's information on log(1 + z) and the log of the size.

    The location and the proportions of the scatter do not enter: their scores are odd in the
    direction of a row, so they are uncorrelated with these two.
    """
    dims = sample.kept.dims[:, None]  # a row for each group, and a column for each node
    beyond = elliptical.chance_beyond(sample.cuts[:, None], dims, z)
    radii = elliptical.radius_at(beyond + (1 - beyond) * _NODES.chances, dims, z)
    scores = np.nan_to_num(elliptical.scores(radii, dims, z), posinf=0)
    shares = sample.kept.counts()[:, None] * _NODES.weights
    total = np.einsum("ign,jgn->ij", scores * shares, scores)
    if sample.n_beyond.any():
        scores = _scores_beyond(sample.cuts, sample.kept.dims, z)
        total += (scores * sample.n_beyond) @ scores.T
    return total


def _log_chance(cut: Floats, dims: Floats, z: float) -> Floats:
    return np.log(np.maximum(elliptical.chance_beyond(cut, dims, z), _LEAST_CHANCE))


def _scores_beyond(cut: Floats, dims: Floats, z: float) -> Floats:
    """`elliptical.scores` of a row of which it is known only that it lies beyond the cut."""
    lighter = max(z - _STEP, 0)
    heavier = z + _STEP
    by_z = (_log_chance(cut, dims, heavier) - _log_chance(cut, dims, lighter)) / (heavier - lighter)
    wider = _log_chance(cut * np.exp(-_STEP), dims, z)
    narrower = _log_chance(cut * np.exp(_STEP), dims, z)
    return np.array([(1 + z) * by_z, (wider - narrower) / (2 * _STEP)])
