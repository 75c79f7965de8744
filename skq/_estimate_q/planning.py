"""`required_sample_size`: how much data an error bar takes."""

from __future__ import annotations

import math

from skq._calibration.choice import as_curve
from skq._calibration.measured import Calibration
from skq._input.options import check_number
from skq._methods import METHODS, Options
from skq._methods.choice import checked
from skq._typing import CurveName, Method, Side


def required_sample_size(
    q: float,
    stderr: float,
    *,
    method: Method = "medcouple",
    side: Side = "both",
    calibration: CurveName | Calibration = "exact",
) -> int:
    """Give the number of independent values at which a method reaches a standard error.

    Parameters
    ----------
    q : float
        The q that you expect, within the range of the estimates.
    stderr : float
        The standard error of q that you want.
    method : {"medcouple", "quantile", "divergence", "mle"}, default="medcouple"
        As in :func:`estimate_q`, with its default `trim` and `gamma`.
    side : {"both", "left", "right"}, default="both"
        One side alone needs about twice the data.
    calibration : {"exact", "paper"} or Calibration, default="exact"
        For "medcouple" only: the source of the error.

    Returns
    -------
    int
        The sample size, by large-sample theory.

    Examples
    --------
    >>> from skq import required_sample_size
    >>> [round(required_sample_size(1.45, 0.01, method=m), -3) for m in ("medcouple", "quantile")]
    [197000, 17000]
    """
    as_curve(calibration)  # which refuses "simulate"
    options = checked(Options(method=method, side=side, calibration=calibration))
    q = check_number(q, "q", high=3)
    stderr = check_number(stderr, "stderr", low=1e-100)
    low, high = METHODS[method].q_range(options)
    if not low <= q <= high:
        raise ValueError(f"q must lie in the range of the estimates, {low:g} to {high:g}, got {q}.")
    return max(1, math.ceil(METHODS[method].required_size(q, stderr, options)))
