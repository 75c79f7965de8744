import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import draw, ignore_doubts, scipy_twin
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from skq import QEstimate, estimate_q


def result(q, loc=1.0, scale=2.0):
    return QEstimate(q, 0.0, loc, scale, np.nan, 100)


@pytest.mark.slow
@pytest.mark.parametrize("q", [-3, 0.5, 1, 1.001, 1.5, 1.8])
@pytest.mark.parametrize("p", [1e-6, 0.025, 0.5, 0.9])
def test_the_shortfall_is_the_mean_of_the_quantiles_below(q, p):
    mean = integrate.quad(lambda u: scipy_twin(q).ppf(p * u**4) * 4 * u**3, 0, 1)[0]
    assert result(q).expected_shortfall(p) == pytest.approx(1 + 2 * mean, rel=1e-6)


def test_the_shortfall_of_arrays_and_of_tails_without_a_mean():
    found = result(np.array([1, 2, 2.5, np.nan])).expected_shortfall([[0.025], [0.5]])
    assert_allclose(found[0], [1 - 2 * 2.337803, -np.inf, -np.inf, np.nan], rtol=1e-6)
    assert found.shape == (2, 4)
    for p in (0, 1, 2.5, np.nan):
        with pytest.raises(ValueError, match="0 < p < 1"):
            result(1.5).expected_shortfall(p)


@pytest.mark.parametrize("q", [0, 1.5, 2.5])
def test_beta_and_the_distribution_give_the_physicists_density(q):
    fit, x = result(q), np.linspace(0, 3, 7)
    shape = (1 + (q - 1) * fit.beta * (x - 1) ** 2) ** (1 / (1 - q))
    assert_allclose(fit.distribution.pdf(x) / fit.distribution.pdf(1), shape)
    assert_allclose(fit.distribution.cdf(x), scipy_twin(q).cdf((x - 1) / 2))


@ignore_doubts
def test_the_table_has_a_row_for_each_series_and_its_label(rng):
    frame = pd.DataFrame({"good": draw(1.5, 500, rng), "flat": 1.0})
    fit = estimate_q(frame, method="quantile")
    table = pd.DataFrame(fit.as_dict()).set_index("column")
    assert table["problems"].to_dict() == {"good": "", "flat": "constant"}
    assert_array_equal(table[["q_low", "q_high"]].T, fit.confidence_interval())
    assert_array_equal(
        table[["q", "stderr", "scale", "n"]].T, [fit.q, fit.stderr, fit.scale, fit.n]
    )
    assert_array_equal(np.isnan(fit.distribution.ppf(0.01)), [False, True])

    assert pl.DataFrame(fit.as_dict())["column"].to_list() == ["good", "flat"]
    assert list(estimate_q(frame.T, axis=1).as_dict()["row"]) == ["good", "flat"]
    assert list(estimate_q(frame.to_numpy()).as_dict()["column"]) == [0, 1]
    assert pd.DataFrame(estimate_q(frame["good"]).as_dict()).shape == (1, 16)
    X = draw(1.5, (2, 100, 3), rng)
    panel = pd.DataFrame(estimate_q(X, 1).as_dict()).set_index(["index_0", "index_1"])
    assert panel.loc[(1, 2), "q"] == estimate_q(X[1, :, 2]).q
