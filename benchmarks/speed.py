"""Speed and memory against peers in the same run (5 minutes).

Usage: python benchmarks/speed.py [FOLDER]
FOLDER is laid out as the UCR archive is, and adds its sets to the table of real data.
"""

import argparse
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Work, duration, median_times, peak_bytes, print_table
from numpy.lib.stride_tricks import sliding_window_view
from real_samples import markets, ucr_sets, ucr_windows
from scipy import stats
from sklearn.preprocessing import QuantileTransformer
from statsmodels.stats.stattools import medcouple as statsmodels_medcouple
from threadpoolctl import threadpool_limits

import skq

Row = tuple[str, str, str, str]

RNG = np.random.default_rng(0)
SERIES = RNG.standard_t(3, size=(10**6, 1))
WINDOWS = RNG.standard_t(3, size=(10**5, 256))
R_SCRIPT = """
arguments <- commandArgs(TRUE)
windows <- matrix(readBin(arguments[1], "double", 2^20), nrow = as.integer(arguments[2]))
once <- function() system.time(apply(windows, 2, robustbase::mc, doScale = FALSE))[["elapsed"]]
cat(median(replicate(3, once())) / ncol(windows))
"""


def faster(work: str, ours: float, peer: float) -> Row:
    ratio = float(f"{peer / ours:.3g}")
    return work, duration(ours), duration(peer), f"{ratio:,g} times as fast"


def slower(work: str, ours: float, peer: float) -> Row:
    return work, duration(ours), duration(peer), f"{ours / peer:.3g} times the time"


def batch(windows: np.ndarray, *features: str, **options: object) -> partial:
    options |= {"features": features} if features else {}
    return partial(skq.MedcoupleTransformer(**options).fit(windows[:1]).transform, windows)


def rolling(series: np.ndarray, window: int, *features: str, **options: object) -> partial:
    options |= {"features": features} if features else {}
    transformer = skq.RollingMedcoupleTransformer(window, **options)
    return partial(transformer.fit(series[:1]).transform, series)


def repeated(work: Work, times: int = 20) -> Work:
    return lambda: [work() for _ in range(times)]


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


def one_series() -> Iterator[Row]:
    short, long = WINDOWS[0], SERIES[:16384, 0]
    for x, methods in ((short, ["quantile"]), (long, ["quantile", "mle"])):
        fits = [partial(skq.estimate_q, x, method=method) for method in methods]
        peer, *ours = median_times(partial(stats.t.fit, x), *map(repeated, fits), rounds=7)
        for method, time in zip(methods, ours, strict=True):
            work = f'one call of `method="{method}"` on {x.size:,} values; `scipy.stats.t.fit`'
            yield faster(work, time / 20, peer)
    times = median_times(*(repeated(partial(f, short)) for f in (skq.estimate_q, stats.kurtosis)))
    yield slower("one call of the default on 256 values; `kurtosis`", *np.divide(times, 20))
    x = SERIES.ravel()
    times = median_times(partial(skq.medcouple, x), partial(np.sort, x))
    yield slower("`medcouple` of 10^6 values; `np.sort`", *times)
    works = (partial(skq.estimate_q, x, dependence=each) for each in ("serial", "none"))
    yield slower('`dependence="serial"` on 10^6 values; without', *median_times(*works, rounds=5))


def batches() -> Iterator[Row]:
    for length, n_peer in ((256, 400), (16384, 1)):
        windows = WINDOWS.ravel()[: 2**22].reshape(-1, length)
        modes = [partial(statsmodels_each, windows[:n_peer], fast) for fast in (True, False)]
        quickest = modes[np.argmin(median_times(*modes, rounds=2))]
        ours, peer = median_times(batch(windows, "mc"), quickest, rounds=9)
        ours /= len(windows)
        yield faster(f"`mc`, window of {length}; statsmodels", ours, peer / n_peer)
        if r_time := robustbase_time(windows[: 2**20 // length]):
            yield faster(f"`mc`, window of {length}; R's `robustbase::mc`", ours, r_time)
    fits = batch(WINDOWS, "q", method="quantile"), batch(WINDOWS, "q")
    *ours, peer = median_times(*fits, lambda: [stats.t.fit(x) for x in WINDOWS[:10]], rounds=5)
    quantile, medcouple = np.divide(ours, len(WINDOWS))
    yield faster("quantile q, window of 256; `scipy.stats.t.fit`", quantile, peer / 10)
    yield slower("the same; the medcouple's q", quantile, medcouple)
    times = median_times(batch(WINDOWS, n_jobs=2), batch(WINDOWS), rounds=7)
    yield faster("default features, `n_jobs=2`; one job", *times)


def sliding() -> Iterator[Row]:
    series, n_peer = SERIES[: 4 * 10**5], 5000
    peer_windows = pd.Series(SERIES[: n_peer + 255, 0]).rolling(256)
    modes = [
        partial(peer_windows.apply, partial(statsmodels_medcouple, use_fast=fast), raw=True)
        for fast in (True, False)
    ]
    quickest = modes[np.argmin(median_times(*modes, rounds=1))]
    ours, peer = median_times(rolling(series, 256, "mc"), quickest, rounds=7)
    yield faster("`mc`, window 256; pandas with statsmodels", ours / len(series), peer / n_peer)

    quantile = partial(rolling, method="quantile")
    for window in (256, 65536):
        median = pd.Series(series[:, 0]).rolling(window).median
        times = median_times(quantile(series, window, "q"), median, rounds=9)
        work = f"quantile q, window {window}; pandas' median"
        yield slower(work, *np.divide(times, len(series) - window + 1))
    works = (
        quantile(x, 256, "q", step=k) for x, k in ((series, 1), (series.round(1), 1), (series, 10))
    )
    plain, rounded, stepped = np.divide(median_times(*works, rounds=9), len(series))
    yield slower("quantile q, window 256, rounded to 0.1; not rounded", rounded, plain)
    yield faster("the same with `step=10`; `step=1`", stepped, plain)
    view = partial(quantile, series.cumsum(axis=0), increments=[1])
    works = (view(window, "z", "scale", "p5", "p95") for window in (16384, 256))
    times = np.divide(median_times(*works, rounds=7), len(series) - np.array([16383, 255]))
    yield slower("`z`, `scale`, `p5` and `p95` of increments, window 16384; window 256", *times)


def long_table(n_ids: int, n_days: int = 500) -> pd.DataFrame:
    """Day by day."""
    tickers, days = [f"T{k}" for k in range(n_ids)], pd.date_range("2020", periods=n_days)
    index = pd.MultiIndex.from_product([days, tickers], names=["day", "ticker"])
    return pd.DataFrame({"x": RNG.standard_t(3, len(index))}, index).reset_index()


def by_ticker(table: pd.DataFrame) -> partial:
    return rolling(table, 256, "q", method="quantile", id_col="ticker", time_col="day")


def many_series() -> Iterator[Row]:
    works = by_ticker(long_table(10_000)), rolling(SERIES, 256, "q", method="quantile")
    times = np.divide(median_times(*works, rounds=3), [10_000 * 245, len(SERIES) - 255])
    yield slower("a window in a table of 10,000 ids of 500 rows; in one long series", *times)
    yield from live_updates()


def live_updates() -> Iterator[Row]:
    options = {"features": ["q"], "method": "quantile"}
    remembering = partial(skq.RollingMedcoupleTransformer, 250, history=True, **options)
    windows = batch(WINDOWS[:10_000, :250].copy(), "q", method="quantile")
    updates = []
    for n_ids in (100, 10_000):
        table = long_table(n_ids, 601)
        fitted = remembering(id_col="ticker", time_col="day").fit(table[:-n_ids])
        updates.append(repeated(partial(fitted.partial_fit, table[-1:])))
    times = median_times(partial(fitted.transform, table[-n_ids:]), windows)
    yield slower(
        "`transform` of a new row for each of 10,000 ids; their windows as a batch", *times
    )
    few, many = np.divide(median_times(*updates), 20)
    yield slower("`partial_fit` of one row, with 10,000 ids stored; with 100", many, few)
    wide = pd.DataFrame(RNG.standard_t(3, (601, 10_000)), pd.date_range("2020", periods=601))
    times = median_times(partial(remembering().fit(wide[:-1]).transform, wide[-1:]), windows)
    yield slower("`transform` of a new row of 10,000 columns; their windows as a batch", *times)


def gaussianising() -> Iterator[Row]:
    pair = skq.QGaussianTransformer(), QuantileTransformer(output_distribution="normal")
    times = median_times(*(partial(each.fit_transform, SERIES) for each in pair), rounds=9)
    yield slower("`QGaussianTransformer`, 10^6 values; `QuantileTransformer`", *times)
    p = RNG.random(3 * 10**5)
    times = median_times(partial(skq.qgaussian.ppf, p, 1.5), partial(stats.t.ppf, p, 3))
    yield slower("`qgaussian.ppf`, q = 1.5; `scipy.stats.t.ppf`", *times)


def over_smooth(X: np.ndarray) -> list[float]:
    """The time of `estimate_q` on these rows over that on smooth ones, for two methods."""
    smooth = RNG.standard_t(3, X.shape)
    ratios = []
    for method in ("medcouple", "quantile"):
        fit = partial(skq.estimate_q, axis=1, method=method, nan_policy="omit")
        real_time, smooth_time = median_times(partial(fit, X), partial(fit, smooth), rounds=7)
        ratios.append(real_time / smooth_time)
    return ratios


def real_data(folder: Path | None) -> Iterator[list[str]]:
    series = [x for source in markets() for x in source.series.values()]
    windows = np.vstack([sliding_window_view(x, 250)[::125] for x in series])
    found = {"returns and price changes, in windows of 250": over_smooth(windows)}
    if folder is not None:
        sets = {own.name: over_smooth(np.diff(ucr_windows(own))) for own in ucr_sets(folder)}
        found[f"increments of {len(sets)} UCR sets, median"] = np.median([*sets.values()], axis=0)
        for name in sorted(sets, key=lambda name: -max(sets[name]))[:3]:
            found[f"{name}, one of the three slowest"] = sets[name]
    for name, ratios in found.items():
        yield [name, *(f"{ratio:.1f}" for ratio in ratios)]


def memory() -> Iterator[tuple[str, str]]:
    x = RNG.standard_t(3, size=10**7)
    for name, values, function in (
        ("`estimate_q`", x, skq.estimate_q),
        ("`estimate_q` of float32", x.astype(np.float32), skq.estimate_q),
        ('`dependence="serial"`', x, partial(skq.estimate_q, dependence="serial")),
        ('`method="mle"`', x, partial(skq.estimate_q, method="mle")),
    ):
        ratio = peak_bytes(partial(function, values)) / values.nbytes
        yield f"{name}, 10^7 values", f"{ratio:.2g} times the input"

    windows = sliding_window_view(x[: 10**6 + 255], 256)
    extra = peak_bytes(batch(windows)) - 4 * 8 * len(windows)
    yield "10^6 strided windows of 256, beyond the output", f"{extra / 1e6:.0f} MB"

    table = long_table(4000)
    extra = peak_bytes(by_ticker(table)) / len(table) - 8
    yield "rolling on a table of 2 million rows, beyond the output", f"{extra:.0f} bytes a row"

    sampler = skq.QGaussianSampler(np.full(256, 1.5), hurst=0.567, method="cholesky")
    peak = peak_bytes(partial(sampler.sample, 2**15))
    yield '256 series of 2^15 by `method="cholesky"`', f"{peak / 1e6:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", skq.EstimateWarning)
    warnings.simplefilter("error", skq.SlowKernelWarning)
    jobs = {
        "one series": one_series,
        "each window of a batch": batches,
        "each row of a rolling window": sliding,
        "long tables and live updates": many_series,
        "other jobs": gaussianising,
    }
    with threadpool_limits(1):
        for job, rows in jobs.items():
            print_table([f"{job}; compared with", "skq", "other", "ratio"], rows())
        header = ["`estimate_q`, over the time on smooth data", "medcouple", "quantile"]
        print_table(header, real_data(folder))
        print_table(["work", "peak extra memory"], memory())


if __name__ == "__main__":
    main()
