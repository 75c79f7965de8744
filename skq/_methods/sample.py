"""`Sample`: sorted rows, as every method sees them."""

import numpy as np

from skq._kernel.backend import kernel
from skq._kernel.constants import Plan
from skq._kernel.rows import SortedRows
from skq._lumps import Smoothed
from skq._typing import Bools, Floats
from skq._warnings import RELIABLE_VALUES


class Sample(Smoothed):
    """Smoothed rows, with the statistics that only some methods need computed on request."""

    def __init__(self, rows: SortedRows) -> None:
        super().__init__(rows)
        self._quartiles: Floats | None = None
        self._halves: dict[int, Floats] = {}

    @property
    def quartiles(self) -> Floats:
        """The three quartiles of each smoothed row, measured from its origin."""
        if self._quartiles is None:
            self._quartiles = self.spread.rows.quartiles()
        return self._quartiles

    @property
    def is_checkable(self) -> Bools:
        """Which rows are long enough for a check of the model to be certain."""
        return self.defined & (self.counts >= RELIABLE_VALUES)

    def half(self, side: int) -> Floats:
        """The left or right medcouple of the smoothed rows."""
        if side not in self._halves:
            self._halves[side] = self.spread.rows.medcouple(side)
        return self._halves[side]

    def plain_medcouple(self, side: int, edited: Bools) -> Floats:
        """The medcouple of the raw rows, some of which have been ``edited`` since they were fitted.

        For the others, if they are smooth, `half` may have found it already.
        """
        if side not in self._halves:
            return self.raw.medcouple(side)
        changed = self.spread.changed | edited
        return np.where(changed, self.raw.only(changed).medcouple(side), self._halves[side])

    def quantile_fits(self, plan: Plan) -> np.ndarray:
        return kernel().quantile_fits(self.rounded.values, self.counts, self.marks, plan)
