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
    result = np.empty((len(rows), plan.n_parts), dtype=c.FIT)
    result[:] = (*[np.nan] * 6, 0, 0, 0, 0)
    for r in np.flatnonzero(counts):
        row = _Row(prepare(rows[r, : counts[r]], marks[r]), plan)
        if not marks[r] & UNDEFINED:
            for part, solution in enumerate(row.fit()):
                if solution.levels >= 2:
                    result[r, part] = row.record(part, solution)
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
    node = node[: logs.size]
    residuals = logs - node[:, c.LOG_Q]
    whitened = node[:, c.OWN] * residuals - node[:, c.BEFORE] * np.append(0, residuals[:-1])
    by_scale = node[:, c.BY_SCALE] @ whitened
    by_shape = node[:, c.BY_SHAPE] @ whitened
    step = node[-1, c.CROSS_STEP] * by_scale + node[-1, c.SHAPE_STEP] * by_shape
    return step, node[-1, c.SCALE_STEP] * by_scale


class _Row:
    def __init__(self, cells: Cells, plan: Plan) -> None:
        self.cells = cells
        self.values = cells.values()
        self.plan = plan
        self.sides = [[0, 1]] if plan.n_parts == 1 else [[0], [1]]
        self.dropped = np.zeros(2, dtype=np.intp)
        self.cut = np.zeros(2)
        self.measure()

    def between(self, positions: Floats) -> Floats:
        ranks = np.floor(positions).astype(np.intp)
        fraction = positions - ranks
        low = self.values[ranks]
        high = self.values.take(ranks + 1, mode="clip")
        return np.where(fraction > 0, (1 - fraction) * low + fraction * high, low)

    def measure(self) -> None:
        n = self.values.size
        self.size = (n - self.dropped.sum()) / (1 - self.cut.sum() / 2)
        shifts = self.dropped - self.size * self.cut / 2
        self.centre = self.between(shifts[0] + (self.size - 1) / 2)
        distances = np.full((2, self.plan.deepest + 1), np.nan)
        for side in range(2):
            positions = (self.size + 1 / 3) * c.LEVELS[: self.plan.deepest] / 2 - 2 / 3
            positions = positions + shifts[side]
            positions = positions[positions >= max(self.dropped[side], self.cells.size[-side] - 1)]
            values = self.between(n - 1 - positions if side else positions)
            distances[side, : values.size] = (values / 2 - self.centre / 2) * (2 * side - 1)
        if self.plan.n_parts == 1:
            distances = np.sqrt(distances[:1]) * np.sqrt(distances[1:])
        self.units = 2 * distances[:, 0]
        logs = np.log(distances / distances[:, :1])
        self.logs = [each[: np.isfinite(each).argmin()] for each in logs]

    def solve(self, logs: Floats, node: int) -> _Solution:
        if logs.size < 2:
            return _Solution(node, logs.size)
        table = self.plan.table
        last = len(self.plan.table) - 1
        low = -1
        high = last + 1
        node = max(node, 0)
        tried = {}
        while high - low > 1:
            step, _ = tried[node] = _step_at(table[node], logs)
            low, high = (node, high) if step >= 0 else (low, node)
            node += int(np.floor(np.clip(step, -c.LONGEST_STEP, c.LONGEST_STEP)))
            if (node < low and low >= 0) or (node > high and high <= last):
                node = (low + high) // 2
            node = max(low + 1, min(node, high - 1))
        ends = [max(low, 0), min(high, last)]
        steps, scales = np.array([tried[end] for end in ends]).T
        share = 1 if low < 0 else 0 if high > last else steps[0] / (steps[0] - steps[1])
        weights = np.array([1 - share, share])
        entries = table[ends, logs.size - 1]
        variance = weights @ entries[:, c.VARIANCE + self.plan.n_parts - 1] / self.size
        return _Solution(low, logs.size, weights @ entries[:, c.Z], variance, weights @ scales)

    def pilot(self, logs: Floats) -> _Solution:
        earlier: list[_Solution] = []
        for levels in c.PILOTS:
            new = self.solve(logs[:levels], earlier[-1].node if earlier else self.plan.gaussian)
            for old in earlier:
                least = c.LEAST_RISE_ERROR**2 * max(old.variance, new.variance)
                if new.z - old.z > c.RISE_SIGMAS * np.sqrt(max(old.variance - new.variance, least)):
                    return earlier[-1]
            if new.levels == logs.size:
                break
            earlier.append(new)
        return new

    def recut(self, part: int, solution: _Solution) -> None:
        if solution.levels < 2:
            return
        x = self.cells.x
        sides = self.sides[part]
        table = self.plan.table
        node = table[min(max(solution.node + 1, self.plan.gaussian), len(table) - 1)]
        scale = self.units[part] * np.exp(_step_at(node, self.logs[part][: solution.levels])[1])
        centre = self.centre + self.cells.origin
        reach = scale * node[:, c.Q]
        outside = [x.searchsorted(centre - reach), x.size - x.searchsorted(centre + reach, "right")]
        beyond = np.array(outside)[sides]
        total = beyond.sum(axis=0)
        expected = x.size * c.LEVELS / self.plan.n_parts
        rare = total > c.RARE_MEANS.searchsorted(expected, "right")
        surplus = (total - c.EXCESS * expected) * (rare & (total <= c.MOST_OUTLIERS * x.size))
        found = surplus.max() > 0
        best = surplus.argmax()
        self.dropped[sides] = found * beyond[:, best]
        self.cut[sides] = found * c.LEVELS[best]

    def fit(self) -> list[_Solution]:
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

    def record(self, part: int, fit: _Solution) -> tuple[float, ...]:
        fixed = self.plan.fixed
        log_scale = _step_at(fixed[0], self.logs[part])[1] if len(fixed) else fit.log_scale
        excess = np.sum((self.dropped - self.size * self.cut / 2)[self.sides[part]])
        shape = fit.z, np.sqrt(fit.variance), np.nan, self.units[part] * np.exp(log_scale)
        return *shape, self.size, np.floor(excess + 0.5), *self.dropped, fit.node, fit.levels
