"""Columns that one joint law does not describe. Each check gives a line that names them."""

from collections.abc import Callable

import numpy as np
from scipy import special

from skq._dependence.unit_root import cannot_be_told_from_walk
from skq._floating import quietly
from skq._input.series import SeriesAlongAxis
from skq._joint.checks import COARSE_TIES
from skq._joint.gaps import Pairs
from skq._kernel.rows import SortedRows
from skq._methods import Options
from skq._methods.quantile import QuantileFit
from skq._methods.sample import Sample
from skq._typing import Floats
from skq._warnings import RELIABLE_VALUES, Flag, Problem, list_names

# A q that is off by 0.1 passes a column's 0.1% quantile about twice too often. Real stocks differ
# by that much among themselves, so one column alone must be twice as far off.
_LARGE_GAP_OF_ALL = 0.1
_LARGE_GAP_OF_ONE = 0.2
_BY_CHANCE = 0.001
_CHECKED_SHARE = 0.5  # of the rows; a pair that shares more keeps its correlation
_SELDOM_SHARE = 0.25  # of the rows; a pair that shares fewer is shrunk more than the others
_LARGE_GAP_OF_CORRELATIONS = 0.15  # those of `Pairs` ignore the tails, and so differ a little
_FEWEST_FOR_UNIT_ROOT = 60  # for independent values the statistic is n, give or take sqrt(n)
_MOST_ROWS = 2**16  # more would add no certainty that matters, only time


@quietly
def of_pairs(pairs: Pairs | None, correlation: Floats, name_of: Callable[[int], str]) -> str:
    """Pairs with gaps whose shared rows contradict their fit, or are too few to tell it."""
    if pairs is None:
        return ""
    counts = pairs.counts
    is_seldom = np.triu(counts < _SELDOM_SHARE * counts.max(), 1)
    has_gaps = np.triu(counts < _CHECKED_SHARE * counts.max(), 1)
    if not has_gaps.any():
        return ""
    # Fisher's z of a correlation has the error 1 / sqrt(n), and up to half more under heavy tails.
    n_errors = np.abs(np.arctanh(pairs.correlations) - np.arctanh(correlation)) * counts**0.5 / 1.5
    n_tested = np.where(is_seldom, max(is_seldom.sum(), 1), has_gaps.sum())
    is_contradicted = n_errors > -special.ndtri(_BY_CHANCE / 2 / n_tested)
    is_contradicted &= np.abs(pairs.correlations - correlation) > _LARGE_GAP_OF_CORRELATIONS
    is_doubtful = (has_gaps & is_contradicted) | (is_seldom & (counts < RELIABLE_VALUES))
    if not is_doubtful.any():
        return ""
    first, second = min(np.argwhere(is_doubtful).tolist(), key=lambda pair: counts[*pair])
    n_others = is_doubtful.sum() - 1
    others = f" So is that of {n_others:,} more pairs." if n_others else ""
    return (
        f"{name_of(first)} and {name_of(second)} share only {counts[first, second]:.0f} rows, so "
        f"their correlation is unreliable.{others} Leave out the columns that have the fewest "
        "values, or fit a few columns at a time with shrinkage=0."
    )


@quietly
def of_levels(array: np.ndarray, name_of: Callable[[int], str]) -> str:
    """Columns that cannot be told from a random walk. A sorted one has no order in time."""
    is_walk = np.zeros(array.shape[1], dtype=bool)
    for index, column in enumerate(array.T):
        values = column[~np.isnan(column)].astype(np.float64)
        steps = np.diff(values)
        if values.size >= _FEWEST_FOR_UNIT_ROOT and steps.min() < 0 < steps.max():
            is_walk[index] = cannot_be_told_from_walk(values[None])
    if not is_walk.any():
        return ""
    return (
        f"the level wanders like a random walk in {list_names(is_walk, name_of)}, so the fit does "
        "not describe later rows. Pass increments: returns, not prices."
    )


def of_ties(array: np.ndarray, name_of: Callable[[int], str]) -> str:
    """Columns that are not constant, but have one value in a large share of the rows."""
    is_tied = np.zeros(array.shape[1], dtype=bool)
    for index, column in enumerate(_thinned(array).T):
        counts = np.unique(column[~np.isnan(column)], return_counts=True)[1]
        if counts.size > 1 and counts.sum() >= RELIABLE_VALUES:
            is_tied[index] = counts.max() > COARSE_TIES * counts.sum()
    if not is_tied.any():
        return ""
    return (
        f"one value fills much of {list_names(is_tied, name_of)}, as in a flag or a series with "
        "idle days. That distorts q and the widths of the other columns. Leave it out, or where a "
        "0 stands for no measurement, make it NaN."
    )


@quietly
def of_tails(
    array: np.ndarray, q: float, q_stderr: float, correlation: Floats, name_of: Callable[[int], str]
) -> str:
    """Columns whose own q is plainly not the joint one."""
    own, errors = _fit_columns(_thinned(array))
    is_fitted = np.isfinite(own) & np.isfinite(errors)
    if not is_fitted.any():
        return ""
    gaps = np.where(is_fitted, own - q, 0)
    sigmas = -special.ndtri(_BY_CHANCE / 2 / is_fitted.sum())
    is_unlike = np.abs(gaps) > np.fmax(_LARGE_GAP_OF_ONE, sigmas * np.hypot(errors, q_stderr))

    # The errors of columns that move together do not average out.
    usual_gap = np.median(gaps[is_fitted])
    usual_error = np.median(errors[is_fitted]) * np.sqrt(np.pi / 2 * np.mean(correlation**2))
    sigmas = -special.ndtri(_BY_CHANCE / 2)
    if abs(usual_gap) > max(_LARGE_GAP_OF_ALL, sigmas * np.hypot(usual_error, q_stderr)):
        is_unlike |= gaps * np.sign(usual_gap) > _LARGE_GAP_OF_ALL
    if not is_unlike.any():
        return ""
    farthest = np.abs(gaps * is_unlike).argmax()
    return (
        f"the joint q of {q:.2f} is not that of {list_names(is_unlike, name_of)}: on its own, "
        f"{name_of(int(farthest))} has {own[farthest]:.2f}, and the median column "
        f"{q + usual_gap:.2f}. So the far quantiles of single columns are wrong. Take those from "
        "tail_risk or QGaussianTailEstimator, and a portfolio's from tail_risk(X @ weights); or "
        "fit unlike columns apart."
    )


def _thinned(array: np.ndarray) -> np.ndarray:
    return array[:: len(array) // _MOST_ROWS + 1]


def _fit_columns(array: np.ndarray) -> tuple[Floats, Floats]:
    """Each column's q, from 1 up as the joint one, and its error. NaN where it is doubtful."""
    columns = SeriesAlongAxis(array, 0, "omit")
    q = np.empty(columns.size)
    errors = np.empty(columns.size)
    for chunk in columns.chunks():
        sample = Sample(SortedRows.sort_in_place(columns.copy(chunk)))
        fit = QuantileFit(sample, Options(method="quantile"))
        q[chunk] = np.where(fit.problems & Flag(Problem.SHORT | Problem.COARSE), np.nan, fit.q)
        errors[chunk] = fit.stderr
    return np.maximum(q, 1), errors
