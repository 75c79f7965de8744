"""Data with a known q, clean or spoilt as real data is. Each column is one series."""

import numpy as np
from scipy import signal, stats

from skq import qgaussian

Shape = tuple[int, int]
Rng = np.random.Generator


def robust_sigma(x: np.ndarray) -> np.ndarray:
    return stats.iqr(x, axis=0, scale="normal")


def clean(q: float, shape: Shape, rng: Rng) -> np.ndarray:
    return qgaussian.rvs(q, size=shape, random_state=rng)


def with_outliers(q: float, shape: Shape, rng: Rng, distance: float) -> np.ndarray:
    """One value in twenty lies about `distance` robust sigmas out, on either side."""
    x, spoilt = clean(q, shape, rng), (shape[0] // 20, shape[1])
    sigmas = rng.choice([-distance, distance], spoilt) + rng.normal(0, 0.1, spoilt)
    x[: spoilt[0]] = sigmas * robust_sigma(x)
    return x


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
