"""The Poisson likelihood of a histogram of a peak on a baseline.

A cell expects

    area * (the law's share of it) + its width * (level + slope * its middle)

counts. theta is (log(1 + z), loc, log scale), followed by the area and the baseline's terms.

Where the baseline is 0, the plain likelihood has its optimum on a boundary, and errors of 0. So a
few counts, spread evenly, are added both to the data and to the curve. That biases nothing, and
keeps the optimum smooth. Empty wings then show the baseline to within a few counts.
"""

import numpy as np

from skq._curve_fits import baseline
from skq._curve_fits.found import LOG_AREA, SHAPE, Found
from skq._curve_fits.peaks import least_signal
from skq._curve_fits.starts import find_starts
from skq._distribution import tails
from skq._distribution.density import log_constant, logpdf, z_from_q
from skq._floating import quietly
from skq._methods.cells import SHAPE_STEP, Cells, chi_square
from skq._methods.scoring import FIRST_Q, Frame, Local, Optimum, climb, influence_of_counts, solve
from skq._methods.undetermined import Likelihood, allows_other_shapes
from skq._typing import Bools, Floats
from skq._warnings import Problem

_LEAST_START = 0.05  # of the mean density: the start's curve stays above it, so as to be possible
_ADDED_COUNTS = 4.0
_ADDED_STEP = (
    10.0  # a fit that fails starts again from many added counts, which fall by this factor
)
_ROUNDING = 1e-13  # of the highest density: a cell that expects less could round to below 0


@quietly
def fit_on_baseline(cells: Cells, n_terms: int, q: float | None, loc: float | None) -> Found:
    """Fit the cells, whose edges are finite. Heights are in counts of the cells."""
    n = round(cells.counts.sum())
    free = np.array([q is None, loc is None, *[True] * (2 + n_terms)])
    if np.count_nonzero(cells.counts) < np.count_nonzero(free):
        return Found(n=n, problems=Problem.TOO_FEW)
    low, high = cells.edges[[0, -1]] / 2
    frame = Frame(centre=low + high if loc is None else loc, unit=high - low)
    model = _Model(cells, frame.standard(cells.edges), n_terms, q is None)
    found = model.best(FIRST_Q if q is None else q, free)
    expected, jacobian = found.local.more
    _, shift, _, area = found.theta[:4].tolist()
    if not (found.local.loss < np.inf and model.stands_out(area * jacobian[3], expected)):
        return Found(n=n, problems=Problem.FLAT)

    slopes = jacobian / expected  # of the log of each cell's count
    to_data = baseline.to_level_and_slope(n_terms, shift, frame.unit) / frame.unit
    on_point = influence_of_counts(found, slopes, free)
    influence = np.vstack([on_point[: LOG_AREA + 1], to_data @ on_point[LOG_AREA + 1 :]])
    influence[LOG_AREA] /= area
    variances = expected if cells.variances is None else model.used(cells.variances) + model.added
    of_weights = None if cells.variances is None else variances
    chi2, dof = chi_square(model.counts, of_weights, expected, slopes[free])

    covariance = (influence * variances) @ influence.T
    q, loc, scale = frame.law_at(found, q)
    likelihood = Likelihood(model.evaluate, found, free)
    signals = area * jacobian[3] / np.sqrt(expected)
    shape_error = np.sqrt(covariance[SHAPE, SHAPE])
    is_undetermined = allows_other_shapes(likelihood, signals, shape_error, has_baseline=True)

    background, slope = to_data @ model.possible_baseline(found.theta)
    return Found(
        n=n,
        problems=found.problems | (Problem.UNDETERMINED if is_undetermined else 0),
        q=q,
        loc=loc,
        scale=scale,
        covariance=covariance,
        amplitude=area * np.exp(log_constant(z_from_q(q))) / scale,
        background=background,
        slope=slope,
        chi2=chi2,
        dof=dof,
    )


class _Model:
    """Its arrays leave out the cells that are masked."""

    def __init__(self, cells: Cells, edges: Floats, n_terms: int, shape_is_free: bool) -> None:
        self._edges = edges
        self._is_used: Bools | None = cells.is_used
        self._shape_is_free = shape_is_free
        self._widths = self.used(np.diff(edges))
        self._given_counts = self.used(cells.counts)
        self._add(_ADDED_COUNTS)
        self._middles = self.used(edges[:-1] / 2 + edges[1:] / 2)
        self._terms = self._widths * baseline.terms(self._middles, n_terms)

    def used(self, by_cell: Floats) -> Floats:
        return by_cell if self._is_used is None else by_cell[..., self._is_used]

    def best(self, q: float, free: Bools) -> Optimum:
        """The best fit from each start. Near empty cells steps are short, so it may get stuck."""
        starts = self._starts(q, loc_is_held=not free[1])
        found = min((climb(self.evaluate, each, free) for each in starts), key=_loss)
        if not found.problems:
            return found
        return min(found, *(self._climb_by_stages(each, free) for each in starts), key=_loss)

    def _climb_by_stages(self, theta: Floats, free: Bools) -> Optimum:
        n_stages = int(np.log(self.counts.sum() / _ADDED_COUNTS) / np.log(_ADDED_STEP))
        for stage in range(n_stages, -1, -1):
            self._add(_ADDED_COUNTS * _ADDED_STEP**stage)
            found = climb(self.evaluate, np.append(theta[:4], self.possible_baseline(theta)), free)
            theta = found.theta
        return found

    def _add(self, n_counts: float) -> None:
        self.added = n_counts * self._widths / self._widths.sum()
        self.counts = self._given_counts + self.added

    def evaluate(self, theta: Floats) -> Local:
        shares, slopes = self._shares_and_slopes(theta, self._shape_is_free)
        jacobian = np.concatenate([theta[3] * slopes, [shares], self._terms])
        expected = theta[3:] @ jacobian[3:] + self.added
        is_possible = expected.min() > 0
        per_count = jacobian / expected
        return Local(
            loss=expected.sum() - self.counts @ np.log(expected) if is_possible else np.inf,
            score=per_count @ (self.counts - expected),
            information=per_count @ jacobian.T,
            more=(expected, jacobian),
        )

    def _starts(self, q: float, loc_is_held: bool) -> list[Floats]:
        """Each stretch that stands out, with the area and the baseline of least squares."""
        even = self._widths * (self.counts.sum() / self._widths.sum())  # counts with no peak
        rest = self._beyond(self._terms, self.counts, even)
        weights = self._widths**2 / even
        found = find_starts(self._middles, rest / self._widths, weights, True, q, loc_is_held)
        return [np.append(theta, self._linear_start(theta, even)) for theta in found]

    def possible_baseline(self, theta: Floats) -> Floats:
        """Its terms, raised until no cell expects under 0. That is by under the added counts."""
        shares, _ = self._shares_and_slopes(theta, with_shape=False)
        terms = theta[4:].copy()
        densities = (theta[3] * shares + terms @ self._terms) / self._widths
        if densities.min() < _ROUNDING * densities.max():
            terms[0] += _ROUNDING * densities.max() - densities.min()
        return terms

    def stands_out(self, peak: Floats, expected: Floats) -> bool:
        """Whether what no baseline can follow of the peak's counts beats the bumps of noise."""
        variances = np.maximum(expected, expected - peak)  # for a dip, those of the baseline
        rest = self._beyond(self._terms, peak, variances)
        return bool(rest @ (rest / variances) > least_signal(peak.size))

    def _shares_and_slopes(self, theta: Floats, with_shape: bool) -> tuple[Floats, Floats]:
        """As `cells.shares_and_slopes`, but not in logs: on a baseline, far tails do not count."""
        shape, loc, log_scale = theta[:3].tolist()
        z = float(np.expm1(shape))
        scale = np.exp(log_scale)
        u = (self._edges - loc) / scale
        density = np.exp(logpdf(u, z))
        at_edges = np.array([_cdf(u, z), np.zeros(u.size), -density / scale, -density * u])
        if with_shape:
            further = _cdf(u, float(np.expm1(shape + SHAPE_STEP)))
            at_edges[1] = (further - at_edges[0]) / SHAPE_STEP
        in_cells = self.used(at_edges[:, 1:] - at_edges[:, :-1])
        return in_cells[0], in_cells[1:]

    def _linear_start(self, theta: Floats, even: Floats) -> Floats:
        shape, loc, log_scale = theta.tolist()
        shares = self.used(np.diff(_cdf((self._edges - loc) / np.exp(log_scale), np.expm1(shape))))
        rows = np.vstack([shares, self._terms])
        weighted = rows / (self.counts + even)
        linear = solve(weighted @ rows.T, weighted @ self.counts)
        shortfall = (_LEAST_START * even - linear @ rows) / self._widths
        linear[1] += max(shortfall.max(), 0)
        return linear

    @staticmethod
    def _beyond(rows: Floats, values: Floats, variances: Floats) -> Floats:
        """What weighted least squares on these rows leaves of the values."""
        weighted = rows / variances
        return values - solve(weighted @ rows.T, weighted @ values) @ rows


def _loss(found: Optimum) -> float:
    return found.local.loss


def _cdf(u: Floats, z: float) -> Floats:
    tail = tails.beyond(np.abs(u), z)
    return np.where(u > 0, 1 - tail, tail)
