"""For each rule about lumps, piles and outliers, an input that goes wrong without it."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_at_least, draw, has, ignore_doubts, market_returns, scipy_twin
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import skq
from skq._kernel.lump_rules import Mark
from skq._kernel.rows import SortedRows
from skq._lumps.period import has_hole
from skq._methods.sample import Sample

pytestmark = ignore_doubts


def ideal(q, n):
    """Evenly spaced quantiles in an even shuffle, so that any error is a bias."""
    return scipy_twin(q).ppf(np.arange(0.5, n) / n)[np.random.default_rng(0).permutation(n)]


def ramp(n):
    return np.linspace(0, 1, n)


def spike(x, share, at, blur=0.0):
    noise = blur * ideal(1, x.size)[::-1]
    return np.where(ramp(x.size) * x.size % (1 / share) < 1, at + noise, x)


def two_grids(x):
    return np.where(ramp(x.size) < 0.5, np.round(x / 0.2) * 0.2, np.round(x / 0.3) * 0.3)


def float32_changes(steps):
    return np.diff(((12_800 + np.append(0, steps).cumsum()) / 100).astype(np.float32))


N = 60_000
# Rule: the method, the true q, and the data.
RIGHT = {
    "SLOPED": ("quantile", 1.5, lambda: np.round(2 * ideal(1.5, N))),
    "MISSING_POINT": ("medcouple", 1.5, lambda: np.round(2.54 * np.round(4 * ideal(1.5, 5000)))),
    "FEWEST_BLURRED": ("medcouple", 1.5, lambda: float32_changes(np.round(4 * ideal(1.5, N)))),
    "FAR": ("quantile", 1.5, lambda: 1e15 + np.round(4 * ideal(1.5, 100))),
    "SPIKE_RATIO": ("quantile", 2, lambda: np.round(2 * ideal(2, N))),
    "SPIKE_SIGMAS": ("quantile", 1.5, lambda: np.round(1.609 * np.round(5 * ideal(1.5, 400)))),
    "ROUGH_VARIANCE": ("medcouple", 1, lambda: two_grids(ideal(1, N))),
    "_PROMINENCE": ("quantile", 2.9, lambda: draw(2.9, N, np.random.default_rng(0))),
    "PILE_PER_ROOT": ("quantile", 1, lambda: ideal(1, N).clip(-3.5, 3.5)),
}
# Rule: the method, its one problem, and the data.
WARNED = {
    "COARSE_SHARE": ("quantile", "coarse", lambda: np.round(ideal(1.5, 400))),
    "share and length": ("quantile", "coarse", lambda: np.round(ideal(1.5, 10**6) / 0.6)),
    "PEAKED": ("quantile", "coarse", lambda: np.round(ideal(2.5, N))),
    "a spike of ties": (
        "quantile",
        "coarse",
        lambda: spike(np.round(5 * ideal(1.5, 5000)), 0.1, 0),
    ),
    "a blurred spike": ("quantile", "coarse", lambda: spike(ideal(1.5, 5000), 0.04, 0, 1e-6)),
    "a soft spike": ("quantile", "coarse", lambda: spike(ideal(1.5, N), 0.04, 0, 0.01)),
    "a spike in a short window": (
        "quantile",
        "coarse",
        lambda: spike(ideal(1.5, 200), 0.1, 1, 1e-6),
    ),
    "_CHANCE_AMPLITUDE": (
        "quantile",
        "coarse",
        lambda: spike(np.round(5 * ideal(1.5, 5000)), 0.08, 0),
    ),
    "UNEVEN": ("medcouple", "coarse", lambda: np.round(1.8 * np.round(4 * ideal(1, N)) / 4, 1)),
    "SPIKE_SHARE": ("quantile", "piled", lambda: ideal(1, 5000).clip(-2, 2)),
    "PILE_WIDTH": (
        "quantile",
        "piled",
        lambda: ideal(1, 5000).clip(max=1.8) + 1e-3 * ideal(1, 5000)[::-1],
    ),
}


@pytest.mark.parametrize("rule", RIGHT)
def test_read_right_with_no_warning(rule):
    method, q, make = RIGHT[rule]
    fit = skq.estimate_q(make(), method=method)
    assert fit.problems == ()
    assert abs(fit.q - q) < (SIGMAS if rule == "_PROMINENCE" else 1) * fit.stderr


@pytest.mark.slow
@pytest.mark.parametrize("rule", WARNED)
def test_warned_of_by_its_cause(rule, each_kernel):
    method, problem, make = WARNED[rule]
    if each_kernel == "compiled" or "spike" in rule:
        assert set(skq.estimate_q(make(), method=method).problems) & {"coarse", "piled"} == {
            problem
        }


def marks(X):
    return Sample(SortedRows.sort_in_place(np.array(X, ndmin=2))).marks


def spread(x):
    return Sample(SortedRows.sort_in_place(np.array([x]))).spread.rows.values[0]


def test_a_spike_near_an_end_is_no_pile():
    assert marks(spike(ideal(1.5, 5000), 0.05, -4, 1e-6)) & Mark.SPIKED


def test_the_harmonics_of_sharp_lumps_are_not_taken_for_their_spacing(rng):
    ticks = np.round(4 * draw(0, (N, 20), rng))
    blurred, exact = (skq.estimate_q(x) for x in (ticks + 0.2 * ramp(N)[:, None], ticks))
    assert_allclose(blurred.q, exact.q, atol=0.2 * exact.stderr.mean())


def test_two_humps_are_no_piles(rng):
    X = rng.normal(rng.choice([-3, 3], (5000, 100)))
    assert not has(skq.estimate_q(X), "piled").any()


def test_one_wide_gap_does_not_blur_a_lattice():
    x = np.round(3 * ideal(1, 3000))
    assert not marks(np.append(x.clip(-7, 7), x.clip(-7, 7) + 100)) & Mark.BLURRED


def test_a_decimal_tick_is_as_even_as_a_whole_one():
    x = np.round(10 * ideal(1.5, 5000))
    assert_array_equal(marks([x, 0.1 * x, 0.1 * x + 7]), 0)


def test_short_rounded_samples_have_no_spikes(rng):
    X = np.round(4 * draw(1.5, (2000, 64), rng))
    assert_at_least(marks(X) & Mark.SPIKED == 0, 0.999)


def test_a_steep_cell_is_still_filled_from_end_to_end():
    x = np.repeat([0.0, 1, 2, 3, 4, 5, 6], [10, 300, 2400, 2450, 2400, 2400, 40])
    assert_allclose(spread(x)[[10, 309]], [0.5, 1.5], atol=0.01)


def test_changes_of_finely_ticked_prices_are_their_ticks(rng):
    steps = np.round(150 * draw(1.5, (20, 300), rng))
    changes = np.diff((1e5 + np.insert(steps, 0, 0, axis=1).cumsum(axis=1)) / 100)
    assert not np.any(marks(steps.copy()) & Mark.BLURRED)
    assert_allclose([100 * spread(x) for x in changes], [spread(x) for x in steps], atol=1e-6)


def test_chance_pairs_in_a_long_smooth_series_are_no_ties(rng):
    x = np.sort(rng.normal(size=10**6))
    assert_allclose(spread(x), x, rtol=0, atol=1e-15)


def test_a_fifth_of_far_outliers_are_set_aside_but_never_over_a_quarter(rng):
    x = ideal(1.5, 5000)
    fit = skq.estimate_q(spike(x, 0.2, 1e4 * np.sign(x), 100), method="quantile")
    assert_allclose([fit.q, fit.n_outliers], [1.5, 1000], rtol=0.03)
    X = rng.normal(size=(400, 200)) * np.where(rng.random((400, 200)) < 0.27, 1e3, 1)
    assert skq.estimate_q(X, method="quantile").n_outliers.max() <= 100


def test_outliers_that_trail_into_the_bulk_take_several_rounds(rng):
    X = rng.normal(size=(5000, 100)) * np.where(rng.random((5000, 100)) < 0.01, 20, 1)
    fit = skq.estimate_q(X, method="quantile")
    assert np.mean(fit.q - 1) < 1.3 * fit.stderr.mean()


def test_true_tails_are_seldom_taken_for_outliers(rng):
    """0.5% of the samples lose a value. Without either guard of the search, over 2% do."""
    fit = skq.estimate_q(draw(2, (100, 20_000), rng), method="quantile")
    assert np.mean(fit.n_outliers > 0) < 0.01


def test_a_few_near_zeros_are_no_spike(each_kernel):
    """Less a drifting rate, the days on which the price stood still are no longer tied."""
    returns = market_returns()["WTI"]
    excess = returns - np.linspace(2e-4, 4e-5, returns.size)
    windows = sliding_window_view(excess, 120)[::20]
    is_few = np.sum(sliding_window_view(returns, 120)[::20] == 0, axis=1) < 10
    assert not np.any(marks(windows[is_few]) & Mark.SPIKED)
    assert marks(spike(ideal(1.5, 120), 0.125, 0, 1e-6)) & Mark.SPIKED


def test_the_states_of_a_machine_are_no_lattice(rng):
    """As in the increments of an appliance's power. Rounded to a made-up lattice, they pass."""
    states = np.repeat([-2.3, -0.5, 0, 0.1, 1, 1.8, 2.2], [30, 6, 26, 24, 6, 4, 24])
    X = states + rng.normal(0, 0.003, (200, 120))
    assert not np.any(marks(X) & Mark.SNAPPED)
    assert_at_least(has(skq.estimate_q(rng.permuted(X, axis=1), 1, method="quantile")), 0.99)


@pytest.mark.parametrize(
    ("sizes", "is_hole"),
    [([30, 0, 0, 30], True), ([30, 0, 30], False), ([6, 6, 0, 0, 0, 6, 6], False)],
    ids=["_HOLE_VALUES", "_FEWEST_SKIPPED", "_FULLEST_SIGMAS"],
)
def test_a_hole_is_a_gap_that_chance_would_have_filled(sizes, is_hole):
    points = np.repeat(np.arange(len(sizes), dtype=float), sizes)
    assert has_hole(SortedRows.sort_in_place(points[None]), np.ones(1)) == is_hole
