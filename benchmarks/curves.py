"""Histograms, profiles and cut samples: accuracy, coverage and speed (6 minutes).

Usage: python benchmarks/curves.py [FOLDER]
FOLDER has the real curves that docs/evidence-curves.md names, as CSV files with a header:
  profiles/*.csv                 x, the reading, and 1 for a point to fit or else 0
  peaks/kelp_gamma_spectrum.csv  the low edge, the high edge, and the count
  peaks/nist_eckerle4.csv and peaks/resonator_dip.csv: x and the reading
"""

import argparse
import resource
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import peaks
from joblib import Parallel, delayed
from measure import median_times, print_table
from scipy import optimize
from threadpoolctl import threadpool_limits

import skq

RNG = np.random.default_rng(0)
QS = (0.5, 1, 1.5, 2)
SAMPLES = 1000
EVEN = np.linspace(-10, 10, 101)
Row = list[str]


def draw(q: float, n: int) -> np.ndarray:
    return skq.qgaussian.rvs(q, size=(SAMPLES, n), random_state=RNG)


def bin_each(X: np.ndarray, edges: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    own = [None] * len(X) if weights is None else weights
    return np.array([np.histogram(x, edges, weights=w)[0] for x, w in zip(X, own, strict=True)])


def score(found: np.ndarray, low: np.ndarray, high: np.ndarray, q: float) -> str:
    return f"{np.sqrt(np.nanmean((found - q) ** 2)):.3f} ({np.mean((low <= q) & (q <= high)):.0%})"


def cell(fit: skq.QEstimate | skq.CurveFit, q: float) -> str:
    return score(fit.q, *fit.confidence_interval(), q)


def least_squares(counts: np.ndarray) -> tuple[float, float]:
    """It starts at the true location and scale."""
    start = [counts.max(), 1.3, 0, 1]
    best, covariance = optimize.curve_fit(peaks.model, EVEN[1:] - 0.1, counts, start, maxfev=10_000)
    return best[1], np.sqrt(covariance[1, 1])


def within(X: np.ndarray, low: object, high: object) -> np.ndarray:
    return np.where((low <= X) & (high >= X), X, np.nan)


def counts_column(q: float) -> dict[str, str]:
    X, edges = draw(q, 10_000), skq.histogram_edges(draw(q, 1000)[0])
    counts, weights = bin_each(X, EVEN), RNG.lognormal(0, 0.7, X.shape)
    found, error = np.transpose([least_squares(each) for each in counts])
    ours, peer = median_times(
        lambda: [skq.fit_histogram(each, EVEN) for each in counts[:100]],
        lambda: [least_squares(each) for each in counts[:100]],
    )
    sums, squares = (bin_each(X, EVEN, weights**power) for power in (1, 2))
    quantile = partial(skq.estimate_q, axis=1, method="quantile", nan_policy="omit")
    return {
        "100 bins over ±10 scales": cell(skq.fit_histogram(counts, EVEN), q),
        "the same by `scipy.optimize.curve_fit`": score(
            found, found - 1.96 * error, found + 1.96 * error, q
        ),
        "our time, over that of `curve_fit`": f"{ours / peer:.1f}",
        "the same bins, with lognormal weights": cell(
            skq.fit_histogram(sums, EVEN, variances=squares), q
        ),
        "bins from `histogram_edges`": cell(skq.fit_histogram(bin_each(X, edges), edges), q),
        "the raw values, by the quantile fit": cell(quantile(X), q),
        "those within ±3 scales, with `bounds`": cell(
            quantile(within(X, -3, 3), bounds=(-3, 3)), q
        ),
    }


def cuts() -> Iterator[Row]:
    def reported(X: np.ndarray) -> str:
        fit = skq.estimate_q(X, 1, method="quantile", nan_policy="omit")
        return f"{np.mean(['cut' in each for each in fit.problems]):.1%}, {fit.q.mean():.2f}"

    samples = [draw(q, 5000) for q in (1, 1.3, 1.5, 2)]
    yield ["none", *map(reported, samples)]
    for n in (5000, 500):
        parts = [X[:, :n] for X in samples]
        ranges = [(X.mean(1, keepdims=True), 3 * X.std(1, keepdims=True)) for X in parts]
        kept = [within(X, m - s, m + s) for X, (m, s) in zip(parts, ranges, strict=True)]
        yield [f"beyond 3 sds, of {n:,} values", *map(reported, kept)]
    tops = [within(X, -np.inf, np.quantile(X, 0.995)) for X in samples]
    yield ["the top 0.5%, of 5,000", *map(reported, tops)]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def billion() -> Row:
    import dask.array as da
    from dask.distributed import Client, LocalCluster

    x = da.random.default_rng(0).standard_t(3, size=10**9, chunks=5 * 10**6)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        start, edges = time.perf_counter(), skq.histogram_edges(x[:10_000].compute())
        fit = skq.fit_histogram(da.histogram(x, edges)[0].compute(), edges)
        seconds, memory = time.perf_counter() - start, max(client.run(peak_megabytes).values())
    interval = "{:.5f} to {:.5f}".format(*fit.confidence_interval())
    return [f"{fit.n:,}", interval, f"{seconds:.0f} s", f"{memory:.0f} MB"]


def table(header: list[str], study: object, cases: list[tuple]) -> None:
    tasks = (delayed(peaks.seeded)(study, seed, *case) for seed, case in enumerate(cases))
    print_table(header, Parallel(n_jobs=-1, return_as="generator")(tasks))


def peak_tables() -> None:
    heads = [f"q = {q}" for q in QS]
    figures = [
        "`background`",
        "coverage",
        "error / scatter",
        "warned",
        "`curve_fit` covers",
        "time",
    ]
    cases = [(name, background) for name in peaks.INDEPENDENT for background in peaks.BASELINES]
    table(["noise on 200 readings", *figures], peaks.independent, cases)
    table(["noise", *heads], peaks.correlated, [(name,) for name in peaks.CORRELATED])
    cases = [(size, background) for size in (3000, 30_000) for background in (True, "linear")]
    table(["counts in 80 bins", *figures], peaks.on_baseline, cases)
    print_table(["data", *heads], peaks.little_of_the_peak(np.random.default_rng(0)))
    print_table(["NaN", *map(repr, peaks.BASELINES)], peaks.no_peak(np.random.default_rng(0)))


def histogram_tables() -> None:
    columns = [counts_column(q) for q in QS]
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    print_table(["10,000 values", *(f"q = {q}" for q in QS)], rows)
    print_table(["values dropped", *(f"q = {q}" for q in (1, 1.3, 1.5, 2))], cuts())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    print_table(["t(3) through Dask", "95% interval", "time", "peak of a worker"], [billion()])
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        if folder is not None:
            print_table(
                ["curve", "q", "loc", "scale", "fwhm", "problems"], peaks.real_peaks(folder)
            )
        histogram_tables()
        peak_tables()


if __name__ == "__main__":
    main()
