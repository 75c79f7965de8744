"""The part of `curves.py` that studies profiles, and peaks on a baseline."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from measure import median_times
from scipy import ndimage, optimize, signal

import skq
from skq._results.summary import with_error

QS = (0.5, 1, 1.5, 2)
COUNT = 600  # curves for each figure
X = np.linspace(-6, 6, 200)
EDGES = np.linspace(-10, 10, 81)
KELP_LINES = (609.3, 911.2, 1460.8, 1764.5, 2204.1, 2614.5)
Rng = np.random.Generator
Row = list[str]


def peak(x: np.ndarray, q: float) -> np.ndarray:
    return skq.qgaussian.pdf(x, q) / skq.qgaussian.pdf(0, q)


def model(x: np.ndarray, height: float, q: float, loc: float, scale: float, *line: float):
    """What a user would hand to `curve_fit`."""
    base = np.maximum(1 + (q - 1) / (3 - q) * ((x - loc) / scale) ** 2, 1e-300)
    curve = height * base ** (1 / (1 - q))
    if line:
        curve += line[0] if len(line) == 1 else line[0] + line[1] * x
    return curve


def peer(x: np.ndarray, y: np.ndarray, sigma: object, truth: list[float]) -> tuple[float, float]:
    """q and its error by `curve_fit`, from the true values with q 0.1 higher."""
    start = [truth[0], truth[1] + 0.1, *truth[2:]]
    try:
        best, covariance = optimize.curve_fit(model, x, y, start, sigma)
    except RuntimeError:
        return np.nan, np.nan
    return best[1], np.sqrt(covariance[1, 1])


def slow(rng: Rng, shape: tuple[int, int]) -> np.ndarray:
    """Noise whose neighbours correlate by 0.9."""
    shocks = rng.normal(size=(shape[0], shape[1] + 100))
    return signal.lfilter([0.19**0.5], [1, -0.9], shocks)[:, 100:]


def poisson(height: float) -> Callable:
    def make(y: np.ndarray, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
        counts = rng.poisson(height * y)
        return counts / height, np.where(counts > 0, np.sqrt(counts) / height, np.nan)

    return make


# From true curves to readings, and their sigma.
INDEPENDENT = {
    "2% of the peak": lambda y, rng: (y + rng.normal(0, 0.02, y.shape), None),
    "10% of the peak": lambda y, rng: (y + rng.normal(0, 0.1, y.shape), None),
    "5% of the signal": lambda y, rng: (y * rng.normal(1, 0.05, y.shape), None),
    "Poisson, 2,000 at the peak": poisson(2000),
    "Poisson, 50 at the peak": poisson(50),
}
CORRELATED = {
    "2% of the peak; neighbours correlate by 0.9": lambda y, rng: y + 0.02 * slow(rng, y.shape),
    "4% of the signal, correlated alike": lambda y, rng: y + 0.04 * (y + 0.05) * slow(rng, y.shape),
    "1.5% of the peak, blurred over 3 points": lambda y, rng: (
        y + 0.05 * ndimage.gaussian_filter1d(rng.normal(size=y.shape), 3)
    ),
}
BASELINES = {False: [], True: [0.2], "linear": [0.2, 0.01]}


def judged(fit: skq.CurveFit, q: float) -> tuple[float, float, float]:
    """The coverage of q, its median error over its true scatter, and the share warned of."""
    low, high = fit.confidence_interval()
    scatter = np.diff(np.nanquantile(fit.q, [0.1587, 0.8413]))[0] / 2
    warned = np.mean([bool(each) for each in fit.problems])
    return np.mean((low <= q) & (q <= high)), np.nanmedian(fit.stderr) / scatter, warned


def time_ratio(ours: Callable, theirs: Callable, count: int = 30) -> float:
    """Each takes the index of a curve, and is called on one at a time."""
    works = (lambda f=f: [f(k) for k in range(count)] for f in (ours, theirs))
    own, other = median_times(*works, rounds=5)
    return own / other


def ranges(found: list[tuple[float, ...]]) -> Row:
    """Each figure's range over q: coverage, ratio, warned, the peer's coverage, and time."""
    forms = ["{:.0%}", "{:.2f}", "{:.1%}", "{:.0%}", "{:.1f}"]
    cells = []
    for form, figures in zip(forms, np.transpose(found), strict=False):
        low, high = form.format(figures.min()), form.format(figures.max())
        cells.append(low if low == high else f"{low.rstrip('%')} to {high}")
    return cells


def independent(rng: Rng, name: str, background: object) -> Row:
    line = BASELINES[background]
    found = []
    for q in QS:
        true = peak(X, q) + np.polyval(line[::-1], X)
        y, sigma = INDEPENDENT[name](np.tile(true, (COUNT, 1)), rng)
        sigmas = [None] * COUNT if sigma is None else sigma
        is_used = np.full(y.shape, True) if sigma is None else ~np.isnan(sigma)

        def ours(k: int, y: np.ndarray = y, sigmas: object = sigmas) -> skq.CurveFit:
            return skq.fit_profile(X, y[k], sigma=sigmas[k], background=background)

        given = [
            (X[used], own[used], None if errors is None else errors[used], [1, q, 0.01, 1, *line])
            for own, errors, used in zip(y, sigmas, is_used, strict=True)
        ]
        theirs, error = np.transpose([peer(*each) for each in given])
        fit = skq.fit_profile(X, y, sigma=sigma, background=background)
        ratio = time_ratio(ours, lambda k, given=given: peer(*given[k]))
        found.append((*judged(fit, q), np.mean(np.abs(theirs - q) < 1.96 * error), ratio))
    return [name, f"`{background!r}`", *ranges(found)]


def correlated(rng: Rng, name: str) -> Row:
    cells = []
    for q in QS:
        y = CORRELATED[name](np.tile(peak(X, q), (COUNT, 1)), rng)
        cells.append("{:.0%}, {:.2f}, {:.1%}".format(*judged(skq.fit_profile(X, y), q)))
    return [name, *cells]


def on_baseline(rng: Rng, size: int, background: object) -> Row:
    """As many counts lie in the baseline as in the peak."""
    middles = EDGES[:-1] / 2 + EDGES[1:] / 2
    line = [size / 80, size / 2000] if background == "linear" else [size / 80]
    found = []
    for q in QS:
        expected = size * np.diff(skq.qgaussian.cdf(EDGES, q)) + np.polyval(line[::-1], middles)
        counts = rng.poisson(expected, (COUNT, 80))
        truth = [expected.max() - line[0], q, 0.01, 1, *line]
        given = [(middles, each, np.sqrt(each), truth) for each in counts]
        theirs, error = np.transpose([peer(*each) for each in given])
        ratio = time_ratio(
            lambda k, counts=counts: skq.fit_histogram(counts[k], EDGES, background=background),
            lambda k, given=given: peer(*given[k]),
        )
        fit = skq.fit_histogram(counts, EDGES, background=background)
        found.append((*judged(fit, q), np.mean(np.abs(theirs - q) < 1.96 * error), ratio))
    return [f"{size:,} on {size:,}", f"`{background!r}`", *ranges(found)]


def little_of_the_peak(rng: Rng) -> Iterator[Row]:
    """The share that is warned of, and the share that is not although its interval misses."""

    def cell(fit: skq.CurveFit | skq.QEstimate, q: float) -> str:
        low, high = fit.confidence_interval()
        warned = np.array([bool(each) for each in fit.problems])
        return f"{warned.mean():.0%}, {np.mean(~warned & ~((low <= q) & (q <= high))):.0%}"

    for reach in (1, 1.5, 2, 3):
        x = np.linspace(-reach, reach, 200)
        curves = (peak(x, q) + rng.normal(0.2, 0.02, (COUNT // 3, 200)) for q in QS)
        fits = (skq.fit_profile(x, y, background=True) for y in curves)
        yield [f"a profile to ±{reach}, 2% noise, a baseline", *map(cell, fits, QS)]
    for n, reach in ((300, 1), (3000, 1), (300, 2), (300, 3)):
        cells = []
        for q in QS:
            shares = rng.uniform(*skq.qgaussian.cdf([-reach, reach], q), (n, COUNT // 3))
            x = skq.qgaussian.ppf(shares, q)
            cells.append(cell(skq.estimate_q(x, method="quantile", bounds=(-reach, reach)), q))
        yield [f"{n:,} values within ±{reach}", *cells]


def no_peak(rng: Rng) -> Iterator[Row]:
    """The share of fits that are NaN, with each kind of baseline."""
    noises = {"white noise": rng.normal(size=(200, 200)), "slow noise": slow(rng, (200, 200))}
    for name, y in noises.items():
        fits = (skq.fit_profile(X, y, background=each) for each in BASELINES)
        yield [name, *(f"{np.isnan(fit.q).mean():.1%}" for fit in fits)]
    counts = rng.poisson(30, (200, 80))
    fits = (skq.fit_histogram(counts, EDGES, background=each) for each in (True, "linear"))
    yield ["level counts", "", *(f"{np.isnan(fit.q).mean():.1%}" for fit in fits)]


def real_peaks(folder: Path) -> Iterator[Row]:
    def read(path: Path) -> np.ndarray:
        return np.genfromtxt(path, delimiter=",", skip_header=1, unpack=True)

    def row(name: str, fit: skq.CurveFit) -> Row:
        loc = with_error(fit.loc, fit.loc_stderr)
        widths = with_error(fit.scale, fit.scale_stderr), f"{fit.fwhm:.3g}"
        return [name, f"{fit.q:.2f} ± {fit.stderr:.2f}", loc, *widths, ", ".join(fit.problems)]

    for path in sorted(folder.glob("profiles/*.csv")):
        x, y, chosen = read(path)
        yield row(path.stem, skq.fit_profile(x, np.where(chosen > 0, y, np.nan)))
    low, high, counts = read(folder / "peaks" / "kelp_gamma_spectrum.csv")
    for line in KELP_LINES:
        options = {"background": "linear", "bounds": (line - 10, line + 10)}
        yield row(f"kelp, {line} keV", skq.fit_histogram(counts, [*low, high[-1]], **options))
    yield row("Eckerle4", skq.fit_profile(*read(folder / "peaks" / "nist_eckerle4.csv"), q=1))
    dip = read(folder / "peaks" / "resonator_dip.csv")
    yield row("resonator", skq.fit_profile(*dip, background="linear"))


def seeded(study: Callable, seed: int, *case: object) -> Row:
    warnings.simplefilter("ignore")  # in this worker too
    return study(np.random.default_rng(seed), *case)
