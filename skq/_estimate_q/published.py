"""The routine of the paper's appendix, misprint included."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from skq._calibration.curve import atanh
from skq._calibration.two_branch import PAPER, error_law, solve_branch
from skq._distribution.density import dq_dz, q_from_z
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import WHOLE, SortedRows
from skq._methods.sample import Sample
from skq._warnings import Flag, Problem, report, warn

_MISPRINTED_A = 0.1797145  # Table 1 has 0.1707145


def qbymc(x: ArrayLike) -> tuple[float, float]:
    """Give q and its standard error as the paper's R routine does, to reproduce published work.

    For new work use :func:`estimate_q`. The routine has a misprinted coefficient, so it reads
    1.78 for a true 1.8; it does not mend rounded data; and it drops the sign of each medcouple.

    Parameters
    ----------
    x : array_like of shape (n,)
        One series. A NaN makes the result NaN.

    Returns
    -------
    q, stderr : float
        NaN, with a warning, where the routine has no answer.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import qbymc, qgaussian
    >>> q, stderr = qbymc(qgaussian.ppf(np.arange(0.5, 5000) / 5000, 1.8))
    >>> round(q, 2), round(stderr, 3)
    (1.78, 0.036)
    """
    series = SeriesAlongAxis(x, 0, "propagate")
    if series.size > 1:
        raise ValueError("qbymc takes one series, a 1-D array. For several, use estimate_q.")
    rows = SortedRows.sort_in_place(series.copy(slice(1)))
    if series.propagates_nan(rows.counts).any():
        return np.nan, np.nan
    n = int(rows.counts[0])
    values = rows.row(0)
    problems = Sample(rows).problems
    if problems[0] & (Problem.TOO_FEW | Problem.CONSTANT):
        report(problems, series.name_of)
        return np.nan, np.nan

    # The routine cuts after the median, so values equal to it go to the left half alone.
    cut = np.searchsorted(values, values[(n - 1) // 2], side="right")
    halves = np.full((2, max(cut, n - cut)), np.nan)
    halves[0, :cut] = values[:cut]
    halves[1, : n - cut] = values[cut:]
    m = np.abs(SortedRows.sort_in_place(halves).medcouple(WHOLE)).mean()

    # The paper's curve is m = tanh(a + b z + c z^2), on two branches.
    if m > PAPER.switch_m:
        _, b, c = PAPER.coefficients[1]
        a = _MISPRINTED_A
    else:
        a, b, c = PAPER.coefficients[0]
    with np.errstate(invalid="ignore"):
        z = solve_branch(atanh(m), a, b, c)
    if not z > -1:
        warn(f"x: the tail weight {m:.4g} is off the routine's curve, so q is NaN. Use estimate_q.")
        return np.nan, np.nan
    q = q_from_z(z)
    m_stderr = error_law(q, *PAPER.error_law) / np.sqrt(2 * n)
    report(problems & Flag(Problem.COARSE | Problem.SHORT), series.name_of)
    dm_dz = (1 - m * m) * (b + 2 * c * z)
    return float(q), float(m_stderr * dq_dz(z) / dm_dz)
