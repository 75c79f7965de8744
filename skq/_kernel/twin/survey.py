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
    """The ranks that a survey reads."""
    return n * np.arange(1, c.PROBES, dtype=np.int64) // c.PROBES


def _unblur(cells: Cells) -> bool:
    """If the lattice is blurred, tie the values near each of its points, and return True."""
    is_lopsided = (c.GAP_RATIO * cells.nearer < cells.farther) & np.isfinite(cells.farther)
    is_blurred = is_lopsided & (cells.size > 1)
    ranks = _probed(cells.x.size)[_BULK]
    ticks = cells.farther[ranks[is_blurred[ranks]]]
    if ticks.size < c.FEWEST_BLURRED:
        return False
    blur = c.TICK_BLUR * ticks.max()
    cells.adjust(blur, 4 * blur)  # so that no two cells overlap
    return True


def _survey(x: Floats) -> int:
    n = x.size
    if n < FEWEST_VALUES:
        return Mark.TOO_FEW
    if x[0] == x[-1]:
        return Mark.CONSTANT
    if np.isinf(x[[(n - 1) // 4, n - 1 - (n - 1) // 4]]).any():
        return Mark.UNBOUNDED
    ranks = _probed(n)
    cells = Cells(x)
    marks = Mark.BLURRED if _unblur(cells) else 0
    marks |= int(np.bitwise_or.reduce(_cell_marks(cells)[ranks]))
    if n >= c.PROBES and _has_spike(cells, cells.values()[ranks]):
        marks |= Mark.SPIKED

    # An even spread biases the tail weight by about 0.6 share^2, a sloped one by about
    # 3 share^4. What matters is how that compares with its error, about 1.2 / sqrt(n).
    largest = int(cells.size[ranks].max())
    share = largest / n if largest > 1 else 0
    if share > c.COARSE_SHARE or share**4 * np.sqrt(n) > 1:
        marks |= Mark.COARSE
    if share * share * np.sqrt(n) > 1:
        marks |= Mark.SLOPED
        cells.sloped = True
    if n >= c.PROBES and _is_rough(cells.values()[ranks[_BULK]], ranks[_BULK], n):
        marks |= Mark.ROUGH
    return marks


def _cell_marks(cells: Cells) -> Ints:
    """What the cell of each value shows: a spike of ties, a sharp peak, or unequal gaps."""
    near = np.mean(cells.around(1.5), axis=0)
    farther = np.mean(cells.around(2.5), axis=0) - near
    excess = (cells.size - c.SPIKE_SIGMAS * np.sqrt(near) - c.CHANCE_RUN) / c.SPIKE_RATIO
    stands_out = (excess > near) & (cells.size > c.SPIKE_SHARE * cells.x.size)
    # The peak of a very heavy tail stands out too, but the counts go on falling as steeply.
    is_spike = excess > near * near / (farther + 1)
    gaps_differ = c.UNEVEN_STEP * cells.nearer < cells.farther
    skips_no_point = cells.farther < c.MISSING_POINT * cells.nearer

    marks = np.zeros(cells.x.size, dtype=np.intp)
    marks[stands_out & is_spike] = Mark.SPIKED
    marks[stands_out & ~is_spike] = Mark.PEAKED
    marks[gaps_differ & skips_no_point] |= int(Mark.UNEVEN)
    marks[cells.size <= c.CHANCE_RUN] = 0
    return marks


def _has_spike(cells: Cells, probes: Floats) -> bool:
    """Whether the density leaps up and, further on, drops again. Either may take two spacings."""
    n = cells.x.size
    stride = 2 if n < 4 * c.PROBES else 1  # a spacing needs ranks
    used = probes[stride - 1 :: stride]
    m = c.PROBES // stride
    middle = probes[3 * c.PROBES // 4 - 1] - probes[c.PROBES // 4 - 1]
    growth = (probes[_BULK][-1] - probes[_BULK][0]) / middle
    step = c.SPIKE_RATIO * np.sqrt(growth) * np.exp(c.SPIKE_SIGMAS / np.sqrt(n // m * 0.75 - 0.5))

    # Entry i ends at the i-th probe in use. An end counts as a typical gap, unless it is a pile.
    is_open = np.abs(cells.x[[0, -1]] - cells.origin - used[[0, -1]]) > c.PILE_WIDTH * middle
    first_gap, last_gap = np.where(is_open, 2 * middle / m, 0)
    gaps = np.concatenate([[0, first_gap], np.diff(used), [last_gap, 0]])
    wider = np.maximum(gaps[:-1], gaps[1:])
    i = np.arange(2, m)
    last_leap = np.maximum.accumulate(np.where(wider[i - 2] > step * gaps[i], i, 0))
    is_drop = (last_leap > 0) & (wider[i + 1] > step * gaps[i])

    # Beyond the bulk a heavy tail steps too, but only down and away from the median.
    on_the_left = i < m // 4
    on_the_right = last_leap > 3 * m // 4 + 1
    in_the_bulk = (m // 8 + 2 < last_leap) & (i < m - m // 8 - 1)
    drops = i[is_drop & (on_the_left | on_the_right | in_the_bulk)]

    # The spike reaches as far beyond its spacing as one that still counted as dense.
    reach = wider[drops + 1] / step
    low = used[drops - 2] - reach
    high = used[drops - 1] + reach
    values = cells.values()
    sizes = values.searchsorted(high, "right") - values.searchsorted(low)
    return bool(np.any(sizes >= c.FEWEST_IN_SPIKE))


def _is_rough(probes: Floats, ranks: Ints, n: int) -> bool:
    """Whether the logs of the spacings in the bulk scatter too much about a low polynomial."""
    k = n / c.PROBES  # ranks in a spacing, whose log then has a variance of about 1 / (k - 1/2)
    per_unit = c.SPACINGS * k / (probes[-1] - probes[0])
    if not 0 < per_unit < np.inf:
        return False
    logs = np.log(np.maximum(np.diff(probes) * (per_unit / np.diff(ranks)), c.LEAST_SPACING))
    squares = logs @ logs - np.sum((logs @ c.TREND) ** 2)
    return bool(squares * (k - 0.5) > c.ROUGH_VARIANCE * (1 + 1 / k) * (c.SPACINGS - c.TREND_TERMS))
