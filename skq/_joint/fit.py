"""The joint fit of a standardised table, by expectation and maximisation (EM).

Each round measures the rows, sets aside the far ones, fits z and the size of the scatter to the
radii of the rest, and then takes their weighted mean and scatter. The first rounds keep only the
nearest three quarters, so that outliers cannot hide by widening the law.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from skq._distribution import elliptical
from skq._joint import far
from skq._joint.far import Rule, Selection
from skq._joint.radial import Group, fit_radii
from skq._joint.scatter import LEAST_VARIANCE, Moments, best_shrinkage, regularised
from skq._joint.table import Block, Metric
from skq._typing import Bools, Floats, Trim

_START_Z = 0.25  # heavy enough that no row can pull the first mean far
_FALSE_SHARE = 0.02  # so about one clean table in 50 loses a row
# While the law is rough, it is better to lose some true tail for a round than to let outliers in.
_OPENING = [Rule(0.4, far.MOST_SHARE)] * 4 + [Rule(0.4, is_cautious=False)]
# Outliers in a clump vouch for each other once a few are let in. Their common direction shows that
# they are no tail, so less is asked of their radii.
_FOR_A_CLUMP = Rule(0.3, is_cautious=False)
_BEYOND_DOUBT = Rule(1e-5)  # such rows are found anyway, in a clump or not
_ROWS_PER_COLUMN = 3  # with fewer, some rows stand out in any table, and none is surely an outlier
_SHRINKAGE_ROUNDS = 3  # after the opening, the intensity is chosen anew in so many rounds
_SELECTION_ROUNDS = 30  # a row at the cut can go in and out for ever, so then the set is held
_MOST_ROUNDS = 500
_LEAST_STRETCH = 0.1  # where most rows are equal, the scatter that they show goes to 0
_LEAST_EVENNESS = 0.5  # its formula holds only while the rows well outnumber the columns
_TOLERANCE = 1e-6  # in widths of the law: a thousandth of the error from a million rows


class Request(NamedTuple):
    z: float | None  # hold it here
    trim: Trim
    shrinkage: float | None  # None to choose it


class Measured(NamedTuple):
    groups: list[Group]
    gap_scatter: Floats  # summed over the rows that were kept
    stretch: float  # the radii of the groups are the true ones over this
    evenness: float  # the part of the stretch that undoes the bending of the scatter


class JointFit:
    """Fit the blocks of a table of ``n_rows`` rows. ``ticks`` are in its standard units."""

    def __init__(self, blocks: list[Block], n_rows: int, ticks: Floats, request: Request) -> None:
        self._blocks = blocks
        self._request = request
        self._n_rows = n_rows
        self._n_fitted = sum(block.rows.size for block in blocks)
        # Ties make the likelihood unbounded, so the law may be no narrower than their rounding.
        # A Gaussian fit of all the rows cannot narrow onto them.
        is_plain_gaussian = request.z == 0 and request.trim == 0
        rounding = np.zeros(ticks.size) if is_plain_gaussian else ticks**2 / 12
        self._floor = np.maximum(rounding, LEAST_VARIANCE)

        self.location = np.zeros(ticks.size)
        self.scatter = np.eye(ticks.size)
        self.shown_scatter = self.scatter  # by the rows, before shrinkage and the floor
        self.z = _START_Z if request.z is None else request.z
        self.shrinkage = request.shrinkage or 0.0
        self.selection = Selection(np.ones(n_rows, dtype=bool), groups=[], n_outliers=0)
        self.n_rounds = 0
        self.measured = self._measure()
        self.copies = self._count_copies()
        self.converged = self._run()

    def _run(self) -> bool:
        trim = self._request.trim
        if trim == "auto" and self._n_fitted < _ROWS_PER_COLUMN * (self.location.size + 1):
            trim = 0.0
        for index, rule in enumerate(_OPENING if trim else []):
            self._round(rule, choose_shrinkage=index == 0)

        if not isinstance(trim, str):
            rule = Rule(_FALSE_SHARE, share=trim)
        elif far.is_one_sided(self._doubtful_rows()):
            rule = _FOR_A_CLUMP
        else:
            rule = Rule(_FALSE_SHARE)
        for index in range(_MOST_ROUNDS):
            if index == _SELECTION_ROUNDS:
                rule = rule._replace(is_kept=self.selection.is_kept)
            change = self._round(rule, choose_shrinkage=index < _SHRINKAGE_ROUNDS)
            if change < _TOLERANCE:
                return True
        return False

    def _round(self, rule: Rule, choose_shrinkage: bool) -> float:
        """Improve the fit, and say how far it moved."""
        self.selection = far.select(self.measured.groups, self.z, rule, self._n_rows)
        z, size = fit_radii(self.selection.groups, self.z, is_held=self._request.z is not None)
        moments = self._moments(z, size)
        if choose_shrinkage and self._request.shrinkage is None:
            self.shrinkage = best_shrinkage(self._blocks, moments, self.copies, self._floor, z)
        scatter = regularised(moments.scatter, self.shrinkage, self._floor)

        change = self._distance_to(moments.location, scatter, z)
        self.location = moments.location
        self.scatter = scatter
        self.shown_scatter = moments.scatter
        self.z = z
        self.n_rounds += 1
        self.measured = self._measure()
        return change

    def _measure(self) -> Measured:
        """Find the radii, and the number of dimensions in which they vary.

        Where the scatter is wider than the rows, as across collinear columns, a direction adds
        less than 1 to the mean radius. With l the ratios of the two along their axes, a radius is
        about sum(l^2) / sum(l) times one of sum(l)^2 / sum(l^2) dimensions (Satterthwaite).
        """
        metric = Metric(self.scatter)
        added = metric.precision @ (self.scatter - self.shown_scatter)
        ratios = np.eye(len(added)) - added
        stretch = max(np.sum(ratios * ratios.T) / max(ratios.trace(), 1), _LEAST_STRETCH)
        evenness = 1.0 if self._request.trim == 0 else self._evenness(ratios.trace() / stretch)
        stretch *= evenness
        added_at_gaps = added @ metric.precision

        gap_scatter = np.zeros_like(self.scatter)
        parts = defaultdict(list)
        for block in self._blocks:
            radii, gap_scatters = block.measure(self.location, metric)
            gap_scatter += block.sum_at_gaps(gap_scatters, self.selection.is_kept[block.rows])
            # sum(l) over the observed columns alone, for each pattern of gaps.
            regained = np.einsum("pij,pij->p", gap_scatters, block.at_gaps(added_at_gaps))
            mean_radii = block.n_observed - added.trace() + regained
            dims = mean_radii[block.pattern_of_row].mean() / stretch
            parts[block.n_observed].append(Group(block.rows, radii / stretch, dims))
        return Measured([_joined(each) for each in parts.values()], gap_scatter, stretch, evenness)

    def _evenness(self, dims: float) -> float:
        """The variance of the radii, over that of new rows.

        The scatter bends to the rows that made it, which evens out their radii by 1 - (k + 2) / n.
        Plain maximum likelihood takes that for lighter tails, and reads q too low by up to 2 / n.
        """
        bending = (1 - self.shrinkage) * (dims + 2) / self._n_fitted
        return max(1 - bending, _LEAST_EVENNESS)

    def _moments(self, z: float, size: float) -> Moments:
        """The weighted mean and scatter of the rows that are kept, of this size."""
        is_kept = self.selection.is_kept
        weights = _weights(self.measured.groups, is_kept, z, size)
        total = sum(weights[block.rows] @ block.values for block in self._blocks)
        location = total / weights.sum()
        scatter = np.zeros_like(self.scatter)
        for block in self._blocks:
            weighted = (block.values - location) * np.sqrt(weights[block.rows, None])
            scatter += weighted.T @ weighted
        n = int(is_kept.sum())
        of_gaps = size * self.measured.gap_scatter / n
        return Moments(location, scatter / n + of_gaps, of_gaps, weights, n)

    def _doubtful_rows(self) -> Floats:
        """The rows that the opening set aside, but that are near enough to hide; whitened."""
        plain = far.select(self.measured.groups, self.z, _BEYOND_DOUBT, self._n_rows)
        is_doubtful = plain.is_kept & ~self.selection.is_kept
        rows = [block.values[is_doubtful[block.rows]] for block in self._blocks]
        return (np.vstack(rows) - self.location) @ Metric(self.scatter).whitener

    def _distance_to(self, location: Floats, scatter: Floats, z: float) -> float:
        widths = np.sqrt(scatter.diagonal())
        by_location = np.abs(location - self.location) / widths
        by_scatter = np.abs(scatter - self.scatter) / np.outer(widths, widths)
        return max(by_location.max(), by_scatter.max(), abs(z - self.z) / (1 + z))

    def _count_copies(self) -> Floats:
        """How many rows equal each row. They are told by a sum with weights that have no ratio."""
        mixer = np.log(np.arange(self.location.size) + np.pi)
        keys = np.full(self._n_rows, np.nan)
        for block in self._blocks:
            keys[block.rows] = (block.values * mixer).sum(axis=1)
        _, kind_of_row, counts = np.unique(
            keys, return_inverse=True, return_counts=True, equal_nan=False
        )
        return counts[kind_of_row].astype(np.float64)


def _joined(parts: list[Group]) -> Group:
    dims = np.average([part.dims for part in parts], weights=[part.rows.size for part in parts])
    return Group(
        rows=np.concatenate([part.rows for part in parts]),
        radii=np.concatenate([part.radii for part in parts]),
        dims=max(float(dims), 1.0),
    )


def _weights(groups: list[Group], is_kept: Bools, z: float, size: float) -> Floats:
    """The weight of each row in a scatter of this size.

    Over the whole law, weight times radius has the mean k. Without the far rows it falls short,
    and the weights make up for that, so that setting aside does not shrink the scatter.
    """
    weights = np.zeros(is_kept.size)
    expected = 0.0
    found = 0.0
    for group in groups:
        radii = group.radii / size
        own = elliptical.weights(radii, group.dims, z) * is_kept[group.rows]
        weights[group.rows] = own
        expected += group.dims * np.count_nonzero(own)
        found += own @ radii
    return weights * expected / found if found else weights
