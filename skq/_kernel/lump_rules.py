"""How lumps are noticed: what the compiled survey and its twin share.

`_lumps/__init__.py` defines the words, and `tests/lumps/test_rules.py` has an input that goes
wrong without each rule.
"""

import enum

import numpy as np

from skq._typing import Floats


class Mark(enum.IntEnum):
    """Bits that a survey sets for a row."""

    TOO_FEW = 1
    CONSTANT = 2
    UNBOUNDED = 4  # a quartile is infinite
    BLURRED = 8  # its ties differ by more than float64's noise, as those of float32 prices do
    SLOPED = 16  # its cells are so full that the slope of the density within them matters
    COARSE = 32  # they are so full that not even the slope is enough
    SPIKED = 64  # one place is far denser than its surroundings
    PEAKED = 128  # a cell holds a whole sharp peak: that hides its shape, but spares the quartiles
    UNEVEN = 256  # its lattice has gaps of different sizes
    ROUGH = 512  # with ties spread, the density still is not smooth
    SNAPPED = 1024  # set after the survey: its lumps were rounded to a lattice


UNDEFINED = Mark.TOO_FEW | Mark.CONSTANT | Mark.UNBOUNDED

# Cells. Lengths are in interquartile ranges, so that no rule depends on units or offset.
BLUR = 1e-9  # the rounding error of a double that is 10^7 times as large, such as a price
ISOLATION = 1e-4  # finer ticks do no harm below 10^8 values, and chance pairs have closer company
FAR = 1e3  # this far from zero, a cell may hold too few doubles to spread a run over
CHANCE_RUN = 8  # beside a smaller run, a point of the lattice may be empty by chance
MISSING_POINT = 1.75  # that leaves gaps of 2:1, where rounding twice leaves 3:2 or less
STEEPEST_SLOPE = 1.5  # at 2 the density would reach 0 within the cell
COARSE_SHARE = 0.25  # one cell then holds all from the median to a quartile
UNEVEN_STEP = 1.1  # of neighbouring gaps; floating point moves them far less

# A survey reads PROBES - 1 evenly spaced ranks. Those between the outer octiles are the bulk.
PROBES = 64
FIRST_SPACING = PROBES // 8
SPACINGS = PROBES - 2 * FIRST_SPACING
# A lattice is blurred if this many probes of the bulk meet a run whose two gaps differ this much.
# The wider gap is then the tick, and values within TICK_BLUR of one are tied.
FEWEST_BLURRED = 4
GAP_RATIO = 32.0
TICK_BLUR = 1 / 16
# A spike is SPIKE_RATIO times as dense as both its sides, beyond SPIKE_SIGMAS of noise. A smaller
# step moves q by less than its error, and true samples stay below it. A run of ties must hold
# SPIKE_SHARE of the values. One within PILE_WIDTH of an end is a pile, which is a matter of shape.
SPIKE_RATIO = 1.5
SPIKE_SIGMAS = 6.0
SPIKE_SHARE = 0.03
PILE_WIDTH = 0.125
# A blurred spike must hold this many values. Returns less a drifting rate have up to 9 near-zeros
# in a window of 120, which move q by under a tenth of its error.
FEWEST_IN_SPIKE = 12
# In the bulk, the logs of the spacings follow a low polynomial, plus noise of known variance. Few
# true samples have over ROUGH_VARIANCE (1 + 1 / k) times that, and those lose only time.
ROUGH_VARIANCE = 2.0
LEAST_SPACING = 1e-30  # in mean spacings: the logs are taken in single precision
TREND_TERMS = 8
TREND = np.ascontiguousarray(
    np.linalg.qr(np.vander(np.linspace(-1, 1, SPACINGS), TREND_TERMS, increasing=True))[0]
)


def sloped(v: Floats, slope: Floats | float) -> Floats:
    """Map quantiles of the even density on |v| < 1/2 to those of the density 1 + slope * v."""
    v = v + slope / 8
    return 2 * v / (1 + np.sqrt(1 + 2 * slope * v))
