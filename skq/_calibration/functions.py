"""Public questions put to a calibration."""

import math

from numpy.typing import ArrayLike

from skq._calibration.choice import as_curve
from skq._calibration.curve import SIDES, q_stderr
from skq._calibration.measured import Calibration
from skq._input.options import check_choice, check_number
from skq._typing import Values


def tail_weight(q: ArrayLike, *, calibration: str | Calibration = "exact") -> Values:
    """Give the tail weight m, the left or right medcouple, of a q-Gaussian.

    Parameters
    ----------
    q : array_like
        Below 3.
    calibration : {"exact", "paper"} or Calibration, default="exact"
        The curve to read.

    Returns
    -------
    float or ndarray
        m for each q.

    Examples
    --------
    >>> from skq import tail_weight
    >>> tail_weight([0, 1, 2]).round(4)
    array([0.1161, 0.199 , 0.4994])
    """
    return as_curve(calibration).tail_weight(q)


def q_from_tail_weight(m: ArrayLike, *, calibration: str | Calibration = "exact") -> Values:
    """Give the q that has tail weight m: the inverse of :func:`tail_weight`.

    Parameters
    ----------
    m : array_like
        Between -1 and 1. NaN gives NaN.
    calibration : {"exact", "paper"} or Calibration, default="exact"
        The curve to read.

    Returns
    -------
    float or ndarray
        q for each m, held to the curve's range: -20 to 2.95 for "exact".

    Examples
    --------
    >>> from skq import q_from_tail_weight
    >>> print(q_from_tail_weight(0.2973).round(3))
    1.5
    """
    return as_curve(calibration).q(m)


def required_sample_size(
    q: float, stderr: float, *, side: str = "both", calibration: str | Calibration = "exact"
) -> int:
    """Give the number of independent values at which the medcouple reaches a standard error.

    Parameters
    ----------
    q : float
        The q that you expect, within the calibration's range.
    stderr : float
        The standard error of q that you want.
    side : {"both", "left", "right"}, default="both"
        One side alone needs twice the data.
    calibration : {"exact", "paper"} or Calibration, default="exact"
        The source of the error.

    Returns
    -------
    int
        The sample size, by large-sample theory.

    Examples
    --------
    >>> from skq import required_sample_size
    >>> round(required_sample_size(1.45, stderr=0.01), -4)
    200000
    """
    curve = as_curve(calibration)
    check_choice(side, "side", SIDES)
    q, stderr = check_number(q, "q", high=3), check_number(stderr, "stderr", low=1e-100)
    low, high = curve.q_range
    if not low <= q <= high:
        raise ValueError(f"q must lie in the calibration's range, {low:g} to {high:g}, got {q}.")
    return max(1, math.ceil((q_stderr(curve, q, 1, side) / stderr) ** 2))
