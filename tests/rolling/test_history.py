"""Everyday events in the life of a history: each gives the exact features, or a warning."""

import copy
import functools
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import DATA
from numpy.testing import assert_allclose, assert_array_equal

from skq import EstimateWarning, RollingMedcoupleTransformer

R = functools.partial(
    RollingMedcoupleTransformer, features=["z", "p50"], method="quantile", history=True
)
X = np.random.default_rng(0).standard_t(3, (400, 1))
DAYS = pd.DataFrame({"x": X[:, 0]}, index=pd.date_range("2020", periods=400))
TICKS = DAYS.set_axis(DAYS.index[np.arange(400) // 40])
WINDOWS = pytest.mark.parametrize("window", [100, "90D"])


def whole(table, window, **options):
    return R(window, **options | {"history": False}).fit_transform(table)


def changed(table, row, value=8.0):
    table = table.copy()
    table.iloc[row] = value
    return table


@WINDOWS
@pytest.mark.parametrize("options", [{}, {"step": 7, "lag": 2}], ids=["plain", "step and lag"])
class TestWithTimes:
    def test_recent_rows_and_the_training_rows_can_be_asked_again(self, window, options):
        fitted, expected = R(window, **options).fit(DAYS), whole(DAYS, window, **options)
        for rows in (slice(-1, None), slice(-90, None), slice(320, 350), slice(150), slice(None)):
            assert_array_equal(fitted.transform(DAYS[rows]), expected[rows])

    def test_a_late_row_is_inserted_and_costs_no_other(self, window, options):
        fitted = R(window, **options).fit(DAYS[:300].drop(DAYS.index[260]))
        found = fitted.partial_fit(DAYS.iloc[[250, 260, 300]]).transform(DAYS[301:])
        assert_array_equal(found, whole(DAYS, window, **options)[301:])

    def test_a_correction_counts_once(self, window, options):
        fitted, expected = R(window, **options), whole(DAYS, window, **options)
        assert_array_equal(
            fitted.fit(changed(DAYS, 299)[:300]).transform(DAYS[299:]), expected[299:]
        )
        assert_array_equal(fitted.partial_fit(DAYS[299:301]).transform(DAYS[301:]), expected[301:])

    @pytest.mark.parametrize("start", [0, 20, 150])
    def test_a_look_back_sent_again(self, start, window, options):
        found = (
            R(window, **options).fit(DAYS[:300]).partial_fit(DAYS[start:301]).transform(DAYS[301:])
        )
        assert_array_equal(found, whole(DAYS, window, **options)[301:])

    @pytest.mark.parametrize("rows", [np.r_[50:400], np.r_[:20, 21:400], np.r_[:150:2, 399]])
    def test_rows_that_need_forgotten_ones_are_nan(self, rows, window, options):
        with pytest.warns(EstimateWarning, match="no longer holds") as caught:
            found = R(window, **options).fit(DAYS).transform(DAYS.iloc[rows])
        assert len(caught) == 1
        assert np.isnan(found[rows < 250]).all()
        assert_array_equal(found[rows >= 310], whole(DAYS, window, **options)[rows[rows >= 310]])

    @pytest.mark.parametrize("n_slips", [1, 200])
    def test_rows_stamped_years_ahead_cost_nothing(self, n_slips, window, options):
        fitted, expected = R(window, **options).fit(DAYS[:300]), whole(DAYS, window, **options)
        with pytest.warns(EstimateWarning, match="leaps ahead"):
            fitted.partial_fit(DAYS[:n_slips].shift(9000, "D"))
        with pytest.warns(EstimateWarning, match="jump in time"):
            fitted.transform(DAYS[350:])
        for rows in (slice(k, k + 10) for k in range(300, 400, 10)):
            assert_array_equal(fitted.transform(DAYS[rows]), expected[rows])
            fitted.partial_fit(DAYS[rows])


@WINDOWS
def test_a_slip_within_a_batch_or_in_fit(window):
    slipped = pd.concat([DAYS[:300], DAYS[:1].shift(9000, "D")])
    for fit in (R(window).fit, R(window).fit(DAYS[:200]).partial_fit):
        with pytest.warns(EstimateWarning, match="leaps ahead"):
            fitted = fit(slipped)
        assert_array_equal(fitted.transform(DAYS[300:]), whole(DAYS, window)[300:])


@pytest.mark.parametrize(
    ("window", "times"),
    [
        (150, pd.date_range("1900", periods=400)),
        ("150D", pd.date_range("1900", periods=400)),
        ("150D", pd.date_range("1969-03", periods=400)),
        ("150D", pd.to_timedelta(np.arange(-400, 0), "D")),
        (150, np.arange(-400, 0)),
        (150, np.arange(-300, 100) / 8),
    ],
)
def test_times_before_1970_or_below_zero(window, times):
    table = pd.DataFrame({"x": X[:, 0], "time": times})
    found = R(window, time_col="time").fit(table[:200]).transform(table[200:])
    assert_array_equal(found, whole(table, window, time_col="time")[200:])


def test_after_a_true_pause_the_history_shrinks_again():
    fitted, later = R("90D").fit(DAYS), DAYS.shift(9000, "D")
    size = len(pickle.dumps(fitted))
    with pytest.warns(EstimateWarning, match="leaps ahead"):
        fitted.partial_fit(later[:300])
    for first in range(300, 400, 10):
        fitted.partial_fit(later[first : first + 10])
    assert len(pickle.dumps(fitted)) <= size + 7 * 10 * 16  # the rows of seven batches more
    assert size < 2 * 92 * 16 + 2000


@WINDOWS
def test_a_gap_at_the_join_is_warned_of_but_a_weekend_is_not(window):
    fitted = R(window).fit(DAYS[:250])
    fitted.transform(DAYS[252:])
    for call in (fitted.transform, fitted.partial_fit):
        with pytest.warns(EstimateWarning, match="jump in time"):
            call(DAYS[253:])


def test_a_warning_that_is_made_an_error_changes_nothing():
    before = pickle.dumps(fitted := R(100).fit(DAYS[:250]))
    with pytest.raises(EstimateWarning):
        fitted.partial_fit(DAYS[300:])
    assert pickle.dumps(fitted) == before


@pytest.mark.parametrize("window", [100, "3D"])
@pytest.mark.parametrize("start", [310, 280, 250, 0])
def test_batches_may_begin_and_end_within_one_timestamp(start, window):
    same_time = "replace" if start == 280 else "auto"
    fitted = R(window, step=3, same_time=same_time).fit(TICKS[:310])
    expected = whole(TICKS, window, step=3)
    assert_array_equal(fitted.transform(TICKS[start:]), expected[start:])
    fitted.partial_fit(TICKS[start:330])
    assert_array_equal(fitted.set_params(same_time="auto").transform(TICKS[330:]), expected[330:])
    assert_array_equal(fitted.transform(TICKS[290:295]), expected[290:295])


def test_same_time_overrides_what_the_table_suggests():
    appended = R(100, same_time="append").fit(DAYS[:300]).transform(DAYS[299:])
    assert_array_equal(appended, whole(pd.concat([DAYS[:300], DAYS[299:]]), 100)[300:])
    replaced = R(100, same_time="replace").fit(TICKS[:310]).transform(TICKS[310:])
    assert_array_equal(replaced, whole(TICKS.iloc[np.r_[:280, 310:400]], 100)[280:])
    with pytest.raises(ValueError, match="same_time"):
        R(same_time="merge").fit(DAYS)


def test_fewer_rows_that_replace_more_are_warned_of():
    with pytest.warns(EstimateWarning, match="all the rows of that time"):
        R(100).fit(TICKS).partial_fit(TICKS[330:331] + 1)


def test_input_that_begins_within_the_first_timestamp_is_not_the_whole_series():
    with pytest.warns(EstimateWarning, match="no longer holds"):
        assert np.isnan(R(50).fit(TICKS).transform(TICKS[10:100])).all()


def test_times_in_another_unit():
    fitted = R("90D").fit(DAYS[:300].set_axis(DAYS.index[:300].as_unit("s")))
    fitted.partial_fit(DAYS[290:310].set_axis(DAYS.index[290:310].as_unit("ns")))
    assert_array_equal(fitted.transform(DAYS[305:]), whole(DAYS, "90D")[305:])
    with pytest.raises(ValueError, match="dtype that they had"):
        fitted.transform(DAYS[:1].set_axis(np.array(["2500-01-01"], "M8[s]")))


def test_without_times_a_join_is_warned_of_unless_the_user_vouches():
    fitted = R(100).fit(X[100:])
    for call in (fitted.transform, fitted.partial_fit):
        with pytest.warns(EstimateWarning, match="time_col.*history='continue'"):
            call(X[:100])
    found = R(100, history="continue").fit(X[:200]).partial_fit(X[200:300]).transform(X[300:])
    assert_array_equal(found, whole(X, 100)[300:])


def test_a_growing_array_adds_its_new_rows_alone():
    fitted = (
        R(100, step=7).fit(X[:200]).partial_fit(X[:250]).partial_fit(X[:250]).partial_fit(X[:70])
    )
    found = fitted.set_params(history="continue").transform(X[250:])
    assert_array_equal(found, whole(X, 100, step=7)[250:])


@pytest.mark.parametrize("filler", [np.nan, 0.0, 5.0])
def test_a_flat_start_is_not_mistaken_for_the_training_rows(filler):
    series = np.where((np.arange(400) % 340 < 33)[:, None], filler, X)
    options = {"features": ["p50"], "min_periods": 50}
    fitted, expected = R(100, history="continue", **options), whole(series, 100, **options)
    assert_array_equal(fitted.fit(series[:340]).transform(series[340:]), expected[340:])
    assert_array_equal(fitted.transform(series[:130]), expected[:130])


@pytest.mark.parametrize(
    ("seen", "given"), [(7, "7"), ("007", 7), ("7", 7.0), (pd.Timestamp("2020"), "2020-01-01")]
)
@pytest.mark.parametrize("index", [DAYS.index, range(400)], ids=["times", "none"])
def test_an_id_of_another_type_is_refused(seen, given, index):
    table = DAYS.set_axis(index)
    fitted = R(100, id_col="id").fit(table[:300].assign(id=seen))
    with pytest.raises(ValueError, match="another type"):
        fitted.transform(table[300:].assign(id=given))
    assert_array_equal(fitted.transform(table.assign(id="new")), whole(DAYS, 100))


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("change", [{"id_col": "b"}, {"id_col": None}, {"time_col": "b"}])
def test_other_keys_than_in_fit_are_refused(change, history):
    table = DAYS.assign(a=1, b=2)
    fitted = R(100, id_col="a", history=history).fit(table).set_params(**change)
    with pytest.raises(ValueError, match="id_col or time_col has changed"):
        fitted.transform(table)


@pytest.mark.slow
def test_threads_lose_no_update_and_a_copy_has_its_own_history():
    fitted = R(400, min_periods=50)
    with warnings.catch_warnings(), ThreadPoolExecutor(8) as pool:
        warnings.simplefilter("ignore", EstimateWarning)  # rows out of turn leave gaps for a while
        list(pool.map(fitted.partial_fit, (DAYS[k : k + 1] for k in range(399))))
    copy.copy(fitted).partial_fit(changed(DAYS, 398)[390:])
    assert_array_equal(fitted.transform(DAYS[399:]), whole(DAYS, 400, min_periods=50)[399:])


@pytest.mark.parametrize(
    ("window", "spoil", "most"),
    [("30D", slice(0), 30), ("90D", slice(None, None, 2), 45), (100, slice(None, None, 10), 90)],
)
def test_the_warning_gives_a_min_periods_that_works(window, spoil, most):
    table, fewest = changed(DAYS, spoil, np.nan), 50 if window == "90D" else None
    with pytest.warns(EstimateWarning, match=f"more than {most} values. Set min_periods={most} "):
        assert np.isnan(whole(table, window, features=["p50"], min_periods=fewest)).all()
    assert np.isfinite(whole(table, window, features=["p50"], min_periods=most)).any()


@pytest.mark.filterwarnings("ignore:numpy.core.numeric is deprecated")  # how NumPy 1 named it
def test_histories_of_release_0_2_go_on_as_they_did_and_take_corrections():
    for fitted, columns, n_seen, expected in pickle.loads(
        (DATA / "histories_0.2.0.pickle").read_bytes()
    ):
        table = pd.DataFrame(columns)
        assert_allclose(fitted.transform(table), expected, rtol=1e-12)
        assert_allclose(fitted.transform(table[n_seen:]), expected[n_seen:], rtol=1e-12)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            again = fitted.transform(table[n_seen - 40 : n_seen])
        known = ~np.isnan(again)
        assert_allclose(again[known], expected[n_seen - 40 : n_seen][known], rtol=1e-12)
        assert len(caught) == (not known.all())
        fitted = pickle.loads(pickle.dumps(fitted.partial_fit(table[n_seen - 20 : n_seen + 9])))
        assert_allclose(fitted.transform(table[n_seen + 9 :]), expected[n_seen + 9 :], rtol=1e-12)


@pytest.mark.filterwarnings("ignore:numpy.core.numeric is deprecated")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("release", ["0.3.0", "0.4.0"])
def test_stored_histories_with_a_slip_outlast_more_and_can_forget_them(release):
    for fitted, columns, n_seen, expected in pickle.loads(
        (DATA / f"histories_{release}.pickle").read_bytes()
    ):
        table = pd.DataFrame(columns)
        assert_allclose(fitted.transform(table), expected, rtol=1e-12)
        recent = slice(n_seen - 14, None)
        assert_allclose(fitted.transform(table[recent]), expected[recent], rtol=1e-12)
        assert_allclose(fitted.transform(table[n_seen:]), expected[n_seen:], rtol=1e-12)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EstimateWarning)
            for years in (20, 21):
                fitted.partial_fit(table.assign(t=table.t + pd.Timedelta(days=365 * years)))
        fitted.forget(after="2030").partial_fit(table[n_seen : n_seen + 20])
        assert_allclose(fitted.transform(table[n_seen + 20 :]), expected[n_seen + 20 :], rtol=1e-12)


def test_a_history_of_a_later_release_is_refused():
    state = R(100).fit(DAYS).__getstate__()
    state["_history"]["version"] += 1
    with pytest.raises(ValueError, match="later release"):
        R().__setstate__(state)
