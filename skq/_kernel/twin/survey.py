"""The twin of ``survey.pxi``."""

import numpy as np

from skq._floating import quietly
from skq._kernel import lump_rules as c
from skq._kernel.lump_rules import Mark
from skq._kernel.twin.cells import Cells
from skq._typing import Floats, Ints, Marks
from skq._warnings import FEWEST_VALUES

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
    cells.sloped = bool(marks & Mark.SLOPED)
    return cells


def _probed(n: int) -> np.ndarray:
    return n * np.arange(1, c.PROBES, dtype=np.int64) // c.PROBES


def _unblur(cells: Cells) -> bool:
    uneven = (c.GAP_RATIO * cells.nearer < cells.farther) & np.isfinite(cells.farther)
    ranks = _probed(cells.x.size)[_BULK]
    ticks = cells.farther[ranks[(uneven & (cells.size > 1))[ranks]]]
    if blurred := ticks.size >= c.FEWEST_BLURRED:
        cells.adjust(c.TICK_BLUR * ticks.max(), 4 * c.TICK_BLUR * ticks.max())
    return blurred


def _survey(x: Floats) -> int:
    n = x.size
    ranks = _probed(x.size)
    if n < FEWEST_VALUES:
        return Mark.TOO_FEW
    if x[0] == x[-1]:
        return Mark.CONSTANT
    if np.isinf(x[[(n - 1) // 4, n - 1 - (n - 1) // 4]]).any():
        return Mark.UNBOUNDED
    cells = Cells(x)
    marks = Mark.BLURRED * _unblur(cells) | int(np.bitwise_or.reduce(_cell_marks(cells)[ranks]))
    marks |= Mark.SPIKED * (n >= c.PROBES and _has_spike(cells, cells.values()[ranks]))
    largest = int(cells.size[ranks].max())
    share = (largest > 1) * largest / n
    marks |= Mark.COARSE * bool(share > c.COARSE_SHARE or share**4 * np.sqrt(n) > 1)
    cells.sloped = bool(share * share * np.sqrt(n) > 1)
    rough = n >= c.PROBES and _is_rough(cells.values()[ranks[_BULK]], ranks[_BULK], n)
    return marks | Mark.SLOPED * cells.sloped | Mark.ROUGH * rough


def _cell_marks(cells: Cells) -> Ints:
    near = np.mean(cells.around(1.5), axis=0)
    farther = np.mean(cells.around(2.5), axis=0) - near
    excess = (cells.size - c.SPIKE_SIGMAS * np.sqrt(near) - c.CHANCE_RUN) / c.SPIKE_RATIO
    stands_out = (excess > near) & (cells.size > c.SPIKE_SHARE * cells.x.size)
    marks = stands_out * np.where(excess > near * near / (farther + 1), Mark.SPIKED, Mark.PEAKED)
    uneven = c.UNEVEN_STEP * cells.nearer < cells.farther
    marks |= int(Mark.UNEVEN) * (uneven & (cells.farther < c.MISSING_POINT * cells.nearer))
    return marks * (cells.size > c.CHANCE_RUN)


def _has_spike(cells: Cells, probes: Floats) -> bool:
    n = cells.x.size
    middle = probes[3 * c.PROBES // 4 - 1] - probes[c.PROBES // 4 - 1]
    stride = 1 + (n < 4 * c.PROBES)
    used = probes[stride - 1 :: stride]
    m = c.PROBES // stride
    step = c.SPIKE_RATIO * np.sqrt((probes[_BULK][-1] - probes[_BULK][0]) / middle)
    step *= np.exp(c.SPIKE_SIGMAS / np.sqrt(n // m * 0.75 - 0.5))
    ends = np.abs(cells.x[[0, -1]] - cells.origin - used[[0, -1]]) > c.PILE_WIDTH * middle
    gaps = np.pad(np.insert(2 * middle / m * ends, 1, np.diff(used)), 1)
    i = np.arange(2, m)
    wider = np.maximum(gaps[:-1], gaps[1:])
    leap = np.maximum.accumulate(i * (wider[i - 2] > step * gaps[i]))
    counts = (i < m // 4) | (leap > 3 * m // 4 + 1) | (m // 8 + 2 < leap) & (i < m - m // 8 - 1)
    drops = i[(leap > 0) & (wider[i + 1] > step * gaps[i]) & counts]
    reach = wider[drops + 1] / step
    low = used[drops - 2] - reach
    high = used[drops - 1] + reach
    values = cells.values()
    sizes = values.searchsorted(high, "right") - values.searchsorted(low)
    return bool(np.any(sizes >= c.FEWEST_IN_SPIKE))


def _is_rough(probes: Floats, ranks: Ints, n: int) -> bool:
    per_unit = c.SPACINGS * (n / c.PROBES) / (probes[-1] - probes[0])
    if not 0 < per_unit < np.inf:
        return False
    logs = np.log(np.maximum(np.diff(probes) * (per_unit / np.diff(ranks)), c.LEAST_SPACING))
    squares = logs @ logs - np.sum((logs @ c.TREND) ** 2)
    k = n / c.PROBES
    return bool(squares * (k - 0.5) > c.ROUGH_VARIANCE * (1 + 1 / k) * (c.SPACINGS - c.TREND_TERMS))
