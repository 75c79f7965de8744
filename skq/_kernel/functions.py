"""The three public medcouple functions."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import LEFT, RIGHT, WHOLE, SortedRows
from skq._typing import Axis, NanPolicy, Values
from skq._warnings import Problem, report


def medcouple(x: ArrayLike, axis: Axis = 0, *, nan_policy: NanPolicy = "propagate") -> Values:
    """Compute the medcouple, a robust measure of skewness.

    It is the median of ``(a - b) / (a + b)`` over all pairs of a value at distance ``a`` above
    the median and one at distance ``b`` below it. The result is exact to rounding, and takes
    O(n log n) time and O(n) memory for any input.

    Parameters
    ----------
    x : array_like
        Real numbers. Infinity counts as the limit of a huge value. Masked values are left out.
    axis : int, tuple of int or None, default=0
        The axis along which each series runs. A tuple pools its axes, and None pools them all.
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Whether a NaN makes the result NaN, is skipped, or is an error.

    Returns
    -------
    float or ndarray
        A value in [-1, 1] for each series; 0 for symmetric data.

    See Also
    --------
    left_medcouple, right_medcouple : The weight of each tail.

    Notes
    -----
    Among k values tied at the median, pair (i, j) counts as ``sign(i + j - 1 - k)``.

    References
    ----------
    G. Brys, M. Hubert and A. Struyf, "A robust measure of skewness", Journal of Computational
    and Graphical Statistics 13 (2004).

    Examples
    --------
    >>> from skq import medcouple
    >>> round(medcouple([1, 2, 3, 10]), 4)
    0.3333
    """
    return _along_axis(x, axis, nan_policy, WHOLE)


def left_medcouple(x: ArrayLike, axis: Axis = 0, *, nan_policy: NanPolicy = "propagate") -> Values:
    """Compute the weight of the left tail: minus the medcouple of the values up to the median.

    Parameters
    ----------
    x, axis, nan_policy
        As in :func:`medcouple`.

    Returns
    -------
    float or ndarray
        About 0 for uniform data, 0.2 for Gaussian and 0.5 for Cauchy data.

    Examples
    --------
    >>> from skq import left_medcouple
    >>> round(left_medcouple([-10, -3, -2, -1, 1, 2, 3, 4]), 4)
    0.3333
    """
    return _along_axis(x, axis, nan_policy, LEFT)


def right_medcouple(x: ArrayLike, axis: Axis = 0, *, nan_policy: NanPolicy = "propagate") -> Values:
    """Compute the weight of the right tail: the medcouple of the values from the median up.

    Parameters
    ----------
    x, axis, nan_policy
        As in :func:`medcouple`.

    Returns
    -------
    float or ndarray
        On the same scale as :func:`left_medcouple`.

    Examples
    --------
    >>> from skq import right_medcouple
    >>> round(right_medcouple([-4, -3, -2, -1, 1, 2, 3, 10]), 4)
    0.3333
    """
    return _along_axis(x, axis, nan_policy, RIGHT)


def _along_axis(x: ArrayLike, axis: Axis, nan_policy: NanPolicy, side: int) -> Values:
    series = SeriesAlongAxis(x, axis, nan_policy)
    results = np.empty(series.size)
    counts = np.empty(series.size, dtype=np.intp)
    for chunk in series.chunks():
        rows = SortedRows.sort_in_place(series.copy(chunk))
        results[chunk] = rows.medcouple(side)
        counts[chunk] = rows.counts
    if np.count_nonzero(counts < series.length):
        void = series.propagates_nan(counts)
        results[void] = np.nan
        report(Problem.TOO_FEW.where((counts == 0) & ~void), series.name_of)
    return series.shaped(results)
