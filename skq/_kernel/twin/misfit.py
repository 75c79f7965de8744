"""The twin of ``misfit.pxi``."""

import numpy as np

from skq._floating import quietly
from skq._kernel import constants as c
from skq._typing import Floats, Ints
from skq._warnings import Flag, Flags, Problem


@quietly
def misfits(
    rows: Floats,
    counts: Ints,
    fits: np.ndarray,
    model: Floats,
    half: int,
    trim: float,
    inflation: Floats,
) -> Flags:
    """The problems of each row, given its constants.FIT. A row of count 0 is skipped."""
    flags = np.zeros(len(rows), dtype=Flag)
    sides = [half] if half else [-1, 0, 1]
    for r in np.flatnonzero(counts):
        x = rows[r, : counts[r]]
        node = model[max(fits[r]["node"], 0)]
        flags[r] = _misfit(x, fits[r], node, half, trim, inflation[r])
        odds = c.CLIFF_ODDS + np.log(inflation[r])
        if any(_has_cliff(x, fits[r], node, side, odds) for side in sides):
            flags[r] |= Flag(Problem.CUT)
    return flags


def _misfit(x: Floats, fit: np.void, node: Floats, half: int, trim: float, inflation: float) -> int:
    """The misfits that are both large and certain. Arrays run by side, then by level."""
    kept = x[fit["dropped_left"] : x.size - fit["dropped_right"]] - fit["loc"]
    by_half = {-1: [-kept], 0: [-kept, kept[::-1]], 1: [kept[::-1]]}
    outwards = np.array(by_half[half])  # distances from the centre, the outermost first
    end = int(kept.size * (trim / 2))
    depths = (kept.size * (c.LEVELS / 2)).astype(np.intp)
    depths = depths[depths - end >= c.FEWEST_BEYOND]
    beyond = depths - end
    own = outwards[:, depths]
    is_fitted = np.arange(depths.size) < fit["levels"]
    noise = c.MISFIT_SIGMAS * np.sqrt(inflation / kept.size)
    large = np.log(c.LARGE_RATIO)
    distance, weight, asymmetry = node[: depths.size].T
    found = 0

    # No q-Gaussian is denser further out: its last values span more than as many before them.
    crowding = np.log((own - outwards[:, depths + beyond]) / (outwards[:, [end]] - own))
    is_crowded = crowding > np.maximum(large, noise * np.sqrt(2 * kept.size / beyond))
    is_at_end = c.LEVELS[: depths.size] < c.PILE_LEVEL
    is_many = beyond >= c.PILE_PER_ROOT * kept.size**0.5
    if np.any(is_crowded & is_at_end & is_many):
        found |= Problem.PILED

    # Times its weight, a miss in log distance is the share of the values in the wrong place.
    misses = weight * np.log(own / (fit["scale"] * distance))
    is_off = np.any(np.abs(misses) > max(2 * c.LARGE_SHARE, noise), axis=0)
    if not half:
        is_off |= np.abs(misses.mean(axis=0)) > max(c.LARGE_SHARE, noise / 2)
        error = noise * asymmetry * (1 + 1 / beyond)
        is_apart = np.abs(np.log(own[1] / own[0])) > np.maximum(large, error)
        if np.any(is_apart & is_fitted):
            found |= Problem.ASYMMETRIC
    is_swamped = fit["n_outliers"] > c.SWAMPING_SHARE * x.size
    if is_swamped or np.any(is_off & is_fitted):
        found |= Problem.SHAPE
    return found


def _has_cliff(x: Floats, fit: np.void, node: Floats, half: int, odds: float) -> bool:
    """Whether the last spacings of one half, or of both together, look as if values were missing.

    The j-th from the end is exponential. By the law, its mean is in proportion to Q / weight at
    its level; before a cliff, to 1 / (j + k / 2).
    """
    if (half <= 0 and fit["dropped_left"]) or (half >= 0 and fit["dropped_right"]):
        return False
    size = x.size / 2 if half else x.size
    u = (x - fit["loc"]) / fit["scale"]
    spacings = np.diff(np.sort(half * u if half else np.abs(u)))[::-1]
    for k in c.CLIFF_SPACINGS[size >= 2 * c.CLIFF_SPACINGS]:
        j = np.arange(1, k + 1)
        places = 2 * np.log2(c.LEVELS[0] * size / j)  # among the levels, which are half octaves
        by_law = np.interp(places, np.arange(len(node)), node[:, 0] / node[:, 1])
        by_cliff = 1 / (j + k / 2)
        if _loss(spacings[:k], by_law) - _loss(spacings[:k], by_cliff) > odds:
            return True
    return False


def _loss(spacings: Floats, means: Floats) -> float:
    """Minus the log-likelihood of exponential spacings, with the best factor for their means."""
    return spacings.size * np.log(np.sum(spacings / means)) + np.log(means).sum()
