"""Whether a fit of the tail alone would be likelier than the fit to all values."""

from typing import NamedTuple

import numpy as np

from skq._distribution import tails
from skq._floating import quietly
from skq._methods import skewed
from skq._results.quantities import Law
from skq._risk.symmetric_fit import NODES
from skq._typing import Floats


class TailScores(NamedTuple):
    """How the values in a tail would change a law's shape and scale, beyond what all values do.

    Their means are 0 under the law, and do not move with the errors of its fit. So they test the
    fit of any method: this is Neyman's C(alpha) test.
    """

    law: Law
    low: float  # the tail lies below this, in scales from the location
    high: float  # and above this, which for the lower tail alone is infinite
    offset: Floats
    projection: Floats
    whitener: Floats

    @staticmethod
    @quietly
    def of(law: Law, share: float, has_both_tails: bool = False) -> "TailScores":
        """``share`` is that of one tail."""
        chances = np.concatenate(
            [share * NODES.chances, share + (0.5 - share) * NODES.chances, [share]]
        )
        quantiles = -tails.isf(chances, law.z)
        low = quantiles[-1]
        high = -low if has_both_tails else np.inf
        standard = np.concatenate([quantiles[:-1], -quantiles[-2::-1]])
        of_left = np.concatenate([share * NODES.weights, (0.5 - share) * NODES.weights])
        weights = np.concatenate([of_left, of_left[::-1]])

        whole, in_tail = _scores(standard, law.z, low, high)
        offset = in_tail @ weights
        in_tail -= offset[:, None]
        projection = in_tail * weights @ whole.T @ np.linalg.pinv(whole * weights @ whole.T)
        rest = in_tail - projection @ whole
        variances, axes = np.linalg.eigh(rest * weights @ rest.T)
        return TailScores(law, low, high, offset, projection, (axes / np.sqrt(variances)).T)

    @quietly
    def at(self, ordered: Floats) -> Floats:
        """Two for each value. Under the law they are uncorrelated, with a variance of 1."""
        standard = (ordered - self.law.loc) / self.law.scale
        whole, in_tail = _scores(standard, self.law.z, self.low, self.high)
        return self.whitener @ (in_tail - self.offset[:, None] - self.projection @ whole)

    def statistic(self, ordered: Floats) -> float:
        """Chi-square with 2 degrees of freedom, for independent values."""
        return float(np.sum(self.at(ordered).sum(axis=1) ** 2) / ordered.size)


def _scores(standard: Floats, z: float, low: float, high: float) -> tuple[Floats, Floats]:
    """Of sorted values: by shape, scale and location; and the first two, but 0 outside the tail."""
    whole = skewed.symmetric_scores(standard, z)
    by_shape, by_scale, _ = whole
    return whole, np.array([by_shape, by_scale]) * ((standard < low) | (standard > high))
