"""MultivariateQGaussian beside its peers: held-out density, outliers, error bars, risk and speed.

Usage: python benchmarks/joint.py [--rates FILE] [--anomaly FOLDER] [PART ...]
FILE is a CSV of daily exchange rates, with a date column first. FOLDER holds CSV tables whose first
column marks the anomalies. The manual says where to get both.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import duration, median_times, parts_asked, peak_bytes, print_table
from real_samples import currency_returns
from scenarios import (
    CORRELATIONS,
    autoregression,
    correlations,
    garch_volatility,
    joint_rows,
    random_scatter,
    starting_late,
)
from scipy import stats
from sklearn import datasets
from sklearn.covariance import EllipticEnvelope, EmpiricalCovariance, LedoitWolf, MinCovDet
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import KFold, cross_val_score

from skq import MultivariateQGaussian, QGaussianTailEstimator, qgaussian

FOLDS = KFold(5, shuffle=True, random_state=0)
REPEATS = 600


def fit(X: np.ndarray, **options: object) -> MultivariateQGaussian:
    with warnings.catch_warnings(action="ignore"):
        return MultivariateQGaussian(**options).fit(X)


def density(paths: argparse.Namespace) -> None:
    tables = {
        "breast cancer": datasets.load_breast_cancer().data,
        "wine": datasets.load_wine().data,
        "diabetes": datasets.load_diabetes().data,
        "diabetes, less `sex`": np.delete(datasets.load_diabetes().data, 1, axis=1),
        "iris": datasets.load_iris().data,
    }
    if paths.rates:
        tables = {"10 currencies": currency_returns(paths.rates).dropna().to_numpy()} | tables
    rows = []
    for name, table in tables.items():
        X = stats.zscore(table)
        models = [MultivariateQGaussian(), EmpiricalCovariance(), QGaussianTailEstimator()]
        models += [GaussianMixture(k, random_state=0) for k in (1, 2, 3, 4)]
        ours, gaussian, apart, *mixed = (cross_val_score(m, X, cv=FOLDS).mean() for m in models)
        rows.append([name, *(f"{score:.2f}" for score in (ours, gaussian, max(mixed), apart))])
    print_table(
        ["table", "joint model", "Gaussian", "best of 1 to 4 Gaussians", "columns apart"], rows
    )


def short_tables(_: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    rows = []
    for q in (1, 1.4):
        for n in (15, 30, 60, 100):
            scores = []
            for _repeat in range(40):
                X = joint_rows(q, n + 1000, random_scatter(20, rng), rng)
                scores.append([fit(X[:n]).score(X[n:]), LedoitWolf().fit(X[:n]).score(X[n:])])
            rows.append([q, n, *(f"{score:.1f}" for score in np.mean(scores, axis=0))])
    print_table(["q", "rows of 20 columns", "joint model", "LedoitWolf"], rows)


def one_wide_fit(seed: int, q: float, n: int, width: int, kind: str) -> list[float]:
    rng = np.random.default_rng([7, seed, n, width])
    scatter = correlations(kind, width)
    X = joint_rows(q, n + 2000, scatter, rng)
    model = fit(X[:n])
    weights = np.full(width, 1 / width)
    truth = qgaussian.ppf(0.01, q) * np.sqrt(weights @ scatter @ weights)
    low, high = model.confidence_interval()
    with warnings.catch_warnings(action="ignore"):
        loss = model.weighted_sum(weights).ppf(0.01)
    return [loss / truth, np.mean(model.predict(X[n:]) < 0), low <= q <= high, model.score(X[n:])]


def wide_tables(_: argparse.Namespace) -> None:
    rows = []
    for n, width, repeats in [
        (60, 100, 20),
        (100, 30, 40),
        (250, 50, 40),
        (500, 100, 20),
        (2000, 400, 3),
    ]:
        found = [
            Parallel(-1)(delayed(one_wide_fit)(seed, q, n, width, kind) for seed in range(repeats))
            for kind in CORRELATIONS
            for q in (1, 1.4)
        ]
        loss, flagged, covered, score = np.mean(found, axis=1).T
        rows.append(
            [
                f"{n:,} x {width}",
                f"{loss.min():.2f} to {loss.max():.2f}",
                f"{flagged.min():.1%} to {flagged.max():.1%}",
                f"{covered[1::2].mean():.0%}",
                f"{score.mean():.1f}",
            ]
        )
    header = ["table", "loss / truth", "new rows flagged", "coverage of q = 1.4", "log density"]
    print_table(header, rows)


def anomaly(paths: argparse.Namespace) -> None:
    if not paths.anomaly:
        return
    rows = {}
    for path in sorted(paths.anomaly.glob("*.csv*")):
        table = pd.read_csv(path).to_numpy(dtype=float)
        X = table[:, 1:]
        models = [fit(X), EllipticEnvelope(random_state=0), IsolationForest(random_state=0)]
        scores = [model.fit(X).decision_function(X) for model in models]
        rows[path.name.partition(".")[0]] = [roc_auc_score(table[:, 0], -own) for own in scores]
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    header = ["table", "joint model", "EllipticEnvelope", "IsolationForest"]
    print_table(header, ([name, *(f"{auc:.3f}" for auc in own)] for name, own in rows.items()))


def one_fit(seed: int, q: float, n: int, width: int, spoilt: str, **options: object) -> list[float]:
    rng = np.random.default_rng([seed, n, width, round(10 * q)])
    X = joint_rows(q, n, random_scatter(width, rng), rng)
    if spoilt == "15% missing":
        X[rng.random(X.shape) < 0.15] = np.nan
    elif spoilt == "5% outliers":  # 50 robust sigmas out, all on one side
        X[: n // 20] = stats.iqr(X, axis=0, scale="normal") * rng.normal(50, 1, (n // 20, width))
    elif spoilt == "GARCH":
        X *= garch_volatility((n, 1), rng)
    elif spoilt == "stochastic volatility":
        X *= np.exp(0.5 * autoregression((n, 1), rng))
    model = fit(X, **options)
    return [model.q_, model.q_stderr_, *model.confidence_interval(), bool(model.problems_)]


def summary(truth: float, *problem: object, repeats: int = REPEATS, **options: object) -> list[str]:
    found = Parallel(-1)(delayed(one_fit)(seed, *problem, **options) for seed in range(repeats))
    q, stderr, low, high, warned = np.transpose(found)
    return [
        f"{np.sqrt(np.mean((q - truth) ** 2)):.3f}",
        f"{np.mean((low <= truth) & (truth <= high)):.1%}",
        f"{stderr.mean() / q.std():.2f}",
        f"{warned.mean():.1%}",
    ]


SUMMARY = ["RMSE", "coverage", "error / scatter", "warned of"]


def errors(_: argparse.Namespace) -> None:
    cases = [(q, 1500, width) for q in (1.1, 1.5, 2) for width in (2, 20)]
    cases = [
        (*case, spoilt) for spoilt in ("clean", "15% missing", "5% outliers") for case in cases
    ]
    rows = ([case[3], case[0], case[2], *summary(case[0], *case)] for case in cases)
    print_table(["1,500 rows", "q", "columns", *SUMMARY], rows)


def serial(_: argparse.Namespace) -> None:
    rows = []
    for spoilt in ("GARCH", "stochastic volatility"):
        for width in (2, 10):
            # The truth is what the fit tends to on ever more rows.
            truth = np.mean(
                [one_fit(seed, 1, 400_000, width, spoilt, trim=0)[0] for seed in range(4)]
            )
            for dependence in ("none", "serial"):
                found = summary(truth, 1, 5000, width, spoilt, repeats=300, dependence=dependence)
                rows.append([spoilt, width, dependence, *found])
    print_table(["5,000 rows", "columns", "dependence", *SUMMARY], rows)


def risk(paths: argparse.Namespace) -> None:
    if not paths.rates:
        return
    X = currency_returns(paths.rates).dropna().to_numpy()
    long_only = np.random.default_rng(0).dirichlet(np.ones(X.shape[1]), 200).T
    portfolios = np.column_stack([np.full(X.shape[1], 1 / X.shape[1]), long_only])
    rows = []
    for name, options in {"joint model": {}, "Gaussian": {"q": 1, "trim": 0}}.items():
        for p in (0.01, 0.001):
            breaches = np.zeros(portfolios.shape[1])
            for train, test in FOLDS.split(X):
                limits = fit(X[train], **options).weighted_sum(portfolios).ppf(p)
                breaches += np.sum(X[test] @ portfolios < limits, axis=0) / len(X)
            low, high = np.quantile(breaches[1:], [0, 1])
            rows.append([name, f"{p:.1%}", f"{breaches[0]:.2%}", f"{low:.2%} to {high:.2%}"])
    print_table(
        ["model", "value at risk", "breached, equal weights", "200 random portfolios"], rows
    )


def speed(_: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    X = joint_rows(1.4, 5000, random_scatter(10, rng), rng)
    ours, peer = median_times(lambda: fit(X), lambda: MinCovDet(random_state=0).fit(X), rounds=5)
    print(f"\n5,000 x 10: {duration(ours)}, {peer / ours:.0f} times as fast as MinCovDet")
    rows = []
    for n, width in [(5000, 10), (10**4, 20), (10**5, 20), (10**6, 20), (2000, 100), (2000, 1000)]:
        X = joint_rows(1.4, n, random_scatter(width, rng), rng)
        gappy = np.where(rng.random(X.shape) < 0.15, np.nan, X)
        works = [lambda X=X: fit(X)] + [lambda X=gappy: fit(X)] * (width <= 100)
        whole, *with_gaps = median_times(*works, rounds=1 if X.size > 10**6 else 3)
        memory = f"{peak_bytes(works[0]) / X.nbytes:.1f}"
        ratio = f"{with_gaps[0] / whole:.1f}" if with_gaps else ""
        rows.append([f"{n:,} x {width:,}", duration(whole), memory, ratio])
    print_table(["table", "time", "memory, in tables", "time with 15% missing, as a ratio"], rows)


def gaps(_: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    rows = []
    for n, width, kind in [(2500, 300, "late starts"), (2000, 100, "half missing")]:
        X = joint_rows(1.4, n, correlations("equal", width), rng)
        if kind == "late starts":
            gappy = starting_late(X, 2000, rng)
        else:
            gappy = np.where(rng.random(X.shape) < 0.5, np.nan, X)
        whole, ours = median_times(lambda X=X: fit(X), lambda X=gappy: fit(X), rounds=3)
        found = fit(gappy).correlation_[np.triu_indices(width, 1)].mean()
        rows.append(
            [f"{n:,} x {width}", kind, duration(ours), f"{ours / whole:.1f}", f"{found:.2f}"]
        )
    print_table(["table", "gaps", "time", "over that of the whole table", "correlation"], rows)


def main() -> None:
    studies = [density, short_tables, wide_tables, anomaly, errors, serial, risk, speed, gaps]
    parts, paths = parts_asked(__doc__, studies, ["--rates", "--anomaly"])
    warnings.simplefilter("ignore")
    for part in parts:
        part(paths)


if __name__ == "__main__":
    main()
