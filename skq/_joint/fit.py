"""The joint fit of a standardised table, by expectation and maximisation (EM).

Each round measures the rows, sets aside the far ones, fits z and the size of the scatter to the
radii of the rest, and then takes their weighted mean and scatter. The first rounds keep only the
nearest three quarters, so that outliers cannot hide by widening the law.

Each row is measured as if it had been left out. So the rows that are kept, those that are set aside
and new ones all have one law. Only plain maximum likelihood measures them as they are, which reads
q too low by up to 2 / n.

Gaps are filled with their conditional means, and what they echo of the last scatter is taken out
before `scatter.py` corrects it. A given `shrinkage` is applied once, at the end.
"""

from typing import NamedTuple

import numpy as np

from skq._distribution import elliptical
from skq._joint import far, gaps, scatter
from skq._joint.far import Rule, Selection
from skq._joint.gaps import Iterate
from skq._joint.radial import Radii, fit_radii
from skq._joint.sums import RowSums
from skq._joint.table import GapScatter, Metric, RowBlock, measure_all
from skq._joint.tight import TightAxes
from skq._typing import Floats, Trim

_START_Z = 0.25  # heavy enough that no row can pull the first mean far
# While the law is rough, it is better to lose some true tail for a round than to let outliers in.
_OPENING = [Rule(0.4, far.MOST_SHARE)] * 4 + [Rule(0.4, is_cautious=False)]
# Outliers in a clump vouch for each other once a few are let in. Their common direction shows that
# they are no tail, so less is asked of their radii.
_FOR_A_CLUMP = Rule(0.3, is_cautious=False)
_BEYOND_DOUBT = Rule(1e-5)  # such rows are found anyway, in a clump or not
_ROWS_PER_COLUMN_TO_TRIM = 3  # with fewer, some rows stand out in any table
# With fewer, the nearest rows are flat in some direction, and a skew puts the others on one side.
_ROWS_PER_COLUMN_FOR_CLUMPS = 5
# Cross-validation is slow, so its result is held in between. Only a fit with gaps goes on for long.
_VALIDATED_ROUNDS = (0, 3, 9, 18, 27)
# A row at the cut can go in and out for ever, and a weight can swing with its own leverage. So
# after this many rounds, the set of rows and their leverages are held.
_SELECTION_ROUNDS = 30
_MOST_ROUNDS = 500
_LEAST_STRETCH = 0.1  # where most rows are equal, the scatter that they show goes to 0
_TOLERANCE = 1e-3  # in sampling errors, which are about 1 / sqrt(n) widths of the law
# With gaps, a corrected scatter may circle for ever, by less than another cross-validation would
# move it. So from this round on, that is near enough.
_LOOSE_ROUNDS = 36
_LOOSE_TOLERANCE = 0.15


class JointOptions(NamedTuple):
    z: float | None  # hold it here
    trim: Trim
    shrinkage: float | None  # None to cross-validate the axes
    reg_covar: float = 0.0  # for the caller to add


class JointFit:
    """Fit the blocks of a table of ``n_rows`` rows. ``ticks`` are in its standard units.

    Arrays with an entry for each row follow `rows`. A given shrinkage is left to the caller: in
    each round it would shrink the gaps again, which were filled from a shrunk scatter.
    """

    def __init__(
        self, blocks: list[RowBlock], n_rows: int, ticks: Floats, options: JointOptions
    ) -> None:
        self._blocks = blocks
        self._options = options
        self._n_table_rows = n_rows
        self._sums = RowSums(blocks)
        self.rows = self._sums.rows
        self.information_share = self._sums.information_share
        self.pairs = gaps.pairs_of(blocks) if self.information_share < 1 else None

        # Ties make the likelihood unbounded, so the law may be no narrower than their rounding.
        # A Gaussian fit of all the rows cannot narrow onto them.
        is_plain_gaussian = options.z == 0 and options.trim == 0
        rounding = np.zeros(ticks.size) if is_plain_gaussian else ticks**2 / 12
        self.floor = np.maximum(rounding, scatter.LEAST_VARIANCE)

        rows_per_column = self.rows.size / (ticks.size + 1)
        self._trim = options.trim
        if self._trim == "auto" and rows_per_column < _ROWS_PER_COLUMN_TO_TRIM:
            self._trim = 0.0
        self._can_show_clumps = rows_per_column >= _ROWS_PER_COLUMN_FOR_CLUMPS
        self._is_plain_likelihood = self._trim == 0 and options.shrinkage == 0

        # However shrunk the correlations are, the variances follow each row.
        self.least_sensitivity = min(3 / ticks.size, 1)
        self.z = _START_Z if options.z is None else options.z
        self.n_rounds = 0
        self.shares = np.zeros(self.rows.size)  # of each row in the scatter
        self._is_kept = np.ones(self.rows.size, dtype=bool)
        self._correction: scatter.AxisCorrection | None = None
        self._is_settling = False
        self.sensitivity = 1.0
        self.selection: Selection
        start = np.eye(ticks.size) if self.pairs is None else gaps.starting_scatter(self.pairs)
        self._move_to(Iterate(np.zeros(ticks.size), start))
        self.converged = self._run()

    def _run(self) -> bool:
        trim = self._trim
        for rule in _OPENING if trim else []:
            self._move_to(self._next_iterate(rule, validate=False))  # the first one always does

        if not isinstance(trim, str):
            rule = Rule(far.FALSE_SHARE, share=trim)
        elif self._can_show_clumps and far.is_one_sided(self._doubtful_rows()):
            rule = _FOR_A_CLUMP
        else:
            rule = Rule(far.FALSE_SHARE)
        return self._converge(rule)

    def _converge(self, rule: Rule) -> bool:
        path: list[Iterate] = []
        for index in range(_MOST_ROUNDS):
            if index == _SELECTION_ROUNDS:
                rule = rule._replace(is_kept=self._is_kept)
                self._is_settling = True
            last_z = self.z
            iterate = self._next_iterate(rule, validate=index in _VALIDATED_ROUNDS)
            is_loose = index >= _LOOSE_ROUNDS and self._correction is not None
            tolerance = _LOOSE_TOLERANCE if is_loose else _TOLERANCE
            has_converged = self._distance_to(iterate, last_z) < tolerance / self.rows.size**0.5
            path.append(iterate)
            if len(path) == 3:
                if self.pairs is not None and not has_converged:
                    iterate = gaps.extrapolated(path, self.floor)
                path = []
            self._move_to(iterate)
            if has_converged:
                return True
        return False

    def _next_iterate(self, rule: Rule, validate: bool) -> Iterate:
        """Fit z, and give the weighted mean and the corrected scatter of the rows that are kept."""
        self.n_rounds += 1
        self.selection = far.select(self.radii, self.z, rule)
        self._is_kept = self.selection.is_kept
        self.z, size = fit_radii(self.selection.sample, self.z, self._options.z is not None)
        weights = self._weights(size)
        n = int(self._is_kept.sum())
        self.shares = weights / n

        location = self._sums.mean(weights)
        of_gaps = size * self._gap_scatter
        self.shown = self._sums.squares(location, self.shares) + of_gaps
        if self._options.shrinkage == 0:
            return Iterate(location, self.shown)

        # The gaps were filled from the last scatter, so they echo it, and make the rows look less
        # noisy than they are. That part is taken out for the correction, and put back after it.
        echo = (1 - self.information_share) * size * self.corrected
        units = scatter.units_of(self.shown)
        tight = TightAxes(self.shown, n * self.information_share, self.pairs)
        echo -= self.information_share * tight.lift  # so that the correction takes them for usual
        if validate or self._correction is None:
            self._correction = self._sums.cross_validate(
                location, weights, self._is_kept, of_gaps - echo, units
            )
        corrected = self._correction.apply((self.shown - echo) / self.information_share, units)
        return Iterate(location, tight.restored(echo + self.information_share * corrected))

    def _move_to(self, iterate: Iterate) -> None:
        """Take this location and scatter, and measure the rows by them."""
        self.location = iterate.location
        self.corrected = iterate.scatter
        self.scatter = scatter.floored(self.corrected, self.floor)
        self._metric = Metric(self.scatter, padding=self.scatter - self.corrected)

        is_counted = np.zeros(self._n_table_rows, dtype=bool)
        is_counted[self.rows] = self._is_kept
        sums = GapScatter(is_counted, self.floor.size)
        found = measure_all(self._blocks, iterate.location, self._metric, sums)
        self._gap_scatter = sums.total(self._metric) / self._is_kept.sum()

        radii = found.radii
        stretch = radius_stretch(self._metric)
        if self.n_rounds and not self._is_plain_likelihood:
            mean_radius = max(found.dims.mean(), 1)
            if not self._is_settling:
                self.sensitivity = self._sensitivity(mean_radius)
                self._growth = scatter.growth_if_left_out(radii, self.shares, self.sensitivity)
            radii = radii * self._growth
            # The noise of the scatter makes these vary more, as if in fewer dimensions.
            stretch *= 1 + self.sensitivity * mean_radius / self._is_kept.sum()
        groups = self._sums.groups
        mean_radii = np.bincount(groups, found.dims) / np.bincount(groups)
        self.radii = Radii(radii / stretch, groups, np.maximum(mean_radii / stretch, 1))

    def _sensitivity(self, mean_radius: float) -> float:
        """The s at which the mean radius m of the fitted rows becomes that of held-out ones.

        That is m / (1 - s m / n).
        """
        if self._options.shrinkage == 0:
            return float(1 / self.information_share)
        excess = np.sum(self._metric.precision * (self.corrected - self.shown))
        fitted_radius = max(mean_radius - excess, _LEAST_STRETCH)
        found = self._is_kept.sum() * (1 / fitted_radius - 1 / mean_radius)
        return float(min(max(found, 0) + self.least_sensitivity, 1 / self.information_share))

    def _weights(self, size: float) -> Floats:
        """The weight of each row in a scatter of this size.

        Over the whole law, weight times radius has the mean k. Without the far rows it falls short,
        and the weights make up for that, so that setting aside does not shrink the scatter.
        """
        radii = self.radii.values / size
        weights = elliptical.weights(radii, self.radii.dims_of_rows(), self.z) * self._is_kept
        expected = self.selection.sample.kept.counts() @ self.radii.dims
        found = weights @ radii
        return weights * expected / found if found else weights

    def _doubtful_rows(self) -> Floats:
        """The rows that the opening set aside, but that are near enough to hide; whitened."""
        is_doubtful = far.select(self.radii, self.z, _BEYOND_DOUBT).is_kept & ~self._is_kept
        return (self._sums.take(is_doubtful) - self.location) @ self._metric.whitener

    def _distance_to(self, iterate: Iterate, last_z: float) -> float:
        widths = np.sqrt(self.scatter.diagonal())
        by_location = np.abs(iterate.location - self.location) / widths
        by_scatter = np.abs(iterate.scatter - self.corrected) / np.outer(widths, widths)
        return max(by_location.max(), by_scatter.max(), abs(self.z - last_z) / (1 + self.z))


def radius_stretch(metric: Metric) -> float:
    """Under a padded scatter, a radius is about this factor times one of fewer dimensions.

    With l the ratios of the rows' variances to the scatter's along their axes, the factor is
    sum(l^2) / sum(l), and there are sum(l)^2 / sum(l^2) dimensions (Satterthwaite).
    """
    ratios = np.eye(len(metric.root)) - metric.white_padding
    return max(np.sum(ratios**2) / max(ratios.trace(), 1), _LEAST_STRETCH)
