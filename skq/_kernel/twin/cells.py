"""The twin of ``cells.pxi``, whose first comment tells what a cell is and how wide."""

import numpy as np

from skq._kernel import lump_rules as c
from skq._typing import Floats, Ints


class Cells:
    """The cell of each value of one sorted row. A value that is not tied has one to itself."""

    def __init__(self, x: Floats) -> None:
        self.x = x
        self.sloped = False
        breadth = x[3 * x.size // 4] - x[x.size // 4]
        if not np.isfinite(breadth):
            breadth = 0.0
        median = x[x.size // 2]
        self.origin = (
            median if 0 < c.FAR * breadth < abs(median) else 0.0
        )  # values are read from it
        self.adjust(c.BLUR * breadth, c.ISOLATION * breadth)

    def adjust(self, blur: float, isolation: float) -> None:
        """Tie the values within ``blur`` of each other, if no other lies within ``isolation``."""
        self.blur = blur
        # Twice as far as a tie reaches, so that rounding hides no member from another.
        extent = self._enclose(np.full(self.x.size, 2 * blur))
        is_tie = (extent <= blur) & (self.nearer > isolation)
        self._enclose(np.where(is_tie, 2 * blur, 0))

    def _enclose(self, reach: Floats) -> Floats:
        """Take all within reach of each value as its run, and return the extent of each run."""
        x = self.x
        self.first = x.searchsorted(x - reach)
        self.stop = x.searchsorted(x + reach, "right")
        self.size = np.where(np.isinf(x), 1, self.stop - self.first)
        low = x[self.first]
        high = x[self.stop - 1]

        padded = np.concatenate([[-np.inf], x, [np.inf]])
        gap_below = low - padded[self.first]
        gap_above = padded[self.stop + 1] - high
        self.nearer = np.minimum(gap_below, gap_above)
        self.farther = np.maximum(gap_below, gap_above)

        centre = np.where(self.size > 1, low + (high - low) / 2, x)
        width = np.where(np.isfinite(self.nearer), self.nearer, 0)
        # A full cell reaches halfway to each neighbour, unless a point is missing on one side.
        halfway = (self.size > c.CHANCE_RUN) & (self.farther < c.MISSING_POINT * self.nearer)
        self.centre = np.where(halfway, centre + (gap_above - gap_below) / 4, centre)
        self.width = np.where(halfway, gap_below / 2 + gap_above / 2, width)
        return high - low

    def around(self, widths: float) -> tuple[Ints, Ints]:
        """The counts below and above each run, within so many widths of its centre."""
        low = self.centre - widths * self.width
        high = self.centre + widths * self.width
        return self.first - self.x.searchsorted(low), self.x.searchsorted(high, "right") - self.stop

    def values(self) -> Floats:
        """The row with each run spread over its cell, as distances from the origin."""
        v = (np.arange(self.x.size) - self.first + 0.5) * (1 / self.size) - 0.5
        if self.sloped:
            below, above = self.around(1.5)
            slope = ((above - below) / (2 * self.size)).clip(-c.STEEPEST_SLOPE, c.STEEPEST_SLOPE)
            v = c.sloped(v, np.where((below > 1) & (above > 1), slope, 0))
        return (self.centre - self.origin) + np.where(self.size > 1, v * self.width, 0)
