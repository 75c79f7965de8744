"""Data with a known q, clean or spoilt as real data is. Each column is one series."""

from typing import Any

import numpy as np
from scipy import signal, stats

from skq import qgaussian

Shape = tuple[int, int]
Rng = np.random.Generator


def robust_sigma(x: np.ndarray) -> np.ndarray:
    return stats.iqr(x, axis=0, scale="normal")


def clean(q: float, shape: Shape, rng: Rng) -> np.ndarray:
    return qgaussian.rvs(q, size=shape, random_state=rng)


def with_outliers(
    q: float, shape: Shape, rng: Rng, distance: float, share: float = 0.05, signs: tuple = (-1, 1)
) -> np.ndarray:
    """This share of the values lies about `distance` robust sigmas out."""
    x, spoilt = clean(q, shape, rng), (int(share * shape[0]), shape[1])
    sigmas = distance * rng.choice(signs, spoilt) + rng.normal(0, 0.1, spoilt)
    x[: spoilt[0]] = sigmas * robust_sigma(x)
    return rng.permuted(x, axis=0)


def rounded(q: float, shape: Shape, rng: Rng, tick: float = 0.25) -> np.ndarray:
    return tick * np.round(clean(q, shape, rng) / tick + rng.random(shape[1]))


def autoregression(shape: Shape, rng: Rng, coefficient: float = 0.98) -> np.ndarray:
    """Stationary Gaussian AR(1), with unit variance."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - coefficient**2)
    return signal.lfilter([1], [1, -coefficient], shocks, axis=0)


def dependent(q: float, shape: Shape, rng: Rng) -> np.ndarray:
    return qgaussian.ppf(stats.norm.cdf(autoregression(shape, rng)), q)


def stochastic_volatility(shape: Shape, rng: Rng) -> np.ndarray:
    return np.exp(0.6 * autoregression(shape, rng)) * rng.standard_normal(shape)


def overlapping_increments(shape: Shape, rng: Rng, lag: int = 50) -> np.ndarray:
    walk = rng.standard_normal((shape[0] + lag, shape[1])).cumsum(axis=0)
    return walk[lag:] - walk[:-lag]


def garch(
    shape: Shape,
    rng: Rng,
    burn_in: int = 2000,
    alpha: float = 0.1,
    beta: float = 0.89,
    shocks: Any = None,
) -> np.ndarray:
    """GARCH(1,1) with a variance of 1. ``shocks`` is a frozen law, by default the Gaussian."""
    size = (shape[0] + burn_in, shape[1])
    if shocks is None:
        x = rng.standard_normal(size)
    else:
        x = (shocks.rvs(size, random_state=rng) - shocks.mean()) / shocks.std()
    variance = 1.0
    for row in x:
        row *= np.sqrt(variance)
        variance = (1 - alpha - beta) + alpha * row**2 + beta * variance
    return x[burn_in:]


def garch_volatility(shape: Shape, rng: Rng) -> np.ndarray:
    """The standard deviation of each value of `garch`, given those before it."""
    return np.sqrt(
        signal.lfilter(
            [1], [1, -0.89], 0.01 + 0.1 * garch((shape[0] + 200, shape[1]), rng) ** 2, axis=0
        )
    )[200:]


def random_scatter(width: int, rng: Rng) -> np.ndarray:
    """Three common factors and some noise, as in a market."""
    loadings = rng.normal(size=(width, 3)) * [1, 0.5, 0.3]
    return loadings @ loadings.T + np.diag(rng.uniform(0.3, 1, width))


def joint_rows(q: float, n: int, scatter: np.ndarray, rng: Rng) -> np.ndarray:
    freedom = (3 - q) / (q - 1) if q > 1 else np.inf
    return stats.multivariate_t(shape=scatter, df=freedom).rvs(n, random_state=rng).reshape(n, -1)


def _two_grids(g: np.ndarray) -> np.ndarray:
    return np.vstack([g[: len(g) // 2].round(1), g[len(g) // 2 :].round(2)])


def _ticks(g: np.ndarray, price: float) -> np.ndarray:
    return np.diff(np.log(np.round(price * np.exp(0.01 * g.cumsum(axis=0)), 2)), axis=0)


def _ramp(x: np.ndarray) -> np.ndarray:
    return np.linspace(0, 1, len(x))[:, None]


# The true q, and the data from independent Gaussian values g and Student's t(3) values t.
SPOILT = {
    "g, half rounded to 0.1 and half to 0.01": (1, lambda g, t: _two_grids(g)),
    "t rounded to 0.2, then detrended": (1.5, lambda g, t: signal.detrend(np.round(5 * t) / 5, 0)),
    "g rounded to 0.5, then detrended": (1, lambda g, t: signal.detrend(np.round(2 * g) / 2, 0)),
    "returns of 1% of a price near 10, tick 0.01": (1, lambda g, t: _ticks(g, 10)),
    "the same near 2, less a slight trend": (1, lambda g, t: _ticks(g, 2) - 1e-4 * _ramp(g[1:])),
    "g to 0.1 °C, converted to 0.1 °F": (1, lambda g, t: np.round(1.8 * g.round(1) + 32, 1)),
    "g to 0.25 °C, converted to 0.1 °F": (1, lambda g, t: np.round(0.45 * np.round(4 * g) + 32, 1)),
    "g rounded to 0.25, gain drifting by 30%": (
        1,
        lambda g, t: np.round(4 * g) * (1 + 0.3 * _ramp(g)),
    ),
    "100 + t to three digits": (1.5, lambda g, t: np.where(t < 0, t.round(1), t.round()) + 100),
    "t with 30% blurred zeros": (1.5, lambda g, t: t * (1e6 * g % 1 > 0.3) + 1e-5 * g),
    "g clipped at ±2": (1, lambda g, t: g.clip(-2, 2)),
    "t plus a trend from 0 to 3": (1.5, lambda g, t: t + 3 * _ramp(t)),
}


CORRELATIONS = ("equal", "sectors", "decaying", "none")


def correlations(kind: str, width: int) -> np.ndarray:
    """All 0.3; 0.5 within each of eight sectors and 0.15 between; 0.8 to the lag; or none."""
    places = np.arange(width)
    lags = np.abs(places[:, None] - places)
    off_diagonal = {
        "equal": 0.3,
        "sectors": np.where(lags % 8 == 0, 0.5, 0.15),
        "decaying": 0.8**lags,
        "none": 0.0,
    }
    return np.where(lags == 0, 1.0, off_diagonal[kind])


def starting_late(X: np.ndarray, last_start: int, rng: np.random.Generator) -> np.ndarray:
    starts = rng.integers(0, last_start, X.shape[1])
    return np.where(np.arange(len(X))[:, None] < starts, np.nan, X)
