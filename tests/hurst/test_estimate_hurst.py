"""`estimate_hurst`, against its definition and on noise that owes nothing to skq."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import (
    SIGMAS,
    assert_at_least,
    assert_share,
    autoregression,
    fractional_covariance,
    fractional_noise,
    garch,
    has,
    ignore_doubts,
    rmse,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import skq
from skq import estimate_hurst
from skq._dependence.periodogram import Periodogram
from skq._hurst.scores import normal_scores


def transform_of_centred(is_present):
    """The matrix that takes a series to its waves, with its gaps at 0 and its mean taken out."""
    n = is_present.size
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, (n + 1) // 2), np.arange(n)) / n)
    return waves @ (np.diag(is_present) - np.outer(is_present, is_present) / is_present.sum())


@pytest.mark.parametrize("missing", [0, 0.3])
def test_it_maximises_whittles_likelihood_with_the_exact_mean(missing, rng):
    x = np.exp(fractional_noise(0.75, (151, 1), rng)[:, 0])
    x[1:-1][rng.random(149) < missing] = np.nan
    is_present = ~np.isnan(x)
    edges = stats.norm.ppf(np.linspace(0, 1, is_present.sum() + 1))
    by_rank = stats.truncnorm.mean(edges[:-1], edges[1:])
    scores = np.zeros(151)
    scores[is_present] = by_rank[x[is_present].argsort().argsort()]
    transform = transform_of_centred(1.0 * is_present)
    power = np.abs(transform @ scores) ** 2

    def loss(hurst):
        means = np.sum(transform @ fractional_covariance(hurst, 151) * transform.conj(), 1).real
        return np.log(np.mean(power / means)) + np.mean(np.log(means))

    found = estimate_hurst(x, trim=0, nan_policy="omit").hurst
    assert found == pytest.approx(optimize.fminbound(loss, 0.01, 0.99), abs=5e-4)


def test_the_variance_under_gaps_is_that_of_the_quadratic_form(rng):
    is_present = np.arange(700) % 7 < 5
    covariance = fractional_covariance(0.9, 700)
    periodogram = Periodogram(np.where(is_present, 1.0, np.nan)[None, None])
    weights = np.log(periodogram.angles) / periodogram.mean_under(covariance[:1])
    transform = transform_of_centred(1.0 * is_present)
    form = (transform.conj().T * weights @ transform).real @ covariance
    found = periodogram.variance_of_sum(weights, covariance[:1])
    assert found == pytest.approx(2 * np.sum(form * form.T), rel=0.1)


def test_tied_values_share_the_mean_of_their_scores():
    scores, white_shares = normal_scores(np.array([[1.0, 0, np.nan, 1, 0]]))
    half = stats.halfnorm.mean()
    assert_allclose(scores[0], [half, -half, np.nan, half, -half])
    assert 0.2 < white_shares[0] < 1 - 2 / np.pi


SPOILT = {
    "clean": lambda X, rng: X,
    "very heavy": lambda X, rng: skq.qgaussian.ppf(stats.norm.cdf(X), 2.9),
    "skewed": lambda X, rng: np.exp(2 * X),
    "spikes": lambda X, rng: np.where(
        rng.random(X.shape) < 0.05, 1e3 * rng.normal(size=X.shape), X
    ),
    "weekends": lambda X, rng: np.where(np.arange(len(X))[:, None] % 7 > 4, np.nan, X),
    "rounded": lambda X, rng: X.round(),
}


@pytest.mark.parametrize(
    ("kind", "hurst"), [*((kind, 0.8) for kind in SPOILT), ("clean", 0.2), ("rounded", 0.2)]
)
@ignore_doubts
def test_the_error_is_honest(kind, hurst, rng):
    fit = estimate_hurst(
        SPOILT[kind](fractional_noise(hurst, (1000, 200), rng), rng), nan_policy="omit"
    )
    low, high = fit.confidence_interval(0.8)
    assert_share((low < hurst) & (hurst < high), 0.8)
    assert rmse(fit.hurst, hurst) == pytest.approx(fit.stderr.mean(), rel=SIGMAS / 20)
    assert_at_least(~has(fit), 0.98)


@ignore_doubts
def test_the_error_allows_for_volatility_clustering(rng):
    X = np.exp(autoregression((1000, 400), rng)) * rng.normal(size=(1000, 400))
    fit = estimate_hurst(X, trim=0)
    assert fit.stderr.mean() > 1.1 * estimate_hurst(rng.permuted(X, axis=0)).stderr.mean()
    assert rmse(fit.hurst, 0.5) == pytest.approx(fit.stderr.mean(), rel=SIGMAS / 800**0.5)
    assert_at_least(~has(estimate_hurst(garch((1000, 100), rng))), 0.98)


TIME = np.arange(2000)[:, None]
CAUSES = {
    "AR(1)": ("memory", lambda X, rng: autoregression(X.shape, rng, 0.5)),
    "moving mean": ("memory", lambda X, rng: X + np.roll(X, 1, axis=0)),
    "trend": ("trend", lambda X, rng: X + TIME / 1000),
    "shift": ("trend", lambda X, rng: X + (TIME > 700)),
    "season": ("season", lambda X, rng: X + np.sin(TIME / 3)),
    "prices": ("wanders", lambda X, rng: 100 + X.cumsum(axis=0)),
    "flags": ("coarse", lambda X, rng: X > 0),
}


@pytest.mark.parametrize("kind", CAUSES)
def test_the_cause_of_a_misfit_is_named(kind, rng):
    problem, make = CAUSES[kind]
    with pytest.warns(skq.EstimateWarning) as caught:
        fit = estimate_hurst(make(rng.standard_t(4, (2000, 40)), rng))
    assert len(caught) == 1
    assert_at_least(has(fit, problem), 0.95)


def test_series_without_an_h_say_why(rng):
    frame = pd.DataFrame(
        {"fine": rng.normal(size=300), "flat": 1.0, "few": np.nan, "short": np.nan}
    )
    frame.loc[:9, "few"] = frame["fine"]
    frame.loc[:59, "short"] = frame["fine"]
    with pytest.warns(skq.EstimateWarning, match="column 'flat': constant"):
        fit = estimate_hurst(frame, nan_policy="omit")
    assert fit.problems.tolist() == [(), ("constant",), ("too_few",), ("short",)]
    assert_array_equal(np.isnan(fit.hurst), [False, True, True, False])
    assert pd.DataFrame(fit.as_dict())["column"].tolist() == list(frame)
    assert "290 missing" in repr(estimate_hurst(frame["few"]))
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


@pytest.mark.parametrize(
    ("options", "words"), [({"trim": 0.1}, "'auto' or 0"), ({"axis": None}, "order of time")]
)
def test_bad_arguments(options, words):
    with pytest.raises(ValueError, match=words):
        estimate_hurst(np.ones((50, 2)), **options)


@ignore_doubts
def test_neither_units_padding_nor_neighbours_change_it(rng):
    X = fractional_noise(0.7, (300, 4), rng)
    X[5, 1] = 1e6
    X[50:90, 2] = np.nan
    X[:, 3] = X[:, 3].round(1)
    before = X.copy()
    fit = estimate_hurst(X, nan_policy="omit")
    assert_array_equal(X, before)
    assert fit.n_outliers[1] == 1
    for x, hurst, stderr in zip(X.T, fit.hurst, fit.stderr, strict=True):
        alone = estimate_hurst(
            np.pad(7 - 4 * x, (20, 3), constant_values=np.nan), nan_policy="omit"
        )
        assert_allclose([alone.hurst, alone.stderr], [hurst, stderr], rtol=1e-6)


@ignore_doubts
def test_independent_runs_are_pooled(rng):
    runs = fractional_noise(0.8, (64, 30 * 100), rng).reshape(64, 30, 100)
    fit = estimate_hurst(runs, axis=(0, 1))
    low, high = fit.confidence_interval(0.7)
    assert_share((low < 0.8) & (high > 0.8), 0.7)


def test_the_plot_draws_a_spectrum_with_the_slope_of_h(rng):
    x = fractional_noise(0.8, (1000, 1), rng)[:, 0]
    fit = estimate_hurst(x)
    ax = skq.plotting.plot_density(x, fit)
    (line,) = [each for each in ax.lines if each.get_label().startswith("H = ")]
    slope, _ = np.polyfit(*np.log(line.get_data())[:, 3:40], 1)
    assert slope == pytest.approx(1 - 2 * fit.hurst, abs=0.02)
    plt.close(ax.figure)
    with pytest.raises(ValueError, match="this one series"):
        skq.plotting.plot_density(x[:500], fit)
