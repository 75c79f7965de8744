"""Random tables that are wide, gappy or mixed, for `sweep_wrong.py`."""

import numpy as np
from scenarios import CORRELATIONS, Rng, correlations, joint_rows, starting_late
from scipy import stats
from sweep_samples import log_uniform
from wrong_samples import BY_CHANCE, ERRORS, Case, Verdict

import skq

FAMILIES = ("wide", "gappy", "unlike columns", "closed days", "close pair")
NEW_ROWS = 20_000
SHARE = 0.01  # of the losses, and of the rows to flag
LOSS_MATTERS = 0.15
FLAGGED_MATTERS = 0.04
LOSS_ERROR = 2.0  # over sqrt(n): about the relative error of a fitted 1% loss, at q = 1.4


def with_unlike_columns(X: np.ndarray, rng: Rng) -> str:
    kind = str(rng.choice(["flag", "idle", "skewed", "heavy", "flat"]))
    for column in X.T[: rng.integers(1, 3)]:
        n = column.size
        column[:] = {
            "flag": rng.random(n) < rng.uniform(0.02, 0.5),
            "idle": column * (rng.random(n) < rng.uniform(0.2, 0.9)),
            "skewed": rng.lognormal(0, rng.uniform(0.4, 1), n),
            "heavy": rng.standard_t(rng.uniform(1.5, 3), n),
            "flat": rng.uniform(-2, 2, n),
        }[kind]
    return kind


def joint(family: str, rng: Rng) -> Case:
    q = rng.uniform(1, 1.6)
    kind = str(rng.choice(CORRELATIONS))
    width = round(log_uniform(rng, 30, 150) if family == "wide" else log_uniform(rng, 3, 40))
    n = round(log_uniform(rng, 100, 2000))
    settings = {"q": q, "correlations": kind, "n": n, "columns": width}
    X = joint_rows(q, n + NEW_ROWS, correlations(kind, width), rng)
    if family == "unlike columns":
        settings["kind"] = with_unlike_columns(X, rng)
    if family == "close pair":
        settings["apart"] = apart = log_uniform(rng, 0.03, 0.3)
        X[:, 1] = X[:, 0] + apart * X[:, 1]
    seen, new = X[:n].copy(), X[n:]
    held = {}
    if family == "closed days":
        settings["closed"] = closed = log_uniform(rng, 0.003, 0.3)
        seen[rng.random(n) < closed] = 0
        held = {"q": q, "trim": 0} if rng.random() < 0.5 else {}
    if family == "gappy":
        settings["missing"] = missing = rng.uniform(0.05, 0.6)
        if rng.random() < 0.5:
            seen[rng.random(seen.shape) < missing] = np.nan
        else:
            seen = starting_late(seen, round(1.5 * missing * n), rng)
    weights = rng.dirichlet(np.full(width, log_uniform(rng, 0.3, 10)))
    if family == "close pair":  # the loss is that of a spread between them, as pairs are traded
        seen = starting_late(seen, round(0.7 * n), rng)
        weights = np.eye(width)[0] - np.eye(width)[1]

    def run() -> tuple[skq.MultivariateQGaussian, float]:
        model = skq.MultivariateQGaussian(**held).fit(seen)
        return model, model.weighted_sum(weights).ppf(SHARE)

    def judge(result: tuple[skq.MultivariateQGaussian, float]) -> Verdict:
        model, loss = result
        truth, median = np.quantile(new @ weights, [SHARE, 0.5])
        wrong = []
        if abs(loss - truth) / (median - truth) > max(LOSS_MATTERS, ERRORS * LOSS_ERROR / n**0.5):
            wrong.append("loss")
        flagged = np.mean(model.predict(new[:3000]) < 0)
        if flagged > max(FLAGGED_MATTERS, SHARE + 1 / n + ERRORS * (SHARE / n) ** 0.5):
            wrong.append("flagged")
        breaches = int(np.sum(X[:n] @ weights < loss))
        is_shown = stats.binomtest(breaches, n, SHARE).pvalue < BY_CHANCE
        return Verdict(wrong, is_shown or "flagged" in wrong)  # held-out rows would show that

    return Case(settings, run, judge)
