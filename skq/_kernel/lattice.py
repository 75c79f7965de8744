"""What a density fit, a simulation and a serial error need to know of one row's rounding."""

import numpy as np

from skq._floating import quietly
from skq._kernel.backend import kernel
from skq._kernel.smoothing import Sample
from skq._kernel.twin.cells import lean_towards
from skq._typing import Floats, Ints

_FEWEST_RUNS = 4  # the two at each end, which a taper compares


def run_bounds(sample: Sample, row: int) -> Ints:
    """The rank at which each run of ties starts, and then the count. A lone value is a run too."""
    return kernel().run_bounds(sample.rounded.values[row:], sample.counts[row:], sample.marks[row:])


@quietly
def tick_and_mark(sample: Sample, row: int) -> tuple[float, float]:
    """The spacing of the row's lattice, and one of its points; 0 if ties are too few to matter."""
    bounds, x = run_bounds(sample, row), sample.rounded.row(row)
    sizes, gaps = np.diff(bounds), np.diff(x[bounds[:-1]])
    tied = sizes > 1
    if 2 * sizes[tied].sum() < x.size:
        return 0.0, 0.0
    widths = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    return np.median(np.repeat(widths[tied], sizes[tied])), x[bounds[sizes.argmax()]]


@quietly
def tapered(sample: Sample, row: int) -> Floats:
    """The smoothed values for a density fit, which is sensitive to where they end.

    A bounded density ends somewhere inside the outermost cell. So there it falls along a line,
    the one that also accounts for the size of the next run.
    """
    values = sample.spread.rows.row(row)
    if not sample.spread.changed[row] or (bounds := run_bounds(sample, row)).size <= _FEWEST_RUNS:
        return values
    values, x = values.copy(), sample.rounded.row(row)
    outermost = np.diff(bounds[:3]), -np.diff(bounds[:-4:-1])
    for way, (size, inner) in zip((1, -1), outermost, strict=True):
        end, next_run = x[::way][[0, size]]
        if 1 < size < inner and np.isfinite(cell := next_run - end):
            ratio = size / inner
            share = min(ratio + np.sqrt(ratio**2 + ratio), 1)  # of the cell that the density fills
            v = lean_towards((np.arange(size) + 0.5) / size - 0.5, min(1 / ratio - 1, 2))
            values[::way][:size] = (
                end - sample.spread.origin[row] + cell * (share * (v - 0.5) + 0.5)
            )
    return values
