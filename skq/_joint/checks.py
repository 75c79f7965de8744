"""Where the q of a joint fit means little."""

import numpy as np

from skq._dependence.blocks import FEWEST_FOR_CLUSTERING, blocks_in_order, have_clustering
from skq._distribution import elliptical
from skq._distribution.shape import MOST_SHAPE
from skq._joint import closed_days
from skq._joint.columns import Columns
from skq._joint.fit import JointFit
from skq._joint.table import RowBlock
from skq._typing import Floats
from skq._warnings import RELIABLE_VALUES, Problem

_ROWS_PER_COLUMN_FOR_Q = 3  # with fewer, the scatter bends to each row, and q reads too low
COARSE_TIES = 0.25  # of a column's values, at its centre: as for one series
_COARSE_COLUMNS = 0.5  # q describes the table while most of its columns are fine
_EQUAL_ROWS = 0.1  # of all rows: at q = 1.5, so many draw the law of 27 columns onto themselves
_MOVED_ERRORS = 2.0  # fewer equal rows are warned of if they move q by this many errors
_FEWEST_EQUAL = 5
_WIDEST_QUANTILE = 0.8  # in the test of clustering, radii are held there, as a series' sizes are
_SWAMPING_SHARE = 0.2  # of outliers: near the most that can be set aside, so more may be left
# The radii misfit if their distribution is this far from the law's, and certainly so: Kolmogorov's
# statistic passes 2 once in 1,500 samples.
_LARGE_MISFIT = 0.1
_CERTAIN_MISFIT = 2.0

_WORDING = {
    Problem.CONSTANT: "every column is constant, so there are no tails, and q means nothing.",
    Problem.SHORT: (
        f"too few rows (under {RELIABLE_VALUES}, or under {_ROWS_PER_COLUMN_FOR_Q} for each "
        "column) for q to mean much. Use more rows or fewer columns, or hold q."
    ),
    Problem.COARSE: (
        "many rows are equal, or most columns have few distinct values, so the fit describes the "
        "ties and not the tails. Drop filled-in rows (closed days) and binary columns, or pass q=1."
    ),
    Problem.HELD: "q ran to the end of its range, so it does not describe the tails. Hold q.",
    Problem.NOT_CONVERGED: (
        "the fit did not converge, so its numbers are unreliable. Leave out columns that are "
        "mostly missing, or raise shrinkage."
    ),
    Problem.MEMORY: (
        "the rows show volatility clustering, so the error of q is too small. Pass "
        "dependence='serial'."
    ),
    Problem.WANDERS: (
        "the table is too short for the memory of its volatility, so the error of q is "
        "unreliable. Use more rows."
    ),
    Problem.SHAPE: (
        "the rows are far from any one q-Gaussian, so q does not describe them. Look at "
        "plotting.plot_qq, and fit mixed populations apart."
    ),
}


def worded(problem: Problem) -> dict[Problem, str]:
    return {problem: _WORDING[problem]}


def doubts_of_q(
    fit: JointFit, blocks: list[RowBlock], columns: Columns, inverse_information: Floats
) -> Problem | None:
    """Ties and too few rows explain a misfit, so only the first problem is named."""
    n = fit.rows.size
    if n < max(RELIABLE_VALUES, _ROWS_PER_COLUMN_FOR_Q * columns.unit.size):
        return Problem.SHORT
    copies = _count_copies(blocks) * fit.selection.is_kept
    if (
        copies.max() > _EQUAL_ROWS * n
        or np.mean(columns.tied_share > COARSE_TIES) >= _COARSE_COLUMNS
    ):
        return Problem.COARSE
    shift = abs(inverse_information[0] @ _scores_of_equal_rows(fit, columns, copies))
    if shift > _MOVED_ERRORS * np.sqrt(inverse_information[0, 0]):
        return Problem.COARSE
    if np.isclose(np.log1p(fit.z), MOST_SHAPE):
        return Problem.HELD
    is_swamped = fit.selection.n_outliers > _SWAMPING_SHARE * n
    # At z = 0 the law says "Gaussian or lighter", and need not fit.
    if is_swamped or (fit.z > 0 and _misfit(fit) > max(_LARGE_MISFIT, _CERTAIN_MISFIT / n**0.5)):
        return Problem.SHAPE
    return None


def has_equal_rows(fit: JointFit, blocks: list[RowBlock]) -> bool:
    """Whether they narrow the scatter, which they do under a heavy tail even if q is held."""
    count = float(np.max(_count_copies(blocks) * fit.selection.is_kept))
    n = fit.rows.size
    return count > _EQUAL_ROWS * n and closed_days.matter(count, n, fit.floor.size)


def has_clustering(radii: Floats) -> bool:
    """Whether the radii, in the order of the rows, show volatility clustering."""
    if radii.size < FEWEST_FOR_CLUSTERING:
        return False
    sizes = np.sqrt(radii / np.nanquantile(radii, _WIDEST_QUANTILE))
    return bool(have_clustering(blocks_in_order(sizes[None]))[0])


def _count_copies(blocks: list[RowBlock]) -> Floats:
    """How many rows equal each row. They are told by a sum with weights that have no ratio."""
    mixer = np.log(np.arange(blocks[0].values.shape[1]) + np.pi)
    keys = np.concatenate([(block.values * mixer).sum(axis=1) for block in blocks])
    _, kind_of_row, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[kind_of_row].astype(np.float64)


def _scores_of_equal_rows(fit: JointFit, columns: Columns, copies: Floats) -> Floats:
    """The summed scores of the commonest row, such as the zeros of closed days.

    Rounding makes rows equal too, so twice as many as their cell should hold are not counted.
    """
    row = copies.argmax()
    if copies[row] < _FEWEST_EQUAL:
        return np.zeros(2)
    radius = fit.radii.values[row]
    log_cell = np.log(columns.tick / columns.unit).sum() - np.linalg.slogdet(fit.scatter)[1] / 2
    log_density = elliptical.log_density(radius, columns.tick.size, fit.z)
    by_rounding = copies.size * np.exp(log_cell + log_density)
    surplus = max(copies[row] - 2 * by_rounding, 0)
    return surplus * elliptical.scores(radius, fit.radii.dims[fit.radii.groups[row]], fit.z)


def _misfit(fit: JointFit) -> float:
    """Kolmogorov's distance between the radii that were kept and their law."""
    kept = fit.selection.sample.kept
    ordered = np.sort(elliptical.chance_beyond(kept.values, kept.dims_of_rows(), fit.z))
    n_beyond = fit.selection.sample.n_beyond.sum()
    expected = (n_beyond + np.arange(0.5, ordered.size)) / (n_beyond + ordered.size)
    return float(np.abs(ordered - expected).max())
