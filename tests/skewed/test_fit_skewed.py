"""`fit_skewed` and `SkewedQGaussian`, and how they join the rest."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, assert_at_least, assert_share, garch, has, ignore_doubts
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skq
from skq import SkewedQGaussian, fit_skewed, skewed_qgaussian
from skq._methods import newton, skewed

TRUTH = {"q_left": 1.7, "q_right": 1.4, "q_difference": 0.3, "ratio": 2, "loc": 5}


def draw(size, rng):
    return skewed_qgaussian.rvs(1.7, 1.4, 2, 5, 3, size=size, random_state=rng)


@pytest.mark.parametrize("right_shape", [0.0, 0.01, 0.6])
def test_the_derivatives_are_those_of_the_density(right_shape, rng):
    x = np.sort(rng.normal(size=50))
    point = np.array([0.3, right_shape, 0.5, 0.2, -0.1])
    found = skewed.expand(x, point)
    q_left, q_right = 3 - 2 * np.exp(-point[:2])
    law = skewed_qgaussian(q_left, q_right, np.exp(0.5), 0.2, np.exp(-0.1))
    assert found.value == pytest.approx(law.logpdf(x).mean())
    gradient = optimize.approx_fprime(point, lambda at: skewed.expand(x, at).value, 1e-6)
    hessian = optimize.approx_fprime(point, lambda at: skewed.expand(x, at).gradient, 1e-5)
    assert_allclose(found.gradient, gradient, atol=1e-4)
    assert_allclose(found.hessian, hessian, atol=2e-3)
    assert_allclose(np.hstack(list(skewed.scores(x, point))).mean(axis=1), found.gradient)


@ignore_doubts
def test_intervals_cover_and_true_samples_are_not_warned_of(rng):
    fit = fit_skewed(draw((1500, 200), rng))
    for name, truth in TRUTH.items():
        low, high = fit.confidence_interval(0.8, of=name)
        assert_share((low < truth) & (truth < high), 0.8)
    assert_at_least(~has(fit), 0.99)


@ignore_doubts
@pytest.mark.parametrize(
    "kind", ["Laplace", "rounded", pytest.param("GARCH", marks=pytest.mark.slow)]
)
def test_the_pvalue_is_uniform_under_any_symmetric_law(kind, rng):
    size = (1000, 120)
    if kind == "GARCH":
        fit = fit_skewed(garch(size, rng), dependence="serial")
    else:
        fit = fit_skewed(
            rng.laplace(size=size) if kind == "Laplace" else rng.standard_t(4, size).round(1)
        )
    assert_share(fit.pvalue < 0.3, 0.3)


def test_unequal_widths_are_not_read_as_unequal_q(rng):
    t = np.abs(rng.standard_t(3, 100_000))
    fit = fit_skewed(np.where(rng.random(t.size) < 1.4 / 2.4, -1.4 * t, t))
    for name, truth in {"q_difference": 0, "q_left": 1.5, "ratio": 1 / 1.4}.items():
        low, high = fit.confidence_interval(1 - 2 * stats.norm.sf(SIGMAS), of=name)
        assert low < truth < high < low + 0.1
    assert fit.pvalue < 1e-9


def test_serial_errors_allow_for_repeated_values(rng):
    x = draw(3000, rng)
    repeated = np.repeat(x, 4) + rng.normal(0, 0.01, 12_000)
    plain, serial = fit_skewed(x), fit_skewed(repeated, dependence="serial")
    for name in ("ratio", "q_difference", "loc"):
        widths = [np.ptp(fit.confidence_interval(of=name)) for fit in (plain, serial)]
        assert widths[1] == pytest.approx(widths[0], rel=0.25)  # without the allowance, a half


def test_units_and_mirror_images_carry_over(rng):
    x = draw(1000, rng)
    fit, mirrored = fit_skewed(x), fit_skewed(1e-90 * (7 - x))
    assert (mirrored.q_left, mirrored.ratio) == pytest.approx(
        (fit.q_right, 1 / fit.ratio), rel=1e-4
    )
    assert 1e90 * mirrored.scale_left == pytest.approx(fit.scale_right, rel=1e-4)
    assert mirrored.pvalue == pytest.approx(fit.pvalue, rel=1e-2)
    same = fit_skewed(x, same_q=True)
    assert same.q_left == same.q_right
    assert same.confidence_interval(of="q_difference") == (0, 0)


SPOILT = {
    "constant": lambda rng: np.ones(100),
    "too_few": lambda rng: rng.normal(size=4),
    "short": lambda rng: rng.normal(size=7),
    "coarse: binary": lambda rng: rng.random(500) < 0.3,
    "coarse: mostly zero": lambda rng: rng.normal(size=500) * (rng.random(500) < 0.2),
    "undetermined": lambda rng: rng.exponential(size=1000),
    "shape": lambda rng: rng.normal(size=1000) + 6 * (rng.random(1000) < 0.4),
    "outliers": lambda rng: rng.normal(size=1000) + 100 * (np.arange(1000) % 100 == 0),
    "outliers: huge": lambda rng: np.append(rng.normal(size=1000), -1e300),
    "memory": lambda rng: garch((5000, 1), rng)[:, 0],
}


@pytest.mark.parametrize("name", SPOILT)
def test_what_it_cannot_fit_gets_one_warning(name, rng):
    with pytest.warns(skq.EstimateWarning) as caught:
        fit = fit_skewed(SPOILT[name](rng))
    assert len(caught) == 1
    assert name.partition(":")[0] in fit.problems
    numbers = [fit.q_left, fit.q_right, fit.loc, fit.ratio]
    assert np.isfinite(numbers).all() == (name not in ("constant", "too_few"))
    assert name.partition(":")[0] in repr(fit)


def test_a_table_with_gaps(rng):
    frame = pd.DataFrame(draw((500, 2), rng), columns=["a", "b"])
    frame.loc[0, "b"] = np.nan
    table = pd.DataFrame(fit_skewed(frame).as_dict()).set_index("column")
    assert table["ratio"].isna().tolist() == [False, True]
    assert fit_skewed(frame, nan_policy="omit").loc[1] == fit_skewed(frame["b"].dropna()).loc
    with pytest.raises(ValueError, match="infinity"):
        fit_skewed(np.append(frame["a"], np.inf))


def test_the_estimator_scores_and_draws_its_fit(rng):
    X = draw((500, 2), rng)
    model = SkewedQGaussian(outlier_fraction=0).fit(X)
    law = fit_skewed(X).distribution
    X[0, 0] = np.nan
    total = np.nansum(law.logpdf(X))
    assert model.score(X) == pytest.approx(total / 500)
    assert model.aic(X) == pytest.approx(-2 * total + 20)
    assert model.bic(X) == pytest.approx(-2 * total + 5 * np.log(499 * 500))
    assert stats.kstest(law.cdf(model.sample(5000, rng)).ravel(), "uniform").pvalue > 1e-4


@ignore_doubts
def test_model_selection_picks_the_law_that_the_data_has(rng):
    models = [skq.QGaussianTailEstimator(method="mle"), SkewedQGaussian()]
    search = GridSearchCV(Pipeline([("law", models[0])]), {"law": models}, refit=False)
    # Over many columns, the cost of two needless parameters shows through the noise of the folds.
    for best, X in enumerate([rng.standard_t(4, (300, 20)), draw((1000, 2), rng)]):
        assert np.argmin([model.fit(X).bic(X) for model in models]) == best
        assert search.fit(X).best_index_ == best


def test_it_is_a_rival_in_a_comparison(rng):
    x = draw(1000, rng)
    for rival in ("skewed_qgaussian", skewed_qgaussian):
        found = skq.compare_laws(x, [rival])
        assert found.law.tolist() == ["skewed_qgaussian", "qgaussian"]
        assert found.pvalue[0] == fit_skewed(x).pvalue
        expected = fit_skewed(x).distribution.ppf([0.01, 0.99])
        assert_allclose(
            found.distributions["skewed_qgaussian"].ppf([0.01, 0.99]), expected, rtol=1e-3
        )


def test_the_warning_of_asymmetry_names_it(rng):
    with pytest.warns(skq.EstimateWarning, match="fit_skewed"):
        skq.estimate_q(-rng.lognormal(size=2000), method="quantile")


@pytest.mark.parametrize("plot", ["plot_density", "plot_tails", "plot_qq"])
def test_plots_name_the_sides(plot, rng):
    x = rng.standard_t(3, 500)
    one_sided = skq.estimate_q(x, side="left")
    assert "left side" in repr(one_sided)
    for fit, names in ((fit_skewed(x), ["left q", "right q"]), (one_sided, ["left q"])):
        ax = getattr(skq.plotting, plot)(x, fit)
        legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
        assert [name for name in ("left q", "right q") if name in legend] == names
        plt.close(ax.figure)


def test_the_plotted_density_is_the_fitted_one(rng):
    x = draw(500, rng)
    fit = fit_skewed(x)
    ax = skq.plotting.plot_density(x, fit)
    grid, heights = ax.lines[1].get_data()
    assert_allclose(heights, fit.distribution.pdf(grid))
    plt.close(ax.figure)


def test_a_q_at_the_end_of_its_range_is_warned_of():
    x = skq.qgaussian.ppf(np.arange(0.5, 300) / 300, 2.96)
    with pytest.warns(skq.EstimateWarning, match="end of its range"):
        assert "held" in skq.fit_skewed(x).problems


def test_a_fit_that_stops_early_is_warned_of(monkeypatch, rng):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    with pytest.warns(skq.EstimateWarning, match="did not converge"):
        assert skq.fit_skewed(rng.standard_t(4, 500)).problems == ("not_converged",)


def test_a_side_with_next_to_no_values_is_undetermined():
    x = skq.skewed_qgaussian.ppf(np.arange(0.5, 5000) / 5000, 1.2, 1.2, 100)  # 1% lie on the left
    with pytest.warns(skq.EstimateWarning, match="one side of the mode is empty"):
        skq.fit_skewed(x)


def test_a_misfit_must_be_both_large_and_certain(rng):
    assert skq.fit_skewed(stats.laplace.ppf(np.arange(0.5, 30_000) / 30_000)).problems == ()
    with warnings.catch_warnings(action="ignore"):
        short = skq.fit_skewed(rng.standard_t(4, (100, 20)))
    assert not any("shape" in own for own in short.problems)
