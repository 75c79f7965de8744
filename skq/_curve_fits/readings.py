"""Least squares on a profile, with its amplitude and background solved at each step."""

from typing import NamedTuple

import numpy as np

from skq._curve_fits import noise
from skq._curve_fits.result import peak
from skq._methods.scoring import (
    SHAPE_STEP,
    Local,
    Optimum,
    invert,
    point_of,
)
from skq._typing import Bools, Floats

_EXACT = 1e-22  # in squared heights: residuals this small are rounding


class Linear(NamedTuple):
    """The best amplitude and background at a point. All but those two are weighted."""

    coefficients: Floats
    columns: Floats  # the peak, and any background
    slopes: Floats  # of the curve by the point, less what the columns can follow
    residuals: Floats


class Readings:
    """In the order of x, and in units of about 1."""

    def __init__(self, x: Floats, y: Floats, weights: Floats, background: bool) -> None:
        self.x = x
        self.y = y
        self.weights = weights
        self.background = background

    def evaluate(self, point: Floats) -> Local:
        z, further = np.expm1(point[0] + np.array([0, SHAPE_STEP])).tolist()
        u = (self.x - point[1]) / (scale := np.exp(point[2]))
        shape = peak(u, z)
        pull = np.where(shape > 0, shape * (1 + z) * u / (1 + z * u * u), 0)
        slopes = np.array([(peak(u, further) - shape) / SHAPE_STEP, pull / scale, pull * u])
        columns = self.weights * np.array([shape, np.ones(u.size)][: 1 + self.background])
        if not np.isfinite(slopes).all():
            return Local(np.inf, np.zeros(3), np.eye(3), None)
        targets = self.weights * np.vstack([self.y, slopes])
        solved = np.linalg.lstsq(columns.T, targets.T, rcond=None)[0].T
        rest = targets - solved @ columns
        found = Linear(solved[0], columns, solved[0, 0] * rest[1:], rest[0])
        variance = np.mean(found.residuals**2) + _EXACT
        score = found.slopes @ found.residuals
        information = found.slopes @ found.slopes.T
        return Local(u.size * np.log(variance) / 2, score / variance, information / variance, found)

    def starts(self, q: float, has_loc: bool) -> list[Floats]:
        """The stretch that stands out most, upwards and downwards, of any width."""
        n = self.x.size
        weights = self.weights**2
        level = self.background * np.average(self.y, weights=weights)
        sums, totals = (np.append(0, np.cumsum(e)) for e in (weights * (self.y - level), weights))
        best = {1: (0.0, 0, n - 1), -1: (0.0, 0, n - 1)}
        for width in np.unique(np.geomspace(3, n - 1, 2 * n.bit_length()).astype(int)).tolist():
            inside = totals[width:] - totals[:-width]
            spread = np.sqrt(inside * (1 - self.background * inside / totals[-1]))
            contrast = np.nan_to_num((sums[width:] - sums[:-width]) / spread, posinf=0, neginf=0)
            for sign in best:
                first = int(np.argmax(sign * contrast))
                best[sign] = max(best[sign], (sign * contrast[first], first, first + width - 1))
        found = []
        for contrast, first, last in best.values():
            if contrast >= max(best.values())[0] / 2:
                ends = self.x[[first, last]]
                loc = 0 if has_loc else ends.mean()
                reach = np.abs(ends - loc).max() or 1 / n
                found.append(point_of(q, loc, reach / 1.4))  # as for a Gaussian
        return found


def errors_of(
    found: Optimum, linear: Linear, weights: Floats, free: Bools, in_sigmas: float, known: bool
) -> tuple[Floats, float]:
    """The covariance of the point, and the error of the peak's height were its shape certain."""
    slopes = linear.slopes
    shape = linear.columns[0]
    shape = shape - weights * (shape @ weights) / (weights @ weights)  # what no constant can follow
    influence = invert(slopes @ slopes.T, free) @ slopes
    influence[1] /= np.exp(found.point[2])
    unit = influence / np.fmax(np.linalg.norm(influence, axis=1, keepdims=True), 1e-300)
    influence = np.vstack([influence, shape / (shape @ shape)])
    basis = np.linalg.qr(np.vstack([linear.columns, slopes[free]]).T)[0].T
    signal = linear.columns[0] / weights
    errors = np.sqrt(
        noise.variances(
            signal / signal.max(), basis, in_sigmas * linear.residuals, influence, known
        )
    )
    errors /= in_sigmas
    return unit @ unit.T * np.outer(errors[:-1], errors[:-1]), errors[-1]
