"""Tables with few rows for their columns, and with gaps."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_share, ignore_doubts, joint_rows
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.datasets import load_wine

import skq
from skq import MultivariateQGaussian
from skq._joint import tight
from skq._joint.scatter import growth_if_left_out


def fit(X, **options):
    return MultivariateQGaussian(**options).fit(X)


def equal(width, correlation=0.3):
    return correlation + (1 - correlation) * np.eye(width)


def decaying(width):
    return 0.8 ** np.abs(np.subtract.outer(np.arange(width), np.arange(width)))


def t_rows(n, scatter, rng, freedom=4):
    return stats.multivariate_t(shape=scatter, df=freedom).rvs(n, random_state=rng)


def mean_correlation(model):
    return model.correlation_[np.triu_indices(model.n_features_in_, 1)].mean()


@ignore_doubts
@pytest.mark.parametrize("scatter", [equal(160), decaying(160)], ids=["equal", "decaying"])
def test_a_portfolio_of_a_wide_table_keeps_its_risk(scatter, rng):
    n, repeats = 60, 5
    weights = np.ones(len(scatter))
    models = [fit(t_rows(n, scatter, rng, np.inf), q=1) for _ in range(repeats)]
    widths = [model.weighted_sum(weights).std() for model in models]
    ratio = np.mean(widths) / np.sqrt(scatter.sum())
    assert ratio == pytest.approx(1, abs=SIGMAS / np.sqrt(2 * n * repeats))


def test_the_shrinkage_under_auto_sums_up_the_correction(rng):
    assert fit(rng.normal(size=(200, 40))).shrinkage_ > 0.8
    assert fit(t_rows(2000, equal(4, 0.8), rng)).shrinkage_ < 0.01


def test_a_tall_table_has_the_fit_of_plain_likelihood(rng):
    X = joint_rows(1.4, 20_000, 5, rng)
    model, plain = fit(X, trim=0), fit(X, trim=0, shrinkage=0)
    assert model.q_ == pytest.approx(plain.q_, abs=plain.q_stderr_ / 10)
    assert_allclose(model.correlation_, plain.correlation_, atol=0.01)
    assert_allclose(model.scatter_.diagonal(), plain.scatter_.diagonal(), rtol=1e-3)


def test_a_radius_grows_as_if_its_row_were_left_out(rng):
    X = rng.normal(size=(30, 10))

    def radius(row, rows):
        deviation = row - rows.mean(axis=0)
        return deviation @ np.linalg.solve(np.cov(rows.T, bias=True), deviation)

    fitted = np.array([radius(row, X) for row in X])
    left_out = [radius(X[k], np.delete(X, k, axis=0)) for k in range(30)]
    grown = fitted * growth_if_left_out(fitted, np.full(30, 1 / 30), 1.0)
    assert_allclose(grown * 29 / 30, left_out)  # the scatter of 29 rows is over 29


@ignore_doubts
@pytest.mark.parametrize(
    ("missing", "shrinkage"), [(0, "auto"), (0, 0), (0, 0.2), (0.25, "auto")], ids=str
)
def test_new_rows_are_flagged_as_often_as_asked(missing, shrinkage, rng):
    n, share = 200, 0.1
    X = rng.normal(size=(n + 2000, 40)) @ rng.normal(size=(40, 40))
    X[rng.random(X.shape) < missing] = np.nan
    model = fit(X[:n], contamination=share, shrinkage=shrinkage)
    error = np.sqrt(share * (1 - share) / n)
    assert np.mean(model.predict(X[n:]) == -1) == pytest.approx(share, abs=SIGMAS * error)


@ignore_doubts
@pytest.mark.parametrize("n", [44, 47, 51])
def test_a_short_skewed_class_is_no_clump_of_outliers(n):
    assert fit(load_wine().data[:n]).support_.all()


def test_a_constant_in_float32_is_the_same_constant(rng):
    X = np.column_stack([rng.normal(size=(500, 3)), np.full(500, 0.3)])
    model = fit(X)
    assert_allclose(model.score_samples(X.astype(np.float32)), model.score_samples(X), atol=1e-4)
    assert_array_equal(model.predict(X[:5] + np.array([0, 0, 0, 0.01])), -1)


@pytest.mark.parametrize("missing", [[3, 4, 5], [1], [0, 4, 6], [6]], ids=str)
def test_a_missing_copy_or_constant_changes_no_verdict(missing, rng):
    X = rng.normal(size=(1000, 3))
    X = np.column_stack([X, X, np.ones(1000)])
    model = fit(X)
    gappy = X.copy()
    gappy[:, missing] = np.nan
    assert_allclose(model.decision_function(gappy), model.decision_function(X), atol=1e-3)


def test_far_outliers_are_flagged_however_many_they_are(rng):
    X = rng.normal(size=(2000, 3))
    X[:40] = -999
    assert_array_equal(
        fit(X).predict([X[0], [500, -500, 500], [8, 8, 8], [1, 1, 1]]), [-1, -1, -1, 1]
    )
    flagged = fit(X, contamination=0.12).predict(rng.normal(size=(1000, 3))) == -1
    assert_share(flagged, 0.1)


def seldom_together(n_shared, width, rng):
    scatter = np.eye(width)
    scatter[:2, :2] = equal(2, 0.8)
    X = t_rows(3000, scatter, rng)
    X[: 1500 - n_shared // 2, 0] = np.nan
    X[1500 + n_shared // 2 :, 1] = np.nan
    return X


@pytest.mark.parametrize("shrinkage", ["auto", 0, 0.05])
def test_columns_that_are_seldom_together_keep_their_correlation(shrinkage, rng):
    model = fit(seldom_together(100, 2, rng), shrinkage=shrinkage)
    expected = 0.76 if shrinkage == 0.05 else 0.8
    assert model.correlation_[0, 1] == pytest.approx(expected, abs=SIGMAS * (1 - 0.8**2) / 10)


@pytest.mark.slow
def test_so_do_they_among_many_others(rng):
    model = fit(seldom_together(100, 50, rng), q=1.4)
    assert model.correlation_[0, 1] == pytest.approx(0.8, abs=SIGMAS * (1 - 0.8**2) / 10)


@pytest.mark.parametrize(
    ("n_shared", "width"), [(0, 2), (30, 2), pytest.param(100, 50, marks=pytest.mark.slow)]
)
def test_a_correlation_that_the_shared_rows_cannot_hold_is_warned_of(
    n_shared, width, monkeypatch, rng
):
    monkeypatch.setattr(tight, "_TIGHT_SHARE", 0)  # so that no pair counts as close
    with pytest.warns(
        skq.EstimateWarning, match=f"column . and column . share only {n_shared} rows"
    ):
        assert fit(seldom_together(n_shared, width, rng), q=1.4).problems_ == ("undetermined",)


def starting_late(X, rng):
    starts = rng.integers(0, 0.8 * len(X), X.shape[1])
    return np.where(np.arange(len(X))[:, None] < starts, np.nan, X)


def test_columns_that_start_late_keep_their_correlations(rng):
    model = fit(starting_late(t_rows(800, equal(60), rng), rng))
    error = 0.3 * 0.7 * np.sqrt(2 / 400)  # of a mean correlation, from half the rows
    assert mean_correlation(model) == pytest.approx(0.3, abs=SIGMAS * error)
    assert model.n_iter_ < 50


def test_both_ways_of_filling_gaps_reach_one_fit(monkeypatch, rng):
    X = starting_late(joint_rows(1.3, 400, 12, rng), rng)
    X[rng.random(X.shape) < 0.03] = np.nan
    fits = []
    for most_holes in (0, 2):
        monkeypatch.setattr("skq._joint.table._MOST_HOLES", most_holes)
        fits.append(fit(X, q=1.3, trim=0, shrinkage=0))
    assert_allclose(fits[0].scatter_, fits[1].scatter_, rtol=1e-6)
