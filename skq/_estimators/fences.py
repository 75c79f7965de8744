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
    """The fences of some series, and the doubts about them, with an entry for each."""

    lower: Floats
    median: Floats
    upper: Floats
    medcouple: Floats
    moved: Bools  # ties that were kept move a fence by much, and spreading them would mend it
    spiked: Bools  # the box is little wider than a spike, which no spreading mends


class _Box(NamedTuple):
    lower: Floats
    median: Floats
    upper: Floats
    medcouple: Floats


@quietly
def find_fences(rows: SortedRows, whisker: float, spread: bool) -> Fences:
    """Find the fences with ties kept and with ties spread, and return those that were asked for."""
    kept = _box(rows, whisker)
    sample = Sample(rows)
    smooth = _smooth_box(sample, whisker, kept)
    spiked = np.array([sample.main_spike(row) is not None for row in range(rows.counts.size)])
    lower_moves = np.abs(kept.lower - smooth.lower) > _LARGE_MOVE * (smooth.median - smooth.lower)
    upper_moves = np.abs(kept.upper - smooth.upper) > _LARGE_MOVE * (smooth.upper - smooth.median)
    if spread:
        return Fences(**smooth._asdict(), moved=np.zeros_like(spiked), spiked=spiked)
    return Fences(**kept._asdict(), moved=(lower_moves | upper_moves) & ~spiked, spiked=spiked)


def _smooth_box(sample: Sample, whisker: float, kept: _Box) -> _Box:
    """The box of the smoothed values. A row that needed no smoothing has the one that is kept."""
    changed = sample.spread.changed & sample.defined
    box = _box(sample.spread.rows.only(changed), whisker)
    origin = sample.spread.origin
    return _Box(
        lower=np.where(changed, box.lower + origin, kept.lower),
        median=np.where(changed, box.median + origin, kept.median),
        upper=np.where(changed, box.upper + origin, kept.upper),
        medcouple=np.where(changed, box.medcouple, kept.medcouple),
    )


def _box(rows: SortedRows, whisker: float) -> _Box:
    """Each whisker is whisker * exp(exponent * |medcouple|) times the length of the box."""
    last = np.maximum(rows.counts - 1, 0)
    half = last // 2  # a hinge is the median of the half that includes the median
    doubled_ranks = np.column_stack([half, last, 2 * last - half])
    below = rows.at(doubled_ranks // 2)
    above = rows.at((doubled_ranks + 1) // 2)
    low, median, high = np.where(below == above, below, below / 2 + above / 2).T
    skew = rows.medcouple(WHOLE)
    long = whisker * np.exp(_LONG_SIDE * np.abs(skew)) * (high - low)
    short = whisker * np.exp(_SHORT_SIDE * np.abs(skew)) * (high - low)
    return _Box(
        lower=low - np.where(skew < 0, long, short),
        median=median,
        upper=high + np.where(skew < 0, short, long),
        medcouple=skew,
    )
