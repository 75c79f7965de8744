"""Densities, distances and draws of the joint model, against SciPy."""

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from astropy.table import Table
from helpers import SIGMAS, assert_share, joint_rows
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler

from skq import EstimateWarning, MultivariateQGaussian
from skq._distribution import elliptical


def peer(model, columns=slice(None), df=None):
    shape = model.scatter_[columns][:, columns]
    return stats.multivariate_t(model.location_[columns], shape, df=df or model.tail_index_)


@pytest.mark.parametrize("z", [0, 1e-12, 1e-7, 1e-4, 1e-3, 0.3, 20])
@pytest.mark.parametrize("dims", [1, 2.5, 40])
def test_the_density_and_its_scores_are_smooth_through_the_gaussian(z, dims):
    def exact(shape, log_size, r):
        z, h = mpmath.expm1(shape), mpmath.mpf(dims) / 2
        a = 1 / (2 * z)
        constant = mpmath.loggamma(a + h) - mpmath.loggamma(a) - h * mpmath.log(2 * mpmath.pi * a)
        return constant - h * log_size - (a + h) * mpmath.log1p(z * r * mpmath.exp(-log_size))

    radii = np.array([0, 0.7, 55])
    with mpmath.workdps(80):
        at = mpmath.log1p(max(z, 1e-20))
        step = mpmath.mpf(10) ** -30
        logs = [float(exact(at, 0, r)) for r in radii]
        by_shape = [float((exact(at + step, 0, r) - exact(at, 0, r)) / step) for r in radii]
        by_size = [float((exact(at, step, r) - exact(at, 0, r)) / step) for r in radii]
    assert_allclose(elliptical.log_density(radii, dims, z), logs, rtol=1e-8)
    assert_allclose(elliptical.scores(radii, dims, z), [by_shape, by_size], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("q", [1, 1.3, 2.2])
def test_each_row_is_scored_by_the_law_of_the_columns_that_it_has(q, rng):
    X = joint_rows(q, 300, 5, rng)
    model = MultivariateQGaussian(q=q, trim=0).fit(X)
    X[rng.random(X.shape) < 0.3] = np.nan
    X = X[~np.isnan(X).all(axis=1)][:60]
    for row, score, radius in zip(X, model.score_samples(X), model.mahalanobis(X), strict=True):
        seen = ~np.isnan(row)
        law = peer(model, seen)
        assert score == pytest.approx(law.logpdf(row[seen]), rel=1e-9)
        deviation = (row - model.location_)[seen]
        shape = model.scatter_[seen][:, seen]
        assert radius == pytest.approx(deviation @ np.linalg.solve(shape, deviation), rel=1e-9)


def test_the_outliers_share_of_the_density_is_cauchy(rng):
    X = joint_rows(1.2, 1000, 3, rng)
    X[:50] *= 1e5
    model = MultivariateQGaussian(q=1.2).fit(X)
    share = 1 - model.support_.mean()
    mixed = (1 - share) * peer(model).pdf(X) + share * peer(model, df=1).pdf(X)
    assert_allclose(model.score_samples(X), np.log(mixed), atol=0.03)  # 2% of the share is tail


def test_the_derived_attributes(rng):
    X = joint_rows(1.3, 2000, 4, rng)
    model = MultivariateQGaussian(trim=0).fit(X)
    nu = model.tail_index_
    assert model.q_ == pytest.approx((nu + 3) / (nu + 1))
    assert 1 / (1 - model.joint_q_) == pytest.approx(-(nu + 4) / 2)
    assert_allclose(model.covariance_, model.scatter_ * nu / (nu - 2))
    widths = np.sqrt(model.covariance_.diagonal())
    assert_allclose(model.correlation_, model.covariance_ / np.outer(widths, widths))
    assert model.aic(X) == pytest.approx(-2 * peer(model).logpdf(X).sum() + 2 * 15)
    assert model.bic(X) - model.aic(X) == pytest.approx(15 * (np.log(2000) - 2))
    held = MultivariateQGaussian(q=2).fit(X)
    assert np.isinf(held.covariance_).all()
    assert held.confidence_interval() == (2, 2)
    assert held.bic(X) - held.aic(X) == pytest.approx(14 * (np.log(2000) - 2))


@pytest.mark.parametrize("q", [1, 1.5, 2.5])
def test_draws_and_weighted_sums_follow_the_law(q, rng):
    model = MultivariateQGaussian(q=q, trim=0, random_state=1).fit(joint_rows(q, 500, 3, rng))
    weights = rng.normal(size=3)
    ours = model.sample(20_000, rng) @ weights
    theirs = peer(model).rvs(20_000, random_state=rng) @ weights
    least = 2 * stats.norm.sf(SIGMAS)
    assert stats.ks_2samp(ours, theirs).pvalue > least
    assert stats.kstest(theirs, model.weighted_sum(weights).cdf).pvalue > least
    assert_array_equal(model.sample(4), model.sample(4))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_weights_go_by_name(frame, rng):
    table = frame(dict(zip("abc", joint_rows(1.3, 300, 3, rng).T, strict=True)))
    model = MultivariateQGaussian(trim=0).fit(table)
    expected = model.weighted_sum([1, 0, 2]).ppf(0.01)
    for weights in ({"c": 2, "a": 1}, pd.Series({"c": 2, "b": 0, "a": 1}), pd.Series([1, 0, 2])):
        assert model.weighted_sum(weights).ppf(0.01) == expected
    both = model.weighted_sum(pd.DataFrame({"one": {"c": 2, "a": 1}, "two": {"c": 4, "a": 2}}))
    assert_allclose(both.ppf(0.01), [expected, 2 * expected])
    for bad, words in [({"d": 1}, "no column"), ([1, 2], "3 columns"), ([0, 0, 0], "all 0")]:
        with pytest.raises(ValueError, match=words):
            model.weighted_sum(bad)
    with pytest.raises(ValueError, match="feature names"):
        model.score(table[["c", "b", "a"]])


def test_gaps_and_units_do_not_change_what_is_flagged(rng):
    X = joint_rows(1.3, 40_000, 4, rng) * [1e-6, 1, 1e3, 1e6]
    model = MultivariateQGaussian(contamination=0.05).fit(X)
    assert np.mean(model.predict(X) == -1) == pytest.approx(0.05, abs=1e-4)
    for column in (0, 3):
        gappy = X[:4000].copy()
        gappy[:, column] = np.nan
        assert_share(model.predict(gappy) == -1, 0.05)


def test_a_row_with_no_value_is_not_typical(rng):
    X = joint_rows(1.3, 300, 3, rng)
    X[0] = np.nan
    model = MultivariateQGaussian().fit(X)
    assert not model.support_[0]
    assert model.predict(X)[0] == -1
    for method in (model.score_samples, model.decision_function, model.mahalanobis):
        assert_array_equal(np.isnan(method(X)), np.arange(300) == 0)
    assert model.score(X) == pytest.approx(model.score(X[1:]))
    assert model.q_ == pytest.approx(MultivariateQGaussian().fit(X[1:]).q_)
    with pytest.raises(ValueError, match="no value"):
        model.score(X[:1])


@pytest.mark.parametrize("q", [1, 1.5])
def test_the_farthest_rows_have_finite_scores_in_order(q, rng):
    model = MultivariateQGaussian(q=q).fit(joint_rows(q, 200, 2, rng))
    found = model.decision_function([[1e3, np.nan], [1e30, np.nan], [1e308, np.nan]])
    assert np.isfinite(found).all()
    assert (np.diff(found) < 0).all()


def test_a_grid_search_in_a_pipeline_finds_heavy_tails(rng):
    model = make_pipeline(RobustScaler(), MultivariateQGaussian(trim=0))
    search = GridSearchCV(model, {"multivariateqgaussian__q": [1, 1.5, 2.3]})
    assert search.fit(joint_rows(1.5, 1000, 3, rng)).best_index_ == 1


def test_weights_go_by_any_label(rng):
    X = joint_rows(1.3, 300, 2, rng) * [1, 100]
    plain = MultivariateQGaussian(trim=0).fit(X)
    second = plain.weighted_sum([0, 1]).ppf(0.01)
    pairs = pd.MultiIndex.from_tuples([("us", "a"), ("eu", "b")])
    for labels in (pd.Index([10, 20]), pd.Index([1, 0]), pd.Index(["a", "b"]), pairs):
        model = MultivariateQGaussian(trim=0).fit(pd.DataFrame(X, columns=labels))
        reverse = pd.Series([1.0, 0.0], index=labels[::-1])
        for weights in (reverse, reverse.to_dict(), reverse.iloc[:1], xr.DataArray(reverse)):
            assert model.weighted_sum(weights).ppf(0.01) == pytest.approx(second)
        sums = pd.DataFrame({"one": reverse, "two": 2 * reverse})
        for weights in (sums, sums.T, xr.DataArray(sums), xr.DataArray(sums).T):
            assert_allclose(model.weighted_sum(weights).ppf(0.01), [second, 2 * second])
        with pytest.raises(ValueError, match="no column"):
            model.weighted_sum(pd.Series({7: 1, labels[0]: 0}))
        with pytest.warns(EstimateWarning, match="by position"):
            assert model.weighted_sum(pd.Series({7: 0, 8: 1})).ppf(0.01) == pytest.approx(second)
    model = MultivariateQGaussian(trim=0).fit(pd.DataFrame(X, columns=["a", "b"]))
    row = Table({"b": [1.0], "a": [0.0]})[0]
    assert model.weighted_sum(row).ppf(0.01) == pytest.approx(second)
    across = pl.DataFrame({"b": [1.0, 2.0], "a": [0.0, 0.0]})
    assert_allclose(model.weighted_sum(across).ppf(0.01), [second, 2 * second])


def test_a_sum_warns_of_the_rows_that_were_set_aside(rng):
    X = joint_rows(1.1, 1000, 3, rng)
    X[::50] -= 100
    with pytest.warns(EstimateWarning, match="trim=0"):
        MultivariateQGaussian().fit(X).weighted_sum([1, 1, 1])


def test_rows_that_end_early_are_scored_by_the_law_of_the_columns_that_they_have(rng):
    X = joint_rows(1.3, 300, 40, rng)
    model = MultivariateQGaussian(q=1.3, trim=0).fit(X)
    X = X[:40]
    X[np.triu_indices(40, 1)] = np.nan
    X[1:, 1:][rng.random((39, 39)) < 0.1] = np.nan  # and holes before that
    X[-3:, ::2] = np.nan  # large gaps that are scattered
    expected = [peer(model, ~np.isnan(row)).logpdf(row[~np.isnan(row)]) for row in X]
    assert_allclose(model.score_samples(X), expected, rtol=1e-9)
