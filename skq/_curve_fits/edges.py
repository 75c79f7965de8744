"""`histogram_edges`: bins that keep what a sample can tell of its tails."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from skq._floating import quietly
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._typing import Floats
from skq._warnings import FEWEST_VALUES

_PER_UNIT = 8  # of asinh: far out, each bin is 13% wider than the last
_FARTHEST = 700  # sinh overflows from 710


@quietly
def histogram_edges(sample: ArrayLike) -> Floats:
    """Give edges for a histogram that loses next to nothing, however heavy the tails.

    Counts in the same bins add up. So a pilot sample fixes the edges, and :func:`fit_histogram`
    takes the summed counts of a series that is too large to load.

    Parameters
    ----------
    sample : array_like
        Some typical values: a thousand are enough. NaN is skipped.

    Returns
    -------
    ndarray
        Rising edges, from minus to plus infinity. They are even near the median and widen in
        proportion further out, to far beyond the sample. For rounded data they lie halfway between
        possible values.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import fit_histogram, histogram_edges
    >>> parts = np.random.default_rng(0).standard_cauchy(size=(10, 100_000))
    >>> edges = histogram_edges(parts[0])
    >>> counts = sum(np.histogram(part, edges)[0] for part in parts)
    >>> round(fit_histogram(counts, edges).q, 2)
    2.0
    """
    values = SeriesAlongAxis(sample, None, "omit", "sample").copy(slice(1))
    values[np.isinf(values)] = np.nan
    pilot = Sample(SortedRows.sort_in_place(values))
    if not pilot.defined[0]:
        raise ValueError(
            f"sample is constant, or has under {FEWEST_VALUES} finite values. Pass more data."
        )
    low, median, high = pilot.quartiles[0]
    unit = high / 4 - low / 4
    median = median + pilot.spread.origin[0]
    # Twice as far in asinh: a power law gets there with the square of the pilot's size.
    reach = 2 * np.arcsinh(np.abs(pilot.raw.row(0)[[0, -1]] - median).max() / unit)
    last = np.ceil(_PER_UNIT * min(reach, _FARTHEST))
    edges = median + unit * np.sinh(np.arange(-last, last + 1) / _PER_UNIT)
    tick, point = pilot.lattice(0)
    if tick:
        edges = point + tick * (np.floor((edges - point) / tick) + 0.5)
    return np.unique(np.append(edges, [-np.inf, np.inf]))
