"""Counts in cells: the cells that a fit uses, the law's share of each, and the test of a fit."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from skq._distribution import tails
from skq._distribution.density import logpdf
from skq._typing import Bools, Floats, Ints
from skq._warnings import RELIABLE_VALUES

SHAPE_STEP = 1e-5  # for the derivative in log(1 + z)
FEWEST_IN_CELL = 5  # the usual rule for a chi-square test
_CERTAIN = special.ndtr(-4.0)  # the chance of 4 sigmas
_MOST_EXCESS = 5.0  # a cell counts as expecting at least its own count over this


class Cells(NamedTuple):
    """Bins, some of them joined. Weighted counts are in units of ``per_count``."""

    counts: Floats
    edges: Floats
    variances: Floats | None = None  # the sums of squared weights, if there were weights
    is_used: Bools | None = None  # False for a masked cell, whose count is 0; None if none is
    per_count: float = 1.0  # so that as many plain values would give the same noise


def join_bins(
    counts: Floats,
    edges: Floats,
    variances: Floats | None = None,
    is_used: Bools | None = None,
    join_ends: bool = True,
) -> Cells | None:
    """Join bins until a likelihood can take them; None if they hold too little. Call it quietly.

    Each end must hold enough to show where a bounded law ends, and no cell may be negative.
    Under a baseline the ends stay apart: empty wings are what shows that it is 0.
    """
    per_count = 1.0
    if not counts.sum() > 0:
        return None
    if variances is not None:
        per_count = variances.sum() / counts.sum()
        counts = counts / per_count
        variances = variances / per_count / per_count
    n_left = _bins_in_end(counts, variances, 1)
    n_right = _bins_in_end(counts, variances, -1)
    if n_left + n_right > counts.size:
        return None

    opens_cell = np.ones(counts.size, dtype=bool)
    if join_ends:
        opens_cell[1:n_left] = False
        opens_cell[counts.size - n_right + 1 :] = False
    if counts.min() < 0:  # cut only where the running sum passes all before and none after
        running = np.cumsum(counts)
        lowest_after = np.minimum.accumulate(running[::-1])[::-1]
        opens_cell[1:] &= (np.maximum.accumulate(running) <= lowest_after)[:-1]
    if is_used is not None:
        opens_cell[1:] |= is_used[1:] != is_used[:-1]
    starts = np.flatnonzero(opens_cell)
    return Cells(
        counts=np.maximum(np.add.reduceat(counts, starts), 0),
        edges=np.concatenate([edges[starts], edges[-1:]]),
        variances=None if variances is None else np.add.reduceat(variances, starts),
        is_used=None if is_used is None else is_used[starts],
        per_count=per_count,
    )


def _bins_in_end(counts: Floats, variances: Floats | None, way: int) -> int:
    """How many bins from one end are worth FEWEST_IN_CELL values; all of them, if none are."""
    worth = counts[::way].cumsum()
    if variances is not None:
        worth = np.maximum(worth, 0) ** 2 / variances[::way].cumsum()
    is_enough = worth >= FEWEST_IN_CELL * (1 - 1e-9)
    first = int(is_enough.argmax())
    return first + 1 if is_enough[first] else counts.size


def shares_and_slopes(edges: Floats, theta: Floats, with_shape: bool) -> tuple[Floats, Floats]:
    """The log of the law's share of each cell, and its slopes by theta. Call it quietly.

    A share is F(b) - F(a), so its slope is f(a) - f(b) over the scale by loc, and a f(a) - b f(b)
    by log scale. That by the shape has no short formula.
    """
    shape, loc, log_scale = theta.tolist()
    z = float(np.expm1(shape))
    scale = np.exp(log_scale)
    u = (edges - loc) / scale
    logs = tails.log_shares(u, z)
    slopes = np.zeros((3, logs.size))
    if with_shape:
        further = tails.log_shares(u, float(np.expm1(shape + SHAPE_STEP)))
        slopes[0] = (further - logs) / SHAPE_STEP
    density = logpdf(u, z)
    low = np.exp(density[:-1] - logs)
    high = np.exp(density[1:] - logs)
    u[np.isinf(u)] = 0
    slopes[1] = (low - high) / scale
    slopes[2] = low * u[:-1] - high * u[1:]
    slopes[~np.isfinite(slopes)] = 0  # in an empty cell of no mass
    return logs, slopes


def chi_square(
    counts: Floats, variances: Floats | None, expected: Floats, slopes: Floats
) -> tuple[float, int]:
    """Pearson's chi-square and its degrees of freedom, on groups of cells that expect enough.

    It leaves out what a small change of the fit explains. ``slopes`` are those of the log of each
    expected count, by every parameter that was fitted.
    """
    weights: Floats | float = 1.0
    if variances is not None:  # from few values, the typical weight would come out too low
        pools = _groups(np.nan_to_num(counts**2 / variances), RELIABLE_VALUES)
        weights = np.add.reduceat(variances, pools) / np.add.reduceat(counts, pools)
        weights = np.repeat(weights, np.diff([*pools, counts.size]))
    # A crowd where next to nothing is expected must not vanish into a large neighbour.
    starts = _groups(np.maximum(expected, counts / _MOST_EXCESS) / weights, FEWEST_IN_CELL)
    dof = len(starts) - len(slopes)
    if dof < 1:
        return np.nan, 0
    columns = np.add.reduceat(np.vstack([slopes * expected, counts - expected]), starts, axis=1)
    columns /= np.sqrt(np.add.reduceat(expected * weights, starts))
    # The last entry of the triangle of QR is the length of what the slopes leave of the misses.
    return float(lapack.dgeqrf(columns.T)[0].diagonal()[-1] ** 2), dof


def is_certain(chi2: float, dof: int) -> bool:
    """Whether so large a chi-square is beyond chance."""
    return bool(special.chdtrc(dof, chi2) < _CERTAIN)


def _groups(worth: Floats, least: int) -> Ints:
    """The first cell of each run that is worth so many values. The last takes any rest."""
    starts = [0]
    total = 0.0
    for stop, own in enumerate(worth.tolist(), 1):
        total += own
        if total >= least:
            starts.append(stop)
            total = 0.0
    return np.array(starts[:-1] or [0])
