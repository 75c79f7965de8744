"""Run whichever skq is first on the path over the batches of `compare.py`, and store the outcomes.

It uses public names alone, so that it runs on old releases too.
"""

import pickle
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import skq

METHODS = ("medcouple", "quantile")
FEATURES = ["q", "q_stderr", "loc", "scale"]
SERIAL_VALUES = 250  # the shortest series that are fitted with dependence="serial" too
ROLLING_VALUES = 20_000  # the most of a batch that the rolling transformer gets


def estimate(rows: np.ndarray, method: str, dependence: str = "none") -> dict[str, Any]:
    fit = skq.estimate_q(rows, axis=1, method=method, dependence=dependence, nan_policy="omit")
    numbers = np.column_stack([fit.q, fit.stderr, fit.loc, fit.scale, fit.n_outliers])
    return {"numbers": numbers, "problems": list(fit.problems)}


def of_windows(rows: np.ndarray, method: str) -> dict[str, Any]:
    transformer = skq.MedcoupleTransformer([*FEATURES, "mc", "lmc", "rmc"], method=method)
    return {"numbers": transformer.fit_transform(rows)}


def multiscale(rows: np.ndarray) -> dict[str, Any]:
    return {"numbers": skq.MultiscaleTransformer().fit_transform(rows), "has_errors": False}


def rolling(rows: np.ndarray, method: str, windows: list[int]) -> dict[str, Any]:
    columns = rows[: max(ROLLING_VALUES // rows.shape[1], 1)].T
    transformer = skq.RollingMedcoupleTransformer(windows, features=FEATURES, method=method)
    return {"numbers": transformer.fit_transform(columns).reshape(-1, len(FEATURES))}


def jobs_for(rows: np.ndarray, windows: list[int]) -> dict[tuple[str, str], Callable[[], Any]]:
    """By tool and method. ``windows`` are the lengths to roll, if the rows are whole series."""
    jobs = {}
    for method in METHODS:
        jobs["estimate_q", method] = partial(estimate, rows, method)
        jobs["windows", method] = partial(of_windows, rows, method)
        if windows:
            jobs["rolling", method] = partial(rolling, rows, method, windows)
    if rows.shape[1] >= SERIAL_VALUES:
        jobs["serial", "quantile"] = partial(estimate, rows, "quantile", "serial")
    if hasattr(skq, "MultiscaleTransformer"):
        jobs["multiscale", "quantile"] = partial(multiscale, rows)
    return jobs


def outcome_of(job: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Its numbers have a row for each sample, which starts with q and its error unless it says."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        start = time.process_time()
        found = job()
        seconds = time.process_time() - start
    said = [str(each.message) for each in caught]
    return {"has_errors": True, "problems": None, "seconds": seconds, "warnings": said} | found


def main() -> None:
    expected, batches_file, outcomes_file = map(Path, sys.argv[1:])
    if Path(skq.__file__).parent.parent != expected:
        raise SystemExit(f"skq came from {skq.__file__}, not from {expected}.")
    warnings.simplefilter("error", skq.SlowKernelWarning)
    estimate(np.random.default_rng(0).normal(size=(1, 1000)), "quantile")  # builds its table
    outcomes = {}
    for index, (rows, windows) in enumerate(pickle.loads(batches_file.read_bytes())):
        for (tool, method), job in jobs_for(rows, windows).items():
            outcomes[index, tool, method] = outcome_of(job)
    outcomes_file.write_bytes(pickle.dumps(outcomes))


if __name__ == "__main__":
    main()
