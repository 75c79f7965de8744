"""Fit the two constants of skq/_dependence/hac.py: python benchmarks/serial_constants.py.

The skew of an estimate is a factor times what a series shows of it, and widens the error by a share
of itself. The share is the one at which errors best match the true spread of q, under AR(1) and
stochastic volatility. The factor is the least at which intervals under GARCH reach a coverage.
"""

import dataclasses
import warnings
from unittest.mock import patch

import numpy as np
import scenarios
from joblib import Parallel, delayed
from measure import print_table
from scipy import optimize

import skq
from skq._dependence import hac

METHODS = ("medcouple", "quantile", "divergence", "mle")
FACTORS = np.arange(0, 8, 0.2)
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


def main() -> None:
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
    main()
