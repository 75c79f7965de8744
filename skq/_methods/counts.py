"""The likelihood of counts in cells, given that each value lies in one of them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution import tails
from skq._distribution.density import support_edge, z_from_q
from skq._floating import quietly
from skq._methods.cells import Cells, chi_square, is_certain, shares_and_slopes
from skq._methods.scoring import FIRST_Q, Frame, Local, climb, influence_of_counts, point_of
from skq._typing import Floats

_QUARTERS = np.array([0.25, 0.5, 0.75])
_FIRST_QUARTILE = 0.72  # of the standard law at FIRST_Q
_MISPLACED_SHARE = 0.06  # of the values: twice as many as index returns have in the wrong place
# Chi-square for each value, if that share of them lies in the wrong half of the law.
_LARGE_EXCESS = (2 * _MISPLACED_SHARE) ** 2


class CountFit(NamedTuple):
    q: float
    loc: float
    scale: float
    covariance: Floats  # of theta, with loc in scales
    problems: int
    ends: Floats  # the outer edges
    log_mass: float  # of the law in the cells that are used
    mass_slopes: Floats  # of that log, by theta, with loc in scales
    n: float  # how many plain values the counts are worth
    chi2: float
    dof: int
    influence: Floats  # on theta, of a value in each cell

    @property
    def stderr(self) -> float:
        """The standard error of q."""
        return (3 - self.q) * np.sqrt(self.covariance[0, 0])

    @property
    def pvalue(self) -> float:
        return special.chdtrc(self.dof, self.chi2)

    def is_misfit(self, inflation: float = 1) -> bool:
        """Whether it is off certainly, and by much. Dependence inflates its chi-square."""
        is_large = self.chi2 - self.dof > _LARGE_EXCESS * self.n
        return bool(is_large and is_certain(self.chi2 / inflation, self.dof))


@quietly
def fit_counts(cells: Cells, q: float | None = None, loc: float | None = None) -> CountFit | None:
    """Fit the counts, with q or loc held if given; None if too few cells are filled."""
    free = np.array([q is None, loc is None, True])
    if np.count_nonzero(cells.counts) <= np.count_nonzero(free):
        return None
    frame = Frame(*_centre_and_unit(cells, loc))
    model = _Model(cells._replace(edges=frame.standard(cells.edges)), q is None)
    found = climb(model.evaluate, model.start(q), free)
    if found.problems and q is None:  # the median is far from the peak if a heavy tail is cut off
        again = climb(model.evaluate, model.start_at_mode(loc is None), free)
        found = min(found, again, key=lambda each: each.local.loss)

    expected, slopes = found.local.more
    influence = influence_of_counts(found, slopes, free)
    variances = expected if cells.variances is None else cells.variances
    of_total = np.ones(expected.size)  # which the fit matches too
    chi2, dof = chi_square(
        cells.counts, cells.variances, expected, np.vstack([of_total, slopes[free]])
    )
    log_mass, mass_slopes = model.mass(found.theta)
    return CountFit(
        *frame.law_at(found, q),
        covariance=(influence * variances) @ influence.T,
        problems=found.problems,
        ends=cells.edges[[0, -1]],
        log_mass=log_mass,
        mass_slopes=mass_slopes,
        n=model.n,
        chi2=chi2,
        dof=dof,
        influence=influence,
    )


class _Model:
    """The multinomial likelihood of cells whose quartiles lie about 1 from 0."""

    def __init__(self, cells: Cells, shape_is_free: bool) -> None:
        self._cells = cells
        self._shape_is_free = shape_is_free
        self._filled = np.flatnonzero(cells.counts)
        self.n = cells.counts.sum()

    def start(self, q: float | None) -> Floats:
        """The law with those quartiles, or a wider one if a bounded law would miss some cells."""
        if q is None:
            return point_of(FIRST_Q, 0, 1 / _FIRST_QUARTILE)
        z = z_from_q(q)
        reach = np.abs(self._cells.edges[[1, -2]]).max()
        return point_of(q, 0, max(1 / tails.upper_quartile(z), 2 * reach / support_edge(z)))

    def start_at_mode(self, loc_is_free: bool) -> Floats:
        """The Cauchy law with the density of the densest cell."""
        edges = self._cells.edges
        density = self._cells.counts / self.n / np.diff(edges)
        mode = edges[density.argmax() :][:2].mean()
        return point_of(2, mode if loc_is_free else 0, 1 / (np.pi * density.max()))

    def evaluate(self, theta: Floats) -> Local:
        counts = self._cells.counts
        logs, slopes = shares_and_slopes(self._cells.edges, theta, self._shape_is_free)
        if self._cells.is_used is not None:
            logs[~self._cells.is_used] = -np.inf
        logs -= np.logaddexp.reduce(logs)  # each is now a share of the cells in use
        expected = self.n * np.exp(logs)
        slopes -= (slopes @ expected / self.n)[:, None]
        return Local(
            loss=-float(counts[self._filled] @ logs[self._filled]),
            score=slopes @ counts,
            information=(slopes * expected) @ slopes.T,
            more=(expected, slopes),
        )

    def mass(self, theta: Floats) -> tuple[float, Floats]:
        """The log of the law's mass in the cells that are used, and its slopes by theta."""
        logs, slopes = self._of_used(theta)
        log_mass = np.logaddexp.reduce(logs)
        return log_mass, slopes @ np.exp(logs - log_mass) * [1, np.exp(theta[2]), 1]

    def _of_used(self, theta: Floats) -> tuple[Floats, Floats]:
        """The log shares and their slopes, of as few cells as cover those that are used."""
        edges = self._cells.edges
        if self._cells.is_used is None:
            return shares_and_slopes(edges[[0, -1]], theta, self._shape_is_free)
        logs, slopes = shares_and_slopes(edges, theta, self._shape_is_free)
        return logs[self._cells.is_used], slopes[:, self._cells.is_used]


def _centre_and_unit(cells: Cells, loc: float | None) -> tuple[float, float]:
    """The median or ``loc``, and the mean distance of the quartiles from it."""
    below = np.cumsum(cells.counts[:-1])
    inner = cells.edges[1:-1]
    low, median, high = np.interp(_QUARTERS * cells.counts.sum(), below, inner).tolist()
    centre = median if loc is None else loc
    unit = abs(low / 2 - centre / 2) + abs(high / 2 - centre / 2)
    return centre, unit or float(np.abs(inner[[0, -1]] - centre).max())
