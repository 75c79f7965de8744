"""The checks of the model under dependence="serial", and that of the far tail."""

import numpy as np
import pytest
from helpers import assert_at_least, autoregression, draw, garch, has, ignore_doubts, market_returns

import skq

SERIAL = {"method": "quantile", "dependence": "serial"}
MISFITS = ("asymmetric", "piled", "shape", "cut", "outliers", "tail")


def noise(q, hurst, size, rng):
    return skq.QGaussianSampler([q] * size[1], hurst=hurst).sample(size[0], rng)


def test_the_sizes_of_returns_are_no_q_gaussian():
    with pytest.warns(skq.EstimateWarning, match="two tails plainly disagree"):
        skq.estimate_q(np.abs(market_returns()["S&P 500"]), **SERIAL)


@ignore_doubts
def test_memory_does_not_excuse_a_plain_skew(rng):
    fit = skq.estimate_q(np.exp(0.7 * noise(1, 0.9, (2000, 50), rng)), **SERIAL)
    assert_at_least(has(fit, *MISFITS), 0.95)


@ignore_doubts
def test_memory_does_not_excuse_two_clusters_in_the_skewed_fit(rng):
    x = 4 * np.sign(autoregression(3000, rng, 0.999) - 0.0) + rng.normal(size=3000)
    x[1500:] = -x[:1500]
    assert "shape" in skq.fit_skewed(x, dependence="serial").problems


@ignore_doubts
def test_true_series_with_memory_are_seldom_warned_of(rng):
    size = (2000, 60)
    X = np.hstack([garch(size, rng), autoregression(size, rng, 0.9), noise(1.5, 0.8, size, rng)])
    assert_at_least(~has(skq.estimate_q(X, **SERIAL), *MISFITS), 0.99)


@pytest.mark.parametrize("method", ["medcouple", "quantile"])
def test_the_far_tail_of_earthquake_energies_is_not_that_of_their_q(method, rng):
    x = np.diff(np.exp(rng.exponential(1 / np.log(10), 400_000)))
    with pytest.warns(skq.EstimateWarning, match="far values.*tail_risk"):
        assert skq.estimate_q(x, method=method).problems == ("tail",)
    assert skq.estimate_q(x, method="quantile", trim=0.01).problems == ()  # it asked for the bulk


@ignore_doubts
def test_the_wide_scatter_of_very_heavy_tails_is_no_misfit(rng):
    fit = skq.estimate_q(draw(2.5, (1000, 3000), rng))
    assert_at_least(~has(fit, "tail"), 0.998)


@ignore_doubts
def test_a_far_tail_that_is_off_is_still_found_above_q_of_2(rng):
    energies = 10 ** rng.exponential(1.5 / np.log(10), (50_000, 30))  # q is 2.2, and reads 2.3
    fit = skq.estimate_q(np.diff(energies, axis=0), method="quantile")
    assert_at_least(has(fit, "tail"), 0.9)


@ignore_doubts
def test_returns_and_true_samples_have_their_far_tails(rng):
    for method in ("medcouple", "quantile"):
        for x in market_returns().values():
            assert "tail" not in skq.estimate_q(x, method=method).problems
    assert_at_least(~has(skq.estimate_q(draw(2.6, (2000, 300), rng), method="quantile")), 0.98)
