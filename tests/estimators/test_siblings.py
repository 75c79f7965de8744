"""The density estimators have the same attributes, and a score means one thing."""

import pickle

import numpy as np
import pytest
from helpers import DATA, ignore_doubts, joint_rows
from numpy.testing import assert_array_equal

import skq

T, K, S = skq.QGaussianTailEstimator, skq.SkewedQGaussian, skq.QGaussianSampler


@pytest.mark.parametrize("kind", [T, K, S, skq.MultivariateQGaussian])
@ignore_doubts
def test_rows_with_no_value_are_left_out_of_the_score(kind, rng):
    X = joint_rows(1.4, 700, 3, rng)
    X[3, 0] = np.nan
    is_weekend = np.arange(700) % 7 > 4
    X[is_weekend] = np.nan
    model = kind().fit(X)
    assert model.score(X) == pytest.approx(model.score_samples(X[~is_weekend]).mean())


@pytest.mark.parametrize("kind", [T, K, S])
def test_a_table_with_no_value_has_no_score(kind, rng):
    model = kind().fit(rng.standard_t(4, (500, 1)))
    with pytest.warns(skq.EstimateWarning, match="no value"):
        assert np.isnan(model.score([[np.nan]]))


@pytest.mark.parametrize("share", [0.01, 0.1, 0.5])
@ignore_doubts
def test_a_flat_column_is_scored_by_the_medcouple(share, rng):
    X = np.column_stack([rng.standard_t(4, 600), np.arange(600) % 100 < 100 * share])
    model = T(method="quantile").fit(X)
    assert "flat" in model.problems_[1]
    apart = T(method="quantile").fit(X[:, :1]).score(X[:, :1]) + T().fit(X[:, 1:]).score(X[:, 1:])
    with pytest.warns(skq.EstimateWarning, match="column 1: too flat.*medcouple"):
        assert model.score(X) == pytest.approx(apart)
    assert np.isfinite(model.sample(5)).all()


@pytest.mark.parametrize("kind", [T, K])
def test_the_criteria_are_those_of_the_fit_whatever_is_set_later(kind, rng):
    X = rng.standard_t(4, (500, 1))
    model = kind().fit(X)
    before = model.aic(X)
    assert model.set_params(**{"q" if kind is T else "same_q": True}).aic(X) == before


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.filterwarnings("ignore:numpy.core.* is deprecated")
def test_new_and_stored_estimators_have_the_same_attributes(rng):
    X = rng.standard_t(4, (500, 1))
    stored = pickle.loads((DATA / "estimators_0.6.0.pickle").read_bytes())["estimators"]
    older = pickle.loads((DATA / "estimators_0.1.0.pickle").read_bytes())
    models = [T().fit(X), K().fit(X), *(m for m, *_ in [*stored, *older] if isinstance(m, T | K))]
    assert {type(model) for model in models[2:]} == {T, K}
    for model in models:
        assert_array_equal(model.problems_, model.estimate_.problems)
        assert model.outlier_fraction_.shape == (model.n_features_in_,)
