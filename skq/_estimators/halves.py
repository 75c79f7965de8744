"""The fit behind `QGaussianTransformer`: a centre, and a q and a scale for each side of it."""

from typing import NamedTuple

import numpy as np

from skq._distribution.density import q_from_z
from skq._distribution.gaussianise import LEAST_Z
from skq._distribution.tails import equivalent_scale
from skq._floating import quietly
from skq._kernel.rows import SortedRows
from skq._methods import Options
from skq._methods.quantile import QuantileFit
from skq._methods.sample import Sample
from skq._typing import Floats, Trim
from skq._warnings import RELIABLE_VALUES, Flags, Problem

_LEAST_Q = q_from_z(LEAST_Z)


class Halves(NamedTuple):
    """The fit of some columns. ``q`` and ``scale`` run by column, then left and right."""

    centre: Floats
    q: Floats
    scale: Floats
    flags: Flags


class _Side(NamedTuple):
    q: float
    scale: float
    problems: int


@quietly
def fit_halves(sample: Sample, trim: Trim) -> Halves:
    """Fit each side of each row. One that has no fit still gets a scale."""
    left = QuantileFit(sample, Options(side="left", trim=trim))
    right = QuantileFit(sample, Options(side="right", trim=trim))
    centre = left.loc.copy()
    q = np.column_stack([left.q, right.q])
    scale = np.column_stack([left.scale, right.scale])
    flags = left.problems | right.problems
    for row in np.flatnonzero(sample.counts).tolist():
        x = sample.raw.row(row)
        spike = sample.main_spike(row)
        if spike and sample.run_bounds(row).size > 3:  # more than two values: it is not binary
            centre[row] = x[(spike.start + spike.stop) // 2]
            parts = [part for part in (x[: spike.start], x[spike.stop :]) if part.size]
            # An empty side takes the fit of the other.
            below = _beside_spike(parts[0], centre[row], trim)
            above = _beside_spike(parts[-1], centre[row], trim)
            q[row] = below.q, above.q
            scale[row] = below.scale, above.scale
            flags[row] = below.problems | above.problems
        elif not (scale[row] > 0).all():
            spread = 2 * _root_mean_square(x / 2 - centre[row] / 2)
            scale[row] = np.where(scale[row] > 0, scale[row], spread)

    # A bounded side would send new values beyond its edge to infinity.
    unbounded_q = np.fmax(q, _LEAST_Q)
    scale = np.where(q < _LEAST_Q, equivalent_scale(scale, q, unbounded_q), scale)
    return Halves(centre=centre, q=unbounded_q, scale=scale, flags=flags)


def _beside_spike(values: Floats, centre: float, trim: Trim) -> _Side:
    """Fit the values on one side of a spike, together with their mirror image.

    Such a side need not be densest at the spike, so the search for outliers would misread it.
    """
    halved = values / 2 - centre / 2  # against overflow
    mirrored = Sample(SortedRows.sort_in_place(np.append(halved, -halved)[None]))
    fit = QuantileFit(mirrored, Options(trim=0.0 if trim == "auto" else trim))
    if not fit.scale[0] > 0:
        return _Side(q=np.nan, scale=2 * _root_mean_square(halved), problems=Problem.FLAT)
    problems = Problem.SHORT if values.size < RELIABLE_VALUES else 0
    return _Side(q=fit.q[0], scale=2 * fit.scale[0], problems=problems)


def _root_mean_square(values: Floats) -> float:
    largest = np.abs(values).max()
    return largest * np.sqrt(np.mean((values / largest) ** 2)) if largest else 0.0
