"""Speed and memory against peers in the same run: python benchmarks/speed.py (10 minutes)."""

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
from measure import Work, duration, median_times, peak_bytes, print_table
from numpy.lib.stride_tricks import sliding_window_view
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


def repeated(work: Work, times: int = 200) -> Work:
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


def batches() -> Iterator[Row]:
    for length, n_peer in ((64, 1000), (256, 400), (1024, 50), (16384, 1)):
        windows = WINDOWS.ravel()[: 2**22].reshape(-1, length)
        modes = [partial(statsmodels_each, windows[:n_peer], fast) for fast in (True, False)]
        quickest = modes[np.argmin(median_times(*modes, rounds=2))]
        ours, peer = median_times(batch(windows, "mc"), quickest, rounds=9)
        ours /= len(windows)
        yield faster(f"window of {length}; statsmodels", ours, peer / n_peer)
        if r_time := robustbase_time(windows[: 2**20 // length]):
            yield faster(f"window of {length}; R's `robustbase::mc`", ours, r_time)


def one_long_series() -> Iterator[Row]:
    x = SERIES.ravel()
    times = median_times(partial(skq.medcouple, x), partial(np.sort, x))
    yield slower("10^6 values; `np.sort`", *times)


def sliding() -> Iterator[Row]:
    n_peer = 5000
    peer_windows = pd.Series(SERIES[: n_peer + 255, 0]).rolling(256)
    modes = [
        partial(peer_windows.apply, partial(statsmodels_medcouple, use_fast=fast), raw=True)
        for fast in (True, False)
    ]
    quickest = modes[np.argmin(median_times(*modes, rounds=1))]
    tenths = [rolling(part, 256, "mc") for part in np.split(SERIES, 10)]
    ours, peer, ten_tenths = median_times(
        rolling(SERIES, 256, "mc"), quickest, lambda: [tenth() for tenth in tenths]
    )
    work = "a row of rolling `mc`, window 256, 10^6 rows; pandas with statsmodels"
    yield faster(work, ours / len(SERIES), peer / n_peer)
    yield slower("rolling `mc`, 10^6 rows; 10^5 rows", ours, ten_tenths / 10)

    series = SERIES[:30_000]
    windows = sliding_window_view(series[:, 0], 1024)
    times = median_times(rolling(series, 1024, "mc"), batch(windows, "mc"))
    yield faster("rolling `mc`, window 1024; our batch path", *times)


def default_features() -> Iterator[Row]:
    series, windows = SERIES[: 10**5], WINDOWS[:30_000]
    times = median_times(batch(windows), batch(windows, "mc"))
    yield slower("four default features, batch; `mc` alone", *times)
    times = median_times(rolling(series, 256), rolling(series, 256, "mc"))
    yield slower("four default features, rolling; `mc` alone", *times)
    times = median_times(rolling(np.round(10 * series), 256), rolling(series, 256))
    yield slower("four default features, rolling, rounded to 0.1; not rounded", *times)
    times = median_times(rolling(np.round(10 * series), 256, "q"), rolling(series, 256, "q"))
    yield slower("the same for the medcouple's q alone", *times)


def single_calls() -> Iterator[Row]:
    for ours, peer in ((skq.medcouple, np.median), (skq.estimate_q, stats.kurtosis)):
        times = median_times(*(repeated(partial(each, WINDOWS[0])) for each in (ours, peer)))
        work = f"one call of `{ours.__name__}` on 256 values; `{peer.__name__}`"
        yield slower(work, *np.divide(times, 200))


def quantile_batches() -> Iterator[Row]:
    for length in (256, 4096):
        windows = WINDOWS.ravel()[: 2**22].reshape(-1, length)
        works = batch(windows, "q", method="quantile"), batch(windows, "q")
        ours, medcouple = np.divide(median_times(*works), len(windows))
        yield slower(f"quantile q, window of {length}; the medcouple's q", ours, medcouple)
    works = batch(WINDOWS, "q", method="quantile"), lambda: [stats.t.fit(x) for x in WINDOWS[:10]]
    ours, peer = median_times(*works, rounds=5)
    yield faster("quantile q, window of 256; `scipy.stats.t.fit`", ours / len(WINDOWS), peer / 10)


def quantile_rolling() -> Iterator[Row]:
    quantile = partial(rolling, method="quantile")
    series = SERIES[: 4 * 10**5]
    for window in (256, 4096, 65536):
        median = pd.Series(series[:, 0]).rolling(window).median
        works = quantile(series, window, "q"), median, quantile(series.round(1), window, "q")
        ours, peer, rounded = np.divide(median_times(*works, rounds=9), len(series) - window + 1)
        yield slower(f"a row of rolling quantile q, window {window}; pandas' median", ours, peer)
        yield slower("the same, rounded to 0.1; not rounded", rounded, ours)
    times = median_times(quantile(series, 256, "q", step=10), quantile(series, 256, "q"), rounds=9)
    yield faster("rolling quantile q, `step=10`; `step=1`", *times)
    times = median_times(rolling(series, 256, step=10), rolling(series, 256), rounds=5)
    yield faster("four default features, `step=10`; `step=1`", *times)


def rolling_views() -> Iterator[Row]:
    features = ("z", "scale", "p5", "p95")
    view = partial(rolling, SERIES[: 4 * 10**5].cumsum(axis=0), method="quantile", increments=[1])
    long, short = median_times(view(16384, *features), view(256, *features), rounds=7)
    work = "a row of rolling `z`, `scale`, `p5` and `p95` of increments, window 16384; window 256"
    yield slower(work, long / (4 * 10**5 - 16383), short / (4 * 10**5 - 255))


def long_table(n_ids: int, n_days: int = 500) -> pd.DataFrame:
    """Day by day."""
    tickers, days = [f"T{k}" for k in range(n_ids)], pd.date_range("2020", periods=n_days)
    index = pd.MultiIndex.from_product([days, tickers], names=["day", "ticker"])
    return pd.DataFrame({"x": RNG.standard_t(3, len(index))}, index).reset_index()


def by_ticker(table: pd.DataFrame) -> partial:
    return rolling(table, 256, "q", method="quantile", id_col="ticker", time_col="day")


def many_series() -> Iterator[Row]:
    works = by_ticker(long_table(10_000)), by_ticker(long_table(1000))
    many, few, one = median_times(*works, rolling(SERIES, 256, "q", method="quantile"), rounds=3)
    work = "a window in a table of 10,000 ids of 500 rows; in one long series"
    yield slower(work, many / 10_000 / 245, one / (len(SERIES) - 255))
    yield slower("that table; a tenth of it", many, few)


def live_updates() -> Iterator[Row]:
    options = {"features": ["q"], "method": "quantile"}
    remembering = partial(skq.RollingMedcoupleTransformer, 250, history=True, **options)
    windows = batch(WINDOWS[:10_000, :250].copy(), "q", method="quantile")
    updates = []
    for n_ids in (100, 10_000):
        table = long_table(n_ids, 601)
        fitted = remembering(id_col="ticker", time_col="day").fit(table[:-n_ids])
        updates.append(repeated(partial(fitted.partial_fit, table[-1:]), 20))
    times = median_times(partial(fitted.transform, table[-n_ids:]), windows)
    yield slower(
        "`transform` of a new row for each of 10,000 ids; their windows as a batch", *times
    )
    few, many = np.divide(median_times(*updates), 20)
    yield slower("`partial_fit` of one row, with 10,000 ids stored; with 100", many, few)
    wide = pd.DataFrame(RNG.standard_t(3, (601, 10_000)), pd.date_range("2020", periods=601))
    times = median_times(partial(remembering().fit(wide[:-1]).transform, wide[-1:]), windows)
    yield slower("`transform` of a new row of 10,000 columns; their windows as a batch", *times)


def long_series() -> Iterator[Row]:
    x = RNG.standard_t(3, size=10**7)
    for name, value in (("dependence", "serial"), ("method", "mle")):
        works = (partial(skq.estimate_q, x[:n], **{name: value}) for n in (10**7, 10**6))
        yield slower(f'`{name}="{value}"`, 10^7 values; 10^6', *median_times(*works, rounds=3))


def gaussianising() -> Iterator[Row]:
    pair = skq.QGaussianTransformer(), QuantileTransformer(output_distribution="normal")
    times = median_times(*(partial(each.fit_transform, SERIES) for each in pair), rounds=9)
    yield slower("`QGaussianTransformer`, 10^6 values; `QuantileTransformer`", *times)
    p = RNG.random(3 * 10**5)
    times = median_times(partial(skq.qgaussian.ppf, p, 1.5), partial(stats.t.ppf, p, 3))
    yield slower("`qgaussian.ppf`, q = 1.5; `scipy.stats.t.ppf`", *times)


def sort_on_threads(n_threads: int) -> None:
    """Work with no Python in it: its gain is about the most that the machine gives."""
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(lambda part: np.sort(part)[0, 0], WINDOWS.reshape(50, -1, 1024)))


def two_jobs() -> Iterator[Row]:
    times = median_times(batch(WINDOWS, n_jobs=2), batch(WINDOWS))
    yield faster("`n_jobs=2`, batch; one job", *times)
    series = SERIES[: 3 * 10**5]
    times = median_times(rolling(series, 256, n_jobs=2), rolling(series, 256))
    yield faster("`n_jobs=2`, one rolling series; one job", *times)
    fits = (batch(WINDOWS[:1000], "q", method="mle", n_jobs=n_jobs) for n_jobs in (2, 1))
    yield faster('`n_jobs=2`, 1,000 windows by "mle"; one job', *median_times(*fits, rounds=5))
    times = median_times(partial(sort_on_threads, 2), partial(sort_on_threads, 1))
    yield faster("as a control, `np.sort` on two threads; one thread", *times)


def density_fits() -> Iterator[Row]:
    x = SERIES[:16384, 0]
    methods = ("divergence", "mle")
    fits = [partial(skq.estimate_q, x, method=method) for method in methods]
    peer, *ours = median_times(partial(stats.t.fit, x), *fits)
    for method, time in zip(methods, ours, strict=True):
        yield faster(f'`method="{method}"`, n = 16384; `scipy.stats.t.fit`', time, peer)


def memory() -> Iterator[tuple[str, str]]:
    x = RNG.standard_t(3, size=10**7)
    for name, values, function in (
        ("`medcouple`", x, skq.medcouple),
        ("`estimate_q`", x, skq.estimate_q),
        ("`estimate_q`, rounded to 0.1", np.round(x, 1), skq.estimate_q),
        ('`dependence="serial"`', x, partial(skq.estimate_q, dependence="serial")),
        ('`method="mle"`', x, partial(skq.estimate_q, method="mle")),
    ):
        ratio = peak_bytes(partial(function, values)) / x.nbytes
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
    warnings.simplefilter("ignore", skq.EstimateWarning)
    warnings.simplefilter("error", skq.SlowKernelWarning)
    parts = [batches, one_long_series, sliding, default_features, single_calls, quantile_batches]
    parts += [quantile_rolling, rolling_views, many_series, live_updates]
    parts += [two_jobs, density_fits, long_series, gaussianising]
    with threadpool_limits(1):
        rows = (row for part in parts for row in part())
        print_table(["work; compared with", "skq", "other", "ratio"], rows)
        print_table(["work", "peak extra memory"], memory())


if __name__ == "__main__":
    main()
