import numpy as np
import pytest
from helpers import (
    METHODS,
    SIGMAS,
    assert_at_least,
    assert_share,
    autoregression,
    covered,
    draw,
    has,
    ignore_doubts,
    market_returns,
    scipy_twin,
)
from numpy.testing import assert_allclose
from scipy import integrate, stats

import skq
from skq._estimate_q import misfit


def within(X, low, high):
    return np.where((low <= X) & (high >= X), X, np.nan)


def bounded(X, bounds, **options):
    kept = within(X, *bounds)
    return skq.estimate_q(kept, method="quantile", bounds=bounds, nan_policy="omit", **options)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(
    ("q", "bounds"), [(0.5, (-2, 2)), (1.5, (-5, 5)), (1, (-np.inf, 1.5)), (1.5, (0, np.inf))]
)
def test_intervals_cover_the_law_before_the_cut(q, bounds, rng):
    fit = bounded(draw(q, (4000, 150), rng), bounds)
    assert_at_least(covered(fit, q), 0.95)
    assert_share(covered(fit, q, 0.68), 0.68)
    assert_at_least(~has(fit), 0.99)
    assert_at_least(fit.n_outliers == 0, 0.99)
    assert abs(fit.scale.mean() - 1) < SIGMAS * fit.scale.std() / np.sqrt(150) + 0.01


def test_a_cut_of_rounded_values_keeps_whole_cells(rng):
    fit = bounded(np.round(4 * draw(1.5, 10**6, rng)) / 4, (-3, 3.24))
    assert abs(fit.q - 1.5) < SIGMAS * fit.stderr


def test_far_outliers_on_the_open_side_are_set_aside(rng):
    x = rng.permutation(np.append(draw(1.3, 5000, rng), rng.uniform(-600, -300, 100)))
    fit = bounded(x, (-np.inf, 2))
    assert abs(fit.q - 1.3) < SIGMAS * fit.stderr
    assert abs(fit.n_outliers - 100) < SIGMAS * np.sqrt(30)  # the true tail set aside with them
    further = np.where(x < -100, 10 * x, x)
    assert bounded(further, (-np.inf, 2), trim=0.1).q == bounded(x, (-np.inf, 2), trim=0.1).q


def test_half_of_a_very_heavy_law_converges(rng):
    fit = bounded(draw(2.5, (4000, 5), rng), (0, np.inf))
    assert np.all(np.abs(fit.q - 2.5) < SIGMAS * fit.stderr)


@pytest.mark.slow
@ignore_doubts
def test_serial_errors_cover(rng):
    X = scipy_twin(1.5).ppf(stats.norm.cdf(autoregression((6000, 120), rng, 0.95)))
    plain, serial = (bounded(X, (-5, 5), dependence=each) for each in ("none", "serial"))
    assert_at_least(covered(serial, 1.5), 0.95)
    assert plain.stderr.mean() < 0.7 * plain.q.std() < serial.stderr.mean()


def test_each_series_may_have_its_own_bounds_and_none_means_none(rng):
    X = draw(1.5, (2000, 2), rng)
    both = bounded(X, (-4, np.array([3, 6])))
    assert_allclose(both.q, [bounded(X[:, 0], (-4, 3)).q, bounded(X[:, 1], (-4, 6)).q])
    assert_allclose(bounded(X, (-np.inf, np.inf)).q, skq.estimate_q(X, method="quantile").q)
    moved = bounded(1e8 + 1e3 * X[:, 0], (1e8 - 4e3, 1e8 + 3e3))
    assert (moved.q, moved.scale / 1e3) == pytest.approx((both.q[0], both.scale[0]))


def test_the_estimator_scores_and_draws_the_cut_law(rng):
    X = within(draw(1.5, (5000, 1), rng), -1, 4)
    model = skq.QGaussianTailEstimator(method="quantile", bounds=(-1, 4), outlier_fraction=0.1).fit(
        X
    )
    assert integrate.quad(lambda x: np.exp(model.score([[x]])), -1, 4)[0] == pytest.approx(1)
    assert model.score_samples([[4.1], [np.nan]]).tolist() == [-np.inf, 0]
    law = stats.t(1 / ((model.q_[0] - 1) / (3 - model.q_[0])), model.loc_[0], model.scale_[0])
    levels = (law.cdf(model.sample(5000, rng)) - law.cdf(-1)) / (law.cdf(4) - law.cdf(-1))
    assert stats.kstest(levels.ravel(), "uniform").pvalue > 1e-4


def test_clipped_values_are_no_cut(rng):
    with pytest.warns(skq.EstimateWarning, match="shape"):
        bounded(rng.normal(size=5000).clip(-2, 2), (-2, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (-2, 2)}, r"runs from .* outside bounds"),
        ({"bounds": (-99, 99), "method": "mle"}, "method='quantile'"),
        ({"bounds": (-99, 99), "method": "medcouple"}, "method='quantile'"),
        ({"bounds": (-99, 99), "side": "left"}, "side='both'"),
        ({"bounds": (np.nan, 99)}, "low < high"),
        ({"bounds": ([-9, -8], 99)}, "one for each series"),
    ],
)
def test_bad_input(options, message, rng):
    with pytest.raises(ValueError, match=message):
        skq.estimate_q(rng.normal(size=1000), **{"method": "quantile"} | options)


def less_three_sds(X):
    return within(X, X.mean(axis=0) - 3 * X.std(axis=0), X.mean(axis=0) + 3 * X.std(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_cut_is_warned_of_where_it_misleads(method, rng):
    X = less_three_sds(draw(1.5, (5000, 60), rng))
    with pytest.warns(skq.EstimateWarning, match=r"cliff.*bounds=\(low, high\)"):
        fit = skq.estimate_q(X, method=method, nan_policy="omit")
    assert_at_least(has(fit, "cut") | covered(fit, 1.5), 0.95)
    if method in ("quantile", "mle"):
        assert_at_least(has(fit, "cut"), 0.95)


def test_a_cut_too_far_out_to_move_the_method_is_not(rng):
    x = scipy_twin(2).ppf(np.arange(0.5, 20_000) / 20_000)[:-20]
    assert skq.estimate_q(rng.permutation(x)).problems == ()
    assert skq.estimate_q(rng.permutation(x), method="quantile", side="left").problems == ()


@pytest.mark.slow
@ignore_doubts
def test_a_cut_of_one_tail_is_found_by_both_kernels(each_kernel, rng):
    X = within(draw(2, (5000, 30), rng), -np.inf, 30)
    assert_at_least(has(skq.estimate_q(X, method="quantile", nan_policy="omit"), "cut"), 0.95)


@ignore_doubts
def test_a_short_stretch_of_returns_is_not_cut():
    x = market_returns()["S&P 500"][2940:3060]
    assert skq.estimate_q(x, method="quantile").problems == ()


CLIFFS = {
    "short": lambda rng: within(draw(2.5, (300, 20), rng), -30, 30),
    "coarse": lambda rng: (
        within(draw(2, (2000, 20), rng), -30, 30) * rng.integers(2, size=(2000, 20))
    ),
    "memory": lambda rng: np.sort(within(draw(2, (2000, 20), rng), -30, 30), 0)[np.r_[9:2000, :9]],
    "rough": lambda rng: (
        np.exp(rng.integers(9, size=(500, 20)) + rng.normal(0, 0.1, (500, 20)))
        * rng.choice([-1, 1], (500, 20))
    ),
}


@ignore_doubts
@pytest.mark.parametrize("kind", CLIFFS)
def test_a_cliff_that_has_another_cause_costs_no_fit(kind, rng, monkeypatch):
    """An iterative fit for each window of sensor data takes hundreds of times as long."""
    monkeypatch.delattr(misfit, "_is_misled_by_cut")
    fit = skq.estimate_q(CLIFFS[kind](rng), method="quantile", nan_policy="omit")
    assert not has(fit, "cut").any()
