"""tail_risk on laws whose losses are known: coverage, changes of fit, and warnings.

Usage: python benchmarks/risk_laws.py [PART ...]
"""

import warnings

import numpy as np
import scenarios
from joblib import Parallel, delayed
from measure import parts_asked, print_table
from scipy import stats

import skq

SEED = 43
SHARES = np.array([0.025, 0.002])
LOSSES = ("value_at_risk", "expected_shortfall")
REPEATS = 300


def narrower_gains(x: np.ndarray, factor: float) -> np.ndarray:
    return np.where(x < 0, x, factor * x)


def with_jumps(size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=size) + (rng.random(size) < 0.02) * rng.normal(-2, 4, size)


LAWS = {
    "t(4)": lambda size, rng: rng.standard_t(4, size),
    "t(5), gains 0.8 times as wide": lambda size, rng: narrower_gains(rng.standard_t(5, size), 0.8),
    "t(3), gains 0.6 times as wide": lambda size, rng: narrower_gains(rng.standard_t(3, size), 0.6),
    "t(4), gains 1.3 times as wide": lambda size, rng: narrower_gains(rng.standard_t(4, size), 1.3),
    "normal inverse Gaussian, skewed": lambda size, rng: stats.norminvgauss.rvs(
        1, -0.4, size=size, random_state=rng
    ),
    "gamma(4), long side": lambda size, rng: -rng.gamma(4, size=size),
    "lognormal, long side": lambda size, rng: -rng.lognormal(0, 0.6, size),
    "Laplace": lambda size, rng: rng.laplace(size=size),
    "logistic": lambda size, rng: rng.logistic(size=size),
    "Gaussian with 2% of jumps": with_jumps,
}


def true_losses(x: np.ndarray) -> np.ndarray:
    """By loss and share, from very many values."""
    ordered = np.sort(x, axis=None)
    counts = (SHARES * ordered.size).astype(int)
    return np.array([ordered[counts], [ordered[:count].mean() for count in counts]])


def covered(risk: skq.TailRisk, truth: np.ndarray) -> np.ndarray:
    ends = [risk.confidence_interval(of=of) for of in LOSSES]
    return np.array(
        [
            np.mean((low <= own[:, None]) & (own[:, None] <= high), axis=1)
            for (low, high), own in zip(ends, truth, strict=True)
        ]
    )


def one_law(name: str, n: int) -> list[np.ndarray]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([SEED, n, list(LAWS).index(name)])
    truth = true_losses(LAWS[name]((10**7,), rng))
    X = LAWS[name]((n, REPEATS), rng)
    found = []
    for fit_to in ("auto", "all", "tail"):
        risk = skq.tail_risk(X, SHARES, fit_to=fit_to)
        error = np.sqrt(np.mean((risk.value_at_risk[0] / truth[0, 0] - 1) ** 2))
        own = np.mean(risk.n_fitted[0] < n)
        found.append(
            np.array(
                [*covered(risk, truth).T.ravel(), error, own, np.mean(risk.problems.astype(bool))]
            )
        )
    return found


def other_laws(_: object) -> None:
    for n in (2500, 300):
        found = np.array(Parallel(-1)(delayed(one_law)(name, n) for name in LAWS))
        rows = []
        for name, (auto, of_all, of_tail) in zip(
            [*LAWS, "mean"], [*found, found.mean(axis=0)], strict=True
        ):
            shares = [*auto[:4], of_all[:4].mean(), of_tail[:4].mean(), *auto[5:]]
            errors = " / ".join(f"{each[4]:.1%}" for each in (auto, of_all, of_tail))
            rows.append([name, *(f"{each:.0%}" for each in shares), errors])
        header = ["VaR 2.5%", "ES 2.5%", "VaR 0.2%", "ES 0.2%", 'all four by "all"', 'by "tail"']
        print_table([f"{n:,} values", *header, "tail's own fit", "warned of", "RMSE"], rows)


def one_true_law(q: float, n: int, method: str) -> np.ndarray:
    warnings.simplefilter("ignore")
    X = scenarios.clean(q, (n, 2 * REPEATS), np.random.default_rng([SEED, n, round(10 * q)]))
    risk = skq.tail_risk(X, [0.025, 0.01, 0.001], method=method)
    return np.array([np.mean(risk.n_fitted < n), np.mean(risk.problems.astype(bool))])


def true_laws(_: object) -> None:
    rows = []
    for method in ("mle", "quantile", "medcouple"):
        for n in (100, 500, 2500):
            found = np.array(
                Parallel(-1)(delayed(one_true_law)(q, n, method) for q in (1, 1.2, 1.4, 1.8))
            )
            rows.append(
                [method, f"{n:,}", *(f"{own.min():.1%} to {own.max():.1%}" for own in found.T)]
            )
    print_table(["method", "values", "changed their fit", "warned of"], rows)


def one_garch(is_skewed: bool, alpha: float, beta: float) -> np.ndarray:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([SEED, round(100 * alpha)])
    shocks = skq.skewed_qgaussian(1.15, 1.05, 0.75) if is_skewed else None
    X = scenarios.garch((5000, 4 * REPEATS), rng, alpha=alpha, beta=beta, shocks=shocks)
    ordered = np.sort(X, axis=None)[: X.size // 100]
    truth = np.array([[ordered[-1]], [ordered.mean()]])
    found = []
    for n in (250, 1000, 5000):
        risks = [
            skq.tail_risk(X[:n, :REPEATS], [0.01], fit_to=fit_to)
            for fit_to in ("auto", "all", "tail")
        ]
        widths = [np.ptp(risk.confidence_interval(), axis=0) for risk in risks]
        found.append(
            [
                *(each for risk in risks for each in covered(risk, truth).ravel()),
                np.median(widths[2] / widths[1]),
            ]
        )
    return np.array(found)


def garch(_: object) -> None:
    models = [(0.1, 0.89), (0.05, 0.94), (0.12, 0.83)]
    rows = []
    for is_skewed in (False, True):
        found = np.array(Parallel(-1)(delayed(one_garch)(is_skewed, *model) for model in models))
        for n, own in zip((250, 1000, 5000), found.transpose(1, 0, 2), strict=True):
            parts = (own[:, first : first + 2] for first in (0, 2, 4))
            shares = [f"{part.min():.0%} to {part.max():.0%}" for part in parts]
            rows.append(
                ["skewed" if is_skewed else "Gaussian", f"{n:,}", *shares, f"{own[:, 6].max():.2f}"]
            )
    print_table(["shocks", "days", '"auto"', '"all"', '"tail"', 'width by "tail" over "all"'], rows)


SIZES = {
    "lognormal, 0.5": stats.lognorm(0.5),
    "lognormal, 1": stats.lognorm(1),
    "lognormal, 2": stats.lognorm(2),
    "Weibull, 0.5": stats.weibull_min(0.5),
    "Weibull, 1.5": stats.weibull_min(1.5),
    "Pareto, 1.5": stats.pareto(1.5),
    "Pareto, 3": stats.pareto(3),
    "gamma, 0.3": stats.gamma(0.3),
    "gamma, 2": stats.gamma(2),
}


def one_size(name: str, n: int, paid: float) -> list[str]:
    """Only the share ``paid`` of the values are sizes, and the others are 0."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([SEED, n, list(SIZES).index(name)])
    law = SIZES[name]
    shares = np.array([0.01, 0.001])
    limits = law.isf(shares / paid)
    truth = np.array([limits, [law.expect(lb=each, conditional=True) for each in limits]])
    X = law.rvs((n, REPEATS), random_state=rng) * (rng.random((n, REPEATS)) < paid)
    risk = skq.tail_risk(X, shares, tail="upper")
    found = [*covered(risk, truth).T.ravel(), np.mean(risk.problems.astype(bool))]
    ratio = np.median(risk.expected_shortfall[0]) / truth[1, 0]
    return [name, *(f"{each:.0%}" for each in found), f"{ratio:.2f}"]


def claims(_: object) -> None:
    header = ["VaR 1%", "ES 1%", "VaR 0.1%", "ES 0.1%", "warned of", "median ES 1% over the truth"]
    for n, paid in ((500, 1.0), (2000, 1.0), (20_000, 1.0), (2000, 0.03)):
        rows = Parallel(-1)(delayed(one_size)(name, n, paid) for name in SIZES)
        print_table([f"{n:,} values, {paid:.0%} above 0", *header], rows)


if __name__ == "__main__":
    for part in parts_asked(__doc__, [other_laws, true_laws, garch, claims], [])[0]:
        part(None)
