"""Where the model plainly does not hold. Each check asks that the misfit be certain and large."""

from typing import Any

import numpy as np

from skq._dependence import hac
from skq._distribution.density import dq_dz
from skq._kernel.backend import kernel
from skq._kernel.constants import SWAMPING_SHARE
from skq._kernel.rows import LEFT, RIGHT, WHOLE, SortedRows
from skq._lumps import is_rough
from skq._methods import Fit
from skq._methods.bounded import BoundedFit, LevelBins
from skq._methods.quantile import fit_quantiles
from skq._methods.quantile_table import table
from skq._methods.sample import Sample
from skq._typing import Floats, Ints, Values
from skq._warnings import Flag, Flags, Problem

_HALVES = {"both": WHOLE, "left": LEFT, "right": RIGHT}
# Under this many values, a cliff in real data is mostly chance or the edge of a bounded signal. It
# leaves room for a sample of 500 that has lost a fifth.
_FEWEST_FOR_CUT = 400
# These bunch the outermost values too, with nothing cut off. So do lumps that stay rough.
_MAKE_CLIFFS = int(Problem.PILED | Problem.COARSE | Problem.MEMORY)


def of_shape(fit: Fit, stderr: Floats, inflation: Floats, known: Flags) -> Flags:
    """Tails that disagree, a pile or a cliff at an end, a shape far from the law, or outliers.

    The sample is compared with its quantile fit, leaving out what the method in use ignores.
    ``inflation`` is that of the variance, by dependence, and ``known`` the problems found so far.
    """
    if isinstance(fit, BoundedFit):
        return _of_bounded(fit, hac.excused(inflation, fit.sample.counts))
    sample = fit.sample
    side = fit.options.side
    robust = fit_quantiles(sample, side, fit.trim, None).copy()
    robust["loc"] -= sample.spread.origin
    counts = np.where(sample.is_checkable, sample.counts, 0)
    share = 0.0 if isinstance(fit.trim, str) else fit.trim
    values = sample.spread.rows.values
    if fit.options.dependence == "serial":
        inflation = hac.excused(inflation, counts, robust["z"])
    flags = kernel().misfits(values, counts, robust, table().model, _HALVES[side], share, inflation)

    for row in (flags & int(Problem.CUT)).nonzero()[0].tolist():
        is_explained = (flags[row] | known[row]) & _MAKE_CLIFFS or is_rough(sample.marks[row])
        is_suspect = counts[row] >= _FEWEST_FOR_CUT and not is_explained
        if not (is_suspect and _is_misled_by_cut(fit, row, robust[row], stderr[row])):
            flags[row] &= ~Flag(Problem.CUT)

    if fit.counts_outliers and fit.options.q is None:
        automatic = robust if fit.trim == "auto" else fit_quantiles(sample, side, "auto", None)
        rows = np.flatnonzero((automatic["n_outliers"] > 0) & (counts > 0))
        if rows.size:
            moved = _moved_by_outliers(fit, rows, automatic[rows])
            flags[rows] |= Problem.OUTLIERS.where(moved > _error(stderr[rows], automatic[rows]))

    for row in np.flatnonzero((flags > 0) & (known & int(Problem.COARSE) > 0)).tolist():
        if sample.blurred_tick(row):  # which looks like all of these
            flags[row] = 0
    return flags


def _of_bounded(fit: BoundedFit, inflation: Floats) -> Flags:
    """A fit within bounds is judged by the chi-square of its own cells."""
    is_misfit = fit.n_outliers > SWAMPING_SHARE * fit.sample.counts
    if fit.options.q is None:
        for row, binned in fit.binned.items():
            is_misfit[row] |= binned.fit.is_misfit(inflation[row])
    return Problem.SHAPE.where(is_misfit)


def _error(stderr: Values, robust: Any) -> Values:
    """The method's standard error of q, or where it has none that of the quantile fit."""
    return np.where(stderr > 0, stderr, robust["z_stderr"] * dq_dz(robust["z"]))


def _moved_by_outliers(fit: Fit, rows: Ints, robust: np.ndarray) -> Floats:
    """How far q of these rows is from what the same method gives without their outliers."""
    dropped = np.array([robust["dropped_left"], robust["dropped_right"]])
    if fit.options.side == "right":
        dropped[0] = 0
    if fit.options.side == "left":
        dropped[1] = 0
    # Some of those dropped are true tail, which stays.
    left, right = np.round(dropped * robust["n_outliers"] / dropped.sum(axis=0))[..., None]
    values = fit.sample.raw.values[rows]
    ranks = np.arange(values.shape[1])
    values[(ranks < left) | (ranks >= fit.sample.counts[rows, None] - right)] = np.nan
    without = type(fit)(Sample(SortedRows.sort_in_place(values)), fit.options)
    return np.abs(fit.q[rows] - without.q)


def _is_misled_by_cut(fit: Fit, row: int, robust: np.void, stderr: float) -> bool:
    """Whether q is lower, by more than its error, than with bounds at the outermost values."""
    if fit.options.q is not None:
        return False
    left_out = np.array([robust["dropped_left"], robust["dropped_right"]]) + 1
    bounded = LevelBins(fit.sample, row, 0.0).fit(np.zeros(2), left_out, None)
    if bounded is None or bounded.fit.is_misfit():
        return False
    return bool(bounded.fit.q - fit.q[row] > _error(stderr, robust))
