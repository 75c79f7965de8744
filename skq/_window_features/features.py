"""The features of a batch of windows. Each declares what it needs, and the rest follows."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skq._distribution.density import z_from_q
from skq._input.options import check_choice
from skq._kernel.backend import kernel
from skq._kernel.rows import LEFT, RIGHT, WHOLE, SortedRows, are_close, quantiles
from skq._kernel.windows import count_values, pieces
from skq._methods import METHODS, Estimates, Options
from skq._methods.choice import require
from skq._methods.sample import Sample
from skq._typing import Floats, Ints, Side
from skq._warnings import RELIABLE_VALUES, Flag, Flags, Problem
from skq._window_features import blur, outline
from skq._window_features.outline import Centroid, Ratio
from skq._window_features.views import View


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


Feature: TypeAlias = Medcouple | Percentile | Fitted | Ratio | Centroid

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
    "tail_ratio": Ratio(above={95: 1, 5: -1}, below={75: 1, 25: -1}, if_flat=1),
    "crest": Ratio(above={100: 1, 0: -1}, below={95: 1, 5: -1}, if_flat=1),
    "skew_ratio": Ratio(above={95: 1, 5: 1, 50: -2}, below={95: 1, 5: -1}, if_flat=0),
    "time_up": Centroid(1),
    "time_down": Centroid(-1),
}
_FULL = (
    *("p0", "p5", "p15", "p30", "p50", "p70", "p85", "p95", "p100"),
    *("tail_ratio", "crest", "skew_ratio", "time_up", "time_down"),
)
_FLAT = Flag(Problem.CONSTANT | Problem.FLAT)
# These say that q does not describe the window. The features still do.
_OF_SHAPE = _FLAT | Flag(Problem.COARSE | Problem.HELD | Problem.SHORT)
_WITHOUT_Q = {
    Problem.TOO_FEW: "too few values, so the result is NaN.",
    Problem.CONSTANT: "constant, so the scale is 0.",
    Problem.SHORT: f"too few values (under {RELIABLE_VALUES}) for a fit to mean much.",
    Problem.COARSE: "too coarse: the values are too heavily rounded or tied for a reliable fit.",
    Problem.NO_SPREAD: "a quartile is infinite, so there is no fit. Rescale.",
    Problem.FLAT: "too flat or too short for the quantile fit, so the scale is NaN.",
}
_OF_RATIOS = {
    Problem.NO_SPREAD: (
        "so many values are equal that a ratio has 0 below it, and is NaN. MultiscaleTransformer "
        "gives a number there."
    )
}


class Features:
    """A checked list of features. Tables have a column for each, and come with their problems."""

    def __init__(
        self,
        names: Any,
        options: Options,
        any_shape: bool = False,
    ) -> None:
        """With ``any_shape``, a flat window gets numbers too, and no shape is a problem."""
        self._any_shape = any_shape
        features = _check_features(names)
        self.names = tuple(features)
        self._fit = METHODS[options.method]
        self._options = options
        for name, feature in features.items():
            if isinstance(feature, Fitted) and feature.side != "both":
                require(options, "side", f"The feature {name!r}", "Leave it out")
        # Each kind of feature, by its column.
        columns = list(enumerate(features.values()))
        self._of_fits = {k: each for k, each in columns if isinstance(each, Fitted)}
        self._halves = {k: each.half for k, each in columns if isinstance(each, Medcouple)}
        self._shares = {k: each.share for k, each in columns if isinstance(each, Percentile)}
        self._ratios = {k: each for k, each in columns if isinstance(each, Ratio)}
        self._signs = {k: each.sign for k, each in columns if isinstance(each, Centroid)}
        self.need_time_order = bool(self._signs)
        self._sides = sorted({each.side for each in self._of_fits.values()})
        self.fitted = bool(self._sides)
        has_q = "z" in features or any(each.is_of_q for each in self._of_fits.values())
        self.wording = ({} if has_q else _WITHOUT_Q) | (_OF_RATIOS if self._ratios else {})
        self.n_jobs = options.n_jobs
        self.have_workers = self.fitted and self._fit.has_workers
        self.slide = not self._halves and (self._fit.slides or not self.fitted)

    def of_view(self, values: Floats, view: View, sizes: Floats) -> tuple[Floats, Flags]:
        """The features and the problems of rows in time order, which are sorted in place.

        ``sizes`` are those of the windows' own values, if the view is of increments.
        """
        blurs = None
        if view.order:
            blurs = blur.blur_of(sizes, view.order) * (blur.OF_SMOOTHING if view.is_smoothed else 1)
        if self._signs:
            centroids = outline.centroids(values, [*self._signs.values()], blurs)
        table, flags = self.of_rows(SortedRows.sort_in_place(values), blurs)
        if self._signs:
            table[:, [*self._signs]] = centroids
        if view.smoothing and blurs is not None:
            percentiles = table[:, [*self._shares]]
            percentiles[np.abs(percentiles) <= blurs[:, None]] = 0
            table[:, [*self._shares]] = percentiles
            table = blur.without_noise(table)
        return table, flags

    def of_rows(self, rows: SortedRows, blurs: Floats | None = None) -> tuple[Floats, Flags]:
        """The features and the problems of each row. Rows of increments come with their blurs.

        The rows are changed. The order of the steps keeps the result that of a slide, to the bit.
        """
        table = self._with_percentiles(rows.at, rows.counts)
        flags = Problem.TOO_FEW.where(rows.counts == 0)
        if self._ratios:
            flags |= self._add_ratios(table, self._parts(rows.at, rows.counts, blurs))
        if self.fitted:
            if blurs is not None:
                blur.join_ties(rows.only(blur.is_flat(rows.at, rows.counts, blurs)), blurs)
            sample = Sample(rows)
            fits = {s: self._fit(sample, self._options._replace(side=s)) for s in self._sides}
            flags |= self._add_fitted(table, fits.__getitem__)

        edited = np.zeros(rows.counts.size, dtype=bool)
        if blurs is not None and self._halves:
            edited = blur.join_ties(rows, blurs)
        for column, half in self._halves.items():
            found = sample.plain_medcouple(half, edited) if self.fitted else rows.medcouple(half)
            table[:, column] = found
        return table, flags

    def of_windows(
        self, series: Floats, starts: Ints, stops: Ints, view: View
    ) -> tuple[Floats, Flags]:
        """The features and the problems of this view of each ``series[start:stop]``."""
        values, firsts, ends = view.of_windows(series, starts, stops)
        most_blur = blur.most_blur(series, values, view.order) if view.order else 0.0

        def written_out(chosen: Ints | slice) -> tuple[Floats, Flags]:
            rows = SortedRows.of_windows(values, firsts[chosen], ends[chosen])
            if not most_blur:
                return self.of_rows(rows)
            sizes = blur.sizes_of_windows(series, starts[chosen], stops[chosen])
            return self.of_rows(rows, blur.blur_of(sizes, view.order))

        if not (self.slide and are_close(firsts, ends)):
            return written_out(slice(None))
        counts = count_values(values, firsts, ends)
        at = partial(kernel().sliding_ranks, values, firsts, ends)
        table = self._with_percentiles(at, counts)
        fits = {}
        if self.fitted:
            fits = self._fit.of_sliding(values, firsts, ends, self._sides, self._options)
        flags = Problem.TOO_FEW.where(counts == 0) | self._add_fitted(table, fits.__getitem__)
        is_blurred = np.zeros(counts.size, dtype=bool)
        if most_blur and self.fitted:
            is_blurred |= blur.is_flat(at, counts, most_blur)
        if self._ratios:
            parts = self._parts(at, counts, None)
            flags |= self._add_ratios(table, parts)
            is_blurred |= np.any((parts != 0) & (np.abs(parts) <= most_blur), axis=(0, 2))
        if (again := np.flatnonzero(is_blurred)).size:
            for piece in pieces(firsts[again], ends[again]):
                table[again[piece]], flags[again[piece]] = written_out(again[piece])
        return table, flags

    def _with_percentiles(self, at: Callable[[Ints], Floats], counts: Ints) -> Floats:
        """Start the table, with its percentiles. ``at`` reads each window's values by rank."""
        table = np.empty((counts.size, len(self.names)))
        if self._shares:
            shares = np.array([*self._shares.values()])
            table[:, [*self._shares]] = quantiles(at, counts, shares)
        return table

    def _parts(self, at: Callable[[Ints], Floats], counts: Ints, blurs: Floats | None) -> Floats:
        return outline.parts_of([*self._ratios.values()], at, counts, 0 if blurs is None else blurs)

    def _add_ratios(self, table: Floats, parts: Floats) -> Flags:
        above, below = parts
        ratios = blur.without_noise(outline.finite_ratios([*self._ratios.values()], above, below))
        is_undefined = (below == 0) & (not self._any_shape)
        table[:, [*self._ratios]] = np.where(is_undefined, np.nan, ratios)
        return Problem.NO_SPREAD.where(is_undefined.any(axis=1))

    def _add_fitted(self, table: Floats, fit_of: Callable[[Side], Estimates]) -> Flags:
        """Fill in the features that read a fit, and return the problems that they have."""
        flags = np.zeros(len(table), dtype=Flag)
        for column, feature in self._of_fits.items():
            fit = fit_of(feature.side)
            table[:, column] = feature.read(fit)
            flags |= fit.problems if feature.is_of_q else fit.problems & ~Flag(Problem.HELD)
            if self._any_shape and feature.if_flat is not None:
                table[fit.problems & _FLAT > 0, column] = feature.if_flat
        return flags & ~_OF_SHAPE if self._any_shape else flags


def _check_features(features: Any) -> dict[str, Feature]:
    if isinstance(features, set | frozenset) or not isinstance(features, Iterable):
        raise TypeError(f"features must be a list or tuple of names, got {features!r}.")
    names: list[Any] = []
    for name in (features,) if isinstance(features, str) else features:
        names += _FULL if isinstance(name, str) and name == "full" else [name]
    found = {str(name): _feature(name) for name in names}
    if not names or len(found) < len(names):
        raise ValueError(f"features must hold at least one name, and none twice, got {features!r}.")
    return found


def _feature(name: Any) -> Feature:
    if isinstance(name, str) and re.fullmatch(r"p-?\d*\.?\d+", name):
        if not 0 <= (percent := float(name[1:])) <= 100:
            raise ValueError(f"The feature {name!r} is no percentile. Give one from 0 to 100.")
        return Percentile(percent / 100)
    check_choice(name, "feature", _NAMED, ", 'full', or a percentile such as 'p5' or 'p99.5'")
    return _NAMED[name]
