"""The paper's estimator: q from the mean of the left and right medcouples."""

import functools

import numpy as np

from skq._calibration.choice import as_curve, by_length
from skq._calibration.curve import Curve, q_of_weight, q_stderr
from skq._distribution.density import z_from_q
from skq._distribution.tails import scale_from_quartile
from skq._floating import quietly
from skq._kernel.rows import LEFT, RIGHT
from skq._lumps import is_irregular
from skq._methods import medcouple_influence
from skq._methods.base import Fit, Traits, no_covariance, zero_or_nan
from skq._methods.options import Options
from skq._methods.quantile import fit_quantiles
from skq._methods.sample import Sample
from skq._typing import Bools, Floats
from skq._warnings import Problem

_SAME_REACH = 0.1  # at this trim, the quantile fit reads about the values that the medcouple does
_MISLED_SIGMAS = 2.5  # under 1% of well smoothed samples differ by more


def tail_weight(sample: Sample, side: str) -> Floats:
    if side == "both":
        weight = (sample.half(LEFT) + sample.half(RIGHT)) * 0.5
    else:
        weight = sample.half(LEFT if side == "left" else RIGHT)
    return np.where(sample.defined, weight, np.nan)


class MedcoupleFit(Fit):
    honours = ("side", "calibration")

    def __init__(self, sample: Sample, options: Options) -> None:
        super().__init__(sample, options)
        self._by_length = functools.partial(by_length, options.calibrations, sample.counts)
        self.problems = sample.problems
        if options.q is None:
            self.q = self._by_length(q_of_weight, tail_weight(sample, options.side))
            self.problems |= Problem.HELD.where(self._by_length(_is_held, self.q) > 0)
            if np.count_nonzero(irregular := is_irregular(sample.marks)):
                self.problems |= Problem.COARSE.where(irregular & self._is_misled())
        else:
            self.q = np.where(sample.defined, options.q, np.nan)

    @quietly
    def _is_misled(self) -> Bools:
        """Whether q disagrees with a quantile fit, which hardly notices a ripple of smoothing."""
        check = fit_quantiles(self.sample, self.options.side, _SAME_REACH, None)
        apart = np.abs(np.log1p(z_from_q(self.q)) - np.log1p(check["z"]))
        return apart > _MISLED_SIGMAS * self.stderr / (3 - self.q)

    @property
    def counts_outliers(self) -> bool:
        return True

    @property
    def stderr(self) -> Floats:
        if self.options.q is not None:
            return zero_or_nan(self.q)
        of_side = functools.partial(q_stderr, side=self.options.side)
        return self._by_length(of_side, self.q, self.sample.counts)

    @property
    def loc(self) -> Floats:
        return self.sample.spread.origin + self.sample.quartiles[:, 1]

    @property
    @quietly
    def scale(self) -> Floats:
        """The scale that gives the distance from the median to the quartile of each side in use."""
        low, median, high = self.sample.quartiles.T
        if self.options.side == "both":
            distance = (median / 2 - low / 2) + (high / 2 - median / 2)
        elif self.options.side == "left":
            distance = median - low
        else:
            distance = high - median
        constant = self.problems & int(Problem.CONSTANT)
        return np.where(constant, 0, scale_from_quartile(distance, self.q))

    @classmethod
    def reads_calibration(cls, options: Options) -> bool:
        return options.q is None

    @classmethod
    def q_range(cls, options: Options) -> tuple[float, float]:
        return as_curve(options.calibration).q_range

    @classmethod
    def required_size(cls, q: float, stderr: float, options: Options) -> float:
        return (q_stderr(as_curve(options.calibration), q, 1, options.side) / stderr) ** 2

    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        places = (ranks + 0.5) / self.sample.counts[row]
        z = z_from_q(self.q[row])
        return medcouple_influence.influence(places, z, self.options.side, self.options.q is None)

    def traits(self) -> Traits:
        return Traits(size=self.sample.counts)

    @classmethod
    @quietly
    def covariance(cls, q: Floats, traits: Traits, options: Options) -> Floats:
        found = no_covariance(q.size)
        rows = ~np.isnan(q)
        assert traits.size is not None
        size = traits.size[rows]
        shape_error = np.zeros(size.size)
        if options.q is None:
            of_side = functools.partial(q_stderr, side=options.side)
            stderr = by_length(options.calibrations, size, of_side, q[rows], size)
            shape_error = stderr / (3 - q[rows])
        z = z_from_q(q[rows])
        found[rows] = medcouple_influence.covariance(z, shape_error, size, options.side)
        return found


def _is_held(curve: Curve, q: Floats) -> Bools:
    low, high = curve.q_range
    return (q == low) | (q == high)
