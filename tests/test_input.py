import datetime
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import ignore_doubts
from numpy.testing import assert_array_equal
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
    "unequal length": [[[1, 2], [3]]],
}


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
    for x in REFUSED[cause]:
        with pytest.raises((ValueError, TypeError), match=cause):
            CALLS[call](x)


@pytest.mark.parametrize("call", ["tail", "sampler", "windows", "rolling"])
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
