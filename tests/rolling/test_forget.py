import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from counting_rows import ROWS, TICKS, oldest, quietly, remembering, slip
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

import skq
from skq import EstimateWarning

TWO = pd.concat([ROWS[:100].assign(id="a"), ROWS[:100].assign(id="bc")])
NEXT = pd.concat([ROWS[100:101].assign(id="a"), ROWS[100:101].assign(id="bc")])


@pytest.mark.parametrize("times", [{}, {"time_col": None, "history": "continue"}])
@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ("bc", [81, np.nan]),
        (["bc", "bc"], [81, np.nan]),
        (pd.Series(["a"]), [np.nan, 81]),
        (pl.Series(["a"]), [np.nan, 81]),
        (np.array(["a", "bc"]), [np.nan, np.nan]),
        (("a", "bc"), [np.nan, np.nan]),
        (None, [np.nan, np.nan]),
        (set(), [81, 81]),
    ],
)
def test_a_forgotten_series_starts_cold(ids, expected, times):
    columns = ["id", "x"] if times else ["id", "t", "x"]
    fitted = remembering(20, id_col="id", **times).fit(TWO[columns])
    assert fitted.forget(ids) is fitted
    fitted = pickle.loads(pickle.dumps(fitted))
    assert_array_equal(quietly(oldest, fitted, NEXT[columns]), expected)


@pytest.mark.parametrize("ids", [("a", 1), [("a", 1)], [["a", 1]], (("a", 1),)])
def test_an_id_of_several_columns_is_a_tuple(ids):
    fitted = remembering(20, id_col=["id", "k"]).fit(TWO.assign(k=1))
    with pytest.raises(ValueError, match="one value for every column"):
        fitted.forget("a")
    assert_array_equal(oldest(fitted.forget(ids), NEXT.assign(k=1)), [np.nan, 81])


def test_a_retired_id_leaves_nothing_behind():
    both = remembering(20, id_col="id").fit(TWO).forget("bc")
    assert len(pickle.dumps(both)) == len(pickle.dumps(remembering(20, id_col="id").fit(TWO[:100])))


@pytest.mark.parametrize("table", [ROWS, TICKS], ids=["days", "ticks"])
@pytest.mark.parametrize("window", [20, "20D"])
def test_slips_are_gone_as_if_never_sent(window, table):
    fitted = remembering(window, step=3).fit(table[:201])
    quietly(fitted.partial_fit, pd.concat([slip(table[:50]), ROWS[300:301]]))
    fitted.forget(after=table.t[200])
    assert_array_equal(fitted.transform(table[201:]), fitted.fit_transform(table)[201:])


@pytest.mark.parametrize(
    ("times", "after"),
    [
        (ROWS.t, "2020-04-05"),
        (ROWS.t, "2020-04-05T23:59:59.999999999"),
        (ROWS.t, datetime.date(2020, 4, 5)),
        (ROWS.t, datetime.datetime(2020, 4, 5, 12)),
        (ROWS.t, np.datetime64("2020-04-05")),
        (ROWS.t.dt.to_period("D"), pd.Period("2020-04-05")),
        (ROWS.t.dt.tz_localize("Asia/Tokyo"), pd.Timestamp("2020-04-04 15:00", tz="UTC")),
        (ROWS.t.dt.tz_localize("Asia/Tokyo"), "2020-04-05T23:59+09:00"),
        (ROWS.t - ROWS.t[0], datetime.timedelta(days=95)),
        (ROWS.t - ROWS.t[0], pd.Timedelta("96D") - pd.Timedelta(1)),
        (np.arange(1000), 95.5),
        (np.arange(1000) + 2**60, 95 + 2**60),
        (np.arange(1000.0), np.int8(95)),
    ],
)
def test_the_ways_to_give_a_time(times, after):
    table = ROWS.assign(t=times)
    fitted = remembering(20).fit(table[:100]).forget(after=after)
    assert quietly(oldest, fitted, table[100:101]) == [77]  # rows 77 to 95, and 100


def test_a_time_of_day_of_polars():
    table = pl.DataFrame({"t": [datetime.time(9, k) for k in range(60)], "x": np.arange(60.0)})
    fitted = remembering(20).fit(table).forget(after=table["t"][50])
    assert oldest(fitted, table[52:53]) == [32]


@pytest.mark.parametrize(("after", "expected"), [("9999", 81), ("1000-01", np.nan)])
def test_a_time_beyond_the_range_of_the_unit(after, expected):
    table = ROWS.astype({"t": "M8[ns]"})
    fitted = remembering(20).fit(table[:100]).forget(after=after)
    assert_array_equal(quietly(oldest, fitted, table[100:101]), [expected])


@pytest.mark.parametrize("window", [20, "20D"])
def test_after_a_time_among_the_dropped_rows_the_windows_fill_again(window):
    fitted = remembering(window).fit(ROWS[:500]).forget(after=ROWS.t[99])
    fitted = pickle.loads(pickle.dumps(fitted)).partial_fit(ROWS[50:60])
    assert_array_equal(oldest(fitted, ROWS[:200])[19:], np.arange(181))
    with pytest.warns(EstimateWarning, match="no longer holds"):
        found = oldest(fitted.partial_fit(ROWS[100:110]), ROWS[110:130])
    assert_array_equal(found, [np.nan] * 9 + list(range(100, 111)))


def test_with_step_that_loses_the_count_and_says_so():
    before = pickle.dumps(fitted := remembering(20, step=7).fit(ROWS[:500]))
    with pytest.raises(EstimateWarning, match="step may compute other rows"):
        fitted.forget(after=ROWS.t[99])
    assert pickle.dumps(fitted) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ids": ["a", "z"]}, "no id 'z'.*'a', 'bc'"),
        ({"ids": [["a"]]}, "is no id"),
        ({"ids": ["a", 7], "after": "2020-02-01"}, "no id 7"),
        ({"after": 50}, "another kind.*dates without a time zone"),
        ({"after": pd.Timestamp("2020-02", tz="UTC")}, "another kind"),
        ({"after": pd.Timedelta("1D")}, "another kind"),
        ({"after": "yesterday"}, "cannot be read"),
        ({"after": True}, "cannot be read"),
        ({"after": ROWS.t[:2]}, "cannot be read"),
        ({"after": pd.NaT}, "missing time"),
        ({"after": np.datetime64("NaT", "s")}, "missing time"),
        ({"after": np.nan}, "missing time"),
    ],
)
def test_a_bad_call_changes_nothing(arguments, message):
    before = pickle.dumps(fitted := remembering(20, id_col="id").fit(TWO))
    with pytest.raises(ValueError, match=message):
        fitted.forget(**arguments)
    assert pickle.dumps(fitted) == before


def test_what_there_is_not_cannot_be_forgotten():
    with pytest.raises(NotFittedError):
        remembering(20).forget()
    with pytest.raises(ValueError, match="no history"):
        remembering(20, history=False).fit(ROWS).forget()
    with pytest.raises(ValueError, match="no id_col"):
        remembering(20).fit(ROWS).forget("a")
    with pytest.raises(ValueError, match="after needs times"):
        remembering(20, time_col=None).fit(ROWS[["x"]]).forget(after=5)


@pytest.mark.filterwarnings("ignore::skq.EstimateWarning")
def test_a_row_may_follow_long_after_a_cut_among_the_dropped_rows():
    table = pd.DataFrame({"t": np.arange(1251), "x": np.arange(1251.0)})
    rolling = skq.RollingMedcoupleTransformer(250, features=["p0"], time_col="t", history=True)
    rolling.fit(table[:1000]).forget(after=499).partial_fit(table[1000:1001])
    assert rolling.transform(table[1001:])[-2:].ravel().tolist() == [1000, 1001]
