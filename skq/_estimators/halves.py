"""The fit behind `QGaussianTransformer`: a centre, and a q and a scale for each side of it."""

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


@quietly
def fit_halves(sample: Sample, trim: Trim) -> tuple[Floats, Flags]:
    """By column: the centre, then q and the scale, each on the left and on the right."""
    left, right = (QuantileFit(sample, Options(side=side, trim=trim)) for side in ("left", "right"))
    table = np.vstack([left.loc, left.q, right.q, left.scale, right.scale])
    flags = left.problems | right.problems
    for row in np.flatnonzero(sample.counts).tolist():
        if (spike := sample.main_spike(row)) and sample.run_bounds(row).size > 3:  # not binary
            table[:, row], flags[row] = _beside_spike(sample.raw.row(row), spike, trim)
        elif not (table[3:, row] > 0).all():
            spread = _root_mean_square(sample.raw.row(row) / 2 - table[0, row] / 2)
            table[3:, row] = np.where(table[3:, row] > 0, table[3:, row], 2 * spread)
    q = table[1:3]
    scale = table[3:]
    scale[:] = np.where(q < _LEAST_Q, equivalent_scale(scale, q, np.fmax(q, _LEAST_Q)), scale)
    q[:] = np.fmax(q, _LEAST_Q)
    return table, flags


def _beside_spike(x: Floats, spike: slice, trim: Trim) -> tuple[list[float], int]:
    """Each side is fitted with its mirror image. An empty one takes the other's fit.

    Such a side need not be densest at the spike, so the search for outliers would misread it.
    """
    centre = x[(spike.start + spike.stop) // 2]
    sides = []
    problems = 0
    for values in (x[: spike.start], x[spike.stop :]):
        if values.size:
            halves = values / 2 - centre / 2
            mirrored = Sample(SortedRows.sort_in_place(np.append(halves, -halves)[None]))
            fit = QuantileFit(mirrored, Options(trim=0.0 if trim == "auto" else trim))
            is_fitted = fit.scale[0] > 0
            scale = fit.scale[0] if is_fitted else _root_mean_square(halves)
            sides.append((fit.q[0] if is_fitted else np.nan, 2 * scale))
            problems |= (
                Problem.SHORT * (values.size < RELIABLE_VALUES) if is_fitted else Problem.FLAT
            )
    q_left, scale_left = sides[0]
    q_right, scale_right = sides[-1]
    return [centre, q_left, q_right, scale_left, scale_right], problems


def _root_mean_square(values: Floats) -> float:
    largest = np.abs(values).max()
    return largest * np.sqrt(np.mean((values / largest) ** 2)) if largest else 0.0
