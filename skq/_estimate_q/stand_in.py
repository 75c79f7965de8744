"""A law to score and to draw from, for series that are too flat for the quantile fit."""

import numpy as np

from skq._estimate_q.estimate import estimate_quietly
from skq._estimate_q.result import QEstimate, flags_of
from skq._input.series import SeriesAlongAxis
from skq._methods import Options
from skq._typing import Floats
from skq._warnings import Flag, Problem

STAND_IN = (
    "too flat for the quantile fit, as a column of 0 and 1 is, so scores and draws use the "
    "medcouple's fit, which describes its rounding more than its tails. Leave it out if you can."
)


def laws_with_stand_ins(columns: SeriesAlongAxis, found: QEstimate, options: Options) -> Floats:
    """The rows q, loc and scale, with the medcouple's fit for each column that is flat."""
    laws = np.array([found.q, found.loc, found.scale]).reshape(3, -1)
    for index in np.flatnonzero(flags_of(found) & Flag(Problem.FLAT)).tolist():
        column = SeriesAlongAxis(columns.one(index), 0, "omit")
        other = estimate_quietly(column, Options(q=options.q))
        laws[:, index] = other.q, other.loc, other.scale
    return laws
