"""Are the intervals, errors and p-values honest? python benchmarks/error_bars.py (15 minutes)."""

import warnings
from functools import partial

import numpy as np
import quantity_errors
import scenarios
from joblib import Parallel, delayed
from measure import print_table

import skq

Q_VALUES = (0, 0.5, 1, 1.5, 2, 2.5)
METHODS = ("medcouple", "quantile", "divergence", "mle")
SERIES = {
    "independent, q = 1.5": partial(scenarios.clean, 1.5),
    "stochastic volatility": scenarios.stochastic_volatility,
    "AR(1), coefficient 0.98": scenarios.autoregression,
    "long memory, H = 0.8, q = 1.5": lambda shape, rng: skq.QGaussianSampler(
        np.full(shape[1], 1.5), hurst=0.8
    ).sample(shape[0], rng),
}
LONG_MEMORY = {
    "overlapping 50-step increments of a Gaussian walk": scenarios.overlapping_increments,
    "GARCH(1,1), alpha 0.1 and beta 0.89": scenarios.garch,
}
SAMPLES = {
    **{f"q = {q}": partial(scenarios.clean, q) for q in (0, 1, 1.5, 2.5)},
    "q = 1.5, rounded to a quarter of the scale": partial(scenarios.rounded, 1.5),
    "q = 1.5, rounded to half the scale": partial(scenarios.rounded, 1.5, tick=0.5),
    "Laplace": lambda shape, rng: rng.laplace(size=shape),
    "lognormal": lambda shape, rng: rng.lognormal(size=shape),
    "two humps, 3 sigmas apart": lambda shape, rng: rng.normal(rng.choice([-1.5, 1.5], shape)),
    "logistic": lambda shape, rng: rng.logistic(size=shape),
}


def seeded(seed: int) -> np.random.Generator:
    warnings.simplefilter("ignore", skq.EstimateWarning)  # in this worker too
    return np.random.default_rng(seed)


def coverage(seed: int, method: str, n: int, n_samples: int) -> list[object]:
    rng, row = seeded(seed), [method, n, n_samples]
    for q in Q_VALUES:
        x = scenarios.clean(q, (n, n_samples), rng)
        low, high = skq.estimate_q(x, method=method).confidence_interval()
        given = ~np.isnan(low)
        covered = ((low <= q) & (q <= high))[given]
        row.append(f"{covered.mean():.1%}" if given.mean() > 0.5 else "none given")
    return row


def covers(fit: skq.QEstimate, q: float) -> np.ndarray:
    low, high = fit.confidence_interval()
    return (low <= q) & (q <= high)


def warned(fit: skq.QEstimate) -> np.ndarray:
    return np.array([bool(each) for each in fit.problems])


def serial_coverage(seed: int, name: str) -> list[object]:
    """The true q is what the method gives on all the series at once."""
    x, row = LONG_MEMORY[name]((5000, 800), seeded(seed)), [name]
    for method in METHODS:
        truth = skq.estimate_q(x, None, method=method).q
        serial, plain = (skq.estimate_q(x, method=method, dependence=d) for d in ("serial", "none"))
        row.append(f"{covers(serial, truth).mean():.0%} ({covers(plain, truth).mean():.0%})")
    return row


def spoilt(seed: int, name: str) -> list[object]:
    (q, make), rng, row = scenarios.SPOILT[name], seeded(seed), [name]
    x = make(rng.standard_normal((5000, 300)), rng.standard_t(3, (5000, 300)))
    for method in METHODS:
        fit = skq.estimate_q(x, method=method)
        row.append(f"{warned(fit).mean():.0%}, {np.mean(~warned(fit) & ~covers(fit, q)):.0%}")
    return row


def false_alarms(seed: int, n: int, n_samples: int) -> list[object]:
    rng, row = seeded(seed), [n, n_samples]
    for q in Q_VALUES:
        problems = skq.estimate_q(scenarios.clean(q, (n, n_samples), rng)).problems
        row.append(f"{np.mean([bool(set(each) - {'held'}) for each in problems]):.2%}")
    return row


def short_precision(seed: int, n: int) -> list[object]:
    rng, row = seeded(seed), [n]
    for q in (1, 1.3, 1.6, 2, 2.5):
        x, z = scenarios.clean(q, (n, 1500), rng), (q - 1) / (3 - q)
        found = np.array([skq.estimate_q(x, method=method).q for method in METHODS[:3]])
        errors = np.sqrt(np.mean(((found - 1) / (3 - found) - z) ** 2, axis=1))
        row.append("{:.2f}, {:.2f}".format(*errors[1:] / errors[0]))
    return row


def outliers(seed: int, share: float, signs: tuple[int, ...]) -> list[object]:
    rng, row = seeded(seed), [f"{int(share * 4096)}, {'both sides' if signs[1:] else 'one side'}"]
    for q in (1, 1.25, 1.5):
        x = scenarios.with_outliers(q, (4096, 1000), rng, 100, share, signs)
        fit = skq.estimate_q(x, method="quantile")
        rmse = np.sqrt(np.mean((fit.q - q) ** 2))
        row.append(f"{rmse:.3f}, {covers(fit, q).mean():.0%}, {fit.n_outliers.mean():.1f}")
    return row


def serial_errors(seed: int, name: str) -> list[object]:
    x, row = SERIES[name]((16384, 600), seeded(seed)), [name]
    for method in METHODS:
        serial, plain = (skq.estimate_q(x, method=method, dependence=d) for d in ("serial", "none"))
        ratios = [np.nanmean(each.stderr) / each.q.std() for each in (serial, plain)]
        row.append("{:.2f} ({:.2f})".format(*ratios))
    return row


def rejections(seed: int, name: str) -> list[object]:
    rng, row = seeded(seed), [name]
    for n in (100, 500, 5000):
        result = skq.goodness_of_fit(
            SAMPLES[name]((n, 1000), rng), n_replications=39, random_state=rng
        )
        row.append(f"{np.mean(result.pvalue <= 0.05):.1%}")
    return row


def short_windows(seed: int, n: int) -> list[object]:
    x = scenarios.clean(1.5, (n, 50_000), rng := seeded(seed))
    exact, simulated = (
        skq.estimate_q(x, calibration=name, random_state=rng) for name in ("exact", "simulate")
    )
    shortfall = exact.medcouple.mean() - skq.tail_weight(1.5)
    medians = [f"{np.median(each.q):.2f}" for each in (exact, simulated)]
    quartiles = "{:.2f} to {:.2f}".format(*np.quantile(simulated.q, [0.25, 0.75]))
    return [n, f"{shortfall:+.3f}", *medians, quartiles, f"{np.mean(exact.q == -20):.1%}"]


def table(header: list[str], study: object, cases: list[tuple]) -> None:
    tasks = (delayed(study)(seed, *case) for seed, case in enumerate(cases))
    print_table(header, Parallel(n_jobs=-1, return_as="generator")(tasks))


def quantities() -> None:
    names = list(quantity_errors.QUANTITIES)
    table(["fit", "n", *names], quantity_errors.independent, quantity_errors.INDEPENDENT)
    table(["series", "method", *names], quantity_errors.dependent, quantity_errors.DEPENDENT)


def main() -> None:
    quantities()
    cases = [(method, n, 10_000) for method in METHODS[:2] for n in (64, 512, 4096)]
    cases += [(method, n, 2000) for method in METHODS[2:] for n in (512, 4096)]
    table(["method", "n", "samples", *(f"q = {q}" for q in Q_VALUES)], coverage, cases)
    table(["series", *METHODS], serial_errors, [(name,) for name in SERIES])
    table(["series", *METHODS], serial_coverage, [(name,) for name in LONG_MEMORY])
    table(["data", *METHODS], spoilt, [(name,) for name in scenarios.SPOILT])
    sizes = [(100, 20_000), (1000, 10_000), (30_000, 1000), (10**6, 30)]
    table(["n", "samples", *(f"q = {q}" for q in Q_VALUES)], false_alarms, sizes)
    table(["n", *(f"q = {q}" for q in (1, 1.3, 1.6, 2, 2.5))], short_precision, [(64,), (256,)])
    cases = [(share, signs) for share in (0.01, 0.1) for signs in ((1,), (-1, 1))]
    table(["outliers", "q = 1", "q = 1.25", "q = 1.5"], outliers, cases)
    table(["data", "n = 100", "n = 500", "n = 5000"], rejections, [(name,) for name in SAMPLES])
    header = ["n", "bias of m", "median q, exact", "median q, simulate", "its quartiles", "held"]
    table(header, short_windows, [(32,), (64,), (256,)])


if __name__ == "__main__":
    main()
