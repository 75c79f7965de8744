"""estimate_hurst beside plain Whittle, DFA and R/S: accuracy, intervals, warnings and speed.

Usage: python benchmarks/hurst.py [PART ...] [--rates FILE]
The speed is beside the whittlehurst package, if that is there. It pins NumPy 1, so install it with
pip install --no-deps whittlehurst stochastic tqdm
"""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scenarios
from joblib import Parallel, delayed
from measure import duration, median_times, parts_asked, print_table
from risk import real_returns
from scenarios import Rng

import skq
from skq._dependence.periodogram import Periodogram
from skq._dependence.whittle import fit_hurst

SEED = 490
REPEATS = 400
HURSTS = (0.1, 0.3, 0.5, 0.7, 0.8, 0.95)


def noise(n: int, hurst: float, rng: Rng, q: float = 1.0, count: int = REPEATS) -> np.ndarray:
    return skq.QGaussianSampler([q] * count, hurst=hurst).sample(n, rng)


def spiked(X: np.ndarray, rng: Rng) -> np.ndarray:
    spikes = rng.choice([-1, 1], X.shape) * rng.uniform(100, 200, X.shape)
    return np.where(rng.random(X.shape) < 0.05, spikes, X)


def plain_whittle(X: np.ndarray) -> np.ndarray:
    return fit_hurst(Periodogram(X.T[:, None].copy()), np.zeros(X.shape[1])).hurst


def slope_by_size(X: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    sizes = np.unique(np.geomspace(10, len(X) / 4, 12).astype(int))
    found = [statistic(X[: len(X) // k * k].reshape(-1, k, X.shape[1])) for k in sizes]
    return np.polyfit(np.log(sizes), np.log(found), 1)[0]


def fluctuation(blocks: np.ndarray) -> np.ndarray:
    walks = blocks.cumsum(axis=1)
    lines = np.linalg.qr(np.vander(np.arange(walks.shape[1]), 2))[0]
    return np.sqrt(np.mean((walks - lines @ (lines.T @ walks)) ** 2, axis=(0, 1)))


def rescaled_range(blocks: np.ndarray) -> np.ndarray:
    walks = (blocks - blocks.mean(axis=1, keepdims=True)).cumsum(axis=1)
    return np.mean(np.ptp(walks, axis=1) / blocks.std(axis=1), axis=0)


def accuracy(_: object) -> None:
    rng = np.random.default_rng(SEED)
    draw = partial(noise, 2000, 0.8, rng)
    kinds = {
        "Gaussian": draw(),
        "q = 1.5": draw(1.5),
        "q = 2": draw(2),
        "q = 2.8": draw(2.8),
        "lognormal": np.exp(draw()),
        "wide lognormal": np.exp(2.5 * draw()),
        "Gaussian, 5% far outliers": spiked(draw(), rng),
        "q = 1.5, 5% far outliers": spiked(draw(1.5), rng),
        "q = 2, 5% far outliers": spiked(draw(2), rng),
    }
    methods = {
        "`estimate_hurst`": lambda X: skq.estimate_hurst(X).hurst,
        "plain Whittle": plain_whittle,
        "DFA": partial(slope_by_size, statistic=fluctuation),
        "R/S": partial(slope_by_size, statistic=rescaled_range),
    }
    rows = (
        [name, *(f"{np.sqrt(np.mean((fit(X) - 0.8) ** 2)):.3f}" for fit in methods.values())]
        for name, X in kinds.items()
    )
    print_table(["RMSE at H = 0.8, from 2,000 values", *methods], rows)


def blank(X: np.ndarray, is_gap: np.ndarray) -> np.ndarray:
    return np.where(is_gap, np.nan, X)


SPOILT: dict[str, Callable[[np.ndarray, Rng], np.ndarray]] = {
    "clean": lambda X, rng: X,
    "a fifth missing": lambda X, rng: blank(X, rng.random(X.shape) < 0.2),
    "blank weekends": lambda X, rng: blank(X, np.arange(len(X))[:, None] % 7 > 4),
    "one long gap": lambda X, rng: blank(X, np.arange(len(X))[:, None] * 3 // len(X) == 1),
    "5% of spikes": spiked,
    "a tick of half the scale": lambda X, rng: np.round(2 * X),
    "a tick of the scale": lambda X, rng: np.round(X),
}


def one_coverage(name: str, n: int) -> list[str]:
    warnings.simplefilter("ignore", skq.EstimateWarning)
    rng = np.random.default_rng([SEED, n, list(SPOILT).index(name)])
    found = []
    for hurst in HURSTS:
        fit = skq.estimate_hurst(SPOILT[name](noise(n, hurst, rng, 1.3), rng), nan_policy="omit")
        low, high = fit.confidence_interval()
        size = fit.stderr.mean() / fit.hurst.std()
        found.append(
            [np.mean((low <= hurst) & (hurst <= high)), size, fit.problems.astype(bool).mean()]
        )
    covered, sizes, warned = np.transpose(found)
    cells = [f"{each:.0%}" for each in covered]
    return [
        name,
        f"{n:,}",
        *cells,
        f"{sizes.min():.2f} to {sizes.max():.2f}",
        f"{warned.max():.1%}",
    ]


def intervals(_: object) -> None:
    rows = Parallel(-1)(delayed(one_coverage)(name, n) for name in SPOILT for n in (200, 2000))
    header = [f"H = {hurst}" for hurst in HURSTS]
    print_table(["coverage", "values", *header, "error over scatter", "warned of, at most"], rows)


def warnings_given(rates: Path | None) -> None:
    rng = np.random.default_rng(SEED)
    rows = []
    for n in (500, 2000):
        shape = (n, REPEATS)
        time = np.arange(n)[:, None]
        white = rng.standard_t(4, shape)
        kinds = {
            "AR(1) at 0.1": ("memory", scenarios.autoregression(shape, rng, 0.1)),
            "AR(1) at 0.3": ("memory", scenarios.autoregression(shape, rng, 0.3)),
            "AR(1) at 0.6": ("memory", scenarios.autoregression(shape, rng, 0.6)),
            "AR(1) at 0.9": ("memory", scenarios.autoregression(shape, rng, 0.9)),
            "AR(1) at -0.5": ("memory", scenarios.autoregression(shape, rng, -0.5)),
            "a trend of 2 scales": ("trend", white + 2 * time / n),
            "a trend of 20 scales": ("trend", white + 20 * time / n),
            "a season of half a scale": ("season", white + np.sin(time / 2) / 2),
            "a season of 5 scales": ("season", white + 5 * np.sin(time / 8)),
            "prices": ("wanders", white.cumsum(axis=0)),
            "GARCH, whose H is 0.5": ("", scenarios.garch(shape, rng)),
        }
        for name, (cause, X) in kinds.items():
            problems = skq.estimate_hurst(X).problems
            shares = problems.astype(bool).mean(), np.mean([cause in own for own in problems])
            rows.append([name, f"{n:,}", *(f"{each:.0%}" for each in shares)])
    print_table(["series", "values", "warned of", "with the right cause"], rows)
    fits = {name: skq.estimate_hurst(x) for name, x in real_returns(rates).items()}
    print({name: (round(fit.hurst, 2), *fit.problems) for name, fit in fits.items()})


def one_error_study(hurst: float, n: int, q: float) -> list[str]:
    warnings.simplefilter("ignore", skq.EstimateWarning)
    X = noise(n, hurst, np.random.default_rng([SEED, n]), q, 300)
    law = skq.qgaussian(q)
    fit = skq.estimate_q(X, method="quantile", dependence="serial")
    risk = skq.tail_risk(X[:, :150], 0.01, method="quantile")
    ends = [
        (fit.confidence_interval(), q),
        (fit.confidence_interval(of="loc"), 0),
        (fit.confidence_interval(of="scale"), 1),
        (fit.confidence_interval(of="quantile", p=0.05), law.ppf(0.05)),
        (risk.confidence_interval(), law.ppf(0.01)),
    ]
    shares = [np.mean((low <= truth) & (truth <= high)) for (low, high), truth in ends]
    shares.append(np.mean(skq.fit_skewed(X[:, :200], dependence="serial").pvalue < 0.05))
    shares.append(np.mean(["wanders" in own for own in fit.problems]))
    return [f"{hurst}, {q}", f"{n:,}", *(f"{each:.0%}" for each in shares)]


def serial_errors(_: object) -> None:
    cases = [
        (h, n, q) for h in (0.6, 0.7, 0.8, 0.9) for n, q in ((500, 1.5), (2000, 1), (2000, 1.5))
    ]
    header = ["q", "loc", "scale", "5% quantile", "1% value at risk", "skew is found", "`wanders`"]
    print_table(
        ["H, q", "values", *header], Parallel(-1)(delayed(one_error_study)(*c) for c in cases)
    )


def speed(_: object) -> None:
    rng = np.random.default_rng(SEED)
    rows = []
    for n in 10 ** np.arange(4, 8):
        (time,) = median_times(
            partial(skq.estimate_hurst, noise(n, 0.8, rng, 1.5, 1)), rounds=1 + 2 * int(n < 10**6)
        )
        rows.append([f"{n:,}", duration(time), f"{1e9 * time / (n * np.log2(n)):.0f}"])
    print_table(["values", "time", "ns for each n log2(n)"], rows)
    try:
        from whittlehurst import whittle
    except ImportError:
        return
    X = noise(256, 0.7, rng, 1.5, 1000)
    ours, theirs = median_times(
        partial(skq.estimate_hurst, X), lambda: [whittle(x) for x in X.T[:100]], rounds=5
    )
    print(f"1,000 windows of 256: {duration(ours)}, {10 * theirs / ours:.0f} times as fast")


if __name__ == "__main__":
    warnings.simplefilter("ignore", skq.EstimateWarning)
    parts, paths = parts_asked(
        __doc__, [accuracy, intervals, warnings_given, serial_errors, speed], ["--rates"]
    )
    for part in parts:
        part(paths.rates)
