"""What the fits of the lower tail alone share. Each is to the k lowest values.

All lengths are distances below the median. The first entry of theta is the shape log(1 + z), where
the chance beyond falls as the power 1 / z, as that of a q-Gaussian does.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skq._distribution.density import q_from_z
from skq._distribution.shape import MOST_SHAPE
from skq._floating import quietly
from skq._methods.newton import Maximum
from skq._typing import Floats, Ints, Values
from skq._warnings import Problem


@dataclass(frozen=True)
class OwnFit(ABC):
    """Results store these fields by name, with the ``kind``."""

    kind: ClassVar[str]
    least_shape: ClassVar[float]  # to which an interval may reach
    directions: ClassVar[Floats]  # of length 1, in which its ends are sought

    median: float
    theta: Floats
    n_fitted: int
    share: float  # of the values that were fitted
    threshold: float  # the distance beyond which they lie
    problems: int = 0

    @abstractmethod
    def distances_at(self, thetas: Floats, of: str, shares: Values) -> Values:
        """Of the "quantile" or the "expected_shortfall". Each theta runs along the last axis."""

    @abstractmethod
    def depth(self, distances: Floats) -> Floats:
        """Minus the log of the chance beyond."""

    @abstractmethod
    def scores(self, values: Floats) -> Floats:
        """The derivatives of each value's log-likelihood by theta."""

    @abstractmethod
    def covariance(self) -> Floats:
        """Of theta, for independent values: the inverse of Fisher's information."""

    def is_too_heavy_for(self, ordered: Floats) -> bool:
        """Whether the values that were fitted ask for a lighter tail than this law can have."""
        return False

    @property
    def q(self) -> float:
        return float(q_from_z(np.expm1(self.theta[0])))

    @quietly
    def distance(self, of: str, shares: Values) -> Values:
        return self.distances_at(self.theta, of, shares)

    def reach(self, of: str, shares: Floats, sigmas: float, series: Ints) -> tuple[Floats, Floats]:
        return self.distances_within(self.covariance(), of, shares, sigmas)

    @quietly
    def distances_within(
        self, covariance: Floats, of: str, shares: Floats, sigmas: float
    ) -> tuple[Floats, Floats]:
        """The least and the greatest distance at each share, for a theta within so many errors."""
        variances, axes = np.linalg.eigh(covariance)
        root = axes * np.sqrt(np.maximum(variances, 0))
        moved = self.theta + sigmas * self.directions @ root.T
        moved[:, 0] = moved[:, 0].clip(self.least_shape, MOST_SHAPE)
        distances = self.distances_at(moved[:, None], of, shares)
        return distances.min(axis=0), distances.max(axis=0)


def problems_of(found: Maximum) -> int:
    if found.theta[0] >= MOST_SHAPE:
        return int(Problem.HELD)
    return 0 if found.converged else int(Problem.NOT_CONVERGED)
