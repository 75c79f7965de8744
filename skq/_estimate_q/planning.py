"""`required_sample_size`: how much data an error bar takes."""

import math

import numpy as np

from skq._calibration.choice import as_curve
from skq._calibration.curve import q_stderr
from skq._calibration.measured import Calibration
from skq._distribution.density import Q_RANGE, dq_dz, z_from_q
from skq._input.options import check_number
from skq._kernel import constants as c
from skq._kernel.rows import SortedRows
from skq._methods.density import IDEAL_VALUES, ideal_sample
from skq._methods.quantile_table import table
from skq._methods.sample import Sample
from skq._methods.settings import Settings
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
    curve = as_curve(calibration)
    settings = Settings(method=method, side=side, calibration=calibration)
    q = check_number(q, "q", high=3)
    stderr = check_number(stderr, "stderr", low=1e-100)
    low, high = curve.q_range if method == "medcouple" else Q_RANGE
    if not low <= q <= high:
        kind = "calibration" if method == "medcouple" else "method"
        raise ValueError(f"q must lie in the {kind}'s range, {low:g} to {high:g}, got {q}.")
    if method == "medcouple":
        size = (q_stderr(curve, q, 1, side) / stderr) ** 2
    elif method == "quantile":
        size = _by_quantiles(z_from_q(q), stderr, side)
    else:
        size = _by_density(q, stderr, settings)
    return max(1, math.ceil(size))


def _by_quantiles(z: float, stderr: float, side: str) -> float:
    """The least size that both reaches some level, and has that error with the levels up to it."""
    entries = table().entries
    variances = entries[:, 1:, c.VARIANCE if side == "both" else c.ONE_SIDED_VARIANCE]
    by_level = np.array([np.interp(z, entries[:, 0, c.Z], each) for each in variances.T])
    # The size n at which the position (n + 1/3) t / 2 - 2/3 of level t is 0.
    to_reach = 4 / (3 * c.LEVELS[1:]) - 1 / 3
    return float(np.nanmin(np.maximum(by_level * (dq_dz(z) / stderr) ** 2, to_reach)))


def _by_density(q: float, stderr: float, settings: Settings) -> float:
    """Scale the error of a fit to evenly spaced quantiles, which falls as 1 / sqrt(n)."""
    ideal = ideal_sample(q)
    fit = settings.fit(Sample(SortedRows.sort_in_place(ideal[None])), settings.options())
    if not fit.stderr[0] > 0:
        raise ValueError(
            f"method={settings.method!r} has no standard error at q={q}. Use method='quantile'."
        )
    return IDEAL_VALUES * (fit.stderr[0] / stderr) ** 2
