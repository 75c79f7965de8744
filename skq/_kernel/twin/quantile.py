"""The twin of ``quantile.pxi``."""

from typing import NamedTuple

import numpy as np

from skq._floating import quietly
from skq._kernel import constants as c
from skq._kernel.constants import Plan
from skq._kernel.lump_rules import UNDEFINED
from skq._kernel.twin.cells import Cells
from skq._kernel.twin.sliding import sorted_windows
from skq._kernel.twin.survey import prepare, surveys
from skq._typing import Floats, Ints, Marks


class _Solution(NamedTuple):
    node: int
    levels: int
    z: float = np.nan
    variance: float = np.nan
    log_scale: float = np.nan


@quietly
def quantile_fits(rows: Floats, counts: Ints, marks: Marks, plan: Plan) -> np.ndarray:
    """A constants.FIT for each part of each sorted row, whose survey gave `marks`."""
    result = np.zeros((len(rows), plan.n_parts), dtype=c.FIT)
    for name in ("z", "z_stderr", "loc", "scale", "size", "n_outliers"):
        result[name] = np.nan
    for r in np.flatnonzero(counts):
        row = _Row(prepare(rows[r, : counts[r]], marks[r]), plan)
        if not marks[r] & UNDEFINED:
            for part, solution in enumerate(row.fit()):
                if solution.levels >= 2:
                    row.write(part, solution, result[r, part])
        result["loc"][r] = row.cells.origin + row.centre
    return result


def sliding_quantile_fits(
    series: Floats, starts: Ints, stops: Ints, plan: Plan
) -> tuple[np.ndarray, Ints, Marks]:
    """The same for each series[starts[r]:stops[r]], with its count and marks."""
    found = []
    for r in range(starts.size):  # one at a time: together they could fill the memory
        rows, counts = sorted_windows(series, starts[r : r + 1], stops[r : r + 1])
        marks = surveys(rows, counts)
        found.append((quantile_fits(rows, counts, marks, plan), counts, marks))
    fits, counts, marks = map(np.concatenate, zip(*found, strict=True))
    return fits, counts, marks


def _step_at(node: Floats, logs: Floats) -> tuple[float, float]:
    """The Gauss-Newton step from this node, in nodes, and the best log scale at it."""
    node = node[: logs.size]
    residuals = logs - node[:, c.LOG_Q]
    whitened = node[:, c.OWN] * residuals - node[:, c.BEFORE] * np.append(0, residuals[:-1])
    by_scale = node[:, c.BY_SCALE] @ whitened
    by_shape = node[:, c.BY_SHAPE] @ whitened
    step = node[-1, c.CROSS_STEP] * by_scale + node[-1, c.SHAPE_STEP] * by_shape
    return step, node[-1, c.SCALE_STEP] * by_scale


class _Row:
    """One sorted row, fitted as one *part*, its two halves averaged, or as two.

    By side, ``dropped`` counts the values set aside, and ``cut`` is the level of the cut. The kept
    values and the true tail beyond the cuts make a sample of ``size``, with median ``centre``.
    """

    def __init__(self, cells: Cells, plan: Plan) -> None:
        self.cells = cells
        self.values = cells.values()
        self.plan = plan
        self.sides = [[0, 1]] if plan.n_parts == 1 else [[0], [1]]  # of each part
        self.dropped = np.zeros(2, dtype=np.intp)
        self.cut = np.zeros(2)
        self.measure()

    def between(self, positions: Floats) -> Floats:
        """The values at ranks that may have fractions."""
        ranks = np.floor(positions).astype(np.intp)
        fraction = positions - ranks
        low = self.values[ranks]
        high = self.values.take(ranks + 1, mode="clip")
        return np.where(fraction > 0, (1 - fraction) * low + fraction * high, low)

    def measure(self) -> None:
        """Find each part's log distance at each level, in units of that at the first."""
        n = self.values.size
        self.size = (n - self.dropped.sum()) / (1 - self.cut.sum() / 2)
        shifts = self.dropped - self.size * self.cut / 2
        self.centre = self.between(shifts[0] + (self.size - 1) / 2)
        distances = np.full((2, self.plan.deepest + 1), np.nan)  # halved, against overflow
        for side, direction in enumerate((-1, 1)):
            # Hyndman and Fan's type 8.
            positions = (self.size + 1 / 3) * c.LEVELS[: self.plan.deepest] / 2 - 2 / 3
            positions = positions + shifts[side]
            # Within a run at the very end, ranks say nothing: the data may have been clipped.
            end_run = self.cells.size[-1 if side else 0]
            positions = positions[positions >= max(self.dropped[side], end_run - 1)]
            values = self.between(n - 1 - positions if side else positions)
            distances[side, : values.size] = (values / 2 - self.centre / 2) * direction
        if self.plan.n_parts == 1:  # a plain mean would read heavy tails too heavy in short rows
            distances = np.sqrt(distances[:1]) * np.sqrt(distances[1:])
        self.units = 2 * distances[:, 0]
        logs = np.log(distances / distances[:, :1])
        self.logs = [each[: np.isfinite(each).argmin()] for each in logs]

    def solve(self, logs: Floats, node: int) -> _Solution:
        """Find the two nodes between which the step changes sign, and interpolate."""
        if logs.size < 2:
            return _Solution(node, logs.size)
        table = self.plan.table
        last = len(table) - 1
        # Invariant: the step is >= 0 at node `low` and < 0 at `high`, which may be off the table.
        low = -1
        high = last + 1
        node = max(node, 0)
        tried = {}
        while high - low > 1:
            tried[node] = _step_at(table[node], logs)
            step = tried[node][0]
            if step >= 0:
                low = node
            else:
                high = node
            node += int(np.floor(np.clip(step, -c.LONGEST_STEP, c.LONGEST_STEP)))
            has_overshot = (node < low and low >= 0) or (node > high and high <= last)
            if has_overshot:
                node = (low + high) // 2
            node = max(low + 1, min(node, high - 1))

        ends = [max(low, 0), min(high, last)]
        steps, log_scales = np.array([tried[end] for end in ends]).T
        if low < 0:
            share = 1
        elif high > last:
            share = 0
        else:
            share = steps[0] / (steps[0] - steps[1])
        weights = np.array([1 - share, share])
        entries = table[ends, logs.size - 1]
        column = c.VARIANCE if self.plan.n_parts == 1 else c.ONE_SIDED_VARIANCE
        return _Solution(
            node=low,
            levels=logs.size,
            z=weights @ entries[:, c.Z],
            variance=weights @ entries[:, column] / self.size,
            log_scale=weights @ log_scales,
        )

    def pilot(self, logs: Floats) -> _Solution:
        """Fit ever more levels, and stop before z rises. A fall is no sign of outliers."""
        earlier: list[_Solution] = []
        for levels in c.PILOTS:
            new = self.solve(logs[:levels], earlier[-1].node if earlier else self.plan.gaussian)
            for old in earlier:
                least = c.LEAST_RISE_ERROR**2 * max(old.variance, new.variance)
                error = np.sqrt(max(old.variance - new.variance, least))
                if new.z - old.z > c.RISE_SIGMAS * error:
                    return earlier[-1]
            if new.levels == logs.size:
                break
            earlier.append(new)
        return new

    def recut(self, part: int, solution: _Solution) -> None:
        """Cut where the values further out most exceed what the fit allows."""
        if solution.levels < 2:
            return
        x = self.cells.x
        sides = self.sides[part]
        table = self.plan.table
        node = table[min(max(solution.node + 1, self.plan.gaussian), len(table) - 1)]
        _, log_scale = _step_at(node, self.logs[part][: solution.levels])
        reach = self.units[part] * np.exp(log_scale) * node[:, c.Q]
        centre = self.centre + self.cells.origin
        left = x.searchsorted(centre - reach)
        right = x.size - x.searchsorted(centre + reach, "right")
        beyond = np.array([left, right])[sides]

        total = beyond.sum(axis=0)
        expected = x.size * c.LEVELS / self.plan.n_parts
        is_rare = total > c.RARE_MEANS.searchsorted(expected, "right")
        is_few = total <= c.MOST_OUTLIERS * x.size
        surplus = np.where(is_rare & is_few, total - c.EXCESS * expected, 0)
        if surplus.max() > 0:
            self.dropped[sides] = beyond[:, surplus.argmax()]
            self.cut[sides] = c.LEVELS[surplus.argmax()]
        else:
            self.dropped[sides] = 0
            self.cut[sides] = 0

    def fit(self) -> list[_Solution]:
        """Solve each part. If the plan asks, drop outliers and solve again until that settles."""
        if not self.plan.automatic:
            return [self.solve(logs, self.plan.gaussian) for logs in self.logs]
        solutions = [self.pilot(logs) for logs in self.logs]
        for _ in range(c.ROUNDS):
            before = [*self.dropped, *self.cut]
            for part, solution in enumerate(solutions):
                self.recut(part, solution)
            if before != [*self.dropped, *self.cut]:
                self.measure()
            elif [each.levels for each in solutions] == [logs.size for logs in self.logs]:
                break
            solutions = [self.solve(self.logs[p], old.node) for p, old in enumerate(solutions)]
        return solutions

    def write(self, part: int, fit: _Solution, record: np.void) -> None:
        """Fill in a constants.FIT, but for its location."""
        fixed = self.plan.fixed
        log_scale = _step_at(fixed[0], self.logs[part])[1] if len(fixed) else fit.log_scale
        excess = self.dropped - self.size * self.cut / 2  # over what the law puts beyond the cuts
        record["z"] = fit.z
        record["z_stderr"] = np.sqrt(fit.variance)
        record["scale"] = self.units[part] * np.exp(log_scale)
        record["size"] = self.size
        record["n_outliers"] = np.floor(excess[self.sides[part]].sum() + 0.5)
        record["dropped_left"] = self.dropped[0]
        record["dropped_right"] = self.dropped[1]
        record["node"] = fit.node
        record["levels"] = fit.levels
