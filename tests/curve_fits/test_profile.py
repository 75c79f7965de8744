import numpy as np
import pytest
from helpers import (
    assert_at_least,
    assert_share,
    autoregression,
    covered,
    has,
    ignore_doubts,
    scipy_twin,
)
from numpy.testing import assert_allclose
from scipy import ndimage, optimize

import skq
from skq import fit_profile

X = np.linspace(-6, 6, 200)


def line(q, x=X, loc=0, scale=1):
    return scipy_twin(q).pdf((x - loc) / scale) / scipy_twin(q).pdf(0)


@pytest.mark.parametrize("q", [-1, 0.6, 1, 1.5, 2.5])
@pytest.mark.parametrize(("height", "level"), [(1, 0), (3e150, -1e151), (-2e-9, 5e-9)])
@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (3.5, 0.3), (-1, 2)])
def test_an_exact_curve_needs_no_starting_values(q, height, level, loc, scale):
    y = level + height * line(q, X, loc, scale)
    fit = fit_profile(1e9 + 1e3 * X, y, background=bool(level))
    found = fit.q, (fit.loc - 1e9) / 1e3, fit.scale / 1e3, fit.amplitude / height
    assert_allclose(found, [q, loc, scale, 1], atol=1e-5)
    assert_allclose(fit.fitted, y, atol=1e-5 * abs(height))


def test_it_is_weighted_least_squares_in_any_order_with_gaps(rng):
    sigma = rng.uniform(0.01, 0.05, X.size)
    y = 0.3 + 2 * line(1.5) + sigma * rng.normal(size=X.size)
    best, covariance = optimize.curve_fit(
        lambda x, q, loc, scale, a, b: b + a * line(q, x, loc, scale),
        X,
        y,
        [1.5, 0, 1, 2, 0.3],
        sigma,
        absolute_sigma=True,
    )
    order = rng.permutation(X.size + 3)
    extra = [np.nan, 0, 1], [5, np.nan, 7], [1, 1, np.nan]
    x, y, sigma = (np.append(*pair)[order] for pair in zip((X, y, sigma), extra, strict=True))
    fit = fit_profile(x, y, sigma=sigma, background=True)
    errors = np.sqrt(covariance.diagonal())
    found = fit.q, fit.loc, fit.scale, fit.amplitude, fit.background
    assert np.all(np.abs(found - best) < 0.02 * errors)
    assert np.all([fit.stderr, fit.loc_stderr, fit.scale_stderr] >= 0.99 * errors[:3])
    assert fit.chi2 == pytest.approx(np.nansum(((y - fit.fitted) / sigma) ** 2))
    assert (fit.n, fit.dof) == (200, 195)


NOISES = {
    "even": lambda y, shape, rng: 0.02 * rng.normal(size=shape),
    "growing": lambda y, shape, rng: 0.05 * y * rng.normal(size=shape),
    "local": lambda y, shape, rng: np.where(abs(X - 1) < 0.5, 0.05, 0.005) * rng.normal(size=shape),
    "correlated": lambda y, shape, rng: 0.02 * autoregression(shape[::-1], rng, 0.9).T,
    "blurred": lambda y, shape, rng: 0.05 * ndimage.gaussian_filter1d(rng.normal(size=shape), 3),
    "both": lambda y, shape, rng: 0.04 * (y + 0.05) * autoregression(shape[::-1], rng, 0.9).T,
}


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("noise", NOISES)
def test_errors_cover_and_are_not_far_too_wide(noise, rng):
    y = line(1.3)
    fit = fit_profile(X, y + NOISES[noise](y, (150, X.size), rng))
    assert_at_least(covered(fit, 1.3), 0.93)
    assert_at_least(np.abs(fit.std - scipy_twin(1.3).std()) < 1.96 * fit.std_stderr, 0.93)
    assert_at_least(np.abs(fit.loc) < 1.96 * fit.loc_stderr, 0.93)
    assert np.median(fit.stderr) < 1.7 * np.std(fit.q)
    assert_at_least(~has(fit), 0.99)
    assert np.isnan(fit.pvalue).all()


@pytest.mark.slow
@pytest.mark.parametrize("background", [False, True])
def test_counts_with_their_roots_as_sigma_have_errors_as_large_as_their_scatter(background, rng):
    x = np.linspace(-5, 5, 100)
    counts = rng.poisson(5000 * line(1.5, x) + (500 if background else 0), (300, x.size))
    fit = fit_profile(x, counts, sigma=np.sqrt(counts), background=background)
    assert_share(covered(fit, 1.5), 0.95)
    assert abs(np.log(np.median(fit.stderr) / fit.q.std())) < 4 / np.sqrt(600)


@ignore_doubts
def test_noisy_weights_do_not_pass_for_slow_noise(rng):
    """Here a slight misfit makes the residuals correlate."""
    counts = rng.poisson(300 * (line(1) + 0.08 * line(1, loc=1.5)) + 30, (30, X.size))
    fit = fit_profile(X, counts, sigma=np.sqrt(counts), background=True)
    assert fit.stderr.max() < 10 * fit.q.std()


@pytest.mark.slow
@pytest.mark.parametrize("background", [False, True, "linear"])
@pytest.mark.parametrize("kind", ["second peak", "spike", "spike on it", "huge spike", "flat top"])
def test_a_peak_that_the_model_suits_badly_gets_its_fit_and_a_warning(kind, background, rng):
    place = np.arange(X.size)
    y = {
        "second peak": line(1, scale=0.6) + 0.5 * line(1, loc=2.4, scale=0.6),
        "spike": line(1) + 3 * (place == 30),
        "spike on it": line(1) + 3 * (place == 105),
        "huge spike": line(1) + 50 * (place == 30),
        "flat top": np.minimum(line(1, scale=0.6), 0.75),
    }[kind]
    with pytest.warns(skq.EstimateWarning, match="off its data"):
        fit = fit_profile(X, y + rng.normal(0, 0.01, X.size), background=background)
    assert abs(fit.loc) < 0.05
    assert fit.amplitude == pytest.approx(0.8 if kind == "flat top" else 1, abs=0.1)


def test_a_dip_on_a_curved_baseline_is_found(rng):
    y = 3 + np.cos(X / 3) - 2 * line(2, loc=1, scale=0.1) + rng.normal(0, 0.01, X.size)
    for background in (False, True, "linear"):
        with pytest.warns(skq.EstimateWarning):
            assert fit_profile(X, y, background=background).loc == pytest.approx(1, abs=0.02)


@pytest.mark.slow
@ignore_doubts
def test_a_few_dozen_counts_with_their_roots_as_sigma_are_still_a_peak(rng):
    counts = rng.poisson(50 * line(1.5), (60, X.size))
    fit = fit_profile(X, counts, sigma=np.where(counts > 0, np.sqrt(counts), np.nan))
    assert np.isfinite(fit.q).all()
    assert_at_least(fit.slope == 0, 0.95)


def test_a_peak_of_ten_sigmas_is_always_found(rng):
    fit = fit_profile(X, line(1, scale=0.3) + rng.normal(1, 0.1, (100, X.size)), background=True)
    assert np.isfinite(fit.q).all()


def test_a_gaussian_of_a_misfit_is_the_least_squares_one_to_five_digits():
    """As NIST certifies its Eckerle4, a peak with tails that are a little heavier."""
    x = np.linspace(-5, 5, 35)
    y = line(1.15, x) * (1 + 0.03 * x)

    def gaussian(x, height, loc, scale):
        return height * np.exp(-(((x - loc) / scale) ** 2) / 2)

    best, _ = optimize.curve_fit(gaussian, x, y, [1, 0, 1], xtol=1e-14, ftol=1e-14)
    fit = fit_profile(x, y, q=1)
    assert_allclose([fit.amplitude, fit.loc, fit.scale], best, atol=1e-5)


def test_known_noise_gives_a_test_and_a_floor_for_the_errors(rng):
    fit = fit_profile(X, line(1.3) + rng.normal(0, 0.02, (100, X.size)), sigma=0.02)
    assert_share(fit.pvalue < 0.3, 0.3)
    assert fit_profile(X, line(1.3), sigma=0.02).stderr == pytest.approx(fit.stderr.min(), rel=0.1)


def test_bounds_pick_one_of_two_peaks_and_half_a_peak_needs_its_centre(rng):
    y = line(0.8, X, -3, 0.6) + 0.7 * line(1, X, 3, 0.5) + rng.normal(0, 0.005, X.size)
    with pytest.warns(skq.EstimateWarning, match="far from any q-Gaussian"):
        fit_profile(X, y)
    assert fit_profile(X, y, bounds=(-np.inf, 0)).q == fit_profile(X[:100], y[:100]).q
    with pytest.warns(skq.EstimateWarning, match="loc if only half"):
        fit_profile(X[100:], line(1.5)[100:])
    assert fit_profile(X[100:], line(1.5)[100:], loc=0).q == pytest.approx(1.5, abs=1e-5)
    assert fit_profile(X, line(1, scale=2), q=1).std == pytest.approx(2)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_saturated_top_is_warned_of_and_can_be_left_out(sign, rng):
    y = np.minimum(line(1) + rng.normal(0, 0.01, X.size), 0.8)
    with pytest.warns(skq.EstimateWarning, match="saturated"):
        fit_profile(X, sign * y)
    fit = fit_profile(X, sign * np.where(y < 0.8, y, np.nan))
    assert abs(fit.q - 1) < 4 * fit.stderr
    assert fit_profile(X, np.round(100 * line(1, scale=2))).problems == ()


def test_a_peak_of_another_shape_is_still_a_peak(rng):
    y = 1 - line(2, scale=0.5) + rng.normal(0, 0.01, X.size)
    assert fit_profile(X, y, background=True, q=1).amplitude < -0.8
    for power in (1, 2):
        with pytest.warns(skq.EstimateWarning, match="far from any"):
            fit_profile(X, np.exp(-(np.abs(X * np.where(X > 0, 0.7, 2.1)) ** power)))


@pytest.mark.parametrize("level", [-0.05, 0.03, 0.4])
@pytest.mark.parametrize("scale", [0.5, 1.2])
def test_a_baseline_that_was_not_fitted_is_warned_of(level, scale, rng):
    with pytest.warns(skq.EstimateWarning, match="background=True"):
        fit_profile(X, level + line(1, scale=scale) + rng.normal(0, 0.005, X.size))


@ignore_doubts
def test_slow_noise_beside_a_narrow_peak_is_no_misfit(rng):
    noise = 0.02 * autoregression((X.size, 60), rng, 0.9).T
    assert_at_least(~has(fit_profile(X, line(1, scale=0.4) + noise)), 0.97)


@pytest.mark.slow
@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize(
    "kind", ["zeros", "noise", "level", "slow noise", "ramp", "sigmoid", "step", "spike"]
)
def test_no_peak_gives_nan_and_a_warning(kind, background, rng):
    g = rng.normal(size=(4, X.size))
    y = {
        "zeros": 0 * g,
        "noise": g,
        "level": 50 + g,
        "slow noise": autoregression((X.size, 4), rng, 0.8).T,
        "ramp": 6 + X + 0.01 * g,
        "sigmoid": 1 + np.tanh(X / 3) + 0.03 * g,
        "step": (X > 1) + 0.01 * g,
        "spike": (np.arange(X.size) == 70) + 1e-3 * g,
    }[kind]
    with pytest.warns(skq.EstimateWarning, match="no peak") as caught:
        fit = fit_profile(X, y, background=background)
    assert len(caught) == 1
    assert np.isnan(fit.q).all() or kind == "step"
    assert has(fit).all()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X[1:], line(1)), {}, "an x for each"),
        ((X, np.column_stack([line(1)] * 2)), {}, "transpose"),
        ((X, line(1) + np.inf), {}, "infinity"),
        ((X[:6], line(1)[:6]), {}, "too few readings"),
        ((X, line(1)), {"bounds": (7, 8)}, "Widen the bounds"),
        ((X, line(1)), {"sigma": 0}, "positive"),
        ((X, line(1)), {"sigma": [1, 2]}, "shape"),
        ((X, line(1)), {"background": 0.5}, "Subtract"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_profile(*arguments, **options)
