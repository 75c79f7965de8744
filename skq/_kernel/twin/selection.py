"""The twin of ``selection.pxi``."""

import numpy as np

from skq._typing import Floats

_LISTABLE = 2**14  # ratios that are cheaper to list than to bisect


def _ratio(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 1.0, a / b)  # inf / inf is 1


def select(a: Floats, b: Floats, rank: int) -> float:
    """The ratio a[j] / b[i] of the given rank, by bisection on its bit pattern.

    In row i of the matrix of ratios, the candidates are the columns ``low[i]`` to ``high[i] - 1``.
    """
    low = np.zeros(b.size, np.int64)
    high = np.full(b.size, a.size, np.int64)
    while (size := int((high - low).sum())) > _LISTABLE:
        is_open = low < high
        b = b[is_open]
        low = low[is_open]
        high = high[is_open]
        ends = np.array([_ratio(a[low], b).min(), _ratio(a[high - 1], b).max()])
        if ends[0] == ends[1]:
            return ends[0]
        least, most = ends.view(np.int64)
        threshold = (most - (most - least) // 2).view(np.float64)
        edge = low  # found by a binary search in each row: the columns under the threshold
        for power in reversed(range(int((high - low).max()).bit_length())):
            further = np.minimum(edge + 2**power, high)
            edge = np.where(_ratio(a[further - 1], b) < threshold, further, edge)
        if (count := int((edge - low).sum())) <= rank:
            low = edge
            rank = rank - count
        else:
            high = edge
    widths = high - low
    columns = np.arange(size) + np.repeat(high - np.cumsum(widths), widths)
    return np.partition(_ratio(a[columns], np.repeat(b, widths)), rank)[rank]
