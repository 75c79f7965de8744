"""The skewed q-Gaussian: two halves of q-Gaussians that meet at the mode, 0, with one height.

A half with the shape z and the scale s has a mass in proportion to s / C(z). Within it, distances
from the mode are those of the q-Gaussian, so all else follows from that law.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._distribution import density, tails
from skq._distribution.draws import box_muller
from skq._floating import quietly
from skq._typing import Floats, Values


class Side(NamedTuple):
    z: Values
    scale: Values
    mass: Values


class SkewedLaw(NamedTuple):
    left: Side
    right: Side

    @staticmethod
    def of(z_left: Values, z_right: Values, ratio: Values) -> "SkewedLaw":
        """The law whose scales have this ratio, right over left, and the product 1."""
        log_odds = np.log(ratio) + density.log_constant(z_left) - density.log_constant(z_right)
        return SkewedLaw(
            left=Side(z_left, 1 / np.sqrt(ratio), special.expit(-log_odds)),
            right=Side(z_right, np.sqrt(ratio), special.expit(log_odds)),
        )

    def mirrored(self) -> "SkewedLaw":
        return SkewedLaw(left=self.right, right=self.left)

    def side(self, is_left: Values) -> Side:
        fields = zip(self.left, self.right, strict=True)
        return Side(*(np.where(is_left, left, right) for left, right in fields))

    @quietly
    def logpdf(self, x: Values) -> Values:
        side = self.side(x < 0)
        return np.log(2 * side.mass / side.scale) + density.logpdf(x / side.scale, side.z)

    @quietly
    def logcdf(self, x: Values) -> Values:
        side = self.side(x < 0)
        log_outside = np.log(2 * side.mass) + tails.logsf(np.abs(x) / side.scale, side.z)
        return np.where(x < 0, log_outside, np.log1p(-np.exp(log_outside)))

    @quietly
    def ppf(self, p: Values) -> Values:
        is_left = p < self.left.mass
        side = self.side(is_left)
        outside = np.where(is_left, p, 1 - p)
        distance = side.scale * tails.isf(np.minimum(outside / (2 * side.mass), 0.5), side.z)
        return np.where(is_left, -distance, distance)

    @quietly
    def draw(self, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
        is_left = rng.random(size) < self.left.mass
        side = self.side(is_left)
        distance = side.scale * np.abs(box_muller(side.z, size, rng))
        return np.where(is_left, -distance, distance)

    @quietly
    def moment(self, order: int) -> Values:
        """About the mode. It is infinite if a side's is, and NaN if both pull without bound."""
        left, right = (side.mass * side.scale**order * _of_distance(order, side.z) for side in self)
        return right + (-1) ** order * left

    def entropy(self) -> Values:
        return sum(
            side.mass * (density.entropy(side.z) + np.log(side.scale / (2 * side.mass)))
            for side in self
        )


def _of_distance(order: int, z: Values) -> Values:
    """E|x|^k of the standard law: m(1) = 2 C / (1 - z), and m(k) = m(k - 2) (k - 1) / (1 - k z)."""
    moment = 2 * np.exp(density.log_constant(z)) / (1 - z) if order % 2 else np.ones_like(z)
    for k in range(2 + order % 2, order + 1, 2):
        moment = moment * (k - 1) / (1 - k * z)
    # Through z, a q on the edge such as 1.4 could round to the wrong side.
    return np.where(order * z < 1 - 1e-14, moment, np.inf)
