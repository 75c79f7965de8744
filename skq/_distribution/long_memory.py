"""Noise with long memory, or with volatility clustering. Time runs down the rows."""

from typing import NamedTuple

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


class Memory(NamedTuple):
    """That of one column: in its values, or in their sizes."""

    hurst: float
    clustering: float
    clustering_time: float

    def covariance(self, n_lags: int) -> Floats:
        """Of the Gaussian noise behind the values, or behind their sizes."""
        if not self.clustering:
            return covariance(n_lags, self.hurst)
        found = self.clustering * np.exp(-np.arange(n_lags) / self.clustering_time)
        found[0] = 1
        return found


def copula(z: Floats, n: int, memory: Memory, rng: np.random.Generator) -> Floats:
    """Gaussian noise by circulant embedding, sent through the quantile function.

    Under clustering that is the one of the sizes, and each sign is tossed (McNeil, 2021).
    """
    half = fft.next_fast_len(n, real=True)
    # The circulant's row is lags 0 .. half .. 1. Its eigenvalues are >= 0 but for rounding.
    amplitudes = np.sqrt(fft.dct(memory.covariance(half + 1), type=1).clip(min=0) * half)
    amplitudes[[0, -1]] *= np.sqrt(2)  # these two terms are real
    draws = np.empty((n, z.size))
    for column, shape in enumerate(z):
        spectrum = amplitudes * rng.standard_normal(2 * half + 2).view(np.complex128)
        gaussian = fft.irfft(spectrum)[:n]
        if memory.clustering:
            beyond = special.ndtr(-gaussian) / 2
            signs = rng.random(n) - 0.5
        else:  # through the nearer tail, since a probability near 1 has no digits left
            beyond = special.ndtr(-np.abs(gaussian))
            signs = gaussian
        draws[:, column] = np.copysign(tails.isf(beyond, shape), signs)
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
