import numpy as np
import pandas as pd
import pytest
from helpers import (
    METHODS,
    assert_at_least,
    assert_share,
    draw,
    has,
    ignore_doubts,
    market_returns,
    scipy_twin,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skq
from skq import EstimateWarning, tail_risk


def with_crashes(rng):
    x = rng.standard_t(8, 2500)
    x[::250] = -np.linspace(12, 25, 10)
    return x


def test_the_numbers_are_those_of_scipys_fit_and_of_numpy(rng):
    x = 3 + 2 * rng.standard_t(4, 2000)
    risk = tail_risk(x, 0.025, fit_to="all")
    law = stats.t(*stats.t.fit(x))
    assert risk.value_at_risk == pytest.approx(law.ppf(0.025), rel=1e-3)
    shortfall = law.expect(ub=law.ppf(0.025), conditional=True)
    assert risk.expected_shortfall == pytest.approx(shortfall, rel=1e-3)
    assert risk.observed_value_at_risk == pytest.approx(np.quantile(x, 0.025))
    assert risk.observed_shortfall == pytest.approx(x[x <= np.quantile(x, 0.025)].mean())
    assert (risk.breaches, risk.n, risk.p) == (np.sum(x < risk.value_at_risk), 2000, 0.025)


@ignore_doubts
@pytest.mark.parametrize("method", METHODS)
def test_the_upper_tail_is_the_lower_one_of_minus_the_data(method, rng):
    x = 1 + draw(1.3, 1000, rng)
    upper, lower = tail_risk(x, tail="upper", method=method), tail_risk(-x, method=method)
    for name in ("value_at_risk", "expected_shortfall"):
        assert getattr(upper, name) == pytest.approx(-getattr(lower, name), rel=1e-4)
        ends = np.negative(lower.confidence_interval(of=name))[::-1]
        assert_allclose(upper.confidence_interval(of=name), ends, rtol=0.01)
    assert upper.observed_value_at_risk == pytest.approx(np.quantile(x, 0.99))
    assert upper.breaches == lower.breaches


@ignore_doubts
@pytest.mark.parametrize("method", METHODS)
def test_no_tail_is_bounded_and_nothing_is_set_aside(method, rng):
    X = np.column_stack([draw(0.3, 2500, rng), with_crashes(rng)])
    risk = tail_risk(X, method=method)
    assert risk.fit.q[0] == 1
    assert risk.fit.stderr[0] > 0
    assert_array_equal(risk.fit.n_outliers, 0)
    low, high = risk.confidence_interval()
    assert np.all((low < risk.value_at_risk) & (risk.value_at_risk < high))


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(("method", "count"), [("mle", 250), ("quantile", 1000)])
@pytest.mark.parametrize("q", [1.05, 1.5])
def test_true_samples_are_covered_and_seldom_warned_of(q, method, count, rng):
    risk = tail_risk(draw(q, (500, count), rng), method=method, dependence="none")
    low, high = risk.confidence_interval(0.8)
    truth = scipy_twin(q).ppf(0.01)
    assert_share((low < truth) & (truth < high), 0.8)
    assert_at_least(~has(risk), 0.99)


SPOILT = {
    "crashes": with_crashes,
    "one crash": lambda rng: np.append(rng.normal(size=250), -30),
    "skew": lambda rng: -rng.lognormal(0, 1.2, 2500),
    "a bounded side": lambda rng: rng.exponential(size=2500),
    "a year with idle days": lambda rng: rng.normal(size=250) * (rng.random(250) > 0.4),
    "idle days": lambda rng: rng.standard_t(3, 2500) * (rng.random(2500) > 0.35),
}


@pytest.mark.parametrize("kind", SPOILT)
@pytest.mark.parametrize("method", ["mle", "quantile"])
def test_a_tail_that_contradicts_the_fit_is_warned_of(kind, method, rng):
    with pytest.warns(EstimateWarning, match="Trust observed_value_at_risk") as caught:
        risk = tail_risk(SPOILT[kind](rng), 0.01, method=method, fit_to="all")
    assert len(caught) == 1
    assert "tail" in risk.problems


def test_rounding_is_no_contradiction(rng):
    assert tail_risk(np.round(5 * draw(1.3, 200_000, rng))).problems == ()


def test_real_returns_are_not_warned_of_unless_taken_as_independent():
    returns = market_returns()["S&P 500"]
    assert tail_risk(returns).problems == tail_risk(market_returns()["WTI"]).problems == ()
    with pytest.warns(EstimateWarning, match="clustering"):
        tail_risk(returns, dependence="none")


def test_many_columns_with_gaps(rng):
    frame = pd.DataFrame({"a": draw(1.3, 600, rng), "b": draw(1.3, 600, rng), "c": 1.0})
    frame.loc[3, "b"] = np.nan
    with pytest.warns(EstimateWarning, match="column 'c': constant"):
        risk = tail_risk(frame)
    table = pd.DataFrame(risk.as_dict()).set_index("column")
    assert table["value_at_risk"].isna().tolist() == [False, True, True]
    assert np.isnan(table.loc["b", "observed_shortfall"])
    assert table.loc["a", "value_at_risk_low"] == pytest.approx(
        tail_risk(frame["a"]).confidence_interval()[0]
    )
    assert "1 missing" in repr(risk)
    assert "<table>" in risk._repr_html_()
    kept = tail_risk(frame["b"], nan_policy="omit")
    assert kept.value_at_risk == tail_risk(frame["b"].dropna()).value_at_risk


def test_a_share_rarer_than_any_value_has_no_observed_loss(rng):
    risk = tail_risk(draw(1.3, 250, rng), 0.001, dependence="none")
    assert np.isfinite(risk.value_at_risk)
    assert np.isnan([risk.observed_value_at_risk, risk.observed_shortfall]).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"p": 0.99}, r"share in the tail.*99% value at risk pass p=0.01.*tail='upper'"),
        ({"p": 0}, "0 < p"),
        ({"p": [[0.01, 0.05]]}, "1-D sequence"),
        ({"p": [0.01, 0.3], "fit_to": "tail"}, "no tail"),
        ({"fit_to": "left"}, "'all', 'tail'"),
        ({"tail": "left"}, "'lower', 'upper'"),
        ({"x": [1, 2, 3, 4, -np.inf]}, "infinity"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        tail_risk(**{"x": np.arange(50)} | arguments)


def test_the_losses_of_a_fit_that_set_crashes_aside_point_to_tail_risk(rng):
    for options in ({}, {"trim": 0.1}):
        fit = skq.estimate_q(with_crashes(rng), method="quantile", **options)
        with pytest.warns(EstimateWarning, match="aside.*tail_risk"):
            fit.expected_shortfall(0.025)
        with pytest.warns(EstimateWarning, match="aside.*tail_risk"):
            fit.confidence_interval(of="quantile", p=0.01)
        assert np.all(np.greater(fit.confidence_interval(of="std"), 0))  # with no warning


@pytest.mark.parametrize(("side", "own", "other"), [("left", 0.01, 0.99), ("right", 0.99, 0.01)])
def test_so_do_those_of_the_side_that_was_not_fitted(side, own, other, rng):
    fit = skq.estimate_q(draw(1.3, 2000, rng), side=side)
    assert np.isfinite(fit.confidence_interval(of="quantile", p=own)).all()
    with pytest.warns(EstimateWarning, match="mirror.*tail_risk"):
        fit.confidence_interval(of="quantile", p=other)
    with pytest.warns(EstimateWarning, match="mirror.*tail_risk"):
        fit.expected_shortfall(other)


@pytest.mark.parametrize("sign", [1, -1])
def test_so_do_those_that_the_tail_contradicts(sign, rng):
    x = rng.standard_t(5, 20_000)
    fit = skq.estimate_q(sign * np.where(x < 0, x, 0.8 * x), method="mle")
    with pytest.warns(EstimateWarning, match="contradict.*tail_risk"):
        fit.confidence_interval(of="quantile", p=0.02 if sign > 0 else 0.98)
