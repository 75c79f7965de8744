"""The twin of ``cells.pxi``."""

import numpy as np

from skq._kernel import lump_rules as c
from skq._typing import Floats, Ints


class Cells:
    """The cell of each value of one sorted row. A value that is not tied has one to itself."""

    def __init__(self, x: Floats) -> None:
        breadth = x[3 * x.size // 4] - x[x.size // 4]
        median = x[x.size // 2]
        breadth = breadth if np.isfinite(breadth) else 0.0
        self.x = x
        self.sloped = False
        self.origin = median if 0 < c.FAR * breadth < abs(median) else 0.0
        self.adjust(c.BLUR * breadth, c.ISOLATION * breadth)

    def adjust(self, blur: float, isolation: float) -> None:
        self.blur = blur
        extent = self._enclose(np.full(self.x.size, 2 * blur))
        self._enclose(np.where((extent <= blur) & (self.nearer > isolation), 2 * blur, 0))

    def _enclose(self, blur: Floats) -> Floats:
        x = self.x
        self.first = x.searchsorted(x - blur)
        self.stop = x.searchsorted(x + blur, "right")
        self.size = np.where(np.isinf(x), 1, self.stop - self.first)
        low = x[self.first]
        high = x[self.stop - 1]
        padded = np.concatenate([[-np.inf], x, [np.inf]])
        below = low - padded[self.first]
        above = padded[self.stop + 1] - high
        self.nearer = np.minimum(below, above)
        self.farther = np.maximum(below, above)
        halfway = (self.size > c.CHANCE_RUN) & (self.farther < c.MISSING_POINT * self.nearer)
        centre = np.where(self.size > 1, low + (high - low) / 2, x)
        self.centre = np.where(halfway, centre + (above - below) / 4, centre)
        width = np.where(np.isfinite(self.nearer), self.nearer, 0)
        self.width = np.where(halfway, below / 2 + above / 2, width)
        return high - low

    def around(self, widths: float) -> tuple[Ints, Ints]:
        """The counts below and above each run, within so many widths of its centre."""
        low = self.centre - widths * self.width
        high = self.centre + widths * self.width
        return self.first - self.x.searchsorted(low), self.x.searchsorted(high, "right") - self.stop

    def values(self) -> Floats:
        v = (np.arange(self.x.size) - self.first + 0.5) * (1 / self.size) - 0.5
        if self.sloped:
            below, above = self.around(1.5)
            slope = ((above - below) / (2 * self.size)).clip(-c.STEEPEST_SLOPE, c.STEEPEST_SLOPE)
            v = c.sloped(v, np.where((below > 1) & (above > 1), slope, 0))
        return (self.centre - self.origin) + np.where(self.size > 1, v * self.width, 0)
