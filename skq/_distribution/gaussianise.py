"""The map from a law with two q-Gaussian halves to the standard normal, and back.

Far out it goes through the log of the tail probability, so that it neither saturates nor overflows.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution import tails
from skq._distribution.density import log_constant
from skq._floating import quietly
from skq._typing import Floats

# The lightest tail used. It moves 4 sigmas by under 0.5%, and sends the largest double to 1,200.
LEAST_Z = 1e-3
_LARGEST = np.finfo(np.float64).max
_BLEND = 0.2  # in scales: over about this distance, each half takes on its own slope
_HUGE = 1e100  # from here on the tail is a pure power law, and needs only the log of the distance


class Half(NamedTuple):
    z: float  # at least LEAST_Z
    scale: float
    pace: float  # the slope at the median, as a share of what this half alone would have

    @staticmethod
    def pair(z: Floats, scales: Floats) -> list["Half"]:
        """The two halves, whose slopes meet at their geometric mean."""
        log_slopes = log_constant(z) - np.log(scales)
        paces = np.exp(log_slopes.mean() - log_slopes)
        return [Half(*each) for each in zip(z, scales, paces, strict=True)]

    @quietly
    def to_normal(self, half_distance: Floats) -> Floats:
        """Map half the distance to the median, which cannot overflow, to a normal score >= 0."""
        u = np.minimum(2 * (half_distance / self.scale), _HUGE)
        t = u / _BLEND
        eased = u * ((self.pace + t) / (1 + t))
        tail = special.stdtr(1 / self.z, -eased)
        scores = -special.ndtri(tail)
        if (far := (tail < 1 / _HUGE) | (u == _HUGE)).any():
            beyond = np.log(half_distance[far]) - np.log(self.scale) - np.log(_HUGE / 2)
            log_tail = tails.logsf(eased[far], self.z) - np.maximum(beyond, 0) / self.z
            scores[far] = -special.ndtri_exp(log_tail)
        return scores

    @quietly
    def from_normal(self, score: Floats) -> Floats:
        log_u = tails.log_distance(special.log_ndtr(-score), np.full(score.shape, self.z))
        # Solve t (pace + t) / (1 + t) = v, in the form that does not cancel.
        v = np.minimum(np.exp(log_u), _HUGE) / _BLEND
        b = self.pace - v
        root = np.sqrt(b * b + 4 * v)
        t_over_v = np.where(b > 0, 2 / (b + root), (root - b) / (2 * v))
        return np.exp(log_u + np.log(self.scale) - np.log(2)) * t_over_v


def to_normal(values: Floats, loc: float, halves: list[Half]) -> Floats:
    offsets = values / 2 - loc / 2
    scores = 0 * np.abs(offsets)  # NaN stays
    for sign, half in zip((-1, 1), halves, strict=False):
        own = sign * offsets > 0
        scores[own] = sign * half.to_normal(sign * offsets[own])
    return scores


@quietly
def from_normal(scores: Floats, loc: float, halves: list[Half]) -> Floats:
    offsets = 0 * scores
    for sign, half in zip((-1, 1), halves, strict=False):
        own = sign * scores > 0
        offsets[own] = sign * half.from_normal(sign * scores[own])
    return np.clip(2 * (loc / 2 + offsets), -_LARGEST, _LARGEST)
