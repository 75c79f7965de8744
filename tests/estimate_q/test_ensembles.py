"""A tuple of axes, which pools runs."""

import numpy as np
import pytest
import xarray as xr
from helpers import SIGMAS, assert_at_least, autoregression, covered, draw, ignore_doubts
from numpy.testing import assert_allclose, assert_array_equal

import skq


@pytest.mark.parametrize("axis", [(0, 1), (2, 0), (-1, 1), (1,), (1, 2, 0)], ids=str)
@pytest.mark.parametrize("function", [skq.medcouple, skq.left_medcouple, skq.right_medcouple])
def test_a_tuple_pools_its_axes(function, axis, rng):
    X = np.ma.masked_greater(rng.normal(size=(9, 10, 11)), 2)
    moved = np.moveaxis(X.filled(np.nan), axis, range(len(axis)))
    pooled = moved.reshape(-1, *moved.shape[len(axis) :])
    assert_array_equal(function(X, axis), function(pooled, nan_policy="omit"))


@pytest.mark.parametrize("axis", [(), (0, -2), (0, 2), (0, 1.0)], ids=str)
def test_a_bad_tuple_is_refused(axis):
    with pytest.raises((ValueError, TypeError), match="axis"):
        skq.estimate_q(np.eye(9), axis)


def test_the_series_that_are_left_are_named(rng):
    X = rng.normal(size=(50, 4, 2))
    X[..., 1] = 0
    with pytest.warns(skq.EstimateWarning, match=r"series \(1,\): constant"):
        fit = skq.estimate_q(X, (0, 1), method="quantile")
    assert fit.as_dict()["index_0"].tolist() == [0, 1]


def test_xarray_reduces_with_the_medcouples(rng):
    cube = xr.DataArray(rng.normal(size=(8, 6, 4)), dims=["t", "y", "x"])
    found = cube.reduce(skq.medcouple, ["t", "x"])
    assert_array_equal(found, [skq.medcouple(cube.values[:, y].ravel()) for y in range(6)])
    assert cube.reduce(skq.left_medcouple, cube.dims) == skq.left_medcouple(cube.values.ravel())
    assert cube.coarsen(t=4, y=3).reduce(skq.right_medcouple).shape == (2, 2, 4)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(("length", "n_runs"), [(500, 30), (30, 300)])
def test_pooled_runs_cover(length, n_runs, rng):
    X = autoregression((length, n_runs, 100), rng, 0.99)
    fit = skq.estimate_q(X, (0, 1), method="quantile", dependence="serial")
    assert_at_least(covered(fit, 1), 0.95)
    assert abs(np.log(np.median(fit.stderr) / fit.q.std())) < SIGMAS / 200**0.5
    turned = skq.estimate_q(X[..., 0].T, (1, 0), method="quantile", dependence="serial")
    assert turned.stderr == pytest.approx(fit.stderr[0])


def test_no_axis_leaves_the_order_of_time_unknown(rng):
    X = draw(1.3, (500, 4), rng)
    with pytest.warns(skq.EstimateWarning, match=r"order of time.*axis=\(0, 1\)"):
        assert skq.estimate_q(X, None, dependence="serial").problems == ("wanders",)
    assert skq.estimate_q(X[:, :1], None, dependence="serial").problems == ()


@ignore_doubts
def test_increments_are_taken_within_each_run(rng):
    walks = draw(1.5, (200, 30), rng).cumsum(axis=0) + 1e6 * np.arange(30)
    found = skq.q_by_lag(walks, [1, 7, 200], axis=(0, 1))
    alone = [skq.estimate_q(walks[k:] - walks[:-k], None, method="quantile").q for k in (1, 7)]
    assert_allclose(found.q, [*alone, np.nan])
    assert found.n.tolist() == [199 * 30, 193 * 30, 0]
    assert_array_equal(skq.q_by_lag(walks.T, [1, 7, 200], axis=(1, 0)).stderr, found.stderr)
    with pytest.raises(ValueError, match=r"axis=\(0, 1\)"):
        skq.q_by_lag(walks, 1)
