"""The Poisson likelihood of a histogram of a peak on a baseline.

A cell expects

    area * (the law's share of it) + its width * (level + slope * its middle)

counts. The point is (log(1 + z), loc, log scale), followed by the area and the baseline's terms.
"""

from typing import NamedTuple

import numpy as np

from skq._curve_fits import baseline
from skq._curve_fits.peaks import least_signal
from skq._curve_fits.starts import find_starts
from skq._distribution import tails
from skq._distribution.density import logpdf
from skq._floating import quietly
from skq._methods.cells import SHAPE_STEP, Cells, chi_square
from skq._methods.scoring import FIRST_Q, Local, climb, invert, solve
from skq._typing import Bools, Floats

_LEAST_START = (
    0.05  # of the mean density: the start's curve stays above this, so that it is possible
)


class BaselineFit(NamedTuple):
    q: float
    loc: float
    scale: float
    covariance: Floats  # of the first three entries of the point, with loc in scales
    problems: int
    area: float  # under the whole peak, and like the next two in the units of the cells
    background: float  # per unit of x, at loc
    slope: float
    chi2: float
    dof: int


@quietly
def fit_on_baseline(
    cells: Cells, n_terms: int, q: float | None, loc: float | None
) -> BaselineFit | None:
    """Fit the cells, whose edges are finite; None if no peak stands out of the baseline."""
    centre = cells.edges[0] / 2 + cells.edges[-1] / 2 if loc is None else loc
    unit = cells.edges[-1] / 2 - cells.edges[0] / 2
    model = _Model(cells, cells.edges / unit - centre / unit, n_terms, q is None)
    free = np.array([q is None, loc is None, *[True] * (2 + n_terms)])
    starts = model.starts(FIRST_Q if q is None else q, loc is not None)
    found = min((climb(model.evaluate, each, free) for each in starts), key=lambda e: e.local.loss)
    expected, jacobian = found.local.more
    _, shift, log_scale, area = found.point[:4].tolist()
    if not (found.local.loss < np.inf and model.stands_out(area * jacobian[3], expected)):
        return None

    slopes = jacobian / expected  # of the log of each cell's count
    influence = (invert(found.local.information, free) @ slopes)[:3]
    influence[1] /= np.exp(log_scale)
    variances = expected if cells.variances is None else model.used(cells.variances)
    of_weights = None if cells.variances is None else variances
    chi2, dof = chi_square(model.counts, of_weights, expected, slopes[free])
    background, slope = baseline.level_and_slope(found.point[4:], shift)
    return BaselineFit(
        q=found.q if q is None else q,
        loc=centre + unit * shift,
        scale=unit * np.exp(log_scale),
        covariance=(influence * variances) @ influence.T,
        problems=found.problems,
        area=area,
        background=background / unit,
        slope=slope / unit / unit,
        chi2=chi2,
        dof=dof,
    )


class _Model:
    """Its arrays leave out the cells that are masked."""

    def __init__(self, cells: Cells, edges: Floats, n_terms: int, shape_is_free: bool) -> None:
        self._edges = edges
        self._is_used: Bools | None = cells.is_used
        self._shape_is_free = shape_is_free
        self.counts = self.used(cells.counts)
        self._widths = self.used(np.diff(edges))
        self._middles = self.used(edges[:-1] / 2 + edges[1:] / 2)
        self._terms = self._widths * baseline.terms(self._middles, n_terms)

    def used(self, by_cell: Floats) -> Floats:
        return by_cell if self._is_used is None else by_cell[..., self._is_used]

    def evaluate(self, point: Floats) -> Local:
        shares, slopes = self._shares_and_slopes(point)
        jacobian = np.concatenate([point[3] * slopes, [shares], self._terms])
        expected = point[3:] @ jacobian[3:]
        is_possible = expected.min() > 0
        per_count = jacobian / expected
        return Local(
            loss=expected.sum() - self.counts @ np.log(expected) if is_possible else np.inf,
            score=per_count @ (self.counts - expected),
            information=per_count @ jacobian.T,
            more=(expected, jacobian),
        )

    def starts(self, q: float, loc_is_held: bool) -> list[Floats]:
        """Each stretch that stands out, with the area and the baseline of least squares."""
        even = self._widths * (self.counts.sum() / self._widths.sum())  # counts with no peak
        rest = self._beyond(self._terms, self.counts, even)
        weights = self._widths**2 / even
        found = find_starts(self._middles, rest / self._widths, weights, True, q, loc_is_held)
        return [np.append(point, self._linear_start(point, even)) for point in found]

    def stands_out(self, peak: Floats, expected: Floats) -> bool:
        """Whether what no baseline can follow of the peak's counts beats the bumps of noise."""
        variances = np.maximum(expected, expected - peak)  # for a dip, those of the baseline
        rest = self._beyond(self._terms, peak, variances)
        return bool(rest @ (rest / variances) > least_signal(peak.size))

    def _shares_and_slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """As `cells.shares_and_slopes`, but not in logs: on a baseline, far tails do not count."""
        shape, loc, log_scale = point[:3].tolist()
        z = float(np.expm1(shape))
        scale = np.exp(log_scale)
        u = (self._edges - loc) / scale
        density = np.exp(logpdf(u, z))
        at_edges = np.array([_cdf(u, z), np.zeros(u.size), -density / scale, -density * u])
        if self._shape_is_free:
            further = _cdf(u, float(np.expm1(shape + SHAPE_STEP)))
            at_edges[1] = (further - at_edges[0]) / SHAPE_STEP
        in_cells = self.used(at_edges[:, 1:] - at_edges[:, :-1])
        return in_cells[0], in_cells[1:]

    def _linear_start(self, point: Floats, even: Floats) -> Floats:
        shape, loc, log_scale = point.tolist()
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


def _cdf(u: Floats, z: float) -> Floats:
    tail = tails.beyond(np.abs(u), z)
    return np.where(u > 0, 1 - tail, tail)
