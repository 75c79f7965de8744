"""Misses and false alarms of the checks of a model, on time series under dependence="serial".

Usage: python benchmarks/dependent_misfit.py [PART ...] [--rates FILE]
"""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scenarios
from joblib import Parallel, delayed
from measure import parts_asked, print_table
from risk import real_returns
from scipy import stats

import skq

SEED = 480
REPEATS = 200
LENGTHS = (500, 2000, 20_000)
MISFITS = {"asymmetric", "piled", "shape", "cut", "outliers", "tail"}
TOOLS: dict[str, Callable] = {
    "estimate_q": lambda X: skq.estimate_q(X, method="quantile", dependence="serial"),
    "fit_skewed": lambda X: skq.fit_skewed(X[:, :60], dependence="serial"),
}


def noise(q: float, hurst: float) -> Callable:
    return lambda shape, rng: skq.QGaussianSampler([q] * shape[1], hurst=hurst).sample(
        shape[0], rng
    )


def autoregression(q: float, coefficient: float) -> Callable:
    return lambda shape, rng: skq.qgaussian.ppf(
        stats.norm.cdf(scenarios.autoregression(shape, rng, coefficient)), q
    )


SERIES = {
    "true: GARCH": scenarios.garch,
    "true: AR(1) at 0.9, q = 1.5": autoregression(1.5, 0.9),
    "true: AR(1) at 0.98, q = 1": autoregression(1, 0.98),
    "true: AR(1) at 0.98, q = 1.5": autoregression(1.5, 0.98),
    "true: AR(1) at 0.9, q = 0": autoregression(0, 0.9),
    "true: H = 0.8, q = 0": noise(0, 0.8),
    "true: H = 0.8, q = 1": noise(1, 0.8),
    "true: H = 0.8, q = 1.5": noise(1.5, 0.8),
    "true: H = 0.8, q = 2.5": noise(2.5, 0.8),
    "true: H = 0.9, q = 1.5": noise(1.5, 0.9),
    "skewed: lognormal, H = 0.9": lambda shape, rng: np.exp(0.7 * noise(1, 0.9)(shape, rng)),
    "skewed: wide lognormal, H = 0.9": lambda shape, rng: np.exp(1.5 * noise(1, 0.9)(shape, rng)),
    "skewed: lognormal, AR(1) at 0.9": lambda shape, rng: np.exp(
        0.7 * scenarios.autoregression(shape, rng, 0.9)
    ),
    "skewed: sizes of GARCH": lambda shape, rng: np.abs(scenarios.garch(shape, rng)),
}


def share_warned(result: object) -> str:
    return f"{np.mean([bool(MISFITS & set(own)) for own in result.problems]):.1%}"


def one_kind(name: str) -> list[str]:
    warnings.simplefilter("ignore", skq.EstimateWarning)
    rng = np.random.default_rng([SEED, list(SERIES).index(name)])
    tables = [SERIES[name]((n, REPEATS), rng) for n in LENGTHS]
    return [name, *(share_warned(tool(X)) for tool in TOOLS.values() for X in tables)]


def simulated(_: Path | None) -> None:
    header = ["a misfit is named", *(f"{tool}, {n:,}" for tool in TOOLS for n in LENGTHS)]
    print_table(header, Parallel(-1)(delayed(one_kind)(name) for name in SERIES))


def real(rates: Path | None) -> None:
    warnings.simplefilter("ignore", skq.EstimateWarning)
    returns = real_returns(rates).values()
    rows = []
    for n in (250, 1000, 2500, 5000):
        X = np.transpose([x[k : k + n] for x in returns for k in range(0, x.size - n, n // 2)])
        tool = TOOLS["estimate_q"]
        rows.append([f"{n:,}", X.shape[1], share_warned(tool(X)), share_warned(tool(np.abs(X)))])
    print_table(["days", "windows", "returns", "their sizes"], rows)


if __name__ == "__main__":
    parts, paths = parts_asked(__doc__, [simulated, real], ["--rates"])
    for part in parts:
        part(paths.rates)
