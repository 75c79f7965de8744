import numpy as np
import pandas as pd
import pytest
from helpers import assert_share, draw, ignore_doubts
from joblib import parallel_config

from skq import EstimateWarning, GoodnessOfFit, goodness_of_fit
from skq._model_comparison import goodness


def rejected(x, rng):
    """With 19 replications, a p-value of 0.05 is an exact 5% test."""
    return goodness_of_fit(x, n_replications=19, random_state=rng).pvalue <= 0.05


@pytest.mark.slow
@pytest.mark.study
@ignore_doubts
def test_rejects_one_true_sample_in_twenty(rng):
    x = np.hstack([draw(q, (300, 180), rng) for q in (0, 0.5, 1, 1.5, 2, 2.5)])
    assert_share(rejected(x, rng), 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("tick", [0.05, 0.25, 0.5])
def test_rounding_alone_is_not_rejected(tick, rng):
    x = np.round(draw(1.5, (1500, 210), rng) / tick + rng.random(210))
    assert_share(rejected(x, rng), 0.05)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(
    "make",
    [
        lambda size, rng: rng.laplace(size=size),
        lambda size, rng: np.round(10 * rng.laplace(size=size)),
        lambda size, rng: rng.lognormal(size=size),
        lambda size, rng: rng.normal(rng.choice([-1.5, 1.5], size)),
    ],
    ids=["Laplace", "rounded Laplace", "lognormal", "two humps"],
)
def test_rejects_other_shapes(make, rng):
    assert rejected(make((5000, 60), rng), rng).mean() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_result_depends_on_neither_jobs_nor_units(backend, rng):
    x = draw(1.5, 3000, rng)
    expected = goodness_of_fit(x, n_replications=200, random_state=1)
    with parallel_config(backend=backend):
        found = goodness_of_fit(1e200 * x, n_replications=200, random_state=1, n_jobs=2)
    assert found.pvalue == expected.pvalue
    assert found.statistic == pytest.approx(expected.statistic)


def test_what_cannot_be_tested_is_nan():
    assert np.isnan(goodness_of_fit([*range(50), np.nan]).pvalue)
    with pytest.warns(EstimateWarning, match="constant"):
        assert np.isnan(goodness_of_fit(np.ones(50)).pvalue)


@pytest.mark.parametrize("n_replications", [0, 10**13])
def test_bad_numbers_of_replications(n_replications):
    with pytest.raises(ValueError, match="n_replications"):
        goodness_of_fit(np.arange(50), n_replications=n_replications)


@pytest.mark.slow
def test_millions_of_values_where_the_default_integer_has_32_bits(rng, monkeypatch):
    x, arange = rng.lognormal(size=4_300_000), np.arange
    monkeypatch.setattr(np, "arange", lambda *ends, dtype=np.int32: arange(*ends, dtype=dtype))
    found = goodness_of_fit(x, n_replications=1, random_state=0)
    assert (found.statistic > 1000, found.pvalue) == (True, 0.5)


def test_a_nan_statistic_gives_no_pvalue(rng, monkeypatch):
    monkeypatch.setattr(goodness, "_distances", lambda fit: np.full(fit.q.size, np.nan))
    with pytest.warns(EstimateWarning):
        assert np.isnan(goodness_of_fit(rng.normal(size=100)).pvalue)


def test_the_result_has_labels_problems_and_a_table(rng):
    frame = pd.DataFrame({"t": rng.standard_t(3, 200), "flat": 1.0, "gappy": rng.normal(size=200)})
    frame.loc[3, "gappy"] = np.nan
    with pytest.warns(EstimateWarning, match="constant"):
        result = goodness_of_fit(frame, n_replications=9, random_state=rng)
    assert result.problems.tolist() == [(), ("constant",), ()]
    table = pd.DataFrame(result.as_dict())
    assert list(table) == ["column", "statistic", "pvalue", "problems"]
    assert table["pvalue"][0] == result.pvalue[0]
    _, _, first, second, third = repr(result).splitlines()
    assert first.split() == ["t", f"{result.statistic[0]:.3g}", f"{result.pvalue[0]:.2g}", "none"]
    assert second.endswith("constant")
    assert "1 missing" in third


def test_a_result_of_an_earlier_release_prints():
    old = object.__new__(GoodnessOfFit)
    old.__setstate__({"statistic": np.array([0.5, 2.0]), "pvalue": np.array([0.25, 0.001])})
    assert repr(old).splitlines()[-1].split()[:3] == ["1", "2", "0.001"]
