"""The tail's own fit, and the choice between it and the fit to all values."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_at_least, assert_share, autoregression, draw, has, ignore_doubts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import skq
from skq import tail_risk
from skq._methods import newton
from skq._results.quantities import Law
from skq._risk import choice
from skq._risk.scores import TailScores

LOSSES = ("value_at_risk", "expected_shortfall")


def with_narrow_gains(size, rng):
    x = rng.standard_t(3.5, size)
    return np.where(x < 0, x, 0.6 * x)


def test_the_own_fit_is_the_censored_likelihood_of_students_t(rng):
    x = np.sort(5 + with_narrow_gains(3000, rng))
    risk = tail_risk(x, 0.01, fit_to="tail", dependence="none")
    k, median = risk.n_fitted, np.median(x)

    def loss(logs):
        law = stats.t(np.exp(logs[0]), median, np.exp(logs[1]))
        return -law.logpdf(x[:k]).sum() - (x.size - k) * law.logsf(x[k - 1 : k + 1].mean())

    freedom, scale = np.exp(optimize.minimize(loss, [1, 0], method="Nelder-Mead").x)
    assert risk.q == pytest.approx((freedom + 3) / (freedom + 1), abs=1e-3)
    assert risk.value_at_risk == pytest.approx(stats.t.ppf(0.01, freedom, median, scale), rel=1e-3)


@ignore_doubts
def test_the_gains_do_not_shape_the_losses(rng):
    risk = tail_risk(with_narrow_gains((2500, 150), rng), 0.025, dependence="none")
    law = stats.t(3.5)
    truths = law.ppf(0.025), law.expect(ub=law.ppf(0.025), conditional=True)
    for of, truth in zip(LOSSES, truths, strict=True):
        low, high = risk.confidence_interval(0.7, of=of)
        assert_share((low < truth) & (truth < high), 0.7)
    assert_at_least(~has(risk), 0.98)
    assert "tail of 250" in repr(risk)


@pytest.mark.parametrize("has_both_tails", [False, True])
def test_the_scores_are_standard_and_ignore_the_errors_of_the_fit(has_both_tails):
    law = Law(z=0.25, loc=1.0, scale=2.0)
    ideal = stats.t.ppf(np.arange(0.5, 100_000) / 100_000, 4, 1, 2)
    scores = TailScores.of(law, 0.1, has_both_tails).at(ideal)
    assert_allclose(np.cov(scores), np.eye(2), atol=0.02)
    for off in (law._replace(loc=1.02), law._replace(scale=2.02), law._replace(z=0.26)):
        assert TailScores.of(off, 0.1, has_both_tails).statistic(ideal) < 0.1  # the fit's is over 3


@ignore_doubts
@pytest.mark.parametrize("is_dependent", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_true_samples_keep_their_numbers(is_dependent, rng):
    X = draw(1.3, (1000, 150), rng)
    if is_dependent:
        X = stats.t.ppf(stats.norm.cdf(autoregression((2000, 150), rng, 0.95)), 5)
    risk = tail_risk(X, dependence="serial" if is_dependent else "none")
    is_kept = risk.n_fitted == risk.n
    assert_at_least(is_kept, 0.93)
    assert_array_equal(risk.value_at_risk[is_kept], risk.fit.distribution.ppf(0.01)[is_kept])


@ignore_doubts
def test_an_exponential_tail_is_not_taken_for_a_power_law(rng):
    risk = tail_risk(rng.laplace(size=(2500, 60)), 0.002, dependence="none")
    assert_at_least(risk.n_fitted < risk.n, 0.85)


@pytest.mark.parametrize("pile", [0, 0.1])
def test_a_wall_is_warned_of(pile, rng):
    x = np.maximum(rng.exponential(size=2500), pile).round(3)
    with pytest.warns(skq.EstimateWarning, match="contradict"):
        assert tail_risk(x).problems == ("tail",)


@ignore_doubts
@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_several_shares_give_what_separate_calls_do(tail, rng):
    frame = pd.DataFrame({"a": with_narrow_gains(1500, rng), "b": draw(1.3, 1500, rng), "c": 1.0})
    shares = [0.4, 0.05, 0.001]
    together = tail_risk(frame, shares, tail=tail)
    assert together.value_at_risk.shape == together.problems.shape == (3, 3)
    apart = [pd.DataFrame(tail_risk(frame, p, tail=tail).as_dict()) for p in shares]
    table = pd.DataFrame(together.as_dict())
    pd.testing.assert_frame_equal(table, pd.concat(apart, ignore_index=True), check_like=True)
    assert len(repr(together).splitlines()) == 2 + 9
    assert tail_risk(frame["a"], [0.01]).confidence_interval()[0].shape == (1,)


@ignore_doubts
def test_the_observed_shortfall_weighs_its_last_value():
    x = np.append(-20, stats.norm.ppf(np.arange(0.5, 100) / 100))
    risk = tail_risk(x, 0.01)
    assert risk.observed_shortfall == pytest.approx((-20 + 0.01 * x[1]) / 1.01)


@ignore_doubts
@pytest.mark.parametrize("fit_to", ["all", "tail"])
def test_the_mirror_image_of_rounded_values_has_the_same_interval(fit_to):
    x = np.random.default_rng(0).standard_t(4, 60).round(2)
    lower = tail_risk(x, fit_to=fit_to).confidence_interval()
    upper = tail_risk(-x, tail="upper", fit_to=fit_to).confidence_interval()
    assert_allclose(lower, np.negative(upper)[::-1], rtol=1e-4)


def test_serial_intervals_of_the_own_fit_allow_for_repeated_values(rng):
    x = draw(1.3, 5000, rng)
    repeated = np.repeat(x, 4) + rng.normal(0, 0.001, 20_000)
    widths = [
        np.ptp(tail_risk(values, 0.02, fit_to="tail", dependence=dependence).confidence_interval())
        for values, dependence in ((x, "none"), (repeated, "serial"))
    ]
    assert 0.75 < widths[1] / widths[0] < 2  # as independent values, a half


@ignore_doubts
def test_a_tail_within_one_tie_has_an_interval_that_rounding_errors_do_not_move(rng):
    # Every value then has the same influence, which shows nothing of their dependence.
    x = rng.exponential(size=2500).round(1)
    risk = tail_risk(x)
    assert risk.n_fitted < np.sum(x == 0) / 2
    for change in (1e-15, 1e-13, 1e-10, 1e-7):
        moved = tail_risk(x * (1 + change))
        assert_allclose(moved.confidence_interval(), risk.confidence_interval(), atol=1e-5)


@ignore_doubts
def test_a_serial_interval_of_the_own_fit_is_no_narrower_than_an_independent_one(rng):
    X = rng.gamma(3, size=(300, 20))  # so light a tail gives the errors another correlation
    serial, independent = (
        np.ptp(tail_risk(X, fit_to="tail", dependence=dependence).confidence_interval(), axis=0)
        for dependence in ("serial", "none")
    )
    assert np.all(serial > 0.99 * independent)  # the ends are found to 0.1%


def test_the_own_fit_says_when_q_is_held():
    x = skq.qgaussian.ppf(np.arange(0.5, 3000) / 3000, 2.96)
    with pytest.warns(skq.EstimateWarning, match="held at the end"):
        risk = tail_risk(x, fit_to="tail", dependence="none")
    assert risk.q == pytest.approx(2.95)
    assert "held" in risk.problems


def test_the_own_fit_says_when_it_did_not_converge(monkeypatch, rng):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    with pytest.warns(skq.EstimateWarning, match="did not converge"):
        tail_risk(draw(2, 3000, rng), fit_to="tail")


@ignore_doubts
def test_a_hint_in_one_tail_is_believed_if_both_show_it(rng):
    risk = tail_risk(rng.laplace(size=(1500, 100)), 0.025, dependence="none")
    assert_at_least(risk.n_fitted < risk.n, 0.77)  # 0.41 by the one tail alone


@ignore_doubts
def test_a_fit_that_is_kept_has_about_the_right_number_of_breaches(rng):
    X = rng.logistic(size=(10_000, 40))
    risk = tail_risk(X, 0.002, method="medcouple", dependence="none")
    fewest, most = stats.binom.interval(0.99, 10_000, 0.002)
    kept = risk.breaches[risk.n_fitted == risk.n]
    assert kept.size
    assert np.all((fewest <= kept) & (kept <= most))


@ignore_doubts
def test_the_wide_errors_of_the_medcouple_do_not_keep_its_losses(monkeypatch, rng):
    X = rng.standard_t(4, (250, 200))

    def mean_error():
        losses = tail_risk(X, 0.001, method="medcouple", dependence="none").value_at_risk
        return np.abs(np.log(losses / stats.t(4).ppf(0.001))).mean()

    found = mean_error()
    monkeypatch.setattr("skq._risk.choice._BULK_METHODS", ())
    assert found < mean_error()


@ignore_doubts
def test_a_short_tail_needs_more_evidence_to_get_its_own_fit(monkeypatch, rng):
    X = with_narrow_gains((250, 60), rng)
    n_short = np.sum(tail_risk(X, dependence="none").n_fitted < 250)
    monkeypatch.setattr(choice, "_TO_SWITCH_IF_SHORT", choice._TO_SWITCH)
    assert n_short < np.sum(tail_risk(X, dependence="none").n_fitted < 250)
