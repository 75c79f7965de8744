"""Random histograms and profiles with a known curve, for `sweep.py`."""

from collections.abc import Callable

import numpy as np
from scenarios import Rng
from scipy import optimize, special
from sweep_samples import USEFUL_ERROR, Trial, log_uniform, units

import skq
from skq import qgaussian

# A curve is (q, loc, log scale, area, level, slope), with the true law standard.
Curve = np.ndarray


def a_range(rng: Rng) -> tuple[float, float]:
    """In scales. The peak lies inside, but anywhere."""
    reach = log_uniform(rng, 1.5, 60)
    centre = reach * rng.uniform(-0.7, 0.7) * rng.integers(2)
    return centre - reach, centre + reach


def a_curve(rng: Rng, area: float, reach: float) -> tuple[Curve, bool | str]:
    """The truth, and the ``background`` to ask for. That may be one that the curve lacks."""
    q = rng.uniform(-0.5, 2.6)
    background = [False, True, "linear"][rng.integers(3)]
    height = area * qgaussian.pdf(0, q)
    level = height * log_uniform(rng, 1e-4, 30) if background and rng.random() < 0.8 else 0
    slope = level * rng.uniform(-0.8, 0.8) / reach if background == "linear" else 0
    if level > 2 * height and rng.random() < 0.3 and background is True:
        area = -area
    return np.array([q, 0, 0, area, level, slope]), background


def count_free(background: bool | str) -> int:
    return {False: 4, True: 5, "linear": 6}[background]


def solves(residuals: Callable[[Curve], np.ndarray], truth: Curve, n_free: int) -> bool:
    """Whether least squares from the truth gives a useful error of q, and is right in all."""
    size = np.array([1, 1, 1, truth[3], truth[3], truth[3]])[:n_free]

    def of_offsets(offsets: np.ndarray) -> np.ndarray:
        curve = truth.copy()
        curve[:n_free] += offsets * size
        return np.nan_to_num(residuals(curve), nan=1e6, posinf=1e6, neginf=-1e6)

    found = optimize.least_squares(of_offsets, np.zeros(n_free), x_scale="jac", max_nfev=60)
    try:
        errors = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())
    except np.linalg.LinAlgError:
        return False
    is_useful = errors[0] < USEFUL_ERROR and errors[3] < USEFUL_ERROR  # of q, and of the area
    return bool(found.success and is_useful and np.all(np.abs(found.x) < 3 * errors))


def misses_of(truth: Curve, loc: float, scale: float, per_x: float) -> Callable[..., dict]:
    """``per_x`` turns a height of the truth into one of the fit."""
    q, _, _, area, level, slope = truth

    def misses(fit: skq.CurveFit) -> dict[str, float]:
        truths = {
            "loc": loc,
            "scale": scale,
            "amplitude": per_x * area * qgaussian.pdf(0, q),
            "area": per_x * area * scale,
            "background": per_x * level,
            "slope": per_x * slope / scale,
        }
        found = {"q": abs(fit.q - q) / fit.stderr}
        for name, true in truths.items():
            if getattr(fit, name) != true:
                found[name] = abs(getattr(fit, name) - true) / getattr(fit, f"{name}_stderr")
        return found

    return misses


def histogram(rng: Rng) -> Trial:
    low, high = a_range(rng)
    n_bins = int(np.clip((high - low) / log_uniform(rng, 0.02, 3), 10, 1000))
    edges = np.linspace(low, high, n_bins + 1)
    truth, background = a_curve(rng, log_uniform(rng, 100, 1e7), max(-low, high))
    loc, scale = units(rng)

    def expected(curve: Curve) -> np.ndarray:
        q, centre, log_scale, area, level, slope = curve
        shares = np.diff(qgaussian.cdf(edges, q, centre, np.exp(log_scale)))
        return area * shares + np.diff(edges * (level + slope * edges / 2))

    counts = rng.poisson(np.maximum(expected(truth), 0))

    def deviances(curve: Curve) -> np.ndarray:
        means = np.maximum(expected(curve), 1e-300)
        return np.sign(counts - means) * np.sqrt(2 * np.abs(special.kl_div(counts, means)))

    names = "q", "counts", "level", "slope"
    drawn = dict(zip(names, truth[[0, 3, 4, 5]], strict=True))
    return Trial(
        drawn | {"from": low, "to": high, "bins": n_bins, "background": background},
        lambda: skq.fit_histogram(counts, loc + scale * edges, background=background),
        misses_of(truth, loc, scale, 1 / scale),
        lambda: solves(deviances, truth, count_free(background)),
    )


def profile(rng: Rng) -> Trial:
    low, high = a_range(rng)
    n = int(np.clip((high - low) / log_uniform(rng, 0.02, 1.5), 15, 1000))
    is_even = rng.random() < 0.8
    x = np.linspace(low, high, n) if is_even else rng.uniform(low, high, n)
    truth, background = a_curve(rng, 1, max(-low, high))
    loc, scale = units(rng)
    gain = log_uniform(rng, 1e-12, 1e12)

    def heights(curve: Curve) -> np.ndarray:
        q, centre, log_scale, area, level, slope = curve
        return area * qgaussian.pdf(x, q, centre, np.exp(log_scale)) + level + slope * x

    # The noise is even, grows as shot noise does, or is a share of the signal; with some floor.
    power = rng.choice([0, 0.5, 1])
    size = log_uniform(rng, 1e-4, 0.2)
    floor = log_uniform(rng, 1e-12, 1e-2)
    height = qgaussian.pdf(0, truth[0])
    signal = heights(truth) / heights(truth).max()
    noise = size * height * (np.abs(signal) + floor) ** power
    y = heights(truth) + noise * rng.standard_normal(n)
    said = [None, 1, 1, log_uniform(rng, 0.2, 5)][rng.integers(4)]  # sigma, over the true noise
    sigma = None if said is None else gain * said * noise
    # The plain fit is told no more than ours, and its errors are never too small.
    weights = 1 / (noise * max(said, 1)) if said else np.full(n, 1 / noise.max())

    drawn = {"q": truth[0], "area": truth[3], "level": truth[4], "slope": truth[5]}
    drawn |= {"from": low, "to": high, "points": n, "even": is_even, "background": background}
    return Trial(
        drawn | {"noise": size, "power": power, "floor": floor, "sigma": said},
        lambda: skq.fit_profile(loc + scale * x, gain * y, sigma=sigma, background=background),
        misses_of(truth, loc, scale, gain),
        lambda: solves(lambda c: (heights(c) - y) * weights, truth, count_free(background)),
    )
