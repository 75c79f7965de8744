"""The rolling transformer on long tables: ids, times, spans, steps and history."""

import datetime
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import draw, ignore_doubts
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.model_selection import TimeSeriesSplit

from skq import EstimateWarning, estimate_q
from skq import RollingMedcoupleTransformer as Rolling

KEYS = {"id_col": "id", "time_col": "time"}
QUICK = {"features": ["loc", "q"], "method": "quantile"}


def long_table(rng, sizes=(150, 90, 3)):
    """In time order, with uneven times and a few gaps."""
    parts = [
        pd.DataFrame(
            {
                "id": "abcdefgh"[k],
                "time": pd.Timestamp("2020")
                + pd.to_timedelta(rng.integers(1, 40, n).cumsum(), "h"),
                "x": np.where(rng.random(n) < 0.05, np.nan, draw(1.5, n, rng)),
            }
        )
        for k, n in enumerate(sizes)
    ]
    return pd.concat(parts).sort_values("time", kind="stable").reset_index(drop=True)


TABLE = long_table(np.random.default_rng(0))


def roll(X, window=30, **options):
    return Rolling(window, **{"min_periods": 10} | QUICK | options).fit_transform(X)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", ["medcouple", "quantile"])
@pytest.mark.parametrize(("lag", "step"), [(0, 1), (2, 1), (1, 7)])
@pytest.mark.parametrize("window", [30, "20D"])
def test_equals_pandas(window, lag, step, method, rng):
    table = long_table(rng).sample(frac=1, random_state=rng)
    expected = pd.Series(np.nan, table.index)
    for _, part in table.sort_values("time").groupby("id"):
        windows = part.set_index("time")["x"].rolling(window, min_periods=10)
        q = windows.apply(lambda x: estimate_q(x, method=method, nan_policy="omit").q, raw=True)
        expected[part.index] = q.shift(lag).to_numpy()[np.arange(len(q)) // step * step]
    found = roll(table, window, lag=lag, step=step, method=method, **KEYS)[:, 1]
    assert_array_equal(found, expected)
    assert np.isfinite(found).mean() > 0.8


ZONED = TABLE["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
FORMS = {
    "index levels": (TABLE.set_index(["id", "time"]), KEYS),
    "the one level of times": (TABLE.set_index(["time", "id"]), {"id_col": "id"}),
    "a datetime index": (TABLE.set_index("time"), {"id_col": ["id"]}),
    "an Index of names": (TABLE, {"id_col": TABLE.columns[:1], "time_col": "time"}),
    "a time zone": (TABLE.assign(time=ZONED), KEYS),
    "seconds": (TABLE.astype({"time": "datetime64[s]"}), KEYS),
    "periods": (TABLE.assign(time=TABLE["time"].dt.to_period("h")), KEYS),
    "objects": (TABLE.astype({"time": object, "id": object}), KEYS),
    "durations": (TABLE.assign(time=TABLE["time"] - TABLE["time"][9]), KEYS),
    "categories": (TABLE.astype({"id": pd.CategoricalDtype([*"zcba"]), "time": "category"}), KEYS),
    "arrow types": (TABLE.assign(time=ZONED).convert_dtypes(dtype_backend="pyarrow"), KEYS),
    "two ids": (
        TABLE.assign(id=TABLE["id"] == "a", more=TABLE["id"] == "c"),
        {"id_col": ["id", "more"], "time_col": "time"},
    ),
    "polars": (pl.from_pandas(TABLE), KEYS),
    "polars, zoned categories": (
        pl.from_pandas(TABLE.assign(time=ZONED)).cast({"id": pl.Categorical}),
        KEYS,
    ),
}


@ignore_doubts
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_in_any_order_and_with_history(form):
    (X, keys), windows = FORMS[form], [30, "20D"]
    expected = roll(TABLE, windows, **KEYS)
    assert_array_equal(roll(X[::-1], windows, **keys), expected[::-1])
    fitted = Rolling(windows, min_periods=10, history=True, **QUICK, **keys).fit(X[:120])
    assert_array_equal(fitted.transform(X[120:]), expected[120:])


@ignore_doubts
@pytest.mark.parametrize("convert", [pd.Index, pd.CategoricalIndex])
def test_a_newest_first_frame_does_not_read_the_future(convert):
    frame = TABLE[TABLE["id"] == "a"].set_index("time")[["x"]]
    newest_first = frame.set_axis(convert(frame.index))[::-1]
    assert_array_equal(roll(newest_first, lag=1), roll(frame.to_numpy(), lag=1)[::-1])


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y%m%d", "%d/%m/%Y", "%b %d, %Y", "%d-%b-%y"]
)
def test_dates_as_text_are_warned_of_unless_they_plainly_rise(form, dtype):
    by_id = TABLE.sort_values(["id", "time"])
    X = by_id[["id", "x"]].set_axis(by_id["time"].dt.strftime(form).astype(dtype))
    with pytest.warns(EstimateWarning, match="dates as text"):
        roll(X[::-1], features=["mc"], id_col="id")
    if form.startswith("%Y"):
        roll(X, features=["mc"], id_col="id")
    roll(X.rename(lambda text: f"the row {text}")[::-1], features=["mc"], id_col="id")


@ignore_doubts
def test_equal_times_keep_their_order():
    days = TABLE.assign(time=TABLE["time"].dt.floor("5D"))
    assert_array_equal(roll(days, **KEYS), roll(TABLE, **KEYS))
    part = days[days["id"] == "a"].set_index("time")["x"]
    expected = part.rolling("15D", min_periods=10).median()
    np.testing.assert_allclose(roll(part.to_frame(), "15D")[:, 0], expected, rtol=1e-13)


@ignore_doubts
@given(st.integers(0, len(TABLE) - 1), st.sampled_from([30, "20D"]))
@settings(max_examples=25)
def test_neither_later_rows_nor_other_ids_matter(row, window):
    others = (TABLE.index > row) | (TABLE["id"] != TABLE["id"][row])
    changed = TABLE.assign(x=TABLE["x"].mask(others, 1e6 * TABLE["x"] ** 2))
    assert_array_equal(*(roll(X, window, step=2, **KEYS)[row] for X in (changed, TABLE)))


@pytest.mark.slow
@ignore_doubts
@given(
    st.lists(st.integers(1, len(TABLE) - 1), min_size=1, max_size=4, unique=True).map(sorted),
    st.sampled_from(["array", "ids", "ids and times", "spans"]),
    st.integers(0, 3),
    st.integers(1, 9),
)
def test_cutting_anywhere_changes_nothing(cuts, kind, lag, step):
    X, keys = {
        "array": (TABLE[["x"]].to_numpy(), {}),
        "ids": (TABLE[["id", "x"]], {"id_col": "id"}),
    }.get(kind, (TABLE, KEYS))
    window = ["9D", 12, "20D"] if kind == "spans" else [12, 30]
    options = {"min_periods": 5, "lag": lag, "step": step, **QUICK, **keys}
    expected, rolling = roll(X, window, **options), Rolling(window, history=True, **options)
    for start, stop in zip([0, *cuts], [*cuts, len(TABLE)], strict=True):
        if start:
            assert_array_equal(rolling.transform(X[start:stop]), expected[start:stop])
        rolling = pickle.loads(pickle.dumps(rolling.partial_fit(X[start:stop])))
    assert_array_equal(rolling.transform(X), expected)  # and the past never sees its future


@ignore_doubts
def test_each_fold_and_a_single_new_row_get_what_the_whole_series_gives(rng):
    X = draw(1.5, (600, 2), rng)
    expected, rolling = roll(X, 250), Rolling(250, min_periods=10, history=True, **QUICK)
    for train, test in TimeSeriesSplit().split(X):
        assert_array_equal(rolling.fit(X[train]).transform(X[test]), expected[test])
        assert_array_equal(rolling.transform(X[test[:1]]), expected[test[:1]])
        for seen in (train, train[:40]):
            assert_array_equal(rolling.transform(X[seen]), expected[seen])


@ignore_doubts
def test_the_history_holds_only_the_rows_it_needs(rng):
    X = draw(1.5, (100_000, 1), rng)
    assert len(pickle.dumps(Rolling(250, history=True).fit(X))) < 250 * 8 + 2000
    table = long_table(rng, (20_000, 20_000))
    assert len(pickle.dumps(Rolling("20D", history=True, **KEYS).fit(table))) < 4000


@ignore_doubts
def test_rows_sent_again_replace_the_stored_ones_and_further_ticks_join_them():
    options = {"min_periods": 10, "history": True, "step": 3, **QUICK, **KEYS}
    rolling = Rolling(30, **options).fit(TABLE[:150]).partial_fit(TABLE[149:170])
    found = rolling.partial_fit(TABLE[160:200]).transform(TABLE[200:])
    assert_array_equal(found, roll(TABLE, step=3, **KEYS)[200:])

    ticks = TABLE.assign(id="a", time=np.arange(len(TABLE)) // 4)
    rolling = Rolling(30, **options).fit(ticks[:190]).partial_fit(ticks[190:200])
    assert_array_equal(rolling.transform(ticks[200:]), roll(ticks, step=3, **KEYS)[200:])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda X: X.assign(x=np.inf), "column 'x' contains infinity"),
        (lambda X: X.assign(time=X["time"].dt.tz_localize("UTC")), "time zone"),
        (lambda X: X.assign(id=X["id"].str.encode("ascii")), "another type"),
        (lambda X: X.rename(columns={"x": "y"}), "feature names"),
    ],
)
def test_a_failed_call_leaves_the_history_as_it_was(spoil, cause):
    rolling = Rolling(30, history=True, **KEYS).fit(TABLE[:150])
    before = pickle.dumps(rolling)
    with pytest.raises(ValueError, match=cause):
        rolling.partial_fit(spoil(TABLE[150:]))
    assert pickle.dumps(rolling) == before


def test_a_history_kept_for_another_window_is_refused():
    rolling = Rolling(30, history=True, **KEYS).fit(TABLE)
    with pytest.raises(ValueError, match="fit again"):
        rolling.set_params(window=60).transform(TABLE)


@pytest.mark.parametrize("make", [lambda X: X, pl.from_pandas], ids=["pandas", "polars"])
@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        (TABLE, {"id_col": "ticker"}, "id_col='ticker' is no column"),
        (TABLE, {"time_col": "date"}, "time_col='date' is no column"),
        (TABLE.assign(id=TABLE["id"].shift()), {}, "'id' has a missing id"),
        (TABLE.assign(time=TABLE["time"].shift()), {}, "'time' has a missing time"),
        (TABLE.astype({"time": str}), {}, "'time' holds text.*to_datetime"),
        (TABLE.assign(note="hi"), {}, "column 'note' holds text"),
        (TABLE, {"time_col": None}, "column 'time' holds dates.*time_col"),
        (TABLE[["id", "x"]], {"time_col": None, "window": "30D"}, "time_col"),
        (TABLE.assign(time=TABLE.index), {"window": "30D"}, "no dates"),
        (TABLE[["id", "time"]], {}, "but for its ids"),
        (TABLE, {"time_col": "id"}, "both"),
        *[
            (TABLE, {"window": span}, "fixed length")
            for span in ("1M", "1mo", "2Y", "5B", "30", "")
        ],
        (TABLE, {"window": np.timedelta64(1, "M")}, "fixed length"),
        (TABLE, {"window": pd.offsets.BDay(5)}, "fixed length"),
        (TABLE, {"window": pd.offsets.MonthBegin()}, "fixed length"),
        (TABLE, {"window": pd.DateOffset(months=1)}, "fixed length"),
        (TABLE, {"window": pd.offsets.Minute(-5)}, "positive"),
        (TABLE, {"window": "0D"}, "positive"),
    ],
)
def test_errors_name_the_column_and_the_mend(X, options, cause, make):
    with pytest.raises(ValueError, match=cause):
        Rolling(**KEYS | options).fit(make(X))


def test_an_array_has_no_ids():
    with pytest.raises(TypeError, match="DataFrame"):
        Rolling(id_col=0).fit(np.ones((9, 2)))


@ignore_doubts
def test_names_spans_and_the_index():
    spans = [
        "30D",
        "4w2d",
        datetime.timedelta(hours=36),
        pd.Timedelta("30D") * 2,
        np.timedelta64(90, "D"),
    ]
    rolling = Rolling([40, *spans], features=["q"], **KEYS).set_output(transform="pandas")
    found = rolling.fit_transform(TABLE[::-1])
    assert list(found) == [f"x_{name}_q" for name in (40, "30D", "4w2d", "36h", "60D", "90D")]
    assert found.index.equals(TABLE.index[::-1])
    assert_array_equal(found["x_30D_q"], found["x_4w2d_q"])
    explicit = roll(TABLE[::-1], "60D", min_periods=32, features=["q"], method="medcouple", **KEYS)
    assert_array_equal(found[["x_60D_q"]], explicit)
    assert list(rolling.set_params(window="30D").fit(TABLE).get_feature_names_out()) == ["x_q"]


@ignore_doubts
@pytest.mark.parametrize(
    "offset",
    [pd.offsets.Day(21), pd.offsets.Week(3), pd.offsets.Hour(504), 3 * pd.DateOffset(days=7)],
    ids=str,
)
def test_a_fixed_offset_is_a_span(offset):
    assert_array_equal(roll(TABLE, offset, **KEYS), roll(TABLE, "21D", **KEYS))
    assert Rolling([offset], **KEYS).fit(TABLE).get_feature_names_out()[0] == "x_21D_mc"


def test_a_multiindex_is_read_as_one_series_with_a_warning():
    X, options = TABLE.set_index(["id", "time"])[::-1], {"features": ["mc"]}
    with pytest.warns(EstimateWarning, match="id_col") as caught:
        assert_array_equal(roll(X, **options), roll(X.to_numpy(), **options))
    assert len(caught) == 1


@pytest.mark.parametrize("n_rows", [1, 60])
def test_a_call_left_mostly_nan_names_history(n_rows, rng):
    rolling = Rolling(40, features=["mc"]).fit(rng.random((100, 1)))
    with pytest.warns(EstimateWarning, match="history=True"):
        rolling.transform(rng.random((n_rows, 1)))


@pytest.mark.slow
@ignore_doubts
def test_memory_beyond_the_output_stays_within_four_times_the_input(rng):
    n = 10**6
    X = pd.DataFrame({"id": np.arange(n) % 1000, "time": rng.permutation(n), "x": rng.random(n)})
    tracemalloc.start()
    found = roll(X, 250, step=5, history=True, **KEYS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - found.nbytes < 4 * 24 * n


def test_the_warning_counts_by_id_and_speaks_of_the_features_asked_for(rng):
    table = pd.DataFrame({"id": np.repeat(["a", "b", "c"], 200), "x": rng.normal(size=600)})
    table.loc[200:, "x"] = 1.0
    table.loc[500:, "x"] = np.nan
    rolling = Rolling(64, id_col="id", features=["scale"])
    with pytest.warns(EstimateWarning) as caught:
        rolling.fit_transform(table)
    counts = "column 'x', in id 'b' (137 rows), id 'c' (37 rows), first at id 'b', row 263"
    assert f"{counts}: constant, so the scale is 0." in str(caught[0].message)
    assert " q " not in str(caught[0].message)
