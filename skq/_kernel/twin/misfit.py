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
    stretch: Floats,
) -> Flags:
    """The problems of each row, given its constants.FIT. A row of count 0 is skipped."""
    flags = np.zeros(len(rows), dtype=Flag)
    for r in np.flatnonzero(counts):
        node = model[max(fits[r]["node"], 0)]
        flags[r] = _misfit(rows[r, : counts[r]], fits[r], node, half, trim, stretch[r])
        sides = [half] if half else [-1, 0, 1]
        odds = c.CLIFF_ODDS + np.log(stretch[r])
        if any(_has_cliff(rows[r, : counts[r]], fits[r], node, side, odds) for side in sides):
            flags[r] |= Flag(Problem.CUT)
    return flags


def _misfit(x: Floats, fit: np.void, node: Floats, half: int, trim: float, stretch: float) -> int:
    kept = x[fit["dropped_left"] : x.size - fit["dropped_right"]] - fit["loc"]
    outwards = np.array([-kept, kept[::-1]])[int(half > 0) : 2 - (half < 0)]
    end = int(kept.size * (trim / 2))
    depths = (kept.size * (c.LEVELS / 2)).astype(np.intp)
    depths = depths[depths - end >= c.FEWEST_BEYOND]
    beyond = depths - end
    own = outwards[:, depths]
    fitted = np.arange(depths.size) < fit["levels"]
    noise = c.MISFIT_SIGMAS * np.sqrt(stretch / kept.size)
    large = np.log(c.LARGE_RATIO)
    distance, weight, asymmetry = node[: depths.size].T

    crowding = np.log((own - outwards[:, depths + beyond]) / (outwards[:, [end]] - own))
    piled = crowding > np.maximum(large, noise * np.sqrt(2 * kept.size / beyond))
    piled &= (c.LEVELS[: depths.size] < c.PILE_LEVEL) & (beyond >= c.PILE_PER_ROOT * kept.size**0.5)
    misses = weight * np.log(own / (fit["scale"] * distance))
    off = np.any(np.abs(misses) > max(2 * c.LARGE_SHARE, noise), axis=0)
    apart = False
    if not half:
        off |= np.abs(misses.mean(axis=0)) > max(c.LARGE_SHARE, noise / 2)
        error = noise * asymmetry * (1 + 1 / beyond)
        apart = bool(np.any(fitted & (np.abs(np.log(own[1] / own[0])) > np.maximum(large, error))))
    is_swamped = fit["n_outliers"] > c.SWAMPING_SHARE * x.size
    shape = bool(is_swamped or np.any(off & fitted))
    return Problem.PILED * bool(piled.any()) | Problem.SHAPE * shape | Problem.ASYMMETRIC * apart


def _has_cliff(x: Floats, fit: np.void, node: Floats, half: int, odds: float) -> bool:
    if (half <= 0 and fit["dropped_left"]) or (half >= 0 and fit["dropped_right"]):
        return False
    size = x.size / (1 + abs(half))
    u = (x - fit["loc"]) / fit["scale"]
    spacings = np.diff(np.sort(half * u if half else np.abs(u)))[::-1]
    for k in c.CLIFF_SPACINGS[size >= 2 * c.CLIFF_SPACINGS]:
        j = np.arange(1, k + 1)
        places = 2 * np.log2(c.LEVELS[0] * size / j)
        by_law = np.interp(places, np.arange(len(node)), node[:, 0] / node[:, 1])
        law, cliff = (
            k * np.log(np.sum(spacings[:k] / means)) + np.log(means).sum()
            for means in (by_law, 1 / (j + k / 2))
        )
        if law - cliff > odds:
            return True
    return False
