"""The part of `error_bars.py` that studies the intervals of quantities other than q."""

import warnings

import numpy as np
import scenarios
from scipy import special

import skq

Q_VALUES = (0.5, 1, 1.25, 1.5, 1.75, 2)
QUANTITIES = {
    "loc": ("loc", None),
    "scale": ("scale", None),
    "std": ("std", None),
    "fwhm": ("fwhm", None),
    "beta": ("beta", None),
    "1% quantile": ("quantile", 0.01),
    "0.1% quantile": ("quantile", 0.001),
    "2.5% shortfall": ("expected_shortfall", 0.025),
}
EDGES = np.linspace(-10, 10, 101)
ONE_SIGMA = special.erf(0.5**0.5)  # the level of an interval that reaches one standard error
SERIES = {
    "GARCH(1,1)": scenarios.garch,
    "AR(1), 0.9": lambda shape, rng: scenarios.autoregression(shape, rng, 0.9),
}
Fit = skq.QEstimate | skq.CurveFit


def value_of(fit: Fit, of: str, p: float | None) -> np.ndarray:
    if of == "quantile":
        return fit.distribution.ppf(p)
    return fit.expected_shortfall(p) if of == "expected_shortfall" else getattr(fit, of)


def coverage(fit: Fit, truth: Fit, of: str, p: float | None) -> float:
    """Among the samples that have an interval; NaN if most have none, or the truth is infinite."""
    low, high = fit.confidence_interval(of=of, p=p)
    true = value_of(truth, of, p)
    given = ~np.isnan(low)
    if given.mean() < 0.5 or np.isinf(true):
        return np.nan
    return np.mean(((low <= true) & (true <= high))[given])


def error_ratio(fit: Fit, of: str, p: float | None) -> float:
    """The median error over the true scatter, both as half the width of the middle 68%."""
    low, high = fit.confidence_interval(ONE_SIGMA, of=of, p=p)
    values = value_of(fit, of, p)
    scatter = np.diff(np.nanquantile(values, special.ndtr([-1, 1]), method="nearest"))[0]
    return np.nanmedian(high - low) / scatter if np.isfinite(scatter) else np.nan


def fit_samples(x: np.ndarray, method: str, options: dict) -> Fit:
    if method == "histogram":
        return skq.fit_histogram([np.histogram(each, EDGES)[0] for each in x.T], EDGES)
    if "bounds" in options:
        x = np.where(np.abs(x) < options["bounds"][1], x, np.nan)
    return skq.estimate_q(x, method=method, nan_policy="omit", **options)


def independent(seed: int, label: str, method: str, n: int, count: int, options: dict) -> list:
    """For each quantity: the range over q of its coverage, and of its error's ratio."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    covered = []
    ratios = []
    for q in Q_VALUES:
        held = {"q": q} if "q" in options else {}
        fit = fit_samples(scenarios.clean(q, (n, count), rng), method, options | held)
        truth = skq.QEstimate(q, 0.0, 0.0, 1.0, np.nan, n)
        own = [coverage(fit, truth, *each) for each in QUANTITIES.values()]
        covered.append(own)
        found = [error_ratio(fit, *each) for each in QUANTITIES.values()]
        ratios.append(np.where(np.isnan(own), np.nan, found))
    cells = [
        f"{100 * np.nanmin(c):.0f}-{100 * np.nanmax(c):.0f}; {np.nanmin(r):.2f}-{np.nanmax(r):.2f}"
        for c, r in zip(np.transpose(covered), np.transpose(ratios), strict=True)
    ]
    return [label, f"{n:,}", *cells]


def dependent(seed: int, name: str, method: str) -> list:
    """The coverage with "serial" and without. The truth is the fit of all the series at once."""
    warnings.simplefilter("ignore")
    x = SERIES[name]((5000, 600), np.random.default_rng(seed))
    truth = skq.estimate_q(x, None, method=method)
    serial, plain = (skq.estimate_q(x, method=method, dependence=d) for d in ("serial", "none"))
    cells = []
    for each in QUANTITIES.values():
        found = coverage(serial, truth, *each), coverage(plain, truth, *each)
        cells.append("infinite" if np.isnan(found[0]) else "{:.0%} ({:.0%})".format(*found))
    return [name, method, *cells]


INDEPENDENT = [
    ("quantile", "quantile", 250, 10_000, {}),
    ("quantile", "quantile", 2500, 4000, {}),
    ("medcouple", "medcouple", 250, 10_000, {}),
    ("medcouple", "medcouple", 2500, 4000, {}),
    ("divergence", "divergence", 2500, 1500, {}),
    ("mle", "mle", 2500, 1500, {}),
    ("histogram, 100 bins", "histogram", 2500, 2000, {}),
    ("quantile, left side", "quantile", 2500, 4000, {"side": "left"}),
    ("medcouple, left side", "medcouple", 2500, 4000, {"side": "left"}),
    ("quantile, q held", "quantile", 250, 10_000, {"q": None}),
    ("quantile, within ±5", "quantile", 2500, 1500, {"bounds": (-5, 5)}),
]
DEPENDENT = [(name, m) for name in SERIES for m in ("medcouple", "quantile", "divergence", "mle")]
