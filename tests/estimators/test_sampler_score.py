"""The sampler's score is the density of what it draws."""

import numpy as np
import pytest
from helpers import scipy_twin
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from sklearn.model_selection import GridSearchCV, cross_val_score

import skq
from skq import QGaussianSampler

METHODS = ("copula", "cholesky")


def covariance(n, hurst):
    lags = np.arange(n, dtype=float)
    powers = [np.abs(lags + shift) ** (2 * hurst) for shift in (1, 0, -1)]
    return linalg.toeplitz((powers[0] - 2 * powers[1] + powers[2]) / 2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.9])
def test_at_q_of_1_it_is_the_multivariate_normal(hurst, method, rng):
    X = 3 + 2 * rng.normal(size=(60, 2))
    scores = QGaussianSampler(1, loc=3, scale=2, hurst=hurst, method=method).score_samples(X)
    for n in (1, 2, 60):
        law = stats.multivariate_normal(np.full(n, 3), 4 * covariance(n, hurst))
        assert scores[:n].sum() == pytest.approx(law.logpdf(X[:n].T).sum())


@pytest.mark.parametrize("q", [0.5, 1.8])
def test_heavy_and_bounded_tails_follow_the_change_of_variables(q, rng):
    law, joint = scipy_twin(q), covariance(50, 0.8)
    sampler = QGaussianSampler(q, hurst=0.8)
    x = sampler.sample(50, rng)[:, 0]
    scores = stats.norm.ppf(law.cdf(x))
    copula = stats.multivariate_normal(cov=joint).logpdf(scores) - stats.norm.logpdf(scores).sum()
    assert 50 * sampler.score(x[:, None]) == pytest.approx(law.logpdf(x).sum() + copula)

    x = sampler.set_params(method="cholesky").sample(50, rng)[:, 0]
    root = np.linalg.cholesky(joint)
    expected = law.logpdf(np.linalg.solve(root, x)) - np.log(root.diagonal())
    assert_allclose(sampler.score_samples(x[:, None]), expected, rtol=1e-7)


def test_rows_further_back_than_it_looks_add_next_to_nothing():
    sampler = QGaussianSampler(1, hurst=0.9, random_state=0)
    X = sampler.sample(1600)
    root = np.linalg.cholesky(covariance(1600, 0.9))
    exact = stats.norm.logpdf(linalg.solve_triangular(root, X[:, 0], lower=True)) - np.log(
        root.diagonal()
    )
    assert_allclose(sampler.score_samples(X)[:1025], exact[:1025], rtol=1e-6)
    assert sampler.score(X) == pytest.approx(exact.mean(), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("q", [0, 1, 2.5])
def test_a_far_value_scores_finitely_and_changes_no_earlier_row(q, method):
    sampler = QGaussianSampler(q, scale=1e-5, hurst=0.7, method=method, random_state=0)
    X = sampler.sample(1500)
    before = sampler.score_samples(X)
    X[1200] = -1e308
    after = sampler.score_samples(X)
    assert np.isfinite(after).all()
    assert after[1200] < before[1200] - 10
    assert_array_equal(after[:1200], before[:1200])


@pytest.mark.parametrize("row", [0, 5, 1100])
def test_a_nan_scores_0_and_stands_at_its_prediction(row):
    sampler = QGaussianSampler(1, hurst=0.8, random_state=0)
    X = sampler.sample(1200)

    def score_at(value):
        X[row] = value
        return sampler.score_samples(X)

    low, middle, high = (score_at(value)[row] for value in (-1, 0, 1))
    expected = score_at((low - high) / (2 * (low - 2 * middle + high)))  # the top of the parabola
    expected[row] = 0
    assert_allclose(score_at(np.nan), expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore::skq.EstimateWarning")
@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7])
def test_a_grid_search_finds_the_memory(hurst, rng):
    X = QGaussianSampler(1.4, hurst=hurst).sample(3000, rng)
    search = GridSearchCV(QGaussianSampler(), {"hurst": [0.3, 0.5, 0.7, 0.9]}, cv=3)
    assert search.fit(X).best_params_ == {"hurst": hurst}
    assert np.isfinite(cross_val_score(QGaussianSampler(), X)).all()


def test_mistakes_are_named(rng):
    with pytest.raises(ValueError, match="fit_method='quantile'"):
        QGaussianSampler(1, method="quantile").sample()
    with pytest.raises(ValueError, match="2 entries, but there are 3 columns"):
        QGaussianSampler([1, 2]).score(rng.normal(size=(9, 3)))
    with pytest.warns(skq.EstimateWarning, match="constant"):
        sampler = QGaussianSampler().fit(np.ones((50, 1)))
    with pytest.warns(skq.EstimateWarning, match="could not be fitted"):
        assert np.isnan(sampler.score(np.ones((50, 1))))
