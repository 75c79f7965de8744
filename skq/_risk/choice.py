"""Which fit gives the losses of one series, and whether its lower tail contradicts that fit."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from skq._dependence.chunk import Chunk
from skq._results.quantities import QUANTITIES, Law
from skq._risk import checks
from skq._risk.observed import Losses, observed_losses
from skq._risk.tail_fit import TailFit, fit_tail
from skq._typing import Dependence, FitTo, Floats, Ints
from skq._warnings import RELIABLE_VALUES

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
_TO_HALVE = 0.1
_OF_BREACHES = 0.01
_OF_RANKS = 0.002
_LEAST_DEPTH = 10  # the first few ranks alone cannot show that a tail is lighter than the fit
_LEAST_GAP = 0.05  # between two losses, as a share of their distance from the centre
# Where each block lies among the signals whose dependence is measured.
_OF_SCORES = slice(0, 2)
_OF_THETA = slice(2, None)


class Choice(NamedTuple):
    losses: Losses
    is_contradicted: bool
    tail_fit: TailFit | None = None  # if that gave the losses
    covariance: Floats | None = None  # of its theta


class LowerTail:
    """One row of a chunk, times ``sign``, with the law that was fitted to all its values."""

    def __init__(self, chunk: Chunk, row: int, sign: int, law: Law, dependence: Dependence) -> None:
        self._chunk = chunk
        self._row = row
        self._sign = sign
        self.law = law
        self.is_serial = dependence == "serial"
        spread = chunk.sample.spread
        self.raw = sign * chunk.rows.row(row)[::sign]
        self.smooth = sign * (spread.origin[row] + spread.rows.row(row)[::sign])
        self.median = sign * (spread.origin[row] + chunk.sample.quartiles[row, 1])

    def choose(self, p: float, fit_to: FitTo) -> Choice:
        tail = _TailAt(self, p, may_switch=fit_to != "all" and p <= MOST_SHARE_FOR_TAIL)
        is_testable = self.raw.size >= RELIABLE_VALUES
        if not tail.may_switch:
            choice = tail.judge(self.law)
            if is_testable and tail.rejects_scores(_OF_RANKS):
                return choice._replace(is_contradicted=True)
            return choice
        if fit_to == "auto" and not (is_testable and tail.asks_for_own_fit()):
            return tail.judge(self.law)
        if (fit := tail.own_fit) is None:
            return Choice(_losses(self.law, p), is_contradicted=True)
        choice = tail.judge(fit.law(), is_own_fit=True)
        return choice._replace(tail_fit=fit, covariance=tail.own_covariance())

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
        self._scores = checks.TailScores.of(tail.law, self._size / n)
        self._statistic = self._scores.statistic(self._smooth)

    @cached_property
    def own_fit(self) -> TailFit | None:
        """While the values reject the tail's own fit too, it takes fewer of them."""
        k = self._size
        fit = fit_tail(self._smooth, self._tail.median, k)
        while k // 2 >= max(int(self._smooth.size * self._p), _FEWEST_FITTED):
            if fit and checks.pvalue_of_ranks(self._smooth, fit.law(), k, 1.0) > _TO_HALVE:
                break
            k //= 2
            fit = fit_tail(self._smooth, self._tail.median, k)
        return fit

    def own_covariance(self) -> Floats:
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
        return (
            max(float(self._long_run.diagonal()[_OF_SCORES].mean()), 1)
            if self._tail.is_serial
            else 1.0
        )

    def _rejects(self, pvalue: Callable[[float], float], level: float) -> bool:
        return pvalue(1.0) < level and pvalue(self._inflation) < level

    def rejects_scores(self, level: float) -> bool:
        return self._rejects(partial(_pvalue_of_scores, self._statistic), level)

    def asks_for_own_fit(self) -> bool:
        """Whether the tail speaks against the fit to all values."""
        is_short = self._size < _SHORT_TAIL
        if self.rejects_scores(_TO_SWITCH_IF_SHORT if is_short else _TO_SWITCH):
            return True
        law = self._tail.law
        p = self._p
        if not is_short and _pvalue_of_scores(self._statistic, 1.0) < _HINT:
            of_both = checks.TailScores.of(law, self._size / self._smooth.size, has_both_tails=True)
            pvalue = partial(_pvalue_of_scores, of_both.statistic(self._smooth))
            if self._rejects(pvalue, _OF_BOTH_TAILS) and self.rejects_scores(_HINT):
                return True
        # A needless change costs less than a needless warning, so dependence excuses less here.
        losses = _losses(law, p)
        of_breaches = _test_of_breaches(self._smooth, losses, p)
        if of_breaches(1.0) < _OF_BREACHES and of_breaches(self._inflation) < _HINT:
            return True
        return self._rejects_shortfall(law, losses, p)

    def judge(self, law: Law, is_own_fit: bool = False) -> Choice:
        """A law is contradicted by its number of breaches, or by where those values lie."""
        p = self._p
        losses = _losses(law, p)
        raw = self._tail.raw
        # Rounding alone can change the count, but then leaves the loss near the observed one.
        observed = observed_losses(raw, p).value_at_risk
        is_near = losses.value_at_risk > raw[0] and _is_near(losses.value_at_risk, observed, law)
        counted = self._smooth if is_near else raw
        pvalue = _test_of_breaches(counted, losses, p)
        # Dependence moves the tail's own fit with its breaches, and so cannot excuse a gap.
        is_miscounted = pvalue(1.0) < _OF_BREACHES
        if is_miscounted and not is_own_fit:
            is_miscounted = pvalue(self._inflation) < _OF_BREACHES
        return Choice(losses, is_miscounted or self._rejects_shortfall(law, losses, p))

    def _rejects_shortfall(self, law: Law, losses: Losses, p: float) -> bool:
        n = self._smooth.size
        share = max(p, 1 / n)
        fitted = losses.shortfall if share == p else _losses(law, share).shortfall
        if _is_near(fitted, observed_losses(self._smooth, share).shortfall, law):
            return False
        depth = max(round(max(n * p, min(_LEAST_DEPTH, n / 4))), 1)
        return self._rejects(partial(checks.pvalue_of_ranks, self._smooth, law, depth), _OF_RANKS)


def _test_of_breaches(ordered: Floats, losses: Losses, p: float) -> Callable[[float], float]:
    breaches = int(ordered.searchsorted(losses.value_at_risk))
    return partial(checks.pvalue_of_breaches, breaches, ordered.size, p)


def _is_near(fitted: float, observed: float, law: Law) -> bool:
    return abs(fitted - observed) <= _LEAST_GAP * (law.loc - observed)


def _pvalue_of_scores(statistic: float, inflation: float) -> float:
    return special.chdtrc(2, statistic / inflation)


def _losses(law: Law, p: float) -> Losses:
    return Losses(
        value_at_risk=float(QUANTITIES["quantile"].value(law, p)),
        shortfall=float(QUANTITIES["expected_shortfall"].value(law, p)),
    )
