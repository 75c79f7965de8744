"""Peaks on a baseline, as counts and as profiles."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_at_least, assert_share, covered, has, ignore_doubts, scipy_twin
from numpy.testing import assert_allclose
from scipy import optimize

import skq
from skq import fit_histogram, fit_profile

EDGES = np.linspace(90, 110, 81)
X = EDGES[1:] - 0.125


def expected(q, loc, scale, area, level, slope=0):
    shares = np.diff(scipy_twin(q).cdf((EDGES - loc) / scale))
    return area * shares + 0.25 * (level + slope * (X - loc))


@pytest.mark.parametrize("q", [0.5, 1, 1.5, 2.3])
@pytest.mark.parametrize("area", [1e12, -1e11])
@pytest.mark.parametrize(("background", "slope"), [(True, 0), ("linear", -4e9)])
def test_ideal_counts_give_their_peak_or_dip_and_their_baseline(q, area, background, slope):
    counts = expected(q, 102, 1.2, area, 1e11, slope).round()
    fit = fit_histogram(counts, EDGES, background=background)
    assert_allclose([fit.q, fit.loc, fit.scale], [q, 102, 1.2], atol=1e-4)
    assert_allclose([fit.background, fit.slope], [1e11, slope], rtol=1e-4)
    assert_allclose(fit.fitted, counts, rtol=1e-5)
    assert fit.curve(102) == pytest.approx(1e11 + area * scipy_twin(q).pdf(0) / 1.2, rel=1e-4)
    assert fit.as_dict()["slope"] == fit.slope


def test_it_is_the_maximum_of_the_poisson_likelihood(rng):
    truth = np.array([1.3, 101, 1, 3000, 150, 4])
    counts = rng.poisson(expected(*truth))

    def deviances(point):
        mean = expected(*point)
        return np.sign(counts - mean) * np.sqrt(
            2 * (mean - counts + counts * np.log(counts / mean))
        )

    best = optimize.least_squares(deviances, truth, x_scale=[0.1, 0.1, 0.1, 100, 10, 1])
    errors = np.sqrt(np.linalg.inv(best.jac.T @ best.jac).diagonal())
    fit = fit_histogram(counts, EDGES, background="linear")
    found = np.array([fit.q, fit.loc, fit.scale, best.x[3], fit.background, fit.slope])
    assert np.all(np.abs(found - best.x) < 0.03 * errors)
    assert_allclose([fit.stderr, fit.loc_stderr, fit.scale_stderr], errors[:3], rtol=0.05)
    assert fit.dof == 74


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 2, 150])
@pytest.mark.parametrize("q", [1, 1.5])
def test_counts_cover_on_any_baseline_even_none(q, level, rng):
    counts = rng.poisson(expected(q, 100, 1, 3000, level), (150, 80))
    fit = fit_histogram(counts, EDGES, background=True)
    assert_at_least(covered(fit, q), 0.95)
    assert_share(covered(fit, q, 0.68), 0.68)
    assert_at_least(~has(fit), 0.99)


def test_weights_densities_and_overflow_bins_take_a_baseline_too(rng):
    counts = rng.poisson(expected(1.2, 100, 1, 5000, 200))
    plain = fit_histogram(counts, EDGES, background=True)
    total = counts.sum()
    open_edges = [-np.inf, *EDGES, np.inf]
    for factor, arguments, options in [
        (0.1, (0.1 * counts, EDGES), {"variances": 0.01 * counts}),
        (1 / total, (4 * counts / total, EDGES), {"n": total}),
        (1, ([10**6, *counts, 10**6], open_edges), {}),
    ]:
        fit = fit_histogram(*arguments, background=True, **options)
        found = fit.q, fit.background / factor, fit.amplitude / factor
        assert found == pytest.approx((plain.q, plain.background, plain.amplitude))


@pytest.mark.slow
@pytest.mark.parametrize("level", [2, 100])
def test_counts_with_no_peak_give_nan(level, rng):
    with pytest.warns(skq.EstimateWarning, match="no peak stands out"):
        fit = fit_histogram(rng.poisson(level, (40, 80)), EDGES, background="linear")
    assert_at_least(np.isnan(fit.q), 0.99)


def test_an_exact_profile_on_a_slope():
    y = 7 - 0.2 * (X - 103) + 2 * scipy_twin(1.5).pdf(X - 103) / scipy_twin(1.5).pdf(0)
    fit = fit_profile(X, y, background="linear")
    found = fit.q, fit.loc, fit.amplitude, fit.background, fit.slope
    assert_allclose(found, [1.5, 103, 2, 7, -0.2], atol=1e-5)
    assert_allclose(fit.fitted, y, atol=1e-5)
    assert {"fwhm", "background", "slope"} <= set(repr(fit).split())


@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize(("level", "slope"), [(0, 0.004), (0, 0.04), (5, -0.3)])
def test_a_slope_that_was_not_asked_for_is_named(background, level, slope, rng):
    y = np.exp(-((X - 100) ** 2) / 2) + level + slope * (X - 100) + rng.normal(0, 0.01, X.size)
    with pytest.warns(skq.EstimateWarning, match="slope.*background='linear'"):
        assert abs(fit_profile(X, y, background=background).loc - 100) < 0.05
    fit = fit_profile(X, y, background="linear")
    assert abs(fit.q - 1) < SIGMAS * fit.stderr


@pytest.mark.slow
@ignore_doubts
def test_the_top_of_a_peak_alone_is_warned_of(rng):
    x = np.linspace(-1, 1, 200)
    fit = fit_profile(x, np.exp(-(x**2) / 2) + rng.normal(0, 0.02, (40, 200)), background=True)
    assert_at_least(has(fit), 0.99)
    assert has(fit, "undetermined").mean() > 0.5

    law = scipy_twin(1.5)
    X = law.ppf(rng.uniform(*law.cdf([-1, 1]), (300, 40)))
    assert_at_least(has(skq.estimate_q(X, method="quantile", bounds=(-1, 1))), 0.99)
    assert not has(skq.estimate_q(X, method="quantile", bounds=(-1, 1), q=1.5)).any()

    edges = np.linspace(-1, 1, 41)
    for n, problems in ((3000, ("undetermined",)), (10**8, ())):
        assert fit_histogram(np.round(n * np.diff(law.cdf(edges))), edges).problems == problems
