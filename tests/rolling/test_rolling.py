import signal
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import ALL_FEATURES, FITTED_FEATURES, PERCENTILES, draw, fresh_features, ignore_doubts
from numpy.testing import assert_array_equal

from skq import EstimateWarning, RollingMedcoupleTransformer, medcouple
from skq._kernel import windows
from skq._rolling import schedule


@pytest.fixture
def X(rng):
    """A smooth column with one huge value, and a rounded one with gaps and a flat stretch."""
    X = draw(1.5, (260, 2), rng)
    X[70, 0], X[:, 1], X[100:150, 1] = 1e300, X[:, 1].round(1), 0
    X[rng.random(260) < 0.1, 1], X[200:230, 1] = np.nan, np.nan
    return X


def roll(X, window=40, features=ALL_FEATURES, **options):
    return RollingMedcoupleTransformer(window, features=features, **options).fit_transform(X)


def fresh(X, window, min_periods, lag, names, rows, **options):
    expected = np.full((len(rows), X.shape[1], len(names)), np.nan)
    for k, column in np.ndindex(expected.shape[:2]):
        values = X[max(rows[k] - lag - window + 1, 0) : max(rows[k] - lag + 1, 0), column]
        if np.sum(~np.isnan(values)) >= (min_periods or window):
            expected[k, column] = fresh_features(values, names, **options)
    return expected.reshape(len(rows), -1)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(
    ("window", "min_periods", "lag"), [(40, None, 0), (41, 1, 3), (999, 200, 1)]
)
@pytest.mark.parametrize(
    ("method", "names"),
    [
        ("medcouple", ALL_FEATURES),
        ("quantile", ALL_FEATURES),
        ("quantile", (*FITTED_FEATURES, *PERCENTILES)),
        ("medcouple", PERCENTILES),
    ],
    ids=["medcouple", "quantile", "no medcouple", "percentiles"],
)
def test_rows_equal_a_fresh_calculation(method, names, window, min_periods, lag, X, each_kernel):
    rows = range(0, 260, 3 if each_kernel == "compiled" else 13)
    step = 1 if each_kernel == "compiled" else rows.step  # the twin is slow
    found = roll(X, window, names, min_periods=min_periods, lag=lag, method=method, step=step)
    assert_array_equal(found[rows], fresh(X, window, min_periods, lag, names, rows, method=method))


@ignore_doubts
@pytest.mark.parametrize("method", ["divergence", "mle"])
def test_density_fits_equal_a_fresh_calculation(method, X):
    names, rows = FITTED_FEATURES[:6], range(0, 260, 37)
    found = roll(X, 60, names, min_periods=30, method=method, step=37)
    assert_array_equal(found[rows], fresh(X, 60, 30, 0, names, rows, method=method))


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("trim", ["auto", 0.05])
def test_long_windows_of_smooth_rounded_lumpy_and_wild_data(trim, rng):
    t = draw(1.5, 6000, rng)
    lumpy, wild = (
        t.round(1) + 0.01 * rng.random(6000),
        np.where(rng.random(6000) < 0.02, 900, 0) + t,
    )
    X, rows = np.column_stack([t, np.round(2 * t), lumpy, wild]), range(2047, 6000, 301)
    options = {"method": "quantile", "trim": trim}
    expected = fresh(X, 2000, None, 0, FITTED_FEATURES, rows, **options)
    assert_array_equal(roll(X, 2000, FITTED_FEATURES, **options)[rows], expected)


@pytest.mark.parametrize("decimals", [1, 12])
def test_equals_pandas_on_a_long_series(decimals, rng):
    x = pd.Series(draw(2, 5000, rng).round(decimals))
    found = RollingMedcoupleTransformer(300, features=["mc"]).fit_transform(x.to_frame())
    assert_array_equal(found[:, 0], x.rolling(300).apply(medcouple, raw=True))


@ignore_doubts
def test_neither_later_rows_nor_other_columns_matter(X, rng):
    expected = roll(X, min_periods=10, lag=1)
    changed = X.copy()
    changed[120:], changed[:, 1] = 1e9 + rng.integers(3, size=(140, 2)), 7
    first, second = np.hsplit(expected[:121], 2)
    assert_array_equal(roll(changed, min_periods=10, lag=1)[:121, : len(ALL_FEATURES)], first)
    assert_array_equal(roll(X[:121, 1:], min_periods=10, lag=1), second)


@ignore_doubts
@pytest.mark.parametrize(("n_jobs", "slides"), [(1, 1), (2, 7), (-1, 100)])
@pytest.mark.parametrize("method", ["medcouple", "quantile"])
def test_neither_jobs_nor_chunks_matter(method, n_jobs, slides, X, monkeypatch):
    options = {"features": FITTED_FEATURES, "method": method, "min_periods": 5, "step": 3}
    expected = roll(X, **options)
    monkeypatch.setattr(windows, "CHUNK_VALUES", 1)
    monkeypatch.setattr(windows, "_SLIDES_PER_SORT", slides)
    monkeypatch.setattr(schedule, "BLOCK_ROWS", 50)
    with joblib.parallel_config(prefer="processes"):
        assert_array_equal(roll(X, n_jobs=n_jobs, **options), expected)


def test_keeps_the_index_and_names_features_after_columns(X):
    frame = pd.DataFrame(X, pd.date_range("2020", periods=260), ["a", "b"])
    rolling = RollingMedcoupleTransformer(40, min_periods=5, features=["rmc", "mc"])
    found = rolling.set_output(transform="pandas").fit_transform(frame)
    assert found.index.equals(frame.index)
    assert list(found) == ["a_rmc", "a_mc", "b_rmc", "b_mc"]


@pytest.mark.parametrize("options", [{"window": 261}, {"window": 10**12}, {"lag": 10**12}])
def test_a_short_series_gives_nan_and_one_warning(options, X):
    with pytest.warns(EstimateWarning, match="shorter than the window") as caught:
        assert np.isnan(roll(X, **options)).all()
    assert len(caught) == 1


def test_a_column_that_gaps_leave_empty_warns(X):
    X[::20, 1] = np.nan
    with pytest.warns(EstimateWarning, match="^column 1: gaps"):
        RollingMedcoupleTransformer(40, features=["mc"]).fit_transform(X)


@pytest.mark.slow
@ignore_doubts
def test_simulates_from_the_parameters_alone(X):
    rolling = RollingMedcoupleTransformer(40, min_periods=25, calibration="simulate").fit(X[:1])
    assert [each.sample_size for each in rolling.calibrations_] == [40, 30]
    expected = roll(X, calibration=rolling.calibrations_[0], features=["q"])[39:, 0]
    assert_array_equal(rolling.transform(X)[39:, 3], expected)


@pytest.mark.parametrize(
    "options",
    [
        {"window": 0},
        {"window": 2.5},
        {"min_periods": 0},
        {"min_periods": 41},
        {"lag": -1},
        {"step": 0},
        {"history": "yes"},
        {"window": []},
        {"window": [9, 9]},
        {"trim": 0.1},
    ],
)
def test_bad_options(options, X):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        roll(X, **options)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_run(n_jobs):
    """The whole run would take many minutes, and the wait would time out."""
    script = f"""
import os, signal, threading, numpy, skq
signal.signal(signal.SIGINT, signal.default_int_handler)
X = numpy.random.default_rng(0).normal(size=(2 * 10**6, 1))
rolling = skq.RollingMedcoupleTransformer(50_000, n_jobs={n_jobs}).fit(X)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
rolling.transform(X)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert result.returncode == -signal.SIGINT
