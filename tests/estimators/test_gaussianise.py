import numpy as np
import pytest
from helpers import SIGMAS, draw, ignore_doubts, market_returns
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skq import EstimateWarning, QGaussianTransformer, estimate_q

LARGEST = np.finfo(float).max


def two_tails(left, right, size, rng, ratio=1):
    x = np.where(rng.random(size) < 0.5, -np.abs(draw(left, size, rng)), 0)
    return np.where(x < 0, x, ratio * np.abs(draw(right, size, rng)))


@pytest.mark.parametrize(("left", "right"), [(1, 1), (1.5, 1.5), (1.2, 2.5)])
def test_held_out_data_comes_out_standard_normal(left, right, rng):
    train, test = (7 + 3 * two_tails(left, right, (n, 1), rng) for n in (200_000, 5000))
    scores = QGaussianTransformer().fit(train).transform(test)
    assert stats.kstest(scores[:, 0], "norm").pvalue > 2 * stats.norm.sf(SIGMAS)


def test_is_the_fitted_cdf_and_then_the_normal_quantile(rng):
    X = draw(1.5, (50_000, 1), rng)
    fitted, fit = (
        QGaussianTransformer().fit(X),
        estimate_q(X[:, 0], method="quantile", side="right"),
    )
    assert (fitted.q_right_[0], fitted.scale_right_[0]) == (fit.q, fit.scale)
    x = np.geomspace(1, 1e30, 50)
    expected = stats.norm.isf(stats.t.sf(x, fit.tail_index, fit.loc, fit.scale))
    assert_allclose(fitted.transform(x[:, None])[:, 0], expected, rtol=5e-3)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
@pytest.mark.parametrize("q", [-5, 1, 1.5, 2.8])
def test_finite_increasing_and_undone_for_every_finite_input(q, unit, rng):
    fitted = QGaussianTransformer().fit(unit * two_tails(q, q, (500, 5), rng, ratio=3))
    sizes = np.append(np.geomspace(1e-3 * unit, 1e308, 2000), LARGEST)
    X = np.repeat(np.concatenate([-sizes[::-1], sizes])[:, None], 5, axis=1)
    scores = fitted.transform(X)
    assert np.isfinite(scores).all()
    assert (np.diff(scores, axis=0) > 0).all()
    assert_allclose(fitted.inverse_transform(scores), X, rtol=1e-8)
    assert np.isfinite(fitted.inverse_transform(np.full((1, 5), 1e200))).all()


def test_has_no_kink_at_the_median(rng):
    fitted = QGaussianTransformer().fit(two_tails(1, 2, (5000, 1), rng, ratio=4))
    left, middle, right = fitted.transform(fitted.loc_ + np.array([[-1e-6], [0], [1e-6]]))[:, 0]
    assert middle == 0
    assert right == pytest.approx(-left, rel=1e-4)


def test_market_returns_lose_their_kurtosis():
    X = market_returns()["S&P 500"][:, None]
    assert (
        abs(stats.kurtosis(QGaussianTransformer().fit_transform(X))[0])
        < 0.5
        < 8
        < stats.kurtosis(X)
    )


def test_gaps_and_columns_that_have_no_tails(rng):
    X = np.column_stack(
        [draw(2, 300, rng), np.full(300, 4.0), rng.random(300) < 0.2, np.zeros(300)]
    )
    X[::7], X[:, 3] = np.nan, np.nan
    with pytest.warns(
        EstimateWarning, match="column 1: constant.*\ncolumn 2, column 3: too"
    ) as caught:
        fitted = QGaussianTransformer().fit(X)
    assert len(caught) == 1
    scores = fitted.transform(X)
    assert_array_equal(np.isnan(scores), np.isnan(X))
    assert_allclose(fitted.inverse_transform(scores), X, atol=1e-12)
    new = fitted.transform([[0, 9, 0, 1], [0, 4, 1, 1]])
    assert_array_equal(new[:, 1], 0)
    assert new[0, 2] < new[1, 2]
    assert np.isnan(new[:, 3]).all()


def test_bad_input(rng):
    X = draw(1.5, (100, 2), rng)
    with pytest.raises(ValueError, match="trim"):
        QGaussianTransformer(trim=2).fit(X)
    with pytest.raises(ValueError, match="expecting 2 features"):
        QGaussianTransformer().fit(X).inverse_transform(X[:, :1])


@pytest.mark.parametrize("zeros", [0.45, 0.5, 0.9, 0.99])
@pytest.mark.parametrize(
    "kind", ["spend", "narrow", "wide", "capped", "signed", "counts", "blurred"]
)
def test_a_column_that_is_mostly_one_value_stays_in_scale(zeros, kind, rng):
    size = (10_000, 1)
    rest = rng.lognormal(3, {"narrow": 0.2, "wide": 3}.get(kind, 1), size)
    x = np.where(rng.random(size) < zeros, 0, rest)
    X = {
        "capped": 100 - x,
        "signed": x * rng.choice([-1, 5], size),
        "counts": np.ceil(x),
        "blurred": (x + rest / 3) - rest / 3 + 1,
    }.get(kind, x)
    fitted = QGaussianTransformer().fit(X)
    scores = fitted.transform(X)
    assert scores.std() < 1.5
    assert 1.5 < np.abs(scores).max() < 6.5
    assert_allclose(fitted.inverse_transform(scores), X, rtol=1e-8, atol=1e-9)
    grid = np.sinh(np.linspace(-30, 30, 2001))[:, None]
    assert np.all(np.diff(fitted.transform(grid), axis=0) > 0)


def test_the_values_beside_a_spike_come_out_half_normal(rng):
    rest = np.abs(draw(1.7, 5000, rng))
    scores = QGaussianTransformer().fit_transform(np.append(rest, np.zeros(45_000))[:, None])[:, 0]
    assert_array_equal(scores[5000:], 0)
    assert stats.kstest(scores[:5000], "halfnorm").pvalue > 2 * stats.norm.sf(SIGMAS)
