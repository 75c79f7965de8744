"""The twin of ``medcouple.pxi``."""

import numpy as np

from skq._kernel.twin.selection import select
from skq._typing import Floats, Ints


def medcouples(rows: Floats, counts: Ints, side: int, warm: bool) -> Floats:
    """Medcouple of the first ``counts[r]`` values of each sorted row."""
    out = np.full(len(rows), np.nan)
    with np.errstate(all="ignore"):
        for r in np.flatnonzero(counts):
            x = rows[r, : counts[r]]
            lower = x[(x.size - 1) // 2]
            upper = x[x.size // 2]
            if side < 0:
                out[r] = 0 - _medcouple(x[x <= lower])
            else:
                out[r] = _medcouple(x[x >= upper] if side else x)
    return out


def _medcouple(x: Floats) -> float:
    """The medcouple of sorted values, by the ratios of distances a above and b below the median."""
    middle = [(x.size - 1) // 2, x.size // 2]
    n_b = int(np.sum(x < x[middle[1]]))
    n_a = int(np.sum(x > x[middle[0]]))
    ties = x.size - n_a - n_b
    if np.isinf(x[middle]).any():  # beside an infinite median, finite values are 0
        x = np.where(np.isinf(x), np.sign(x), 0)
    elif np.abs(x[np.isfinite(x)]).max() > np.finfo(float).max / 4:
        x = x / 4
    # Twice each distance to the median, which need not be a double.
    distance = np.abs((x - x[middle[0]]) + (x - x[middle[1]]))
    a = distance[x.size - n_a :]
    b = distance[:n_b][::-1]

    # In order, the kernel values are: the -1s of the ties, the ratios under 1, a 0 for each tie,
    # the other ratios, the +1s of the ties.
    n_pairs = (n_a + ties) * (n_b + ties)
    n_minus_ones = n_b * ties + ties * (ties - 1) // 2
    under_one = int(np.searchsorted(a, b).sum())
    total = 0.0
    for middle_rank in ((n_pairs - 1) // 2, n_pairs // 2):
        rank = middle_rank - n_minus_ones
        if rank < 0:
            total -= 1
        elif rank >= n_a * n_b + ties:
            total += 1
        elif not under_one <= rank < under_one + ties:
            ratio = select(a, b, rank if rank < under_one else rank - ties)
            total += 1 if np.isinf(ratio) else (ratio - 1) / (ratio + 1)
    return total / 2
