"""Speed and memory against peers in the same run: python benchmarks/speed.py (6 minutes)."""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import duration, median_times, peak_bytes, print_table
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from statsmodels.stats.stattools import medcouple as statsmodels_medcouple
from threadpoolctl import threadpool_limits

import skq

Row = tuple[str, str, str, str, str]

RNG = np.random.default_rng(0)
SERIES = RNG.standard_t(3, size=(10**6, 1))
WINDOWS = RNG.standard_t(3, size=(10**5, 256))
R_SCRIPT = """
arguments <- commandArgs(TRUE)
windows <- matrix(readBin(arguments[1], "double", 2^20), nrow = as.integer(arguments[2]))
once <- function() system.time(apply(windows, 2, robustbase::mc, doScale = FALSE))[["elapsed"]]
cat(median(replicate(3, once())) / ncol(windows))
"""


def at_least(work: str, ours: float, peer: float, target: float | None) -> Row:
    goal = f"≥ {target}" + " MISSED" * (peer / ours < target) if target else ""
    return work, duration(ours), duration(peer), f"{peer / ours:.3g} times as fast", goal


def at_most(work: str, ours: float, peer: float, target: float | None) -> Row:
    goal = f"≤ {target}" + " MISSED" * (ours / peer > target) if target else ""
    return work, duration(ours), duration(peer), f"{ours / peer:.3g} times the time", goal


def batch(windows: np.ndarray, *features: str, n_jobs: int = 1) -> partial:
    options = {"features": features} if features else {}
    transformer = skq.MedcoupleTransformer(n_jobs=n_jobs, **options).fit(windows[:1])
    return partial(transformer.transform, windows)


def rolling(series: np.ndarray, window: int, *features: str, n_jobs: int = 1) -> partial:
    options = {"features": features} if features else {}
    transformer = skq.RollingMedcoupleTransformer(window, n_jobs=n_jobs, **options)
    return partial(transformer.fit(series[:1]).transform, series)


def robustbase_time(windows: np.ndarray) -> float | None:
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "windows"), Path(folder, "time.R")
        windows.tofile(data)
        script.write_text(R_SCRIPT)
        command = ["Rscript", str(script), str(data), str(windows.shape[1])]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    return float(result.stdout) if result.returncode == 0 else None


def statsmodels_each(windows: np.ndarray, fast: bool) -> None:
    for window in windows:
        statsmodels_medcouple(window, use_fast=fast)


def batches() -> Iterator[Row]:
    for length, n_peer, target in ((64, 1000, 40), (256, 400, 40), (1024, 50, 40), (16384, 1, 20)):
        windows = WINDOWS.ravel()[: 2**22].reshape(-1, length)
        modes = [partial(statsmodels_each, windows[:n_peer], fast) for fast in (True, False)]
        faster = modes[np.argmin(median_times(*modes, rounds=2))]
        ours, peer = median_times(batch(windows, "mc"), faster, rounds=9)
        ours /= len(windows)
        yield at_least(f"window of {length}; statsmodels", ours, peer / n_peer, target)
        if r_time := robustbase_time(windows[: 2**20 // length]):
            yield at_least(f"window of {length}; R's `robustbase::mc`", ours, r_time, None)


def one_long_series() -> Iterator[Row]:
    x = SERIES.ravel()
    times = median_times(partial(skq.medcouple, x), partial(np.sort, x))
    yield at_most("10^6 values; `np.sort`", *times, 2)


def sliding() -> Iterator[Row]:
    n_peer = 5000
    peer_windows = pd.Series(SERIES[: n_peer + 255, 0]).rolling(256)
    modes = [
        partial(peer_windows.apply, partial(statsmodels_medcouple, use_fast=fast), raw=True)
        for fast in (True, False)
    ]
    faster = modes[np.argmin(median_times(*modes, rounds=1))]
    tenths = [rolling(part, 256, "mc") for part in np.split(SERIES, 10)]
    ours, peer, ten_tenths = median_times(
        rolling(SERIES, 256, "mc"), faster, lambda: [tenth() for tenth in tenths]
    )
    work = "a row of rolling `mc`, window 256, 10^6 rows; pandas with statsmodels"
    yield at_least(work, ours / len(SERIES), peer / n_peer, 60)
    yield at_most("rolling `mc`, 10^6 rows; 10^5 rows", ours, ten_tenths / 10, 11)

    series = SERIES[:30_000]
    windows = sliding_window_view(series[:, 0], 1024)
    times = median_times(rolling(series, 1024, "mc"), batch(windows, "mc"))
    yield at_least("rolling `mc`, window 1024; our batch path", *times, 2)


def default_features() -> Iterator[Row]:
    series, windows = SERIES[: 10**5], WINDOWS[:30_000]
    times = median_times(batch(windows), batch(windows, "mc"))
    yield at_most("four default features, batch; `mc` alone", *times, 2.5)
    times = median_times(rolling(series, 256), rolling(series, 256, "mc"))
    yield at_most("four default features, rolling; `mc` alone", *times, 2.5)
    times = median_times(rolling(np.round(10 * series), 256), rolling(series, 256))
    yield at_most("four default features, rolling, rounded to 0.1; not rounded", *times, None)


def sort_on_threads(n_threads: int) -> None:
    """Work with no Python in it: its gain is about the most that the machine gives."""
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(lambda part: np.sort(part)[0, 0], WINDOWS.reshape(50, -1, 1024)))


def two_jobs() -> Iterator[Row]:
    times = median_times(batch(WINDOWS, n_jobs=2), batch(WINDOWS))
    yield at_least("`n_jobs=2`, batch; one job", *times, 1.7)
    series = SERIES[: 3 * 10**5]
    times = median_times(rolling(series, 256, n_jobs=2), rolling(series, 256))
    yield at_least("`n_jobs=2`, one rolling series; one job", *times, 1.7)
    times = median_times(partial(sort_on_threads, 2), partial(sort_on_threads, 1))
    yield at_least("as a control, `np.sort` on two threads; one thread", *times, None)


def density_fits() -> Iterator[Row]:
    x = SERIES[:16384, 0]
    methods = ("divergence", "mle")
    fits = [partial(skq.estimate_q, x, method=method) for method in methods]
    peer, *ours = median_times(partial(stats.t.fit, x), *fits)
    for method, time in zip(methods, ours, strict=True):
        yield at_least(f'`method="{method}"`, n = 16384; `scipy.stats.t.fit`', time, peer, 5)


def memory() -> Iterator[tuple[str, str, str]]:
    x = RNG.standard_t(3, size=10**7)
    for name, values, function in (
        ("`medcouple`", x, skq.medcouple),
        ("`estimate_q`", x, skq.estimate_q),
        ("`estimate_q`, rounded to 0.1,", np.round(x, 1), skq.estimate_q),
    ):
        ratio = peak_bytes(partial(function, values)) / x.nbytes
        yield f"{name} of 10^7 values", f"{ratio:.2g} times the input", "≤ 4"

    windows = sliding_window_view(x[: 10**6 + 255], 256)
    extra = peak_bytes(batch(windows)) - 4 * 8 * len(windows)
    yield "10^6 strided windows of 256, beyond the output", f"{extra / 1e6:.0f} MB", "< 100 MB"

    sampler = skq.QGaussianSampler(np.full(256, 1.5), hurst=0.567, method="cholesky")
    peak = peak_bytes(partial(sampler.sample, 2**15))
    yield '256 series of 2^15 by `method="cholesky"`', f"{peak / 1e6:.0f} MB", "< 1 GB"


def main() -> None:
    warnings.simplefilter("ignore", skq.EstimateWarning)
    warnings.simplefilter("error", skq.SlowKernelWarning)
    parts = (batches, one_long_series, sliding, default_features, two_jobs, density_fits)
    with threadpool_limits(1):
        rows = (row for part in parts for row in part())
        print_table(["work; compared with", "skq", "other", "ratio", "target"], rows)
        print_table(["work", "peak extra memory", "target"], memory())


if __name__ == "__main__":
    main()
