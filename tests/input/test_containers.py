"""Each container gives the answer for its plain values, or a TypeError that names the mend."""

import astropy.units as u
import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from containers import CONTAINERS, NAMES
from helpers import ignore_doubts
from numpy.testing import assert_allclose, assert_array_equal

import skq

pytestmark = ignore_doubts

CALLS = {
    "function": lambda x: skq.estimate_q(x, q=1).loc,
    "pooled": lambda x: skq.medcouple(x, axis=None),
    "estimator": lambda x: skq.QGaussianTailEstimator(q=1).fit(x).loc_,
    "windows": lambda x: skq.MedcoupleTransformer(["mc"]).fit_transform(x),
    "rolling": lambda x: skq.RollingMedcoupleTransformer(118, features=["p50"]).fit_transform(x),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_is_read_as_its_plain_values_or_refused(name):
    container = CONTAINERS[name]
    given = container.make()
    for kind, call in CALLS.items():
        if container.plain is None:
            with pytest.raises(TypeError, match=r"^[xX] .*\. Pass "):
                call(given)
        elif container.plain.ndim == 1 and kind not in ("function", "pooled"):
            with pytest.raises(ValueError, match="Reshape your data"):
                call(given)
        else:
            assert_allclose(call(given), call(container.plain), rtol=1e-12, err_msg=kind)


@pytest.mark.parametrize("name", [name for name in CONTAINERS if CONTAINERS[name].has_names])
def test_an_estimator_knows_the_names_of_every_frame(name):
    estimator = skq.QGaussianTailEstimator(q=1).fit(CONTAINERS[name].make())
    assert estimator.feature_names_in_.tolist() == NAMES


def test_an_astropy_table_in_another_order_is_refused(rng):
    table = Table({"a": rng.normal(size=100), "b": 100 * rng.normal(size=100)})
    model = skq.MultivariateQGaussian().fit(table)
    with pytest.raises(ValueError, match="same order"):
        model.predict(table["b", "a"])


@pytest.mark.parametrize("kind", [Table, QTable])
def test_columns_are_put_in_one_unit_only_where_they_are_pooled(kind, rng):
    metres = rng.normal(size=(50, 6))
    units = [u.m, u.km] * 3
    table = kind([(column * u.m).to(unit) for column, unit in zip(metres.T, units, strict=True)])
    for axis in (None, 1, (0, 1)):
        assert_allclose(skq.medcouple(table, axis), skq.medcouple(metres, axis), atol=1e-12)
    assert skq.medcouple(table[-1]) == pytest.approx(skq.medcouple(metres[-1]))
    highest = skq.MedcoupleTransformer(["p100"]).fit_transform(table)
    assert_allclose(highest.ravel(), metres.max(axis=1))
    assert_allclose(
        skq.estimate_q(table).loc, np.median(metres, axis=0) * [1, 1e-3, 1, 1e-3, 1, 1e-3]
    )
    cut = skq.estimate_q(table, None, method="quantile", bounds=[-1, 1] * u.km)
    assert cut.q == pytest.approx(
        skq.estimate_q(metres, None, method="quantile", bounds=(-1e3, 1e3)).q, abs=1e-4
    )


def test_columns_of_unlike_dimensions_cannot_be_pooled(rng):
    table = QTable({"a": rng.normal(size=50) * u.m, "b": rng.normal(size=50) * u.s})
    assert skq.medcouple(table).shape == (2,)
    with pytest.raises(ValueError, match=r"x\['b'\] has the unit s"):
        skq.medcouple(table, axis=None)


def test_a_row_keeps_its_mask():
    table = Table([MaskedColumn([value], mask=value == 99) for value in (1, 2, 99, 3, 10)])
    assert skq.medcouple(table[0]) == skq.medcouple([1, 2, 3, 10])


@pytest.mark.parametrize("wrap", [nw.from_native, lambda frame: dd.from_pandas(frame, 2)])
def test_ids_and_times_are_found_through_narwhals_and_dask(wrap, rng):
    frame = pd.DataFrame({"id": [1, 2] * 40, "time": -np.arange(80), "x": rng.normal(size=80)})
    rolling = skq.RollingMedcoupleTransformer(32, id_col="id", time_col="time")
    assert_array_equal(rolling.fit_transform(wrap(frame)), rolling.fit_transform(frame))


def test_a_frame_of_an_unlisted_library_is_read_by_its_interface(rng):
    values = rng.normal(size=(50, 2))

    class Frame:
        columns = ("a", "b")

        def __getitem__(self, index):
            return values[index]

    assert_array_equal(skq.medcouple(Frame()), skq.medcouple(values))
