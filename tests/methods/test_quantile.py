import numpy as np
import pytest
from helpers import (
    SIGMAS,
    assert_at_least,
    assert_share,
    covered,
    draw,
    ignore_doubts,
    market_returns,
    rmse,
    scipy_twin,
    z_of,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from skq import EstimateWarning, QGaussianTailEstimator, estimate_q


def fit(x, **options):
    return estimate_q(x, method="quantile", **options)


def slow_fit(x, trim, near):
    """Generalised least squares with the full covariance matrix, on SciPy's distributions."""
    t = 0.8 * 2.0 ** (-np.arange(60) / 2)
    t = t[(t >= trim) & ((x.size + 1 / 3) * t / 2 >= 2 / 3)]
    low, high = np.quantile(x, [t / 2, 1 - t / 2], method="median_unbiased")
    y = np.log((np.median(x) - low) * (high - np.median(x))) / 2

    def step(q):
        logs = [np.log(scipy_twin(each).isf(t / 2)) for each in (q, q - 1e-5, q + 1e-5)]
        weights = 2 * scipy_twin(q).pdf(np.exp(logs[0])) * np.exp(logs[0])
        noise = (np.minimum.outer(t, t) - np.outer(t, t)) / np.outer(weights, weights) / x.size
        design = np.column_stack([np.ones(t.size), (logs[2] - logs[1]) / 2e-5])
        weighted = np.linalg.solve(noise, design).T
        covariance = np.linalg.inv(weighted @ design)
        return *covariance @ weighted @ (y - logs[0]), np.sqrt(covariance[1, 1])

    q = optimize.brentq(lambda q: step(q)[1], near - 0.05, near + 0.05)
    return q, step(q)[2], np.exp(step(q)[0])


@pytest.mark.slow
@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("trim", [0, 0.04])
@pytest.mark.parametrize("q", [-1, 0.6, 1.3, 2, 2.6])
def test_equals_plain_generalised_least_squares(q, trim, rng):
    x = 5 + 2 * draw(q, 3000, rng)
    found = fit(x, trim=trim)
    expected_q, stderr, scale = slow_fit(x, trim, found.q)
    assert found.q == pytest.approx(expected_q, abs=0.01 * stderr)
    assert_allclose(
        [found.stderr, found.scale, found.loc], [stderr, scale, np.median(x)], rtol=2e-3
    )


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("q", [0.9, 1.5, 2.5])
def test_as_precise_as_the_likelihood(q, rng):
    x = draw(q, (4096, 200), rng)
    assert rmse(fit(x).q, q) <= 1.15 * rmse(estimate_q(x, method="mle").q, q)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("n", [64, 256])
@pytest.mark.parametrize("q", [1, 1.3, 1.6])
def test_short_windows(n, q, rng):
    x = draw(q, (n, 10_000), rng)
    found = fit(x)
    assert rmse(z_of(found.q), z_of(q)) <= 0.6 * rmse(z_of(estimate_q(x).q), z_of(q))
    assert 0.92 <= covered(found, q).mean() <= 0.98


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("options", [{}, {"side": "left"}, {"side": "right"}, {"trim": 0.1}])
@pytest.mark.parametrize("q", [-2, 0.5, 1, 1.5, 2.5])
def test_intervals_cover(q, options, rng):
    assert_share(covered(fit(draw(q, (4096, 600), rng), **options), q), 0.95)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("signs", [[1], [-1, 1]], ids=["one side", "both"])
@pytest.mark.parametrize("count", [4, 100, 409])
@pytest.mark.parametrize("q", [1, 1.5])
def test_far_outliers_are_counted_and_ignored(q, count, signs, rng):
    x, shape = draw(q, (4096, 400), rng), (count, 400)
    sigma = stats.iqr(x, axis=0, scale="normal")
    x[:count] = rng.choice(signs, shape) * 100 * np.exp(rng.exponential(size=shape)) * sigma
    found = fit(x)
    assert rmse(found.q, q) <= 0.04
    assert_at_least(covered(found, q), 0.93)
    assert np.abs(found.n_outliers - count).mean() < 1
    assert_at_least(covered(fit(x, side="left"), q), 0.93)  # they must not shift its median
    held = fit(x, q=q)
    assert_array_equal(held.n_outliers, found.n_outliers)
    assert held.scale.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["S&P 500", "NASDAQ", "WTI"])
def test_a_crash_is_tail_and_no_outlier(name):
    x = market_returns()[name]
    found = fit(x, dependence="serial")
    assert found.n_outliers == 0
    assert found.q == pytest.approx(estimate_q(x, method="mle", dependence="serial").q, abs=0.04)


def test_each_side_has_its_own_tail_and_scale(rng):
    x = np.concatenate([-3 * np.abs(draw(2, 10_000, rng)), np.abs(draw(0.5, 10_000, rng))])
    for side, q, scale in (("left", 2, 3), ("right", 0.5, 1)):
        found = fit(rng.permutation(x), side=side)
        assert found.q == pytest.approx(q, abs=SIGMAS * found.stderr)
        assert found.scale == pytest.approx(scale, rel=0.1)


def test_a_trim_ignores_what_lies_beyond_it_and_order_does_not_matter(rng):
    x = np.sort(draw(1.5, 2000, rng))
    spoilt = np.concatenate([1e9 * x[:40], x[40:-40], 5 * x[-40:]])
    assert fit(rng.permutation(spoilt), trim=0.05).q == fit(x, trim=0.05).q != fit(x, trim=0).q


def test_two_values_are_too_flat_to_fit():
    with pytest.warns(EstimateWarning, match="too flat") as caught:
        found = fit(np.repeat([0, 1], 50))
    assert np.isnan([found.q, found.stderr, found.scale, *found.confidence_interval()]).all()
    assert len(caught) == 1


def test_the_estimator_reports_the_outliers(rng):
    X = draw(1, (1000, 2), rng)
    X[::100, 1] = 1e3 * np.arange(1, 11)
    assert_allclose(QGaussianTailEstimator(method="quantile").fit(X).n_outliers_, [0, 10], atol=2)
    assert_array_equal(QGaussianTailEstimator().fit(X).n_outliers_, [0, 0])
