"""Wrappers whose masks, units or shapes NumPy would drop."""

import pickle

import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.io import fits
from astropy.nddata import CCDData, NDData
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.masked import Masked
from helpers import ignore_doubts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skq

REGISTRY = pint.UnitRegistry()
Q = REGISTRY.Quantity
X = np.linspace(-6, 6, 100)

MASKED = {
    "Masked": lambda m: Masked(m.data, m.mask),
    "Masked quantity": lambda m: Masked(m.data * u.V, m.mask),
    "MaskedColumn": lambda m: MaskedColumn(m, unit="V"),
    "QTable column": lambda m: QTable([MaskedColumn(m, unit="V")])["col0"],
    "NDData": lambda m: NDData(m.data, mask=m.mask),
    "CCDData": lambda m: CCDData(m.data, mask=m.mask.astype(int), unit="adu"),
    "pint": lambda m: Q(m, "V"),
    "Dask": lambda m: da.from_array(m, chunks=300, asarray=False),
    "xarray of pint of Dask": lambda m: xr.DataArray(Q(da.from_array(m, asarray=False), "V")),
    "list": lambda m: list(Masked(m.data * u.V, m.mask)),
}


@pytest.mark.parametrize("kind", MASKED)
def test_masked_values_are_skipped_by_every_entry_point(kind, rng):
    masked = np.ma.array(rng.normal(size=400), mask=np.arange(400) % 20 == 0)
    masked.data[::20] = 4
    wrapped = MASKED[kind](masked)
    fit = skq.estimate_q(wrapped, method="quantile")
    assert (fit.n, fit.q) == (380, skq.estimate_q(masked.compressed(), method="quantile").q)
    assert skq.medcouple(wrapped) == skq.medcouple(masked.compressed())
    assert skq.tail_risk(wrapped).n == 380
    highest = skq.MedcoupleTransformer(["p100"])
    assert highest.fit_transform([wrapped, wrapped])[0] == masked.max()
    table = MASKED[kind](masked.reshape(200, 2))
    assert_array_equal(skq.QGaussianTailEstimator(q=1).fit(table).estimate_.n, [180, 200])


@pytest.mark.parametrize("table", [Table, QTable])
def test_a_table_of_astropy_is_a_frame(table, rng):
    x = np.ma.masked_greater(rng.normal(size=300), 2)
    fit = skq.estimate_q(table({"a": MaskedColumn(x, unit="m"), "b": x.data}), q=1)
    assert fit.as_dict()["column"].tolist() == ["a", "b"]
    assert fit.n.tolist() == [x.count(), 300]
    assert np.isfinite(fit.scale).all()


def a_profile(rng):
    return np.exp(-(X**2) / 2) + rng.normal(0, 0.01, X.size)


WITH_UNITS = {
    "xarray": lambda values, unit: xr.DataArray(Q(values, unit)),
    "list of pint's": lambda values, unit: [Q(each, unit) for each in values],
    "list of astropy's": lambda values, unit: list(values * u.Unit(unit)),
    "NDData": lambda values, unit: NDData(values, unit=unit),
    "MaskedColumn": lambda values, unit: MaskedColumn(values, unit=unit),
}


@pytest.mark.parametrize("kind", WITH_UNITS)
def test_a_unit_is_found_inside(kind, rng):
    y = a_profile(rng)
    wrap = WITH_UNITS[kind]
    fit = skq.fit_profile(X, wrap(y, "V"), sigma=wrap(np.full(100, 20.0), "mV"))
    assert fit.stderr == pytest.approx(skq.fit_profile(X, y, sigma=0.02).stderr)


def test_a_list_takes_its_first_unit_and_needs_one_on_each_entry():
    assert skq.medcouple(
        [1 * u.m, 200 * u.cm, 3 * u.m, None, 0.01 * u.km], nan_policy="omit"
    ) == pytest.approx(1 / 3)
    with pytest.raises(ValueError, match=r"x\[1\] has no unit"):
        skq.medcouple([1 * u.m, 2, 3 * u.m])


def test_labels_that_differ_are_refused(rng):
    y = xr.DataArray(a_profile(rng), attrs={"units": "V"})
    with pytest.raises(ValueError, match="labelled 'mV'"):
        skq.fit_profile(X, y, sigma=xr.DataArray(np.full(100, 10.0), attrs={"units": "mV"}))


def test_a_converted_sigma_keeps_its_mask_and_an_infinite_one_skips(rng):
    y = a_profile(rng)
    y[40] = 9
    is_bad = np.arange(100) == 40
    expected = skq.fit_profile(X[~is_bad], y[~is_bad], sigma=0.01).q
    sigma = MaskedColumn(np.full(100, 10.0), mask=is_bad, unit="mV")
    assert skq.fit_profile(X, y * u.V, sigma=sigma).q == pytest.approx(expected)
    assert skq.fit_profile(X, y, sigma=np.where(is_bad, np.inf, 0.01)).q == pytest.approx(expected)


@pytest.mark.parametrize(
    ("of_y", "sigma"),
    [
        (lambda y: Q(y, "degC"), Q(0.01, "delta_degC")),
        (lambda y: Q(y, "degC"), Q(0.018, "degF")),
        (lambda y: y * u.ABmag, 10 * u.mmag),
    ],
)
def test_a_sigma_in_a_unit_of_difference(of_y, sigma, rng):
    y = a_profile(rng)
    expected = skq.fit_profile(X, y, sigma=0.01).chi2
    assert skq.fit_profile(X, of_y(y), sigma=sigma).chi2 == pytest.approx(expected)


def test_the_unit_of_x_survives_in_a_stored_fit(rng):
    in_latex = pint.UnitRegistry()
    in_latex.formatter.default_format = "L"
    y = a_profile(rng)
    for own, other in [
        (X * u.imperial.inch, 2.54 * X * u.cm),
        (X * u.def_unit("tick"), None),
        (X * u.km / u.s, 1000 * X * u.m / u.s),
        (in_latex.Quantity(X, "inch"), in_latex.Quantity(2.54 * X, "cm")),
    ]:
        fit = pickle.loads(pickle.dumps(skq.fit_profile(own, y)))
        assert_array_equal(fit.curve(own), fit.fitted)
        if other is not None:
            assert_allclose(fit.curve(other), fit.fitted, atol=1e-12)


def test_falling_edges_and_bounds_in_either_order(rng):
    counts = np.ma.masked_equal(np.histogram(rng.standard_t(3, 5000) + 1, X)[0], 7)
    options = {"background": "linear"}
    rising = skq.fit_histogram(counts, X, variances=counts, bounds=(-4, 5), **options)
    falling = skq.fit_histogram(
        counts[::-1], X[::-1], variances=counts[::-1], bounds=(5, -4), **options
    )
    assert (falling.q, falling.slope) == (rising.q, rising.slope)
    assert_array_equal(falling.fitted, rising.fitted[::-1])
    y = a_profile(rng)
    assert skq.fit_profile(X, y, bounds=(5, -4)).q == skq.fit_profile(X, y, bounds=(-4, 5)).q


@pytest.mark.parametrize(
    "holder",
    [
        lambda tensors: tensors,
        lambda tensors: pa.chunked_array([tensors[:1], tensors[1:]]),
        lambda tensors: pd.Series(tensors, dtype=pd.ArrowDtype(tensors.type)),
    ],
)
def test_an_arrow_tensor_keeps_its_channels(holder, rng):
    panel = rng.normal(size=(5, 2, 400))
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(panel)[1:]
    features = skq.MedcoupleTransformer(["mc"]).fit_transform(holder(tensors))
    assert_array_equal(features, skq.medcouple(panel[1:], axis=-1))
    assert_array_equal(skq.medcouple(holder(tensors), axis=-1), features)


def test_a_polars_struct_is_refused():
    frame = pl.DataFrame({"a": np.arange(50.0), "day": pl.Series(range(50)).cast(pl.Date)})
    structs = frame.to_struct("s")
    for x in (structs, structs.to_frame(), structs.implode()):
        with pytest.raises(ValueError, match="holds structs"):
            skq.medcouple(x)
        with pytest.raises(ValueError, match="holds structs"):
            skq.MedcoupleTransformer().fit(x)


@pytest.mark.parametrize("dtype", [pl.List(pl.Float64), pl.Array(pl.Float64, 100)], ids=str)
def test_a_slice_of_a_polars_list_column_has_its_own_rows(dtype, rng):
    windows = rng.normal(size=(5, 100))
    frame = pl.DataFrame({"x": pl.Series(windows.tolist(), dtype=dtype)}).tail(2)
    for given in (frame, frame["x"]):
        found = skq.MedcoupleTransformer(["mc"]).fit_transform(given)
        assert_array_equal(found.ravel(), skq.medcouple(windows[3:], axis=1))


@ignore_doubts
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_an_arrow_table_has_ids_and_times(zone, rng):
    times = pd.date_range("2020-01-01", periods=60, tz=zone)
    frame = pd.DataFrame({"id": ["b", "a"] * 30, "time": times, "x": rng.normal(size=60)})
    frame = frame.sample(frac=1, random_state=0).reset_index(drop=True)
    rolling = skq.RollingMedcoupleTransformer("20D", min_periods=5, id_col="id", time_col="time")
    expected = rolling.fit_transform(frame)
    for given in (frame, frame.astype({"id": "category"})):
        assert_array_equal(rolling.fit_transform(pa.Table.from_pandas(given)), expected)
    with pytest.raises(ValueError, match="missing time"):
        rolling.fit(pa.table({"id": ["a", "a"], "time": [1, None], "x": [1.0, 2.0]}))


def test_a_rolling_warning_names_the_id_and_the_time(rng):
    times = pd.date_range("2020-01-01", periods=40)
    frame = pd.DataFrame({"id": np.repeat(["a", "b"], 40), "time": np.tile(times, 2)})
    frame["x"] = np.append(rng.normal(size=40), np.ones(40))
    rolling = skq.RollingMedcoupleTransformer(40, method="quantile", id_col="id", time_col="time")
    with pytest.warns(skq.EstimateWarning, match="'x' at id 'b', time 2020-02-09: constant"):
        rolling.fit_transform(frame)


@pytest.mark.parametrize("name", ["laplace", "hypsecant"])
def test_a_compared_law_fits_as_scipys_does(name, rng):
    x = rng.laplace(size=200)
    law = skq.compare_laws(x, name).distributions[name].dist
    assert_allclose(law.fit(x, method="MM"), getattr(stats, name).fit(x, method="MM"))


@ignore_doubts
def test_a_fits_table_is_read_with_its_missing_values(rng, tmp_path):
    x = rng.standard_t(4, 300)
    counts = np.ma.array((100 * x).astype(int), mask=np.arange(300) < 20, fill_value=-9999)
    Table({"a": x, "b": counts}).write(tmp_path / "table.fits")
    with fits.open(tmp_path / "table.fits") as units:
        for table in (units[1].data, units[1]):
            fit = skq.estimate_q(table)
            assert_allclose(fit.q, [skq.estimate_q(x).q, skq.estimate_q(counts).q])
            assert skq.QGaussianTailEstimator().fit(table).feature_names_in_.tolist() == ["a", "b"]


@ignore_doubts
def test_the_pandas_index_that_arrow_stores_is_no_column(rng):
    frame = pd.DataFrame({"x": rng.normal(size=80)}, index=rng.permutation(80))
    table = pa.Table.from_pandas(frame)
    assert skq.estimate_q(table).as_dict()["column"].tolist() == ["x"]
    model = skq.QGaussianTailEstimator()
    assert model.fit(table).score(table) == model.fit(frame).score(frame)
    as_before = model.fit(table.replace_schema_metadata(None))
    assert as_before.score(table) == as_before.score(table.replace_schema_metadata(None))

    frame.index = pd.Index(pd.Timestamp("2020") + pd.to_timedelta(frame.index, "D"), name="day")
    rolling = skq.RollingMedcoupleTransformer(40, time_col="day")
    assert_allclose(
        rolling.fit_transform(pa.Table.from_pandas(frame)), rolling.fit_transform(frame)
    )
    with pytest.raises(ValueError, match="time_col"):
        skq.RollingMedcoupleTransformer(40).fit(pa.Table.from_pandas(frame))
