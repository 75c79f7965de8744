import numpy as np
import pytest
from helpers import brute_medcouple, reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skq import AdjustedBoxplot, EstimateWarning


@pytest.mark.parametrize(
    "case", reference("adjusted_boxplot.csv"), ids=lambda c: c["input"] + c["n"]
)
def test_equals_robustbase(case):
    x = stats.lognorm.ppf(np.arange(1, int(case["n"]) + 1) * (5**0.5 - 1) / 2 % 1, 1)
    X = x[:, None] * (-1 if "negated" in case["input"] else 1)
    fitted = AdjustedBoxplot().fit(X)
    found = np.ravel([fitted.medcouple_, fitted.lower_, fitted.upper_])
    expected = [float(case[name]) for name in ("medcouple", "lower", "upper")]
    assert_allclose(found, expected, rtol=1e-3, atol=1e-3)
    assert np.sum(fitted.predict(X) == -1) == int(case["n_outside"])


@pytest.mark.parametrize("n", range(20, 24))
def test_equals_the_definition_for_each_kind_of_hinge(n, rng):
    x = np.sort(rng.lognormal(0, 2, n))
    low, high, mc = np.median(x[: (n + 1) // 2]), np.median(x[n // 2 :]), brute_medcouple(x)
    below, above = np.exp([-4 * mc, 3 * mc] if mc >= 0 else [-3 * mc, 4 * mc])
    fitted = AdjustedBoxplot(whisker=2).fit(np.append(x, np.nan)[:, None])
    expected = low - 2 * below * (high - low), high + 2 * above * (high - low)
    assert_allclose(np.ravel([fitted.lower_, fitted.upper_]), expected)


def test_a_row_is_an_outlier_if_any_value_is_outside(rng):
    fitted = AdjustedBoxplot().fit(rng.lognormal(size=(500, 2)))
    (_, low), (high, _), (middle, _) = fitted.lower_, fitted.upper_, fitted.median_
    rows = [[high, low], [np.nextafter(high, 99), 1], [1, low - 1e-9], [np.nan, 1], [np.nan, 1e3]]
    assert_array_equal(fitted.predict(rows), [1, -1, -1, 1, -1])
    rows = np.column_stack([[middle, high, 2 * high - middle, np.nan], np.full(4, np.nan)])
    assert_allclose(fitted.decision_function(rows), [1, 0, -1, 1])


def test_hinges_that_coincide_flag_every_other_value():
    X = np.column_stack([[5] * 17 + [1, 6, 9], np.full(20, np.nan)])
    with pytest.warns(EstimateWarning, match="column 0: the hinges coincide.*\ncolumn 1") as caught:
        assert_array_equal(AdjustedBoxplot().fit_predict(X), [1] * 17 + [-1] * 3)
    assert len(caught) == 1


@pytest.mark.parametrize("whisker", [0, -1, np.nan, "long"])
def test_a_bad_whisker(whisker):
    with pytest.raises(ValueError, match="whisker"):
        AdjustedBoxplot(whisker=whisker).fit(np.eye(9))


@pytest.mark.parametrize("mean", [20.4, 20.5, 20.6, -1e6 + 0.4])
def test_ties_that_move_the_fences_are_warned_of_and_can_be_spread(mean, rng):
    X = rng.normal(mean, 1, (20_000, 1))
    with pytest.warns(EstimateWarning, match='ties="spread"'):
        kept = AdjustedBoxplot().fit(X.round())
    assert np.mean(kept.predict(X.round()) < 0) > 0.1
    smooth, spread = AdjustedBoxplot().fit(X), AdjustedBoxplot(ties="spread").fit(X.round())
    assert_allclose(
        [spread.lower_, spread.upper_], [smooth.lower_, smooth.upper_], rtol=0, atol=0.5
    )


def test_fine_ties_and_smooth_data_are_left_alone(rng):
    X = rng.lognormal(size=(2000, 5))
    assert_array_equal(
        AdjustedBoxplot(ties="spread").fit(X).upper_, AdjustedBoxplot().fit(X).upper_
    )
    assert_allclose(
        AdjustedBoxplot().fit(X.round(2)).upper_, AdjustedBoxplot().fit(X).upper_, rtol=0.1
    )
    with pytest.raises(ValueError, match="ties"):
        AdjustedBoxplot(ties="jitter").fit(X)


@pytest.mark.parametrize(("zeros", "ties"), [(0.6, "keep"), (0.6, "spread"), (0.9, "spread")])
def test_a_spike_is_no_rounding(zeros, ties, rng):
    X = rng.lognormal(size=(2000, 1)) * (rng.random((2000, 1)) > zeros)
    with pytest.warns(EstimateWarning, match="one value fills much of the box") as caught:
        AdjustedBoxplot(ties=ties).fit(X)
    assert "spread" not in str(caught[0].message)
