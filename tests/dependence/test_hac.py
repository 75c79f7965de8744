import numpy as np
import pytest
from helpers import (
    METHODS,
    assert_at_least,
    autoregression,
    covered,
    draw,
    garch,
    has,
    ignore_doubts,
    study,
)

from skq import EstimateWarning, estimate_q
from skq._dependence import signals

SERIES = {
    "independent": lambda size, rng: draw(1.5, size, rng),
    "volatility": lambda size, rng: np.exp(0.6 * autoregression(size, rng)) * rng.normal(size=size),
    "AR(1)": autoregression,
}


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(
    ("method", "n_samples", "kind"),
    [(method, 600, kind) for method in ("medcouple", "quantile") for kind in SERIES]
    # These are slow, and `benchmarks/error_bars.py` has them on independent values too.
    + [
        study(method, 250, kind)
        for method in ("divergence", "mle")
        for kind in ("AR(1)", "volatility")
    ],
)
def test_the_error_matches_the_true_spread(kind, method, n_samples, rng):
    length = 4096 if method == "divergence" else 8192  # the slowest method
    x = SERIES[kind]((length, n_samples), rng)
    true_sd = estimate_q(x, method=method).q.std()
    stderr = estimate_q(x[:, :50], method=method, dependence="serial").stderr
    assert 0.8 <= stderr.mean() / true_sd <= 1.25


@ignore_doubts
def test_only_the_error_and_the_interval_change(rng):
    x = autoregression(16384, rng)
    plain, serial = estimate_q(x), estimate_q(x, dependence="serial")
    assert serial.q == plain.q
    assert np.ptp(serial.confidence_interval()) > 1.3 * np.ptp(plain.confidence_interval())


def test_prices_passed_for_returns_warn(rng):
    with pytest.warns(EstimateWarning, match="not stationary"):
        estimate_q(np.cumsum(rng.normal(0.1, size=5000)), dependence="serial")


@ignore_doubts
def test_ties_and_gaps_are_not_taken_for_dependence(rng):
    x = np.round(3 * draw(1.5, (8000, 40), rng))
    x[rng.random(x.shape) < 0.3] = np.nan
    plain, serial = (estimate_q(x, nan_policy="omit", dependence=d) for d in ("none", "serial"))
    assert np.mean(serial.stderr / plain.stderr) == pytest.approx(1, abs=0.03)  # each is +-0.04


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", ["medcouple", "quantile", study("divergence"), study("mle")])
def test_intervals_cover_on_overlapping_increments(method, rng):
    walk = rng.normal(size=(5050, 200)).cumsum(axis=0)
    fit = estimate_q(walk[50:] - walk[:-50], method=method, dependence="serial")
    assert_at_least(covered(fit, 1), 0.94)  # so that the test fails under 87%


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", ["medcouple", "quantile", study("divergence"), study("mle")])
def test_intervals_cover_on_garch(method, rng):
    x = garch((5000, 160), rng)
    fit = estimate_q(x, method=method, dependence="serial")
    assert_at_least(covered(fit, estimate_q(x, None, method=method).q) | has(fit, "wanders"), 0.9)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [200, 5000])
def test_intervals_on_independent_data_hardly_grow(method, n, rng):
    x = draw(1.5, (n, 40), rng)
    plain, serial = (estimate_q(x, method=method, dependence=d) for d in ("none", "serial"))
    growth = np.ptp(serial.confidence_interval(), 0) / np.ptp(plain.confidence_interval(), 0)
    assert np.nanmean(growth) < 1.1


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("side", ["left", "right"])
def test_the_error_of_one_side_matches_its_true_spread(side, rng):
    x, options = autoregression((8192, 600), rng, 0.9), {"method": "quantile", "side": side}
    stderr = estimate_q(x[:, :100], dependence="serial", **options).stderr
    assert 0.8 <= stderr.mean() / estimate_q(x, **options).q.std() <= 1.25


def test_averaging_a_long_series_in_blocks_keeps_its_error(rng, monkeypatch):
    x = autoregression(10**5, rng, 0.9)
    whole = estimate_q(x, dependence="serial").stderr
    monkeypatch.setattr(signals, "_MOST_SUMS", 2**13)
    assert estimate_q(x, dependence="serial").stderr == pytest.approx(whole, rel=0.1)


@ignore_doubts
def test_a_series_as_long_as_its_memory_keeps_a_usable_interval(rng):
    """Without the caps on the lag window and on the skew, these run away."""
    X = autoregression((1000, 200), rng, 0.995)
    plain, serial = (estimate_q(X, method="quantile", dependence=d) for d in ("none", "serial"))
    assert np.std(np.log(serial.stderr / plain.stderr)) < 0.3  # 0.24 +- 0.012
    assert np.all(serial.confidence_interval()[1] < serial.q + 4.5 * serial.stderr)
