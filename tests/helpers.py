"""Slow, obvious definitions and small tools that the tests share."""

import csv
import functools
import statistics
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, signal, stats

import skq

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SIGMAS = 4  # a random test passes within this many standard errors
HUGE = Fraction(10) ** 2000  # stands for infinity

ignore_doubts = pytest.mark.filterwarnings("ignore::skq.EstimateWarning")


def reference(name):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


def exact(values):
    """As whole numbers, times a common factor. They are even, so that a median is whole too."""
    ratios = [int(np.sign(v)) * HUGE if np.isinf(v) else Fraction(v) for v in values]
    factor = 2 * max(each.denominator for each in ratios)  # each is a power of 2
    return sorted(int(each * factor) for each in ratios)


def whole_median(x):
    return (x[(len(x) - 1) // 2] + x[len(x) // 2]) // 2


def brute_medcouple(values, side=0):
    """Every pair, exactly. `side` is -1 for the left medcouple and 1 for the right."""
    x = exact(values)
    centre = whole_median(x)
    x = [v for v in x if side * (v - centre) >= 0]
    median = whole_median(x)
    kernel = [
        ((high - median) - (median - low)) / (high - low)  # which Python rounds correctly
        for low in x
        for high in x
        if low <= median <= high and low != high
    ]
    ties = range(1, x.count(median) + 1)
    kernel += [int(np.sign(i + j - 1 - len(ties))) for i in ties for j in ties]
    return (side or 1) * float(statistics.median(kernel))


def scipy_twin(q):
    """The same distribution, from SciPy's t, beta or norm."""
    if q == 1:
        return stats.norm()
    if q > 1:
        return stats.t((3 - q) / (q - 1))
    edge, a = np.sqrt((3 - q) / (1 - q)), (2 - q) / (1 - q)
    return stats.beta(a, a, -edge, 2 * edge)


def draw(q, size, rng):
    """Draws that owe nothing to skq."""
    return scipy_twin(q).rvs(size, random_state=rng)


def joint_rows(q, n, width, rng):
    """Rows of SciPy's multivariate t, with a common factor."""
    loadings = rng.normal(size=width)
    scatter = np.outer(loadings, loadings) + np.eye(width)
    freedom = (3 - q) / (q - 1) if q > 1 else np.inf
    return stats.multivariate_t(shape=scatter, df=freedom).rvs(n, random_state=rng)


def autoregression(size, rng, coefficient=0.98):
    shocks = rng.standard_normal(size)
    shocks[1:] *= np.sqrt(1 - coefficient**2)
    return signal.lfilter([1], [1, -coefficient], shocks, axis=0)


def fractional_covariance(hurst, n):
    lags = np.arange(n)
    power = 2 * hurst
    return linalg.toeplitz(((lags + 1) ** power + np.abs(lags - 1) ** power) / 2 - lags**power)


def fractional_noise(hurst, size, rng):
    return np.linalg.cholesky(fractional_covariance(hurst, size[0])) @ rng.standard_normal(size)


def garch(size, rng):
    """GARCH(1,1) with alpha 0.1 and beta 0.89, after a burn-in."""
    x, variance = rng.normal(size=(size[0] + 1000, size[1])), 1.0
    for row in x:
        row *= np.sqrt(variance)
        variance = 0.01 + 0.1 * row**2 + 0.89 * variance
    return x[1000:]


def rmse(estimates, truth):
    return np.sqrt(np.mean((estimates - truth) ** 2))


def assert_share(hits, expected):
    """The share of hits is as expected, by the binomial law. Both 0% and 100% must be able to fail.

    For a share that need only be high enough, there is `assert_at_least`.
    """
    fewest, most = stats.binom.interval(1 - 2 * stats.norm.sf(SIGMAS), hits.size, expected)
    assert 0 < fewest <= most < hits.size, f"{hits.size} samples are too few to test {expected}"
    assert fewest <= hits.sum() <= most, f"the share is {hits.mean():.3f}, not {expected}"


def run_python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == 0, result.stderr
    return result


def covered(result, q, level=0.95):
    low, high = result.confidence_interval(level)
    return (low <= q) & (q <= high)


def has(result, *names):
    """For each series, whether it has one of these problems, or with no names any."""
    return np.array([bool(set(own) & set(names or own)) for own in result.problems])


def assert_at_least(hits, least):
    """The share of hits is not significantly below the bound."""
    assert hits.mean() >= least - SIGMAS * np.sqrt(least * (1 - least) / hits.size)


def z_of(q):
    return (q - 1) / (3 - q)


@functools.cache
def market_returns():
    """Daily log returns, from the prices that ship with `arch`."""
    from arch.data import nasdaq, sp500, wti

    prices = {
        "S&P 500": sp500.load()["Adj Close"],
        "NASDAQ": nasdaq.load()["Adj Close"],
        "WTI": wti.load().iloc[:, 0].dropna(),
    }
    return {name: np.diff(np.log(each.to_numpy())) for name, each in prices.items()}


METHODS = ("medcouple", "quantile", "divergence", "mle")
FITTED_FEATURES = ("q", "q_stderr", "z", "loc", "scale", "n_outliers", "q_left", "q_right")
PERCENTILES = ("p0", "p5", "p50", "p99.5", "p100")
ALL_FEATURES = ("mc", "lmc", "rmc", *PERCENTILES, *FITTED_FEATURES)


def fresh_features(window, names=ALL_FEATURES, **options):
    """The features of one window, from the public functions."""
    plain = {"mc": skq.medcouple, "lmc": skq.left_medcouple, "rmc": skq.right_medcouple}
    estimate = functools.partial(skq.estimate_q, window, nan_policy="omit", **options)
    fit = estimate()
    found = {"q": fit.q, "q_stderr": fit.stderr, "z": z_of(fit.q), "loc": fit.loc}
    found |= {"scale": fit.scale, "n_outliers": np.nan if np.isnan(fit.q) else fit.n_outliers}
    for name in names:
        if name in plain:
            found[name] = plain[name](window, nan_policy="omit")
        elif name.startswith("p"):
            values = np.asarray(window)[~np.isnan(window)]
            found[name] = np.percentile(values, float(name[1:])) if values.size else np.nan
        elif name not in found:
            found[name] = estimate(side=name.removeprefix("q_")).q
    return [found[name] for name in names]


def study(*values):
    """A case of a slow test that runs only under `pytest -m study`."""
    return pytest.param(*values, marks=pytest.mark.study)
