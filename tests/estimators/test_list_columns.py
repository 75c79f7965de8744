"""Windows that are held in a column of lists."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from sklearn.compose import make_column_transformer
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
