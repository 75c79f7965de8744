"""`estimate_hurst`: from series to H and its error."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skq._dependence.periodogram import Periodogram
from skq._dependence.whittle import WhittleFit, fit_hurst
from skq._floating import quietly
from skq._hurst import checks
from skq._hurst.result import HurstEstimate
from skq._hurst.scores import blank_outliers, normal_scores
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._typing import Axis, Floats, Ints, NanPolicy
from skq._warnings import Flag, Flags, Problem, report

_CACHED_VALUES = 2**15  # so many at a time stay in the cache


def estimate_hurst(
    x: ArrayLike,
    axis: Axis = 0,
    *,
    trim: Literal["auto", 0] = "auto",
    nan_policy: NanPolicy = "propagate",
) -> HurstEstimate:
    """Estimate the Hurst exponent H, which measures long memory, with its standard error.

    It fits fractional Gaussian noise to the normal scores of the ranks, by Whittle's likelihood.
    So heavy tails and skew do not disturb it, and it is the `hurst` of :class:`QGaussianSampler`.

    Parameters
    ----------
    x : array_like
        A stationary series at even times: returns, not prices. Masked values are gaps.
    axis : int, tuple of int or None, default=0
        The axis of time. In a tuple the first is time, and the others number independent runs,
        whose periodograms are averaged. None suits only an array with one long axis.
    trim : {"auto", 0}, default="auto"
        "auto" takes far outliers for gaps, and 0 keeps them.
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Whether a NaN makes the result NaN, is a gap that keeps its place in time, or is an error.

    Returns
    -------
    HurstEstimate
        H lies between 0.01 and 0.99.

    Warns
    -----
    EstimateWarning
        Once, naming each series whose H is undefined or doubtful. That includes short memory, a
        trend, a season, and prices in place of increments.

    See Also
    --------
    plotting.plot_density : Given this result, it draws the periodogram with its fit.

    Examples
    --------
    >>> from skq import QGaussianSampler, estimate_hurst
    >>> x = QGaussianSampler(q=2, hurst=0.8, random_state=0).sample(20_000)[:, 0]
    >>> fit = estimate_hurst(x)
    >>> print(f"{fit.hurst:.1f} +- {fit.stderr:.3f}")
    0.8 +- 0.005
    """
    is_trimmed = _is_automatic(trim)
    series = SeriesAlongAxis(x, axis, nan_policy)
    if not series.has_time_order:
        raise ValueError(
            "With axis=None the order of time is unknown. Name the axis of time first: "
            "axis=(0, 1) if each column is a run, or axis=(1, 0) for rows."
        )
    run_length = series.length if axis is None else series.run_length
    found = fit_series(series, run_length, is_trimmed)
    report(found.flags, series.name_of, checks.WORDING)
    return HurstEstimate(
        hurst=series.shaped(found.hurst),
        stderr=series.shaped(found.stderr),
        n=series.shaped(found.n),
        n_outliers=series.shaped(found.n_outliers),
        _flags=series.shaped(found.flags),
        _n_missing=series.shaped(found.n_missing),
        _labels=series.labels(),
    )


class Found(NamedTuple):
    """Each field has an entry for each series."""

    hurst: Floats
    stderr: Floats
    gain: Floats  # in log-likelihood, over independent values
    n: Ints
    n_outliers: Ints
    n_missing: Ints
    flags: Flags


def fit_series(series: SeriesAlongAxis, run_length: int, is_trimmed: bool) -> Found:
    parts = [_fit_chunk(series, which, run_length, is_trimmed) for which in series.chunks()]
    return Found(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@quietly
def _fit_chunk(series: SeriesAlongAxis, which: slice, run_length: int, is_trimmed: bool) -> Found:
    values = series.copy(which)
    rows = SortedRows.sort_in_place(values.copy())
    n_missing = series.count_propagated(rows.counts, which)
    n_outliers = np.zeros_like(n_missing)
    if is_trimmed:
        n_outliers = blank_outliers(values, Sample(rows.only(n_missing == 0)))
    scores, white_shares = normal_scores(values)

    # The values in an average run.
    n = (rows.counts - n_outliers) * (run_length / series.length)
    is_constant = ~(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))
    flags = Problem.SHORT.where(rows.counts - n_outliers < checks.RELIABLE_VALUES)
    flags |= Problem.COARSE.where(white_shares > checks.COARSE_SHARE)
    flags[is_constant] = Problem.CONSTANT
    flags[n < checks.FEWEST_VALUES] = Problem.TOO_FEW
    flags[n_missing > 0] = 0
    is_fitted = (n >= checks.FEWEST_VALUES) & ~is_constant & (n_missing == 0)

    hurst, stderr, gain = np.full((3, len(values)), np.nan)
    for own, runs in _alike(scores.reshape(len(values), -1, run_length), np.flatnonzero(is_fitted)):
        periodogram = Periodogram(runs)
        fit = fit_hurst(periodogram, white_shares[own])
        inflation = checks.variance_inflation(periodogram, fit)
        hurst[own] = fit.hurst
        stderr[own] = np.sqrt(inflation / np.sum(fit.slopes**2, axis=1) / periodogram.n_runs)
        gain[own] = _gain(periodogram, fit)
        flags[own] |= checks.misfits(periodogram, fit, runs, inflation)
    flags[is_fitted & np.isnan(hurst)] = Flag(Problem.CONSTANT)  # within each run
    return Found(hurst, stderr, gain, rows.counts, n_outliers, n_missing, flags)


def periodogram_and_fit(x: Floats, is_trimmed: bool) -> tuple[Periodogram, WhittleFit]:
    """Of one series that has a fit, for a plot."""
    values = x[None].copy()
    if is_trimmed:
        blank_outliers(values, Sample(SortedRows.sort_in_place(values.copy())))
    scores, white_shares = normal_scores(values)
    ((_, runs),) = _alike(scores[None], np.array([0]))
    periodogram = Periodogram(runs)
    return periodogram, fit_hurst(periodogram, white_shares)


def _alike(scores: Floats, rows: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Group the series by their length without padding, and by whether they have gaps."""
    is_present = ~np.isnan(scores[rows])
    at_times = is_present.sum(axis=1) > 0
    starts = at_times.argmax(axis=1)
    lengths = scores.shape[2] - at_times[:, ::-1].argmax(axis=1) - starts
    has_gaps = is_present.sum(axis=(1, 2)) < lengths * scores.shape[1]
    for length, is_gappy in set(zip(lengths.tolist(), has_gaps.tolist(), strict=True)):
        alike = np.flatnonzero((lengths == length) & (has_gaps == is_gappy))
        step = max(_CACHED_VALUES // scores[0].size, 1)
        for chosen in np.split(alike, range(step, alike.size, step)):
            runs = scores[rows[chosen]]
            if length < scores.shape[2]:
                times = starts[chosen, None, None] + np.arange(length)
                runs = np.take_along_axis(runs, times, axis=2)
            yield rows[chosen], runs


def _gain(periodogram: Periodogram, fit: WhittleFit) -> Floats:
    level = periodogram.power.mean(axis=1, keepdims=True)
    return np.log(level / fit.spectra).sum(axis=1)


def _is_automatic(trim: Any) -> bool:
    is_number = isinstance(trim, int | float | np.number) and not isinstance(trim, bool)
    if not ((isinstance(trim, str) and trim == "auto") or (is_number and trim == 0)):
        raise ValueError(f"trim must be 'auto' or 0, got {trim!r}. Ranks need no other trim.")
    return isinstance(trim, str)
