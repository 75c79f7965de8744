import numpy as np
import pytest
from helpers import reference
from numpy.testing import assert_allclose, assert_array_equal

from skq import q_from_tail_weight, required_sample_size, tail_weight
from skq._calibration import exact, population

Q, M, SD = np.array([list(row.values()) for row in reference("population.csv")], dtype=float).T


def test_population_values():
    assert_allclose(tail_weight(Q), M, atol=1e-6, rtol=0)


def test_the_asymptotic_error_matches_simulation():
    q, sd = Q[1:], SD[1:]
    slope = (tail_weight(q + 1e-6) - tail_weight(q - 1e-6)) / 2e-6
    ours = slope * np.sqrt([required_sample_size(each, 1e-3) for each in q]) * 1e-3
    assert_allclose(ours, sd, rtol=0.04)  # the reference is good to 1%


def test_round_trip():
    q = np.linspace(-10, 2.8, 5000)
    assert_allclose(q_from_tail_weight(tail_weight(q)), q, atol=1e-4, rtol=0)


@pytest.mark.slow
def test_the_shipped_table_is_what_the_code_computes():
    shipped, computed = np.loadtxt(exact.TABLE, delimiter=","), population.table()
    assert_allclose(shipped, computed, rtol=1e-9)


@pytest.mark.parametrize("calibration", ["exact", "paper"])
def test_q_is_held_to_the_range(calibration):
    top = {"exact": 2.95, "paper": 2.9}[calibration]
    found = q_from_tail_weight([-1, 0, 1, np.nan], calibration=calibration)
    assert_array_equal(found, [-20, -20, top, np.nan])


@pytest.mark.parametrize(
    ("q", "a", "b", "c"),
    [(1.2, 0.20177750, 0.28213917, 0.08314083), (1.8, 0.17071450, 0.38767097, -0.00837164)],
)
def test_the_paper_curve_is_table_1(q, a, b, c):
    z = (q - 1) / (3 - q)
    m = np.tanh(a + b * z + c * z * z)
    assert tail_weight(q, calibration="paper") == pytest.approx(m, abs=1e-14)
    assert q_from_tail_weight(m, calibration="paper") == pytest.approx(q, abs=1e-12)

    sd_of_m = np.exp(0.5) * 0.5 ** max(q - 5 / 3, 0)
    dq_dm = 2 / (1 + z) ** 2 / ((1 - m * m) * (b + 2 * c * z))
    n = required_sample_size(q, 1e-3, side="right", calibration="paper")
    assert n == pytest.approx((sd_of_m * dq_dm / 1e-3) ** 2, abs=1)


@pytest.mark.parametrize(("q", "n"), [(1.04, 7e5), (1.45, 2e5), (5 / 3, 1e5)])
def test_the_papers_sample_sizes(q, n):
    assert required_sample_size(q, 0.01) == pytest.approx(n, rel=0.15)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tail_weight(3), "q < 3"),
        (lambda: tail_weight(1, calibration="simulate"), "Unknown calibration"),
        (lambda: q_from_tail_weight(1.5), "between -1 and 1"),
        (lambda: required_sample_size(3, 0.1), "q < 3"),
        (lambda: required_sample_size(-30, 0.1), "range"),
        (lambda: required_sample_size(1, 0), "stderr"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
