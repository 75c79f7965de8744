"""The features of a batch of windows."""

from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np

from skq._calibration.choice import Calibrations
from skq._distribution.density import z_from_q
from skq._inference.methods import Fit
from skq._inference.settings import Settings
from skq._input.options import check_choice
from skq._kernel.rows import LEFT, RIGHT, WHOLE, SortedRows
from skq._kernel.smoothing import Sample
from skq._kernel.windows import SlidingSample
from skq._typing import Floats, Ints
from skq._warnings import Flags, Problem

_PLAIN = {"mc": WHOLE, "lmc": LEFT, "rmc": RIGHT}
# The side that is fitted, and what is read from the fit.
_FITTED: dict[str, tuple[str, Callable[[Fit], Floats]]] = {
    "q": ("both", lambda fit: fit.q),
    "q_stderr": ("both", lambda fit: fit.stderr),
    "z": ("both", lambda fit: z_from_q(fit.q)),
    "loc": ("both", lambda fit: fit.loc),
    "scale": ("both", lambda fit: fit.scale),
    "n_outliers": ("both", lambda fit: fit.n_outliers),
    "q_left": ("left", lambda fit: fit.q),
    "q_right": ("right", lambda fit: fit.q),
}


class Features:
    """A checked list of features. Tables have a column for each, and come with their problems."""

    def __init__(
        self, names: Any, settings: Settings, calibrations: Calibrations = ("exact",)
    ) -> None:
        self.names = _check_names(names)
        self._fit, self._options = settings.fit, settings.options(calibrations)
        self._sides = sorted({_FITTED[name][0] for name in self.names if name in _FITTED})
        for name in ("q_left", "q_right"):
            if name in self.names:
                settings.require("side", f"The feature {name!r}", "Leave it out")
        self.fitted, self.n_jobs = bool(self._sides), settings.n_jobs
        self.have_workers = self.fitted and self._fit.has_workers
        self.slide = self._fit.slides and _PLAIN.keys().isdisjoint(self.names)

    def of_rows(self, rows: SortedRows) -> tuple[Floats, Flags]:
        if self.fitted:
            return self._of_sample(Sample(rows))
        columns = [rows.medcouple(_PLAIN[name]) for name in self.names]
        return np.column_stack(columns), Problem.TOO_FEW.where(rows.counts == 0)

    def of_windows(
        self, series: Floats, starts: Ints, stops: Ints, fewest: int
    ) -> tuple[Floats, Flags, np.ndarray]:
        """For those ``series[start:stop]`` that hold enough values, and which those are."""
        if self.slide:
            sample = SlidingSample(series, starts, stops)
            table, flags = self._of_sample(cast(Sample, sample))
            enough = sample.counts >= fewest
            return table[enough], flags[enough], enough
        rows = SortedRows.of_windows(series, starts, stops)
        enough = rows.counts >= fewest
        return *self.of_rows(rows.take(enough)), enough

    def _of_sample(self, sample: Sample) -> tuple[Floats, Flags]:
        fits = {side: self._fit(sample, self._options._replace(side=side)) for side in self._sides}
        table = np.empty((len(sample.counts), len(self.names)))
        for index, name in enumerate(self.names):
            if name in _PLAIN:
                table[:, index] = sample.plain_medcouple(_PLAIN[name])
            else:
                side, read = _FITTED[name]
                table[:, index] = read(fits[side])
        flags = np.bitwise_or.reduce([fit.problems for fit in fits.values()])
        return table, flags


def _check_names(features: Any) -> tuple[str, ...]:
    if isinstance(features, set | frozenset) or not isinstance(features, Iterable):
        raise TypeError(f"features must be a list or tuple of names, got {features!r}.")
    names = (features,) if isinstance(features, str) else tuple(features)
    for name in names:
        check_choice(name, "feature", (*_PLAIN, *_FITTED))
    if not names or len(set(names)) < len(names):
        raise ValueError(f"features must hold at least one name, and none twice, got {features!r}.")
    return tuple(map(str, names))
