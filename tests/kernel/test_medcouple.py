from fractions import Fraction

import numpy as np
import pytest
from helpers import brute_medcouple, reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skq import left_medcouple, medcouple, qgaussian, right_medcouple

pytestmark = pytest.mark.usefixtures("each_kernel")

FUNCTIONS = {0: medcouple, -1: left_medcouple, 1: right_medcouple}
SIGN = st.sampled_from([-1.0, 1.0])
TIED = st.integers(-3, 3).map(float)
NEARLY_TIED = st.builds(lambda x, ulps: x * (1 + ulps * 2.0**-52), TIED, st.integers(-3, 3))
ANY_SIZE = st.builds(lambda sign, size: sign * size, SIGN, st.floats(1e-300, 1e308))
POWERS = st.builds(lambda sign, power: sign * 10.0**power, SIGN, st.integers(-300, 308))
INFINITE = SIGN.map(lambda sign: sign * np.inf)
VALUES = {
    "ties": TIED,
    "near ties": NEARLY_TIED,
    "ordinary": st.floats(-100, 100, allow_subnormal=False),
    "magnitudes": ANY_SIZE | POWERS,
    "infinities": INFINITE | TIED,
    "mixed": TIED | NEARLY_TIED | ANY_SIZE | POWERS | INFINITE,
}
HARD = {
    "constant": lambda n, rng: np.ones(n),
    "two-valued": lambda n, rng: rng.integers(2, size=n),
    "rounded": lambda n, rng: rng.lognormal(size=n).round(1),
    "geometric": lambda n, rng: np.geomspace(1e-300, 1e300, n),
    "geometric, both signs": lambda n, rng: np.geomspace(1e-9, 1e9, n) * rng.choice([-1, 1], n),
    "evenly spaced": lambda n, rng: np.arange(n),
    "q = 2.9": lambda n, rng: qgaussian.rvs(2.9, size=n, random_state=rng),
    "smooth": lambda n, rng: rng.gamma(2, size=n),
}


@pytest.mark.parametrize("case", reference("medcouple.csv"), ids=lambda case: case["values"][:30])
def test_reference_values(case):
    values = [float(value) for value in case["values"].split()]
    expected = pytest.approx(float(Fraction(case["medcouple"])), abs=1e-12)
    assert medcouple(values) == expected
    assert brute_medcouple(values) == expected


@pytest.mark.slow
@pytest.mark.parametrize("kind", VALUES)
@given(data=st.data(), side=st.sampled_from(list(FUNCTIONS)))
def test_equals_the_definition(kind, data, side):
    size = data.draw(st.integers(1, 36))
    values = data.draw(st.lists(VALUES[kind], min_size=size, max_size=size))
    assert FUNCTIONS[side](values) == pytest.approx(brute_medcouple(values, side), abs=1e-12)


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("n", [120, 121])
def test_equals_the_definition_where_the_search_takes_several_passes(kind, n, rng):
    x = HARD[kind](n, rng).astype(float)
    for side, function in FUNCTIONS.items():
        assert function(x) == pytest.approx(brute_medcouple(x, side), abs=1e-12)


@pytest.mark.parametrize("n", [1000, 3001])
def test_equals_the_median_of_all_pairs_in_long_series(n, rng):
    x = rng.gamma(2, size=n)
    above, below = x[x >= np.median(x), None] - np.median(x), np.median(x) - x[x <= np.median(x)]
    with np.errstate(invalid="ignore"):
        expected = np.median(np.nan_to_num((above - below) / (above + below)))
    assert medcouple(x) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("kind", HARD)
def test_hard_input_finishes_and_mirrors(kind, each_kernel, rng):
    """At 10^6 values a quadratic search would take hours."""
    x = HARD[kind](10**6 if each_kernel == "compiled" else 20_000, rng)
    assert medcouple(-x) == pytest.approx(-medcouple(x), abs=1e-12)
    assert left_medcouple(-x) == pytest.approx(right_medcouple(x), abs=1e-12)


@given(st.lists(st.integers(-1000, 1000), min_size=1), st.integers(-900, 900), st.integers(-9, 9))
def test_units_and_offset_do_not_matter(values, power, offset):
    assert medcouple((np.array(values) + offset) * 2.0**power) == medcouple(values)


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_any_axis(axis, rng):
    x = rng.normal(size=(6, 7, 8))
    assert_array_equal(medcouple(x, axis), np.apply_along_axis(medcouple, axis, x))
    assert medcouple(x, None) == medcouple(x.ravel())


def test_nan_policies():
    x = np.array([[1, 2, np.nan, 3, 10], [1, 2, 2, 3, 10]]).T
    assert_array_equal(np.isnan(medcouple(x)), [True, False])
    assert medcouple(x, nan_policy="omit")[0] == medcouple([1, 2, 3, 10])
    with pytest.raises(ValueError, match="column 0 contains NaN"):
        medcouple(x, nan_policy="raise")
