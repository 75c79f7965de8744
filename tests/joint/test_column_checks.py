"""Columns that do not share the law are named, and true tables pass."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_at_least, ignore_doubts, joint_rows

import skq
from skq import MultivariateQGaussian


def problems_and_text(X, **options):
    with pytest.warns(skq.EstimateWarning) as caught:
        model = MultivariateQGaussian(**options).fit(pd.DataFrame(X).add_prefix("c"))
    assert len(caught) == 1
    return model.problems_, str(caught[0].message)


ODD_COLUMNS = {
    "idle": lambda x, rng: x * (rng.random(x.size) > 0.7),
    "flag": lambda x, rng: rng.random(x.size) < 0.5,
    "rare flag": lambda x, rng: rng.random(x.size) < 0.05,
    "Cauchy": lambda x, rng: x / rng.normal(size=x.size),
}


@pytest.mark.parametrize("kind", ODD_COLUMNS)
def test_an_odd_column_is_named(kind, rng):
    X = joint_rows(1.2, 3000, 8, rng)
    X[:, 2] = ODD_COLUMNS[kind](X[:, 2], rng)
    problems, text = problems_and_text(X)
    assert problems == ("mixed",)
    assert "column 'c2'" in text


def test_columns_whose_extremes_come_apart_have_a_higher_q(rng):
    problems, text = problems_and_text(rng.standard_t(3, (1500, 20)))
    assert problems == ("mixed",)
    assert "tail_risk" in text


@pytest.mark.parametrize(("dependence", "problem"), [("none", "memory"), ("serial", "wanders")])
def test_prices_are_told_from_returns(dependence, problem, rng):
    X = joint_rows(1.3, 250, 5, rng)
    X[:, 1:] = X[:, 1:].cumsum(axis=0)
    problems, text = problems_and_text(X, dependence=dependence)
    assert problem in problems
    assert "returns, not prices" in text
    assert "'c0'" not in text


def test_a_table_sorted_by_a_column_is_no_random_walk(rng):
    X = joint_rows(1.3, 500, 3, rng)
    assert MultivariateQGaussian().fit(X[X[:, 0].argsort()]).problems_ == ()


@pytest.mark.slow
@ignore_doubts
def test_true_tables_pass(rng):
    shapes = [(rng.uniform(1, 2.2), rng.integers(100, 700), rng.integers(2, 30)) for _ in range(40)]
    models = [MultivariateQGaussian().fit(joint_rows(*shape, rng)) for shape in shapes]
    assert_at_least(np.array([not model.problems_ for model in models]), 0.99)


def test_a_small_gap_counts_if_most_columns_have_it(rng):
    problems, _ = problems_and_text(rng.standard_t(11, (20_000, 20)))  # each has a q of 1.17
    assert problems == ("mixed",)


def test_on_a_tall_table_each_column_keeps_its_own_variance(rng):
    X = joint_rows(1, 20_000, 5, rng)
    model = MultivariateQGaussian(q=1, trim=0).fit(X)
    np.testing.assert_allclose(model.scatter_.diagonal(), X.var(axis=0), rtol=1e-3)
