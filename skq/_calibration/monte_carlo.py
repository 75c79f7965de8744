"""The paper's Monte Carlo protocol."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from scipy import stats

from skq._calibration.measured import FEWEST_GRID_POINTS, Calibration, fitted_column
from skq._calibration.two_branch import KNOT_Q, fit_branches, fit_error_law
from skq._distribution.density import Q_RANGE, q_from_z, z_from_q
from skq._distribution.draws import box_muller
from skq._input import options, seeds
from skq._kernel.rows import LEFT, RIGHT, SortedRows
from skq._typing import Floats, Seed

SHORTEST = 8
LONGEST = 2**24

# These two divide the random numbers among tasks: a change alters every seeded result.
_TASK_VALUES = 2**22
_BATCH_VALUES = 2**15
_SHAPIRO_LIMIT = 5000  # beyond it SciPy's p-value is not accurate

_DEFAULT_GRID = np.concatenate(
    [
        [Q_RANGE[0]],
        q_from_z(np.arange(-8, 5) / 10),
        [KNOT_Q],
        q_from_z(np.array([0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 5.9])),
    ]
)


def calibrate(
    q_values: ArrayLike | None = None,
    sample_sizes: Sequence[int] | int = (2**13, 2**14, 2**15),
    n_replications: int = 256,
    *,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> Calibration:
    """Measure the tail weight of simulated q-Gaussian samples, and fit the paper's curve.

    Parameters
    ----------
    q_values : array_like, optional
        At least five distinct values, up to 2.95. The default is 29 values from -20 to 2.71,
        which is -1 < Z < 6. Estimates made with the result are held to the grid's range.
    sample_sizes : int or sequence of int, default=(2**13, 2**14, 2**15)
        Lengths from 8 to 2**24. The curve is fitted at the middle one (of two, the longer).
    n_replications : int, default=256
        Samples at each q and length, from 3 to 10**6.
    n_jobs : int, optional
        Workers; threads, unless ``joblib.parallel_config`` names another backend.
    random_state : int, RandomState or Generator, optional
        One seed gives the same bits for any `n_jobs` and backend.
    verbose : int, default=0
        Above 0, joblib prints progress.

    Returns
    -------
    Calibration
        The measurements and the fitted curve.

    Examples
    --------
    >>> from skq import calibrate
    >>> short = calibrate(sample_sizes=[64], n_replications=2000, random_state=0)
    >>> print(short.tail_weight(1.5).round(2))  # 0.30 in long samples
    0.28
    """
    grid = _check_grid(q_values)
    sizes = np.unique(
        [
            options.check_count(size, "Each of sample_sizes", SHORTEST, LONGEST)
            for size in np.ravel(np.array(sample_sizes, dtype=object))
        ]
    )
    if not sizes.size:
        raise ValueError("sample_sizes is empty. Give at least one length.")
    n_replications = options.check_replications(n_replications, 3)
    n_jobs = options.check_n_jobs(n_jobs)
    entropy = seeds.draw_entropy(random_state)

    # Cells run in groups, so that the medcouples waiting to be summarised stay few.
    cells = list(itertools.product(range(grid.size), map(int, sizes)))
    group = max(1, _TASK_VALUES // n_replications)
    summaries = []
    with Parallel(n_jobs=options.workers(n_jobs), prefer="threads", verbose=verbose) as parallel:
        for first in range(0, len(cells), group):
            tasks = [
                delayed(_replicate)(z_from_q(grid[row]), n, count, entropy, (row, n, task))
                for row, n in cells[first : first + group]
                for task, count in enumerate(seeds.shares(n_replications, _TASK_VALUES // n))
            ]
            weights = np.concatenate(parallel(tasks)).reshape(-1, n_replications, 2)
            summaries += [_summarise(cell) for cell in weights]
    mean, std, std_both, pvalue = np.array(summaries).T.reshape(4, grid.size, sizes.size)

    column = fitted_column(sizes)
    return Calibration(
        q_values=grid,
        sample_sizes=sizes,
        n_replications=n_replications,
        mean=mean,
        std=std,
        std_both=std_both,
        shapiro_pvalue=pvalue,
        coefficients=fit_branches(z_from_q(grid), mean[:, column], std_both[:, column]),
        error_law=fit_error_law(grid, (std * np.sqrt(sizes)).mean(axis=1)),
    )


def _check_grid(q_values: ArrayLike | None) -> Floats:
    grid = np.unique(options.check_q(_DEFAULT_GRID if q_values is None else q_values))
    if grid.size < FEWEST_GRID_POINTS:
        raise ValueError(
            f"q_values needs at least {FEWEST_GRID_POINTS} distinct grid points to fit the curve, "
            f"got {grid.size}."
        )
    if grid[-1] > Q_RANGE[1]:
        raise ValueError(f"q_values must be at most {Q_RANGE[1]}: beyond it, m rounds to 1.")
    return grid


def _replicate(z: float, n: int, count: int, entropy: list[int], task: tuple[int, ...]) -> Floats:
    """The left and right medcouples of ``count`` samples, of shape (count, 2)."""
    rng = seeds.task_generator(entropy, *task)
    weights = []
    for batch in seeds.shares(count, _BATCH_VALUES // n):
        rows = SortedRows.sort_in_place(box_muller(z, (batch, n), rng))
        weights.append(np.column_stack([rows.medcouple(LEFT), rows.medcouple(RIGHT)]))
    return np.concatenate(weights)


def _summarise(weights: Floats) -> tuple[float, float, float, float]:
    right = weights[:_SHAPIRO_LIMIT, 1]
    pvalue = stats.shapiro((right - right.mean()) / right.std()).pvalue
    return weights.mean(), weights.std(ddof=1), weights.mean(axis=1).std(ddof=1), pvalue
