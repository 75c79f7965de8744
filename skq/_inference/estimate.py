"""`estimate_q`: from a series to q and its error, by any method."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skq._calibration import population
from skq._calibration.choice import Calibrations, prepare
from skq._calibration.exact import EXACT
from skq._calibration.measured import Calibration
from skq._distribution import fitting
from skq._distribution.density import z_from_q
from skq._distribution.tails import equivalent_scale
from skq._inference import serial
from skq._inference.medcouple_fit import MedcoupleFit
from skq._inference.result import QEstimate
from skq._inference.settings import Settings
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._typing import Floats, Seed
from skq._warnings import Flag, Problem, report


def estimate_q(
    x: ArrayLike,
    axis: int | None = 0,
    *,
    method: str = "medcouple",
    side: str = "both",
    calibration: str | Calibration = "exact",
    dependence: str = "none",
    gamma: float = 0.5,
    nan_policy: str = "propagate",
    random_state: Seed = None,
    q: float | None = None,
    n_jobs: int | None = None,
) -> QEstimate:
    """Estimate the q of a q-Gaussian, with its standard error, location and scale.

    Tied values are first spread over the cell that they were rounded from.

    Parameters
    ----------
    x : array_like
        Real numbers. Masked values are left out.
    axis : int or None, default=0
        The axis along which each series runs. None takes all of `x` as one series.
    method : {"medcouple", "divergence", "mle"}, default="medcouple"
        The paper's estimator, which is the fastest; the gamma-divergence fit, which is more
        precise and ignores far outliers; or maximum likelihood, for clean data.
    side : {"both", "left", "right"}, default="both"
        The tail to weigh; "both" takes the mean of the two. For "medcouple" only.
    calibration : {"exact", "paper", "simulate"} or Calibration, default="exact"
        The map from tail weight to q: that of the population, the paper's Table 1, or a Monte
        Carlo run at the data's own length, which suits short series. For "medcouple" only.
    dependence : {"none", "serial"}, default="none"
        "serial" makes the error allow for dependence along `axis`. q itself is unchanged.
    gamma : float, default=0.5
        Read by "divergence" only. Larger is more robust and less precise; 0 is "mle".
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Whether a NaN makes the result NaN, is skipped, or is an error.
    random_state : int, RandomState or Generator, optional
        Seeds ``calibration="simulate"``. Nothing else is random.
    q : float, optional
        Hold q at this value, and fit only the location and scale.
    n_jobs : int, optional
        Workers for ``calibration="simulate"``.

    Returns
    -------
    QEstimate
        q lies between -20 and 2.95, or within the calibration's own range.

    Warns
    -----
    EstimateWarning
        Once, naming each series that is constant, too short or too coarse, whose q is held at
        the end of the range, whose fit did not converge, or that has no valid standard error.

    References
    ----------
    E. L. de Santa Helena, C. M. Nascimento and G. J. L. Gerhardt, "Alternative way to
    characterize a q-Gaussian distribution by a robust heavy tail measurement", Physica A 435
    (2015) 44-50.

    Examples
    --------
    >>> from skq import estimate_q, qgaussian
    >>> result = estimate_q(qgaussian.rvs(1.5, size=100_000, random_state=0))
    >>> print(f"{result.q:.1f} +- {result.stderr:.3f}")
    1.5 +- 0.013
    """
    settings = Settings(
        q=q,
        method=method,
        side=side,
        calibration=calibration,
        dependence=dependence,
        gamma=gamma,
        n_jobs=n_jobs,
        random_state=random_state,
    )
    return estimate_series(SeriesAlongAxis(x, axis, nan_policy), settings)


def estimate_series(series: SeriesAlongAxis, settings: Settings) -> QEstimate:
    counts = series.counts()
    void = series.propagates_nan(counts)
    fixed_q = None if settings.q is None else float(settings.q)
    calibration = settings.calibration if fixed_q is None else "exact"  # nothing to simulate for
    calibrations: Calibrations = prepare(
        calibration, lambda: counts, settings.n_jobs, settings.random_state
    )

    table, flags = np.empty((series.size, 5)), np.empty(series.size, dtype=Flag)
    one_by_one = settings.method != "medcouple" or settings.dependence == "serial"
    for chunk in series.chunks():
        rows = SortedRows.sort_in_place(series.copy(chunk))
        fit = MedcoupleFit(rows, calibrations, settings.side, fixed_q)
        stderr = fit.stderr() if fixed_q is None else 0 * np.abs(fit.q)
        table[chunk] = np.column_stack([fit.q, stderr, fit.loc(), fit.scale(), fit.tail_weight])
        flags[chunk] = fit.flags
        if not one_by_one:
            continue
        for row in map(int, np.flatnonzero(fit.defined & ~void[chunk])):
            index = chunk.start + row
            found = _Found._make([*table[index, :4], int(flags[index])])
            found = _refine(found, fit, row, series.one(index), settings)
            table[index, :4], flags[index] = found[:4], found.flags
    table[void], flags[void] = np.nan, 0

    report(flags, series.name_of)
    q, stderr, loc, scale, weight = (series.shaped(column) for column in table.T.copy())
    from_tail_weight = settings.method == "medcouple" and fixed_q is None
    n = series.shaped(counts)
    return QEstimate(q, stderr, loc, scale, weight, n, calibrations if from_tail_weight else ())


class _Found(NamedTuple):
    q: float
    stderr: float
    loc: float
    scale: float
    flags: int


def _refine(found: _Found, fit: MedcoupleFit, row: int, x: Floats, settings: Settings) -> _Found:
    """Go on from the medcouple estimate of one series, whose values in time order are ``x``."""
    n, influence = fit.n[row], None
    if settings.method != "medcouple":
        found, influence = _fit_density(found, fit, row, settings)
    elif settings.q is None:
        z = z_from_q(found.q)
        influence = population.influence((np.arange(n) + 0.5) / n, z, EXACT._y(z), settings.side)
    if settings.dependence == "serial" and influence is not None:
        widening, trusted = serial.widening(x, influence, fit.spread.runs_of(row))
        flags = found.flags | Problem.WANDERS * (not trusted)
        return found._replace(stderr=found.stderr * widening, flags=flags)
    return found


def _fit_density(
    found: _Found, fit: MedcoupleFit, row: int, settings: Settings
) -> tuple[_Found, Floats | None]:
    x, gamma = fit.spread.tapered(row), settings.effective_gamma
    free_q = settings.q is None
    # Below 1 the medcouple is noisy, and its q could leave good data outside the support.
    start_q = max(found.q, 1.0) if free_q else found.q
    scale = equivalent_scale(found.scale, found.q, start_q)
    start = fitting.Parameters(start_q, found.loc - fit.spread.origin[row], float(scale))
    result = fitting.fit(x, start, np.array([free_q, True, True]), gamma)

    stderr, influence = 0.0, None
    if free_q:
        if result.converged and not result.held:
            influence = fitting.influence_on_q(x, result.parameters, gamma)
        stderr = np.nan if influence is None else influence.std() / np.sqrt(x.size)
    flags = (
        found.flags & ~Problem.HELD
        | Problem.HELD * result.held
        | Problem.NOT_CONVERGED * (not result.converged)
        | Problem.NO_STDERR * bool(result.converged and np.isnan(stderr))
    )
    q, loc, scale = result.parameters
    return _Found(q, stderr, loc + fit.spread.origin[row], scale, flags), influence
