"""fit_skewed beside its peers: held-out density, intervals, the test of symmetry, and speed.

Usage: python benchmarks/skewed.py [--anomaly FOLDER] [PART ...]
FOLDER is as for joint.py.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measure import duration, median_times, parts_asked, peak_bytes, print_table
from scenarios import garch_volatility
from scipy import stats
from sklearn.model_selection import KFold

import skq

FOLDS = KFold(5, shuffle=True, random_state=0)
FEWEST_DISTINCT = 50
QUANTITIES = ("q_left", "q_right", "q_difference", "ratio", "loc")
ESTIMATORS = {
    "symmetric": skq.QGaussianTailEstimator(method="mle"),
    "SkewedQGaussian": skq.SkewedQGaussian(),
    "same_q=True": skq.SkewedQGaussian(same_q=True),
}
PEERS = ("johnsonsu", "jf_skew_t", "norm")


def held_out_scores(x: np.ndarray) -> np.ndarray:
    """Each peer is mixed with the Cauchy law as our estimators are, so no one value decides."""
    warnings.simplefilter("ignore")
    x = (x - np.median(x)) / x.std()
    scores = []
    for train, test in FOLDS.split(x):
        own = [model.fit(x[train, None]).score(x[test, None]) for model in ESTIMATORS.values()]
        share = 1 / (train.size + 1)
        guard = np.log(share) + stats.cauchy.logpdf(x[test], 0, stats.iqr(x[train]) / 2 or 1)
        for law in (getattr(stats, name) for name in PEERS):
            logs = np.nan_to_num(law.logpdf(x[test], *law.fit(x[train])), nan=-np.inf)
            own.append(np.logaddexp(np.log1p(-share) + logs, guard).mean())
        scores.append(own)
    return np.mean(scores, axis=0)


def density(paths: argparse.Namespace) -> None:
    if not paths.anomaly:
        return
    columns = []
    for path in sorted(paths.anomaly.glob("*.csv*")):
        table = pd.read_csv(path).to_numpy(dtype=float)
        for x in table[table[:, 0] == 0, 1:].T:
            is_smooth = "coarse" not in skq.estimate_q(x, method="mle").problems
            if is_smooth and np.unique(x).size >= FEWEST_DISTINCT:
                columns.append(x)
    scores = np.array(Parallel(-1)(delayed(held_out_scores)(x) for x in columns))
    gains = scores[:, 1:] - scores[:, :1]
    names = [*ESTIMATORS, *PEERS][1:]
    rows = (
        [name, f"{own.mean():+.3f}", f"{np.median(own):+.3f}"]
        for name, own in zip(names, gains.T, strict=True)
    )
    print_table([f"{len(columns)} columns", "mean gain", "median gain"], rows)


def one_coverage(n: int, q_left: float, q_right: float, ratio: float) -> np.ndarray:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([1, n, round(10 * q_left), round(10 * q_right)])
    fit = skq.fit_skewed(
        skq.skewed_qgaussian.rvs(q_left, q_right, ratio, size=(n, 800), random_state=rng)
    )
    table = fit.as_dict()
    found = []
    for name, truth in zip(QUANTITIES, (q_left, q_right, q_left - q_right, ratio, 0), strict=True):
        low, high = fit.confidence_interval(of=name)
        size = np.median(high - low) / np.ptp(np.quantile(table[name], [0.025, 0.975]))
        found.append(
            [np.mean((low <= truth) & (truth <= high)), size, np.mean(table["problems"] != "")]
        )
    return np.array(found)


def coverage(_: argparse.Namespace) -> None:
    laws = [
        (1, 1, 1),
        (1, 1.5, 3),
        (1.2, 1.2, 1 / 3),
        (1.5, 1.5, 1),
        (1.3, 1.8, 2),
        (2.2, 1.2, 3),
        (2.2, 2.2, 1 / 3),
    ]
    cases = [(n, *law) for n in (300, 2000) for law in laws]
    rows = []
    for case, found in zip(
        cases, Parallel(-1)(delayed(one_coverage)(*case) for case in cases), strict=True
    ):
        covered, size, warned = found.T
        row = [
            f"{case[0]:,}",
            *(f"{each:.3g}" for each in case[1:]),
            *(f"{each:.1%}" for each in covered),
        ]
        rows.append([*row, f"{size.min():.2f} to {size.max():.2f}", f"{warned[0]:.1%}"])
    print_table(
        ["n", "left q", "right q", "ratio", *QUANTITIES, "width / scatter", "warned of"], rows
    )


def one_test(name: str, n: int) -> float:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([2, n, len(name)])
    size = (n, 600)
    t = rng.standard_t(4, size)
    x = {
        "Gaussian": rng.normal(size=size),
        "t(4)": t,
        "Laplace": rng.laplace(size=size),
        "t(4), rounded to 0.2": (5 * t).round(),
        'GARCH, "serial"': garch_volatility(size, rng) * rng.normal(size=size),
        "t(4), one side 1.2 times as wide": skq.skewed_qgaussian.rvs(
            1.4, 1.4, 1.2, size=size, random_state=rng
        ),
    }[name]
    return np.mean(
        skq.fit_skewed(x, dependence="serial" if "serial" in name else "none").pvalue < 0.05
    )


def symmetry(_: argparse.Namespace) -> None:
    names = [
        "Gaussian",
        "t(4)",
        "Laplace",
        "t(4), rounded to 0.2",
        'GARCH, "serial"',
        "t(4), one side 1.2 times as wide",
    ]
    rows = (
        [
            name,
            *(
                f"{share:.1%}"
                for share in Parallel(-1)(delayed(one_test)(name, n) for n in (300, 2000))
            ),
        ]
        for name in names
    )
    print_table(["p-value under 0.05", "300 values", "2,000 values"], rows)


def speed(_: argparse.Namespace) -> None:
    rows = []
    for n in (300, 2000, 10**4, 10**5, 10**6, 10**7):
        x = skq.skewed_qgaussian.rvs(1.5, 1.3, 1.5, size=n, random_state=0)
        works = [lambda x=x: skq.fit_skewed(x), lambda x=x: skq.skewed_qgaussian.fit(x)]
        works += [lambda x=x: stats.jf_skew_t.fit(x)] * (n <= 10**5)
        whole, bare, *peer = median_times(*works, rounds=7 if n <= 10**4 else 1)
        ratios = [f"{peer[0] / each:.1f}" if peer else "" for each in (whole, bare)]
        rows.append([f"{n:,}", duration(whole), *ratios, f"{peak_bytes(works[0]) / x.nbytes:.1f}"])
    header = ["fit_skewed", "times as fast as jf_skew_t.fit", "the same for skewed_qgaussian.fit"]
    print_table(["values", *header, "memory, in inputs"], rows)


def main() -> None:
    parts, paths = parts_asked(__doc__, [density, coverage, symmetry, speed], ["--anomaly"])
    warnings.simplefilter("ignore")
    for part in parts:
        part(paths)


if __name__ == "__main__":
    main()
