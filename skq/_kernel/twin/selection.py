"""The twin of ``selection.pxi``."""

import numpy as np

from skq._typing import Floats, Ints

_LISTABLE = 2**14  # ratios that are cheaper to list than to bisect


def medcouples(rows: Floats, counts: Ints, side: int, warm: bool) -> Floats:
    """Medcouple of the first ``counts[r]`` values of each sorted row."""
    out = np.full(len(rows), np.nan)
    with np.errstate(all="ignore"):
        for r in np.flatnonzero(counts):
            x = rows[r, : counts[r]]
            lower, upper = x[(x.size - 1) // 2], x[x.size // 2]
            if side < 0:
                out[r] = 0 - _medcouple(x[x <= lower])
            else:
                out[r] = _medcouple(x[x >= upper] if side else x)
    return out


def _medcouple(x: Floats) -> float:
    middle = [(x.size - 1) // 2, x.size // 2]
    n_b, n_a = int(np.sum(x < x[middle[1]])), int(np.sum(x > x[middle[0]]))
    ties = x.size - n_a - n_b
    if np.isinf(x[middle]).any():
        x = np.where(np.isinf(x), np.sign(x), 0)
    elif np.abs(x[np.isfinite(x)]).max() > np.finfo(float).max / 4:
        x = x / 4
    distance = np.abs((x - x[middle[0]]) + (x - x[middle[1]]))
    a, b = distance[x.size - n_a :], distance[:n_b][::-1]
    under_one = int(np.searchsorted(a, b).sum())
    total = 0.0
    for k in range(2):
        rank = ((n_a + ties) * (n_b + ties) - 1 + k) // 2 - n_b * ties - ties * (ties - 1) // 2
        if rank < 0:
            total -= 1
        elif rank >= n_a * n_b + ties:
            total += 1
        elif not under_one <= rank < under_one + ties:
            ratio = _select(a, b, rank if rank < under_one else rank - ties)
            total += 1 if np.isinf(ratio) else (ratio - 1) / (ratio + 1)
    return total / 2


def _ratio(a: Floats, b: Floats) -> Floats:
    return np.where(a == b, 1.0, a / b)


def _select(a: Floats, b: Floats, rank: int) -> float:
    """The ratio a[j] / b[i] of the given rank, by bisection on its bit pattern."""
    low, high = np.zeros(b.size, np.int64), np.full(b.size, a.size, np.int64)
    while (size := int((high - low).sum())) > _LISTABLE:
        is_open = low < high
        b, low, high = b[is_open], low[is_open], high[is_open]
        ends = np.array([_ratio(a[low], b).min(), _ratio(a[high - 1], b).max()])
        if ends[0] == ends[1]:
            return ends[0]
        least, most = ends.view(np.int64)
        threshold = (most - (most - least) // 2).view(np.float64)
        edge = low
        for power in reversed(range(int((high - low).max()).bit_length())):
            further = np.minimum(edge + 2**power, high)
            edge = np.where(_ratio(a[further - 1], b) < threshold, further, edge)
        if (count := int((edge - low).sum())) <= rank:
            low, rank = edge, rank - count
        else:
            high = edge
    widths = high - low
    columns = np.arange(size) + np.repeat(high - np.cumsum(widths), widths)
    return np.partition(_ratio(a[columns], np.repeat(b, widths)), rank)[rank]
