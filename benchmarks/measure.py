"""Timing and tables for the benchmarks."""

import argparse
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable
from pathlib import Path

Work = Callable[[], object]


def median_times(*works: Work, rounds: int = 15) -> list[float]:
    """Each is run in turn, so that a slow spell of the machine hits all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def peak_bytes(work: Work) -> int:
    """The most that Python and NumPy hold at once. The kernel allocates through NumPy."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    """In Markdown, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def parts_asked(
    usage: str, parts: list[Callable], path_options: list[str]
) -> tuple[list[Callable], argparse.Namespace]:
    """The parts of a benchmark that the command line names, or else all; and its paths."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=usage)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; by default all")
    for option in path_options:
        parser.add_argument(option, type=Path)
    arguments = parser.parse_args()
    return [by_name[name] for name in arguments.parts or by_name], arguments
