"""The quantile fit: q from how fast the distance between opposite order statistics grows."""

from collections.abc import Collection

import numpy as np

from skq._distribution.density import Q_RANGE, dq_dz, q_from_z, z_from_q
from skq._kernel.backend import kernel
from skq._kernel.constants import LEVELS, ONE_SIDED_VARIANCE, VARIANCE, Plan, Z
from skq._kernel.rows import SortedRows
from skq._kernel.windows import pieces
from skq._lumps import needs_snapping, problems_of
from skq._methods import quantile_influence
from skq._methods.base import Estimates, Fit, Traits, no_covariance, zero_or_nan
from skq._methods.options import Options
from skq._methods.quantile_table import nearest_nodes, node_of, table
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
    """Fit each row of the sample, and return a constants.FIT for each."""
    return sample.quantile_fits(_plan(side, trim, q))[:, _part(side)]


def fit_halves(sample: Sample) -> np.ndarray:
    """The fit of the left and of the right half of each row, with far outliers set aside."""
    return sample.quantile_fits(_plan("left", "auto", None))


def _slide(series: Floats, starts: Ints, stops: Ints, plan: Plan) -> tuple[np.ndarray, Ints, Marks]:
    """What the `Sample` of each window would give. Only lumpy windows are written out."""
    fits, counts, marks = kernel().sliding_quantile_fits(series, starts, stops, plan)
    lumpy = np.flatnonzero(needs_snapping(marks))
    for piece in pieces(starts[lumpy], stops[lumpy]):
        chosen = lumpy[piece]
        sample = Sample(SortedRows.of_windows(series, starts[chosen], stops[chosen]))
        fits[chosen] = sample.quantile_fits(plan)
        marks[chosen] = sample.marks
    return fits, counts, marks


def count_levels(trim: Trim) -> int:
    """How many levels a fit with this trim may read."""
    if isinstance(trim, str):
        return LEVELS.size
    return int(np.sum(trim <= LEVELS * (1 + 1e-9)))  # also one that equals it but for rounding


def _plan(side: str, trim: Trim, q: float | None) -> Plan:
    entries = table().entries
    return Plan(
        table=entries,
        fixed=entries[:0] if q is None else node_of(q),
        gaussian=table().gaussian,
        deepest=count_levels(trim),
        automatic=isinstance(trim, str),
        n_parts=1 if side == "both" else 2,
    )


def _part(side: str) -> int:
    """Which of the kernel's fits of a row is that of this side."""
    return 1 if side == "right" else 0


class QuantileEstimates(Estimates):
    """The estimates in a constants.FIT for each row, given its count and marks."""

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
        if not self._is_free:
            return zero_or_nan(self.q)
        return self._fits["z_stderr"] * dq_dz(self._fits["z"])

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
    slides = True

    def __init__(self, sample: Sample, options: Options) -> None:
        Fit.__init__(self, sample, options)
        fits = fit_quantiles(sample, options.side, options.trim, options.q)
        QuantileEstimates.__init__(self, fits, sample.counts, sample.marks, options.q)

    @classmethod
    def of_sliding(
        cls, series: Floats, starts: Ints, stops: Ints, sides: Collection[str], options: Options
    ) -> dict[str, Estimates]:
        found: dict[str, Estimates] = {}
        slid = {}  # by the number of parts: one pass serves both halves
        for side in sides:
            plan = _plan(side, options.trim, None)
            if plan.n_parts not in slid:
                slid[plan.n_parts] = _slide(series, starts, stops, plan)
            fits, counts, marks = slid[plan.n_parts]
            found[side] = QuantileEstimates(fits[:, _part(side)], counts, marks, None)
        return found

    @classmethod
    def required_size(cls, q: float, stderr: float, options: Options) -> float:
        """The least size that both reaches some level, and has that error with the levels to it."""
        z = z_from_q(q)
        entries = table().entries
        variances = entries[:, 1:, VARIANCE if options.side == "both" else ONE_SIDED_VARIANCE]
        by_level = np.array([np.interp(z, entries[:, 0, Z], each) for each in variances.T])
        # The size n at which the position (n + 1/3) t / 2 - 2/3 of level t is 0.
        to_reach = 4 / (3 * LEVELS[1:]) - 1 / 3
        return float(np.nanmin(np.maximum(by_level * (dq_dz(z) / stderr) ** 2, to_reach)))

    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        fit = self._fits[row]
        n_kept = self.sample.counts[row] - fit["dropped_left"] - fit["dropped_right"]
        places = (ranks - fit["dropped_left"] + 0.5) / n_kept
        found = quantile_influence.influence(
            places, max(fit["node"], 0), fit["levels"], self.options.side, self.options.q
        )
        is_outlier = (places < 0) | (places > 1)
        return np.where(is_outlier, 0, found)

    def traits(self) -> Traits:
        return Traits(levels=self._fits["levels"], size=self._fits["size"])

    @classmethod
    def covariance(cls, q: Floats, traits: Traits, options: Options) -> Floats:
        assert traits.levels is not None
        assert traits.size is not None
        found = no_covariance(q.size)
        rows = np.flatnonzero(~np.isnan(q))
        nodes = nearest_nodes(z_from_q(q[rows]))
        kinds, kind_of_row = np.unique(
            nodes * (LEVELS.size + 1) + traits.levels[rows], return_inverse=True
        )
        by_kind = no_covariance(kinds.size)
        for index, kind in enumerate(kinds.tolist()):
            node, n_levels = divmod(kind, LEVELS.size + 1)
            by_kind[index] = quantile_influence.covariance(node, n_levels, options.side, options.q)
        found[rows] = by_kind[kind_of_row] / traits.size[rows, None, None]
        return found
