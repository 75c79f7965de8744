"""From the scatter that the rows show to one that can be inverted, and that suits new rows.

A sample's principal axes are chosen to fit its noise, so new rows vary less along the long ones,
and more along the short ones. The default keeps the axes of the correlation matrix, and takes the
variance along each from rows that had no part in choosing it. Unlike a shrinkage of all
correlations towards 0, that spares a long axis which is real, such as a market's. The
variances are made monotone, and the sum of the columns keeps the variance that it shows, where that
is plainly more. Where one share of shrinkage does as well, as on a tall table, that is used.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from skq._typing import Floats, Ints

# Of a column's variance. Columns that agree to five digits count as collinear, which takes in a
# copy in float32, and leaves the inverse six good digits.
LEAST_VARIANCE = 1e-10
_N_FOLDS = 10
_SLIGHT_LOSS = 0.01  # in log density: about what the noise of ten columns costs in 2,500 rows
_SAME_KEY = 1e-9  # rows whose sizes differ by less may be equal, in other units
_MOST_LEVERAGE = 0.999  # a row that alone makes an axis is infinitely far without it


class AxisCorrection(NamedTuple):
    """A rising map from the variance that an axis shows to the one that it has on new rows.

    In this form it can be held for several rounds, while the axes turn.
    """

    shown: Floats
    wanted: Floats

    def apply(self, scatter: Floats, units: Floats) -> Floats:
        variances, axes = np.linalg.eigh(scatter / units)
        corrected = np.interp(variances, self.shown, self.wanted)
        corrected += np.maximum(variances - self.shown[-1], 0)
        if self.shown[0] > LEAST_VARIANCE:  # an axis that has shrunk since keeps its factor
            corrected *= np.clip(variances / self.shown[0], 0, 1)
        root = axes * np.sqrt(corrected)
        return root @ root.T * units


def assign_folds(sizes: Floats) -> Ints:
    """Deal out the rows by size, so that their order has no part. Equal rows share a fold."""
    order = np.argsort(sizes)
    ordered = sizes[order]
    is_new = np.diff(ordered, prepend=ordered[0]) > _SAME_KEY * ordered
    folds = np.empty(sizes.size, dtype=np.intp)
    folds[order] = is_new.cumsum() % _N_FOLDS
    return folds


def cross_validate(folds: Floats, shares: Floats, shifts: Floats) -> AxisCorrection:
    """Each fold has its scatter about the common mean, in correlations, and its share of the rows.

    Without a fold, the others' mean moves by its entry of ``shifts``. Their axes are taken about
    that mean: about the common one, they would span the mean of the fold.
    """
    whole = np.tensordot(shares, folds, axes=1)
    held_out = np.zeros(len(whole))
    for own, share, shift in zip(folds, shares, shifts, strict=True):
        others = whole
        if share < 1:
            others = (whole - share * own) / (1 - share) - np.outer(shift, shift)
        variances, axes = np.linalg.eigh(others)
        along = np.sum(axes * (own @ axes), axis=0)
        held_out += share * _even_where_null(along, variances)
    wanted = optimize.isotonic_regression(held_out).x.clip(min=0)
    shown = np.linalg.eigvalsh(whole).astype(np.float64)
    return AxisCorrection(shown, _even_where_null(wanted, shown))


def _even_where_null(values: Floats, variances: Floats) -> Floats:
    """Axes without variance are arbitrary among themselves, so they share one value."""
    is_null = np.abs(variances) <= LEAST_VARIANCE
    return np.where(is_null, values[is_null].mean(), values) if is_null.any() else values


def with_variance_of_sum(corrected: Floats, shown: Floats, n: int) -> Floats:
    """Give the sum of the standardised columns the variance that it shows, if plainly more.

    Every long portfolio lies near that direction. It was not chosen to fit the noise, so what it
    shows is unbiased, with a relative error of sqrt(2 / n). Correlations that decay from column to
    column spread it over many axes, which the correction shortens.
    """
    weights = 1 / np.sqrt(np.maximum(shown.diagonal(), LEAST_VARIANCE))
    towards = corrected @ weights
    variance = weights @ towards
    if variance <= LEAST_VARIANCE:
        return corrected
    excess = weights @ shown @ weights / variance - 1
    noise = 2 / n
    if excess <= 0 or excess**2 <= noise:
        return corrected
    believed = excess * (1 - noise / excess**2)  # James and Stein's factor
    return corrected + believed * np.outer(towards, towards) / variance


def shrunk_by(scatter: Floats, share: float) -> Floats:
    """Shrink all correlations towards 0."""
    return (1 - share) * scatter + share * np.diag(scatter.diagonal())


def equivalent_share(shown: Floats, shrunk: Floats) -> float:
    """The share at which `shrunk_by` comes nearest to these correlations, by least squares."""
    above = np.triu_indices(len(shown), 1)
    before = (shown / units_of(shown))[above]
    after = (shrunk / units_of(shrunk))[above]
    if not before.any():
        return 0.0
    return float(np.clip(1 - (before @ after) / (before @ before), 0, 1))


def are_alike(scatter: Floats, other: Floats) -> bool:
    """Whether Gaussian rows of the first lose next to nothing in log density under the other."""
    ratios = linalg.eigvalsh(scatter, other).clip(min=LEAST_VARIANCE)
    divergence = np.sum(ratios - 1 - np.log(ratios)) / 2  # Kullback-Leibler, of two Gaussians
    return bool(divergence < _SLIGHT_LOSS)


def growth_if_left_out(radii: Floats, shares: Floats, sensitivity: float) -> Floats:
    """The factor on the radius of each row, had it been left out of the fit.

    A row of radius r that makes the share s of a scatter has r / (1 - s r) without it (Sherman and
    Morrison). A shrunk scatter follows each row only by the part ``sensitivity``. The location
    moves away from the row too.
    """
    away = 1 / (1 - np.minimum(shares, 0.5))
    leverage = np.minimum(sensitivity * shares * away * radii, _MOST_LEVERAGE)
    return away**2 / (1 - leverage)


def floored(scatter: Floats, floor: Floats) -> Floats:
    """The likeliest scatter that is nowhere narrower than the floor. Most stay as they are."""
    least = np.diag(np.maximum(floor, LEAST_VARIANCE * scatter.diagonal()))
    if is_positive(scatter - least):
        return scatter
    if not is_positive(scatter + least / 2):  # rounding has taken a variance of 0 well below it
        variances, axes = np.linalg.eigh(scatter)
        scatter = axes * np.maximum(variances, 0) @ axes.T
    # Along each axis, the floor is this share of the total and the scatter is the rest.
    total = scatter + least
    shares, axes = linalg.eigh(least, total)
    shortfall = np.maximum(shares - (1 - shares), 0)
    lift = total @ axes * np.sqrt(shortfall)
    return scatter + lift @ lift.T


def is_positive(matrix: Floats) -> bool:
    return linalg.lapack.dpotrf(matrix)[1] == 0  # it has a Cholesky factor


def units_of(scatter: Floats) -> Floats:
    """What turns a scatter into correlations."""
    widths = np.sqrt(np.maximum(scatter.diagonal(), LEAST_VARIANCE))
    return np.outer(widths, widths)
