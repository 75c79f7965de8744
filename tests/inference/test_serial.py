import numpy as np
import pytest
from helpers import autoregression, draw

from skq import EstimateWarning, estimate_q

SERIES = {
    "independent": lambda size, rng: draw(1.5, size, rng),
    "volatility": lambda size, rng: np.exp(0.6 * autoregression(size, rng)) * rng.normal(size=size),
    "AR(1)": autoregression,
}


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize(
    ("method", "n_samples"), [("medcouple", 600), ("divergence", 250), ("mle", 250)]
)
def test_the_error_matches_the_true_spread(kind, method, n_samples, rng):
    x = SERIES[kind]((16384, n_samples), rng)
    true_sd = estimate_q(x, method=method).q.std()
    stderr = estimate_q(x[:, :50], method=method, dependence="serial").stderr
    assert 0.8 <= stderr.mean() / true_sd <= 1.25


def test_only_the_error_and_the_interval_change(rng):
    x = autoregression(16384, rng)
    plain, serial = estimate_q(x), estimate_q(x, dependence="serial")
    assert serial.q == plain.q
    assert np.ptp(serial.confidence_interval()) > 1.3 * np.ptp(plain.confidence_interval())


def test_prices_passed_for_returns_warn(rng):
    with pytest.warns(EstimateWarning, match="not stationary"):
        estimate_q(np.cumsum(rng.normal(0.1, size=5000)), dependence="serial")


def test_ties_and_gaps_are_not_taken_for_dependence(rng):
    x = np.round(3 * draw(1.5, (8000, 40), rng))
    x[rng.random(x.shape) < 0.3] = np.nan
    plain, serial = (estimate_q(x, nan_policy="omit", dependence=d) for d in ("none", "serial"))
    assert np.mean(serial.stderr / plain.stderr) == pytest.approx(1, abs=0.03)  # each is +-0.04
