"""One-sided sizes, spikes of zeros, and the order of the losses of one call."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import assert_at_least, assert_share, draw, has, ignore_doubts
from numpy.testing import assert_allclose
from scipy import stats

import skq
from skq import tail_risk

QUICK = {"tail": "upper", "method": "quantile", "dependence": "none"}


def covers(risk, truth, of, level=0.95):
    low, high = risk.confidence_interval(level, of=of)
    return (low <= truth) & (truth <= high)


def test_sizes_get_scipys_generalised_pareto_law(rng):
    x = np.sort(stats.genpareto.ppf(np.arange(0.5, 3000) / 3000, 0.4))
    risk = tail_risk(rng.permutation(x), 0.002, tail="upper")
    k = risk.n_fitted
    edge = x[-k - 1 : -k + 1].mean()
    shape, _, scale = stats.genpareto.fit(x[-k:] - edge, floc=0)
    law = stats.genpareto(shape, edge, scale)
    limit = law.isf(0.002 * 3000 / k)
    assert risk.value_at_risk == pytest.approx(limit, rel=1e-3)
    assert risk.expected_shortfall == pytest.approx(law.expect(lb=limit, conditional=True), 1e-3)
    assert (risk.q - 1) / (3 - risk.q) == pytest.approx(shape, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.lognorm(2), stats.pareto(2)], ids=["lognormal", "Pareto"])
@ignore_doubts
def test_the_intervals_of_sizes_cover(law, rng):
    risk = tail_risk(law.rvs((2000, 150), random_state=rng), 0.01, **QUICK)
    limit = law.isf(0.01)
    assert_share(covers(risk, limit, "value_at_risk", 0.7), 0.7)
    shortfall = law.expect(lb=limit, conditional=True)
    assert_at_least(covers(risk, shortfall, "expected_shortfall"), 0.92)
    assert_at_least(~has(risk), 0.98)


def test_a_light_tail_is_fitted_close_to_its_loss(rng):
    law = stats.weibull_min(1.5)
    x = law.ppf(np.arange(0.5, 50_000) / 50_000)
    assert tail_risk(x, **QUICK).value_at_risk == pytest.approx(law.isf(0.01), rel=0.005)


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_only_values_beyond_a_spike_of_zeros_are_fitted(tail, rng):
    sign = 1 if tail == "upper" else -1
    x = rng.permutation(np.append(np.zeros(980), np.linspace(2.5, 97.5, 20)))
    risk = tail_risk(sign * x, [0.05, 0.01], tail=tail)
    assert np.all(risk.n_fitted == 20)
    assert_allclose([risk.value_at_risk[0], sign * risk.expected_shortfall[0]], [0, 20], atol=0.01)
    assert covers(risk, sign * 50, "value_at_risk")[1]
    assert covers(risk, sign * 75, "expected_shortfall")[1]


def test_too_few_values_beyond_a_spike_are_warned_of():
    with pytest.warns(skq.EstimateWarning, match="contradict"):
        tail_risk(np.append(np.zeros(997), [5, 20, 60]), 0.002, tail="upper")


@ignore_doubts
def test_a_rarer_loss_is_never_smaller(rng):
    X = np.column_stack(
        [np.random.default_rng(8).standard_t(3.5, 1000), draw(1.4, (1000, 15), rng)]
    )
    shares = np.array([0.03, 0.026, 0.025, 0.02, 0.015, 0.014])
    order = rng.permutation(shares.size)
    risk = tail_risk(X, shares[order], dependence="none")
    for losses in (risk.value_at_risk, risk.expected_shortfall):
        assert np.all(np.diff(losses[order.argsort()], axis=0) <= 0)


@pytest.mark.parametrize("fit_to", ["all", "tail"])
@ignore_doubts
def test_the_interval_of_q_covers(fit_to, rng):
    risk = tail_risk(draw(1.6, (2000, 150), rng), 0.02, fit_to=fit_to, **QUICK)
    assert_share(covers(risk, 1.6, "q", 0.7), 0.7)
    assert list(risk.as_dict())[-2:] == ["q_low", "q_high"]


@pytest.mark.parametrize("tail", ["lower", "upper"])
@ignore_doubts
def test_the_plot_draws_the_own_fit_through_its_loss(tail, rng):
    x = 3 + np.diff(rng.pareto(2.3, 20_000))
    risk = tail_risk(x, 0.001, tail=tail, fit_to="tail")
    ax = skq.plotting.plot_tails(x, risk)
    (line,) = [each for each in ax.lines if each.get_label().startswith("tail of")]
    distances, chances = np.log(line.get_data())
    drawn = np.exp(np.interp(np.log(0.001), chances, distances))
    assert drawn == pytest.approx(abs(risk.value_at_risk - risk.fit.loc), rel=1e-3)
    plt.close(ax.figure)
