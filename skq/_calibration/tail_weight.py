"""Public questions put to a calibration."""

from __future__ import annotations

from numpy.typing import ArrayLike

from skq._calibration.choice import as_curve
from skq._calibration.measured import Calibration
from skq._typing import CurveName, Values


def tail_weight(q: ArrayLike, *, calibration: CurveName | Calibration = "exact") -> Values:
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


def q_from_tail_weight(m: ArrayLike, *, calibration: CurveName | Calibration = "exact") -> Values:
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
