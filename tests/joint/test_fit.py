"""The joint fit: its optimum, its errors, and the tables that it must survive."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import (
    SIGMAS,
    assert_at_least,
    assert_share,
    autoregression,
    ignore_doubts,
    joint_rows,
    rmse,
    study,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn import datasets
from sklearn.covariance import EmpiricalCovariance, LedoitWolf
from sklearn.model_selection import KFold, cross_val_score

import skq
from skq import MultivariateQGaussian


def fit(X, **options):
    return MultivariateQGaussian(**options).fit(X)


def with_gaps(X, rng, share=0.15):
    return np.where(rng.random(X.shape) < share, np.nan, X)


@ignore_doubts
@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer", "rare binary"])
def test_the_plain_gaussian_is_the_empirical_covariance(name, rng):
    if name == "rare binary":
        X = np.column_stack([rng.normal(size=300), rng.random(300) < 0.03])
    else:
        X = getattr(datasets, f"load_{name}")().data
    model, peer = fit(X, q=1, trim=0, shrinkage=0), EmpiricalCovariance().fit(X)
    assert_allclose(model.location_, peer.location_, rtol=1e-9)
    assert_allclose(model.covariance_, peer.covariance_, rtol=1e-7)
    assert_allclose(model.mahalanobis(X), peer.mahalanobis(X), rtol=1e-5)
    assert model.score(X) == pytest.approx(peer.score(X))


def test_a_given_shrinkage_scales_the_correlations(rng):
    X = joint_rows(1, 50, 4, rng)
    plain = np.cov(X.T, bias=True)
    expected = 0.7 * plain + 0.3 * np.diag(plain.diagonal())
    assert_allclose(fit(X, q=1, trim=0, shrinkage=0.3).scatter_, expected, rtol=1e-6)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_general_optimiser_finds_the_same_optimum(missing, rng):
    X = with_gaps(joint_rows(1.5, 300, 2, rng), rng, missing)
    seen = ~np.isnan(X)

    def unpack(point):
        root = np.array([[np.exp(point[2]), 0], [point[3], np.exp(point[4])]])
        return point[:2], root @ root.T, np.exp(point[5])

    def loss(point):
        location, scatter, nu = unpack(point)
        total = stats.multivariate_t.logpdf(X[seen.all(axis=1)], location, scatter, nu).sum()
        for k in (0, 1):
            alone = X[seen[:, k] & ~seen[:, 1 - k], k]
            total += stats.t.logpdf(alone, nu, location[k], scatter[k, k] ** 0.5).sum()
        return -total

    best = optimize.minimize(loss, np.zeros(6))
    model = fit(X, trim=0, shrinkage=0)
    assert np.nansum(model.score_samples(X)) == pytest.approx(-best.fun, abs=1e-5)
    found = model.location_, model.scatter_, model.tail_index_
    for ours, theirs in zip(found, unpack(best.x), strict=True):
        assert_allclose(ours, theirs, rtol=1e-3, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "n", "width", "missing", "trim"),
    [study(1.1, 200, 20, 0, "auto"), (1.5, 500, 3, 0.15, "auto"), study(2, 400, 5, 0, 0.2)],
)
def test_the_interval_covers_and_the_error_is_the_scatter(q, n, width, missing, trim, rng):
    repeats = 60
    tables = (with_gaps(joint_rows(q, n, width, rng), rng, missing) for _ in range(repeats))
    models = [fit(X, trim=trim) for X in tables]
    low, high = np.transpose([model.confidence_interval(0.7) for model in models])
    assert_share((low < q) & (q < high), 0.7)
    misses = [(model.q_ - q) / model.q_stderr_ for model in models]
    assert abs(np.mean(misses)) < SIGMAS / repeats**0.5
    assert np.std(misses) == pytest.approx(1, abs=SIGMAS / (2 * repeats) ** 0.5)


def test_plain_likelihood_reads_short_tables_lighter(rng):
    X = joint_rows(1.1, 200, 20, rng)
    assert fit(X, shrinkage=0).q_ - fit(X, trim=0, shrinkage=0).q_ == pytest.approx(
        0.009, abs=0.003
    )


@pytest.mark.slow
def test_serial_errors_allow_for_a_shared_volatility(rng):
    def table(n):
        return joint_rows(1, n, 4, rng) * np.exp(0.5 * autoregression((n, 1), rng, 0.95))

    truth = fit(table(200_000), trim=0, shrinkage=0, dependence="serial").q_
    models = [fit(with_gaps(table(2000), rng, 0.02), dependence="serial") for _ in range(25)]
    low, high = np.transpose([model.confidence_interval() for model in models])
    assert_at_least((low < truth) & (truth < high), 0.92)
    scatter = rmse(np.array([model.q_ for model in models]), truth)
    size = np.mean([model.q_stderr_ for model in models]) / scatter
    assert abs(np.log(size)) < SIGMAS / 50**0.5
    independent = joint_rows(1.4, 5000, 4, rng)
    plain = fit(independent).q_stderr_
    assert fit(independent, dependence="serial").q_stderr_ == pytest.approx(plain, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("q", "width"), [(1.1, 2), (1.5, 10)])
def test_far_rows_are_set_aside_and_do_not_move_q(q, width, rng):
    X = with_gaps(joint_rows(q, 1500, width, rng), rng, 0.03)
    clean = fit(X[75:])
    X[:75] = rng.normal(300, 3, (75, width))
    model = fit(X)
    assert not model.support_[:75].any()
    assert model.q_ == pytest.approx(clean.q_, abs=clean.q_stderr_)
    assert_array_equal(fit(X, trim=0.1).support_[:75], False)
    assert fit(X, trim=0.1).q_ == pytest.approx(q, abs=SIGMAS * fit(X, trim=0.1).q_stderr_)


@pytest.mark.slow
@pytest.mark.study
@ignore_doubts
def test_a_near_clump_does_not_hide_itself(rng):
    found = []
    for _ in range(20):
        X = rng.normal(size=(130, 13))
        X[:10, 0] += 6.5
        found.append(np.mean(~fit(X, shrinkage=0).support_[:10]) > 0.5)
    assert_at_least(np.array(found), 0.85)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(("n", "width"), [(15, 20), (50, 2), (70, 20)])
def test_a_short_clean_table_seldom_loses_a_row(n, width, rng):
    whole = [fit(joint_rows(1.3, n, width, rng)).support_.all() for _ in range(40)]
    assert_at_least(np.array(whole), 0.98)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("n", [15, 60])
def test_short_tables_score_above_ledoit_and_wolf(n, copies, rng):
    gains = []
    for _ in range(10):
        X = joint_rows(1.4, n + 500, 20, rng)
        train = np.repeat(X[:n], copies, axis=0)
        gains.append(fit(train).score(X[n:]) - LedoitWolf().fit(X[:n]).score(X[n:]))
    assert np.mean(gains) > -SIGMAS * stats.sem(gains)
    assert np.median(gains) > -2


@ignore_doubts
def test_shrinkage_spares_nearly_collinear_columns():
    X = stats.zscore(datasets.load_breast_cancer().data)
    folds = KFold(5, shuffle=True, random_state=0)
    assert cross_val_score(MultivariateQGaussian(), X, cv=folds).mean() > -2.5  # unshrunk, -1.6


def replaced(X, column):
    return np.column_stack([X, column])


# Each adds nothing to the tails, so q must stay.
REDUNDANT = {
    "constant": lambda X: replaced(X, np.full(len(X), 7.0)),
    "zero": lambda X: replaced(X, np.zeros(len(X))),
    "repeated": lambda X: replaced(X, X),
    "repeated in float32": lambda X: replaced(X, X.astype(np.float32)),
    "collinear": lambda X: replaced(X, X @ [1, -2, 3]),
    "repeated rows": lambda X: np.tile(X, (2, 1)),
    "rounded": lambda X: X.round(1),
}
AWKWARD = REDUNDANT | {
    "binary": lambda X: replaced(X, X[:, 0] > 0),
    "rare binary": lambda X: replaced(X, np.arange(len(X)) % 50 == 0),
    "mostly zero": lambda X: replaced(X, X[:, 0] ** 2 * (np.arange(len(X)) % 10 == 0)),
    "all binary": lambda X: X > 1,
    "mostly one row": lambda X: X * (np.arange(len(X)) % 4 == 0)[:, None],
    "a third at an edge": lambda X: np.abs(X) * (np.arange(len(X)) % 3 > 0)[:, None],
    "wide": lambda X: X.reshape(12, -1),
    "one column": lambda X: X[:, :1],
    "gappy copy": lambda X: replaced(X, np.where(np.arange(len(X)) % 3, X[:, 0], np.nan)),
    "never seen together": lambda X: np.where(np.indices(X.shape).sum(0) % 2, X, np.nan),
    "huge outlier": lambda X: np.vstack([X, [1e300, 0, 0]]),
    "all constant": lambda X: 0 * X,
}


@pytest.mark.parametrize("name", REDUNDANT)
def test_what_adds_nothing_leaves_q_alone(name, rng):
    X = joint_rows(1.4, 1000, 3, rng)
    plain = fit(X)
    assert fit(REDUNDANT[name](X)).q_ == pytest.approx(plain.q_, abs=plain.q_stderr_ / 3)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("name", AWKWARD)
def test_any_table_has_a_finite_fit_whatever_its_units_and_order(name, rng):
    X = AWKWARD[name](joint_rows(1.4, 200, 3, rng)).astype(float)
    model = fit(X)
    found = model.q_, model.q_stderr_, model.scatter_, model.score_samples(X), model.sample(5)
    assert all(np.isfinite(each).all() for each in found)

    units = 10 ** rng.uniform(-9, 0 if "huge" in name else 9, X.shape[1])
    rows, columns = rng.permutation(len(X)), rng.permutation(X.shape[1])
    other = fit((X * units)[rows][:, columns])
    assert other.q_ == pytest.approx(model.q_, abs=1e-4)
    assert other.problems_ == model.problems_
    assert_array_equal(other.support_, model.support_[rows])
    assert_allclose(other.correlation_, model.correlation_[columns][:, columns], atol=1e-4)


def test_a_code_for_missing_is_an_outlier_and_no_rounding(rng):
    X = joint_rows(1.2, 1000, 3, rng)
    clean = fit(X[50:])
    X[:50, 0] = -9999
    assert_allclose(fit(X).scatter_, clean.scatter_, rtol=0.05, atol=0.02)


@ignore_doubts
def test_a_rare_binary_column_costs_no_rows(rng):
    assert fit(AWKWARD["rare binary"](joint_rows(1.4, 1000, 3, rng))).support_.mean() > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "spoil"),
    [
        ("constant", AWKWARD["all constant"]),
        ("coarse", AWKWARD["all binary"]),
        ("coarse", AWKWARD["mostly one row"]),
        ("coarse", lambda X: X * (np.arange(len(X)) % 7 > 0)[:, None]),
        ("short", lambda X: X[:20]),
        ("short", lambda X: X.reshape(60, -1)),
        ("shape", lambda X: X * np.where(np.arange(len(X)) % 2, 1, 1000)[:, None]),
        ("shape", lambda X: X + np.where(np.arange(len(X)) % 25 < 6, 1e6, 0)[:, None]),
    ],
)
def test_one_warning_says_why_q_means_little(problem, spoil, rng):
    with pytest.warns(skq.EstimateWarning) as caught:
        model = fit(spoil(joint_rows(1.2, 1000, 3, rng)))
    assert len(caught) == 1
    assert set(model.problems_) - {"not_converged"} == {problem}


def test_a_few_closed_days_are_warned_of_and_rounding_is_not(rng):
    X = joint_rows(1.2, 4000, 10, rng)
    assert fit((X[:, :2] * 2).round()).problems_ == ()
    X[::30] = 0
    with pytest.warns(skq.EstimateWarning, match="closed days"):
        fit(X)


def test_light_tails_are_no_problem(rng):
    model = fit(rng.random((1000, 3)))
    assert (model.q_, model.tail_index_, model.problems_) == (1, np.inf, ())
    assert model.confidence_interval()[0] == 1


GOOD = np.arange(30.0).reshape(10, 3) ** 2


@pytest.mark.parametrize(
    ("X", "options", "words"),
    [
        (pd.DataFrame({"a": range(9), "b": "x"}), {}, "column 'b' holds text"),
        (replaced(GOOD, np.full(10, np.inf)), {}, "column 3 contains infinity"),
        (replaced(GOOD, np.full(10, np.nan)), {}, "column 3: all values are NaN"),
        (GOOD[:4], {}, "too few rows"),
        (GOOD * 1e200, {}, "Rescale"),
        (np.vstack([GOOD * 1e130, [1e170] * 3]), {"q": 1, "trim": 0}, "overflows"),
        (np.broadcast_to(1.0, (10**6, 10**5)), {}, "limit is 1,000"),
        (GOOD, {"q": 0.5}, "1 or more"),
        (GOOD, {"trim": 0.6}, "trim"),
        (GOOD, {"shrinkage": 2}, "shrinkage"),
        (GOOD, {"contamination": 0}, "contamination"),
        (GOOD, {"dependence": "garch"}, "dependence"),
    ],
)
def test_bad_input_is_refused_with_its_cause(X, options, words):
    with pytest.raises(ValueError, match=words):
        fit(X, **options)


def test_the_callers_gaps_stay(rng):
    X = with_gaps(joint_rows(1.3, 200, 3, rng), rng)
    before = X.copy()
    fit(X).score(X)
    assert_array_equal(X, before)


@pytest.mark.parametrize("spoil", [lambda X: X, REDUNDANT["repeated"], REDUNDANT["constant"]])
def test_the_plot_of_a_true_table_lies_on_the_diagonal(spoil, rng):
    X = spoil(joint_rows(1.4, 4000, 3, rng))
    ax = skq.plotting.plot_qq(X, fit(X))
    expected, found = ax.lines[0].get_data()
    is_bulk = (expected > 1) & (expected < 4)
    assert_allclose(found[is_bulk], expected[is_bulk], rtol=0.06)  # 4 errors of such a quantile
    plt.close(ax.figure)


def test_spells_of_volatility_are_warned_of(rng):
    X = joint_rows(1.2, 2000, 3, rng) * np.exp(0.5 * autoregression((2000, 1), rng))
    with pytest.warns(skq.EstimateWarning, match="dependence='serial'"):
        assert fit(X).problems_ == ("memory",)
    assert fit(X, q=1.3).problems_ == ()
