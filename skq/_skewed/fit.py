"""`fit_skewed`: from series to their skewed fits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skq._dependence import hac
from skq._dependence.chunk import Chunk, wording_for
from skq._distribution.density import q_from_z
from skq._floating import quietly
from skq._input.options import check_dependence
from skq._input.series import SeriesAlongAxis
from skq._lumps import problems_of
from skq._methods import skewed
from skq._skewed import checks, errors
from skq._skewed.result import SkewedFit
from skq._typing import Axis, Dependence, Floats, Ints, NanPolicy
from skq._warnings import Flag, Problem, report

# Where each block lies among the signals whose dependence `fit_row` measures.
_OF_QUANTITIES = slice(1, 1 + len(errors.QUANTITIES))
_OF_ODD_SCORES = slice(_OF_QUANTITIES.stop, None)


def fit_skewed(
    x: ArrayLike,
    axis: Axis = 0,
    *,
    same_q: bool = False,
    dependence: Dependence = "none",
    nan_policy: NanPolicy = "propagate",
) -> SkewedFit:
    """Fit a q-Gaussian with its own tail and width on each side, and test whether they differ.

    The fit is by maximum likelihood, so outliers count in full. Rounded data is smoothed first.

    Parameters
    ----------
    x, axis
        As in :func:`estimate_q`.
    same_q : bool, default=False
        Give both sides one q, so that only their widths differ. That suits short samples.
    dependence : {"none", "serial"}, default="none"
        "serial" makes the intervals and the p-value allow for dependence along `axis`.
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Whether a NaN makes the result NaN, is skipped, or is an error.

    Returns
    -------
    SkewedFit
        Each q lies between 1 and 2.95.

    Warns
    -----
    EstimateWarning
        Once, naming each series whose fit is undefined or doubtful. That includes far outliers, a
        side that is empty, and data that this law does not fit either.

    See Also
    --------
    skewed_qgaussian : The law.
    SkewedQGaussian : The same fit as a density estimator.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import fit_skewed, skewed_qgaussian
    >>> fit = fit_skewed(skewed_qgaussian.rvs(1.6, 1.2, 2, size=200_000, random_state=0))
    >>> print(f"{fit.q_left:.1f} {fit.q_right:.1f} {fit.ratio:.1f}", fit.pvalue < 0.001)
    1.6 1.2 2.0 True
    """
    return fit_series(SeriesAlongAxis(x, axis, nan_policy), same_q, dependence)


class RowFit(NamedTuple):
    q_left: float = np.nan
    q_right: float = np.nan
    loc: float = np.nan
    scale_left: float = np.nan
    scale_right: float = np.nan
    pvalue: float = np.nan
    errors: tuple[float, ...] = (np.nan,) * len(errors.QUANTITIES)
    skew: float = 0.0
    problem: int = 0


def fit_series(series: SeriesAlongAxis, same_q: bool, dependence: Dependence) -> SkewedFit:
    if not isinstance(same_q, bool | np.bool_):
        raise TypeError(f"same_q must be True or False, got {same_q!r}.")
    check_dependence(dependence)
    fits = []
    flags = np.zeros(series.size, dtype=Flag)
    counts = np.zeros(series.size, dtype=np.intp)
    n_missing = counts.copy()
    for which in series.chunks():
        chunk = Chunk(series, which, dependence)
        sample = chunk.sample
        own = [
            fit_row(chunk, row, same_q, dependence) if sample.defined[row] else RowFit()
            for row in range(sample.counts.size)
        ]
        # Lumps and too few values explain whatever the fit then finds.
        found = problems_of(sample.marks, sample.counts, reads_peak=True)
        found = np.where(found, found, np.array([fit.problem for fit in own], dtype=Flag))
        flags[which] = np.where(chunk.is_void, 0, found | chunk.flags | chunk.clustering_flags)
        counts[which] = chunk.rows.counts
        n_missing[which] = chunk.n_missing
        fits += own
    report(flags, series.name_of, checks.WORDING | wording_for(series))

    def gathered(name: str) -> Floats:
        return series.shaped(np.array([getattr(fit, name) for fit in fits]))

    by_quantity = zip(errors.QUANTITIES, np.transpose([fit.errors for fit in fits]), strict=True)
    return SkewedFit(
        q_left=gathered("q_left"),
        q_right=gathered("q_right"),
        loc=gathered("loc"),
        scale_left=gathered("scale_left"),
        scale_right=gathered("scale_right"),
        pvalue=gathered("pvalue"),
        n=series.shaped(counts),
        _errors={name: series.shaped(own) for name, own in by_quantity},
        _skew=gathered("skew"),
        _flags=series.shaped(flags),
        _n_missing=series.shaped(n_missing),
        _labels=series.labels(),
    )


@quietly
def fit_row(chunk: Chunk, row: int, same_q: bool, dependence: Dependence) -> RowFit:
    x, centre, unit = skewed.Standardised.of(chunk.sample, row)
    symmetric = skewed.fit_symmetric(x)
    free = skewed.directions(same_q)
    fit = skewed.maximise(x, symmetric.theta, free)
    influences, found_errors = errors.influences_and_errors(x, fit, free)

    correction = hac.NO_FIT
    shape_errors = found_errors[errors.OF_SHAPES]
    long_run_of_odd = None
    if dependence == "serial":
        odd = errors.odd_scores(symmetric)

        def signals(ranks: Ints) -> Floats:
            own = influences.of(x[ranks])
            # The first signal tells how rare the bursts of volatility are.
            return np.vstack([own[errors.OF_SHAPES].sum(axis=0), own, odd.of(x[ranks])])

        correction = chunk.correct(row, signals)
        found_errors *= np.sqrt(correction.long_run.diagonal()[_OF_QUANTITIES])
        found_errors[errors.OF_SHAPES] *= hac.allowance(correction.skew)
        widening = found_errors[errors.OF_SHAPES] / shape_errors
        shape_errors *= np.sqrt(hac.excused(widening**2, x.size))
        long_run_of_odd = correction.long_run[_OF_ODD_SCORES, _OF_ODD_SCORES]

    problem = checks.problem_of(x, fit, hac.excused(correction.inflation, x.size))
    may_have_outliers = problem in (0, Problem.SHAPE)
    if may_have_outliers and checks.is_moved_by_outliers(x, fit.theta, free, shape_errors):
        problem |= Problem.OUTLIERS
    law = skewed.law_at(fit.theta)
    scale = unit * np.exp(fit.theta[skewed.LOG_SCALE])
    found_errors[errors.QUANTITIES.index("loc")] *= unit
    return RowFit(
        q_left=q_from_z(law.left.z),
        q_right=q_from_z(law.right.z),
        loc=centre + unit * fit.theta[skewed.LOC],
        scale_left=scale * law.left.scale,
        scale_right=scale * law.right.scale,
        pvalue=errors.symmetry_pvalue(x, symmetric, long_run_of_odd),
        errors=tuple(found_errors),
        skew=correction.skew,
        problem=problem,
    )
