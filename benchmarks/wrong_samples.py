"""Random samples that are no q-Gaussians, for `sweep_wrong.py`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scenarios import Rng, autoregression
from scipy import special, stats
from sweep_samples import log_uniform, units

import skq

ERRORS = 3
LEVEL = special.erf(ERRORS / 2**0.5)  # of the interval that reaches so far
MATTERS = 0.1  # of a loss's distance from the median
BY_CHANCE = 0.01  # the data shows a misfit if a test rejects at this level
TRUTH_VALUES = 400_000
LONGEST = 10_000


class Verdict(NamedTuple):
    wrong: list[str]
    is_shown: bool


class Case(NamedTuple):
    settings: dict[str, Any]
    run: Callable[[], Any]
    judge: Callable[[Any], Verdict]


def skewed(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    kind = str(rng.choice(["t", "Johnson", "gamma"]))
    amount = rng.uniform(0.1, 1)
    if kind == "t":
        x = rng.standard_t(rng.uniform(3, 12), TRUTH_VALUES)
        x[x > 0] *= 1 + amount
    elif kind == "Johnson":
        x = np.sinh(rng.normal(amount, rng.uniform(0.3, 0.9), TRUTH_VALUES))
    else:
        x = rng.gamma(2 / amount**2, size=TRUTH_VALUES)
    return x * rng.choice([-1, 1]), {"kind": kind, "amount": amount}


def exponential_tails(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    """A Gaussian whose variance is gamma: Laplace's law at a shape of 1."""
    shape = log_uniform(rng, 0.6, 6)
    return rng.normal(size=TRUTH_VALUES) * rng.gamma(shape, size=TRUTH_VALUES) ** 0.5, {
        "shape": shape
    }


def jumps(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    share = log_uniform(rng, 0.003, 0.1)
    size = log_uniform(rng, 2, 10)
    x = rng.normal(size=TRUTH_VALUES)
    is_jump = rng.random(x.size) < share
    x[is_jump] += size * rng.normal(rng.uniform(-1, 0.5), 1, is_jump.sum())
    return x, {"share": share, "size": size}


def claims(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    """One-sided sizes, of which any share may be 0."""
    kind = str(rng.choice(["lognormal", "Weibull", "Pareto", "gamma"]))
    amount = rng.uniform(0.3, 1.5)
    draws = {
        "lognormal": lambda: rng.lognormal(0, amount, TRUTH_VALUES),
        "Weibull": lambda: rng.weibull(0.6 / amount, TRUTH_VALUES),
        "Pareto": lambda: rng.pareto(3.5 / amount, TRUTH_VALUES),
        "gamma": lambda: rng.gamma(amount**-2, size=TRUTH_VALUES),
    }
    paid = log_uniform(rng, 0.06, 1) if rng.random() < 0.5 else 1.0
    x = -draws[kind]() * (rng.random(TRUTH_VALUES) < paid)
    return x, {"kind": kind, "amount": amount, "paid": paid}


def with_memory(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    """A skewed law or one with exponential tails, in the order of long or short memory."""
    x, settings = (skewed if rng.random() < 0.7 else exponential_tails)(rng)
    if rng.random() < 0.5:
        settings["hurst"] = hurst = rng.uniform(0.55, 0.85)
        noise = skq.QGaussianSampler(1, hurst=hurst).sample(LONGEST, rng)[:, 0]
    else:
        settings["coefficient"] = coefficient = rng.uniform(0.3, 0.95)
        noise = autoregression((LONGEST, 1), rng, coefficient)[:, 0]
    ranks = (special.ndtr(noise) * (x.size - 1)).astype(int)
    return np.append(np.sort(x)[ranks], x), settings | {"dependence": "serial"}


INDEPENDENT = {"skewed": skewed, "exponential tails": exponential_tails, "jumps": jumps}
FAMILIES = INDEPENDENT | {"with memory": with_memory}
OF_RISK = FAMILIES | {"claims": claims}


class Losses(NamedTuple):
    """A sample, and the true losses of its law."""

    x: np.ndarray
    p: float
    truths: dict[str, float]
    median: float
    settings: dict[str, Any]

    @property
    def dependence(self) -> str:
        return self.settings.get("dependence", "none")

    @staticmethod
    def draw(family: str, rng: Rng) -> "Losses":
        law, settings = OF_RISK[family](rng)
        loc, scale = units(rng)
        law = loc + scale * law
        n = round(log_uniform(rng, 200, LONGEST))
        p = log_uniform(rng, 0.003, 0.05)
        x = law[:n].copy()
        count = round(p * law.size)
        law.partition([count, law.size // 2])
        truths = {"quantile": law[count], "expected_shortfall": law[:count].mean()}
        return Losses(x, p, truths, law[law.size // 2], settings | {"n": n, "p": p})

    def judge(self, found: dict[str, tuple[float, float, float]]) -> Verdict:
        """``found`` has each loss, with its interval of three errors."""
        wrong = []
        for name, (value, low, high) in found.items():
            truth = self.truths[name]
            matters = abs(value - truth) > MATTERS * (self.median - truth)
            if matters and not low <= truth <= high:
                wrong.append(name)
        # It is shown by the number of breaches, or by their mean.
        beyond = self.x[self.x < found["quantile"][0]]
        is_shown = stats.binomtest(beyond.size, self.x.size, self.p).pvalue < BY_CHANCE
        if "expected_shortfall" in found and beyond.size >= 10:
            pvalue = stats.ttest_1samp(beyond, found["expected_shortfall"][0]).pvalue
            is_shown |= pvalue < BY_CHANCE
        return Verdict(wrong, bool(is_shown))


def tail_risk(family: str, rng: Rng) -> Case:
    losses = Losses.draw(family, rng)
    names = {"quantile": "value_at_risk", "expected_shortfall": "expected_shortfall"}

    def judge(risk: skq.TailRisk) -> Verdict:
        return losses.judge(
            {
                name: (getattr(risk, of), *risk.confidence_interval(LEVEL, of=of))
                for name, of in names.items()
            }
        )

    return Case(losses.settings, lambda: skq.tail_risk(losses.x, losses.p), judge)


def estimate_q(family: str, rng: Rng) -> Case:
    losses = Losses.draw(family, rng)
    method = str(rng.choice(["quantile", "mle", "medcouple"]))
    p = losses.p

    def run() -> dict[str, tuple[float, float, float]]:
        fit = skq.estimate_q(losses.x, method=method, dependence=losses.dependence)
        values = {
            "quantile": fit.distribution.ppf(p),
            "expected_shortfall": fit.expected_shortfall(p),
        }
        return {
            of: (value, *fit.confidence_interval(LEVEL, of=of, p=p)) for of, value in values.items()
        }

    return Case(losses.settings | {"method": method}, run, losses.judge)


def fit_skewed(family: str, rng: Rng) -> Case:
    """Its quantile has no interval, so it gets that of an observed quantile under the fit."""
    losses = Losses.draw(family, rng)
    p = losses.p
    margin = ERRORS / np.sqrt(p * losses.x.size)
    shares = np.minimum(p * np.exp([0, -margin, margin]), 0.5)

    def judge(fit: skq.SkewedFit) -> Verdict:
        return losses.judge({"quantile": tuple(fit.distribution.ppf(shares))})

    return Case(losses.settings, lambda: skq.fit_skewed(losses.x), judge)
