"""The twin of ``survey.pxi``."""

import numpy as np

from skq._floating import quietly
from skq._kernel import constants as c
from skq._kernel.constants import Mark
from skq._kernel.twin.cells import Cells
from skq._typing import Floats, Ints, Marks

_BULK = slice(c.FIRST_SPACING - 1, c.FIRST_SPACING + c.SPACINGS)  # of the probes


@quietly
def surveys(rows: Floats, counts: Ints) -> Marks:
    """The marks of each sorted row."""
    return np.array([_survey(row[:n]) for row, n in zip(rows, counts, strict=True)], np.uint16)


def prepare(x: Floats, marks: int) -> Cells:
    """The cells of a row, as the survey that gave these marks left them."""
    cells = Cells(x)
    if marks & Mark.BLURRED:
        _unblur(cells)
    cells.leaning = bool(marks & Mark.LEANING)
    return cells


def _probed(n: int) -> np.ndarray:
    return n * np.arange(1, c.PROBES, dtype=np.int64) // c.PROBES


def _unblur(cells: Cells) -> bool:
    lopsided = (c.LOPSIDED * cells.nearer < cells.farther) & np.isfinite(cells.farther)
    ranks = _probed(cells.x.size)[_BULK]
    ticks = cells.farther[ranks[(lopsided & (cells.size > 1))[ranks]]]
    if blurred := ticks.size >= c.FEWEST_LOPSIDED:
        cells.adjust(c.TICK_BLUR * ticks.max(), c.TICK_ISOLATION * ticks.max())
    return blurred


def _survey(x: Floats) -> int:
    n, ranks = x.size, _probed(x.size)
    if n < c.FEWEST_VALUES:
        return Mark.TOO_FEW
    if x[0] == x[-1]:
        return Mark.CONSTANT
    if np.isinf(x[[(n - 1) // 4, n - 1 - (n - 1) // 4]]).any():
        return Mark.UNBOUNDED
    cells = Cells(x)
    marks = Mark.BLURRED * _unblur(cells) | int(np.bitwise_or.reduce(_cell_marks(cells)[ranks]))
    marks |= Mark.TOWER * (n >= c.PROBES and _has_outer_spike(cells, cells.values()[ranks]))
    largest = int(cells.size[ranks].max())
    share = (largest > 1) * largest / n
    marks |= Mark.COARSE * bool(share > c.COARSE_SHARE or share**4 * np.sqrt(n) > 1)
    cells.leaning = bool(share * share * np.sqrt(n) > 1)
    rough = n >= c.PROBES and _is_rough(cells.values()[ranks[_BULK]], ranks[_BULK], n)
    return marks | Mark.LEANING * cells.leaning | Mark.ROUGH * rough


def _cell_marks(cells: Cells) -> Ints:
    near = np.mean(cells.around(1.5), axis=0)
    farther = np.mean(cells.around(2.5), axis=0) - near
    excess = (cells.size - c.TOWER_SIGMAS * np.sqrt(near) - c.CHANCE_RUN) / c.TOWER_RATIO
    stands_out = (excess > near) & (cells.size > c.TOWER_SHARE * cells.x.size)
    marks = stands_out * np.where(excess > near * near / (farther + 1), Mark.TOWER, Mark.PEAKED)
    uneven = c.UNEVEN_STEP * cells.nearer < cells.farther
    marks |= int(Mark.UNEVEN) * (uneven & (cells.farther < c.MISSING_POINT * cells.nearer))
    return marks * (cells.size > c.CHANCE_RUN)


def _has_outer_spike(cells: Cells, probes: Floats) -> bool:
    ends = cells.x[[0, -1]] - cells.origin
    breadth = probes[3 * c.PROBES // 4 - 1] - probes[c.PROBES // 4 - 1]
    ratio = c.SPIKE_RATIO * np.exp(c.SPIKE_ODDS * c.PROBES / cells.x.size)
    inwards = np.array([probes, -probes[::-1]])[:, : c.FIRST_SPACING]
    inside = inwards[:, :-1] > (ends * [1, -1])[:, None] + c.SPIKE_MARGIN * breadth
    return bool(np.any(inside & (np.diff(inwards) < 2 * breadth / c.PROBES / ratio)))


def _is_rough(probes: Floats, ranks: Ints, n: int) -> bool:
    per_unit = c.SPACINGS * (n / c.PROBES) / (probes[-1] - probes[0])
    if not 0 < per_unit < np.inf:
        return False
    logs = np.log(np.maximum(np.diff(probes) * (per_unit / np.diff(ranks)), c.LEAST_SPACING))
    squares, k = logs @ logs - np.sum((logs @ c.TREND) ** 2), n / c.PROBES
    return bool(squares * (k - 0.5) > c.ROUGH_VARIANCE * (1 + 1 / k) * (c.SPACINGS - c.TREND_TERMS))
