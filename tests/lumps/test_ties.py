import numpy as np
import pytest
from helpers import METHODS, draw, ignore_doubts, rmse
from numpy.testing import assert_allclose, assert_array_equal

from skq import EstimateWarning, estimate_q, qgaussian
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample


def spread(values):
    result = Sample(SortedRows.sort_in_place(np.array([values], dtype=float))).spread
    return result.origin + result.rows.values[0]


@pytest.mark.usefixtures("each_kernel")
def test_a_run_is_spread_evenly_over_the_gap_to_its_nearer_neighbour():
    assert_allclose(spread([0, 1, 1, 1, 1, 5, 9, 9]), [0, 0.625, 0.875, 1.125, 1.375, 5, 8, 10])


@pytest.mark.parametrize("n", [64, 100, 500])
@pytest.mark.parametrize("q", [-5, 1, 2, 2.5])
def test_smooth_values_are_left_alone(n, q, rng):
    x = np.sort(draw(q, (10**5 // n, n), rng))
    assert_array_equal(Sample(SortedRows.sort_in_place(x.copy())).spread.rows.values, x)


@pytest.mark.slow
@pytest.mark.parametrize("q", [0, 1, 1.5, 2.5])
@pytest.mark.parametrize(("n", "n_samples"), [(4096, 400), (100_000, 60)])
@ignore_doubts
def test_rounding_to_a_quarter_of_the_scale_costs_little(q, n, n_samples, rng):
    x = draw(q, (n, n_samples), rng)
    rounded = np.round(4 * x + rng.random(n_samples))
    assert rmse(estimate_q(rounded).q, q) <= 1.2 * rmse(estimate_q(x).q, q)


@ignore_doubts
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("n", [300, 5000])
def test_ties_blurred_by_floating_point(dtype, n, rng):
    steps = np.round(4 * rng.standard_t(4, size=(n, 20)))
    prices = (np.cumsum(np.vstack([np.full(20, 12_800), steps]), axis=0) / 100).astype(dtype)
    blurred = np.diff(prices, axis=0)
    assert np.unique(blurred).size > 1.3 * np.unique(steps).size
    # float32 moves each value by up to 0.15% of a tick.
    tolerance = 1e-9 if dtype is np.float64 else 2e-3
    assert_allclose(estimate_q(blurred).medcouple, estimate_q(steps).medcouple, atol=tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_the_narrow_peak_of_a_very_heavy_tail_is_not_taken_for_a_tie(method):
    x = qgaussian.ppf(np.arange(0.5, 20_000) / 20_000, 2.94)
    assert estimate_q(x, method=method).q == pytest.approx(2.94, abs=0.005)


@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0), (1e200, 0), (0.01, 1e6), (1, 1e15)])
def test_rounded_data_in_any_units(factor, offset, rng):
    x = np.round(5 * rng.standard_t(3, size=3000))
    assert estimate_q(x * factor + offset).q == pytest.approx(estimate_q(x).q, abs=1e-6)


@pytest.mark.parametrize(
    "spoil",
    [
        np.round,
        np.sign,
        lambda x: np.where(np.arange(x.size) % 10, x, 0),  # closed days filled with zero
        lambda x: x.clip(-1, 1),  # a saturated sensor
    ],
)
def test_data_too_coarse_to_mend_warns(spoil, rng):
    with pytest.warns(EstimateWarning, match="x: too coarse"):
        estimate_q(spoil(rng.normal(size=5000)))


def test_rounding_that_matters_only_in_a_very_long_series_warns_there(rng):
    x = np.round(rng.standard_t(3, size=10**6) / 0.6)
    estimate_q(x[:4096])
    with pytest.warns(EstimateWarning, match="too coarse"):
        estimate_q(x)
