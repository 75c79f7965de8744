"""The paper's estimator, on a batch of sorted series."""

import numpy as np

from skq._calibration.choice import Calibrations, by_length
from skq._calibration.curve import Curve
from skq._distribution.tails import scale_from_quartile
from skq._kernel.rows import LEFT, RIGHT, SortedRows
from skq._kernel.ties import spread_ties
from skq._typing import Bools, Floats
from skq._warnings import FEWEST_VALUES, RELIABLE_VALUES, Problem

_HALVES = {"both": (LEFT, RIGHT), "left": (LEFT,), "right": (RIGHT,)}


class MedcoupleFit:
    """q for each row, with ties spread. What not every caller needs is computed on request."""

    def __init__(
        self,
        rows: SortedRows,
        calibrations: Calibrations,
        side: str = "both",
        fixed_q: float | None = None,
    ) -> None:
        self.n, self._calibrations, self._side = rows.counts, calibrations, side
        self.spread = spread_ties(rows)
        values = self.spread.rows
        self.halves = {half: values.medcouple(half) for half in _HALVES[side]}
        self._quartiles = {LEFT: values.quantile(0.25), RIGHT: values.quantile(0.75)}

        too_few = self.n < FEWEST_VALUES
        self._constant = ~too_few & (rows.values[:, 0] == rows.at(self.n - 1))
        unbounded = ~np.isfinite(list(self._quartiles.values())).all(axis=0)
        unbounded &= ~too_few & ~self._constant
        self.defined = ~(too_few | self._constant | unbounded)

        self.tail_weight = np.where(self.defined, np.mean(list(self.halves.values()), 0), np.nan)
        doubts = Problem.SHORT.where(self.n < RELIABLE_VALUES)
        doubts |= Problem.COARSE.where(self.spread.coarse)
        if fixed_q is None:
            self.q = by_length(calibrations, self.n, Curve.q, self.tail_weight)
            doubts |= Problem.HELD.where(by_length(calibrations, self.n, _is_held, self.q) > 0)
        else:
            self.q = np.where(self.defined, fixed_q, np.nan)
        self.flags = (
            doubts * self.defined
            | Problem.TOO_FEW.where(too_few)
            | Problem.CONSTANT.where(self._constant)
            | Problem.NO_SPREAD.where(unbounded)
        )

    def stderr(self) -> Floats:
        return by_length(
            self._calibrations,
            self.n,
            lambda curve, q, n: curve._q_stderr(q, n, self._side),
            self.q,
            self.n,
        )

    def loc(self) -> Floats:
        return self.spread.origin + self.spread.rows.quantile(0.5)

    @np.errstate(invalid="ignore")
    def scale(self) -> Floats:
        """From the distance between the median and the quartile of each side in use."""
        median, share = self.spread.rows.quantile(0.5), 1 / len(self.halves)
        distance = sum(
            side * (share * self._quartiles[side] - share * median) for side in self.halves
        )
        return np.where(self._constant, 0, scale_from_quartile(distance, self.q))


def _is_held(curve: Curve, q: Floats) -> Bools:
    low, high = curve.q_range
    return (q == low) | (q == high)
