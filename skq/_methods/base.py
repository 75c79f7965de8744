"""What every method takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar, NamedTuple

import numpy as np

from skq._distribution.density import Q_RANGE
from skq._methods.options import Options
from skq._methods.sample import Sample
from skq._typing import Floats, Ints, Trim
from skq._warnings import Flags


class Traits(NamedTuple):
    """What the covariance of a fit is worked out from. Each has an entry for each row.

    Results store these by name, so the names may not change.
    """

    covariance: Floats | None = None  # itself, if the fit had it at hand
    size: np.ndarray | None = None  # the number of values
    levels: Ints | None = None  # that the quantile fit read
    # Under serial dependence, from `hac.Correction`:
    long_run: Floats | None = None
    width_skew: Floats | None = None
    landmarks: Floats | None = None  # a few extreme values, from `landmarks.landmarks_of`


def joined(parts: list[Traits]) -> Traits:
    """The traits of all the rows of several fits."""
    return Traits(
        *(None if own[0] is None else np.concatenate(own) for own in zip(*parts, strict=True))
    )


def zero_or_nan(q: Floats) -> Floats:
    """0 for each row that has a fit, and NaN for the others."""
    return np.where(np.isnan(q), np.nan, 0.0)


class Estimates(ABC):
    """Arrays with an entry for each row, NaN where it cannot be fitted."""

    q: Floats
    problems: Flags

    @property
    @abstractmethod
    def stderr(self) -> Floats:
        """The standard error of q, for independent values; 0 where q is fixed."""

    @property
    @abstractmethod
    def loc(self) -> Floats: ...

    @property
    @abstractmethod
    def scale(self) -> Floats: ...

    @property
    def n_outliers(self) -> Floats:
        return zero_or_nan(self.q)


class Fit(Estimates):
    """The estimates of one method, together with the sorted rows that they came from."""

    honours: ClassVar[tuple[str, ...]] = ()  # which of side, calibration, trim and bounds it takes
    has_workers: ClassVar[bool] = False  # it spreads its own rows over ``n_jobs``
    slides: ClassVar[bool] = False  # it has `of_sliding`

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample = sample
        self.options = options

    @property
    def trim(self) -> Trim:
        """How much of the far tails the method ignores, and the checks of the model with it."""
        return self.options.trim

    @property
    def counts_outliers(self) -> bool:
        """Whether far outliers are tail to it, with no option that says so."""
        return False

    @classmethod
    def reads_calibration(cls, options: Options) -> bool:
        return False

    @classmethod
    def q_range(cls, options: Options) -> tuple[float, float]:
        return Q_RANGE

    @classmethod
    def required_size(cls, q: float, stderr: float, options: Options) -> float:
        """The number of independent values at which the method has this error of q."""
        raise NotImplementedError

    @classmethod
    def of_sliding(
        cls, series: Floats, starts: Ints, stops: Ints, sides: Collection[str], options: Options
    ) -> dict[str, Estimates]:
        """For each side, the fit of each ``series[start:stop]``, from one window that slides."""
        raise NotImplementedError

    @abstractmethod
    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        """How the values of these ranks move theta, each row up to a factor and a constant.

        *theta* is (log(1 + z), loc in scales, log scale), in which the errors are close to
        normal. This is asked only of a row that has a standard error.
        """

    @abstractmethod
    def traits(self) -> Traits:
        """What `covariance` needs of this fit."""

    @classmethod
    @abstractmethod
    def covariance(cls, q: Floats, traits: Traits, options: Options) -> Floats:
        """The 3 x 3 covariance of each row's theta, for independent values; NaN if it has none.

        Few calls ask for it, so as much of the work as can wait is done here.
        """


class RowByRowFit(Fit):
    """A method that fits one row at a time, and fills these arrays."""

    _stderr: Floats
    _loc: Floats
    _scale: Floats
    _covariance: Floats

    @property
    def stderr(self) -> Floats:
        return self._stderr

    @property
    def loc(self) -> Floats:
        return self._loc

    @property
    def scale(self) -> Floats:
        return self._scale

    def traits(self) -> Traits:
        return Traits(covariance=self._covariance)

    @classmethod
    def covariance(cls, q: Floats, traits: Traits, options: Options) -> Floats:
        assert traits.covariance is not None
        return traits.covariance


def no_covariance(n_rows: int) -> Floats:
    """A covariance of NaN for each row, to be filled in."""
    return np.full((n_rows, 3, 3), np.nan)
