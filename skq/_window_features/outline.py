"""The features of a view's outline: ratios of its percentiles, and its centroids in time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._floating import quietly
from skq._kernel.rows import SortedRows, quantiles
from skq._typing import Floats, Ints
from skq._window_features.blur import blur_of

# Where a window is mostly one value, a ratio is unbounded. This ranks it above other windows.
UNBOUNDED = 1e6
_STEPS_OF_TIME = 2.0**30
_PERCENTS = (0, 5, 25, 50, 75, 95, 100)


class Ratio(NamedTuple):
    """A feature that needs a few values, by rank. Each part has a weight for some percentiles."""

    above: dict[int, float]
    below: dict[int, float]
    if_flat: float  # for 0 over 0


class Centroid(NamedTuple):
    """A feature that needs the values in their order."""

    sign: int


@quietly
def parts_of(
    ratios: list[Ratio], at: Callable[[Ints], Floats], counts: Ints, blurs: Floats | float
) -> Floats:
    """What is above and below the line, by window and ratio. Within its blur, a part is 0."""
    found = quantiles(at, counts, np.array(_PERCENTS) / 100) / 4  # so no sum overflows
    percentiles = dict(zip(_PERCENTS, found.T, strict=True))
    parts = np.empty((2, counts.size, len(ratios)))
    for column, ratio in enumerate(ratios):
        for part, weights in zip(parts, (ratio.above, ratio.below), strict=True):
            terms = [weight * percentiles[percent] for percent, weight in weights.items()]
            total = np.sum(terms, axis=0)
            blur = blurs / 2 + blur_of(np.max(np.abs(terms), axis=0), 1)
            part[:, column] = np.where(np.abs(total) <= blur, 0, total)
    return parts


@quietly
def finite_ratios(ratios: list[Ratio], above: Floats, below: Floats) -> Floats:
    over_zero = np.where(above == 0, [each.if_flat for each in ratios], UNBOUNDED)
    return np.where(below == 0, over_zero, above / below)


@quietly
def centroids(values: Floats, signs: list[int], blurs: Floats | None) -> Floats:
    """By row and sign: the mean time of the values of that sign, weighted by their sizes.

    Time runs from 0 at a row's first value to 1 at its last, and with no such values it is 0.5.
    Increments come with their ``blurs``. The values themselves are taken from their median.
    """
    if blurs is None:
        medians = SortedRows.sort_in_place(values.copy()).quartiles()[:, 1]
        blurs = blur_of(np.abs(medians), 1)
        values = values / 2 - medians[:, None] / 2
    length = values.shape[1]
    first = np.zeros(len(values))
    last = np.full(len(values), length - 1.0)
    if np.isnan(values[:, [0, -1]]).any():
        is_present = ~np.isnan(values)
        first = np.where(is_present.any(axis=1), is_present.argmax(axis=1), np.nan)
        last -= is_present[:, ::-1].argmax(axis=1)

    found = np.empty((len(values), len(signs)))
    weights = np.full(length, 1 / length)  # so no sum overflows
    times = np.arange(length) / length
    for column, sign in enumerate(signs):
        own = np.fmax(values, 0) if sign > 0 else np.fmin(values, 0)
        mean = np.einsum("rt,t->r", own, weights)
        place = length * (np.einsum("rt,t->r", own, weights * times) / mean)
        is_defined = (np.abs(mean) > blurs) & (last > first)
        found[:, column] = np.where(is_defined, (place - first) / (last - first), 0.5)
    found[np.isnan(first)] = np.nan
    # Centroids that are equal but for rounding must be equal, or ranks would part them.
    return np.rint(found * _STEPS_OF_TIME) / _STEPS_OF_TIME
