import numpy as np
import pytest
from helpers import SIGMAS, draw, scipy_twin
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError

import skq
from skq import EstimateWarning, QGaussianSampler, estimate_q


def test_each_entry_gives_an_independent_column(rng):
    q, loc, n = [0, 1, 2.5], [1, 2, 3], 20_000
    X = QGaussianSampler(q, loc=loc, scale=2, random_state=rng).sample(n)
    for x, shape in zip(((X - loc) / 2).T, q, strict=True):
        assert stats.kstest(x, scipy_twin(shape).cdf).pvalue > 2 * stats.norm.sf(SIGMAS)
    correlations = stats.spearmanr(np.hstack([X[1:], X[:-1]])).statistic
    assert_allclose(correlations, np.eye(6), atol=SIGMAS / np.sqrt(n))


@pytest.mark.parametrize("method", ["copula", "cholesky"])
def test_each_column_has_its_own_memory(method, rng):
    hurst = np.array([0.7, 0.2, 0.5, 0.7])
    X = QGaussianSampler(1, hurst=hurst, method=method).sample(8000, rng)
    # Memory about doubles the error of a covariance at H = 0.7.
    expected, error = 2 ** (2 * hurst - 1) - 1, 2 / np.sqrt(8000)
    assert_allclose(np.mean(X[1:] * X[:-1], axis=0), expected, atol=SIGMAS * error)


def test_fit_learns_only_what_is_not_given(rng):
    X = 5 + 2 * draw(1.5, (3000, 2), rng)
    learnt, expected = QGaussianSampler().fit(X), estimate_q(X)
    assert_array_equal(
        [learnt.q_, learnt.loc_, learnt.scale_], [expected.q, expected.loc, expected.scale]
    )
    partly = QGaussianSampler([1, 2], loc=0).fit(X)
    assert_array_equal([partly.q_, partly.loc_], [[1, 2], [0, 0]])
    assert_allclose(partly.scale_, stats.iqr(X, axis=0) / [2 * stats.norm.ppf(0.75), 2])
    assert partly.sample(7).shape == (7, 2)


def test_seeds():
    fixed, moving = (QGaussianSampler(1, random_state=s) for s in (0, np.random.RandomState(0)))
    assert fixed.sample() == fixed.sample() != fixed.sample(random_state=1)
    assert moving.sample() != moving.sample()


def test_without_q_it_needs_a_fit():
    with pytest.raises(NotFittedError, match="give it q"):
        QGaussianSampler(scale=2).sample()
    with pytest.warns(EstimateWarning, match="constant"):
        sampler = QGaussianSampler(scale=2).fit(np.ones((50, 1)))
    with pytest.raises(ValueError, match="Cannot sample column 0"):
        sampler.sample()


@pytest.mark.parametrize(
    ("options", "n", "cause"),
    [
        ({"q": 3}, 1, "q < 3"),
        ({"q": [[1]]}, 1, "1-D"),
        ({"scale": [1, 0]}, 1, "0 < scale"),
        ({"loc": np.inf}, 1, "loc must be finite"),
        *[({"hurst": hurst}, 1, "0 < hurst < 1") for hurst in (0, 1, np.nan)],
        ({"q": [1, 2], "loc": [1, 2, 3]}, 1, "one for each column"),
        ({"method": "fft"}, 1, "Unknown method"),
        ({}, 0, "n_samples"),
        ({"method": "cholesky", "hurst": 0.7}, 2**16 + 1, "Use method='copula'"),
        ({"method": "cholesky", "hurst": 0.7, "q": 2.999}, 500, "overflowed"),
    ],
)
def test_bad_arguments(options, n, cause):
    with pytest.raises(ValueError, match=cause):
        QGaussianSampler(**{"q": 1.5, "random_state": 0} | options).sample(n)


@pytest.mark.parametrize("given", [{"q": 2}, {"loc": 5}, {"scale": [1, 9]}, {"hurst": 0.7}])
def test_a_parameter_given_after_fit_is_used(given, rng):
    fitted = QGaussianSampler(random_state=0).fit(rng.normal(size=(500, 2)))
    learnt = {"q": fitted.q_, "loc": fitted.loc_, "scale": fitted.scale_}
    expected = QGaussianSampler(**learnt | given, random_state=0).sample(50)
    np.testing.assert_array_equal(fitted.set_params(**given).sample(50), expected)


@pytest.mark.parametrize("method", ["medcouple", "quantile", "divergence", "mle"])
def test_it_learns_by_any_method(method, rng):
    X = rng.standard_t([2, 5], (2000, 2))
    fit, sampler = skq.estimate_q(X, method=method), skq.QGaussianSampler(fit_method=method).fit(X)
    np.testing.assert_array_equal([sampler.q_, sampler.scale_], [fit.q, fit.scale])
    held = skq.QGaussianSampler([1.2, 1.7], fit_method=method).fit(X)
    assert held.scale_[1] == skq.estimate_q(X[:, 1], method=method, q=1.7).scale


def test_outliers_name_its_own_option(rng):
    X = rng.standard_t(3, (10_000, 1))
    X[::20] *= 1e6
    with pytest.warns(skq.EstimateWarning, match='fit_method="quantile"'):
        skq.QGaussianSampler().fit(X)
    assert skq.QGaussianSampler(fit_method="quantile").fit(X).n_features_in_ == 1
    with pytest.raises(ValueError, match="fit_method"):
        skq.QGaussianSampler(fit_method="copula").fit(X)
