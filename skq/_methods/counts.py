"""The likelihood of counts in cells, given that each value lies between the outer edges."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from skq._distribution import tails
from skq._distribution.density import logpdf, support_edge, z_from_q
from skq._floating import quietly
from skq._kernel.constants import EXCESS, FEWEST_BEYOND, LARGE_SHARE, MISFIT_SIGMAS
from skq._methods.scoring import FIRST_Q, SHAPE_STEP, Local, climb, invert, point_of
from skq._typing import Floats, Ints
from skq._warnings import RELIABLE_VALUES

_QUARTERS = np.array([0.25, 0.5, 0.75])
# Chi-square for each value, if LARGE_SHARE of them lie in the wrong half of the law.
_LARGE_EXCESS = (2 * LARGE_SHARE) ** 2


class CountFit(NamedTuple):
    q: float
    loc: float
    scale: float
    covariance: Floats  # of the point, with loc in scales
    problems: int
    ends: Floats  # the outer edges
    log_mass: float  # of the law between them
    n: float  # how many plain values the counts are worth
    chi2: float
    dof: int
    influence: Floats  # on the point, of a value in each cell, once those at the ends are joined

    @property
    def stderr(self) -> float:
        """The standard error of q."""
        return (3 - self.q) * np.sqrt(self.covariance[0, 0])

    @property
    def pvalue(self) -> float:
        return special.chdtrc(self.dof, self.chi2)

    def is_misfit(self, stretch: float = 1) -> bool:
        """Certainly, and by much. ``stretch`` is how many values in a row count as one."""
        certain = special.chdtrc(self.dof, self.chi2 / stretch) < special.ndtr(-MISFIT_SIGMAS)
        return bool(certain and self.chi2 - self.dof > _LARGE_EXCESS * self.n)


@quietly
def fit_counts(
    counts: Floats,
    edges: Floats,
    variances: Floats | None = None,
    q: float | None = None,
    loc: float | None = None,
) -> CountFit | None:
    """Fit the counts; None if too few cells are filled. ``variances`` sum the squared weights."""
    free = np.array([q is None, loc is None, True])
    if variances is not None and counts.any():  # as many plain values would give the same noise
        unit = variances.sum() / counts.sum()
        counts = counts / unit
        variances = variances / unit / unit
    starts = _join_ends(counts, variances)
    if not starts.size:
        return None
    counts = np.add.reduceat(counts, starts)
    edges = np.append(edges[starts], edges[-1])
    if np.count_nonzero(counts) <= np.count_nonzero(free):
        return None
    centre, unit = _centre_and_unit(counts, edges, loc)
    cells = _Cells(counts, edges / unit - centre / unit, q is None)
    found = climb(cells.evaluate, cells.start(q), free)
    if found.problems and q is None:  # the median is far from the peak if a heavy tail is cut off
        again = climb(cells.evaluate, cells.start_at_mode(loc is None), free)
        found = min(found, again, key=lambda each: each.local.loss)

    expected, slopes = found.local.more
    shape, shift, log_scale = found.point.tolist()
    ends = (cells.edges[[0, -1]] - shift) / np.exp(log_scale)
    influence = invert(found.local.information, free) @ slopes
    influence[1] /= np.exp(log_scale)
    if variances is not None:
        variances = np.add.reduceat(variances, starts)
    chi2, dof = _chi_square(counts, variances, expected, slopes[free])
    return CountFit(
        q=found.q if q is None else q,
        loc=centre + unit * shift,
        scale=unit * np.exp(log_scale),
        covariance=(influence * (expected if variances is None else variances)) @ influence.T,
        problems=found.problems,
        ends=edges[[0, -1]],
        log_mass=tails.log_shares(ends, float(np.expm1(shape)))[0],
        n=cells.n,
        chi2=chi2,
        dof=dof,
        influence=influence,
    )


class _Cells:
    def __init__(self, counts: Floats, edges: Floats, shape_is_free: bool) -> None:
        self.edges = edges
        self.shape_is_free = shape_is_free
        self.counts = counts
        self.n = counts.sum()
        self.filled = np.flatnonzero(counts)
        self.finite = np.isfinite(edges)

    def start(self, q: float | None) -> Floats:
        if q is None:
            return point_of(FIRST_Q, 0, 1 / 0.72)  # the quartile there
        z = z_from_q(q)
        reach = np.abs(self.edges[[1, -2]]).max()
        return point_of(q, 0, max(1 / tails.upper_quartile(z), 2 * reach / support_edge(z)))

    def start_at_mode(self, loc_is_free: bool) -> Floats:
        """The Cauchy law with the density of the densest cell."""
        density = self.counts / self.n / np.diff(self.edges)
        mode = self.edges[density.argmax() :][:2].mean()
        return point_of(2, mode if loc_is_free else 0, 1 / (np.pi * density.max()))

    def evaluate(self, point: Floats) -> Local:
        shape, loc, log_scale = point.tolist()
        z = float(np.expm1(shape))
        scale = np.exp(log_scale)
        u = (self.edges - loc) / scale
        logs = tails.log_shares(u, z)
        log_mass = np.logaddexp.reduce(logs)
        expected = self.n * np.exp(logs - log_mass)
        loss = self.counts[self.filled] @ (log_mass - logs[self.filled])

        # The derivatives of each cell's log share.
        slopes = np.zeros((3, logs.size))
        density = logpdf(u, z)
        if self.shape_is_free:
            further = tails.log_shares(u, float(np.expm1(shape + SHAPE_STEP)))
            slopes[0] = (further - logs) / SHAPE_STEP
        low = np.exp(density[:-1] - logs)
        high = np.exp(density[1:] - logs)
        u = np.where(self.finite, u, 0)
        slopes[1] = (low - high) / scale
        slopes[2] = low * u[:-1] - high * u[1:]
        slopes[~np.isfinite(slopes)] = 0  # in an empty cell of no mass
        slopes -= (slopes @ expected / self.n)[:, None]
        information = (slopes * expected) @ slopes.T
        return Local(loss, slopes @ self.counts, information, (expected, slopes))


def _join_ends(counts: Floats, variances: Floats | None) -> Ints:
    """The first cell of each group. Each end holds enough to show where a bounded law ends."""
    sizes = []
    for way in (1, -1):
        worth = np.cumsum(counts[::way])
        if variances is not None:
            worth = worth**2 / np.cumsum(variances[::way])
        sizes.append(int(np.argmax(worth >= FEWEST_BEYOND * (1 - 1e-9))) + 1)
    if not worth[-1] >= FEWEST_BEYOND or sum(sizes) > counts.size:
        return np.arange(0)
    starts = np.arange(sizes[0] - 1, counts.size - sizes[1] + 1)
    starts[0] = 0
    return starts


def _centre_and_unit(counts: Floats, edges: Floats, loc: float | None) -> tuple[float, float]:
    """The median or ``loc``, and the mean distance of the quartiles from it."""
    middles = np.cumsum(counts[:-1])
    low, median, high = np.interp(_QUARTERS * counts.sum(), middles, edges[1:-1]).tolist()
    centre = median if loc is None else loc
    unit = abs(low / 2 - centre / 2) + abs(high / 2 - centre / 2)
    return centre, unit or float(np.abs(edges[[1, -2]] - centre).max())


def _chi_square(
    counts: Floats, variances: Floats | None, expected: Floats, slopes: Floats
) -> tuple[float, int]:
    """Pearson's, on groups that expect enough, less what a small change of the fit explains."""
    weights: Floats | float = 1.0
    if variances is not None:  # from few values, the typical weight would come out too low
        pools = _groups(np.nan_to_num(counts**2 / variances), RELIABLE_VALUES)
        weights = np.add.reduceat(variances, pools) / np.add.reduceat(counts, pools)
        weights = np.repeat(weights, np.diff([*pools, counts.size]))
    # A crowd where next to nothing is expected must not vanish into a large neighbour.
    starts = _groups(np.maximum(expected, counts / EXCESS) / weights, FEWEST_BEYOND)
    if (dof := len(starts) - len(slopes) - 1) < 1:
        return np.nan, 0
    columns = np.vstack([expected, slopes * expected, counts - expected])
    columns = np.add.reduceat(columns, starts, axis=1)
    columns /= np.sqrt(np.add.reduceat(expected * weights, starts))
    return float(lapack.dgeqrf(columns.T)[0].diagonal()[-1] ** 2), dof


def _groups(worth: Floats, least: int) -> list[int]:
    """The first cell of each run that is worth so many values. The last takes any rest."""
    starts = [0]
    total = 0.0
    for stop, own in enumerate(worth.tolist(), 1):
        if (total := total + own) >= least:
            starts.append(stop)
            total = 0.0
    return starts[:-1] or [0]
