"""The check of a result's losses against the few extreme values that it keeps."""

import warnings

import numpy as np
import pytest
from helpers import assert_at_least, draw, ignore_doubts
from numpy.testing import assert_allclose
from scipy import stats

import skq
from skq._results import landmarks


def is_contradicted(ask, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ask(*arguments, **options)
    return any("contradict" in str(each.message) for each in caught)


def test_the_sums_are_exact_for_the_expected_values_of_an_exponential_tail():
    n = 1000
    falling = np.cumsum(1 / np.arange(n, 0, -1))[::-1]
    ranks = 2 ** np.arange(9)
    found = landmarks._sums_beyond(falling[ranks - 1, None])
    assert_allclose(found[:, 0], [falling[: rank - 1].sum() for rank in ranks[1:]])


@ignore_doubts
def test_a_shortfall_can_be_contradicted_where_its_quantile_is_not():
    # The fit's tail is a power, so it overstates what lies beyond a quantile of Laplace's law.
    x = stats.laplace.ppf((np.arange(5000) + 0.5) / 5000)
    fit = skq.estimate_q(x, method="mle")
    p = 0.02
    assert fit.distribution.ppf(p) == pytest.approx(np.log(2 * p), rel=0.05)
    assert fit.expected_shortfall(p) < 1.1 * (np.log(2 * p) - 1)
    assert not is_contradicted(fit.confidence_interval, of="quantile", p=p)
    assert is_contradicted(fit.expected_shortfall, p)
    assert is_contradicted(fit.confidence_interval, of="expected_shortfall", p=p)


@ignore_doubts
@pytest.mark.parametrize("series", [1, 100])
def test_true_samples_are_seldom_contradicted_however_many_they_are(series, rng):
    quiet = []
    for _ in range(60):
        x = draw(rng.uniform(1, 1.8), (series, 500), rng)
        fit = skq.estimate_q(x, method="quantile", trim=0, axis=1)
        quiet.append(not is_contradicted(fit.expected_shortfall, 0.025))
    assert_at_least(np.array(quiet), 0.97)


@pytest.mark.parametrize("n", [1, 3, 5, 8, 16])
@ignore_doubts
def test_a_sample_too_short_to_have_a_tail_is_not_contradicted(n, rng):
    fit = skq.estimate_q(rng.normal(size=(2, 64)) * np.where(np.arange(64) < n, 1, np.nan), axis=1)
    assert not is_contradicted(fit.expected_shortfall, 0.025)


@ignore_doubts
def test_tail_risk_and_a_result_agree_on_the_same_shortfall(rng):
    verdicts = []
    for x in rng.laplace(size=(30, 2500)):
        risk = skq.tail_risk(x, 0.01, fit_to="all", dependence="none")
        verdicts.append("tail" in risk.problems)
        fit = skq.estimate_q(x, method="mle")
        assert is_contradicted(fit.expected_shortfall, 0.01) == verdicts[-1]
    assert 0 < sum(verdicts) < len(verdicts)


def test_a_certain_gap_must_be_large_too():
    x = stats.t.ppf((np.arange(400_000) + 0.5) / 400_000, 4)
    fit = skq.estimate_q(np.where(x < 0, 1.06 * x, x), method="quantile", trim=0)
    assert not is_contradicted(fit.confidence_interval, of="quantile", p=0.02)  # 3% off


@ignore_doubts
def test_a_noisy_fit_may_be_off_by_its_own_error(rng):
    fits = [skq.estimate_q(x) for x in draw(1.4, (60, 3000), rng)]
    quiet = [not is_contradicted(fit.confidence_interval, of="quantile", p=0.005) for fit in fits]
    assert_at_least(np.array(quiet), 0.97)
