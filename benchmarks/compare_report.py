"""The one screen that `compare.py` prints."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SAME = 1e-9  # a smaller relative change is rounding
TIMED_SECONDS = 0.05  # a source that takes less is too noisy to be named as the worst


class Batch(NamedTuple):
    kind: str
    source: str
    rows: np.ndarray
    origins: list[tuple[str, str]]  # of each row: the name of its series, and the slice of it
    rolled: list[int]  # the lengths of the windows to roll along its rows


class Pair(NamedTuple):
    """What one job gave for one batch, in the revision and in the working tree."""

    batch: Batch
    tool: str
    method: str
    before: dict[str, Any]
    after: dict[str, Any]

    def moved(self) -> np.ndarray:
        """For each number, whether it differs."""
        old = self.before["numbers"]
        new = self.after["numbers"]
        if old.shape != new.shape:
            return np.ones(new.shape, dtype=bool)
        return ~np.isclose(old, new, rtol=SAME, atol=0, equal_nan=True)

    def shifts(self) -> np.ndarray:
        """How far each q moved, in the larger of its two errors; 0 where that is undefined."""
        old_q, old_error = self.before["numbers"].T[:2]
        new_q, new_error = self.after["numbers"].T[:2]
        with np.errstate(all="ignore"):
            shifts = np.abs(new_q - old_q) / np.fmax(old_error, new_error)
        return np.nan_to_num(shifts, posinf=0)

    def example(self, row: int) -> str:
        name, part = self.batch.origins[row]
        return f"show({name!r}, {self.method!r}{', np.s_' + part if part else ''})"


def report(pairs: list[Pair], revision: str, folder: Path | None) -> Iterator[str]:
    estimates = [pair for pair in pairs if pair.tool == "estimate_q"]
    n_fits = sum(len(pair.batch.rows) for pair in estimates)
    yield f"The working tree against {revision}, in {n_fits:,} fits by estimate_q"
    yield from moved_numbers(pairs)
    yield from worst_shifts(estimates)
    yield from changed_problems(estimates)
    yield from time_ratios(pairs)
    where = "" if folder is None else f", {str(folder.resolve())!r}"
    yield "\nTo run an example, start Python in benchmarks/ and first paste:"
    yield "import numpy as np, real_samples, skq"
    yield (
        "show = lambda name, method, part=...: skq.estimate_q("
        f"real_samples.series(name{where})[part], method=method, nan_policy='omit')"
    )


def moved_numbers(pairs: list[Pair]) -> Iterator[str]:
    heads = f"{'numbers':>33}{'moved':>9}{'worst q, in errors':>20}"
    yield f"\n{heads}  calls whose warning changed"
    for job, own in grouped(pairs, lambda pair: f"{pair.tool} {pair.method}").items():
        moved = [pair.moved() for pair in own]
        n_numbers = sum(each.size for each in moved)
        n_moved = sum(each.sum() for each in moved)
        shifts = [pair.shifts().max() for pair in own if pair.after["has_errors"]]
        worst = f"{max(shifts):.2f}" if shifts else ""
        reworded = sum(pair.before["warnings"] != pair.after["warnings"] for pair in own)
        counts = f"{n_numbers:11,}{n_moved:9,}{worst:>20}  {reworded} of {len(own)}"
        yield f"{job:22}{counts}"


def worst_shifts(estimates: list[Pair]) -> Iterator[str]:
    """A q that moved with no warning is the worse fault, so it gets a line of its own."""
    for title, needs_silence in (("worst of all", False), ("worst unwarned", True)):
        found = []
        for pair in estimates:
            shifts = pair.shifts()
            if needs_silence:
                shifts[[bool(problems) for problems in pair.after["problems"]]] = 0
            found.append((shifts.max(), pair.example(shifts.argmax())))
        shift, example = max(found)
        if shift > SAME:
            yield f"{title}: {shift:.2f} errors, {example}"


def changed_problems(estimates: list[Pair]) -> Iterator[str]:
    """The example is from the middle of its list, so that it is a typical one."""
    examples = defaultdict(list)
    for pair in estimates:
        both = zip(pair.before["problems"], pair.after["problems"], strict=True)
        for row, (old, new) in enumerate(both):
            old_names = {*old, "(any)"} if old else set()
            new_names = {*new, "(any)"} if new else set()
            for name in old_names ^ new_names:
                change = "gained" if name in new_names else "lost"
                examples[name, change].append((pair.batch.kind, pair.example(row)))
    if not examples:
        yield "\nNo sample gained or lost a problem."
        return
    kinds = list(dict.fromkeys(pair.batch.kind for pair in estimates))
    yield f"\n{'problem':20}" + "".join(f"{kind:>8}" for kind in kinds) + "  example"
    for (name, change), found in sorted(examples.items()):
        own_kinds = [kind for kind, _ in found]
        counts = "".join(f"{own_kinds.count(kind):8,}" for kind in kinds)
        yield f"{name:13}{change:7}{counts}  {found[len(found) // 2][1]}"


def time_ratios(pairs: list[Pair]) -> Iterator[str]:
    tools = list(dict.fromkeys(pair.tool for pair in pairs))
    yield f"\n{'time, new over old':20}" + "".join(f"{tool:>12}" for tool in tools) + "  worst"
    for kind, own in grouped(pairs, lambda pair: pair.batch.kind).items():
        ratios = [time_ratio([pair for pair in own if pair.tool == tool]) for tool in tools]
        by_source = grouped(own, lambda pair: f"{pair.tool} on {pair.batch.source}")
        timed = {
            name: time_ratio(each)
            for name, each in by_source.items()
            if sum(pair.after["seconds"] for pair in each) > TIMED_SECONDS
        }
        line = f"{kind:20}" + "".join(f"{ratio:12.2f}" for ratio in ratios)
        if timed:
            worst = max(timed, key=timed.get)
            line += f"  {timed[worst]:.1f}, {worst}"
        yield line


def time_ratio(pairs: list[Pair]) -> float:
    old = sum(pair.before["seconds"] for pair in pairs)
    new = sum(pair.after["seconds"] for pair in pairs)
    return new / old if old else np.nan


def grouped(pairs: list[Pair], name_of: Callable[[Pair], str]) -> dict[str, list[Pair]]:
    groups = defaultdict(list)
    for pair in pairs:
        groups[name_of(pair)].append(pair)
    return groups
