"""Where the model plainly does not hold. Each check asks that the misfit be certain and large."""

from typing import Any

import numpy as np

from skq._distribution.density import dq_dz
from skq._kernel.backend import kernel
from skq._kernel.constants import SWAMPING_SHARE
from skq._kernel.rows import LEFT, RIGHT, WHOLE, SortedRows
from skq._lumps import is_rough
from skq._methods import Fit
from skq._methods.bounded import BoundedFit, Cells
from skq._methods.quantile import fit_quantiles
from skq._methods.quantile_table import table
from skq._methods.sample import Sample
from skq._typing import Bools, Floats, Ints, Values
from skq._warnings import RELIABLE_VALUES, Flags, Problem

_HALVES = {"both": WHOLE, "left": LEFT, "right": RIGHT}
_LONGEST_BLOCK = 32
_MOST_BLOCKS = 1024  # enough to be certain of any effect that is large
# Under this many values, a cliff in real data is mostly chance or the edge of a bounded signal. It
# leaves room for a sample of 500 that has lost a fifth.
_FEWEST_FOR_CUT = 400
# These bunch the outermost values too, with nothing cut off. So do lumps that stay rough.
_MAKE_CLIFFS = int(Problem.PILED | Problem.COARSE | Problem.MEMORY)


def of_shape(fit: Fit, stderr: Floats, stretch: Floats, known: Flags) -> Flags:
    """Tails that disagree, a pile or a cliff at an end, a shape far from the law, or outliers.

    The sample is compared with its quantile fit, leaving out what the method in use ignores.
    ``stretch`` is how many values in a row count as one, and ``known`` the problems found so far.
    """
    sample = fit.sample
    side = fit.options.side
    trim = fit.trim
    if isinstance(fit, BoundedFit):
        misfits = np.zeros(stretch.size, dtype=bool)
        for row, (cells, _) in fit.cells.items():
            misfits[row] = fit.options.q is None and cells.is_misfit(stretch[row])
        is_swamped = fit.n_outliers > SWAMPING_SHARE * sample.counts
        return Problem.SHAPE.where(misfits | is_swamped)
    robust = fit_quantiles(sample, side, trim, None).copy()
    robust["loc"] -= sample.spread.origin
    counts = sample.counts * _checked(sample)
    share = 0.0 if isinstance(trim, str) else trim
    values = sample.spread.rows.values
    flags = kernel().misfits(values, counts, robust, table().model, _HALVES[side], share, stretch)
    for row in (flags & int(Problem.CUT)).nonzero()[0].tolist():
        is_explained = (flags[row] | known[row]) & _MAKE_CLIFFS or is_rough(sample.marks[row])
        is_suspect = counts[row] >= _FEWEST_FOR_CUT and not is_explained
        if not (is_suspect and _is_misled_by_cut(fit, row, robust[row], stderr[row])):
            flags[row] ^= int(Problem.CUT)
    if fit.counts_outliers and fit.options.q is None:
        automatic = robust if trim == "auto" else fit_quantiles(sample, side, "auto", None)
        if (rows := ((automatic["n_outliers"] > 0) & (counts > 0)).nonzero()[0]).size:
            moved = _moved_by_outliers(fit, rows, automatic[rows])
            flags[rows] |= Problem.OUTLIERS.where(moved > _error(stderr[rows], automatic[rows]))
    return flags


def _error(stderr: Values, robust: Any) -> Values:
    """That of the quantile fit serves where the method has none."""
    return np.where(stderr > 0, stderr, robust["z_stderr"] * dq_dz(robust["z"]))


def _moved_by_outliers(fit: Fit, rows: Ints, robust: np.ndarray) -> Floats:
    """How far q of these rows is from what the same method gives without their outliers."""
    dropped = np.array([robust["dropped_left"], robust["dropped_right"]])
    dropped *= np.array([[fit.options.side != "right"], [fit.options.side != "left"]])
    left, right = np.round(dropped * robust["n_outliers"] / dropped.sum(axis=0))[..., None]
    values = fit.sample.raw.values[rows]
    ranks = np.arange(values.shape[1])
    values[(ranks < left) | (ranks >= fit.sample.counts[rows, None] - right)] = np.nan
    return np.abs(fit.q[rows] - type(fit)(Sample(SortedRows.sort_in_place(values)), fit.options).q)


def _is_misled_by_cut(fit: Fit, row: int, robust: np.void, stderr: float) -> bool:
    """Whether q is lower, by more than its error, than with bounds at the outermost values."""
    if fit.options.q is not None:
        return False
    left_out = np.array([robust["dropped_left"], robust["dropped_right"]]) + 1
    bounded, _ = Cells(fit.sample, row, 0.0).fit(np.zeros(2), left_out, None)
    error = _error(stderr, robust)
    return bounded is not None and not bounded.is_misfit() and bool(bounded.q - fit.q[row] > error)


def blocks_in_order(rows: Floats) -> Floats:
    """Evenly spaced blocks of each series, to be taken before it is sorted."""
    size = min(int(rows.shape[1] ** 0.5), _LONGEST_BLOCK)
    n_blocks = rows.shape[1] // size
    blocks = rows[:, : n_blocks * size].reshape(len(rows), n_blocks, size)
    return blocks[:, :: -(-n_blocks // _MOST_BLOCKS)].copy()


def has_memory(blocks: Floats, sample: Sample) -> Bools:
    """A moving level, a trend, or strong memory."""
    quartiles = sample.quartiles + sample.spread.origin[:, None]
    return kernel().memories(blocks, quartiles) & _checked(sample)


def is_sorted(x: Floats) -> bool:
    """Such input has no time order."""
    x = x[~np.isnan(x)]
    return bool(np.all(x[1:] >= x[:-1]) or np.all(x[1:] <= x[:-1]))


def _checked(sample: Sample) -> Bools:
    return sample.defined & (sample.counts >= RELIABLE_VALUES)
