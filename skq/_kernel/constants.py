"""The thresholds and layouts of the quantile fit and its checks, for the kernel and its twin."""

from typing import NamedTuple

import numpy as np

from skq._typing import Floats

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
# More outliers than this are a population of their own, or the long side of a skewed law. It lies
# between the 10% that must stay quiet and the 20% that must not.
SWAMPING_SHARE = 0.15
PILE_LEVEL = 0.25  # a pile further in than this is not at an end
PILE_PER_ROOT = 0.1  # a pile of fewer values than this times sqrt(n) moves q less than its error
# A tail ends in a cliff if its last k spacings are exp(CLIFF_ODDS) times likelier to grow as if
# k / 2 values beyond them were missing than as the fit says. Under 1 true sample in 100 does.
# Under dependence, the odds are multiplied by the inflation of the variance.
CLIFF_SPACINGS = np.array([16, 32, 64], dtype=np.intp)
CLIFF_ODDS = 7.5

# The columns of the table of the quantile fit, which `_methods/quantile_table.py` explains.
LOG_Q, OWN, BEFORE, BY_SCALE, BY_SHAPE, SCALE_STEP, CROSS_STEP, SHAPE_STEP = range(8)
VARIANCE, ONE_SIDED_VARIANCE, Q, Z = range(8, 12)


class Plan(NamedTuple):
    """The options of a quantile fit, as the tables and counts that the kernel reads."""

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
