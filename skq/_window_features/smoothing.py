"""The running median and mean that come before the increments of a smoothed view.

Both are centred, skip NaN, and use what there is at the ends. A gap stays a gap, so padding changes
nothing.
"""

import numpy as np

from skq._floating import quietly
from skq._typing import Floats


def running_median(rows: Floats) -> Floats:
    """Of each value and its two neighbours."""
    padded = np.pad(rows, ((0, 0), (1, 1)), constant_values=np.nan)
    before = padded[:, :-2]
    after = padded[:, 2:]
    medians = np.clip(rows, np.minimum(before, after), np.maximum(before, after))
    # The median of two values is their mean, and that of one is itself.
    at = np.nonzero(np.isnan(medians))
    neighbours = np.fmax(before[at], after[at])
    medians[at] = np.where(np.isnan(neighbours), rows[at], rows[at] / 2 + neighbours / 2)
    return medians


@quietly
def running_mean(rows: Floats, width: int) -> Floats:
    """An even width has one value more before its centre than after it."""
    if width < 2:
        return rows
    is_missing = np.isnan(rows)
    weight = 0.5 ** width.bit_length()  # exact, and keeps the sums from overflow
    if not is_missing.any():
        means = _running_sum(rows * weight, width)
        means /= _running_sum(np.full((1, rows.shape[1]), weight), width)
        return means
    sums = _running_sum(np.where(is_missing, 0, rows * weight), width)
    return np.where(is_missing, np.nan, sums / _running_sum(~is_missing * weight, width))


def _running_sum(rows: Floats, width: int) -> Floats:
    """From sums of 1, 2, 4, ... values.

    A cumulative sum would be faster. But its rounding grows along the row, so it would part equal
    sums, and one huge value would spoil all those after it.
    """
    length = rows.shape[1]
    sums = np.pad(rows, ((0, 0), (width // 2, (width - 1) // 2)))
    total = np.zeros(rows.shape)
    start = 0
    for power in range(width.bit_length()):
        size = 2**power
        if power:
            sums = sums[:, : -size // 2] + sums[:, size // 2 :]
        if width & size:
            total += sums[:, start : start + length]
            start += size
    return total
