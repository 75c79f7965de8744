import pickle
import pickletools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import draw, ignore_doubts
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks

import skq

pytestmark = ignore_doubts

TRANSFORMERS = [
    skq.MedcoupleTransformer(),
    skq.MedcoupleTransformer(["q", "n_outliers"], method="quantile"),
    skq.MultiscaleTransformer(),
    skq.RollingMedcoupleTransformer(6),
    skq.RollingMedcoupleTransformer([5, 6], features=["z"], method="quantile", history=True),
    skq.QGaussianTransformer(),
]
ESTIMATORS = [
    skq.QGaussianTailEstimator(),
    skq.QGaussianTailEstimator(method="divergence", dependence="serial"),
    skq.QGaussianTailEstimator(method="mle", q=1.5),
    skq.QGaussianTailEstimator(method="quantile"),
    skq.SkewedQGaussian(),
    skq.MultivariateQGaussian(),
    skq.MultivariateQGaussian(q=1.5, trim=0.1, dependence="serial"),
    skq.AdjustedBoxplot(whisker=0.5),  # two checks need an outlier, and at 1.5 their data has none
    skq.QGaussianSampler(random_state=0),
    *TRANSFORMERS,
]


def expected_failures(estimator):
    names = ["check_methods_subset_invariance", "check_methods_sample_order_invariance"]
    rolls = isinstance(estimator, skq.RollingMedcoupleTransformer)
    return dict.fromkeys(names, "a row depends on the rows before it") if rolls else {}


def output(estimator, X):
    if hasattr(estimator, "transform"):
        return estimator.transform(X)
    scores = hasattr(estimator, "score_samples")
    return estimator.score_samples(X) if scores else estimator.sample(len(X))


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learns_common_checks(estimator):
    failures = expected_failures(estimator)
    estimator_checks.check_estimator(estimator, expected_failed_checks=failures, on_skip=None)
    estimator_checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_set_output_transform_polars",
    ],
)
def test_the_checks_of_names_and_output(transformer, check):
    getattr(estimator_checks, check)(type(transformer).__name__, transformer)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_one_fitted_estimator_serves_many_threads(estimator, rng):
    inputs = list(draw(1.5, (16, 200, 12), rng).round(1))
    fitted = clone(estimator).fit(inputs[0])
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda X: output(fitted, X), inputs))
    assert_array_equal(found, [output(fitted, X) for X in inputs])


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_failed_fit_changes_nothing(estimator, rng):
    X, bad = draw(1.5, (100, 8), rng), pd.DataFrame(np.full((9, 100), np.inf)).add_prefix("x")
    estimator = clone(estimator)
    with pytest.raises(ValueError, match="infinity"):
        estimator.fit(bad)
    with pytest.raises(NotFittedError):
        output(estimator, X)
    before = pickle.dumps(estimator.fit(X))
    with pytest.raises(ValueError, match="infinity"):
        estimator.fit(bad)
    assert pickle.dumps(estimator) == before


def test_new_pickles_name_no_private_module(small_calibration, rng):
    X = draw(1.5, (100, 8), rng)
    stored = [clone(estimator).fit(X) for estimator in ESTIMATORS]
    stored += [small_calibration, skq.q_by_lag(X[:, 0], 1), skq.goodness_of_fit(X[:, 0])]
    stored += [skq.compare_laws(X[:, 0], "norm"), skq.fit_histogram(*np.histogram(X, 30, (-3, 3)))]
    stored += [getattr(skq, name) for name in skq.__all__ if name != "plotting"]
    stored += [skq.tail_risk(X), skq.fit_skewed(X), skq.skewed_qgaussian(1.2, 1.5, 2)]
    stored += [skq.qgaussian(1.5), skq.compare_laws(X[:, 0], "laplace").distributions]
    words = (word for _, word, _ in pickletools.genops(pickle.dumps(stored)))
    assert {word for word in words if isinstance(word, str) and word.startswith("skq")} == {"skq"}
