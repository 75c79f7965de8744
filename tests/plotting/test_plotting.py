import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import SIGMAS, draw, scipy_twin
from numpy.testing import assert_allclose

import skq
from skq import (
    EstimateWarning,
    QEstimate,
    compare_laws,
    estimate_q,
    fit_histogram,
    fit_profile,
    q_by_lag,
    qgaussian,
    tail_weight,
)
from skq.plotting import (
    plot_calibration,
    plot_comparison,
    plot_curve_fit,
    plot_density,
    plot_q_by_lag,
    plot_q_log,
    plot_qq,
    plot_tails,
)

DATA_PLOTS = [plot_density, plot_qq, plot_tails, plot_q_log]
IDEAL = 5 + 2 * scipy_twin(1.5).ppf(np.arange(0.5, 20_000) / 20_000)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("plot", DATA_PLOTS)
@pytest.mark.parametrize("q", [0, 1.5, 2.7])
def test_draws_on_the_axes_given_and_returns_them(plot, q, rng):
    x, (figure, ax) = draw(q, 3000, rng).round(1), plt.subplots()
    x[::50] = np.nan
    assert plot(x, ax=ax) is ax
    figure.canvas.draw()
    assert plt.get_fignums() == [figure.number]


def test_the_density_of_an_ideal_sample_lies_on_the_fit():
    ax, fit = plot_density(IDEAL), estimate_q(IDEAL)
    (at, density), (grid, curve) = (line.get_data() for line in ax.lines[:2])
    assert ax.get_yscale() == "log"
    assert_allclose(curve, qgaussian.pdf(grid, fit.q, fit.loc, fit.scale))
    assert_allclose(density[15:-15], qgaussian.pdf(at[15:-15], 1.5, 5, 2), rtol=0.03)


def test_the_quantiles_of_an_ideal_sample_lie_on_the_diagonal():
    expected, found = plot_qq(IDEAL).lines[0].get_data()
    assert_allclose(found - 5, expected - 5, rtol=0.01)
    assert (found[0], found[-1]) == (IDEAL[0], IDEAL[-1])


def test_both_tails_of_an_ideal_sample_lie_on_the_fit():
    ax = plot_tails(IDEAL)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    for distance, chance in (line.get_data() for line in ax.lines[:2]):
        assert_allclose(chance, qgaussian.sf(distance, 1.5, scale=2), rtol=1e-6)


def test_calibration_curves(small_calibration):
    ax = plot_calibration()
    assert plot_calibration(small_calibration, ax=ax) is ax
    for line, tolerance in zip(ax.lines, [1e-12, SIGMAS * 0.05 / np.sqrt(200)], strict=False):
        z, m = line.get_data()
        assert_allclose(m, tail_weight((3 * z + 1) / (z + 1)), atol=tolerance)


@pytest.mark.parametrize("plot", DATA_PLOTS)
def test_bad_input(plot):
    with pytest.raises(ValueError, match="one column"):
        plot(IDEAL.reshape(-1, 2))
    with pytest.raises(ValueError, match="estimate must be"):
        plot(IDEAL, 1.5)
    with pytest.raises(ValueError, match="no fit to plot"):
        plot(IDEAL, estimate_q([*IDEAL, np.nan]))


def test_q_against_lag_is_drawn_in_order_with_its_intervals(rng):
    with pytest.warns(EstimateWarning, match="lag 1990"):
        fit = q_by_lag(draw(1.5, 2000, rng).cumsum(), [8, 1, 1990])
    ax = plot_q_by_lag(fit, confidence_level=0.5)
    assert_allclose(ax.lines[0].get_data(), [[1, 8, 1990], fit.q[[1, 0, 2]]])
    assert_allclose(ax.lines[1].get_xdata(), [1990])
    assert_allclose(
        ax.collections[0].get_segments()[1][:, 1], np.array(fit.confidence_interval(0.5))[:, 0]
    )
    with pytest.raises(ValueError, match="q_by_lag"):
        plot_q_by_lag(estimate_q(IDEAL))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["counts", "density", "weights"])
def test_an_ideal_histogram_lies_on_its_fit(kind):
    options = {"density": {"density": True}, "weights": {"weights": np.full(IDEAL.size, 0.3)}}
    heights, edges = np.histogram(
        IDEAL, 5 + np.sinh(np.linspace(-3, 3, 60)), **options.get(kind, {})
    )
    options = {"density": {"n": IDEAL.size}, "weights": {"variances": 0.3 * heights}}
    fit = fit_histogram([heights] * 2, edges, bounds=(-2, 20), **options.get(kind, {}))
    ax = plot_curve_fit(fit, 1)
    ax.figure.canvas.draw()
    (x, y), (pale, _) = (line.get_data() for line in ax.lines[:2])
    assert_allclose(y, fit.curve(x)[1], rtol=0.02)
    assert pale.max() < -1.5
    own, gaussian = (line.get_ydata() for line in ax.figure.axes[-1].lines[1:])
    assert np.abs(own).max() < 0.2 < 10 < np.abs(gaussian).max() < 40
    with pytest.raises(ValueError, match="Pass its index"):
        plot_curve_fit(fit)


def test_the_residuals_of_a_profile_are_in_sigmas(rng):
    x = rng.uniform(-5, 5, 200)
    y = 2 - 1 / (1 + x**2) + rng.normal(0, 0.01, 200)
    fit = fit_profile(x, y, sigma=0.01, background=True)
    residuals = plot_curve_fit(fit, ax=plt.axes((0, 0, 1, 1))).figure.axes[-1].lines[1].get_ydata()
    assert residuals @ residuals == pytest.approx(fit.chi2)


def test_a_cut_sample_lies_on_its_bounded_fit():
    x = IDEAL[(IDEAL > 4) & (IDEAL < 15)]
    fit = estimate_q(x, method="quantile", bounds=(4, 15))
    assert_allclose(*plot_qq(x, fit).lines[0].get_data(), rtol=0.002)
    at, density = plot_density(x, fit).lines[0].get_data()
    assert_allclose(density, qgaussian.pdf(at, 1.5, 5, 2), rtol=0.03)
    distance, chance = plot_tails(x, fit).lines[1].get_data()
    assert_allclose(chance, qgaussian.sf(distance, 1.5, scale=2), rtol=0.02)


def test_the_true_law_of_a_comparison_runs_through_both_tails():
    ax = plot_comparison(IDEAL, compare_laws(IDEAL, "laplace"))
    for x, chance in (line.get_data() for line in ax.lines[:2]):
        assert_allclose(chance, qgaussian.sf(np.abs(x - 5), 1.5, scale=2), rtol=0.03)
    assert [text.get_text().split()[0].rstrip(":") for text in ax.get_legend().texts] == [
        "data",
        "qgaussian",
        "laplace",
    ]


@pytest.mark.parametrize("q", [0.5, 1.5, 2.8])
def test_the_tails_of_compared_laws_are_their_own(q, rng):
    x = draw(q, 1000, rng)
    comparison = compare_laws(x, ["logistic"])
    ax = plot_comparison(x, comparison)
    for line, law in zip(ax.lines[1:], comparison.distributions.values(), strict=True):
        (left, right), chances = np.split(line.get_xdata(), 2), line.get_ydata()
        assert_allclose(chances, np.append(law.cdf(left), law.sf(right)), rtol=0.01, atol=1e-5)


def test_the_legend_and_the_band_show_the_interval(rng):
    x = 5 + draw(1.5, 300, rng)
    fit = estimate_q(x, method="quantile")
    ax = plot_tails(x, fit)
    assert "({:.2f} to {:.2f})".format(*fit.confidence_interval()) in ax.lines[2].get_label()
    distance, chance = ax.collections[0].get_paths()[0].vertices.T
    ends = np.array(fit.confidence_interval(of="quantile", p=1 - chance)) - fit.loc
    assert np.isclose(ends, distance).any(axis=0).all()
    by_hand = QEstimate(fit.q, fit.stderr, fit.loc, fit.scale, fit.medcouple, fit.n)
    assert not plot_tails(x, by_hand).collections


def test_the_bars_of_several_series_do_not_hide_each_other(rng):
    fit = q_by_lag(draw(1.5, 2000, rng).cumsum(), [1, 8])
    _, ax = plt.subplots()
    for _ in range(3):
        plot_q_by_lag(fit, ax=ax)
    assert len({bars.get_segments()[0][0, 0] for bars in ax.collections}) == 3


def test_one_line_of_a_spectrum_is_drawn_on_its_baseline_with_a_masked_bin():
    edges = np.arange(1001.0)
    heights = np.round(1e4 * np.diff(scipy_twin(1).cdf((edges - 300) / 4)) + 900 - 0.5 * edges[1:])
    counts = np.ma.array(heights, mask=edges[1:] == 310)
    ax = plot_curve_fit(fit_histogram(counts, edges, background="linear", bounds=(270, 330)))
    assert_allclose(ax.get_xlim(), (265, 335), atol=1)
    x, y = ax.lines[0].get_data()
    assert x.size == 59
    assert_allclose(y, np.interp(x, *ax.lines[2].get_data()), rtol=0.01)
    assert "less the fit" in ax.figure.axes[-1].get_legend().texts[0].get_text()


@pytest.mark.parametrize("q", [0.5, 1, 1.5, 2])
def test_an_ideal_sample_is_a_straight_line_in_its_q_logarithm(q):
    x = 5 + 2 * scipy_twin(q).ppf(np.arange(0.5, 200_000) / 200_000)
    ax = plot_q_log(x, estimate_q(x, method="quantile"))
    beta = 1 / ((3 - q) * 4)
    for squares, logs in (line.get_data() for line in ax.lines):
        assert_allclose(logs, -beta * squares, rtol=0.03, atol=0.02)
    assert f"β = {beta:.2f}"[:-1] in ax.lines[2].get_label()


def a_curve_fit(x, ax):
    return plot_curve_fit(fit_histogram(*np.histogram(x, 60, (-8, 8))), ax=ax)


@pytest.mark.slow
@pytest.mark.parametrize("plot", [plot_density, plot_comparison, a_curve_fit])
@pytest.mark.parametrize("q", [0.5, 2])
def test_at_a_columns_width_the_legend_hides_no_data_and_the_axis_is_linear(plot, q, rng):
    figure, ax = plt.subplots(figsize=(3.4, 2.8), layout="constrained")
    plot(draw(q, 1000, rng), ax=ax)
    figure.canvas.draw()
    dots = ax.transData.transform(ax.lines[0].get_xydata())
    assert ax.get_legend().get_window_extent().count_contains(dots) == 0
    assert ax.get_xscale() == "linear"


def test_values_beyond_the_axis_are_counted_or_shown_on_request():
    n_beyond = np.count_nonzero(np.abs(IDEAL - 5) > 40)
    assert plot_density(IDEAL).lines[0].get_label() == f"data ({n_beyond} beyond)"
    ax = plot_density(IDEAL, xscale="symlog")
    assert (ax.get_xscale(), ax.lines[0].get_label()) == ("symlog", "data")
    with pytest.raises(ValueError, match="xscale"):
        plot_density(IDEAL, xscale="log")


def test_a_profile_shows_its_errors_what_was_left_out_and_its_label_at_the_bottom(rng):
    x = np.linspace(5, -5, 201)
    y = 1 / (1 + x**2) + rng.normal(0, 0.01, 201)
    y[40] = 3
    with pytest.warns(EstimateWarning):
        ax = plot_curve_fit(fit_profile(x, y, sigma=0.01))
    assert ax.lines[1].get_xydata().tolist() == [[x[40], 3]]
    assert_allclose(np.diff(np.array(ax.collections[0].get_segments())[..., 1]), 0.02)
    ax.set(xlabel="energy")
    assert [each.xaxis.label.get_text() for each in ax.figure.axes] == ["", "energy"]


@pytest.mark.filterwarnings("ignore::skq.EstimateWarning")
def test_the_density_of_log_returns_on_a_coarse_tick_follows_its_fit(rng):
    prices = np.round(3600 * np.exp(np.cumsum(rng.standard_t(4, 30_000) / 3600)))
    x = np.diff(np.log(prices))
    fit = skq.estimate_q(x, method="mle")
    places, densities = skq.plotting.plot_density(x, fit).lines[0].get_data()
    ratios = (densities / fit.distribution.pdf(places))[np.abs(places) < 4 / 3600]
    assert np.all((ratios > 1 / 2) & (ratios < 2))


@pytest.mark.parametrize("freedom", [1, 3, 50])
def test_the_legend_of_the_q_logarithm_covers_no_point(freedom, rng):
    x = rng.standard_t(freedom, 5000)
    _, ax = plt.subplots(figsize=(3.4, 2.8), layout="constrained")
    skq.plotting.plot_q_log(x, skq.estimate_q(x, method="mle"), ax=ax).figure.canvas.draw()
    points = ax.transData.transform(np.vstack([line.get_xydata() for line in ax.lines]))
    assert not ax.get_legend().get_window_extent().count_contains(points)


@pytest.mark.filterwarnings("ignore::skq.EstimateWarning")
def test_hollow_markers_are_explained_once(rng):
    by_lag = skq.q_by_lag(rng.normal(size=400).cumsum(), [1, 380])
    ax = skq.plotting.plot_q_by_lag(by_lag, ax=skq.plotting.plot_q_by_lag(by_lag))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "doubtful: see its problems"
    ]


def test_the_qq_plot_stays_linear_where_a_log_axis_would_have_no_ticks():
    x = qgaussian.ppf((np.arange(20_000) + 0.5) / 20_000, 1.5, loc=10, scale=2)
    assert plot_qq(x).get_xscale() == "linear"
    assert plot_qq(x - 10).get_xscale() == "symlog"
