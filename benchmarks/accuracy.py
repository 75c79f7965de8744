"""Seven estimators of q on five kinds of data: python benchmarks/accuracy.py (10 minutes)."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import scenarios
from joblib import Parallel, delayed
from measure import print_table
from scipy import optimize, stats

import skq

N_VALUES, N_SAMPLES = 4096, 300
Q_VALUES = (0, 0.5, 1, 1.5, 2, 2.5)
SCENARIOS = {
    "Clean": scenarios.clean,
    "5% outliers at 100 robust sigmas": partial(scenarios.with_outliers, distance=100),
    "5% outliers at 4 robust sigmas": partial(scenarios.with_outliers, distance=4),
    "Rounded to a quarter of the scale": scenarios.rounded,
    "Dependent": scenarios.dependent,
}

Answer = tuple[float, float, float]  # q, and the ends of its 95% interval


def q_from_tail_index(index: float) -> float:
    return (index + 3) / (index + 1)


def ours(x: np.ndarray, method: str, dependence: str) -> Answer:
    estimate = skq.estimate_q(x, method=method, dependence=dependence)
    return estimate.q, *estimate.confidence_interval()


def student_fit(x: np.ndarray) -> Answer:
    return q_from_tail_index(stats.t.fit(x)[0]), np.nan, np.nan


def histogram_fit(x: np.ndarray) -> Answer:
    """Plain least squares on 61 bins within five robust sigmas of the median."""
    counts, edges = np.histogram((x - np.median(x)) / scenarios.robust_sigma(x), 61, (-5, 5))
    try:
        fitted, covariance = optimize.curve_fit(
            lambda at, q, loc, scale: skq.qgaussian.pdf(at, q, loc, scale),
            (edges[:-1] + edges[1:]) / 2,
            counts / x.size / np.diff(edges),
            p0=(1.5, 0, 1),
            bounds=([-20, -5, 1e-6], [2.95, 5, 100]),
        )
    except RuntimeError:
        return np.nan, np.nan, np.nan
    margin = 1.96 * np.sqrt(covariance[0, 0])
    return fitted[0], fitted[0] - margin, fitted[0] + margin


def hill(x: np.ndarray) -> Answer:
    """On the 5% of the values that lie furthest from the median."""
    k = x.size // 20
    furthest = np.sort(np.abs(x - np.median(x)))[-k - 1 :]
    index, share = 1 / np.log(furthest[1:] / furthest[0]).mean(), 1.96 / np.sqrt(k)
    q, low, high = (q_from_tail_index(index * factor) for factor in (1, 1 + share, 1 - share))
    return q, low, high


def estimators(dependence: str) -> dict[str, Callable[[np.ndarray], Answer]]:
    methods = ("medcouple", "quantile", "divergence", "mle")
    peers = {"`t.fit`": student_fit, "histogram": histogram_fit, "Hill": hill}
    return {name: partial(ours, method=name, dependence=dependence) for name in methods} | peers


def study(scenario: str, q: float, seed: int) -> list[object]:
    warnings.simplefilter("ignore")  # held, unconverged and invalid results count as they are
    samples = SCENARIOS[scenario](q, (N_VALUES, N_SAMPLES), np.random.default_rng(seed)).T.copy()
    row = [q]
    for estimator in estimators("serial" if scenario == "Dependent" else "none").values():
        found, low, high = np.array([estimator(x) for x in samples]).T
        given = ~np.isnan(low)
        covered = ((low <= q) & (q <= high))[given]
        coverage = f"{covered.mean():.0%}" if given.mean() > 0.5 else "none"
        rmse, bias = np.sqrt(np.nanmean((found - q) ** 2)), np.nanmean(found - q)
        row.append(f"{rmse:.3f} ({bias:+.2f}) {coverage}")
    return row


def main() -> None:
    print(f"Each cell: RMSE (bias) coverage, from {N_SAMPLES} samples of {N_VALUES} values.")
    for number, scenario in enumerate(SCENARIOS):
        rows = Parallel(n_jobs=-1)(
            delayed(study)(scenario, q, 100 * number + row) for row, q in enumerate(Q_VALUES)
        )
        print(f"\n### {scenario}")
        print_table(["q", *estimators("none")], rows)


if __name__ == "__main__":
    main()
