"""From the scatter that the rows show to one that can be inverted, and that suits new rows."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from skq._distribution import elliptical
from skq._floating import quietly
from skq._joint.table import Block
from skq._typing import Floats

# Of a column's variance. Columns that agree to five digits count as collinear, which takes in a
# copy in float32, and leaves the inverse six good digits.
LEAST_VARIANCE = 1e-10
# The held-out likelihood is flat near its peak, so steps of a factor of 1.6 lose next to nothing.
_INTENSITIES = np.concatenate([[0], special.expit(np.arange(-12, 3.1, 0.5)), [1]])


class Moments(NamedTuple):
    """The weighted mean and scatter of the rows."""

    location: Floats
    scatter: Floats
    of_gaps: Floats  # the part of the scatter that stands for the missing values
    weights: Floats  # of each row of the table in the scatter; 0 if it is set aside
    n_rows: int


def regularised(scatter: Floats, shrinkage: float, floor: Floats) -> Floats:
    """Shrink the correlations, and raise any direction that is narrower than the floor."""
    variances = scatter.diagonal()
    shrunk = (1 - shrinkage) * scatter + shrinkage * np.diag(variances)
    return _at_least(shrunk, np.diag(np.maximum(floor, LEAST_VARIANCE * variances)))


def _at_least(scatter: Floats, floor: Floats) -> Floats:
    """The likeliest scatter that is nowhere narrower than the floor. Most stay as they are."""
    is_above = linalg.lapack.dpotrf(scatter - floor)[1] == 0  # it has a Cholesky factor
    if is_above:
        return scatter
    # Along each axis, the floor is this share of the total and the scatter is the rest.
    total = scatter + floor
    shares, axes = linalg.eigh(floor, total)
    shortfall = np.maximum(shares - (1 - shares), 0)
    lift = total @ axes * np.sqrt(shortfall)
    return scatter + lift @ lift.T


@quietly
def best_shrinkage(
    blocks: list[Block], moments: Moments, copies: Floats, floor: Floats, z: float
) -> float:
    """The intensity at which each row is likeliest under the scatter of all the others.

    Shrinking keeps the axes of the correlation matrix, so one decomposition serves every
    intensity. To leave out a row of radius r, which makes the share s of the scatter, multiplies
    the determinant by 1 - s r, and divides the radius by it (Sherman and Morrison). A row is left
    out with all its ``copies``, which would otherwise vouch for it.
    """
    n = moments.n_rows
    width = len(moments.scatter)
    widths = np.sqrt(np.maximum(moments.scatter.diagonal(), floor))
    variances, axes = np.linalg.eigh(moments.scatter / np.outer(widths, widths))
    axes = axes / widths[:, None]
    kept_part = (1 - _INTENSITIES) * n / (n - 1)
    shrunk = np.outer(variances, kept_part) + _INTENSITIES  # by axis and intensity
    shrunk = np.maximum(shrunk, (floor @ axes**2)[:, None] + LEAST_VARIANCE)

    # A gap that is filled with its mean lacks its scatter, which is added to the radius here.
    n_gaps = sum(
        block.n_missing * np.count_nonzero(moments.weights[block.rows]) for block in blocks
    )
    gap_variances = np.einsum("ia,ia->a", axes, moments.of_gaps @ axes)
    per_gap = gap_variances @ (1 / shrunk) * n / max(n_gaps, 1)

    likelihoods = -n / 2 * np.log(shrunk).sum(axis=0)
    for block in blocks:
        is_kept = moments.weights[block.rows] > 0
        rows = block.rows[is_kept]
        weights = moments.weights[rows, None]
        radii = ((block.values[is_kept] - moments.location) @ axes) ** 2 @ (1 / shrunk)
        share = copies[rows, None] * weights / n
        # Without the row, the location moves away from it too.
        away = 1 / (1 - np.minimum(share, 0.5))
        rest = np.maximum(1 - kept_part * share * away * radii, LEAST_VARIANCE)
        held_out = away**2 * radii / rest + block.n_missing * per_gap / weights
        likelihoods += np.sum(elliptical.log_density(held_out, width, z) - np.log(rest) / 2, axis=0)
    return float(_INTENSITIES[likelihoods.argmax()])
