"""The sampler's volatility clustering, and what it learns of a series."""

import numpy as np
import pytest
from helpers import SIGMAS, autoregression, draw, fractional_noise, ignore_doubts, market_returns
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

import skq
from skq import QGaussianSampler as Sampler

LEARN = {"hurst": None, "clustering": None, "fit_method": "quantile"}


def scores_of_sizes(x, law):
    return stats.norm.ppf(2 * law.cdf(np.abs(x)) - 1)


def test_clustered_draws_keep_their_law_and_have_their_correlations(rng):
    X = Sampler([1.5] * 4000, clustering=0.4, clustering_time=10).sample(12, rng)
    assert stats.kstest(X[5], stats.t(3).cdf).pvalue > 2 * stats.norm.sf(SIGMAS)
    expected = 0.4 * np.exp(-np.arange(1, 12) / 10)
    found = np.corrcoef(scores_of_sizes(X, stats.t(3)))[0, 1:]
    assert_allclose(found, expected, atol=SIGMAS / 4000**0.5)
    assert_allclose(np.corrcoef(np.sign(X))[0, 1:], 0, atol=SIGMAS / 4000**0.5)


def test_the_score_is_the_density_of_the_draws(rng):
    sampler = Sampler(1.5, loc=1, scale=2, clustering=0.6, clustering_time=7)
    X = sampler.sample(60, rng)
    scores = scores_of_sizes((X[:, 0] - 1) / 2, stats.t(3))
    covariance = linalg.toeplitz(np.append(1, 0.6 * np.exp(-np.arange(1, 60) / 7)))
    copula = stats.multivariate_normal(cov=covariance).logpdf(scores)
    copula -= stats.norm.logpdf(scores).sum()
    assert sampler.score_samples(X).sum() == pytest.approx(
        copula + stats.t(3, 1, 2).logpdf(X).sum()
    )
    X[3], X[4] = 1, np.nan  # a size of 0, and a gap
    assert np.isfinite(sampler.score_samples(X)).all()


@ignore_doubts
def test_each_column_learns_its_own_kind_of_memory(rng):
    truth = Sampler(1.4, hurst=[0.5, 0.75, 0.5], clustering=[0.3, 0, 0], clustering_time=20)
    X = truth.sample(20_000, rng)
    X[::7] = np.nan
    fitted = Sampler(**LEARN).fit(X)
    assert_allclose(fitted.hurst_, [0.5, 0.75, 0.5], atol=SIGMAS * 0.005)
    assert_allclose(fitted.clustering_, [0.3, 0, 0], atol=SIGMAS * 0.015)
    assert fitted.clustering_time_[0] == pytest.approx(20, abs=SIGMAS * 2)
    assert (fitted.hurst_[0], *fitted.clustering_[1:]) == (0.5, 0, 0)
    held = Sampler(clustering=0.3).fit(X[:, :1])
    assert held.clustering_time_[0] == pytest.approx(20, abs=SIGMAS * 2)


def test_real_returns_are_imitated_with_their_clustering():
    X = market_returns()["S&P 500"][:, None]
    fitted = Sampler(**LEARN, random_state=0).fit(X)
    assert fitted.problems_.tolist() == [()]
    real, drawn = (stats.rankdata(np.abs(x)) for x in (X, fitted.sample(200_000)))
    for lag in (10, 100):
        found = [np.corrcoef(x[lag:], x[:-lag])[0, 1] for x in (real, drawn)]
        assert found[1] == pytest.approx(found[0], abs=0.06)
    grid = [{"hurst": [0.5, None]}, {"clustering": [None]}]
    search = GridSearchCV(Sampler(fit_method="quantile"), grid, cv=2, refit=False)
    assert search.fit(X).best_params_ == {"clustering": None}


@ignore_doubts
def test_the_learnt_scale_allows_for_long_memory(rng):
    scales = (
        Sampler(1, hurst=0.92, fit_method="quantile")
        .fit(fractional_noise(0.92, (500, 100), rng))
        .scale_
    )
    assert scales.mean() == pytest.approx(1, abs=SIGMAS * stats.sem(scales))  # the data's is 0.8


CANNOT_IMITATE = {
    "asymmetric": lambda rng: rng.lognormal(size=(2000, 1)),
    "memory": lambda rng: autoregression((2000, 1), rng, 0.5),
    "wanders": lambda rng: rng.normal(size=(2000, 1)).cumsum(axis=0),
    "mixed": lambda rng: rng.normal(size=(2000, 2)) + rng.normal(size=(2000, 1)),
}


@pytest.mark.parametrize("problem", CANNOT_IMITATE)
def test_it_warns_of_what_it_cannot_imitate(problem, rng):
    with pytest.warns(skq.EstimateWarning) as caught:
        fitted = Sampler(**LEARN).fit(CANNOT_IMITATE[problem](rng))
    assert len(caught) == 1
    assert problem in fitted.problems_[0]


def test_memory_of_the_values_is_warned_of_if_only_clustering_is_learnt(rng):
    with pytest.warns(skq.EstimateWarning, match="draws will lack"):
        Sampler(clustering=None).fit(fractional_noise(0.8, (1000, 1), rng))


def test_a_skew_is_warned_of_with_the_law_that_has_one(rng):
    with pytest.warns(skq.EstimateWarning, match="SkewedQGaussian"):
        Sampler(fit_method="quantile").fit(rng.lognormal(size=(2000, 1)))


@pytest.mark.parametrize("held", [{"loc": 0.5}, {"scale": 2.0}, {"loc": 0.5, "scale": 2.0}])
def test_a_given_loc_or_scale_conditions_the_likelihood(held, rng):
    X = rng.standard_t(3, (3000, 1))
    fitted = Sampler(fit_method="mle", **held).fit(X)
    freedom, loc, scale = stats.t.fit(X, **{f"f{name}": value for name, value in held.items()})
    expected = (freedom + 3) / (freedom + 1), loc, scale
    assert_allclose(np.ravel([fitted.q_, fitted.loc_, fitted.scale_]), expected, atol=2e-3)
    with pytest.warns(skq.EstimateWarning, match="fit_method='mle'"):
        Sampler(fit_method="quantile", **held).fit(X)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"hurst": 0.7, "clustering": 0.2}, ValueError, "not in both"),
        ({"clustering": 1.5}, ValueError, "from 0 to 1"),
        ({"clustering_time": 0}, ValueError, "clustering_time"),
        ({"clustering": 0.2, "method": "cholesky"}, ValueError, "method='copula'"),
        ({"hurst": None}, NotFittedError, "give it hurst"),
    ],
)
def test_bad_arguments(options, error, words):
    with pytest.raises(error, match=words):
        Sampler(1.5, **options).sample(5)


def test_a_subclass_that_sets_the_older_parameters_works(rng):
    class Older(Sampler):
        def __init__(self, q=None):
            self.q, self.loc, self.scale, self.hurst = q, None, None, 0.7
            self.method, self.fit_method, self.random_state = "copula", "medcouple", 0

    assert_array_equal(Older(1.5).sample(9), Sampler(1.5, hurst=0.7).sample(9, 0))
    assert Older().fit(draw(1.5, (500, 2), rng)).sample(9).shape == (9, 2)


@ignore_doubts
def test_columns_that_cannot_be_fitted_learn_no_memory(rng):
    X = np.column_stack([np.ones(200), np.full(200, np.nan), rng.random(200) < 0.1])
    fitted = Sampler(**LEARN).fit(X)
    assert_array_equal([fitted.hurst_[:2], fitted.clustering_[:2]], [[0.5, 0.5], [0, 0]])
    assert np.isfinite(fitted.scale_[2])
