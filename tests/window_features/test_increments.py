"""Features of the increments of a window, in both transformers."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import PERCENTILES, draw, fresh_features, ignore_doubts
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import skq
from skq import EstimateWarning, MedcoupleTransformer
from skq import RollingMedcoupleTransformer as Rolling
from skq._input import series

NAMES = ("z", "scale", "mc", "p5")


def views(x, lags, order):
    for lag in lags:
        view = list(x)
        if lag == 0:
            yield np.array([*view, np.nan])
        for _ in range(order * (lag > 0)):
            view = [view[t + lag] - view[t] for t in range(len(view) - lag)]
            yield np.array([*view, np.nan])


def lags_of(transformer):
    names = transformer.get_feature_names_out()
    return [int(name.split("_")[0][1:]) for name in names if name[0] == "d" and name[1] != "d"]


@ignore_doubts
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("method", ["medcouple", "quantile"])
def test_each_view_equals_its_definition(method, order, rng):
    X = [np.round(8 * draw(1.5, (2, n), rng).cumsum(axis=1)) / 8 for n in (90, 41, 9, 200)]
    X[0][0, ::7], lags = np.nan, [5, 0, 1]
    transformer = MedcoupleTransformer(NAMES, increments=lags, order=order, method=method)
    expected = [
        [
            fresh_features(view, NAMES, method=method)
            for row in x
            for view in views(row, lags, order)
        ]
        for x in X
    ]
    assert_array_equal(transformer.fit_transform(X), np.reshape(expected, (4, -1)))


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("names", [NAMES, ("q", "q_left", *PERCENTILES)], ids=["written", "slid"])
@pytest.mark.parametrize(
    ("each_kernel", "window", "step"),
    [("compiled", 40, 1), ("compiled", "30D", 3), ("twin", "30D", 3)],
    indirect=["each_kernel"],
)
def test_a_rolling_row_equals_the_features_of_its_window(each_kernel, window, step, names, rng):
    hours = rng.integers(1, 30, 140).cumsum()
    table = pd.DataFrame({"id": rng.integers(2, size=140), "x": draw(1.5, 140, rng).cumsum()})
    table = table.set_axis(pd.Timestamp("2020") + pd.to_timedelta(hours, "h"))
    table.iloc[::11, 1] = np.nan
    options = {"features": names, "method": "quantile", "increments": [0, 1, 7], "order": 2}
    batch = MedcoupleTransformer(**options).fit(np.ones((1, 40)))
    expected = np.full((140, 5 * len(names)), np.nan)
    for rows in table.groupby("id").indices.values():
        windows = [each.to_numpy() for each in table["x"].iloc[rows].rolling(window)]
        found = batch.transform(windows)
        found[[np.sum(each == each) < 8 for each in windows]] = np.nan
        expected[rows] = found[np.arange(rows.size) // step * step]

    rolling = Rolling(window, min_periods=8, step=step, id_col="id", history=True, **options)
    assert_array_equal(rolling.fit_transform(table), expected)
    assert_array_equal(rolling.fit(table[:110]).transform(table[110:]), expected[110:])
    assert np.isfinite(expected[110:]).mean() > 0.8


def test_names_run_by_channel_then_view_then_feature(rng):
    options = {"features": ["z", "p5"], "increments": [0, 4], "order": 2}
    names = ["z", "p5", "d4_z", "d4_p5", "dd4_z", "dd4_p5"]
    transformer = MedcoupleTransformer(**options)
    assert list(transformer.fit(rng.random((3, 50))).get_feature_names_out()) == names
    found = transformer.fit(rng.random((3, 2, 50))).get_feature_names_out(["a", "b"])
    assert list(found) == [f"{channel}_{name}" for channel in "ab" for name in names]
    found = Rolling(50, **options).fit(rng.random((60, 1))).get_feature_names_out()
    assert list(found) == [f"x0_{name}" for name in names]


@pytest.mark.parametrize(
    ("length", "lags"), [(3, []), (8, [1]), (9, [1, 2]), (63, [1, 2, 4, 8]), (64, [1, 2, 4, 8, 16])]
)
def test_auto_reaches_a_quarter_of_the_shortest_window(length, lags, rng):
    auto = MedcoupleTransformer(["z"], increments="auto", order=2)
    assert lags_of(auto.fit(rng.random((2, length)))) == lags
    if lags:  # neither padding nor an empty window counts
        padded = np.where(np.arange(300) < [[300], [length], [0]], 1.0, np.nan)
        assert lags_of(auto.fit(padded)) == lags
        assert lags_of(auto.fit([row[row == row] for row in padded])) == lags


def test_rolling_auto_follows_each_windows_min_periods(rng):
    X, options = rng.random((40, 2)), {"features": ["p50"], "increments": "auto"}
    rolling = Rolling([8, 16], **options).set_output(transform="pandas")
    found = rolling.fit_transform(X)
    assert [name for name in found if name.startswith("x1")] == [
        f"x1_{name}p50" for name in ("8_", "8_d1_", "8_d2_", "16_", "16_d1_", "16_d2_", "16_d4_")
    ]
    assert_array_equal(found.filter(like="_16_"), Rolling(16, **options).fit_transform(X))
    assert Rolling(16, min_periods=8, **options).fit_transform(X).shape == (40, 6)
    with pytest.raises(ValueError, match="fit again"):
        rolling.set_params(window=[8, 16, 32]).transform(X)


@pytest.mark.parametrize(
    "make",
    [MedcoupleTransformer, lambda **options: Rolling(40, **options)],
    ids=["batch", "rolling"],
)
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"increments": [-1]}, "at least 0"),
        ({"increments": [1, 1]}, "none twice"),
        ({"increments": []}, "at least one"),
        ({"increments": [1.5]}, "must be an integer"),
        ({"increments": True}, "must be an integer"),
        ({"increments": {1, 2}}, "must be a list"),
        ({"increments": "all"}, "'auto', or a list"),
        ({"increments": [36]}, "too few values"),
        ({"increments": [18], "order": 2}, "windows of 41 or more"),
        *[({"order": order}, "1 or 2") for order in (0, 3, 1.5, True, None)],
    ],
)
def test_bad_options(options, cause, make):
    with pytest.raises((ValueError, TypeError), match=cause):
        make(**options).fit(np.eye(40))


def test_increments_that_overflow_are_refused():
    with pytest.raises(ValueError, match="Rescale"):
        MedcoupleTransformer(increments=1).fit_transform([[1e308, -1e308] * 20])


def test_a_window_too_short_for_a_view_gets_nan_and_a_warning(rng):
    fitted = MedcoupleTransformer(["p50"], increments=[0, 30]).fit(rng.random((1, 99)))
    with pytest.warns(EstimateWarning, match="window 0: too few"):
        assert_array_equal(fitted.transform([np.arange(21)]), [[10, np.nan]])


@pytest.mark.slow
@ignore_doubts
def test_simulation_covers_the_length_of_each_view(rng):
    transformer = MedcoupleTransformer(["q"], increments=[0, 20], calibration="simulate")
    assert [each.sample_size for each in transformer.fit(np.eye(40)).calibrations_] == [40, 20]


@pytest.mark.slow
@ignore_doubts
def test_memory_does_not_grow_with_the_number_of_views(rng, monkeypatch):
    monkeypatch.setattr(series, "CHUNK_VALUES", 2**16)
    X = rng.normal(size=(1000, 256))
    fitted = MedcoupleTransformer(NAMES, increments=range(30), order=2, method="quantile").fit(X)
    fitted.transform(X[:1])  # builds the table of the fit
    tracemalloc.start()
    found = fitted.transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - found.nbytes < 6 * 8 * series.CHUNK_VALUES


SHAPES = ("mc", "lmc", "rmc", "z", "q_left")
ROUNDED = {
    "a walk": lambda steps: np.round(2 * steps.cumsum(1)),
    "a slow walk": lambda steps: np.round(0.2 * steps.cumsum(1)),
    "a counter": lambda steps: np.round(3 + 0.3 * steps).cumsum(1),
    "a ramp": lambda steps: np.ones(steps.shape).cumsum(1),
}


@pytest.mark.slow
@ignore_doubts
@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("kind", ROUNDED)
def test_no_feature_of_shape_depends_on_units(kind, rng):
    R = ROUNDED[kind](rng.normal(size=(4, 150)))
    options = {"increments": [1, 4], "order": 2, "method": "quantile"}
    in_batches = MedcoupleTransformer(SHAPES, **options).fit_transform
    sliding = Rolling(120, features=["z"], step=3, **options).fit_transform
    written = Rolling(120, features=SHAPES, step=10, **options).fit_transform
    for other in (R / 10, 7 + 2.54 * R):
        assert_allclose(in_batches(other), in_batches(R), atol=1e-7)
        for rolling in (sliding, written):
            assert_allclose(rolling(other[:1].T), rolling(R[:1].T), atol=1e-7)


@ignore_doubts
@pytest.mark.parametrize("kind", ROUNDED)
def test_blurred_windows_give_the_same_bits_slid_or_alone(kind, rng):
    x = ROUNDED[kind](rng.normal(size=(1, 200)))[0] / 10
    options = {"increments": [1], "order": 2, "method": "quantile"}
    for names in (["z", "p5", "loc"], ["mc", "z"]):
        alone = MedcoupleTransformer(names, **options).fit_transform(sliding_window_view(x, 80))
        assert_array_equal(
            Rolling(80, features=names, **options).fit_transform(x[:, None])[79:], alone
        )


@pytest.mark.parametrize("spoil", [lambda x: np.append(x, 1e30), lambda x: x + 1e15])
def test_values_that_differ_are_not_taken_for_blur(spoil, rng):
    x = spoil(np.round(3 * rng.exponential(size=300)).cumsum())
    found = MedcoupleTransformer(["mc"], increments=[1]).fit_transform([x])
    assert found == skq.medcouple(np.diff(x)) != 0
