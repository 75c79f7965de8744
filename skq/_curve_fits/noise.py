"""The errors of a least-squares fit, whose noise may be uneven and may correlate.

The fit absorbs just those slow waves of the noise that move it, so the residuals' own correlations
would give errors that are far too small. Instead the variance is averaged over a grid of models of
the noise, each weighted by its restricted likelihood, which allows for what was absorbed. Where
the sandwich with leverage (HC3; MacKinnon and White, 1985) shows more unevenness than a model has,
the variance grows by that ratio. `benchmarks/curves.py` measures the coverage.
"""

import numpy as np
from scipy import fft

from skq._typing import Floats

# The variance of the noise: even, or a floor plus a power of the signal (shot noise, or gain).
_GROWTHS = [(1, 0), (0.1, 1), (0.01, 1), (0.1, 2), (0.01, 2), (0.001, 2)]
# Its spectrum: white; or AR(1), or blurred by a Gaussian, each with a share of white.
_WHITE_SHARES = np.array([0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6])
_LENGTHS = 20  # of correlation, from half a reading to this share of the profile:
_LONGEST_SHARE = 1 / 3  # slower noise cannot be told from the signal
_BANDS = 48  # of frequency, widening in proportion
# The spectra describe only the waves that matter: up to this many times the frequency below which
# nine tenths of the influence lie. A poor match to the faster ones must not pull them askew.
_REACH = 4
_FEWEST_WAVES = 64


def variances(
    signal: Floats, basis: Floats, residuals: Floats, influence: Floats, is_known: bool
) -> Floats:
    """Of each row of ``influence`` times the noise, for readings in the order of x.

    ``signal`` runs from 0 to 1, and the orthonormal rows of ``basis`` span the derivatives of the
    fit. If the noise ``is_known``, its variance is at least 1.
    """
    squares = influence**2
    leverage = np.sum(basis**2, axis=0)
    spectra = _Spectra(basis)
    sandwich = squares @ (residuals / (1 - leverage)) ** 2
    found = []
    evidence = []
    for floor, power in _GROWTHS:
        sd = np.sqrt(floor + signal**power)
        own, log_evidence = spectra.average(basis / sd, residuals / sd, influence * sd)
        as_white = squares @ sd**2 * np.sum((residuals / sd) ** 2) / (sd.size - len(basis))
        found.append(own * np.maximum(sandwich / as_white, 1))
        evidence.append(log_evidence - np.log(sd).sum())
    weights = np.exp(evidence - np.max(evidence))
    # Only an exact fit leaves the average undefined.
    return np.fmax(weights @ found / weights.sum(), np.maximum(sandwich, squares.sum(1) * is_known))


class _Spectra:
    """On the cosine transform, which makes any stationary noise all but independent."""

    def __init__(self, basis: Floats) -> None:
        n = basis.shape[1]
        bounds = np.unique(np.geomspace(1, n + 1, _BANDS).round().astype(np.intp)) - 1
        self.starts = bounds[:-1]
        self.sizes = np.diff(bounds)
        below = np.cumsum(np.sum(fft.dct(basis, norm="ortho") ** 2, axis=0)) / len(basis)
        self.slow = self.starts < max(_REACH * below.searchsorted(0.9), _FEWEST_WAVES)

        middles = (self.starts + (self.sizes - 1) / 2)[self.slow]
        lengths = np.geomspace(0.5, _LONGEST_SHARE * n, _LENGTHS)
        turns = np.outer(lengths, 2 * np.sin(np.pi / 2 * middles / n)) ** 2
        power = np.vstack([1 / (1 + turns), np.exp(-turns)])[:, None] + _WHITE_SHARES[:, None]
        self.power = np.vstack([np.ones(middles.size), power.reshape(-1, middles.size)])
        self.log_odds = -np.log(self.power) @ self.sizes[self.slow] / 2
        self.log_odds[0] += np.log(len(self.power))  # white is as likely as not

    def average(self, basis: Floats, residuals: Floats, influence: Floats) -> tuple[Floats, float]:
        """The variances, and the log likelihood of all the spectra together."""
        slow = self.slow
        fast = ~self.slow
        waves = fft.dct(np.vstack([basis, residuals]), norm="ortho")
        products = np.array([np.add.reduceat(each * waves, self.starts, axis=1) for each in waves])
        normal = (products[..., slow] @ (1 / self.power.T)).T
        of_basis = np.linalg.slogdet(normal[:, :-1, :-1])[1]
        n_spare = self.sizes[slow].sum() - len(basis)
        log_rest = np.linalg.slogdet(normal)[1] - of_basis
        log_odds = self.log_odds - (of_basis + n_spare * log_rest) / 2
        weights = np.exp(log_odds - log_odds.max())

        power = products[-1, -1] / self.sizes  # the fast bands are taken as they are
        power[slow] = (weights * np.exp(log_rest) / (n_spare - 2)) @ self.power / weights.sum()
        reach = np.add.reduceat(fft.dct(influence, norm="ortho") ** 2, self.starts, axis=1)
        of_fast = self.sizes[fast] @ np.log(power[fast]) / 2
        return reach @ power, log_odds.max() + np.log(weights.sum()) - of_fast
