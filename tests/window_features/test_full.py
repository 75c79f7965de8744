"""Smoothed views, dense lags and the "full" features, against their plain definitions."""

import numpy as np
import pandas as pd
import pytest
from helpers import ignore_doubts
from numpy.testing import assert_allclose, assert_array_equal

import skq
from skq import MedcoupleTransformer, MultiscaleTransformer, RollingMedcoupleTransformer

RATIOS = ["tail_ratio", "crest", "skew_ratio"]


def full(**options):
    return MultiscaleTransformer("full", **{"increments": "dense", "smooth": True} | options)


def plain_view(x, lag, order, is_smoothed):
    x = pd.Series(x)
    if is_smoothed:
        x = x.rolling(3, center=True, min_periods=1).median().where(x.notna())
        x = x.rolling(max(lag // 2, 1), center=True, min_periods=1).mean().where(x.notna())
    for _ in range(order):
        x = x.diff(lag)
    return x.loc[x.first_valid_index() : x.last_valid_index()].to_numpy()


def plain_features(view, is_of_values):
    p = {k: np.nanpercentile(view, k) for k in (0, 5, 15, 25, 30, 50, 70, 75, 85, 95, 100)}
    found = {f"p{k}": p[k] for k in p if k not in (25, 75)}
    found["tail_ratio"] = (p[95] - p[5]) / (p[75] - p[25])
    found["crest"] = (p[100] - p[0]) / (p[95] - p[5])
    found["skew_ratio"] = (p[95] + p[5] - 2 * p[50]) / (p[95] - p[5])
    centred = np.nan_to_num(view - p[50] * is_of_values)
    for name, sign in (("time_up", 1), ("time_down", -1)):
        sizes = np.maximum(sign * centred, 0)
        found[name] = np.average(np.linspace(0, 1, view.size), weights=sizes)
    return found


@pytest.mark.parametrize("missing", [0, 0.05])
def test_each_column_is_its_plain_definition(missing, rng):
    x = 5 + rng.standard_t(3, 130)
    x[1:-1][rng.random(128) < missing] = np.nan
    found = full().set_output(transform="pandas").fit_transform(x[None]).iloc[0]
    views = {"": (0, 0, True)}
    for lag in (1, 2, 3, 4, 6, 8, 11, 16, 23, 32):
        views |= {f"d{lag}_": (lag, 1, True), f"dd{lag}_": (lag, 2, True)}
    views |= {"raw_": (0, 0, False), "raw_d1_": (1, 1, False), "raw_dd1_": (1, 2, False)}
    expected = {
        prefix + name: value
        for prefix, (lag, order, is_smoothed) in views.items()
        for name, value in plain_features(plain_view(x, lag, order, is_smoothed), not lag).items()
    }
    assert list(found.index) == list(expected)
    assert_allclose(found, list(expected.values()), rtol=1e-8, atol=1e-12)


def awkward_windows(rng):
    time = np.arange(200)
    sparse = np.where(time % 90 == 7, 3, 0)
    counts = rng.poisson(2, (4, 200))
    return 1.0 * np.vstack([0 * time, 0 * time + 3, time // 30 % 2, sparse, time, *counts])


def test_flat_windows_stay_finite_and_say_what_a_zero_below_gives(rng):
    X = awkward_windows(rng)
    table = full().set_output(transform="pandas").fit_transform(X)
    assert np.isfinite(table).all(axis=None)
    assert table.loc[0, [*RATIOS, "time_up"]].tolist() == [1, 1, 0, 0.5]
    assert table.loc[3, "raw_crest"] == 1e6
    with pytest.warns(skq.EstimateWarning, match="0 below it"):
        assert np.isnan(MedcoupleTransformer(["crest"]).fit_transform(X)[3])


@pytest.mark.parametrize(
    ("unit", "offset"), [(0.1, 0), (1e-7, 3e-6), (7e100, -1e102), (0.3, 273.15)]
)
def test_no_feature_of_shape_depends_on_units_or_offset(unit, offset, rng):
    X = awkward_windows(rng)
    transformer = full().set_output(transform="pandas")
    plain, moved = (transformer.fit_transform(each) for each in (X, unit * X + offset))
    of_shape = plain.filter(regex="ratio|crest|time").columns
    assert_allclose(moved[of_shape], plain[of_shape], rtol=1e-7)
    of_increments = plain.filter(regex=r"d\d+_p").columns
    assert_allclose(moved[of_increments] / unit, plain[of_increments], rtol=1e-7)  # 0 stays 0


def test_windows_that_tie_in_whole_numbers_tie_in_tenths(rng):
    X = 1.0 * (rng.random((40, 64)) < 0.5).cumsum(axis=1)
    counts = [pd.DataFrame(full().fit_transform(each)).nunique().sum() for each in (X, 0.1 * X)]
    assert counts[1] == pytest.approx(counts[0], rel=0.002)


def test_one_huge_value_spoils_only_its_own_neighbourhood(rng):
    X = np.tile(rng.normal(size=400), (2, 1))
    X[1, 20:23] = 1e30
    transformer = MultiscaleTransformer(["p85"], increments=[16], order=1, smooth=True)
    clean, spoilt = transformer.fit_transform(X)
    assert spoilt == pytest.approx(clean, rel=0.3)


def test_lists_panels_padding_and_workers_agree(rng):
    windows = [rng.normal(size=(2, length)) for length in (60, 90, 75)]
    listed = full(n_jobs=2).fit(windows)
    padded = np.array(
        [np.pad(w, ((0, 0), (3, 95 - w.shape[1])), constant_values=np.nan) for w in windows]
    )
    before = padded.copy()
    assert_allclose(full().fit_transform(padded), listed.transform(windows), rtol=1e-8)
    assert_array_equal(padded, before)
    names = listed.get_feature_names_out(["a", "b"])
    assert (names[0], names[-1]) == ("a_p0", "b_raw_dd1_time_down")
    column = pd.Series([window[0] for window in windows])
    assert_array_equal(
        full().fit_transform(column), listed.transform(windows)[:, : names.size // 2]
    )


@ignore_doubts
@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_rolling_ratios_are_those_of_the_windows(decimals, rng):
    x = (0.3 * rng.standard_t(3, 400)).cumsum().round(decimals) * 0.1
    options = {"features": RATIOS, "increments": "dense"}
    rolled = RollingMedcoupleTransformer(40, **options).fit_transform(x[:, None])[39:]
    windows = np.lib.stride_tricks.sliding_window_view(x, 40)
    assert_allclose(rolled, MedcoupleTransformer(**options).fit_transform(windows), atol=1e-12)


def test_what_cannot_be_done_is_refused(rng):
    X = rng.normal(size=(50, 50))
    with pytest.raises(ValueError, match="no 'time_up'"):
        RollingMedcoupleTransformer(20, features="full").fit(X)
    with pytest.raises(TypeError, match="smooth must be True or False"):
        MedcoupleTransformer(smooth="no").fit(X)
