import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_at_least,
    assert_share,
    autoregression,
    draw,
    ignore_doubts,
    market_returns,
)
from numpy.testing import assert_allclose
from scipy import stats

import skq
from skq import compare_laws
from skq._model_comparison.log_densities import scipy_law

CLOSED = ["norm", "laplace"]  # quick to fit


def table(*arguments, **options):
    return pd.DataFrame(compare_laws(*arguments, **options).as_dict()).set_index("law")


def test_likelihoods_and_tests_are_those_of_the_textbook(rng):
    x = 5 + 2 * draw(1.2, 1000, rng)
    found, fits = (
        table(x, CLOSED),
        {law.name: law(*law.fit(x)) for law in (stats.t, stats.norm, stats.laplace)},
    )
    logs = {name: law.logpdf(x) for name, law in fits.items()}
    expected = [logs[name].sum() for name in ("t", "norm", "laplace")]
    assert_allclose(found.loc[["qgaussian", *CLOSED], "log_likelihood"], expected, atol=1e-3)
    assert_allclose(found["bic"] - found["aic"], found["n_parameters"] * (np.log(1000) - 2))
    assert found["aic"].is_monotonic_increasing
    ratio, gains = 2 * (expected[0] - expected[1]), logs["t"] - logs["laplace"]
    vuong = 2 * stats.norm.sf(abs(gains.mean()) / gains.std() * np.sqrt(1000))
    assert_allclose(found.loc[CLOSED, "pvalue"], [stats.chi2.sf(ratio, 1), vuong], rtol=0.01)
    assert np.isnan(found.loc["qgaussian", "pvalue"])


def test_the_kept_laws_have_those_likelihoods_in_any_units(rng):
    x = draw(1.6, 400, rng)
    plain, moved = compare_laws(x), pickle.loads(pickle.dumps(compare_laws(3e-4 + 1e-9 * x)))
    assert sorted(plain.law) == sorted(
        ["qgaussian", "logistic", "gennorm", "norminvgauss", *CLOSED]
    )
    assert plain.law.tolist() == moved.law.tolist() == list(moved.distributions)
    # A law with a cusp has a small local optimum at each value.
    assert_allclose(moved.log_likelihood + 400 * np.log(1e-9), plain.log_likelihood, atol=0.2)
    totals = [law.logpdf(3e-4 + 1e-9 * x).sum() for law in moved.distributions.values()]
    assert_allclose(totals, moved.log_likelihood, atol=1e-4)


def test_a_rival_is_fitted_well_under_the_heaviest_tails(rng):
    x = 1e3 + draw(2.5, 500, rng)
    found = table(x, [stats.t, stats.cauchy])
    assert found.loc["t", "log_likelihood"] == pytest.approx(
        found["log_likelihood"].max(), abs=0.01
    )
    assert found.loc["t", "pvalue"] == 1 > 1e-6 > found.loc["cauchy", "pvalue"]


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("dependence", ["none", "serial"])
def test_a_true_gaussian_is_seldom_beaten(dependence, rng):
    X = autoregression((2000, 150), rng, 0.95 * (dependence == "serial")).T
    beaten = np.array(
        [table(x, "norm", dependence=dependence).loc["norm", "pvalue"] < 0.1 for x in X]
    )
    assert_at_least(~beaten, 0.9)
    if dependence == "none":
        assert_share(beaten, 0.1)


@pytest.mark.slow
@ignore_doubts
def test_a_short_gaussian_sample_does_not_pass_for_a_bounded_law(rng):
    """The plain likelihood ratio test rejects 17% of these."""
    pvalues = [np.nanmin(compare_laws(x, "norm").pvalue) for x in rng.normal(size=(600, 40))]
    assert_share(np.less(pvalues, 0.05), 0.05)


def test_ties_do_not_flatter_a_cusp(rng):
    assert compare_laws(np.round(3 * draw(1.5, 5000, rng)), "gennorm").law[0] == "qgaussian"


@pytest.mark.slow
def test_returns_are_closer_to_another_law():
    aic = table(market_returns()["S&P 500"], stats.norminvgauss, dependence="serial")["aic"]
    assert aic["qgaussian"] - aic["norminvgauss"] == pytest.approx(48, abs=1)


class Unfittable(stats.rv_continuous):
    def fit(self, *_, **__):
        raise stats.FitError


def test_a_rival_that_cannot_be_fitted_leaves_the_rest(rng):
    x = draw(1.5, 300, rng)
    with pytest.warns(skq.EstimateWarning, match="mine: no fit"):
        found = table(x, [Unfittable(name="mine"), *CLOSED])
    assert found.iloc[-1, 1:].isna().all()
    pd.testing.assert_frame_equal(found[:-1], table(x, CLOSED))


def test_gaps_and_data_with_no_law(rng):
    x = np.append(draw(1.5, 300, rng), np.nan)
    assert table(x)["aic"].isna().all()
    pd.testing.assert_frame_equal(table(x, CLOSED, nan_policy="omit"), table(x[:-1], CLOSED))
    for bad, problem in ((np.ones(50), "constant"), (x[:-1].cumsum(), "memory")):
        with pytest.warns(skq.EstimateWarning):
            assert problem in repr(compare_laws(bad, CLOSED))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rivals": [stats.norm()]}, "without parameters"),
        ({"rivals": stats.poisson}, "no continuous"),
        ({"rivals": "gauss"}, "no continuous"),
        ({"rivals": ["norm", stats.norm]}, "twice"),
        ({"rivals": [skq.qgaussian]}, "twice"),
        ({"rivals": []}, "empty"),
        ({"dependence": True}, "dependence"),
        ({"x": np.eye(9)}, "one column"),
        ({"x": [*range(50), np.inf]}, "infinity"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        compare_laws(**{"x": np.arange(50)} | options)


def test_laplace_has_its_likelihood_where_its_density_underflows(rng):
    x = np.append(rng.standard_cauchy(5000), 1e5)
    scale = np.abs(x - np.median(x)).mean()
    found = compare_laws(rng.permutation(x), "laplace")
    expected = -x.size * (1 + np.log(2 * scale))
    assert found.log_likelihood[1] == pytest.approx(expected)
    assert found.distributions["laplace"].logpdf(x).sum() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "shapes", "far_slope"),
    [("laplace", (), 1), ("hypsecant", (), 1), ("moyal", (), 0.5), ("norminvgauss", (2, 0.5), 1.5)],
)
def test_mended_log_densities_are_scipys_and_go_on_falling(name, shapes, far_slope):
    ours, x = scipy_law(name)(*shapes), np.linspace(-5, 300, 50)
    assert_allclose(ours.logpdf(x), getattr(stats, name).logpdf(x, *shapes))
    assert ours.logpdf(1e6) - ours.logpdf(1e6 + 1) == pytest.approx(far_slope, rel=1e-5)


def test_a_rival_is_fitted_even_if_a_warning_of_scipys_is_an_error(rng):
    """SciPy's first guess for `beta` warns on data as peaked as this."""
    assert np.isfinite(compare_laws(rng.standard_cauchy(300), "beta").log_likelihood).all()


class Doubled(type(stats.logistic)):
    def _logpdf(self, x):
        return np.log(2) + super()._logpdf(x)


@pytest.mark.parametrize("rival", ["vonmises", Doubled(name="doubled")], ids=["circle", "2"])
def test_what_is_no_density_on_the_line_is_refused(rival, rng):
    with pytest.raises(ValueError, match="no density on the line"):
        compare_laws(rng.normal(size=1000), [rival])


@ignore_doubts
@pytest.mark.parametrize("is_rounded", [False, True])
def test_a_kept_law_with_an_edge_allows_its_own_data(is_rounded, rng):
    for _ in range(10):
        x = rng.triangular(0, 5, 10, 300)
        x = rng.normal() + rng.lognormal() * (x.round() if is_rounded else x)
        found = compare_laws(x, ["uniform", "halfnorm", "expon"])
        totals = [law.logpdf(x).sum() for law in found.distributions.values()]
        assert np.isfinite(totals).all()
        if not is_rounded:
            assert_allclose(totals, found.log_likelihood)
