"""Is the data q-Gaussian at all?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from skq._distribution import tails
from skq._distribution.density import logpdf, z_from_q
from skq._distribution.draws import box_muller
from skq._floating import quietly
from skq._input import options, seeds
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods import Options
from skq._methods.medcouple import MedcoupleFit
from skq._methods.sample import Sample
from skq._results.per_series import PerSeries
from skq._results.summary import public_signature
from skq._typing import (
    Axis,
    Floats,
    NanPolicy,
    Seed,
    Values,
)
from skq._warnings import Flag, Problem, report

_TASK_VALUES = 2**17  # divides the random numbers among tasks: a change alters every seeded result
_SHAPE_STEP = 1e-4
_LEVELS = 256  # order statistics at which the fit is checked; the CDF is the costly step


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(PerSeries):
    """The result of :func:`goodness_of_fit`: numbers for one series, arrays for several.

    It prints as a table, also in a notebook.

    Attributes
    ----------
    statistic : float or ndarray
        The distance between the data and its fitted q-Gaussian.
    pvalue : float or ndarray
        The chance of so large a distance, were the data independent q-Gaussian values. It is
        never below ``1 / (n_replications + 1)``.
    """

    statistic: Values
    pvalue: Values
    _flags: Values = field(default=0, kw_only=True)
    _n_missing: Values = field(default=0, kw_only=True)  # NaNs that void the result
    _labels: dict[str, np.ndarray] = field(default_factory=dict, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_labels": {}} | state)  # older pickles lack it

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            The labels, as from :meth:`QEstimate.as_dict`; then "statistic", "pvalue" and
            "problems".
        """
        return self._columns(self._printed(), {})

    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.pvalue)

    def _title(self) -> str:
        return "GoodnessOfFit of the q-Gaussian"

    def _printed(self) -> dict[str, Values]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        return {"statistic": f"{row['statistic']:.3g}", "p-value": f"{row['pvalue']:.2g}"}


def goodness_of_fit(
    x: ArrayLike,
    axis: Axis = 0,
    *,
    n_replications: int = 999,
    nan_policy: NanPolicy = "propagate",
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> GoodnessOfFit:
    """Test whether the data comes from some q-Gaussian.

    The statistic is the Anderson-Darling distance to the nearest q-Gaussian, found by one
    least-squares step from the medcouple fit. Its null distribution comes from samples of that
    fit, each rounded as the data is and then fitted anew. It looks at 256 evenly spaced
    quantiles, so the outermost 0.2% of each tail counts only through its number.

    The test assumes independent values. On dependent ones it rejects too often.

    Parameters
    ----------
    x : array_like
        Real numbers. Masked values are left out.
    axis : int, tuple of int or None, default=0
        As in :func:`estimate_q`.
    n_replications : int, default=999
        The number of simulated samples, at most 10**6.
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Whether a NaN makes the result NaN, is skipped, or is an error.
    n_jobs : int, optional
        Workers; threads, unless ``joblib.parallel_config`` names another backend.
    random_state : int, RandomState or Generator, optional
        One seed gives the same p-value for any `n_jobs` and backend.

    Returns
    -------
    GoodnessOfFit
        A small ``pvalue`` says that no q describes the data.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import goodness_of_fit
    >>> skewed = np.random.default_rng(0).lognormal(size=2000)
    >>> goodness_of_fit(skewed, random_state=0).pvalue
    0.001
    """
    n_replications = options.check_replications(n_replications, 1)
    n_jobs = options.check_n_jobs(n_jobs)
    series = SeriesAlongAxis(x, axis, nan_policy)
    n_missing = series.count_propagated(series.counts())
    entropy = seeds.draw_entropy(random_state)

    statistic, pvalue = np.full((2, series.size), np.nan)
    flags = np.zeros(series.size, dtype=Flag)
    with Parallel(n_jobs=options.workers(n_jobs), prefer="threads") as parallel:
        for index in map(int, np.flatnonzero(n_missing == 0)):
            fit = _fit(series.one(index)[None])
            flags[index] = fit.problems[0]
            if not fit.sample.defined[0]:
                continue
            statistic[index] = _distances(fit)[0]
            model = _Model.of(fit)
            if np.isnan(statistic[index]):
                flags[index] |= Flag(Problem.COARSE)
                continue
            simulated = parallel(
                delayed(_replicate)(model, count, entropy, (index, task))
                for task, count in enumerate(seeds.shares(n_replications, _TASK_VALUES // model.n))
            )
            closer = np.sum(np.concatenate(simulated) < statistic[index])
            pvalue[index] = (n_replications + 1 - closer) / (n_replications + 1)
    report(flags, series.name_of)
    return GoodnessOfFit(
        statistic=series.shaped(statistic),
        pvalue=series.shaped(pvalue),
        _flags=series.shaped(flags),
        _n_missing=series.shaped(n_missing),
        _labels=series.labels(),
    )


class _Model(NamedTuple):
    """A standard q-Gaussian, rounded to ``point`` plus multiples of ``tick`` unless that is 0."""

    n: int
    z: float
    tick: float = 0.0
    point: float = 0.0

    @classmethod
    def of(cls, fit: MedcoupleFit) -> _Model:
        n = int(fit.sample.counts[0])
        z = z_from_q(fit.q[0])
        scale = fit.scale[0]
        tick, point = fit.sample.lattice(0)
        return cls(n, z, tick / scale, (point - fit.loc[0]) / scale) if tick else cls(n, z)


def _replicate(model: _Model, count: int, entropy: list[int], task: tuple[int, int]) -> Floats:
    draws = box_muller(model.z, (count, model.n), seeds.task_generator(entropy, *task))
    if model.tick:
        with np.errstate(over="ignore"):
            draws = np.round((draws - model.point) / model.tick)
    return _distances(_fit(draws))


def _fit(values: Floats) -> MedcoupleFit:
    return MedcoupleFit(Sample(SortedRows.sort_in_place(values)), Options())


@quietly
def _distances(fit: MedcoupleFit) -> Floats:
    """The Anderson-Darling distance of each row from its fit. Rows have one length.

    It is n times the mean of (F(x) - v)^2 / (v (1 - v)), over the values x at even levels v.
    """
    n = int(fit.sample.counts[0])
    n_levels = min(n, _LEVELS)
    ranks = (2 * np.arange(n_levels, dtype=np.int64) + 1) * n // (2 * n_levels)
    level = (ranks + 0.5) / n
    centred = fit.sample.spread.rows.values[:, ranks] - fit.sample.quartiles[:, 1:2]
    u = centred / fit.scale[:, None]
    z = z_from_q(fit.q)[:, None]
    cdf = tails.sf(-u, z)
    pdf = np.exp(logpdf(u, z))

    # The noise of the fit would drown a real misfit. So take out of the misses whatever a small
    # change of location, scale or shape would: least squares on the derivatives of the CDF.
    slopes = [pdf, u * pdf, (tails.sf(-u, z + _SHAPE_STEP) - cdf) / _SHAPE_STEP]
    columns = np.nan_to_num(np.stack([*slopes, cdf - level], axis=-1))
    triangle = np.asarray(np.linalg.qr(columns / np.sqrt(level * (1 - level))[:, None], mode="r"))
    # The last entry of the triangle is the length of what the three slopes leave of the misses.
    return np.where(fit.sample.defined, n * triangle[:, -1, -1] ** 2 / n_levels, np.inf)
