import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, draw, ignore_doubts, scipy_twin
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score

from skq import EstimateWarning, QGaussianTailEstimator, estimate_q


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"side": "left", "calibration": "paper"},
        {"method": "divergence", "gamma": 0.3, "dependence": "serial"},
        {"q": 1},
    ],
)
def test_is_estimate_q_on_each_column(options, rng):
    X = draw(2, (800, 3), rng)
    X[::5, 1] = np.nan
    fitted = QGaussianTailEstimator(**options).fit(X)
    expected = estimate_q(X, nan_policy="omit", **options)
    assert_array_equal(
        [fitted.q_, fitted.q_stderr_, fitted.loc_, fitted.scale_, fitted.medcouple_],
        [expected.q, expected.stderr, expected.loc, expected.scale, expected.medcouple],
    )
    assert_array_equal(fitted.confidence_interval(0.9), expected.confidence_interval(0.9))


@pytest.mark.parametrize(("fraction", "share"), [("auto", 1 / 1001), (0.2, 0.2), (0, 0)])
@pytest.mark.parametrize("q", [0, 1.5])
def test_the_score_is_the_log_of_the_mixture(fraction, share, q, rng):
    fitted = QGaussianTailEstimator(q=q, outlier_fraction=fraction).fit(draw(q, (1000, 2), rng))
    X = np.array([[0.3, -1], [50, 0], [np.nan, 1], [np.nan, np.nan]])
    u = (X - fitted.loc_) / fitted.scale_
    density = ((1 - share) * scipy_twin(q).pdf(u) + share * stats.cauchy.pdf(u)) / fitted.scale_
    with np.errstate(divide="ignore"):
        expected = np.nansum(np.log(density), axis=1)
    assert_allclose(fitted.score_samples(X), expected, rtol=1e-10)
    assert fitted.score(X) == pytest.approx(expected[~np.isnan(X).all(axis=1)].mean())


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", ["medcouple", "divergence", "mle"])
@pytest.mark.parametrize("source", ["normal", "uniform", "standard_cauchy"])
def test_cross_validation_gives_finite_scores(method, source, rng):
    X = getattr(rng, source)(size=(1000, 4))
    assert np.isfinite(cross_val_score(QGaussianTailEstimator(method=method), X)).all()
    search = GridSearchCV(QGaussianTailEstimator(method=method), {"q": [0, 1, 2]}).fit(X[:, :1])
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize("method", ["medcouple", "divergence", "mle"])
def test_a_grid_search_prefers_a_fitted_q_on_heavy_tails(method, rng):
    search = GridSearchCV(QGaussianTailEstimator(method=method), {"q": [1, None]})
    assert search.fit(rng.standard_t(3, size=(5000, 1))).best_params_ == {"q": None}


def test_samples_follow_the_fit(rng):
    fitted = QGaussianTailEstimator(random_state=0).fit(5 + 2 * draw(1.5, (2000, 2), rng))
    assert_array_equal(fitted.sample(5), fitted.sample(5))
    standard = (fitted.sample(5000, rng) - fitted.loc_) / fitted.scale_
    for x, q in zip(standard.T, fitted.q_, strict=True):
        assert stats.kstest(x, scipy_twin(q).cdf).pvalue > 2 * stats.norm.sf(SIGMAS)


def test_a_constant_column_never_gives_a_silent_number(rng):
    X = pd.DataFrame({"good": draw(2, 500, rng), "flat": 1.0})
    with pytest.warns(EstimateWarning, match="column 'flat': constant"):
        fitted = QGaussianTailEstimator().fit(X)
    with pytest.warns(EstimateWarning, match="column 'flat': could not be fitted"):
        assert np.isnan(fitted.score(X))
    with pytest.raises(ValueError, match="column 'flat'"):
        fitted.sample()


@pytest.mark.parametrize("fraction", [-0.1, 1, "none", np.nan])
def test_bad_outlier_fractions(fraction):
    with pytest.raises(ValueError, match="outlier_fraction"):
        QGaussianTailEstimator(outlier_fraction=fraction).fit(np.eye(9))


@pytest.mark.parametrize("name", ["sample", "confidence_interval"])
def test_unfitted(name):
    with pytest.raises(NotFittedError):
        getattr(QGaussianTailEstimator(), name)()


@pytest.mark.parametrize(("q", "n_free"), [(None, 6), (1, 4)])
def test_the_criteria_count_the_free_parameters(q, n_free, rng):
    X = draw(1.5, (400, 2), rng)
    fitted = QGaussianTailEstimator(q=q, method="mle", outlier_fraction=0).fit(X)
    family = stats.norm if q else stats.t
    deviance = -2 * sum(family.logpdf(x, *family.fit(x)).sum() for x in X.T)
    assert fitted.aic(X) == pytest.approx(deviance + 2 * n_free, abs=1e-3)
    assert fitted.bic(X) == pytest.approx(deviance + np.log(400) * n_free, abs=1e-3)
    assert fitted.bic(np.vstack([X, np.full((50, 2), np.nan)])) == pytest.approx(fitted.bic(X))
