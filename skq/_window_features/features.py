"""The features of a batch of windows. Each declares what it needs, and the rest follows."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skq._calibration.choice import Calibrations
from skq._distribution.density import z_from_q
from skq._input.options import check_choice
from skq._kernel.backend import kernel
from skq._kernel.rows import LEFT, RIGHT, WHOLE, SortedRows, are_close, quantiles
from skq._kernel.windows import count_values
from skq._methods import Estimates
from skq._methods.quantile import QuantileFit, fit_sliding
from skq._methods.sample import Sample
from skq._methods.settings import Settings
from skq._typing import Floats, Ints, Side
from skq._warnings import Flag, Flags, Problem


class Medcouple(NamedTuple):
    """A feature that needs all the values of a window, sorted and written out."""

    half: int


class Percentile(NamedTuple):
    """A feature that needs two values, by rank."""

    share: float


class Fitted(NamedTuple):
    """A feature that needs the fit of one side, or of both."""

    side: Side
    read: Callable[[Estimates], Floats]
    if_flat: float | None = None  # that of a Gaussian of no width; None if it needs no width
    is_of_q: bool = False  # so it is unsound where q is held at the end of its range


Feature: TypeAlias = Medcouple | Percentile | Fitted

_NAMED: dict[str, Feature] = {
    "mc": Medcouple(WHOLE),
    "lmc": Medcouple(LEFT),
    "rmc": Medcouple(RIGHT),
    "q": Fitted("both", lambda fit: fit.q, if_flat=1, is_of_q=True),
    "q_stderr": Fitted("both", lambda fit: fit.stderr, if_flat=0, is_of_q=True),
    "z": Fitted("both", lambda fit: z_from_q(fit.q), if_flat=0),
    "loc": Fitted("both", lambda fit: fit.loc),
    "scale": Fitted("both", lambda fit: fit.scale, if_flat=0),
    "n_outliers": Fitted("both", lambda fit: fit.n_outliers, if_flat=0),
    "q_left": Fitted("left", lambda fit: fit.q, if_flat=1, is_of_q=True),
    "q_right": Fitted("right", lambda fit: fit.q, if_flat=1, is_of_q=True),
}
_FLAT = Flag(Problem.CONSTANT | Problem.FLAT)
# These say that q does not describe the window. The features still do.
_OF_SHAPE = _FLAT | Flag(Problem.COARSE | Problem.HELD | Problem.SHORT)


class Features:
    """A checked list of features. Tables have a column for each, and come with their problems."""

    def __init__(
        self,
        names: Any,
        settings: Settings,
        calibrations: Calibrations = ("exact",),
        any_shape: bool = False,
    ) -> None:
        """With ``any_shape``, a flat window gets numbers too, and no shape is a problem."""
        self._any_shape = any_shape
        features = _check_features(names)
        self.names = tuple(features)
        self._features = tuple(features.values())
        self._fit = settings.fit
        self._options = settings.options(calibrations)
        for name, feature in features.items():
            if isinstance(feature, Fitted) and feature.side != "both":
                settings.require("side", f"The feature {name!r}", "Leave it out")
        self._sides = sorted({each.side for each in self._features if isinstance(each, Fitted)})
        self._halves = [each.half for each in self._features if isinstance(each, Medcouple)]
        self._shares = np.array([e.share for e in self._features if isinstance(e, Percentile)])
        self.fitted = bool(self._sides)
        self.n_jobs = settings.n_jobs
        self.have_workers = self.fitted and self._fit.has_workers
        self.slide = not self._halves and (self._fit is QuantileFit or not self.fitted)

    def of_rows(self, rows: SortedRows) -> tuple[Floats, Flags]:
        fits: dict[str, Estimates] = {}
        medcouple = rows.medcouple
        if self.fitted:
            sample = Sample(rows)
            fits = {s: self._fit(sample, self._options._replace(side=s)) for s in self._sides}
            medcouple = sample.plain_medcouple
        medcouples = {half: medcouple(half) for half in self._halves}
        return self._table(rows.counts, rows.at, fits, medcouples)

    def of_windows(self, series: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Flags]:
        """The features and the problems of each ``series[start:stop]``."""
        if not (self.slide and are_close(starts, stops)):
            return self.of_rows(SortedRows.of_windows(series, starts, stops))
        fits = fit_sliding(series, starts, stops, self._sides, self._options.trim)
        at = partial(kernel().sliding_ranks, series, starts, stops)
        return self._table(count_values(series, starts, stops), at, fits, {})

    def _table(
        self,
        counts: Ints,
        at: Callable[[Ints], Floats],
        fits: Mapping[str, Estimates],
        medcouples: Mapping[int, Floats],
    ) -> tuple[Floats, Flags]:
        """Put the features together. ``at`` reads the values of each window by rank."""
        table = np.empty((counts.size, len(self.names)))
        flags = Problem.TOO_FEW.where(counts == 0)
        percentiles = iter(quantiles(at, counts, self._shares).T if self._shares.size else ())
        for column, feature in zip(table.T, self._features, strict=True):
            match feature:
                case Medcouple(half):
                    column[:] = medcouples[half]
                case Percentile():
                    column[:] = next(percentiles)
                case Fitted(side, read, if_flat, is_of_q):
                    column[:] = read(fits[side])
                    problems = fits[side].problems
                    flags |= problems if is_of_q else problems & ~Flag(Problem.HELD)
                    if self._any_shape and if_flat is not None:
                        column[problems & _FLAT > 0] = if_flat
        if self._any_shape:
            flags &= ~_OF_SHAPE
        return table, flags


def _check_features(features: Any) -> dict[str, Feature]:
    if isinstance(features, set | frozenset) or not isinstance(features, Iterable):
        raise TypeError(f"features must be a list or tuple of names, got {features!r}.")
    names = (features,) if isinstance(features, str) else tuple(features)
    found = {str(name): _feature(name) for name in names}
    if not names or len(found) < len(names):
        raise ValueError(f"features must hold at least one name, and none twice, got {features!r}.")
    return found


def _feature(name: Any) -> Feature:
    if isinstance(name, str) and re.fullmatch(r"p-?\d*\.?\d+", name):
        if not 0 <= (percent := float(name[1:])) <= 100:
            raise ValueError(f"The feature {name!r} is no percentile. Give one from 0 to 100.")
        return Percentile(percent / 100)
    check_choice(name, "feature", _NAMED, ", or a percentile such as 'p5' or 'p99.5'")
    return _NAMED[name]
