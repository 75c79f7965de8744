import numpy as np
import pytest
from helpers import (
    METHODS,
    ROOT,
    assert_at_least,
    autoregression,
    draw,
    has,
    ignore_doubts,
    market_returns,
)
from sklearn.datasets import load_breast_cancer

import skq
from skq._warnings import Problem

N = 5000
CHECKS = ("asymmetric", "piled", "shape", "memory", "cut", "outliers")
MISFITS = {
    "lognormal": ("asymmetric", "fit_skewed", lambda g, t: np.exp(g)),
    "cut off on one side": ("asymmetric", "fit_skewed", lambda g, t: t[t > -2]),
    "clipped": ("piled", "trim", lambda g, t: g.clip(-2.4, 2.4)),
    "clipped, then noisy": ("piled", "trim", lambda g, t: g.clip(max=2.2) + 1e-3 * t.clip(-3, 3)),
    "two humps": ("shape", "populations", lambda g, t: g + 2 * np.sign(t)),
    "two scales": ("shape", "populations", lambda g, t: g * np.where(t > 0, 1, 0.1)),
    "prices": ("memory", "increments", lambda g, t: 100 + t.cumsum()),
    "a trend": ("memory", "increments", lambda g, t: t + np.linspace(0, 3, N)),
    "a step": ("memory", "increments", lambda g, t: t + 2 * (np.arange(N) > N / 3)),
    "a wave": ("memory", "increments", lambda g, t: g + 3 * np.sin(np.arange(N) / 2)),
    "alternation": ("memory", "serial", lambda g, t: g + 3 * (np.arange(N) % 2)),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", MISFITS)
def test_one_warning_gives_the_cause_and_the_mend(kind, method, rng):
    problem, mend, make = MISFITS[kind]
    x = make(rng.normal(size=N), rng.standard_t(3, size=N))
    with pytest.warns(skq.EstimateWarning, match=mend) as caught:
        assert problem in skq.estimate_q(x, method=method).problems
    assert len(caught) == 1
    with pytest.warns(skq.EstimateWarning, match=mend):
        skq.QGaussianTailEstimator(method=method).fit(x[:, None])


@pytest.mark.parametrize("kind", ["lognormal", "clipped", "two humps", "a trend"])
def test_the_transformers_describe_any_shape_without_a_warning(kind, rng):
    x = MISFITS[kind][2](rng.normal(size=N), rng.standard_t(3, size=N))
    found = skq.MedcoupleTransformer(["q"], method="quantile").fit_transform([x])
    assert np.isfinite(found).all()


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(("n", "n_samples"), [(100, 4000), (1000, 1500), (30_000, 60), (10**6, 1)])
@pytest.mark.parametrize("q", [0, 1, 1.5, 2.5])
def test_true_samples_pass(q, n, n_samples, rng):
    """At the measured rate of 0.2%, a second alarm among 60 samples has a chance under 1%."""
    alarms = has(skq.estimate_q(draw(q, (n, n_samples), rng)), *CHECKS)
    assert alarms.sum() <= max(0.01 * n_samples, n_samples > 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dependence", ["none", "serial"])
def test_market_returns_pass(method, dependence, rng):
    for returns in market_returns().values():
        x = returns if dependence == "serial" else rng.permutation(returns)
        assert skq.estimate_q(x, method=method, dependence=dependence).problems == ()


def test_outliers_count_against_the_likelihood_alone(rng):
    x = np.where(rng.random(N) < 0.03, 1e3 * (1 + rng.random(N)), draw(1.5, N, rng))
    assert skq.estimate_q(x, method="divergence").problems == ()
    with pytest.warns(skq.EstimateWarning, match="disagree"):
        skq.estimate_q(x, method="mle")


@pytest.mark.parametrize("method", ["medcouple", "mle"])
@pytest.mark.parametrize("side", [1, -1])
def test_outliers_that_move_q_name_the_quantile_fit(method, side):
    x = np.random.default_rng(0).standard_t(3, size=10_000)  # the README's example
    x[::20] = side * 1000 * np.arange(1, 501)
    with pytest.warns(skq.EstimateWarning, match='method="quantile"'):
        fit = skq.estimate_q(x, method=method)
    assert "outliers" in fit.problems
    assert method == "mle" or round(fit.q, 1) == 1.7
    assert skq.estimate_q(x, method="quantile").problems == ()


def test_outliers_that_do_not_move_q_are_passed_over(rng):
    x = draw(1, N, rng)
    x[:10] = 1e3 * np.arange(1, 11)
    assert skq.estimate_q(x).problems == ()
    with pytest.warns(skq.EstimateWarning, match="far outliers"):
        skq.estimate_q(x, method="mle")
    x[::12] = 1e3 * (1 + rng.random(x[::12].size))
    assert skq.estimate_q(x, side="left").problems == skq.estimate_q(x, q=1).problems == ()
    with pytest.warns(skq.EstimateWarning, match="far outliers"):
        skq.estimate_q(x, side="right")


def test_a_certain_but_slight_drift_is_no_memory(rng):
    x = draw(1, 10**5, rng) + np.linspace(0, 0.5, 10**5)
    assert skq.estimate_q(x).problems == ()


@ignore_doubts
def test_the_last_few_values_of_a_short_sample_raise_no_alarm(rng):
    alarms = has(skq.estimate_q(draw(2, (40, 20_000), rng), method="quantile"), *CHECKS)
    assert alarms.mean() < 0.0025  # 0.1% do, and 0.45% if the checks read up to the very end


def test_the_mends_work(rng):
    x = np.round(draw(1, N, rng), 1)
    x[rng.random(N) < 0.2] = np.nan
    for ordered in (np.sort(x), np.sort(x)[::-1]):
        assert skq.estimate_q(ordered, nan_policy="omit").problems == ()
    assert skq.estimate_q(autoregression(N, rng, 0.9), dependence="serial").problems == ()
    clipped = rng.normal(size=N).clip(-2.3, 2.3) + 0.01 * rng.normal(size=N)
    assert skq.estimate_q(clipped, method="quantile", trim=0.05).problems == ()


@ignore_doubts
def test_problems_come_by_series(rng):
    X = np.column_stack(
        [draw(1.5, N, rng), np.ones(N), rng.lognormal(0, 0.3, N), np.full(N, np.nan)]
    )
    assert skq.estimate_q(X).problems.tolist() == [(), ("constant",), ("asymmetric",), ()]
    assert skq.estimate_q(X.reshape(N, 2, 2)).problems[0, 1] == ("constant",)


def test_every_problem_is_documented():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    assert [each for each in Problem if f"`{each.name.lower()}`" not in page] == []


@ignore_doubts
def test_a_skewed_column_does_not_pass_by_losing_a_fifth_of_its_values(each_kernel):
    fit = skq.estimate_q(load_breast_cancer().data[250:500, 23], method="quantile")
    assert fit.n_outliers > 0.2 * fit.n
    assert "shape" in fit.problems


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("bounds", [None, (-50, 50)])
def test_a_second_population_is_warned_of_and_a_tenth_of_outliers_is_not(bounds, rng):
    X = rng.normal(size=(1000, 100))
    for share, sigmas, is_warned in ((0.2, 8, True), (0.1, 30, False)):
        moved = rng.permuted(X + sigmas * (np.arange(1000) < 1000 * share)[:, None], axis=0)
        fit = skq.estimate_q(moved, method="quantile", bounds=bounds)
        assert_at_least(has(fit) == is_warned, 0.99)


@ignore_doubts
def test_most_short_lognormal_samples_are_warned_of(rng):
    assert_at_least(has(skq.estimate_q(rng.lognormal(size=(120, 2000)), method="quantile")), 0.68)


def test_spells_of_volatility_are_reported_as_memory(rng):
    for returns in market_returns().values():
        for part in (returns[:2500], returns[-2500:]):
            with pytest.warns(
                skq.EstimateWarning, match="volatility clustering.*dependence='serial'"
            ):
                assert "memory" in skq.estimate_q(part, method="quantile").problems
    for unordered in (np.sort(returns), rng.permutation(returns)):
        assert skq.estimate_q(unordered, method="quantile").problems == ()


@ignore_doubts
def test_independent_values_and_faint_spells_are_not(rng):
    X = draw(1.6, (1000, 4000), rng).round(1)
    X[rng.random(X.shape) < 0.1] = np.nan
    assert_at_least(~has(skq.estimate_q(X, nan_policy="omit"), "memory"), 0.997)
    faint = np.exp(0.07 * autoregression(50_000, rng)) * rng.normal(size=50_000)
    assert skq.estimate_q(faint).problems == ()


def test_the_advice_for_speeds_is_not_to_fit_one_side(rng):
    speeds = np.linalg.norm(draw(1.25, (5000, 3), rng), axis=1)
    with pytest.warns(skq.EstimateWarning, match="cannot be negative.*one side gives a wrong q"):
        skq.estimate_q(speeds, method="quantile")
