"""Data with structure finer than its law's: each is read right, or warned of."""

import functools

import numpy as np
import pytest
from helpers import METHODS, assert_at_least, covered, has, ignore_doubts
from scipy.signal import detrend
from scipy.stats import norm

import skq
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample

N = 5000
RAMP = np.linspace(0, 1, N)[:, None]


def on_grids(x, first, second):
    half = len(x) // 2
    return np.vstack([np.round(x[:half] / first) * first, np.round(x[half:] / second) * second])


def returns_of_ticks(g, price):
    return np.diff(np.log(np.round(price * np.exp(0.01 * g.cumsum(axis=0)), 2)), axis=0)


def three_digits(x):
    return np.where(x < 100, x.round(1), x.round())


def with_spike(x, g, share, at=0.0):
    """Chosen by g's digits, so as to be independent of its size."""
    return np.where(1e6 * g % 1 < share, at, x) + 1e-7 * g


RIGHT = {
    "two grids": (1, lambda g, t: on_grids(g, 0.1, 0.01)),
    "two grids that do not nest": (1, lambda g, t: on_grids(g, 0.2, 0.3)),
    "detrended": (1.5, lambda g, t: detrend(np.round(5 * t) / 5, axis=0)),
    "detrended and coarse": (1, lambda g, t: detrend(np.round(2 * g) / 2, axis=0)),
    "converted units": (1, lambda g, t: np.round(1.8 * np.round(g, 1) + 32, 1)),
    "drifting gain": (1, lambda g, t: np.round(4 * g) * (1 + 0.05 * RAMP)),
    "jitter": (1.5, lambda g, t: np.round(3 * t) + 0.1 * g),
    "a price near 10": (1, lambda g, t: returns_of_ticks(g, 10)),
}
RIGHT_OR_WARNED = {
    "a price near 2": (1, lambda g, t: returns_of_ticks(g, 2) - 1e-4 * RAMP[1:]),
    "significant digits": (1.5, lambda g, t: three_digits(100 + t)),
    "clipped": (1, lambda g, t: g.clip(-2, 2)),
    "a detection limit": (1, lambda g, t: g.clip(-1.5)),
    "a saturated converter": (1, lambda g, t: np.round(10 * g).clip(-22, 22)),
}
TOO_COARSE = {
    "blurred zeros": lambda g, t: with_spike(0.01 * t, g, 0.3),
    "a few blurred zeros": lambda g, t: with_spike(0.01 * t, g, 0.08),
    "mostly blurred zeros": lambda g, t: with_spike(0.01 * t, g, 0.6),
    "a spike in the tail": lambda g, t: with_spike(t, g, 0.1, at=2.5),
    "filler on a lattice": lambda g, t: np.round(5 * t) * (1e6 * g % 1 > 0.1),
    "blurred whole numbers": lambda g, t: detrend(np.round(g), axis=0),
}


def sources(method, rng, n=N):
    shape = n, 200 if method in METHODS[:2] else 40
    return rng.normal(size=shape), rng.standard_t(3, size=shape)


@functools.cache
def clean_fits(method):
    """Gaussian and Student's sources, and their q before any lumps. Every kind shares them."""
    both = sources(method, np.random.default_rng(0))
    return both, [skq.estimate_q(x, method=method).q for x in both]


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", RIGHT)
def test_right_with_no_warning(kind, method):
    """The coverage follows from how far the lumps move each estimate, in standard errors.

    That is far more precise than a count of hits, so the bound needs no allowance for chance.
    """
    q, make = RIGHT[kind]
    both, (q_of_gaussian, q_of_student) = clean_fits(method)
    found = skq.estimate_q(make(*both), method=method)
    moves = (found.q - (q_of_gaussian if q == 1 else q_of_student)) / found.stderr
    sd = np.sqrt(1 + moves.var())
    if method == "medcouple":  # smoothing takes out some of its noise
        sd = min(sd, np.std(found.q / found.stderr.mean()))
    assert np.diff(norm.cdf([-1.96, 1.96], moves.mean(), sd)) >= 0.92
    assert_at_least(~has(found), 0.97)


@ignore_doubts
def test_two_grids_in_a_very_long_series(rng):
    found = skq.estimate_q(on_grids(rng.normal(size=(10**5, 30)), 0.1, 0.01))
    assert_at_least(covered(found, 1) & ~has(found), 0.95)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", RIGHT_OR_WARNED)
def test_right_or_warned(kind, method, rng):
    q, make = RIGHT_OR_WARNED[kind]
    found = skq.estimate_q(make(*sources(method, rng)), method=method)
    assert_at_least(covered(found, q) | has(found), 0.9)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", TOO_COARSE)
def test_the_function_and_both_transformers_warn_alike(kind, method, rng):
    x, options = TOO_COARSE[kind](*sources(method, rng))[:, :1], {"method": method}
    for call in (
        lambda: skq.estimate_q(x, **options),
        lambda: skq.MedcoupleTransformer(["q"], **options).fit_transform(x.T),
        lambda: skq.RollingMedcoupleTransformer(N, features=["q"], **options).fit_transform(x),
    ):
        with pytest.warns(skq.EstimateWarning, match="too coarse") as caught:
            call()
        assert len(caught) == 1


@ignore_doubts
def test_a_ripple_that_smoothing_leaves_is_warned_of(rng):
    twice_rounded = np.round(1.8 * np.round(4 * rng.normal(size=(50_000, 10))) / 4, 1)
    assert has(skq.estimate_q(twice_rounded), "coarse").all()


def test_the_plain_functions_keep_their_definition(rng):
    x = detrend(np.round(2 * rng.normal(size=N)))
    plain = skq.MedcoupleTransformer(["rmc", "q"]).fit_transform([x])[0, 0]
    assert plain == skq.right_medcouple(x) == skq.medcouple(x[x >= np.median(x)])
    assert abs(plain - skq.estimate_q(x, side="right").medcouple) > 0.01


def test_the_humps_of_a_random_walk_are_seldom_taken_for_lumps(rng):
    """About 3.6% are, and 6% is four standard errors above that."""
    walks = np.sort(rng.normal(size=(1000, 2048)).cumsum(axis=1))
    smoothed = Sample(SortedRows.sort_in_place(walks.copy())).rounded.values
    assert np.any(smoothed != walks, axis=1).mean() < 0.06


def log_returns_on_a_tick(scale, size, rng):
    """Of a price near 3,600 ticks that drifts little. Their q is 1.4."""
    returns = rng.standard_t(4, size) * scale / 3600
    prices = np.round(3600 * np.exp(np.cumsum(returns - returns.mean(axis=0) + 2e-6, axis=0)))
    return np.diff(np.log(prices), axis=0), np.diff(prices, axis=0)


@pytest.mark.parametrize("scale", [1.5, 1.9])
def test_log_returns_on_a_tick_read_as_the_differences_of_the_prices_do(scale, rng):
    returns, differences = log_returns_on_a_tick(scale, (30_000, 6), rng)
    fit = skq.estimate_q(returns, method="quantile")
    assert np.all(np.abs(fit.q - skq.estimate_q(differences, method="quantile").q) < 2 * fit.stderr)


@pytest.mark.parametrize("method", ["quantile", "medcouple"])
@pytest.mark.parametrize("scale", [0.5, 1])
def test_ticks_that_are_too_coarse_are_the_one_cause_named(scale, method, rng):
    returns, _ = log_returns_on_a_tick(scale, 30_000, rng)
    with pytest.warns(skq.EstimateWarning, match="differences of the prices.*dither"):
        problems = skq.estimate_q(returns, method=method).problems
    assert not {"asymmetric", "piled", "shape"} & set(problems)


def test_filled_in_zeros_do_not_excuse_a_misfit(rng):
    x = (rng.lognormal(size=5000) - 1) * (rng.random(5000) < 0.7)
    with pytest.warns(skq.EstimateWarning):
        assert {"coarse", "shape"} <= set(skq.estimate_q(x).problems)
