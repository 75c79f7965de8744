import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    SIGMAS,
    assert_at_least,
    assert_share,
    covered,
    draw,
    has,
    ignore_doubts,
    rmse,
    scipy_twin,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import skq
from skq import fit_histogram, histogram_edges
from skq._distribution import tails

EVEN = np.linspace(-10, 10, 101)
OPEN = np.array([-np.inf, -3, -2, -1.2, -0.5, 0, 0.3, 1, 1.5, 2.5, np.inf])


def shares(q, edges, loc=0, scale=1):
    return np.diff(scipy_twin(q).cdf((edges - loc) / scale))


def histograms(q, edges, n, count, rng):
    """Values outside the edges are lost, as in np.histogram."""
    return rng.multinomial(n, np.append(shares(q, edges), 0), count)[:, :-1]


@pytest.mark.parametrize("z", [-0.9, -0.2, -1e-9, 0.0, 1e-9, 0.3, 5.0])
def test_the_quick_tail_is_the_exact_one(z):
    distances = np.array([0, 1e-9, 0.3, 1, 2.2, 9, 45, 1e3, 1e200, np.inf])
    with np.errstate(all="ignore"):
        assert_allclose(tails.log_beyond(distances, z), tails.logsf(distances, z), rtol=1e-7)


@pytest.mark.parametrize("q", [-3, 0.5, 1, 1.5, 2, 2.8])
@pytest.mark.parametrize("edges", [EVEN, OPEN, EVEN[45:]], ids=["even", "open", "lopsided"])
@pytest.mark.parametrize(("loc", "unit"), [(0, 1), (3e-197, 1e-200), (-1e12, 1e6)])
def test_ideal_counts_give_their_law_in_any_units(q, edges, loc, unit):
    counts = np.round(1e12 * shares(q, edges, 0.1, 1.2))
    fit = fit_histogram(counts, loc + unit * edges)
    assert_allclose([fit.q, (fit.loc - loc) / unit, fit.scale / unit], [q, 0.1, 1.2], atol=2e-4)
    assert_allclose(fit.fitted, counts, atol=1e-5 * counts.max())
    assert fit.amplitude * unit == pytest.approx(1e12 * scipy_twin(q).pdf(0) / 1.2, rel=1e-3)
    assert fit.curve(fit.loc) == pytest.approx(fit.amplitude)


def test_it_is_the_maximum_of_the_conditional_likelihood(rng):
    edges = np.linspace(-3, 4, 20)
    counts = histograms(1.5, edges, 20_000, 1, rng)[0]

    def loss(point):
        own = shares(point[0], edges, *point[1:])
        return -counts @ np.log(own / own.sum())

    best = optimize.minimize(loss, [1.4, 0, 1], method="Nelder-Mead", tol=1e-9).x
    fit = fit_histogram(counts, edges)
    errors = np.array([fit.stderr, fit.loc_stderr, fit.scale_stderr])
    assert np.all(np.abs(best - [fit.q, fit.loc, fit.scale]) < 0.01 * errors)
    pearson = stats.chisquare(counts, fit.fitted, ddof=3)
    assert (fit.chi2, fit.pvalue) == pytest.approx(tuple(pearson), rel=0.01)
    assert fit.std == pytest.approx(fit.scale * scipy_twin(fit.q).std())


@pytest.mark.slow
@pytest.mark.parametrize("q", [0.5, 1, 1.4, 2])
def test_errors_cover_and_the_test_holds_its_level(q, rng):
    fit = fit_histogram(histograms(q, EVEN, 10_000, 300, rng), EVEN)
    assert_share(covered(fit, q), 0.95)
    assert_share(np.abs(fit.loc) < 1.96 * fit.loc_stderr, 0.95)
    assert_share(np.abs(fit.scale - 1) < 1.96 * fit.scale_stderr, 0.95)
    assert_share(fit.pvalue < 0.05, 0.05)
    if q < 5 / 3:
        assert_share(np.abs(fit.std - scipy_twin(q).std()) < 1.96 * fit.std_stderr, 0.95)
    else:
        assert np.isinf(fit.std).all()
        assert np.isnan(fit.std_stderr).all()


def test_it_beats_least_squares(rng):
    def curve(x, height, q, loc, scale):
        return height * (1 + (q - 1) / (3 - q) * ((x - loc) / scale) ** 2) ** (1 / (1 - q))

    counts, x = histograms(1.5, EVEN, 10_000, 100, rng), EVEN[1:] - 0.1
    peer = np.array([optimize.curve_fit(curve, x, c, [700, 1.5, 0, 1])[0][1] for c in counts])
    assert rmse(fit_histogram(counts, EVEN).q, 1.5) < 0.75 * rmse(peer, 1.5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["random", "importance"])
def test_weighted_counts_cover(kind, rng):
    X = draw(1.5, (300, 3000), rng)
    W = 1e-6 * rng.lognormal(0, 0.8, X.shape)
    if kind == "importance":
        X = 2 * X
        W = scipy_twin(1.5).pdf(X) / scipy_twin(1.5).pdf(X / 2)
    sums = [
        [np.histogram(x, EVEN, weights=w**k)[0] for k in (1, 2)] for x, w in zip(X, W, strict=True)
    ]
    counts, variances = np.moveaxis(sums, 1, 0)
    fit = fit_histogram(counts, EVEN, variances=variances)
    assert_share(covered(fit, 1.5), 0.95)
    assert_share(fit.pvalue < 0.05, 0.05)


def test_a_density_is_its_counts(rng):
    x, edges = draw(1.5, 5000, rng), np.sinh(np.linspace(-3, 3, 30))
    counts, density = (np.histogram(x, edges, density=each)[0] for each in (False, True))
    plain, found = fit_histogram(counts, edges), fit_histogram(density, edges, n=counts.sum())
    assert (found.q, found.stderr, found.n) == pytest.approx((plain.q, plain.stderr, plain.n))
    assert_allclose(found.fitted, plain.fitted / counts.sum() / np.diff(edges))
    even = np.histogram(x, EVEN)[0]
    by_peak = fit_histogram(even / even.max(), EVEN, n=even.sum())
    assert by_peak.stderr == pytest.approx(fit_histogram(even, EVEN).stderr)


def test_bounds_pick_whole_bins_and_parameters_can_be_held(rng):
    counts = histograms(1.5, EVEN, 10_000, 1, rng)[0]
    part = fit_histogram(counts[37:71], EVEN[37:72])
    assert fit_histogram(counts, EVEN, bounds=(-2.6, 4.3)).q == part.q
    held = fit_histogram(counts[50:], EVEN[50:], loc=0)
    assert (held.loc, held.loc_stderr) == (0, 0)
    assert abs(held.q - 1.5) < SIGMAS * held.stderr
    for q in (-2, 1):
        fixed = fit_histogram(counts, EVEN, q=q)
        assert (fixed.q, fixed.stderr, fixed.problems) == (q, 0, ())
        assert fixed.pvalue < 1e-9


def test_several_histograms_keep_their_labels_and_their_own_problems(rng):
    frame = pd.DataFrame(histograms(1.5, EVEN, 5000, 3, rng), index=list("abc"))
    frame.loc["b"] = 0
    with pytest.warns(skq.EstimateWarning, match="row 1: too few filled bins"):
        fit = fit_histogram(frame, EVEN)
    table = pd.DataFrame(pickle.loads(pickle.dumps(fit)).as_dict()).set_index("row")
    assert table["problems"].to_dict() == {"a": "", "b": "too_few", "c": ""}
    assert table.loc["c", "q"] == fit_histogram(frame.loc["c"], EVEN).q
    assert fit.curve([[0, 1]]).shape == (3, 1, 2)
    assert_array_equal(np.isnan(fit.fitted).all(axis=1), [False, True, False])


@pytest.mark.parametrize("kind", ["two humps", "skewed", "far outliers"])
def test_a_large_misfit_is_warned_of(kind, rng):
    g = rng.normal(size=10_000)
    x = {
        "two humps": g + 2 * rng.choice([-1, 1], g.size),
        "skewed": np.exp(g / 2),
        "far outliers": np.append(g, np.full(100, 1e3)),
    }[kind]
    with pytest.warns(skq.EstimateWarning, match="plot_curve_fit"):
        assert "shape" in fit_histogram(*np.histogram(x, histogram_edges(g))).problems


def test_bins_that_hide_the_peak_are_warned_of():
    wide = np.linspace(-110, 110, 12)
    with pytest.warns(skq.EstimateWarning, match="one bin holds nearly all"):
        fit_histogram(np.round(10_000 * shares(2, wide)), wide)
    tail = np.round(10**6 * shares(1.5, EVEN[60:]))
    with pytest.warns(skq.EstimateWarning, match="pass loc"):
        fit_histogram(tail, EVEN[60:])
    assert fit_histogram(tail, EVEN[60:], loc=0).q == pytest.approx(1.5, abs=0.002)


@pytest.mark.parametrize("kind", ["slight", "cut", "clipped"])
def test_a_certain_misfit_is_warned_of_and_widens_the_error(kind, rng):
    t = rng.standard_t(3, 20_000)
    histogram = {
        "slight": lambda: np.histogram(rng.logistic(size=10**6), EVEN),
        "cut": lambda: np.histogram(t[abs(t) < 4], 60, (-6, 6)),
        "clipped": lambda: np.histogram(rng.standard_t(8, 20_000).clip(-4, 4), 50),
    }[kind]()
    with pytest.warns(skq.EstimateWarning, match="certainly off"):
        fit = fit_histogram(*histogram)
    of_fitted = fit_histogram(fit.fitted, histogram[1], variances=fit.fitted)
    assert fit.stderr / of_fitted.stderr == pytest.approx(np.sqrt(fit.chi2 / fit.dof), rel=0.1)


def test_a_density_with_error_bars_is_its_counts_and_is_not_taken_for_weights(rng):
    edges = np.sinh(np.linspace(-3, 3, 40))
    counts, widths = histograms(1.5, edges, 20_000, 1, rng)[0], np.diff(edges)
    plain = fit_histogram(counts, edges)
    for variances in (counts / widths**2, None):
        found = fit_histogram(counts / widths, edges, variances=variances, density=True)
        assert (found.q, found.stderr) == pytest.approx((plain.q, plain.stderr), rel=0.02)
        assert_allclose(found.fitted, plain.fitted / widths, rtol=1e-6)
        assert found.amplitude == pytest.approx(plain.amplitude)
    with pytest.warns(skq.EstimateWarning, match="Pass density=True"):
        fit_histogram(counts / widths / 7, edges, variances=counts / widths**2 / 49)
    assert fit_histogram(3 * counts, edges, variances=9 * counts).problems == ()
    rounded_edges = EVEN + rng.normal(0, 1e-4, EVEN.size)
    even = histograms(1.5, EVEN, 20_000, 1, rng)[0] / np.diff(rounded_edges)
    assert (
        fit_histogram(even, rounded_edges, variances=even / np.diff(rounded_edges)).problems == ()
    )


def test_negative_weights_cover(rng):
    edges = 2 * EVEN
    gains, losses = (histograms(1.5, edges, n, 200, rng) for n in (4250, 750))
    assert (gains < losses).any(axis=1).mean() > 0.5
    fit = fit_histogram(gains - losses, edges, variances=gains + losses)
    assert_at_least(covered(fit, 1.5), 0.95)
    assert_share(covered(fit, 1.5, 0.68), 0.68)
    assert_at_least(~has(fit), 0.99)


@pytest.mark.slow
@pytest.mark.parametrize("background", [False, True])
def test_masked_bins_are_skipped(background, rng):
    is_masked = np.isin(np.arange(100), [0, 1, 5, 48, 49, 60])
    ideal = np.round(1e9 * shares(1.5, EVEN))
    fit = fit_histogram(
        np.ma.array(ideal * ~is_masked, mask=is_masked), EVEN, background=background
    )
    assert_allclose(fit.fitted, ideal, rtol=1e-3)
    counts = np.ma.array(histograms(1.5, EVEN, 5000, 100, rng), mask=np.tile(is_masked, (100, 1)))
    fit = fit_histogram(counts, EVEN, background=background)
    assert_at_least(covered(fit, 1.5), 0.95)
    assert_share(covered(fit, 1.5, 0.68), 0.68)
    assert_share(fit.pvalue < 0.2, 0.2)


COUNTS = np.round(1000 * shares(1.5, EVEN))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((COUNTS, EVEN[1:]), {}, "centres"),
        ((EVEN, COUNTS), {}, "counts first"),
        ((COUNTS, np.roll(EVEN, 1)), {}, "must rise"),
        ((COUNTS, EVEN.round()), {}, "must rise"),
        ((COUNTS - 1, EVEN), {}, "negative.*pass variances.*fit_profile"),
        ((-COUNTS, EVEN), {"variances": COUNTS}, "negative total"),
        ((COUNTS, EVEN), {"density": True}, "times the widths"),
        ((COUNTS, EVEN), {"background": "quadratic"}, "Unknown background"),
        ((COUNTS / 7, EVEN), {}, "pass n.*pass variances"),
        ((COUNTS * np.nan, EVEN), {}, "Give 0"),
        (([0, 50, 900, 50, 0], np.arange(6)), {}, "too few filled bins"),
        ((0 * COUNTS, EVEN), {}, "too few filled bins"),
        ((COUNTS, EVEN), {"bounds": (20, 30)}, "wider bounds"),
        ((COUNTS, EVEN), {"bounds": (1, 1)}, "low < high"),
        ((COUNTS, EVEN), {"bounds": 3}, "a pair"),
        ((COUNTS, EVEN), {"n": 10, "variances": COUNTS}, "not both"),
        ((COUNTS, EVEN), {"n": 0}, "0 < n"),
        ((COUNTS, EVEN), {"variances": COUNTS[1:]}, "shape"),
        ((COUNTS, EVEN), {"variances": 0 * COUNTS}, "squared weights"),
        ((COUNTS, np.sinh(EVEN)), {"n": 1000}, "leave out n"),
        ((np.ones(10), OPEN), {"n": 1000}, "infinite width"),
        ((COUNTS, EVEN), {"q": 3}, "q < 3"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        fit_histogram(*arguments, **options)


@pytest.mark.slow
@ignore_doubts
def test_any_counts_give_a_fit_or_say_why_not(rng):
    counts = rng.poisson(rng.lognormal(0, 3, (60, 10)) * (rng.random((60, 10)) < 0.7))
    for edges in (OPEN, np.arange(11)):
        fit = fit_histogram(counts, edges)
        assert np.all(has(fit) | (np.isfinite(fit.q) & (fit.stderr > 0)))


@pytest.mark.parametrize("q", [1, 1.5, 2, 2.7])
def test_chosen_edges_lose_next_to_nothing(q, rng):
    x, edges = draw(q, 10_000, rng), histogram_edges(draw(q, 1000, rng))
    ideal = scipy_twin(q).ppf(np.arange(0.5, x.size) / x.size)
    binned, raw = (
        fit_histogram(*np.histogram(ideal, edges)),
        skq.estimate_q(ideal, method="quantile"),
    )
    assert binned.stderr < 1.15 * raw.stderr
    assert scipy_twin(q).sf(edges[-2]) < 1e-4


def test_edges_keep_clear_of_the_points_of_rounded_data(rng):
    x = 1000 + 0.25 * np.round(4 * draw(1.5, 10**6, rng))
    edges = histogram_edges(np.append(x[:2000], [np.nan, np.inf]))
    assert_allclose(edges[1:-1] % 0.25, 0.125)
    fit = fit_histogram(*np.histogram(x, edges))
    assert abs(fit.q - 1.5) < SIGMAS * fit.stderr
    with pytest.raises(ValueError, match="constant"):
        histogram_edges(np.ones(100))
