"""Where a sample plainly is no q-Gaussian: its tails disagree, it piles up, or its shape is off.

Each check asks that the misfit be both certain and large. All compare the sample with its quantile
fit, and leave out the outliers that the method in use ignores.
"""

from typing import NamedTuple

import numpy as np

from skq._floating import quietly
from skq._inference.methods import Fit
from skq._inference.methods.quantile import fit_quantiles
from skq._inference.methods.quantile_table import table
from skq._kernel import constants as c
from skq._kernel.constants import LEVELS
from skq._typing import Bools, Floats, Ints
from skq._warnings import RELIABLE_VALUES, Flags, Problem

_SIGMAS = 4.0  # at a dozen levels in each check, under 1 true sample in 200 gets a warning
_LARGE_RATIO = 1.5  # of two distances; the tails of index returns differ by up to 1.25
_LARGE_SHARE = 0.06  # of the values in the wrong place; index returns have up to 0.03
_MOST_OUTLIERS = 0.15  # a larger share is a population of its own
_FEWEST_BEYOND = 5  # values; with fewer, the error of an order statistic is far from normal
_PILE_PER_ROOT = 0.1  # a pile of fewer values than this times sqrt(n) moves q less than its error
_OUTER = LEVELS < 0.25  # the levels at which a pile is at an end


class _Tails(NamedTuple):
    """Distances from the centre, by side, row and level."""

    own: Floats  # at the level
    end: Floats  # of the last value that the method uses
    inner: Floats  # as many ranks further in as that one is further out
    beyond: Ints  # how many values lie between the level and the end; 0 where they are too few


@quietly
def check(fit: Fit, stretch: Floats) -> Flags:
    """``stretch`` is how many values in a row count as one."""
    sample, side = fit.sample, fit.options.side
    robust = fit_quantiles(sample, side, fit.trim, None)
    kept = (sample.counts - robust["dropped_left"] - robust["dropped_right"])[:, None]
    tails, noise = _tails(fit, robust, kept), _SIGMAS * np.sqrt(stretch[:, None] / kept)
    n_levels, node = tails.beyond.shape[1], np.maximum(robust["node"], 0)
    fitted = (tails.beyond > 0) & (np.arange(n_levels) < robust["levels"][:, None])

    # No q-Gaussian is denser further out, so its last values span more than as many before them.
    crowding = np.log((tails.own - tails.inner) / (tails.end - tails.own))
    piled = _is_plain(crowding, np.log(_LARGE_RATIO), noise * np.sqrt(2 * kept / tails.beyond))
    piled &= (tails.beyond >= _PILE_PER_ROOT * np.sqrt(kept)) & _OUTER[:n_levels]
    flags = Problem.PILED.where(piled.any(axis=(0, 2)))

    # As a share of the values, a miss has an error of at most 1 / (2 sqrt(n)), or twice on one side.
    expected = robust["scale"][:, None] * table().entries[node, :n_levels, c.Q]
    misses = table().weights[node, :n_levels] * np.log(tails.own / expected)
    off = _is_plain(np.abs(misses).max(axis=0), 2 * _LARGE_SHARE, noise)
    if side == "both":
        off |= _is_plain(np.abs(misses[0] + misses[1]) / 2, _LARGE_SHARE, noise / 2)
        error = noise * np.sqrt(table().asymmetry[node, :n_levels]) * (1 + 1 / tails.beyond)
        apart = _is_plain(np.abs(np.log(tails.own[1] / tails.own[0])), np.log(_LARGE_RATIO), error)
        flags |= Problem.ASYMMETRIC.where((fitted & apart).any(axis=1))
    swamped = robust["n_outliers"] > _MOST_OUTLIERS * sample.counts
    flags |= Problem.SHAPE.where((fitted & off).any(axis=1) | swamped)
    return flags * (sample.defined & (sample.counts >= RELIABLE_VALUES))


def _is_plain(misfit: Floats, large: float, certain: Floats) -> Bools:
    return misfit > np.maximum(large, certain)


def _tails(fit: Fit, robust: np.ndarray, kept: Ints) -> _Tails:
    sample, side, trim = fit.sample, fit.options.side, 0 if isinstance(fit.trim, str) else fit.trim
    n_levels = max(np.count_nonzero(LEVELS * kept.max() >= 2 * _FEWEST_BEYOND), 1)
    at_level = (kept * (LEVELS[:n_levels] / 2)).astype(np.intp)
    at_end = (kept * (trim / 2)).astype(np.intp)
    beyond = np.maximum(at_level - at_end, 0)
    depths = np.concatenate([at_level, at_level + beyond, at_end], axis=1)
    first, centre = robust["dropped_left"][:, None], (robust["loc"] - sample.spread.origin)[:, None]
    sides = []
    if side != "right":
        sides.append(centre - sample.spread.rows.at(first + depths))
    if side != "left":
        sides.append(sample.spread.rows.at(first + kept - 1 - depths) - centre)
    found = np.array(sides)
    own, inner, end = found[..., :n_levels], found[..., n_levels:-1], found[..., -1:]
    return _Tails(own, end, inner, beyond * (beyond >= _FEWEST_BEYOND))
