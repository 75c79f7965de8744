import datetime
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import ignore_doubts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import skq

CLEAN = np.round(12 * np.random.default_rng(0).standard_t(4, size=(200, 2))).clip(-127, 127)
GAPS = np.arange(400).reshape(200, 2) % 7 == 0
GAPPY = np.where(GAPS, np.nan, CLEAN)


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


CALLS = {
    "medcouple": lambda x: skq.medcouple(x, nan_policy="omit"),
    "estimate_q": lambda x: skq.estimate_q(x, nan_policy="omit", dependence="serial").stderr,
    "goodness": lambda x: skq.goodness_of_fit(x, nan_policy="omit", n_replications=1).statistic,
    "tail": lambda x: skq.QGaussianTailEstimator().fit(x).score_samples(x),
    "sampler": lambda x: skq.QGaussianSampler(random_state=0).fit(x).sample(3),
    "windows": lambda x: skq.MedcoupleTransformer(["mc", "loc"]).fit_transform(x),
    "rolling": lambda x: skq.RollingMedcoupleTransformer(50, min_periods=9).fit_transform(x),
    "gaussianise": lambda x: skq.QGaussianTransformer().fit_transform(x),
    "boxplot": lambda x: skq.AdjustedBoxplot().fit(x).score_samples(x),
}
FORMS = {
    "list": CLEAN.tolist(),
    **{
        dtype: CLEAN.astype(dtype)
        for dtype in ("i1", "i2", "i8", "f2", "f4", "g", ">f8", ">i4", "O")
    },
    "read-only": read_only(CLEAN),
    "strided": np.repeat(CLEAN[::-1], 2, axis=1)[::-1, ::2],
    "Fortran": np.asfortranarray(CLEAN),
    "pandas": pd.DataFrame(CLEAN),
    "pandas, mixed": pd.DataFrame(CLEAN).astype({0: "Int16", 1: "float32"}),
    "polars": pl.DataFrame(CLEAN).cast({"column_0": pl.Int8}),
}
GAPPY_FORMS = {
    "masked": np.ma.array(np.where(GAPS, 99, CLEAN).astype(int), mask=GAPS),
    "None": np.where(GAPS, None, CLEAN).tolist(),
    "pandas Int64": pd.DataFrame(GAPPY).astype("Int64"),
    "pandas Float64": pd.DataFrame(GAPPY).astype("Float64"),
    "polars": pl.DataFrame(GAPPY, nan_to_null=True).cast(pl.Int32),
    "arrow": pl.DataFrame(GAPPY, nan_to_null=True).to_arrow(),
    "list of masked rows": list(np.ma.array(np.where(GAPS, 99, CLEAN), mask=GAPS)),
}
REFUSED = {
    "text": [CLEAN.astype(str), pd.DataFrame({"a": ["1", "2"]}), pl.DataFrame({"a": ["1", "2"]})],
    "dates": [
        CLEAN.astype(int).astype("datetime64[D]"),
        pd.DataFrame({"a": [1.0, 2.0], "b": pd.date_range("2020", periods=2, tz="UTC")}),
        pl.DataFrame({"a": [1.0], "b": [datetime.date(2020, 1, 1)]}),
    ],
    "complex": [CLEAN + 0j],
    "sparse": [sparse.csr_array(CLEAN)],
    "empty|0 sample": [np.empty((0, 2))],
    "collect": [pl.DataFrame(CLEAN).lazy()],
    "unequal length": [[[1, 2], [3]]],
}


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("call", CALLS)
def test_every_form_gives_the_same_result(call):
    for plain, forms in ((CLEAN, FORMS), (GAPPY, GAPPY_FORMS)):
        expected = CALLS[call](plain)
        assert np.isfinite(expected).any()
        for name, x in forms.items():
            assert_array_equal(CALLS[call](x), expected, err_msg=name)


@ignore_doubts
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("order", "CF")
def test_the_callers_array_is_unchanged(call, order):
    x = GAPPY.copy(order)
    CALLS[call](x)
    assert_array_equal(x, GAPPY)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("cause", REFUSED)
def test_errors_name_the_cause(call, cause):
    if (call, cause) == ("windows", "unequal length"):
        pytest.skip("it takes such a list")
    for x in REFUSED[cause]:
        with pytest.raises((ValueError, TypeError), match=cause):
            CALLS[call](x)


@pytest.mark.parametrize("call", list(CALLS)[3:])
def test_estimators_refuse_infinity_and_one_dimension(call):
    with pytest.raises(ValueError, match="infinity"):
        CALLS[call](np.where(GAPS, -np.inf, CLEAN))
    with pytest.raises(ValueError, match="Expected 2D array"):
        CALLS[call](CLEAN[:, 0])


@pytest.mark.parametrize(
    "make", [pd.Series, pl.Series, lambda x: pd.array(x, dtype="Int64"), tuple]
)
def test_one_series(make):
    assert skq.estimate_q(make(CLEAN[:, 0])).q == skq.estimate_q(CLEAN[:, 0]).q


def test_integers_do_not_wrap():
    for dtype in (np.uint8, np.int8, np.uint64, np.int64):
        limits = np.iinfo(dtype)
        x = np.array([limits.min, limits.min + 1, limits.max // 3, limits.max], dtype=dtype)
        assert skq.medcouple(x) == skq.medcouple(x.astype(float))


def test_masked_values_are_left_out_under_every_policy():
    for policy in ("propagate", "raise"):
        found = skq.medcouple(GAPPY_FORMS["masked"], nan_policy=policy)
        assert_array_equal(found, skq.medcouple(GAPPY, nan_policy="omit"))


def test_a_warning_points_at_the_callers_line():
    with warnings.catch_warnings(record=True, action="always") as caught:
        skq.QGaussianTailEstimator().fit(np.ones((50, 9)))
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("policy", ["propagate", "omit", "raise"])
def test_masks_survive_in_lists_at_any_depth(policy):
    m = np.ma.array([1, 2, 3, 10, 999.0], mask=[0, 0, 0, 0, 1])
    for x in ([m, m], [[m, m]], ([m], (m,)), [list(m)]):
        assert_allclose(skq.medcouple(x, axis=-1, nan_policy=policy), 1 / 3)
    assert_allclose(skq.MedcoupleTransformer(["mc"]).fit_transform([[m, m]]), 1 / 3)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_warning_names_the_column_of_any_frame(make):
    frame = make({"good": CLEAN[:, 0], "flat": np.ones(200)})
    for call in ("estimate_q", "tail", "gaussianise"):
        with pytest.warns(skq.EstimateWarning, match="^column 'flat': co"):
            CALLS[call](frame)


@ignore_doubts
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    ("estimator", "method"),
    [
        (skq.QGaussianTailEstimator, "score_samples"),
        (skq.QGaussianTransformer, "transform"),
        (skq.AdjustedBoxplot, "predict"),
        (skq.RollingMedcoupleTransformer, "transform"),
    ],
)
def test_columns_in_another_order_are_refused_in_any_frame(estimator, method, make):
    fitted = estimator().fit(make({"a": CLEAN[:, 0], "b": CLEAN[:, 1]}))
    assert list(fitted.feature_names_in_) == ["a", "b"]
    with pytest.raises(ValueError, match="same order"):
        getattr(fitted, method)(make({"b": CLEAN[:, 1], "a": CLEAN[:, 0]}))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_a_table_whose_ids_have_moved_is_refused(make):
    columns = {"id": np.zeros(200, int), "x": CLEAN[:, 0]}
    fitted = skq.RollingMedcoupleTransformer(50, id_col="id").fit(make(columns))
    with pytest.raises(ValueError, match="same order"):
        fitted.transform(make(dict(reversed(columns.items()))))


def test_a_series_whose_labels_look_like_the_attributes_of_a_frame():
    labels = ["columns", "dtypes", "column_names", "collect", *map(str, range(196))]
    assert skq.estimate_q(pd.Series(CLEAN[:, 0], labels)).q == skq.estimate_q(CLEAN[:, 0]).q


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("narrow", [np.uint8, np.int16])
def test_narrow_integer_options_act_as_ints(narrow):
    def results(whole):
        rolling = skq.RollingMedcoupleTransformer(
            whole(100), min_periods=whole(9), lag=whole(160), step=whole(3), n_jobs=whole(2)
        )
        return [
            skq.goodness_of_fit(CLEAN, whole(0), n_replications=whole(255), random_state=0).pvalue,
            skq.calibrate(None, whole(200), whole(100), random_state=whole(1)).mean,
            skq.QGaussianSampler([1, 2], random_state=0).sample(whole(255)),
            skq.q_by_lag(CLEAN[:, 0], np.array([1, 150], dtype=whole)).q,
            rolling.fit_transform(CLEAN),
        ]

    for found, expected in zip(results(narrow), results(int), strict=True):
        assert_array_equal(found, expected)


@pytest.mark.parametrize("dtype", ["int64", "float64"])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda column: column,
        lambda column: pa.chunked_array([column[:3], column[3:]]),
        lambda column: pa.table({"x": column}),
        lambda column: [pa.chunked_array([column])],
        lambda column: pd.Series(pd.arrays.ArrowExtensionArray(column)),
    ],
    ids=["array", "chunked", "table", "in a list", "pandas"],
)
def test_nulls_in_a_dictionary_column_are_missing(wrap, dtype):
    x = wrap(pa.array([1, 2, None, 4, 50, 7, 9], dtype).dictionary_encode())
    assert np.isnan(skq.medcouple(x, None))
    assert skq.medcouple(x, None, nan_policy="omit") == skq.medcouple([1, 2, 4, 50, 7, 9])
