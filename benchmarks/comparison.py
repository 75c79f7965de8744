"""How often `compare_laws` finds the true law beaten, and its results on returns (10 minutes)."""

import warnings
from collections.abc import Iterator

import numpy as np
from arch.data import nasdaq, sp500, wti
from joblib import Parallel, delayed
from measure import print_table
from scipy import signal, stats

import skq

# The name of the true law, the law, and how many samples of how many values.
LAWS = {
    "q = 0.5": ("qgaussian", skq.qgaussian(0.5), (200, 1000)),
    "q = 1.5": ("qgaussian", skq.qgaussian(1.5), (200, 1000)),
    "`laplace`": ("laplace", stats.laplace(), (200, 1000)),
    "`logistic`": ("logistic", stats.logistic(), (200, 1000)),
    "`gennorm(1.4)`": ("gennorm", stats.gennorm(1.4), (200, 1000)),
    "`norm`": ("norm", stats.norm(), (2000, 1000)),
    "`norm`, short": ("norm", stats.norm(), (2000, 100)),
    "`norm`, very short": ("norm", stats.norm(), (2000, 40)),
}


def is_beaten(name: str, x: np.ndarray, dependence: str) -> bool:
    """The q-Gaussian by any rival, or a rival by the q-Gaussian, at the 5% level."""
    warnings.simplefilter("ignore", skq.EstimateWarning)
    found = skq.compare_laws(x, None if name == "qgaussian" else name, dependence=dependence)
    better = found.log_likelihood > found.log_likelihood[found.law == name]
    pvalues = found.pvalue[better if name == "qgaussian" else (found.law == name) & better.any()]
    return bool(np.any(pvalues < 0.05))


def levels() -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    for label, (name, law, (count, n)) in LAWS.items():
        X = law.rvs((count, n), random_state=rng)
        slow = signal.lfilter([0.19**0.5], [1, -0.9], rng.normal(size=(count, n + 100)))[:, 100:]
        cases = (X, "none"), (np.round(4 * X), "none"), (law.ppf(stats.norm.cdf(slow)), "serial")
        found = (
            Parallel(-1)(delayed(is_beaten)(name, x, dependence) for x in samples)
            for samples, dependence in cases
        )
        yield [label, f"{count:,}", f"{n:,}", *(f"{np.mean(each):.1%}" for each in found)]


def markets() -> Iterator[list[str]]:
    prices = sp500.load()["Adj Close"], nasdaq.load()["Adj Close"], wti.load().iloc[:, 0].dropna()
    found = [skq.compare_laws(np.diff(np.log(each)), dependence="serial") for each in prices]
    for law in found[0].law[found[0].law != "qgaussian"]:
        gaps = [
            (c.aic[c.law == law] - c.aic[c.law == "qgaussian"], c.pvalue[c.law == law])
            for c in found
        ]
        yield [f"`{law}`", *(f"{gap[0]:+.0f} ({pvalue[0]:.3f})" for gap, pvalue in gaps)]


if __name__ == "__main__":
    print_table(["rival", "S&P 500", "NASDAQ", "WTI"], markets())
    print_table(
        ["true law", "samples", "values in each", "independent", "rounded to 0.25", "AR(1), 0.9"],
        levels(),
    )
