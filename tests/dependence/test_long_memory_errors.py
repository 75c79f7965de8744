"""Serial errors under long memory, and that they stay as they are without it."""

import numpy as np
import pytest
from helpers import assert_at_least, autoregression, fractional_noise, garch, has, ignore_doubts

import skq
from skq._dependence import hac

SERIAL = {"method": "quantile", "dependence": "serial"}
pytestmark = ignore_doubts


def test_the_error_of_loc_matches_its_scatter(rng):
    fit = skq.estimate_q(fractional_noise(0.8, (1500, 200), rng), **SERIAL)
    low, high = fit.confidence_interval(of="loc")
    assert_at_least((low < 0) & (high > 0), 0.94)  # a lag window alone covers about half
    assert 0.8 < fit.loc_stderr.mean() / 1500 ** (0.8 - 1) < 1.3
    assert_at_least(~has(fit, "wanders"), 0.98)


@pytest.mark.slow
def test_long_memory_is_not_taken_for_a_skew(rng):
    X = np.sinh(fractional_noise(0.75, (1500, 100), rng))
    assert_at_least(skq.fit_skewed(X, dependence="serial").pvalue > 0.05, 0.93)


def test_memory_that_is_too_long_is_warned_of(rng):
    fit = skq.estimate_q(fractional_noise(0.92, (1000, 30), rng), **SERIAL)
    assert_at_least(has(fit, "wanders"), 0.95)


def test_other_memory_keeps_its_errors(monkeypatch, rng):
    size = (2000, 40)
    X = np.hstack([garch(size, rng), *(autoregression(size, rng, r) for r in (0, 0.3, 0.6, 0.98))])
    errors = skq.estimate_q(X, **SERIAL).loc_stderr
    monkeypatch.setattr(hac, "find_long_memory", lambda *_: None)
    assert_at_least(errors == skq.estimate_q(X, **SERIAL).loc_stderr, 0.995)


def test_memory_that_ends_is_not_taken_for_long(rng):
    size = (20_000, 10)
    fit = skq.estimate_q(autoregression(size, rng, 0.9) + 0.7 * rng.normal(size=size), **SERIAL)
    assert fit.loc_stderr.mean() == pytest.approx((19.5 / 20_000) ** 0.5, rel=0.2)
