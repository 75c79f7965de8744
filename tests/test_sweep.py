"""A small run of `benchmarks/sweep.py`, which has the figures from thousands of problems."""

import importlib

import numpy as np
import pytest
from helpers import ROOT, assert_at_least

import skq

COUNTS = {
    "estimate_q": 40,
    "fit_histogram": 50,
    "fit_profile": 50,
    "tail_risk": 40,
    "MultivariateQGaussian": 25,
}


@pytest.fixture
def sweep(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("sweep")


@pytest.mark.slow
@pytest.mark.study
@pytest.mark.parametrize("kind", COUNTS)
def test_each_result_is_right_or_warned_of(kind, sweep):
    outcomes = [sweep.attempt(kind, seed) for seed in range(COUNTS[kind])]
    assert [each.crash for each in outcomes if each.crash] == []
    assert_at_least(
        np.array([each.miss <= sweep.FAR for each in outcomes if not each.doubt]), 0.995
    )
    assert_at_least(np.array([not each.doubt for each in outcomes if each.is_plain]), 0.97)


def test_the_sweep_notices_a_wrong_number_and_a_crash(sweep, monkeypatch):
    true_fit = skq.fit_profile
    monkeypatch.setattr(skq, "fit_profile", lambda x, y, **k: true_fit(x, 2 * y, **k))
    assert sweep.shares_of([sweep.attempt("fit_profile", seed) for seed in range(10)]).wrong > 0.5
    monkeypatch.setattr(skq, "fit_profile", lambda *_, **__: min([]))
    assert "empty" in sweep.attempt("fit_profile", 0).crash


@pytest.mark.slow
def test_the_sweep_of_wrong_models_runs_and_notices_a_wrong_number(sweep, monkeypatch):
    wrong = importlib.import_module("sweep_wrong")
    for tool, (_, families) in wrong.TOOLS.items():
        assert {wrong.attempt(tool, family, 0).crash for family in families} == {""}
    true_risk = skq.tail_risk
    monkeypatch.setattr(skq, "tail_risk", lambda x, p: true_risk(x, 5 * p))
    outcomes = [wrong.attempt("tail_risk", "exponential tails", seed) for seed in range(5)]
    assert np.mean([bool(each.wrong) and each.is_shown for each in outcomes]) > 0.5
