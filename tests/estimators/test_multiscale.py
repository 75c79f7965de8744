import numpy as np
import pytest
from helpers import ALL_FEATURES, assert_at_least, autoregression, draw
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from sklearn.impute import SimpleImputer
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


@pytest.mark.filterwarnings("ignore:.*the feature q_stderr is too small")
def test_every_feature_is_finite_for_panels_and_ragged_lists(awkward):
    transformer = MultiscaleTransformer(ALL_FEATURES)
    ragged = [x[: 200 - 15 * k] for k, x in enumerate(awkward)]
    for X in (awkward.reshape(3, 3, 200), ragged):
        assert np.isfinite(transformer.fit_transform(X)).all()
    found = MultiscaleTransformer(["q", "z", "scale", "loc"], increments=None).fit_transform(
        awkward
    )
    assert found[4].tolist() == [1, 0, 0, 7]


@pytest.mark.slow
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


def test_a_few_short_windows_that_cost_the_rest_their_lags_are_named(rng):
    X = list(rng.normal(size=(30, 256)))
    X[7] = X[7][:6]
    with pytest.warns(
        EstimateWarning, match=r"^window 7: .* 6 values.* lag 0.* reach 64"
    ) as caught:
        assert MultiscaleTransformer().fit_transform(X).shape == (30, 6)
    assert len(caught) == 1
    for lengths in ([255, 256, 256, 256], [6] * 5 + [256] * 5, range(40, 400, 20)):
        MultiscaleTransformer().fit([rng.normal(size=n) for n in lengths])
    MultiscaleTransformer(increments=[0]).fit(X)


def test_a_short_window_is_told_the_length_needed_and_both_mends_work(rng):
    train, test = rng.normal(size=(5, 256)), [rng.normal(size=n) for n in (132, 133)]
    with pytest.warns(EstimateWarning, match=r"window 0: (.|\n)* 133 values.*increments.*imputer"):
        found = MultiscaleTransformer().fit(train).transform(test)
    assert np.isnan(found).any(axis=1).tolist() == [True, False]
    assert np.isfinite(MultiscaleTransformer(increments=[0, 32]).fit(train).transform(test)).all()
    with pytest.warns(EstimateWarning):
        filled = make_pipeline(MultiscaleTransformer(), SimpleImputer()).fit(train).transform(test)
    assert np.isfinite(filled).all()


@pytest.mark.parametrize("shape", [(128, 9), (500, 64)])
@pytest.mark.parametrize("form", [np.asarray, list])
def test_a_panel_with_time_first_is_warned_of(shape, form, rng):
    X = rng.normal(size=(2, *shape))
    with pytest.warns(EstimateWarning, match=r"swapped.*np.transpose\(X, \(0, 2, 1\)\)") as caught:
        MultiscaleTransformer().fit_transform(form(X))
    assert len(caught) == 1
    MultiscaleTransformer().fit(np.transpose(form(X), (0, 2, 1)))
    MultiscaleTransformer().fit(rng.normal(size=(2, 64, 50)))
