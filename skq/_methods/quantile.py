"""The quantile fit: q from how fast the distance between opposite order statistics grows."""

from collections.abc import Collection

import numpy as np

from skq._distribution.density import Q_RANGE, dq_dz, log_constant, q_from_z
from skq._kernel import constants as c
from skq._kernel.backend import kernel
from skq._kernel.constants import LEVELS, Plan
from skq._kernel.rows import SortedRows
from skq._kernel.windows import pieces
from skq._lumps import needs_mending, problems_of
from skq._methods.base import Estimates, Fit, Options
from skq._methods.quantile_table import node_of, table
from skq._methods.sample import Sample
from skq._typing import (
    Floats,
    Ints,
    Marks,
    Trim,
)
from skq._warnings import Problem

MOST_TRIM = 0.5  # it leaves two levels, the fewest that tell the shape from the scale
_UNDEFINED = int(Problem.TOO_FEW | Problem.CONSTANT | Problem.NO_SPREAD)


def fit_quantiles(sample: Sample, side: str, trim: Trim, q: float | None) -> np.ndarray:
    """A constants.FIT for each row."""
    return sample.quantile_fits(_plan(side, trim, q))[:, _part(side)]


def fit_sliding(
    series: Floats, starts: Ints, stops: Ints, sides: Collection[str], trim: Trim
) -> dict[str, Estimates]:
    """For each side, what `QuantileFit` gives for each ``series[start:stop]``."""
    plans = {side == "both": _plan(side, trim, None) for side in sides}  # one serves two halves
    slid = {whole: _slide(series, starts, stops, plan) for whole, plan in plans.items()}
    found: dict[str, Estimates] = {}
    for side in sides:
        fits, counts, marks = slid[side == "both"]
        found[side] = QuantileEstimates(fits[:, _part(side)], counts, marks, None)
    return found


def _slide(series: Floats, starts: Ints, stops: Ints, plan: Plan) -> tuple[np.ndarray, Ints, Marks]:
    """What the `Sample` of each window would give. Only lumpy windows are written out."""
    fits, counts, marks = kernel().sliding_quantile_fits(series, starts, stops, plan)
    lumpy = np.flatnonzero(needs_mending(marks))
    for piece in pieces(starts[lumpy], stops[lumpy]):
        chosen = lumpy[piece]
        sample = Sample(SortedRows.of_windows(series, starts[chosen], stops[chosen]))
        fits[chosen] = sample.quantile_fits(plan)
        marks[chosen] = sample.marks
    return fits, counts, marks


def count_levels(trim: Trim) -> int:
    """The slack keeps a level that equals the trim but for rounding."""
    return LEVELS.size if isinstance(trim, str) else int(np.sum(trim <= LEVELS * (1 + 1e-9)))


def _plan(side: str, trim: Trim, q: float | None) -> Plan:
    entries, gaussian = table()[:2]
    automatic = isinstance(trim, str)
    fixed = entries[:0] if q is None else node_of(q)
    return Plan(entries, fixed, gaussian, count_levels(trim), automatic, 1 if side == "both" else 2)


def _part(side: str) -> int:
    return int(side == "right")


class QuantileEstimates(Estimates):
    """Read from a constants.FIT for each row, with its count and marks."""

    def __init__(self, fits: np.ndarray, counts: Ints, marks: Marks, held_q: float | None) -> None:
        self._fits = fits
        self._is_free = held_q is None
        z = fits["z"]
        node = fits["node"]
        flat = np.isnan(z)
        self.problems = problems_of(marks, counts, reads_peak=True)
        self.problems |= Problem.FLAT.where(flat & (self.problems & _UNDEFINED == 0))
        if held_q is None:
            low = node < 0
            high = node == len(table().entries) - 1
            self.q = np.where(low, Q_RANGE[0], np.where(high, Q_RANGE[1], q_from_z(z)))
            self.problems |= Problem.HELD.where(low | high)
        else:
            self.q = np.where(flat, np.nan, held_q)

    @property
    def stderr(self) -> Floats:
        return self._fits["z_stderr"] * dq_dz(self._fits["z"]) * self._is_free

    @property
    def loc(self) -> Floats:
        return self._fits["loc"]

    @property
    def scale(self) -> Floats:
        return np.where(self.problems & int(Problem.CONSTANT), 0, self._fits["scale"])

    @property
    def n_outliers(self) -> Floats:
        return np.maximum(self._fits["n_outliers"], 0)


class QuantileFit(QuantileEstimates, Fit):
    honours = ("side", "trim", "bounds")

    def __init__(self, sample: Sample, options: Options) -> None:
        Fit.__init__(self, sample, options)
        fits = fit_quantiles(sample, options.side, options.trim, options.q)
        QuantileEstimates.__init__(self, fits, sample.counts, sample.marks, options.q)

    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        """A value moves each order statistic that it lies beyond. An outlier moves none."""
        fit = self._fits[row]
        side = self.options.side
        node = max(fit["node"], 0)
        levels = slice(fit["levels"])
        entries = table().entries[node, levels]
        weights = table().model[node, :, 1]
        t = LEVELS[levels]
        by_term = entries[-1, c.CROSS_STEP] * entries[:, c.BY_SCALE]
        by_term += entries[-1, c.SHAPE_STEP] * entries[:, c.BY_SHAPE]
        by_log = by_term * entries[:, c.OWN] - np.append((by_term * entries[:, c.BEFORE])[1:], 0)
        by_share = by_log / weights[levels]

        kept = self.sample.counts[row] - fit["dropped_left"] - fit["dropped_right"]
        place = (ranks - fit["dropped_left"] + 0.5) / kept
        share = {"both": np.minimum(place, 1 - place), "left": place, "right": 1 - place}[side]
        effect = np.append(0, np.cumsum(by_share))[np.searchsorted(-t, -2 * share)] - by_share @ t
        if side != "both":  # and through the median, which every distance is measured from
            by_median = by_log @ np.exp(-entries[:, c.LOG_Q] - log_constant(entries[0, c.Z])) / 2
            effect = 2 * effect + by_share @ t - by_median * np.sign(0.5 - share)
        return np.where((place > 0) & (place < 1), effect, 0)
