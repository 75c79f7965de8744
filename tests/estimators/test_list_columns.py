"""Windows that are held in a column of lists."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from helpers import ignore_doubts
from numpy.testing import assert_array_equal
from sklearn.compose import ColumnTransformer, make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import skq
from skq._estimators.validation import _NEEDS_INTERCHANGE

LISTS = [[3, None, 1, 8], [5, 7, 6, 2], [0, 4, 4, 9]]
FIXED = pa.array(LISTS, pa.list_(pa.float32(), 4))
COLUMNS = {
    "polars": pl.Series,
    "Arrow": pa.array,
    "Arrow in chunks": lambda x: pa.chunked_array([x[:1], x[1:]], pa.array(x).type),
    "Arrow view": lambda x: pa.array(x, pa.list_view(pa.array(x).type.value_type)),
    "pandas": lambda x: pd.Series(x, index=range(9, 9 + len(x))),
    "pandas on Arrow": lambda x: pd.Series(x, dtype=pd.ArrowDtype(pa.array(x).type)),
}
FRAMES = {"polars": pl.DataFrame, "Arrow": pa.table, "pandas": pd.DataFrame}


def medians():
    return skq.MedcoupleTransformer(["p50"])


@pytest.mark.parametrize("make", COLUMNS.values(), ids=COLUMNS)
def test_a_list_column_with_nulls_and_any_lengths(make):
    with pytest.warns(skq.EstimateWarning, match="window 0, window 5: too few"):
        found = medians().fit_transform(make([None, *LISTS, [1, 2], []]))
    assert_array_equal(found[:, 0], [np.nan, 3, 5.5, 4, 1.5, np.nan])
    assert_array_equal(
        medians().fit_transform(make([LISTS, LISTS[::-1]])), [[3, 5.5, 4], [4, 5.5, 3]]
    )


@pytest.mark.parametrize(
    "X", [FIXED, pl.from_arrow(FIXED), pa.table({"a": FIXED}), pl.DataFrame({"a": FIXED})], ids=type
)
def test_lists_of_a_fixed_size(X):
    assert_array_equal(medians().fit_transform(X), [[3], [5.5], [4]])


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_each_list_column_of_a_frame_is_a_channel(make):
    X = make({"a": LISTS, "b": [[1], [2, 4], [5]]})
    fitted = medians().fit(X)
    assert_array_equal(fitted.transform(X), [[3, 1], [5.5, 3], [4, 5]])
    assert fitted.get_feature_names_out().tolist() == ["a_p50", "b_p50"]
    with pytest.raises(ValueError, match="feature names"):
        fitted.transform(make({"b": LISTS, "a": LISTS}))
    with pytest.raises(ValueError, match="column 'label' does not hold"):
        fitted.fit(make({"a": LISTS, "label": [0, 1, 0]}))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_cross_validation_picks_the_column_from_a_table(make, rng):
    if make is pl.DataFrame and _NEEDS_INTERCHANGE and not hasattr(make, "__dataframe__"):
        pytest.skip("this ColumnTransformer cannot read this polars")
    y = np.arange(40) % 2
    X = make({"id": range(40), "x": [list(rng.normal(0, 1 + 9 * k, 70 + k)) for k in y]})
    features = make_column_transformer((skq.MultiscaleTransformer(), ["x"]))
    assert cross_val_score(make_pipeline(features, LogisticRegression()), X, y).min() == 1


@pytest.mark.parametrize("make", COLUMNS.values(), ids=COLUMNS)
def test_the_functions_name_the_cause(make):
    with pytest.raises(ValueError, match="holds lists"):
        skq.estimate_q(make([[1, 2], [3]]))


@ignore_doubts
@pytest.mark.parametrize("make", [*COLUMNS.values(), list], ids=[*COLUMNS, "list"])
@pytest.mark.parametrize("rows", [[LISTS[0], None, LISTS[1], [], None], [LISTS, None, [], LISTS]])
def test_any_slice_gets_what_it_gets_in_the_batch(make, rows):
    X = make(rows)
    fitted = medians().fit(X)
    whole = fitted.transform(X)
    assert np.isnan(whole).all(axis=1).tolist() == [not row for row in rows]
    for start, stop in itertools.combinations(range(len(rows) + 1), 2):
        assert_array_equal(fitted.transform(X[start:stop]), whole[start:stop])


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
@pytest.mark.parametrize("gap", [None, []])
def test_a_row_of_a_frame_with_a_gap_is_served_alone(make, gap):
    fitted = medians().fit(make({"a": LISTS, "b": LISTS}))
    for row, expected in (
        ({"a": [[1, 3]], "b": [gap]}, [2, np.nan]),
        ({"a": [gap], "b": [gap]}, np.nan),
    ):
        with pytest.warns(skq.EstimateWarning, match="too few"):
            assert_array_equal(fitted.transform(make(row))[0], expected)


@pytest.mark.parametrize(
    ("lists", "names"), [(LISTS, ["w__p50"]), ([LISTS[:2]] * 3, ["w__x0_p50", "w__x1_p50"])]
)
def test_a_column_transformer_names_the_features_of_one_column_of_equal_lists(lists, names):
    table = pd.DataFrame({"signal": lists, "other": 1}, index=[7, 8, 9])
    features = ColumnTransformer([("w", medians(), "signal")])
    assert features.fit(table).get_feature_names_out().tolist() == names
    found = features.set_output(transform="pandas").fit_transform(table)
    assert list(found) == names
    if not sklearn.__version__.startswith("1.6"):  # which keeps the index of frames alone
        assert list(found.index) == [7, 8, 9]
