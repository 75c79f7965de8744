"""Which fit gives the losses of one series, and whether its lower tail contradicts that fit."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from skq._dependence import hac
from skq._dependence.chunk import Chunk
from skq._methods import Options
from skq._results import landmarks
from skq._results.landmarks import SymmetricTail, TailLaw
from skq._results.quantities import QUANTITIES, Law
from skq._risk.observed import Losses
from skq._risk.own_fit import OwnFit
from skq._risk.pareto_fit import fit_pareto
from skq._risk.scores import TailScores
from skq._risk.symmetric_fit import fit_symmetric
from skq._typing import FitTo, Floats, Ints
from skq._warnings import FEWEST_VALUES, RELIABLE_VALUES

MOST_SHARE_FOR_TAIL = 0.25  # a larger p is no tail
# The tail's own fit takes 4 n p values, or 3 sqrt(n) if that is more, and at most a third.
_PER_BREACH = 4
_PER_ROOT = 3
_MOST_FITTED = 1 / 3
_FEWEST_FITTED = 15  # after halving; and no fewer than the breaches expected
# The levels of the tests. Of true samples, under 5% may change their fit, and 2% be warned of.
_TO_SWITCH = 0.02
# The own fit of so few values is noisy. On 250 real days, most changes to it lose.
_SHORT_TAIL = 60
_TO_SWITCH_IF_SHORT = 0.005
# A tail that only hints at a misfit is believed if both tails together show one.
_HINT = 0.25
_OF_BOTH_TAILS = 0.01
_TO_HALVE = 0.05  # at each end, for each of so many ranks
_N_RANKS = 6
_OF_BREACHES = 0.01
_LEAST_MISCOUNT = 0.1  # however certain, a count that is off by less is no cause to change a fit
# Values are one-sided if their 1% loss, or the fifth largest, lies this many times as far from the
# median as any value on the other side does. No window of real returns comes near it.
_ONE_SIDED = 1.5
_ONE_SIDED_SHARE = 0.01
# The losses of these methods are so vague that their errors excuse nearly any gap. That spares them
# a warning, but is no reason to keep them.
_BULK_METHODS = ("medcouple", "divergence")
# Where each block lies among the signals whose dependence is measured.
_OF_SCORES = slice(0, 2)
_OF_THETA = slice(2, None)


class Choice(NamedTuple):
    losses: Losses
    is_contradicted: bool
    own_fit: OwnFit | None = None  # if that gave the losses
    covariance: Floats | None = None  # of its theta


class LowerTail:
    """One row of a chunk, times ``sign``, with the law that was fitted to all its values."""

    def __init__(
        self,
        chunk: Chunk,
        row: int,
        sign: int,
        law: Law,
        of_all: SymmetricTail,
        options: Options,
    ) -> None:
        self._chunk = chunk
        self._row = row
        self._sign = sign
        self.law = law
        self.of_all = of_all
        self.is_serial = options.dependence == "serial"
        self.is_read_from_bulk = options.method in _BULK_METHODS
        spread = chunk.sample.spread
        self.raw = sign * chunk.rows.row(row)[::sign]
        self.smooth = sign * (spread.origin[row] + spread.rows.row(row)[::sign])
        self.median = sign * (spread.origin[row] + chunk.sample.quartiles[row, 1])

        self.n_beyond_spike = self.raw.size  # of the lowest values, if one value fills a quartile
        if (spike := chunk.sample.main_spike(row)) is not None:
            self.n_beyond_spike = int(spike.start if sign > 0 else self.raw.size - spike.stop)

    @cached_property
    def is_one_sided(self) -> bool:
        rank = max(int(_ONE_SIDED_SHARE * self.raw.size), FEWEST_VALUES) - 1
        return self.median - self.smooth[rank] > _ONE_SIDED * (self.smooth[-1] - self.median)

    def choose(self, shares: list[float], fit_to: FitTo) -> list[Choice]:
        """Each share gets the fit that suits it, unless that would put the losses out of order."""
        choices: dict[float, Choice] = {}
        commoner = None
        for p in sorted(set(shares), reverse=True):
            tail = _TailAt(self, p, may_switch=fit_to != "all" and p <= MOST_SHARE_FOR_TAIL)
            choice = tail.choose(fit_to)
            if commoner is not None and np.any(np.greater(choice.losses, commoner.losses)):
                choice = tail.judge(commoner.own_fit, commoner.covariance)
            choices[p] = commoner = choice
        return [choices[p] for p in shares]

    def long_run(self, signals: Callable[[Floats], Floats]) -> Floats:
        """The covariance of the means of these signals, in their errors for independent values."""

        def at_ranks(ranks: Ints) -> Floats:
            """The chunk's ranks rise with the values as they came."""
            own = ranks if self._sign > 0 else self.raw.size - 1 - ranks
            return signals(self.smooth[own[:: self._sign]])[:, :: self._sign]

        return np.nan_to_num(self._chunk.correct(self._row, at_ranks).long_run)


class _TailAt:
    """The tail at one p. Its own fit and its dependence are worked out only if they are needed."""

    def __init__(self, tail: LowerTail, p: float, may_switch: bool) -> None:
        self.may_switch = may_switch
        self._tail = tail
        self._smooth = tail.smooth
        self._p = p
        n = tail.raw.size
        self._size = max(
            int(min(max(_PER_BREACH * n * p, _PER_ROOT * n**0.5), _MOST_FITTED * n)), 2
        )
        self._scores = TailScores.of(tail.law, self._size / n)
        self._statistic = self._scores.statistic(self._smooth)

    def choose(self, fit_to: FitTo) -> Choice:
        if not self.may_switch or (fit_to == "auto" and not self._asks_for_own_fit()):
            return self.judge(None, None)
        if self.own_fit is None:
            return self.judge(None, None)._replace(is_contradicted=True)
        return self.judge(self.own_fit, self._own_covariance())

    def judge(self, fit: OwnFit | None, covariance: Floats | None) -> Choice:
        """The losses by this fit, or with None by the fit to all values."""
        if fit is None:
            return Choice(_losses(self._tail.law, self._p), self._contradicts_all)
        losses = Losses(
            value_at_risk=float(fit.median - fit.distance("quantile", self._p)),
            shortfall=float(fit.median - fit.distance("expected_shortfall", self._p)),
        )
        # Dependence moves the tail's own fit with its values, and so cannot excuse a gap.
        return Choice(losses, self._contradicts(fit, fit.median, fit.n_fitted), fit, covariance)

    @cached_property
    def own_fit(self) -> OwnFit | None:
        """While the values reject the tail's own fit too, it takes fewer of them."""
        k = self._size
        fewest = max(int(self._smooth.size * self._p), _FEWEST_FITTED)
        if self._reaches_spike:
            k = self._tail.n_beyond_spike
            if k // 2 >= fewest:  # the smaller sizes are no tail
                k //= 2
        fit = self._fit_lowest(k)
        while k // 2 >= fewest:
            if fit and _suits_its_values(fit, self._smooth):
                break
            k //= 2
            fit = self._fit_lowest(k)
        return fit

    @property
    def _reaches_spike(self) -> bool:
        return self._size >= self._tail.n_beyond_spike

    def _fit_lowest(self, k: int) -> OwnFit | None:
        tail = self._tail
        if not (self._reaches_spike or tail.is_one_sided):
            return fit_symmetric(self._smooth, tail.median, k)
        if k < FEWEST_VALUES:
            return None
        is_on_spike = k == tail.n_beyond_spike  # smoothing would spread that into the tail
        return fit_pareto(tail.raw if is_on_spike else self._smooth, tail.median, k, is_on_spike)

    def _own_covariance(self) -> Floats:
        independent = self._independent_covariance
        if not self._tail.is_serial:
            return independent
        errors = np.sqrt(independent.diagonal())
        units = np.outer(errors, errors)
        # A tail has too few values to show that its errors are smaller than independent ones, in
        # any direction. So the difference V diag(excess) V^T loses its negative eigenvalues.
        excess, axes = np.linalg.eigh(self._long_run[_OF_THETA, _OF_THETA] - independent / units)
        added = (axes * np.maximum(excess, 0)) @ axes.T
        return independent + units * added

    @cached_property
    def _independent_covariance(self) -> Floats:
        assert self.own_fit is not None
        return self.own_fit.covariance()

    @cached_property
    def _long_run(self) -> Floats:
        """Of the two scores of the test, and then of theta of the own fit, if there is one."""
        fit = self.own_fit if self.may_switch else None

        def signals(values: Floats) -> Floats:
            if fit is None:
                return self._scores.at(values)
            influences = self._independent_covariance @ fit.scores(values)
            return np.vstack([self._scores.at(values), influences])

        return self._tail.long_run(signals)

    @property
    def _inflation(self) -> float:
        """Volatility clustering widens the whole law, so it counts only as it changes its shape."""
        if not self._tail.is_serial:
            return 1.0
        found = self._long_run.diagonal()[_OF_SCORES].mean()
        return float(hac.excused(max(found, 1), self._smooth.size, self._tail.law.z))

    def _rejects(self, pvalue: Callable[[float], float], level: float) -> bool:
        return pvalue(1.0) < level and pvalue(self._inflation) < level

    def _rejects_scores(self, level: float) -> bool:
        return self._rejects(partial(_pvalue_of_scores, self._statistic), level)

    def _asks_for_own_fit(self) -> bool:
        """Whether the tail speaks against the fit to all values."""
        if self._smooth.size < RELIABLE_VALUES:
            return False
        if self._reaches_spike or self._tail.is_one_sided:
            return True
        is_short = self._size < _SHORT_TAIL
        if self._rejects_scores(_TO_SWITCH_IF_SHORT if is_short else _TO_SWITCH):
            return True
        law = self._tail.law
        p = self._p
        if not is_short and _pvalue_of_scores(self._statistic, 1.0) < _HINT:
            of_both = TailScores.of(law, self._size / self._smooth.size, has_both_tails=True)
            pvalue = partial(_pvalue_of_scores, of_both.statistic(self._smooth))
            if self._rejects(pvalue, _OF_BOTH_TAILS) and self._rejects_scores(_HINT):
                return True
        # A needless change costs less than a needless warning, so dependence excuses less here.
        breaches = int(self._smooth.searchsorted(_losses(law, p).value_at_risk))
        of_breaches = partial(_pvalue_of_breaches, breaches, self._smooth.size, p)
        if of_breaches(1.0) < _OF_BREACHES and of_breaches(self._inflation) < _HINT:
            return True
        if self._tail.is_read_from_bulk:
            return self._all_values_contradict(self._tail.of_all.without_errors())
        return self._contradicts_all

    @cached_property
    def _contradicts_all(self) -> bool:
        return self._all_values_contradict(self._tail.of_all)

    def _all_values_contradict(self, tail: SymmetricTail) -> bool:
        of_all = partial(self._contradicts, tail, self._tail.law.loc, self._smooth.size)
        return of_all() and of_all(self._inflation)

    def _contradicts(
        self, tail: TailLaw, centre: float, n_fitted: int, inflation: float = 1
    ) -> bool:
        """Whether the values that shaped a fit are far from its losses."""
        raw = self._tail.raw
        distances = centre - raw[landmarks.ranks_up_to(n_fitted) - 1, None]
        extremes = landmarks.Extremes(distances, np.array([raw.size]), inflation)
        return landmarks.contradicts(extremes, tail, "expected_shortfall", np.array(self._p))


def _suits_its_values(fit: OwnFit, ordered: Floats) -> bool:
    ranks = np.unique(np.geomspace(1, fit.n_fitted, _N_RANKS).round().astype(np.intp))
    depths = fit.depth(fit.median - ordered[ranks - 1])
    is_large = np.abs(np.exp(-depths) * ordered.size - ranks) > _LEAST_MISCOUNT * ranks
    is_rare = landmarks.chances_of_ranks(ranks, ordered.size, depths) <= _TO_HALVE
    return not (np.any(is_large & is_rare) or fit.is_too_heavy_for(ordered))


def _pvalue_of_breaches(breaches: int, n: int, p: float, inflation: float) -> float:
    """The binomial test, on both sides."""
    if abs(breaches - n * p) < _LEAST_MISCOUNT * n * p:
        return 1.0
    count = breaches / inflation
    size = n / inflation
    as_many = special.betainc(count, size - count + 1, p) if breaches else 1.0
    as_few = special.betainc(size - count, count + 1, 1 - p)
    return float(2 * min(as_many, as_few))


def _pvalue_of_scores(statistic: float, inflation: float) -> float:
    return special.chdtrc(2, statistic / inflation)


def _losses(law: Law, p: float) -> Losses:
    return Losses(
        value_at_risk=float(QUANTITIES["quantile"].value(law, p)),
        shortfall=float(QUANTITIES["expected_shortfall"].value(law, p)),
    )
