"""The fences of the adjusted boxplot, and what ties do to them."""

from typing import NamedTuple

import numpy as np

from skq._floating import quietly
from skq._kernel.rows import WHOLE, SortedRows
from skq._methods.sample import Sample
from skq._typing import Bools, Floats

# Hubert and Vandervieren's exponents: the whisker on the long side grows, the other shrinks.
_LONG_SIDE = 3.0
_SHORT_SIDE = -4.0
# Of a fence's distance from the median. Pulled in so far, it flags 9% of Gaussian values.
_LARGE_MOVE = 0.5


class Fences(NamedTuple):
    """An entry for each row."""

    lower: Floats
    median: Floats
    upper: Floats
    medcouple: Floats
    moved: Bools  # ties that were kept move a fence by much, and spreading them would mend it
    spiked: Bools  # the box is little wider than a spike, which no spreading mends


@quietly
def find_fences(rows: SortedRows, whisker: float, spread: bool) -> Fences:
    kept = _box(rows, whisker)
    sample = Sample(rows)
    changed = sample.spread.changed & sample.defined
    smooth = _box(sample.spread.rows.only(changed), whisker)
    smooth[:3] += sample.spread.origin
    smooth = np.where(changed, smooth, kept)
    spiked = np.array([sample.main_spike(row) is not None for row in range(changed.size)])
    moves = np.abs(kept[[0, 2]] - smooth[[0, 2]]) > _LARGE_MOVE * np.abs(smooth[[0, 2]] - smooth[1])
    lower, median, upper, skew = smooth if spread else kept
    return Fences(lower, median, upper, skew, moves.any(axis=0) & ~spiked & (not spread), spiked)


def _box(rows: SortedRows, whisker: float) -> Floats:
    last = np.maximum(rows.counts - 1, 0)
    half = last // 2  # a hinge is the median of the half that includes the median
    doubled_ranks = np.column_stack([half, last, 2 * last - half])
    below = rows.at(doubled_ranks // 2)
    above = rows.at((doubled_ranks + 1) // 2)
    low, median, high = np.where(below == above, below, below / 2 + above / 2).T
    skew = rows.medcouple(WHOLE)
    long, short = whisker * np.exp(np.outer([_LONG_SIDE, _SHORT_SIDE], np.abs(skew))) * (high - low)
    lower = low - np.where(skew < 0, long, short)
    upper = high + np.where(skew < 0, short, long)
    return np.array([lower, median, upper, skew])
