"""The paper's form of the curve, tanh(a + bz + cz^2) on two branches, and its error law."""

from abc import ABC

import numpy as np
from scipy import optimize

from skq._calibration.curve import Curve
from skq._distribution.density import Q_RANGE, q_from_z, z_from_q
from skq._typing import Floats, Values

KNOT_Q = 5 / 3
KNOT_Z = 0.5
_LEAST_SLOPE = 1e-3


class TwoBranchCurve(Curve, ABC):
    coefficients: Floats  # (a, b, c) below the knot, then above it

    def _switch(self) -> float:
        """The y above which the upper branch is inverted."""
        return self._y(KNOT_Z)

    def _branch(self, upper: Values) -> Floats:
        return np.moveaxis(self.coefficients[np.asarray(upper, dtype=np.intp)], -1, 0)

    def _within_range(self, z: Values) -> Values:
        return np.clip(z, *z_from_q(np.array(self.q_range)))

    def _y(self, z: Values) -> Values:
        inside = self._within_range(z)  # a parabola turns; beyond the range, follow its tangent
        a, b, c = self._branch(inside > KNOT_Z)
        return a + inside * (b + c * inside) + self._slope(inside) * (z - inside)

    def _z(self, y: Values) -> Values:
        return solve_branch(y, *self._branch(y > self._switch()))

    def _slope(self, z: Values) -> Values:
        inside = self._within_range(z)
        _, b, c = self._branch(inside > KNOT_Z)
        return b + 2 * c * inside


class PaperCurve(TwoBranchCurve):
    """Table 1 and the error formula, as printed. The branches miss each other by 0.001 in m."""

    coefficients = np.array(
        [[0.20177750, 0.28213917, 0.08314083], [0.17071450, 0.38767097, -0.00837164]]
    )
    error_law = (np.exp(0.5), 0.5)
    switch_m = 0.348

    @property
    def q_range(self) -> tuple[float, float]:
        return Q_RANGE[0], 2.9  # the upper branch turns at q = 2.917

    def _switch(self) -> float:
        return np.arctanh(self.switch_m)

    def _spread(self, z: Values, both_sides: bool) -> Values:
        n_sides = 2 if both_sides else 1
        spread_of_m = error_law(q_from_z(z), *self.error_law) / np.sqrt(n_sides)
        return spread_of_m * np.cosh(self._y(z)) ** 2  # dy / dm is cosh(y)^2


PAPER = PaperCurve()


def solve_branch(y: Values, a: Values, b: Values, c: Values) -> Values:
    """The root of a + bz + cz^2 = y on the rising side, in the form that does not cancel."""
    root = np.sqrt(b * b + 4 * c * (y - a))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(b > 0, 2 * (y - a) / (b + root), (root - b) / (2 * c))


def error_law(q: Values, level: float, base: float) -> Values:
    """sqrt(n) times the sd of the medcouple of one side."""
    return level * base ** np.maximum(q - KNOT_Q, 0)


def fit_error_law(q: Floats, spread: Floats) -> Floats:
    start = [spread[0], 1.0]
    return optimize.least_squares(
        lambda law: error_law(q, *law) - spread, start, bounds=(0, np.inf)
    ).x


def fit_branches(z: Floats, m: Floats, m_sd: Floats) -> Floats:
    """Weighted least squares, constrained to rise and to be continuous at the knot.

    The unknowns are y at the knot, and each branch's slope at its two ends: a parabola rises
    throughout if it does at both ends. A grid with under two points on one side of the knot
    gets one parabola.
    """
    two = min(np.sum(z < KNOT_Z), np.sum(z > KNOT_Z)) >= 2
    knot = KNOT_Z if two else z[0]

    def coefficients(unknowns: Floats) -> Floats:
        branches = [(*unknowns[1:3], z[0]), (*unknowns[3:], z[-1])] if two else []
        rows = []
        for at_knot, at_end, end in branches or [(*unknowns[1:], z[-1])] * 2:
            c = (at_end - at_knot) / (2 * (end - knot))
            rows.append([unknowns[0] - at_knot * knot + c * knot**2, at_knot - 2 * c * knot, c])
        return np.array(rows)

    powers = np.vander(z, 3, increasing=True)
    upper = (z > KNOT_Z).astype(np.intp)
    basis = np.eye(5 if two else 3)
    design = np.array([(coefficients(unit)[upper] * powers).sum(axis=1) for unit in basis]).T
    weights = (1 - m * m) / m_sd
    least = [-np.inf] + [_LEAST_SLOPE] * (len(basis) - 1)
    result = optimize.lsq_linear(
        design * weights[:, None], np.arctanh(m) * weights, bounds=(least, np.inf), method="bvls"
    )
    return coefficients(result.x)
