"""Fit the constants of the HAC errors: python benchmarks/serial_constants.py.

The skew of an estimate is a factor times what a series shows of it, and widens the error by a share
of itself. The share is the one at which errors best match the true spread of q, under AR(1) and
stochastic volatility. The factor is the least at which intervals under GARCH reach a coverage.
The allowance for bursts is the least at which those of widths and losses do, under three models.
"""

import dataclasses
import warnings
from unittest.mock import patch

import numpy as np
import scenarios
from joblib import Parallel, delayed
from measure import parts_asked, print_table
from scipy import optimize

import skq
from skq._dependence import hac
from skq._results import intervals

METHODS = ("medcouple", "quantile", "divergence", "mle")
FACTORS = np.arange(0, 8, 0.2)
ALLOWANCES = (0, 1, 2, 3, 3.6, 4.2, 5, 6)
GARCH_MODELS = ((0.1, 0.89), (0.05, 0.94), (0.12, 0.83))  # alpha and beta
SERIES = {
    scenarios.garch: (5000, 800),
    scenarios.autoregression: (16384, 400),
    scenarios.stochastic_volatility: (16384, 400),
}


def plain_fit(seed: int, make: object, method: str) -> tuple[skq.QEstimate, float]:
    """With a factor of 1 and a share of 0; and the method's q on all the series at once."""
    warnings.simplefilter("ignore", skq.EstimateWarning)
    x = make(SERIES[make], np.random.default_rng(seed))
    with patch.multiple(hac, _SKEW_FACTOR=1, _ERROR_PER_SKEW=0, _MOST_SKEW=np.inf):
        fit = skq.estimate_q(x, method=method, dependence="serial")
    return fit, skq.estimate_q(x, None, method=method).q if make is scenarios.garch else np.nan


def widened(fit: skq.QEstimate, factor: float, share: float) -> skq.QEstimate:
    skew = np.minimum(factor * fit._skew, hac._MOST_SKEW)
    return dataclasses.replace(fit, stderr=fit.stderr * (1 + share * skew), _skew=skew)


def coverage_by_allowance(seed: int, alpha: float, beta: float, method: str) -> list[float]:
    """For each of the `ALLOWANCES`, that of the worst quantity."""
    warnings.simplefilter("ignore", skq.EstimateWarning)
    x = scenarios.garch((5000, 600), np.random.default_rng(seed), alpha=alpha, beta=beta)
    fit = skq.estimate_q(x, method=method, dependence="serial")
    pooled = skq.estimate_q(x, None, method=method)
    truths = [
        ({"of": "scale"}, pooled.scale),
        ({"of": "quantile", "p": 0.01}, pooled.distribution.ppf(0.01)),
        ({"of": "expected_shortfall", "p": 0.01}, pooled.expected_shortfall(0.01)),
    ]
    found = []
    for allowance in ALLOWANCES:
        with patch.object(intervals, "_BURST_ERRORS", allowance):
            ends = [(*fit.confidence_interval(**asked), truth) for asked, truth in truths]
        found.append(min(np.mean((low <= own) & (own <= high)) for low, high, own in ends))
    return found


def other_models() -> None:
    """The coverage of q under models that the constants were not fitted to."""
    warnings.simplefilter("ignore", skq.EstimateWarning)
    rng = np.random.default_rng(52)
    shape = (5000, 600)
    models = {
        "GARCH(0.05, 0.94)": scenarios.garch(shape, rng, alpha=0.05, beta=0.94),
        "GARCH(0.08, 0.9), t(6) shocks": scenarios.garch(
            shape, rng, alpha=0.08, beta=0.9, shocks=skq.qgaussian(9 / 7)
        ),
        "the sampler's clustering": skq.QGaussianSampler([1.5] * 600, clustering=0.2).sample(
            5000, rng
        ),
    }
    rows = []
    for name, x in models.items():
        shares = []
        for method in ("medcouple", "quantile"):
            truth = skq.estimate_q(x, None, method=method).q
            low, high = skq.estimate_q(x, method=method, dependence="serial").confidence_interval()
            shares.append(f"{np.mean((low <= truth) & (truth <= high)):.0%}")
        rows.append([name, *shares])
    print_table(["5,000 values", "medcouple", "quantile"], rows)


def burst_errors() -> None:
    """For `_BURST_ERRORS` in skq/_results/intervals.py."""
    tasks = (
        delayed(coverage_by_allowance)(seed, *model, method)
        for seed, model in enumerate(GARCH_MODELS)
        for method in ("quantile", "mle")
    )
    worst = np.min(Parallel(-1)(tasks), axis=0)
    rows = ([each, f"{share:.1%}"] for each, share in zip(ALLOWANCES, worst, strict=True))
    print_table(["allowance, in errors", "worst coverage"], rows)


def skew_constants() -> None:
    """For `_SKEW_FACTOR` and `_ERROR_PER_SKEW` in skq/_dependence/hac.py."""
    tasks = (delayed(plain_fit)(k, make, m) for k, make in enumerate(SERIES) for m in METHODS)
    found = Parallel(-1)(tasks)
    garch, others = found[: len(METHODS)], [fit for fit, _ in found[len(METHODS) :]]

    def mismatch(share: float, factor: float) -> float:
        ratios = [np.nanmean(widened(fit, factor, share).stderr) / fit.q.std() for fit in others]
        return np.sqrt(np.mean(np.log(ratios) ** 2))

    def coverage(factor: float, share: float) -> float:
        """Of the worst method."""
        ends = [(*widened(fit, factor, share).confidence_interval(), q) for fit, q in garch]
        return min(np.mean((low <= q) & (q <= high)) for low, high, q in ends)

    def row(name: str, factor: float, share: float) -> list[str]:
        figures = f"{mismatch(share, factor):.3f}", f"{coverage(factor, share):.1%}"
        return [name, f"{factor:.1f}", f"{share:.2f}", *figures]

    best = [(k, optimize.fminbound(mismatch, 0, 1, (k,))) for k in FACTORS]
    rows = [row("neither", 0, 0), row("in use", hac._SKEW_FACTOR, hac._ERROR_PER_SKEW)]
    for least in (0.9, 0.91, 0.92):
        rows += [row(f"fit for {least:.0%}", *each) for each in best if coverage(*each) >= least][
            :1
        ]
    print_table(["constants", "factor", "share", "rms log ratio of errors", "coverage"], rows)


if __name__ == "__main__":
    for part in parts_asked(__doc__, [skew_constants, burst_errors, other_models], [])[0]:
        part()
