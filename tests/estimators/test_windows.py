import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import ALL_FEATURES, draw, fresh_features, ignore_doubts, market_returns, z_of
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skq import EstimateWarning, MedcoupleTransformer, RollingMedcoupleTransformer
from skq._calibration import choice
from skq._input import series


@pytest.fixture
def panel(rng):
    """Smooth, rounded and constant windows, padded to unequal lengths."""
    X = draw(1.5, (30, 3, 100), rng)
    X[::2, 1], X[3, 2] = X[::2, 1].round(1), 4
    X[np.arange(100) >= rng.integers(0, 130, (30, 3, 1))] = np.nan
    return X


@pytest.mark.slow
@ignore_doubts
@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize(
    "options", [{}, {"method": "quantile"}, {"method": "quantile", "trim": 0.1}]
)
def test_each_feature_equals_its_function(options, panel):
    panel = panel[:10]
    found = MedcoupleTransformer(ALL_FEATURES, **options).fit_transform(panel)
    expected = [[fresh_features(window, **options) for window in channels] for channels in panel]
    assert_array_equal(found, np.reshape(expected, (10, -1)))
    for index, name in enumerate(ALL_FEATURES):
        alone = MedcoupleTransformer([name], **options).fit_transform(panel[:, 1])
        assert_array_equal(alone[:, 0], found[:, len(ALL_FEATURES) + index])


@ignore_doubts
@pytest.mark.parametrize("method", ["divergence", "mle"])
def test_the_density_fits_give_features_but_no_sides(method, panel):
    names = ALL_FEATURES[:-2]
    found = MedcoupleTransformer(names, method=method, n_jobs=2).fit_transform(panel[:5, 2])
    assert_array_equal(found, [fresh_features(each, names, method=method) for each in panel[:5, 2]])
    with pytest.raises(ValueError, match="'q_left' does not combine"):
        MedcoupleTransformer(["q_left"], method=method).fit(panel)


@ignore_doubts
@pytest.mark.parametrize("channels", [(), (2,)])
def test_a_list_of_series_of_any_lengths(channels, rng, monkeypatch):
    monkeypatch.setattr(series, "CHUNK_VALUES", 900)
    X = [draw(1.5, (*channels, n), rng) for n in (300, 0, 41, 2000, 300, 7, 290)]
    expected = [[fresh_features([*row, np.nan]) for row in np.atleast_2d(x)] for x in X]
    for seen in (X, [X[0], X[4]], np.array([X[0], X[4]])):
        fitted = MedcoupleTransformer(ALL_FEATURES).fit(seen)
        assert_array_equal(fitted.transform(X), np.reshape(expected, (7, -1)))
        assert len(fitted.get_feature_names_out()) == np.size(expected[0])
    fitted = MedcoupleTransformer(ALL_FEATURES).fit(pd.Series(X))
    assert_array_equal(fitted.transform(X[3][None]), np.reshape(expected[3], (1, -1)))


def test_a_list_with_time_first_or_other_channels_is_refused(rng):
    with pytest.raises(ValueError, match="Transpose"):
        MedcoupleTransformer().fit([rng.random((50, 2)), rng.random((60, 2))])
    with pytest.raises(ValueError, match="windows of shape"):
        MedcoupleTransformer().fit([rng.random((2, 50))]).transform([rng.random((3, 50))])


def test_z_tells_real_windows_from_gaussian_ones_despite_spikes(rng):
    real = np.vstack([x[: x.size // 125 * 125].reshape(-1, 125) for x in market_returns().values()])
    X = np.tile(real / real.std(axis=1, keepdims=True), (20, 1))
    X = np.vstack([X, rng.normal(size=X.shape)])
    spikes = rng.choice([-50, 50], X.shape) * (rng.random(X.shape) < 0.01)
    for windows, least in ((X, 0.82), (X + spikes, 0.80)):
        z = MedcoupleTransformer(["z"], method="quantile").fit_transform(windows)
        assert roc_auc_score(np.arange(len(X)) < len(X) / 2, z) >= least


@ignore_doubts
@pytest.mark.parametrize(("n_jobs", "chunk"), [(1, 1), (2, 700), (-1, 2000)])
def test_neither_jobs_nor_chunks_matter(n_jobs, chunk, panel, monkeypatch):
    expected = MedcoupleTransformer(ALL_FEATURES).fit_transform(panel)
    monkeypatch.setattr(series, "CHUNK_VALUES", chunk)
    found = MedcoupleTransformer(ALL_FEATURES, n_jobs=n_jobs).fit_transform(panel)
    assert_array_equal(found, expected)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("form", ["strided", "strided panel", "memory map"])
def test_large_input_is_never_copied_whole(form, rng, tmp_path):
    X = sliding_window_view(draw(1.5, (40_000, 2), rng).astype(np.float32), 256, axis=0)
    if form != "strided panel":
        X = X[:, 0]
    if form == "memory map":
        np.save(tmp_path / "X.npy", X)
        X = np.load(tmp_path / "X.npy", mmap_mode="r")
    tracemalloc.start()
    found = MedcoupleTransformer().fit_transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
    assert_array_equal(found[-3:], MedcoupleTransformer().fit_transform(np.array(X[-3:])))


@ignore_doubts
def test_names(panel):
    flat = MedcoupleTransformer().set_output(transform="pandas").fit_transform(panel[:, 0])
    assert list(flat) == ["mc", "lmc", "rmc", "q"]
    fitted = MedcoupleTransformer(["q", "mc"]).set_output(transform="polars").fit(panel[:, :2])
    assert fitted.transform(panel[:, :2]).columns == ["x0_q", "x0_mc", "x1_q", "x1_mc"]
    assert list(fitted.get_feature_names_out(["a", "b"])) == ["a_q", "a_mc", "b_q", "b_mc"]


def test_warns_once_and_names_the_windows(panel, monkeypatch):
    monkeypatch.setattr(series, "CHUNK_VALUES", 300)
    panel[3, 2] = 4
    with pytest.warns(EstimateWarning, match="window 3 of channel 2: constant") as caught:
        MedcoupleTransformer(n_jobs=2).fit_transform(panel)
    assert len(caught) == 1


@pytest.mark.parametrize("rolls", [False, True])
def test_held_is_warned_of_only_for_a_q_and_with_its_share(rolls, rng):
    X = draw(1.5, (4, 200), rng)
    X[0] = np.cos(np.linspace(0, np.pi, 200))  # lighter tails than any q-Gaussian's

    def transform(*features):
        if rolls:
            rolling = RollingMedcoupleTransformer(200, features=features, method="quantile")
            return rolling.fit_transform(X.T)[-1].reshape(4, -1)
        return MedcoupleTransformer(features, method="quantile").fit_transform(X)

    assert transform("z", "loc", "scale")[0, 0] == pytest.approx(z_of(-20))
    with pytest.warns(EstimateWarning, match=r"held.* 1 of 4 windows \(25%\)\.$"):
        transform("z", "q")


def test_a_warning_names_the_views_and_all_that_is_lost(rng):
    X = draw(1.5, (2, 100), rng)
    X[0] = np.arange(100) // 50 + 2 * np.arange(100)  # its increments are flat
    transformer = MedcoupleTransformer(["scale"], method="quantile", increments=[0, 1])
    with pytest.warns(EstimateWarning, match=r"scale is NaN.*\(50%\), in d1\.") as caught:
        assert np.isnan(transformer.fit_transform(X)).tolist() == [[False, True], [False, False]]
    assert "trim" not in str(caught[0].message)


@ignore_doubts
def test_calibrates_once_in_fit(rng, monkeypatch):
    X = draw(1.5, (20, 40), rng)
    fitted = MedcoupleTransformer(["q"], calibration="simulate").fit(X)
    monkeypatch.delattr(choice, "calibrate")
    (calibration,) = fitted.calibrations_
    assert calibration.sample_size == 40
    expected = MedcoupleTransformer(["q"], calibration=calibration).fit_transform(X)
    assert_array_equal(fitted.transform(X), expected)


def test_tells_heavy_tails_from_light_in_a_pipeline(rng):
    X = np.vstack([draw(q, (60, 1000), rng) for q in (1, 2)])
    model = make_pipeline(MedcoupleTransformer(["lmc", "rmc"]), LogisticRegression())
    assert cross_val_score(model, X, np.arange(120) < 60).mean() > 0.95


@pytest.mark.parametrize("features", [["kurtosis"], [], ["q", "q"], {"q", "mc"}, None])
def test_bad_features(features):
    with pytest.raises((ValueError, TypeError), match="feature"):
        MedcoupleTransformer(features).fit(np.eye(9))


@pytest.mark.parametrize("name", ["p101", "p-1", "p100.5"])
def test_a_percentile_out_of_range(name):
    with pytest.raises(ValueError, match="from 0 to 100"):
        MedcoupleTransformer([name]).fit(np.eye(9))


def test_percentiles_do_not_overflow():
    found = MedcoupleTransformer(["p25", "p50"]).fit_transform([[-1.6e308, 1.6e308]])
    np.testing.assert_allclose(found, [[-8e307, 0]])


def test_bad_shapes(panel):
    with pytest.raises(ValueError, match="n_channels"):
        MedcoupleTransformer().fit(panel[..., None])
    with pytest.raises(ValueError, match="windows of shape"):
        MedcoupleTransformer().fit(panel).transform(panel[..., 0])


def test_time_on_the_wrong_axis_gets_a_hint(rng):
    with pytest.warns(EstimateWarning, match="transpose"):
        MedcoupleTransformer().fit_transform(rng.random((300, 2)))
