"""What the working tree changes on real data, beside a git revision (under three minutes).

Usage: python benchmarks/compare.py REVISION [FOLDER]
FOLDER is laid out as the UCR archive is. The revision is built once, under build/compare.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from compare_report import Batch, Pair, report
from real_samples import Source, sources

ROOT = Path(__file__).resolve().parent.parent
WINDOWS = (60, 120, 250, 1000)
MOST_WINDOWS = 1300  # of one length from one source, evenly spaced


def batches_of(source: Source) -> Iterator[Batch]:
    """The whole series, padded with NaN, and then their windows, which overlap by half."""
    longest = max(x.size for x in source.series.values())
    whole = np.full((len(source.series), longest), np.nan)
    for row, x in zip(whole, source.series.values(), strict=True):
        row[: x.size] = x
    lengths = [length for length in WINDOWS if length <= longest]
    yield Batch(source.kind, source.name, whole, [(name, "") for name in source.series], lengths)
    for length in lengths:
        places = []
        for name, x in source.series.items():
            for start in range(0, x.size - length + 1, length // 2):
                if not np.isnan(x[start : start + length]).all():
                    places.append((name, start))
        places = places[:: -(-len(places) // MOST_WINDOWS)]
        rows = np.array([source.series[name][start : start + length] for name, start in places])
        origins = [(name, f"[{start}:{start + length}]") for name, start in places]
        yield Batch(source.kind, source.name, rows, origins, [])


def install(revision: str) -> Path:
    """The folder that holds the skq of this revision, and nothing else."""
    command = ["git", "rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}"]
    commit = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    if not commit:
        raise SystemExit(f"{revision!r} is no commit of this repository.")
    target = ROOT / "build" / "compare" / f"{commit[:12]}-{sys.implementation.cache_tag}"
    if not (target / "skq").exists():
        print(f"Building {revision} ...", file=sys.stderr)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target]
        subprocess.run([*pip, f"git+{ROOT.as_uri()}@{commit}"], check=True)
    return target


def refuse_stale_kernel() -> None:
    """The working tree runs as it lies, so an edit of the kernel counts only once it is built."""
    kernel = ROOT / "skq" / "_kernel"
    built = [path.stat().st_mtime for path in kernel.iterdir() if path.suffix in (".so", ".pyd")]
    edited = [path.stat().st_mtime for path in kernel.iterdir() if path.suffix in (".pyx", ".pxi")]
    if max(built, default=0) < max(edited):
        raise SystemExit("The kernel has changed since it was built. Run: pip install -e .")


def run_side_by_side(batches: list[Batch], trees: list[Path]) -> list[dict]:
    """Each tree's outcomes. They run at once, so that a slow spell of the machine hits both."""
    worker = Path(__file__).with_name("compare_worker.py")
    with tempfile.TemporaryDirectory() as scratch:
        given = Path(scratch, "batches")
        given.write_bytes(pickle.dumps([(batch.rows, batch.rolled) for batch in batches]))
        outputs = [Path(scratch, f"outcomes{index}") for index in range(len(trees))]
        processes = []
        for tree, output in zip(trees, outputs, strict=True):
            settings = os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"}
            command = [sys.executable, worker, tree, given, output]
            processes.append(subprocess.Popen(command, env=settings))
        exit_codes = [process.wait() for process in processes]
        if any(exit_codes):
            raise SystemExit("A run failed: see the error above.")
        return [pickle.loads(output.read_bytes()) for output in outputs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("folder", nargs="?", type=Path)
    arguments = parser.parse_args()
    refuse_stale_kernel()
    batches = [batch for source in sources(arguments.folder) for batch in batches_of(source)]
    before, after = run_side_by_side(batches, [install(arguments.revision), ROOT])
    pairs = []
    for key in before:
        index, tool, method = key
        pairs.append(Pair(batches[index], tool, method, before[key], after[key]))
    print("\n".join(report(pairs, arguments.revision, arguments.folder)))


if __name__ == "__main__":
    main()
