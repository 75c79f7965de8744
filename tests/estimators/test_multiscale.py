import numpy as np
import pytest
from helpers import ALL_FEATURES, assert_at_least, autoregression, draw
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skq import EstimateWarning, MedcoupleTransformer, MultiscaleTransformer


@pytest.fixture
def awkward(rng):
    t, time = draw(1.5, 200, rng), np.arange(200)
    gappy = np.where(rng.random(200) < 0.2, np.nan, t)
    on_off, lumpy = (rng.random(200) < 0.05) * t, t.round() + 1e-3 * rng.random(200)
    return np.array([t, gappy, on_off, lumpy, 0 * t + 7, time, time % 2, time > 77, np.sin(time)])


@pytest.mark.usefixtures("each_kernel")
def test_it_is_the_window_transformer_with_zeros_where_that_cannot_fit(awkward):
    multiscale = MultiscaleTransformer()
    with pytest.warns(EstimateWarning):
        plain = MedcoupleTransformer(**multiscale.get_params()).fit_transform(awkward)
    assert np.isnan(plain).any()
    assert_array_equal(multiscale.fit_transform(awkward), np.nan_to_num(plain))


def test_every_feature_is_finite_for_panels_and_ragged_lists(awkward):
    transformer = MultiscaleTransformer(ALL_FEATURES)
    ragged = [x[: 200 - 15 * k] for k, x in enumerate(awkward)]
    for X in (awkward.reshape(3, 3, 200), ragged):
        assert np.isfinite(transformer.fit_transform(X)).all()
    found = MultiscaleTransformer(["q", "z", "scale", "loc"], increments=None).fit_transform(
        awkward
    )
    assert found[4].tolist() == [1, 0, 0, 7]


@given(
    arrays(float, st.integers(5, 150), elements=st.floats(-1e150, 1e150) | st.sampled_from([0, 1]))
)
def test_any_window_of_five_values_gets_finite_features_and_no_warning(x):
    assert np.isfinite(MultiscaleTransformer().fit_transform([x])).all()


def test_a_view_with_too_few_values_is_not_passed_off_as_flat(rng):
    X = rng.random((2, 64))
    X[0, ::2] = np.nan
    with pytest.warns(EstimateWarning, match="window 0: too few.* in d1, dd1"):
        assert np.isnan(MultiscaleTransformer().fit_transform(X)).sum(axis=1).tolist() == [12, 0]


def test_it_tells_the_same_values_in_another_order_despite_spikes(rng):
    ordered = autoregression((256, 60), rng, 0.7).T
    X = np.vstack([ordered, rng.permuted(ordered, axis=1)])
    X += 100 * (rng.random(X.shape) < 0.01)
    model = make_pipeline(MultiscaleTransformer(), StandardScaler(), LogisticRegression())
    y = np.arange(120) < 60
    assert_at_least(cross_val_predict(model, X, y) == y, 0.98)
