"""The ``"exact"`` calibration: splines through population values.

``python -c "from skq._calibration import exact; exact.write_table()"`` renews the table.
"""

from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from skq._calibration import population
from skq._calibration.curve import Curve
from skq._distribution.density import Q_RANGE
from skq._typing import Values

TABLE = Path(__file__).with_name("exact.csv")


def write_table() -> None:
    header = "z,atanh_m,sd_one_side,sd_both_sides"
    np.savetxt(TABLE, population.table(), fmt="%.12g", delimiter=",", header=header)


class ExactCurve(Curve):
    def __init__(self) -> None:
        z, y, one_side, both_sides = np.loadtxt(TABLE, delimiter=",", unpack=True)
        self._last_z = z[-1]
        self._forward = CubicSpline(z, y)
        self._inverse = CubicSpline(y, z)
        self._spreads = {False: CubicSpline(z, one_side), True: CubicSpline(z, both_sides)}
        self._ends = super()._y_range()

    @property
    def q_range(self) -> tuple[float, float]:
        return Q_RANGE

    def _y_range(self) -> Values:
        return self._ends

    def _y(self, z: Values) -> Values:
        inside = np.minimum(z, self._last_z)
        return self._forward(inside) + self._slope(inside) * (z - inside)

    def _z(self, y: Values) -> Values:
        return self._inverse(y)

    def _slope(self, z: Values) -> Values:
        return self._forward(z, 1)

    def _spread(self, z: Values, both_sides: bool) -> Values:
        return self._spreads[both_sides](np.minimum(z, self._last_z))


EXACT = ExactCurve()


def influence(levels: Values, z: float, side: str) -> Values:
    """How a value at each quantile level moves log(1 + z), times n and up to a constant."""
    on_y = population.influence(levels, z, EXACT._y(z), side)
    return on_y / (EXACT._slope(z) * (1 + z))
