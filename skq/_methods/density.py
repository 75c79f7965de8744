"""Fits of the whole density: by the gamma-divergence, and by its limit, the likelihood."""

import functools

import numpy as np
from joblib import Parallel, delayed

from skq._distribution import tails
from skq._distribution.density import support_edge, z_from_q
from skq._distribution.tails import equivalent_scale
from skq._kernel.rows import SortedRows
from skq._lumps import problems_of
from skq._methods import minimise
from skq._methods.base import RowByRowFit, Traits, no_covariance
from skq._methods.medcouple import MedcoupleFit
from skq._methods.minimise import Parameters, Result
from skq._methods.options import Options
from skq._methods.quantile import QuantileFit
from skq._methods.sample import Sample
from skq._typing import Bools, Floats, Trim
from skq._warnings import Flag, Problem

_UNBOUNDED_START = 1.05  # the likelihood of any finite data is positive at this q
_ROOM = 0.95  # a bounded start puts the farthest value at this share of its edge
# A fit has run away if its 1 + z is this many times the quantile fit's, and it rests on few values.
# At a ratio of 2, the RMSE in z at n = 64 and q = 2.5 stays at 1.7 times the medcouple's.
_RUNAWAY_RATIO = 1.5
_STEADY_VALUES = 100
IDEAL_VALUES = 20_000  # the error of a fit to so many quantiles is within 2% of its limit


class DivergenceFit(RowByRowFit):
    has_workers = True

    def __init__(self, sample: Sample, options: Options) -> None:
        super().__init__(sample, options)
        pilot = MedcoupleFit(sample, Options(q=options.q))
        starts = starting_parameters(pilot)
        free = np.array([options.q is None, True, True])
        rows = np.flatnonzero(sample.defined).tolist()
        tasks = (
            delayed(fit_density)(sample.tapered(row), Parameters(*starts[row]), free, self.gamma)
            for row in rows
        )
        results = Parallel(n_jobs=options.n_jobs if len(rows) > 1 else 1)(tasks)
        self._results: dict[int, Result] = dict(zip(rows, results, strict=True))

        # A row that has no fit keeps the pilot's: NaN, but for its median.
        self.q = pilot.q.copy()
        self._stderr = pilot.q.copy()
        self._loc = pilot.loc.copy()
        self._scale = pilot.scale.copy()
        self._covariance = no_covariance(self.q.size)
        self.problems = problems_of(sample.marks, sample.counts, reads_peak=True)
        for row, result in self._results.items():
            self.q[row] = result.parameters.q
            self._stderr[row] = result.stderr
            self._loc[row] = result.parameters.loc + sample.spread.origin[row]
            self._scale[row] = result.parameters.scale
            if result.covariance is not None:
                self._covariance[row] = result.covariance
            self.problems[row] |= Flag(problems_of_result(result))
            if result.converged and np.isnan(result.stderr):
                self.problems[row] |= Flag(Problem.NO_STDERR)
        if self.gamma and options.q is None:
            self._replace_runaways()

    def _replace_runaways(self) -> None:
        """Put the quantile fit in the place of each fit that has narrowed onto a chance cluster."""
        self._steady = QuantileFit(self.sample, Options())
        steady = self._steady
        # 1 + z is 2 / (3 - q).
        away = (3 - self.q) * _RUNAWAY_RATIO < 3 - np.maximum(steady.q, 1)
        for row in np.flatnonzero(away).tolist():
            away[row] = self._results[row].n_effective < _STEADY_VALUES
        self.q[away] = steady.q[away]
        self._stderr[away] = steady.stderr[away]
        self._loc[away] = steady.loc[away]
        self._scale[away] = steady.scale[away]
        if away.any():
            self._covariance[away] = steady.covariance(steady.q, steady.traits(), Options())[away]
        self.problems[away] = steady.problems[away] | Flag(Problem.RAN_AWAY)

    @classmethod
    def gamma_of(cls, options: Options) -> float:
        return options.gamma

    @property
    def gamma(self) -> float:
        return self.gamma_of(self.options)

    @property
    def trim(self) -> Trim:
        return "auto" if self.gamma else 0.0

    @property
    def counts_outliers(self) -> bool:
        return not self.gamma

    @classmethod
    def required_size(cls, q: float, stderr: float, options: Options) -> float:
        """Scale the error of a fit to evenly spaced quantiles, which falls as 1 / sqrt(n)."""
        fit = cls(Sample(SortedRows.sort_in_place(ideal_sample(q)[None])), options)
        if not fit.stderr[0] > 0:
            raise ValueError(
                f"method={options.method!r} has no standard error at q={q}. Use method='quantile'."
            )
        return IDEAL_VALUES * (fit.stderr[0] / stderr) ** 2

    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        if self.problems[row] & Flag(Problem.RAN_AWAY):
            return self._steady.influence(row, ranks)
        result = self._results[row]
        if self.options.q is not None:
            result = result._replace(sensitivity=_ideal(self.options.q, self.gamma).sensitivity)
        if result.sensitivity is None:
            return np.zeros((3, ranks.size))
        return result.influence(self.sample.tapered(row)[ranks])

    def traits(self) -> Traits:
        return super().traits() if self.options.q is None else Traits(size=self.sample.counts)

    @classmethod
    def covariance(cls, q: Floats, traits: Traits, options: Options) -> Floats:
        """With q held, the errors are those of the law, since the fit took no Hessian."""
        if options.q is None:
            return super().covariance(q, traits, options)
        assert traits.size is not None
        found = no_covariance(q.size)
        of_ideal = _ideal(options.q, cls.gamma_of(options)).covariance
        if of_ideal is not None:
            rows = ~np.isnan(q)
            found[rows] = of_ideal * IDEAL_VALUES / traits.size[rows, None, None]
        return found


class LikelihoodFit(DivergenceFit):
    @classmethod
    def gamma_of(cls, options: Options) -> float:
        return 0.0


def ideal_sample(q: float) -> Floats:
    """Evenly spaced quantiles of the standard law, which stand for the law itself."""
    return -tails.isf(np.arange(0.5, IDEAL_VALUES) / IDEAL_VALUES, z_from_q(q))


@functools.lru_cache(maxsize=64)
def _ideal(q: float, gamma: float) -> Result:
    """The fit of the ideal sample, with q held and with its errors."""
    exact = Result(Parameters(q, 0.0, 1.0), gamma, converged=True, held=False, n_effective=np.inf)
    return minimise.with_error(exact, ideal_sample(q), q_is_free=False)


def starting_parameters(pilot: MedcoupleFit) -> Floats:
    """q, loc and scale for each row, as measured from the origin of its smoothed values."""
    # Below 1 the medcouple is noisy, and its q could leave good data outside the support.
    q = np.maximum(pilot.q, 1.0) if pilot.options.q is None else pilot.q
    scale = equivalent_scale(pilot.scale, pilot.q, q)
    return np.column_stack([q, pilot.sample.quartiles[:, 1], scale])


def fit_density(
    x: Floats, start: Parameters, free: Bools, gamma: float, with_error: bool = True
) -> Result:
    """Fit the free parameters to sorted values; ``gamma=0`` maximises the likelihood."""
    if gamma == 0:
        refuse_infinity(x)
        start = _make_possible(x, start, free)
    result = minimise.fit(x, start, free, gamma)
    if not free[0]:
        return result._replace(stderr=0.0)
    return minimise.with_error(result, x) if with_error else result


def problems_of_result(result: Result) -> int:
    problems = 0
    if result.held:
        problems |= Problem.HELD
    if not result.converged:
        problems |= Problem.NOT_CONVERGED
    return problems


def refuse_infinity(x: Floats) -> None:
    if np.isinf(x[[0, -1]]).any():
        raise ValueError(
            "The data contains infinity, which has no likelihood. Remove it, or use "
            "estimate_q with method='quantile', which counts it as an outlier."
        )


def _make_possible(x: Floats, start: Parameters, free: Bools) -> Parameters:
    """A start at which no value has density zero."""
    q, loc, scale = start
    q_is_free, loc_is_free, scale_is_free = free
    if q > 1:
        return start
    if q_is_free:
        return start._replace(q=_UNBOUNDED_START)
    if loc_is_free and not scale_is_free:
        loc = x[0] / 2 + x[-1] / 2
    farthest = max(loc - x[0], x[-1] - loc)
    edge = support_edge(z_from_q(q))
    if scale_is_free:
        return Parameters(q, loc, max(scale, farthest / min(_ROOM * edge, np.sqrt(x.size))))
    if farthest >= edge * scale:
        raise ValueError(
            f"With q={q} and scale={scale}, some values lie outside the support. "
            "Leave q or the scale free."
        )
    return Parameters(q, loc, scale)
