"""Least squares on a profile: y = amplitude * peak(x) + baseline(x).

The amplitude and the baseline are linear, so at each theta (log(1 + z), loc, log scale) they are
solved for at once, and the search moves theta alone (Golub and Pereyra, 1973).
"""

from typing import NamedTuple

import numpy as np

from skq._curve_fits import baseline
from skq._curve_fits.starts import RIVAL_SHARE, find_starts
from skq._methods.scoring import Local, Optimum, climb, solve
from skq._methods.undetermined import Likelihood
from skq._typing import Bools, Floats

_EXACT = 1e-22  # in squared heights: residuals this small are rounding
_NEARLY_GAUSSIAN = 1e-7  # under this |z|, the slope by the shape would cancel, and takes its limit
_WEIGHT_STEP = (
    10.0  # a curve that fits under some weights is a safe start under so much higher ones
)
_OTHER_QS = (0.0, 2.0)
_CLOSE = 1e-4  # squared standard errors before the last step: it gives NIST's values to five digits


class Solution(NamedTuple):
    """The best fit of some readings. Rows and residuals are weighted."""

    optimum: Optimum
    amplitude: float
    baseline: Floats  # its coefficients
    peak: Floats  # at each reading, with a height of 1, and not weighted
    jacobian: Floats  # the slopes of the curve by theta's free entries, amplitude and baseline
    residuals: Floats


class Readings:
    """Readings in the order of x, with x and y in units of about 1."""

    def __init__(self, x: Floats, y: Floats, weights: Floats, n_terms: int) -> None:
        """``weights`` are one over the noise, up to a factor. The baseline has ``n_terms``."""
        self.x = x
        self.y = y
        self.weights = weights
        self.n_terms = n_terms
        self._terms = weights * baseline.terms(x, n_terms)
        # Times weighted readings, this gives the coefficients of their best baseline.
        self._to_baseline = solve(self._terms @ self._terms.T, self._terms).T
        self._target = self.less_baseline(weights * y)

    def fit(self, q: float, free: Bools, starts: list[Floats] | None = None) -> Solution | None:
        """Fit from these starts, or those that the data suggests; None if the curve vanishes."""
        found = [
            climb(self._evaluate, each, free, _CLOSE) for each in starts or self._starts(q, free)
        ]
        return self._solution(min(found, key=lambda each: each.local.loss), free)

    def more_starts(self, q: float, free: Bools) -> list[Floats]:
        """Both a peak and a dip, each with light and with heavy tails, whatever the weights."""
        plain = Readings(self.x, self.y, np.ones(self.x.size), self.n_terms)
        starts = []
        for shape in _OTHER_QS if free[0] else [q]:
            for start in plain._standing_out(shape, free, rival_share=0):
                rough = plain.fit(shape, free, [start])
                starts.append(start if rough is None else rough.optimum.theta)
        return starts

    def likelihood(self, solution: Solution, free: Bools) -> Likelihood:
        half_n = self.x.size / 2  # the loss is this times the log of the sum of squares
        return Likelihood(
            self._evaluate, solution.optimum, free, lambda rise: half_n * np.expm1(rise / half_n)
        )

    def less_baseline(self, rows: Floats) -> Floats:
        """What no baseline can follow of weighted rows."""
        return rows - (rows @ self._to_baseline) @ self._terms if self.n_terms else rows

    def _starts(self, q: float, free: Bools) -> list[Floats]:
        """Where the data stands out, or if the weights are very uneven, the fit with evener ones.

        A rough curve is off by decades in the wings, so under such weights it would shrink to
        nothing. They are let in by steps, from the top of the peak downwards.
        """
        highest = self.weights.max()
        if highest > 2 * _WEIGHT_STEP * self.weights.min():
            evener = np.minimum(self.weights, highest / _WEIGHT_STEP)
            if (rough := Readings(self.x, self.y, evener, self.n_terms).fit(q, free)) is not None:
                return [rough.optimum.theta]
        return self._standing_out(q, free)

    def _standing_out(
        self, q: float, free: Bools, rival_share: float = RIVAL_SHARE
    ) -> list[Floats]:
        excess = self._target / self.weights
        has_baseline = self.n_terms > 0
        return find_starts(
            self.x, excess, self.weights**2, has_baseline, q, not free[1], rival_share
        )

    def _evaluate(self, theta: Floats) -> Local:
        """The likelihood of Gaussian noise of unknown size, with the linear part at its best."""
        rows = self.less_baseline(self.weights * peak_and_slopes(self.x, theta))
        peak = rows[0]
        products = rows @ rows.T
        amplitude = peak @ self._target / products[0, 0]
        residuals = self._target - amplitude * peak
        variance = residuals @ residuals / peak.size + _EXACT
        # The products of the slopes, less what the amplitude can follow of them.
        beyond = products[1:, 1:] - products[1:, :1] * products[:1, 1:] / products[0, 0]
        return Local(
            loss=peak.size * np.log(variance) / 2 if variance < np.inf else np.inf,
            score=rows[1:] @ residuals * (amplitude / variance),
            information=beyond * (amplitude**2 / variance),
            more=None,
        )

    def _solution(self, optimum: Optimum, free: Bools) -> Solution | None:
        shapes = peak_and_slopes(self.x, optimum.theta)
        rows = self.weights * shapes
        peak = self.less_baseline(rows[0])
        amplitude = peak @ self._target / (peak @ peak)
        if not (np.isfinite(amplitude) and amplitude):
            return None
        return Solution(
            optimum=optimum,
            amplitude=float(amplitude),
            baseline=(self.weights * self.y - amplitude * rows[0]) @ self._to_baseline,
            peak=shapes[0],
            jacobian=np.concatenate([amplitude * rows[1:][free], rows[:1], self._terms]),
            residuals=self._target - amplitude * peak,
        )


def peak_and_slopes(x: Floats, theta: Floats) -> Floats:
    """The peak of height 1, and its slopes by the three entries of theta. Call it quietly.

    With u = (x - loc) / scale, b = log(1 + z u^2) and r = u^2 / (1 + z u^2), the log of the peak
    is -(1 + z) b / (2 z). Over 1 + z, the slopes of that log are

        (b - z r) / (2 z^2) - r / 2 by log(1 + z),   r / (u scale) by loc,   r by log scale.
    """
    shape, loc, log_scale = theta.tolist()
    z = float(np.expm1(shape))
    scale = np.exp(log_scale)
    u = (x - loc) / scale
    squares = u * u
    # Just inside the edge of a bounded law, so that all stays finite beyond it.
    inside = np.maximum(z * squares, -1 + 1e-15)
    b = np.log1p(inside)
    pull = u / (1 + inside)
    r = u * pull
    rows = np.empty((4, x.size))
    if abs(z) > _NEARLY_GAUSSIAN:
        np.exp(b * (-(1 + z) / (2 * z)), out=rows[0])
        rows[1] = (b - z * r) / (2 * z * z) - r / 2
    else:
        np.exp(-(1 + z) / 2 * squares * (1 - inside / 2), out=rows[0])
        rows[1] = r * r / 4 - r / 2
    if z < 0:
        rows[0, z * squares <= -1] = 0
    rows[2] = pull / scale
    rows[3] = r
    rows[1:] *= (1 + z) * rows[0]
    return rows
