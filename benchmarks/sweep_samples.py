"""Random samples with a known law, for `sweep.py`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scenarios import Rng, joint_rows, random_scatter
from scipy import special

import skq
from skq import qgaussian

FAR = 4.5  # errors
FAR_LEVEL = special.erf(FAR / 2**0.5)  # of the interval that reaches so far
USEFUL_ERROR = 0.25  # a plain fit has solved a problem only if its error of q is below this


class Trial(NamedTuple):
    settings: dict[str, Any]  # what was drawn, to be printed
    run: Callable[[], Any]  # gives the result
    misses: Callable[[Any], dict[str, float]]  # by quantity, in errors
    is_plain: Callable[[], bool]  # whether a plain fit that starts from the truth does well


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def units(rng: Rng) -> tuple[float, float]:
    """A location and a scale."""
    scale = log_uniform(rng, 1e-9, 1e9)
    return scale * rng.choice([-1, 0, 1]) * log_uniform(rng, 0.1, 1e5), scale


def beyond(interval: Callable[[float], tuple], truth: float) -> float:
    """In errors: the least reach at which the interval holds the truth, in rough steps."""
    for reach in (FAR, 6, 8):
        low, high = interval(special.erf(reach / 2**0.5))
        if not (truth < low or truth > high):
            return 0 if reach == FAR else reach
    return np.inf


def a_sample(rng: Rng, qs: tuple[float, float], most: int) -> tuple[np.ndarray, dict[str, Any]]:
    q = rng.uniform(*qs)
    n = round(log_uniform(rng, 40, most))
    loc, scale = units(rng)
    tick = log_uniform(rng, 0.001, 0.3) if rng.random() < 0.3 else 0
    missing = rng.uniform(0, 0.3) if rng.random() < 0.3 else 0
    x = qgaussian.rvs(q, size=n, random_state=rng)
    if tick:
        phase = rng.random()
        x = tick * (np.round(x / tick + phase) - phase)
    x[rng.random(n) < missing] = np.nan
    drawn = {"q": q, "n": n, "loc": loc, "scale": scale, "tick": tick, "missing": missing}
    return loc + scale * x, drawn


def estimate_q(rng: Rng) -> Trial:
    method = str(rng.choice(["medcouple", "quantile", "divergence", "mle"]))
    x, drawn = a_sample(rng, (-0.5, 2.7), 20_000)
    dependence = str(rng.choice(["none", "serial"]))
    true = skq.QEstimate(drawn["q"], 0.0, drawn["loc"], drawn["scale"], np.nan, x.size)
    p = log_uniform(rng, 0.001, 0.2)
    truths = {of: getattr(true, of) for of in ("q", "loc", "scale", "std", "fwhm", "beta")}
    truths["tail_index"] = true.tail_index
    losses = {
        "quantile": true.distribution.ppf(p),
        "expected_shortfall": true.expected_shortfall(p),
    }

    def misses(fit: skq.QEstimate) -> dict[str, float]:
        def miss(of: str, truth: float) -> float:
            share = p if of in losses else None
            return beyond(lambda level: fit.confidence_interval(level, of=of, p=share), truth)

        return {of: miss(of, truth) for of, truth in (truths | losses).items()}

    def is_plain() -> bool:
        """By theory: the method has a useful error with so many values."""
        if method in ("divergence", "mle") and drawn["q"] < (0.9 if method == "mle" else 0.2):
            return False  # near a hard edge they have none, and say so
        needed = skq.required_sample_size(drawn["q"], USEFUL_ERROR, method=method)
        return np.count_nonzero(~np.isnan(x)) >= max(needed, 32)

    options = {"method": method, "dependence": dependence}
    return Trial(
        drawn | options, lambda: skq.estimate_q(x, nan_policy="omit", **options), misses, is_plain
    )


def tail_risk(rng: Rng) -> Trial:
    x, drawn = a_sample(rng, (1, 2.2), 20_000)
    options = {
        "p": log_uniform(rng, 1e-4, 0.2),
        "tail": str(rng.choice(["lower", "upper"])),
        "method": str(rng.choice(["mle", "quantile"])),
        "dependence": str(rng.choice(["none", "serial"])),
    }
    standard = skq.QEstimate(drawn["q"], 0.0, 0.0, 1.0, np.nan, x.size)
    size = drawn["scale"] if options["tail"] == "lower" else -drawn["scale"]
    truths = {
        "value_at_risk": drawn["loc"] + size * standard.distribution.ppf(options["p"]),
        "expected_shortfall": drawn["loc"] + size * standard.expected_shortfall(options["p"]),
    }

    def misses(risk: skq.TailRisk) -> dict[str, float]:
        def miss(of: str) -> float:
            return beyond(lambda level: risk.confidence_interval(level, of=of), truths[of])

        return {of: miss(of) for of in truths}

    return Trial(
        drawn | options,
        lambda: skq.tail_risk(x, nan_policy="omit", **options),
        misses,
        lambda: np.count_nonzero(~np.isnan(x)) >= 32,
    )


def joint(rng: Rng) -> Trial:
    q = rng.uniform(1, 2.5)
    width = round(log_uniform(rng, 1, 30))
    n = round(log_uniform(rng, 40, 3000))
    tick = log_uniform(rng, 0.001, 0.3) if rng.random() < 0.3 else 0
    missing = rng.uniform(0, 0.3) if rng.random() < 0.3 else 0
    X = joint_rows(q, n, random_scatter(width, rng), rng)
    if tick:
        X = tick * np.round(X / tick)
    X[rng.random(X.shape) < missing] = np.nan
    locs, scales = np.transpose([units(rng) for _ in range(width)])
    dependence = str(rng.choice(["none", "serial"]))
    return Trial(
        {
            "q": q,
            "n": n,
            "columns": width,
            "tick": tick,
            "missing": missing,
            "dependence": dependence,
        },
        lambda: skq.MultivariateQGaussian(dependence=dependence).fit(locs + scales * X),
        lambda model: {"q": abs(model.q_ - q) / model.q_stderr_},
        lambda: n * (1 - missing) >= max(32, 3 * width),
    )
