"""The thresholds and layouts that the compiled kernel and its twin share."""

import enum
from typing import NamedTuple

import numpy as np

from skq._typing import Floats
from skq._warnings import FEWEST_VALUES as FEWEST_VALUES


class Mark(enum.IntEnum):
    """Bits that a survey sets for a row."""

    TOO_FEW = 1
    CONSTANT = 2
    UNBOUNDED = 4  # a quartile is infinite
    BLURRED = 8  # its ties differ by more than float64's noise, as those of float32 prices do
    LEANING = 16  # its cells are so full that the slope of the density within them matters
    COARSE = 32  # they are so full that not even the slope is enough
    TOWER = 64  # one place is far denser than its surroundings
    PEAKED = 128  # a cell holds a whole sharp peak: that hides its shape, but spares the quartiles
    UNEVEN = 256  # its lattice has gaps of different sizes
    ROUGH = 512  # with ties spread, the density still is not smooth
    MENDED = 1024  # set after the survey: its lumps were rounded to a lattice


UNDEFINED = Mark.TOO_FEW | Mark.CONSTANT | Mark.UNBOUNDED
LUMPY = Mark.TOWER | Mark.ROUGH

# Cells. Lengths are in interquartile ranges, so that no rule depends on units or offset.
BLUR = 1e-9  # the rounding error of a double that is 10^7 times as large, such as a price
ISOLATION = 1e-4  # finer ticks do no harm below 10^8 values, and chance pairs have closer company
FAR = 1e3  # this far from zero, a cell may hold too few doubles to spread a run over
CHANCE_RUN = 8  # beside a smaller run, a point of the lattice may be empty by chance
MISSING_POINT = 1.75  # that leaves gaps of 2:1, where rounding twice leaves 3:2 or less
STEEPEST_LEAN = 1.5  # at 2 the density would reach 0 within the cell

# A survey reads PROBES - 1 evenly spaced ranks. Those between the outer octiles are the bulk.
PROBES = 64
FIRST_SPACING = PROBES // 8
SPACINGS = PROBES - 2 * FIRST_SPACING
COARSE_SHARE = 0.25  # one cell then holds all from the median to a quartile
UNEVEN_STEP = 1.1  # of neighbouring gaps; floating point moves them far less
# A lattice is blurred if this many probes of the bulk meet a run whose two gaps differ this much.
# On an exact one that takes 31 empty points in a row. Lengths are then in the wider gap, the tick.
FEWEST_LOPSIDED, LOPSIDED = 4, 32.0
TICK_BLUR, TICK_ISOLATION = 1 / 16, 1 / 4
# A tower holds over TOWER_SHARE of the values, and more than its neighbours' mean count m allows:
# TOWER_RATIO m + TOWER_SIGMAS sqrt(m) + CHANCE_RUN. Rounded true samples stay below that.
TOWER_SHARE, TOWER_RATIO, TOWER_SIGMAS = 0.03, 1.5, 6.0
# Beyond the bulk, a spacing of k ranks is a tower if it is SPIKE_RATIO exp(SPIKE_ODDS / k) times as
# dense as the middle half, which chance does with a probability under exp(-SPIKE_ODDS). One within
# SPIKE_MARGIN of the end is a pile, which is a matter of shape.
SPIKE_RATIO, SPIKE_ODDS, SPIKE_MARGIN = 3.0, 12.0, 0.125
# In the bulk, the logs of the spacings follow a low polynomial, plus noise of known variance. Few
# true samples have over ROUGH_VARIANCE (1 + 1 / k) times that, and those lose only time.
ROUGH_VARIANCE = 2.0
LEAST_SPACING = 1e-30  # in mean spacings: the logs are taken in single precision
TREND_TERMS = 8
TREND = np.ascontiguousarray(
    np.linalg.qr(np.vander(np.linspace(-1, 1, SPACINGS), TREND_TERMS, increasing=True))[0]
)

# The quantile fit reads the values that these shares of the sample exceed in magnitude.
LEVELS = 0.8 * 2.0 ** (-np.arange(62) / 2)  # the last suits 2**31 values
# trim="auto" first fits this many levels in turn: trims of 0.28, 0.1, 0.035, 0.0125, 0.003 and 0.
PILOTS = np.array([4, 7, 10, 13, 17, LEVELS.size], dtype=np.intp)
RISE_SIGMAS = 3.3  # a pilot whose z rises this far above an earlier one's has met outliers
LEAST_RISE_ERROR = 0.6  # the error of a rise is at least this share of the larger error
EXCESS = 5.0  # outliers are over this many times as many as the law puts that far out
MOST_OUTLIERS = 0.25
# A Poisson count with a mean under entry k - 1 reaches k under 1% of the time. From k = 4 on,
# EXCESS is the stricter rule.
RARE_MEANS = np.array([0.01005, 0.1486, 0.4360])
ROUNDS = 4  # of dropping outliers and fitting again
LONGEST_STEP = 128  # in nodes of the table: far from the root, a full step can overshoot wildly

# Misfit of shape is looked for at the levels that have FEWEST_BEYOND values beyond them. With
# fewer, the error of an order statistic is far from normal.
FEWEST_BEYOND = 5
MISFIT_SIGMAS = 4.0  # at a dozen levels in each check, under 1 true sample in 200 gets a warning
LARGE_RATIO = 1.5  # of two distances; the tails of index returns differ by up to 1.25
LARGE_SHARE = 0.06  # of the values in the wrong place; index returns have up to 0.03
SWAMPING_SHARE = 0.15  # more outliers than this are a population of their own
PILE_LEVEL = 0.25  # a pile further in than this is not at an end
PILE_PER_ROOT = 0.1  # a pile of fewer values than this times sqrt(n) moves q less than its error
# A tail ends in a cliff if its last k spacings are exp(CLIFF_ODDS) times likelier to grow as if
# k / 2 values beyond them were missing than as the fit says. Under 1 true sample in 100 does.
# Where values come in stretches, the odds must be that many times higher.
CLIFF_SPACINGS, CLIFF_ODDS = np.array([16, 32, 64], dtype=np.intp), 7.5

MEMORY_SIGMAS = 3.4  # under 1 independent series in 1,000 reaches this in either of two tests
LARGE_BETWEEN = 0.1  # share of the variance between blocks; the trend that has it moves q by 0.1
LARGE_CORRELATION = 0.6  # of neighbours; an AR(1) series with that has about that share too

# The columns of the table of the quantile fit, which `methods/quantile_table.py` explains.
LOG_Q, OWN, BEFORE, BY_SCALE, BY_SHAPE, SCALE_STEP, CROSS_STEP, SHAPE_STEP = range(8)
VARIANCE, ONE_SIDED_VARIANCE, Q, Z = range(8, 12)


class Plan(NamedTuple):
    """What a quantile fit is asked to do."""

    table: Floats  # by node, level and column
    fixed: Floats  # the same for the one node of a fixed q, or for none
    gaussian: int  # the node of z = 0
    deepest: int  # the most levels to use
    automatic: bool  # look for outliers
    n_parts: int  # 1 fits both halves as one, 2 fits each


FIT = np.dtype(
    [
        *[(name, np.float64) for name in ("z", "z_stderr", "loc", "scale")],
        ("size", np.float64),  # of the sample without its outliers
        ("n_outliers", np.float64),
        ("dropped_left", np.intp),  # outliers, and the true tail that lies among them
        ("dropped_right", np.intp),
        ("node", np.intp),  # the node of the table just below z; -1 or the last if z is held
        ("levels", np.intp),  # under 2, there is no fit
    ]
)
