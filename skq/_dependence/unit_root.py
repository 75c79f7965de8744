"""Whether a series is the level of a random walk, such as a price."""

import numpy as np

from skq._typing import Floats

# n (1 - autocorrelation) of a random walk is under this 99 times in 100 (Dickey and Fuller).
_UNIT_ROOT = 20.7


def cannot_be_told_from_walk(runs: Floats) -> bool:
    """``runs`` has a row for each run of one series. NaN is skipped."""
    present = [run[~np.isnan(run)] for run in runs]
    squared_steps = sum(np.sum(np.diff(run) ** 2) for run in present)
    variances = sum(run.var() for run in present if run.size)
    # The mean squared step is 2 (1 - autocorrelation) variances.
    return bool(squared_steps < 2 * _UNIT_ROOT * variances)
