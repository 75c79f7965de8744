"""What a fit needs where values are missing. There each round covers only part of the way."""

from typing import NamedTuple

import numpy as np

from skq._joint.scatter import is_positive
from skq._joint.table import RowBlock
from skq._typing import Floats

_FARTHEST = 2.0  # in robust widths: further out, a value counts no more towards the start
_SHORTEST_AXIS = 0.05  # of the start, so that it takes no columns for collinear
_HALVINGS = 8  # of a step that is too long; after that it is not taken


class Pairs(NamedTuple):
    """Of each two columns, over the rows that have both."""

    counts: Floats
    correlations: Floats
    n_rows: int


def pairs_of(blocks: list[RowBlock]) -> Pairs:
    """Call it before the gaps are filled."""
    width = blocks[0].values.shape[1]
    counts, products, squares = np.zeros((3, width, width))
    for block in blocks:
        is_present = 1.0 - np.isnan(block.values)
        values = np.nan_to_num(block.values).clip(-_FARTHEST, _FARTHEST)
        counts += is_present.T @ is_present
        products += values.T @ values
        squares += (values**2).T @ is_present
    norms = np.sqrt(squares * squares.T)
    return Pairs(
        counts, products / np.where(norms > 0, norms, 1), sum(block.rows.size for block in blocks)
    )


def starting_scatter(pairs: Pairs) -> Floats:
    """The correlations of the pairs. A negative variance among their axes shows their noise."""
    variances, axes = np.linalg.eigh(pairs.correlations)
    least = max(-2 * variances[0], _SHORTEST_AXIS)
    return axes * np.maximum(variances, least) @ axes.T


class Iterate(NamedTuple):
    location: Floats
    scatter: Floats


def extrapolated(path: list[Iterate], floor: Floats) -> Iterate:
    """Where three iterates of EM in a row are heading: SQUAREM (Varadhan and Roland, 2008).

    With r the first step and v its change, that is first + 2 a r + a^2 v, at a = |r| / |v|.
    """
    start, middle, end = (np.vstack(iterate) for iterate in path)
    third = path[-1]
    step = middle - start
    bend = end - middle - step
    if not bend.any():
        return third
    length = max(float(np.linalg.norm(step) / np.linalg.norm(bend)), 1.0)
    for _ in range(_HALVINGS):
        moved = start + 2 * length * step + length**2 * bend
        # No direction may lose over half its variance, so the scatter stays positive.
        if is_positive(moved[1:] - third.scatter / 2 + np.diag(floor)):
            return Iterate(location=moved[0], scatter=moved[1:])
        length = (length + 1) / 2
    return third
