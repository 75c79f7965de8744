"""The errors of a least-squares fit under noise that correlates, alike all along the profile.

The fit absorbs just those slow waves of the noise that move it, so the residuals' own correlations
would give errors that are far too small. Instead, the noise's spectrum is averaged over a grid of
models. Each is weighted by its restricted likelihood (Patterson and Thompson, 1971), which allows
for what the fit has absorbed.

The cosine transform turns any such noise into nearly independent waves, each with the power of the
spectrum at its frequency. Neighbouring waves are taken together, in bands.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from skq._typing import Floats, Ints

# The models: white; or AR(1), or blurred by a Gaussian, each with one of these shares of white.
_WHITE_SHARES = np.array([0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6])
_LENGTHS = 20  # of correlation, from half a reading to this share of the profile:
_LONGEST_SHARE = 1 / 3  # slower noise cannot be told from the signal
_BANDS = 48  # of frequency, widening in proportion
# The models describe only the waves that matter: up to this many times the frequency below which
# nine tenths of the absorbed waves lie. A poor match to the faster ones must not pull them askew.
_REACH = 4
_FEWEST_WAVES = 64


class _Grid(NamedTuple):
    starts: Ints  # the first wave of each band
    sizes: Ints
    powers: Floats  # by model and band; the first model is white


def stationary_covariance(influence: Floats, residuals: Floats, absorbed: Floats) -> Floats:
    """The covariance of each row of ``influence`` times the noise. Call it quietly.

    The fit has absorbed whatever the rows of ``absorbed`` can follow of the noise.
    """
    grid = _grid(residuals.size)
    basis = np.linalg.qr(absorbed.T)[0].T
    waves = fft.dct(np.vstack([basis, residuals]), norm="ortho")
    # By band: the products of each two rows of the waves, of which the residuals are the last.
    products = np.array([np.add.reduceat(row * waves, grid.starts, axis=1) for row in waves])
    share_below = np.cumsum(np.sum(waves[:-1] ** 2, axis=0)) / len(basis)
    is_slow = grid.starts < max(_REACH * share_below.searchsorted(0.9), _FEWEST_WAVES)

    power = products[-1, -1] / grid.sizes  # the fast bands are taken as they are
    power[is_slow] = _mean_power(
        products[..., is_slow], grid.powers[:, is_slow], grid.sizes[is_slow]
    )
    reach = fft.dct(influence, norm="ortho")
    return (reach * np.repeat(power, grid.sizes)) @ reach.T


def _mean_power(products: Floats, powers: Floats, sizes: Ints) -> Floats:
    """The power in each band, as a mean over the models.

    For a model with powers P, let N be the normal matrix B P^-1 B' of the absorbed rows B, and R
    the sum of squares that generalised least squares leaves, with m waves to spare. Its restricted
    log-likelihood is -(sum of log P + log det N + m log R) / 2, and its factor about R / (m - 2).
    """
    normal = (products @ (1 / powers.T)).T  # by model: N, bordered by the residuals
    log_det = np.linalg.slogdet(normal[:, :-1, :-1])[1]
    log_rest = np.linalg.slogdet(normal)[1] - log_det
    n_spare = sizes.sum() - (len(products) - 1)
    log_odds = -(np.log(powers) @ sizes + log_det + n_spare * log_rest) / 2
    log_odds[0] += np.log(len(powers))  # white is as likely as not
    odds = np.exp(log_odds - log_odds.max())
    return (odds * np.exp(log_rest) / (n_spare - 2)) @ powers / odds.sum()


@functools.lru_cache(maxsize=8)
def _grid(n: int) -> _Grid:
    bounds = np.unique(np.geomspace(1, n + 1, _BANDS).round().astype(np.intp)) - 1
    starts = bounds[:-1]
    sizes = np.diff(bounds)
    frequencies = 2 * np.sin(np.pi / 2 * (starts + (sizes - 1) / 2) / n)
    turns = np.outer(np.geomspace(0.5, _LONGEST_SHARE * n, _LENGTHS), frequencies) ** 2
    coloured = np.vstack([1 / (1 + turns), np.exp(-turns)])  # AR(1), and blurred
    mixed = (coloured[:, None] + _WHITE_SHARES[:, None]).reshape(-1, starts.size)
    return _Grid(starts=starts, sizes=sizes, powers=np.vstack([np.ones(starts.size), mixed]))
