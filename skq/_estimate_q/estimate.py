"""`estimate_q`: from a series to q and its error, by any method."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skq._calibration.choice import Calibrations, prepare
from skq._calibration.measured import Calibration
from skq._dependence import hac
from skq._dependence.chunk import Chunk, wording_for
from skq._dependence.hac import NO_FIT, Correction
from skq._estimate_q import far_tail, misfit
from skq._estimate_q.result import QEstimate, flags_of, kept_part
from skq._input.arrays import bounds_in_unit
from skq._input.options import check_bounds
from skq._input.series import SeriesAlongAxis
from skq._methods import METHODS, Fit, Options
from skq._methods.base import Traits, joined
from skq._methods.choice import checked, fit_to
from skq._methods.medcouple import tail_weight
from skq._results.landmarks import landmarks_of
from skq._typing import (
    Axis,
    Bounds,
    CalibrationName,
    Dependence,
    Floats,
    Ints,
    Method,
    NanPolicy,
    Seed,
    Side,
    Trim,
)
from skq._warnings import Flag, Flags, Problem, describe, warn_of


def estimate_q(
    x: ArrayLike,
    axis: Axis = 0,
    *,
    method: Method = "medcouple",
    side: Side = "both",
    trim: Trim = "auto",
    bounds: Bounds | None = None,
    calibration: CalibrationName | Calibration = "exact",
    dependence: Dependence = "none",
    gamma: float = 0.5,
    nan_policy: NanPolicy = "propagate",
    random_state: Seed = None,
    q: float | None = None,
    n_jobs: int | None = None,
) -> QEstimate:
    """Estimate the q of a q-Gaussian, with its standard error, location and scale.

    Rounded or otherwise lumpy data is first smoothed at the scale of its lumps.

    Parameters
    ----------
    x : array_like
        Real numbers. Masked values are left out.
    axis : int, tuple of int or None, default=0
        The axis along which each series runs. A tuple pools its axes, and None pools them all.
        Under "serial", the first in a tuple is time, and the others number independent runs.
    method : {"medcouple", "quantile", "divergence", "mle"}, default="medcouple"
        The paper's estimator; the quantile fit, which is as fast, far more precise and finds far
        outliers; the gamma-divergence fit, which describes the bulk; or maximum likelihood, for
        clean data.
    side : {"both", "left", "right"}, default="both"
        The half to weigh, as seen from the median. For "medcouple" and "quantile" only. Unequal
        widths read as unequal q, so to compare the two tails, use :func:`fit_skewed`.
    trim : float or "auto", default="auto"
        For "quantile" only: the share of the values, up to 0.5, that is ignored, half at each end.
        "auto" finds far outliers, and uses everything else.
    bounds : (low, high), optional
        For "quantile" only: the sample was kept only within them. Either may be infinite, or an
        array with an entry for each series. The result describes the law before the cut.
    calibration : {"exact", "paper", "simulate"} or Calibration, default="exact"
        The map from tail weight to q: that of the population, the paper's Table 1, or a Monte
        Carlo run at the data's own length, which suits short series. For "medcouple" only.
    dependence : {"none", "serial"}, default="none"
        "serial" makes every error and interval allow for dependence along `axis`. The estimates
        themselves are unchanged.
    gamma : float, default=0.5
        Read by "divergence" only. Larger is more robust and less precise; 0 is "mle".
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Whether a NaN makes the result NaN, is skipped, or is an error.
    random_state : int, RandomState or Generator, optional
        Seeds ``calibration="simulate"``. Nothing else is random.
    q : float, optional
        Hold q at this value, and fit only the location and scale.
    n_jobs : int, optional
        Workers for ``calibration="simulate"``, and for the "divergence" and "mle" fits of many
        series. The result does not depend on it.

    Returns
    -------
    QEstimate
        q lies between -20 and 2.95, or within the calibration's own range.

    Warns
    -----
    EstimateWarning
        Once, naming each series whose result is undefined or doubtful, with the cause and the
        mend. That includes data that plainly is no q-Gaussian, or not independent. The result's
        ``problems`` lists the same by name.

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
    series = SeriesAlongAxis(x, axis, nan_policy)
    options = Options(
        q=q,
        method=method,
        side=side,
        trim=trim,
        bounds=bounds_in_unit(bounds, series.unit, "x"),
        calibration=calibration,
        dependence=dependence,
        gamma=gamma,
        n_jobs=n_jobs,
        random_state=random_state,
    )
    return estimate_series(series, checked(options))


class _Found(NamedTuple):
    """What a fit found, with an entry for each series."""

    q: Floats
    stderr: Floats
    loc: Floats
    scale: Floats
    weight: Floats
    n: Ints
    n_outliers: Ints
    skew: Floats
    flags: Flags
    n_missing: Ints


def estimate_series(series: SeriesAlongAxis, options: Options) -> QEstimate:
    found = estimate_quietly(series, options)
    note = partial(_note_on_outliers, found)
    warn_of(describe(flags_of(found), series.name_of, note, far_tail.WORDING | wording_for(series)))
    return found


def _note_on_outliers(found: QEstimate, problem: Problem) -> str:
    """A symmetric fit takes the long tail of skewed values for outliers."""
    if problem is not Problem.ASYMMETRIC:
        return ""
    is_skewed = (flags_of(found) & Flag(problem)) > 0
    share = np.max(np.ravel(found.n_outliers)[is_skewed] / np.ravel(found.n)[is_skewed])
    if not share:
        return ""
    return (
        f" The fit set aside up to {100 * share:.2g}% of the values, which may be the longer tail "
        "and no outliers. Then q is too low: trim=0 keeps them."
    )


def estimate_quietly(series: SeriesAlongAxis, options: Options) -> QEstimate:
    calibrations: Calibrations = ()
    if METHODS[options.method].reads_calibration(options):
        calibrations = prepare(
            options.calibration, series.counts, options.n_jobs, options.random_state
        )
        options = options._replace(calibrations=calibrations)
    if options.bounds is not None:
        bounds = check_bounds(options.bounds, series.shape)
        options = options._replace(bounds=bounds if np.isfinite(bounds).any() else None)

    parts = [
        _estimate_chunk(Chunk(series, which, options.dependence), options)
        for which in series.chunks()
    ]
    columns = zip(*(own for own, _ in parts), strict=True)
    found = _Found(*(series.shaped(np.concatenate(column)) for column in columns))
    estimate = QEstimate(
        q=found.q,
        stderr=found.stderr,
        loc=found.loc,
        scale=found.scale,
        medcouple=found.weight,
        n=found.n,
        n_outliers=found.n_outliers,
        _calibrations=calibrations,
        _skew=found.skew,
        _flags=found.flags,
        _n_missing=found.n_missing,
        _labels=series.labels(),
        _bounds=options.bounds,
        _method=options.method,
        _options=kept_part(options),
        _traits=joined([traits for _, traits in parts]),
    )
    if (is_off := far_tail.is_off(estimate, options)).any():
        flags = flags_of(estimate) | Problem.TAIL.where(is_off)
        return dataclasses.replace(estimate, _flags=series.shaped(flags))
    return estimate


def _estimate_chunk(chunk: Chunk, options: Options) -> tuple[_Found, Traits]:
    if options.bounds is not None:
        bounds = options.bounds[chunk.which]
        _refuse_outside(chunk, bounds)
        options = options._replace(bounds=bounds)
    fit = fit_to(chunk.sample, options)

    stderr = fit.stderr
    skew = np.zeros(stderr.size)
    inflation = np.ones(stderr.size)
    traits = fit.traits()
    error_in_checks = stderr
    if options.dependence == "serial":
        corrections = _serial_corrections(chunk, fit)
        widening = np.array([each.widening for each in corrections])
        stderr = fit.stderr * widening
        error_in_checks = fit.stderr * np.sqrt(hac.excused(widening**2, chunk.rows.counts))
        skew = np.array([each.skew for each in corrections])
        inflation = np.array([each.inflation for each in corrections])
        traits = traits._replace(
            long_run=np.array([each.long_run for each in corrections]),
            width_skew=np.array([each.width_skew for each in corrections]),
        )

    flags = fit.problems | chunk.flags
    flags |= misfit.of_shape(fit, error_in_checks, inflation, flags) | chunk.clustering_flags
    flags[chunk.is_void] = 0
    traits = traits._replace(landmarks=landmarks_of(chunk.rows))
    found = _Found(
        q=fit.q,
        stderr=stderr,
        loc=np.where(chunk.is_void, np.nan, fit.loc),
        scale=fit.scale,
        weight=tail_weight(chunk.sample, options.side),
        n=chunk.rows.counts,
        n_outliers=np.fmax(fit.n_outliers, 0).astype(np.intp),
        skew=skew,
        flags=flags,
        n_missing=chunk.n_missing,
    )
    return found, traits


def _serial_corrections(chunk: Chunk, fit: Fit) -> list[Correction]:
    corrections = [NO_FIT] * fit.q.size
    has_error = ~np.isnan(fit.stderr)
    for row in np.flatnonzero(np.isfinite(fit.q)).tolist():
        influence = partial(fit.influence, row) if has_error[row] else None
        if fit.options.q is not None and chunk.is_sorted(row):
            influence = None  # q needs no time order, and without one the other errors are NaN
        corrections[row] = chunk.correct(row, influence)
    return corrections


def _refuse_outside(chunk: Chunk, bounds: Floats) -> None:
    last = np.maximum(chunk.rows.counts - 1, 0)
    lowest, highest = chunk.rows.at(np.outer(last, [0, 1])).T
    is_outside = (lowest < bounds[:, 0]) | (highest > bounds[:, 1])
    if is_outside.any():
        row = int(is_outside.argmax())
        raise ValueError(
            f"{chunk.name_of(row)} runs from {lowest[row]} to {highest[row]}, outside bounds="
            f"({bounds[row, 0]}, {bounds[row, 1]}). Give the range within which values were kept, "
            "or drop those outside it."
        )
