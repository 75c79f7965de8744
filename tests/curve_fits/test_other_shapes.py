"""Peaks that are no q-Gaussians, though their residuals could pass for noise."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import assert_at_least, autoregression, has, ignore_doubts
from scipy import special, stats

import skq
from skq import EstimateWarning, fit_histogram, fit_profile

X = np.linspace(-6, 6, 200)
SKEWED = {
    "twice as wide": np.exp(-0.5 * (X / np.where(X < 0, 1, 2)) ** 2),
    "a fifth wider": np.exp(-0.5 * (X / np.where(X < 0, 1, 1.2)) ** 2),
    "an exponential tail": 4 * stats.exponnorm.pdf(X, 2, -2, 0.8),
}


@pytest.mark.parametrize("sigma", [None, 0.01])
@pytest.mark.parametrize("name", SKEWED)
def test_a_skewed_profile_is_called_that(name, sigma, rng):
    with pytest.warns(EstimateWarning, match="skewed"):
        fit = fit_profile(X, SKEWED[name] + rng.normal(0, 0.01, X.size), sigma=sigma)
    assert fit.problems == ("shape",)


def test_a_blurred_profile_is_off_but_not_skewed(rng):
    y = special.ndtr(2 * (X + 2)) - special.ndtr(2 * (X - 2)) + rng.normal(0, 0.005, X.size)
    with pytest.warns(EstimateWarning, match="off its data") as caught:
        fit_profile(X, y)
    assert "skewed" not in str(caught[0].message)


@ignore_doubts
def test_a_skew_is_found_among_too_many_bins_for_chi_square(rng):
    edges = np.linspace(-5, 6, 1001)
    shares = np.diff(skq.skewed_qgaussian.cdf(edges, 1, 1, 1.2))
    fits = fit_histogram(rng.poisson(20_000 * shares, (20, 1000)), edges)
    assert_at_least(has(fits, "shape"), 0.95)
    assert np.median(fits.pvalue) > 1e-4


@ignore_doubts
def test_correlated_noise_is_no_skew(rng):
    y = np.exp(-(X**2) / 2) + 0.02 * autoregression((X.size, 100), rng, 0.9).T
    assert_at_least(~has(fit_profile(X, y)), 0.98)


@ignore_doubts
def test_the_plotted_gaussian_is_fitted_to_the_points_that_the_fit_kept(rng):
    x = np.linspace(-10, 30, 400)
    y = np.exp(-(x**2) / 2) + 0.9 * np.exp(-((x - 15) ** 2) / 32) + rng.normal(0, 0.003, x.size)
    fit = fit_profile(x, y, background="linear")
    assert fit.n < x.size
    ax = skq.plotting.plot_curve_fit(fit)
    ours, gaussian = (line.get_ydata() for line in ax.lines[2:4])
    assert np.abs(ours - gaussian).max() < 0.1
    plt.close(ax.figure)


@pytest.mark.parametrize("ratio", [1.5, 2, 2.4, 2.8, 3.2, 4, 5])
def test_a_misfit_is_not_excused_as_it_grows(ratio, rng):
    x = np.linspace(-6, 6, 200)
    y = np.exp(-((x / np.where(x < 0, 1, ratio)) ** 2) / 2)
    for noise in rng.normal(0, 0.01, (5, 200)):
        with pytest.warns(skq.EstimateWarning):
            assert "shape" in skq.fit_profile(x, y + noise).problems
