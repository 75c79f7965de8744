"""Closed days, close pairs among late columns, and columns that are nearly empty or constant."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_at_least, ignore_doubts
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import load_digits

import skq
from skq import MultivariateQGaussian


def rows(n, width, rng, pair=None, correlation=0.99):
    shape = 0.7 * np.eye(width) + 0.3
    if pair:
        shape[pair] = shape[pair[::-1]] = correlation
    return stats.multivariate_t(shape=shape, df=4).rvs(n, random_state=rng)


@pytest.mark.parametrize(("width", "options"), [(60, {"q": 1.4, "trim": 0}), (20, {})])
def test_closed_days_are_left_out_and_named(width, options, rng):
    X = rows(1000, width, rng).round(2)
    is_closed = np.arange(1000) % 28 == 0
    X[is_closed] = 0
    X[:300, 0] = np.nan
    with pytest.warns(skq.EstimateWarning, match="36 rows.*closed days"):
        model = MultivariateQGaussian(**options).fit(X)
    assert model.problems_ == ("coarse",)
    assert not model.support_[is_closed].any()
    assert_allclose(model.scatter_, MultivariateQGaussian(**options).fit(X[~is_closed]).scatter_)


def test_too_few_closed_days_to_matter_stay(rng):
    X = rows(2000, 3, rng)
    X[::200] = 0
    assert MultivariateQGaussian(trim=0).fit(X).support_.all()


def test_equal_rows_of_a_coarse_table_are_warned_of_with_q_held(rng):
    X = (rows(1000, 5, rng) / 3).round()
    with pytest.warns(skq.EstimateWarning, match="many rows are equal"):
        assert MultivariateQGaussian(q=1.4, trim=0).fit(X).support_.all()


@pytest.mark.parametrize("pair", [(0, 1), (2, 4)], ids=["complete", "late"])
def test_late_columns_do_not_spoil_a_close_pair(pair, rng):
    X = rows(250, 50, rng, pair)
    for column in range(2, 50, 2):
        X[: rng.integers(0, 170), column] = np.nan
    model = MultivariateQGaussian().fit(X)
    shared = np.sum(~np.isnan(X[:, pair].sum(axis=1)))
    gap = np.arctanh(model.correlation_[pair]) - np.arctanh(0.99)
    assert abs(gap) < SIGMAS * 1.2 / shared**0.5
    assert model.n_iter_ < 100


def test_one_gap_beside_a_close_pair_moves_no_correlation(rng):
    shape = [[1, 0.9, 0.3], [0.9, 1, 0.1], [0.3, 0.1, 1]]
    X = stats.multivariate_t(shape=shape, df=4).rvs(5000, random_state=rng)
    whole = MultivariateQGaussian().fit(X).correlation_
    X[0, 2] = np.nan
    assert_allclose(MultivariateQGaussian().fit(X).correlation_, whole, atol=10 / len(X))


def test_a_column_with_one_value_flags_no_row(rng):
    X = rows(2000, 3, rng)
    train = X[:1000].copy()
    train[1:, 2] = np.nan
    with pytest.warns(skq.EstimateWarning, match="column 2, so scores and predictions ignore it"):
        model = MultivariateQGaussian().fit(train)
    assert_at_least(model.predict(X[1000:]) == 1, 0.98)
    assert_allclose(model.score(X), MultivariateQGaussian().fit(X[:1000, :2]).score(X[:, :2]))


@pytest.mark.parametrize("seed", [13, 218, 432, 683, 843])  # each once raised a LinAlgError
@ignore_doubts
def test_a_tiny_gappy_table_gets_a_scatter(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rng.integers(5, 14), rng.integers(2, 9)))
    X[rng.random(X.shape) < rng.uniform(0.1, 0.6)] = np.nan
    model = MultivariateQGaussian(q=1, shrinkage=0, trim="auto" if seed == 432 else 0).fit(X)
    assert np.isfinite(model.score(X))


def test_reg_covar_is_added_to_the_diagonal(rng):
    X = np.column_stack([rows(500, 3, rng), np.zeros(500)])
    plain, wider = (MultivariateQGaussian(reg_covar=each).fit(X) for each in (0, 0.5))
    assert_allclose(wider.scatter_, plain.scatter_ + 0.5 * np.eye(4))
    peer = stats.multivariate_t(wider.location_, wider.scatter_, wider.tail_index_)
    assert_allclose(wider.score_samples(X + 0.1), peer.logpdf(X + 0.1))
    assert_at_least(wider.predict(X) == 1, 0.99)
    with pytest.raises(ValueError, match="reg_covar must be 0 or more"):
        MultivariateQGaussian(reg_covar=-1).fit(X)


@pytest.mark.slow
@ignore_doubts
def test_with_reg_covar_it_is_a_density_for_each_class_of_digits():
    X, y = load_digits(return_X_y=True)
    model = MultivariateQGaussian(reg_covar=4)
    scores = [model.fit(X[::2][y[::2] == digit]).score_samples(X[1::2]) for digit in range(10)]
    assert np.mean(np.argmax(scores, axis=0) == y[1::2]) > 0.95


def test_late_columns_do_not_spoil_an_index_of_complete_ones(rng):
    X = rows(250, 50, rng)
    X[:, 0] = X[:, 1:6].mean(axis=1) + 0.05 * X[:, 0]
    weights = np.pad([1, -0.2, -0.2, -0.2, -0.2, -0.2], (0, 44))
    for column in range(6, 50, 2):
        X[: rng.integers(0, 200), column] = np.nan
    scatter = MultivariateQGaussian().fit(X).scatter_
    assert np.sqrt(weights @ scatter @ weights) == pytest.approx(0.05, rel=SIGMAS * 0.06)
