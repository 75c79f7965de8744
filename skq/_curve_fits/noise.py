"""The noise of a profile, as its residuals show it, and the errors that it gives a fit.

An estimate is off by the sum of its *influence* times the noise, over the readings. So with A the
influences and S the covariance of the noise, the covariance of the estimates is A S A'. Two tests
choose the simplest S that the residuals allow:

    white and even      their mean square at each reading, as in plain least squares
    white, not even     each one's own square, over (1 - its leverage)^2 (MacKinnon and White, 1985)
    not white           a spectrum (see `spectrum.py`), times a size that may grow with the signal

A curve that misfits leaves residuals that are not white, so its errors grow too.
`benchmarks/curves.py` measures their coverage, and their size against the true scatter.
"""

from functools import cached_property

import numpy as np
from scipy import ndimage, special, stats

from skq._curve_fits.readings import Solution
from skq._curve_fits.spectrum import stationary_covariance
from skq._methods.scoring import solve
from skq._typing import Floats

# A residual is compared with the one before it, and with the sum of this many before it, which
# shows slow noise under white. Under 1 white profile in 50 passes either by so many sigmas.
_SLOW_LAGS = 8
_CORRELATED_SIGMAS = 2.0
_BLOCK = 16  # readings, in Bartlett's test of evenness: a peak of a few dozen fills one or more
_UNEVEN_CHANCE = 0.01
# The variance of noise that is not white is (floor + signal) ** power: even, or growing as shot
# noise does, or as a varying gain makes it.
_FLOORS = np.array([1, 0.3, 0.1, 0.01, 0.3, 0.1, 0.03])[:, None]
_POWERS = np.array([0, 1, 1, 1, 2, 2, 2])[:, None]
_FEW_RESIDUALS = 5  # with more, the widening is under a third, and leaving each out makes up for it
_ABSORBED = 0.9  # the leverage of a reading whose noise the residuals do not show
_GROWING_SIGMAS = 1.64  # of Spearman's correlation: 1 even profile in 20 passes it
_ON_PEAK = 0.01  # of its height
_LEAST_SPARE = 1.5  # readings' worth of residuals: fewer can all be small by chance
_WEIGHTS_SMOOTHED = 9  # readings


class Noise:
    """The noise in the weighted residuals of a fit."""

    def __init__(self, solution: Solution, weights: Floats, least_variance: float) -> None:
        """``least_variance`` is that of the user's sigma, or 0: no error falls below it."""
        self._solution = solution
        self._weights = weights
        self._least_variance = least_variance
        self.is_white = not _is_correlated(solution.residuals)
        # How its size runs along the profile, up to a factor, if it is not white.
        self.size = np.ones(weights.size) if self.is_white else _growing_size(solution)

    def covariance(self, influence: Floats) -> Floats:
        """The covariance of estimates that each have a row of ``influence``."""
        plain = influence @ influence.T
        if not self.is_white:
            found = self._of_correlated(influence)
        elif _is_even(self._solution.residuals) and not self._grows_unseen():
            return plain * max(self._mean_square(), self._least_variance)
        else:
            found = (influence * self._own_squares()) @ influence.T
        found = _at_least(found, found.diagonal() * self._for_few_residuals(influence))
        return _at_least(found, plain.diagonal() * self._least_variance)

    def typical(self) -> float:
        return np.sqrt(max(self._mean_square(), self._least_variance))

    def is_seen_on_peak(self) -> bool:
        """Whether the fit leaves any residuals on the peak. The wings' noise may be far smaller."""
        peak = self._solution.peak
        spare = 1 - self._leverages[peak > _ON_PEAK * peak.max()]
        return bool(spare.sum() > _LEAST_SPARE)

    def _grows_unseen(self) -> bool:
        """Whether the noise grows towards a top that has so few readings as to absorb it."""
        leverages = self._leverages
        if self._least_variance or leverages.max() < _ABSORBED:
            return False
        sizes = self._solution.residuals**2 / (1 - leverages)
        ranks = stats.rankdata([sizes, self._solution.peak], axis=1)
        return bool(np.corrcoef(ranks)[0, 1] * np.sqrt(sizes.size - 1) > _GROWING_SIGMAS)

    @cached_property
    def _leverages(self) -> Floats:
        """The share of each reading's noise that the fit has absorbed."""
        jacobian = self._solution.jacobian
        return np.sum(jacobian * solve(jacobian @ jacobian.T, jacobian), axis=0)

    def _mean_square(self) -> float:
        """The mean square, widened as the variance of Student's t is for few spare readings."""
        residuals = self._solution.residuals
        return float(residuals @ residuals) / (residuals.size - len(self._solution.jacobian) - 2)

    def _own_squares(self) -> Floats:
        """Each residual's square, as it would be had its reading been left out of the fit."""
        return (self._solution.residuals / (1 - self._leverages)) ** 2

    def _for_few_residuals(self, influence: Floats) -> Floats:
        """A variance from few residuals may be small by chance. These factors widen it as t is."""
        # Satterthwaite's degrees of freedom. A reading that the fit absorbs gives next to none.
        parts = influence**2
        freedom = parts.sum(axis=1) ** 2 / (parts**2 @ (1 / (1 - self._leverages)))
        factors = (special.stdtrit(np.fmax(freedom, 1), 0.975) / special.ndtri(0.975)) ** 2
        return np.where(freedom < _FEW_RESIDUALS, factors, 1)

    def _of_correlated(self, influence: Floats) -> Floats:
        # Weights such as 1 / sqrt(y) carry the noise itself, and would seem to explain it.
        smooth = ndimage.uniform_filter1d(self._weights, _WEIGHTS_SMOOTHED)
        absorbed = self._solution.jacobian * (smooth / self._weights / self.size)
        even = self._solution.residuals / self.size
        found = stationary_covariance(influence * self.size, even, absorbed)

        # The residuals may be larger where they matter than this size allows.
        as_they_are = influence**2 @ self._own_squares()
        as_modelled = influence**2 @ self.size**2 * (even @ even) / (even.size - len(absorbed))
        if not np.isfinite(found).all():  # the fit is exact but for rounding
            return (influence * self._own_squares()) @ influence.T
        return _at_least(found, np.fmax(found.diagonal() / as_modelled, 1) * as_they_are)


def _is_correlated(residuals: Floats) -> bool:
    """Whether residuals follow those before them. Each test allows for noise that is not even."""
    running = residuals.cumsum()
    slow = running[:-1].copy()
    slow[_SLOW_LAGS:] -= running[: -_SLOW_LAGS - 1]
    for before in (residuals[:-1], slow):
        products = residuals[1:] * before
        if products.sum() > _CORRELATED_SIGMAS * np.sqrt(products @ products):
            return True
    return False


def _is_even(residuals: Floats) -> bool:
    """Whether blocks of readings pass Bartlett's (1937) test of equal variances."""
    n_blocks = max(residuals.size // _BLOCK, 3)
    size = residuals.size // n_blocks
    squares = np.square(residuals[: n_blocks * size]).reshape(n_blocks, size).sum(axis=1)
    statistic = size * (n_blocks * np.log(squares.sum() / n_blocks) - np.log(squares).sum())
    return bool(special.chdtrc(n_blocks - 1, statistic) > _UNEVEN_CHANCE)


def _growing_size(solution: Solution) -> Floats:
    """The likeliest of a few laws for the noise's size, judged by the residuals' curvature.

    Their second differences are nearly independent, and a misfit hardly shows in them.
    """
    variances = (_FLOORS + solution.peak / solution.peak.max()) ** _POWERS
    inner = variances[:, 1:-1]
    bends = np.diff(solution.residuals, 2) ** 2
    loss = np.log(np.mean(bends / inner, axis=1)) + np.mean(np.log(inner), axis=1)
    return np.sqrt(variances[loss.argmin()])


def _at_least(covariance: Floats, variances: Floats) -> Floats:
    """Stretch each estimate until it has this variance or more, and keep the correlations."""
    own = covariance.diagonal()
    stretch = np.sqrt(np.where(own > 0, np.fmax(variances / own, 1), 1))
    return covariance * stretch * stretch[:, None]
