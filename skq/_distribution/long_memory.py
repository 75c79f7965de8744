"""Noise with the covariance of fractional Gaussian noise. Time runs down the rows."""

import numpy as np
from scipy import fft, special

from skq._distribution import tails
from skq._typing import Floats

_BLOCK = 256  # columns of the Cholesky factor held at once


def covariance(n_lags: int, hurst: float) -> Floats:
    """(|k + 1|^2H - 2 |k|^2H + |k - 1|^2H) / 2 for k = 0 .. n_lags - 1.

    Written so it cancels at long lags, so we sum k^2H * binom(2H, 2j) / k^2j over j >= 1.
    """
    result = np.ones(max(n_lags, 2))
    result[1] = np.expm1((2 * hurst - 1) * np.log(2))
    for first, stop, n_terms in ((2, 64, 28), (64, n_lags, 6)):
        lags = np.arange(first, min(stop, n_lags), dtype=np.float64)
        k = np.arange(2 * n_terms)
        binomials = np.cumprod((2 * hurst - k) / (k + 1))[1::2]
        result[first:stop] = lags ** (2 * hurst - 2) * np.polyval(binomials[::-1], lags**-2)
    return result[:n_lags]


def copula(z: Floats, n: int, hurst: float, rng: np.random.Generator) -> Floats:
    """Fractional Gaussian noise by circulant embedding, sent through the quantile function."""
    half = fft.next_fast_len(n, real=True)
    # The circulant's row is lags 0 .. half .. 1. Its eigenvalues are >= 0 but for rounding.
    amplitudes = np.sqrt(fft.dct(covariance(half + 1, hurst), type=1).clip(min=0) * half)
    amplitudes[[0, -1]] *= np.sqrt(2)  # these two terms are real
    draws = np.empty((n, z.size))
    for column, shape in enumerate(z):
        spectrum = amplitudes * rng.standard_normal(2 * half + 2).view(np.complex128)
        gaussian = fft.irfft(spectrum)[:n]
        # Through the nearer tail, since a probability near 1 has no digits left.
        draws[:, column] = np.copysign(tails.isf(special.ndtr(-np.abs(gaussian)), shape), gaussian)
    return draws


def cholesky_product(x: Floats, hurst: float) -> Floats:
    """L @ x, for the Cholesky factor L of the covariance. Schur's recursion gives its columns."""
    n = len(x)
    column = covariance(n, hurst)  # column k of L, from its diagonal down
    partner = column.copy()  # Schur's second generator
    product = np.zeros_like(x)
    for first in range(0, n, _BLOCK):
        block = np.zeros((min(_BLOCK, n - first), n - first))
        for k, row in enumerate(block):
            row[k:] = column
            column = column[:-1]
            partner = partner[1:]
            if column.size:
                reflection = partner[0] / column[0]
                shrink = np.sqrt((1 - reflection) * (1 + reflection))
                # Using the new column for the partner is what makes the recursion stable.
                column = (column - reflection * partner) / shrink
                partner = shrink * partner - reflection * column
        product[first:] += block.T @ x[first : first + _BLOCK]
    return product
