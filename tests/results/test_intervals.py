import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    METHODS,
    SIGMAS,
    assert_at_least,
    assert_share,
    autoregression,
    draw,
    garch,
    has,
    ignore_doubts,
    market_returns,
    scipy_twin,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import skq

pytestmark = ignore_doubts

REQUESTS = [
    *({"of": of} for of in ("q", "loc", "scale", "std", "fwhm", "beta", "tail_index")),
    {"of": "quantile", "p": 0.01},
    {"of": "quantile", "p": 0.6},
    {"of": "expected_shortfall", "p": 0.025},
]
ERRORS = ("loc", "scale", "std", "fwhm")
LOC, SCALE = 5, 2


def true_value(q, of, p=None):
    """From SciPy's own laws, at LOC and SCALE."""
    law = scipy_twin(q)
    if of == "quantile":
        return LOC + SCALE * law.ppf(p)
    if of == "expected_shortfall":
        return LOC + SCALE * law.expect(ub=law.ppf(p), conditional=True)
    if of == "fwhm":
        return 2 * SCALE * optimize.brentq(lambda x: law.pdf(x) - law.pdf(0) / 2, 0, 2)
    by_name = {"q": q, "loc": LOC, "scale": SCALE, "std": SCALE * law.std()}
    by_name["beta"] = 1 / ((3 - q) * SCALE**2)
    by_name["tail_index"] = (3 - q) / (q - 1) if q > 1 else np.inf
    return by_name[of]


def covers(fit, truth, **request):
    low, high = fit.confidence_interval(**request)
    return (low <= truth) & (truth <= high)


def by(method, spoil=lambda X, rng: X, **options):
    return lambda X, rng: skq.estimate_q(spoil(X, rng), method=method, nan_policy="omit", **options)


def with_outliers(X, rng):
    return np.where(rng.random(X.shape) < 0.05, rng.uniform(500, 900, X.shape), X)


def histograms(X, rng):
    edges = np.linspace(-10, 20, 61)
    return skq.fit_histogram([np.histogram(x, edges)[0] for x in X.T], edges)


def profiles(X, rng):
    x = np.linspace(-10, 20, 150)
    return skq.fit_profile(
        x, scipy_twin(1.3).pdf((x - LOC) / SCALE) + rng.normal(0, 0.005, (200, 150))
    )


# The fit, the number of values, and the number of samples.
FITS = {
    "quantile": (by("quantile"), 250, 1000),
    "quantile, left": (by("quantile", side="left"), 1000, 1000),
    "quantile, right, trimmed": (by("quantile", side="right", trim=0.05), 2500, 500),
    "quantile, held": (by("quantile", q=1.3), 250, 1000),
    "quantile, outliers": (by("quantile", with_outliers), 1000, 1000),
    "quantile, rounded": (by("quantile", lambda X, rng: np.round(2 * X) / 2), 1000, 1000),
    "bounds": (
        by("quantile", lambda X, rng: np.where(abs(X - 6) < 9, X, np.nan), bounds=(-3, 15)),
        2500,
        200,
    ),
    "medcouple": (by("medcouple"), 2500, 1000),
    "medcouple, right": (by("medcouple", side="right"), 10_000, 300),
    "medcouple, paper": (by("medcouple", calibration="paper"), 5000, 300),
    "medcouple, held": (by("medcouple", q=1.3), 250, 1000),
    "divergence": (by("divergence"), 1500, 120),
    "divergence, held": (by("divergence", q=1.3), 300, 120),
    "mle": (by("mle"), 1500, 120),
    "mle, held": (by("mle", q=1.3), 300, 120),
    "histogram": (histograms, 2500, 300),
    "profile": (profiles, 1, 200),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", FITS)
def test_every_interval_covers_and_every_error_is_the_scatter(kind, rng):
    fit_all, n, count = FITS[kind]
    fit = fit_all(LOC + SCALE * draw(1.3, (n, count), rng), rng)
    for request in REQUESTS:
        if "held" in kind and request["of"] in ("q", "tail_index"):
            continue
        truth = true_value(1.3, **request)
        assert_at_least(covers(fit, truth, **request), 0.95)
        # A lower level shows an interval that is too wide, too.
        assert_share(covers(fit, truth, confidence_level=0.68, **request), 0.68)
        if request["of"] in ("q", "loc", "scale", "fwhm", "quantile"):  # which are nearly even
            wide, narrow = (np.ptp(fit.confidence_interval(c, **request), 0) for c in (0.95, 0.68))
            assert np.median(wide / narrow) == pytest.approx(1.96, rel=0.15)
    for name in ERRORS:
        scatter = np.diff(np.quantile(getattr(fit, name), [0.1587, 0.8413]))[0] / 2
        ratio = np.median(getattr(fit, f"{name}_stderr")) / scatter
        assert abs(np.log(ratio)) < SIGMAS / np.sqrt(count)  # the error of that range


@pytest.mark.parametrize("q", [-5, 0.5, 1, 1.3, 2, 2.9])
def test_the_widths_are_those_of_scipys_law(q):
    fit = skq.QEstimate(q, 0.0, LOC, SCALE, 0.2, 100)
    assert fit.fwhm == pytest.approx(true_value(q, "fwhm"))
    assert fit.std == (pytest.approx(true_value(q, "std")) if q < 5 / 3 else np.inf)


def test_a_gaussian_fit_has_the_textbook_errors(rng):
    fit = skq.estimate_q(rng.normal(size=400), method="mle", q=1)
    assert fit.loc_stderr == pytest.approx(fit.scale / np.sqrt(400), rel=0.01)
    assert fit.std_stderr == pytest.approx(fit.scale / np.sqrt(800), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_intervals_follow_the_units(method, rng):
    x = draw(1.4, 1000, rng)
    plain, moved = (skq.estimate_q(y, method=method) for y in (x, 1e-100 * (7 + x)))
    for request in ({"of": "loc"}, {"of": "expected_shortfall", "p": 0.1}):
        expected = 1e-100 * (7 + np.array(plain.confidence_interval(**request)))
        assert_allclose(moved.confidence_interval(**request), expected, rtol=1e-5)


def test_an_end_is_infinite_where_the_quantity_may_be(rng):
    ideal = rng.permutation(np.arange(0.5, 300) / 300)
    for q, request, infinite_end in [
        (1.62, {"of": "std"}, 1),
        (1.7, {"of": "std"}, 1),
        (1.96, {"of": "expected_shortfall", "p": 0.025}, 0),
        (2.04, {"of": "expected_shortfall", "p": 0.025}, 0),
        (1.05, {"of": "tail_index"}, 1),
    ]:
        fit = skq.estimate_q(scipy_twin(q).ppf(ideal), method="quantile")
        ends = fit.confidence_interval(**request)
        assert np.isinf(ends[infinite_end])
        assert np.isfinite(ends[1 - infinite_end])
    heavy = skq.estimate_q(scipy_twin(2.5).ppf(ideal), method="quantile")
    assert heavy.confidence_interval(of="std") == (np.inf, np.inf)
    assert np.isnan(heavy.std_stderr)


@pytest.mark.parametrize("dependence", ["none", "serial"])
@pytest.mark.parametrize("q", [None, 0.2])
def test_no_error_gives_nan_ends(q, dependence, rng):
    X = np.column_stack([draw(0, 2000, rng), np.ones(2000), np.full(2000, np.nan)])
    fit = skq.estimate_q(X, method="mle", q=q, dependence=dependence)
    assert np.isnan(fit.confidence_interval(of="quantile", p=0.1)).all()
    assert np.isnan(fit.loc_stderr).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_any_series_gets_ends_in_order_or_nan(method, rng):
    X = np.column_stack([draw(q, (40, 5), rng) for q in (-9, 0, 1, 2, 2.9)] + [np.ones(40)])
    fit = skq.estimate_q(X, method=method)
    for request in REQUESTS:
        low, high = fit.confidence_interval(**request)
        assert_array_equal(low <= high, fit.stderr >= 0, err_msg=str(request))


def test_a_held_location_has_no_width(rng):
    fit = skq.fit_histogram(*np.histogram(draw(1.3, 3000, rng), 30, (-5, 5)), loc=0.01)
    assert fit.confidence_interval(of="loc") == (0.01, 0.01)


def test_p_broadcasts_and_each_series_is_its_own(rng):
    X = draw(1.4, (500, 2, 3), rng)
    p = np.array([0.01, 0.05]).reshape(2, 1, 1)
    for method in METHODS:
        fit = skq.estimate_q(X, method=method, dependence="serial")
        ends = np.array(fit.confidence_interval(0.9, of="quantile", p=p))
        assert ends.shape == (2, 2, 2, 3)
        alone = skq.estimate_q(X[:, 1, 2], method=method, dependence="serial")
        assert_allclose(ends[:, 1, 1, 2], alone.confidence_interval(0.9, of="quantile", p=0.05))


def test_the_estimator_and_q_by_lag_have_them_too(rng):
    X = draw(1.4, (2000, 2), rng)
    request = {"of": "expected_shortfall", "p": 0.025}
    model = pickle.loads(pickle.dumps(skq.QGaussianTailEstimator().fit(X)))
    assert_array_equal(
        model.confidence_interval(**request), skq.estimate_q(X).confidence_interval(**request)
    )
    table = pd.DataFrame(skq.q_by_lag(rng.normal(size=5000).cumsum(), [1, 4]).as_dict())
    assert np.all(np.abs(table["std"] - [1, 2]) < SIGMAS * table["std_stderr"])
    assert list(table)[-7:-5] == ["problems", "loc_stderr"]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"q": 1}, {"side": "left"}], ids=str)
@pytest.mark.parametrize("method", ["medcouple", "quantile"])
def test_serial_intervals_cover_under_memory(method, options, rng):
    X = LOC + SCALE * autoregression((4000, 150), rng, 0.9)
    fit = skq.estimate_q(X, method=method, dependence="serial", **options)
    for request in REQUESTS:
        assert_at_least(covers(fit, true_value(1, **request), **request), 0.92)
    assert abs(np.log(np.median(fit.loc_stderr) / fit.loc.std())) < SIGMAS / np.sqrt(300)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"method": m} for m in METHODS] + [{"method": "mle", "q": 1.3}]
)
def test_volatility_widens_a_quantile_and_not_the_location(options, rng):
    X = np.exp(0.6 * autoregression((5000, 20), rng)) * rng.normal(size=(5000, 20))
    plain, serial = (skq.estimate_q(X, dependence=d, **options) for d in ("none", "serial"))
    assert np.median(serial.loc_stderr / plain.loc_stderr) == pytest.approx(1, abs=0.15)
    widths = [
        np.diff(f.confidence_interval(of="quantile", p=0.05), axis=0) for f in (plain, serial)
    ]
    assert np.median(widths[1] / widths[0]) > 2
    low, high = serial.confidence_interval(of="scale")
    assert np.all(high / serial.scale > 1.01 * serial.scale / low)  # the wild end reaches further


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"of": "sigma"}, "Unknown of 'sigma'. Choose one of 'q', "),
        ({"of": "quantile"}, "needs p"),
        ({"p": 0.01}, "no meaning with of='q'"),
        ({"of": "scale", "p": 0.01}, "no meaning"),
        ({"of": "quantile", "p": 1}, "0 < p < 1"),
        ({"of": "expected_shortfall", "p": [0.1, np.nan]}, "0 < p < 1"),
        ({"of": "quantile", "p": [0.1, 0.2, 0.3]}, "does not broadcast"),
    ],
)
def test_bad_requests(request_, message, rng):
    with pytest.raises(ValueError, match=message):
        skq.estimate_q(draw(1, (100, 2), rng)).confidence_interval(**request_)


@pytest.mark.filterwarnings("ignore:numpy.core.* is deprecated")
def test_an_older_result_says_to_fit_again_for_what_it_lacks():
    _, results = pickle.loads((DATA / "estimators_0.3.0.pickle").read_bytes())
    fits = [result for result, _, _ in results if hasattr(result, "beta")]
    assert {type(fit) for fit in fits} == {skq.QEstimate, skq.CurveFit}
    for fit in fits:
        assert np.all(fit.fwhm > 0)
        assert np.all(np.less_equal(*fit.confidence_interval(of="tail_index")))
        assert "fwhm" in dict(inspect.getmembers(fit))
        with pytest.raises(ValueError, match="Fit the data again"):
            fit.confidence_interval(of="scale")
        with pytest.raises(ValueError, match="Fit the data again"):
            _ = fit.fwhm_stderr


@pytest.mark.slow
@pytest.mark.parametrize("dependence", ["none", "serial"])
@pytest.mark.parametrize("n", [60, 250])
def test_intervals_nest(n, dependence, rng):
    fit = skq.estimate_q(rng.normal(size=(n, 60)), dependence=dependence)
    for request in REQUESTS:
        ends = [fit.confidence_interval(level, **request) for level in (0.5, 0.9, 0.95, 0.999)]
        low, high = np.moveaxis(ends, 1, 0)
        is_free = ~has(fit, "held")  # at q = -20, the ends are beyond 1e100
        assert np.all(low[1:, is_free] <= low[:-1, is_free]), request
        assert np.all(high[1:, is_free] >= high[:-1, is_free]), request


@pytest.mark.parametrize("n", [60, 250])
def test_a_quantity_that_turns_back_along_the_fit_is_covered(n, rng):
    fit = skq.estimate_q(LOC + SCALE * rng.normal(size=(n, 2000)))
    for request in ({"of": "std"}, {"of": "quantile", "p": 0.01}):
        assert 0.92 < covers(fit, true_value(1, **request), **request).mean() < 0.985


def test_the_ends_are_the_extremes_over_the_ellipsoid(rng):
    fit = skq.estimate_q(rng.normal(size=250))
    directions = rng.normal(size=(200_000, 3))
    directions *= 1.959964 / np.linalg.norm(directions, axis=1, keepdims=True)
    shape, loc, log_scale = (directions @ np.linalg.cholesky(fit._known().covariance).T).T
    q = 3 - (3 - fit.q) * np.exp(-shape)
    values = skq.qgaussian.ppf(0.01, q, fit.loc + fit.scale * loc, fit.scale * np.exp(log_scale))
    ends = fit.confidence_interval(of="quantile", p=0.01)
    assert_allclose(ends, [values.min(), values.max()], rtol=2e-3)


@pytest.mark.parametrize("method", ["quantile", "mle"])
def test_the_wild_end_of_real_returns_can_be_quoted(method):
    for returns in market_returns().values():
        fit = skq.estimate_q(returns, method=method, dependence="serial")
        low, _ = fit.confidence_interval(of="quantile", p=0.01)
        assert 1.2 < low / fit.distribution.ppf(0.01) < 2.2


@pytest.mark.slow
def test_the_wild_end_covers_under_garch(rng):
    X = garch((5000, 300), rng)
    truth = skq.estimate_q(X, None, method="quantile").distribution.ppf(0.01)
    fit = skq.estimate_q(X, method="quantile", dependence="serial")
    assert_at_least(covers(fit, truth, of="quantile", p=0.01), 0.92)
