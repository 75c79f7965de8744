"""Where to start a fit: at the stretch of the data that stands out most, of any width."""

import functools

import numpy as np

from skq._methods.scoring import point_of
from skq._typing import Floats, Ints

_NARROWEST = 3  # points: a narrower peak has no shape
_GAUSSIAN_REACH = 1.4  # in scales: the stretch that stands out most of a Gaussian ends there
RIVAL_SHARE = 0.7  # a dip that stands out this much of a peak, or the reverse, is tried too


def find_starts(
    x: Floats,
    excess: Floats,
    weights: Floats,
    has_baseline: bool,
    q: float,
    loc_is_held: bool,
    rival_share: float = RIVAL_SHARE,
) -> list[Floats]:
    """A theta for a peak, a dip or both. ``excess`` is the data less its best baseline.

    ``weights`` are one over the variances. The contrast of a stretch is its weighted sum, over the
    noise of that sum. A held location lies at x = 0. Call it quietly.
    """
    first, stop = _stretches(x.size)
    running = np.zeros((2, x.size + 1))
    np.cumsum(weights * excess, out=running[0, 1:])
    np.cumsum(weights, out=running[1, 1:])
    total, variance = running.take(stop, axis=1) - running.take(first, axis=1)
    if has_baseline:  # whose level takes up a share of the noise
        variance *= 1 - variance / running[1, -1]
    contrast = np.where(variance > 0, total / np.sqrt(variance), 0)

    best = [contrast.argmax(), contrast.argmin()]
    strongest = max(abs(contrast[each]) for each in best)
    if not strongest > 0:
        return [point_of(q, 0, 1)]
    found = []
    for each in best:
        if abs(contrast[each]) >= rival_share * strongest:
            low = x[first[each]]
            high = x[stop[each] - 1]
            loc = 0 if loc_is_held else (low + high) / 2
            reach = max(abs(low - loc), abs(high - loc)) or 1 / x.size
            found.append(point_of(q, loc, reach / _GAUSSIAN_REACH))
    return found


@functools.lru_cache(maxsize=8)
def _stretches(n: int) -> tuple[Ints, Ints]:
    """The first point and the stop of each stretch. Those of a width lie an eighth of it apart."""
    widths = np.unique(np.geomspace(_NARROWEST, n - 1, 2 * n.bit_length()).astype(np.intp))
    firsts = [np.arange(0, n - width + 1, max(width // 8, 1)) for width in widths]
    stops = [first + width for first, width in zip(firsts, widths, strict=True)]
    return np.concatenate(firsts), np.concatenate(stops)
