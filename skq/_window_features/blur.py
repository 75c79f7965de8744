"""Ties that our own subtraction has blurred, and that are joined again.

Rounded values such as 0.1, 0.2 and 0.3 are not exact in binary, so equal steps between them differ
in their last bits, and by how much depends on the units. The plain medcouples jump where ties at a
median come apart. The fits mend such ties themselves, by the interquartile range, unless that range
is itself no more than blur.
"""

from collections.abc import Callable

import numpy as np

from skq._kernel.backend import kernel
from skq._kernel.rows import SortedRows
from skq._typing import Bools, Floats, Ints

# Each value is off by up to eps / 2 of its size, and a difference of order k holds 2**k of those.
# So two equal ones differ by up to 2**k eps times that size. This allows for one more rounding.
_PER_SIZE = 2 * np.finfo(np.float64).eps
# A value over 2**10 times a window's typical size is an outlier, such as a fill value of 1e30. It
# blurs only the few differences that it is part of.
_OUTLYING_BITS = 10
# A running mean adds a rounding for each doubling of its width, and they mostly cancel.
OF_SMOOTHING = 4
_KEPT_BITS = 32  # over nine digits


def sizes_of_rows(rows: Floats) -> Floats:
    """The size of the values in each row, which sets the blur of their differences."""
    starts = np.arange(0, rows.size, rows.shape[1])
    return sizes_of_windows(rows.ravel(), starts, starts + rows.shape[1])


def sizes_of_windows(series: Floats, starts: Ints, stops: Ints) -> Floats:
    """The same for each ``series[start:stop]``. It depends on that window alone, to the bit."""
    sizes = np.fmax(np.abs(np.append(series, 0)), 0)  # a gap counts as 0
    pairs = np.column_stack([starts, stops]).ravel()
    largest = np.maximum.reduceat(sizes, pairs)[::2]
    # The typical size is the geometric mean of those that are not 0, in whole powers of 2.
    powers = np.add.reduceat(np.frexp(sizes)[1], pairs, dtype=np.int64)[::2]
    counts = np.add.reduceat(sizes > 0, pairs, dtype=np.int64)[::2]
    with np.errstate(over="ignore"):
        limit = np.ldexp(1.0, (powers // np.maximum(counts, 1) + _OUTLYING_BITS).astype(np.intc))
    return np.minimum(largest, limit)


def blur_of(size: Floats | float, order: int) -> Floats:
    """How far apart two equal differences of this order can lie, among values of this size."""
    return np.multiply(size, _PER_SIZE * 2**order)


def most_blur(series: Floats, differences: Floats, order: int) -> float:
    """A bound on the blur of any window of the series; 0 if none can have a blurred tie."""
    bound = float(blur_of(np.fmax.reduce(np.abs(series), initial=0), order))
    with np.errstate(over="ignore"):
        gaps = np.diff(np.sort(differences))
    return bound if np.any((gaps > 0) & (gaps <= bound)) else 0.0


def is_flat(at: Callable[[Ints], Floats], counts: Ints, blur: Floats | float) -> Bools:
    """Whether the middle half of each window, which ``at`` reads by rank, lies within its blur."""
    low, high = at(np.column_stack([counts // 4, 3 * counts // 4])).T
    return high / 2 - low / 2 <= blur / 2


def join_ties(rows: SortedRows, blur: Floats) -> Bools:
    """Make each blurred tie exact, in place, and return which rows have changed."""
    return kernel().join_ties(rows.values, rows.counts, blur)


def without_noise(features: Floats) -> Floats:
    """Round off the last bits, so that features which are equal but for rounding are equal.

    A later step that takes ranks would part them as far as any two values.
    """
    fractions, powers = np.frexp(features)
    return np.ldexp(np.rint(fractions * 2.0**_KEPT_BITS), powers - _KEPT_BITS)
