import numpy as np
import pytest
from helpers import assert_at_least, draw, ignore_doubts
from numpy.testing import assert_array_equal

import skq
from skq import EstimateWarning, estimate_q, q_by_lag


@ignore_doubts
@pytest.mark.parametrize("options", [{}, {"method": "medcouple", "side": "left"}, {"trim": 0.05}])
def test_equals_the_estimate_of_each_lags_increments_and_keeps_gaps(options, rng):
    x, lags = draw(1.5, 3000, rng).cumsum(), [7, 1, 40]
    x[rng.random(3000) < 0.1], x[1000:1200] = np.nan, np.nan
    found = q_by_lag(x, lags, **options)
    options = {"method": "quantile", "dependence": "serial", "nan_policy": "omit"} | options
    for k, lag in enumerate(lags):
        alone = estimate_q(x[lag:] - x[:-lag], **options)
        assert (found.q[k], found.stderr[k], found.n[k]) == (alone.q, alone.stderr, alone.n)
    assert_array_equal(found.as_dict()["lag"], lags)


@pytest.mark.slow
@ignore_doubts
def test_intervals_cover_at_every_lag_of_a_stable_walk(rng):
    """Sums of Cauchy steps are Cauchy."""
    walks = rng.standard_cauchy((100, 4000)).cumsum(axis=1)
    low, high = np.stack([q_by_lag(x, [1, 5, 20]).confidence_interval() for x in walks], axis=1)
    for hits in ((low <= 2) & (high >= 2)).T:
        assert_at_least(hits, 0.93)


def test_a_lag_that_leaves_too_little_gives_nan_and_one_warning(rng):
    with pytest.warns(
        EstimateWarning, match="^lag 498, lag 500, lag 9999999999: too few"
    ) as caught:
        found = q_by_lag(rng.normal(size=500).cumsum(), [1, 498, 500, 10**10 - 1])
    assert_array_equal(np.isnan(found.q), [False, True, True, True])
    assert len(caught) == 1


def test_nan_policies(rng):
    x = np.append(rng.normal(size=500).cumsum(), np.nan)
    assert np.isnan(q_by_lag(x, [1, 2], nan_policy="propagate").q).all()
    with pytest.raises(ValueError, match="NaN"):
        q_by_lag(x, 1, nan_policy="raise")


@pytest.mark.parametrize("lags", [[], [0], [1, -2], [1.5], "12", None, [[1, 2]]])
def test_bad_lags(lags):
    with pytest.raises((ValueError, TypeError), match="lags"):
        q_by_lag(np.arange(100), lags)


def test_takes_one_series():
    with pytest.raises(ValueError, match="one column"):
        q_by_lag(np.ones((100, 2)), [1])


def test_the_warning_of_asymmetry_says_when_real_tail_was_set_aside(rng):
    steps = skq.skewed_qgaussian.rvs(1.5, 1, 0.6, size=50_000, random_state=rng)
    with pytest.warns(skq.EstimateWarning, match="disagree.*set aside up to .*%.*trim=0"):
        skq.q_by_lag(steps.cumsum(), [1])
    with pytest.warns(skq.EstimateWarning, match="disagree") as caught:
        skq.q_by_lag(steps.cumsum(), [1], trim=0)
    assert "set aside" not in str(caught[0].message)
