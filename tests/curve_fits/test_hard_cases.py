"""Kinds of curve that `benchmarks/sweep.py` has found to be hard."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_at_least, assert_share, has, ignore_doubts, rmse, scipy_twin

import skq
from skq import fit_histogram, fit_profile, qgaussian


def test_a_profile_over_many_decades_without_noise():
    x = np.linspace(-12, 12, 64)
    y = (1 + x * x / 4) ** -5
    fit = fit_profile(x, y, sigma=0.1 * y)
    assert (fit.q, fit.problems) == (pytest.approx(1.2), ())


@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize("q", [1, 1.05, 1.2, 1.6])
def test_and_with_relative_noise_off_centre(q, background, rng):
    x = np.linspace(-5, 9, 64)
    y = scipy_twin(q).pdf(x)
    readings = y * rng.normal(1, 0.05, (5, 64))
    fit = fit_profile(x, readings, sigma=0.05 * y, background=background)
    assert np.all(np.abs(fit.q - q) < SIGMAS * fit.stderr)
    assert np.all(fit.slope == 0)


@ignore_doubts
@pytest.mark.parametrize("background", [True, "linear"])
def test_empty_wings_show_that_the_baseline_is_0(background, rng):
    edges = np.linspace(-10, 10, 101)
    counts = [np.histogram(x, edges)[0] for x in rng.normal(0, 0.7, (60, 300))]
    fit = fit_histogram(counts, edges, background=background)
    assert rmse(fit.q, 1) < 0.11 * (1 + SIGMAS / 120**0.5)  # a plain Poisson fit has about that
    assert fit.fitted.min() >= 0
    assert np.all(np.abs(fit.background) < SIGMAS * fit.background_stderr)
    assert_at_least(~has(fit), 0.98)


def test_a_high_peak_on_no_baseline_converges(rng):
    edges = np.linspace(-4.1, 4.1, 20)
    counts = rng.poisson(1e6 * np.diff(scipy_twin(0.8).cdf(edges)), (5, 19))
    fit = fit_histogram(counts, edges, background=True)
    assert np.all(np.abs(fit.q - 0.8) < SIGMAS * fit.stderr)


@ignore_doubts
def test_a_peak_in_three_bins_or_points_is_undetermined(rng):
    edges = np.arange(-30, 31, 2.0)
    counts = rng.poisson(1e6 * np.diff(qgaussian.cdf(edges, 0.5, 0.6, 1)) + 1000, (20, 30))
    assert has(fit_histogram(counts, edges, background=True), "undetermined").all()
    x = np.arange(-10.5, 11)
    readings = qgaussian.pdf(x, -0.2) + rng.normal(0, 1e-4, (20, x.size))
    fit = fit_profile(x, readings, sigma=1e-4)
    assert np.all(has(fit) | (np.abs(fit.q + 0.2) < SIGMAS * fit.stderr))


@pytest.mark.slow
@ignore_doubts
def test_a_baseline_that_stands_in_for_heavy_tails_is_undetermined(rng):
    edges = np.linspace(-3.5, 3.5, 67)
    counts = rng.poisson(320 * np.diff(scipy_twin(2.35).cdf(edges)), (100, 66))
    fit = fit_histogram(counts, edges, background=True)
    assert_at_least(has(fit) | (np.abs(fit.area - 320) < 4.5 * fit.area_stderr), 0.98)


@pytest.mark.parametrize("place", [0, 30, 50])
def test_a_floored_sigma_is_named_and_does_not_pull_the_fit(place, rng):
    x = np.linspace(-5, 5, 101)
    y = 1 / (1 + x * x) + rng.normal(0, 0.03, 101)
    sigma = np.full(101, 0.03)
    plain = fit_profile(x, y, sigma=sigma)
    sigma[place] = 1e-12
    with pytest.warns(skq.EstimateWarning, match="sigma is far smaller"):
        assert fit_profile(x, y, sigma=sigma).q == pytest.approx(plain.q)


def test_a_precise_peak_near_the_end_of_its_range_is_found(rng):
    x = np.linspace(-0.3, 3, 40)
    fit = fit_profile(x, scipy_twin(0.6).pdf(x) + rng.normal(0, 1e-4, 40), sigma=1e-4)
    assert abs(fit.q - 0.6) < SIGMAS * fit.stderr


EDGES = np.linspace(-4, 12, 81)
X = EDGES[:-1] / 2 + EDGES[1:] / 2
LAW = qgaussian(1.4, 3, 0.8)
LINE = 900 + 100 * (X - 3)
PEAK = 20_000 * np.diff(LAW.cdf(EDGES))
COUNT = 150


def weighted(rng):
    counts = rng.poisson(PEAK, (COUNT, 80))
    return fit_histogram(2.0 * counts, EDGES, variances=4.0 * counts)


def density(rng):
    counts = rng.multinomial(5000, (PEAK + 0.2 * LINE) / (PEAK + 0.2 * LINE).sum(), COUNT)
    return fit_histogram(counts / 5000 / 0.2, EDGES, n=5000, background="linear")


# The fit, and its true area and line, in units of those above.
FITS = {
    "counts": (lambda rng: fit_histogram(rng.poisson(PEAK, (COUNT, 80)), EDGES), 1, 0),
    "weighted": (weighted, 2, 0),
    "on a line": (
        lambda rng: fit_histogram(
            rng.poisson(PEAK + 0.2 * LINE, (COUNT, 80)), EDGES, background="linear"
        ),
        1,
        1,
    ),
    "density": (density, *[1 / (PEAK + 0.2 * LINE).sum()] * 2),
    "dip": (
        lambda rng: fit_profile(
            X, rng.normal(LINE - 20_000 * LAW.pdf(X), 100, (COUNT, 80)), background="linear"
        ),
        -1,
        1,
    ),
}


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("kind", FITS)
def test_the_area_the_height_and_the_baseline_have_honest_errors(kind, rng):
    fit_all, areas, lines = FITS[kind]
    fit = fit_all(rng)
    truths = {"area": 20_000 * areas, "amplitude": 20_000 * areas * LAW.pdf(3)}
    if lines:
        truths |= {"background": 900 * lines, "slope": 100 * lines}
    else:
        assert not np.any([fit.background_stderr, fit.slope_stderr])
    for name, truth in truths.items():
        misses = (fit.as_dict()[name] - truth) / fit.as_dict()[f"{name}_stderr"]
        assert_share(np.abs(misses) < 1, 0.683)
        assert np.std(misses) == pytest.approx(1, abs=SIGMAS / (2 * COUNT) ** 0.5), name


def test_the_area_of_a_whole_histogram_is_its_poisson_total(rng):
    edges = np.concatenate([[-np.inf], EDGES, [np.inf]])
    fit = fit_histogram(np.histogram(LAW.rvs(2500, random_state=rng), edges)[0], edges)
    assert (fit.area, fit.area_stderr) == (pytest.approx(2500), pytest.approx(50))


@pytest.mark.slow
@ignore_doubts
def test_a_noisy_lorentzian_on_a_baseline_is_seldom_warned_of(rng):
    """Its error reaches past q = 3, but it has not lost its tails to the baseline."""
    x = np.linspace(-6, 6, 200)
    y = 0.3 + 1 / (1 + x * x) + rng.normal(0, 0.1, (200, 200))
    assert_at_least(~has(fit_profile(x, y, background=True)), 0.94)
