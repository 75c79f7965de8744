"""Random peaks that are no q-Gaussians, for `sweep_wrong.py`."""

from typing import Any, NamedTuple

import numpy as np
from scenarios import Rng
from scipy import signal, special
from sweep_samples import log_uniform
from wrong_samples import ERRORS, Case, Verdict

import skq

GRID = np.linspace(-200, 200, 40_001)
MATTERS = 0.05  # of the width, for the position and the width; of the area, for that
BY_CHANCE = 1e-4  # for each of several ways to group the residuals
GROUPS = (8, 16, 32)


def skewed(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    if rng.random() < 0.5:
        ratio = log_uniform(rng, 1.1, 3)
        q = rng.uniform(0.7, 1.8)
        return skq.qgaussian.pdf(GRID / np.where(GRID < 0, 1, ratio), q), {"ratio": ratio, "q": q}
    tail = log_uniform(rng, 0.5, 4)
    decay = np.exp(-(GRID[1] - GRID[0]) / tail)
    return signal.lfilter([1], [1, -decay], np.exp(-(GRID**2) / 2)), {"tail": tail}


def blurred(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    width = log_uniform(rng, 0.2, 4)
    if rng.random() < 0.5:
        return special.voigt_profile(GRID, 1, width), {"Lorentzian": width}
    return special.ndtr(GRID + width) - special.ndtr(GRID - width), {"slit": width}


def doubled(rng: Rng) -> tuple[np.ndarray, dict[str, Any]]:
    apart = log_uniform(rng, 1, 6)
    height = log_uniform(rng, 0.05, 1)
    q = rng.uniform(1, 1.6)
    both = skq.qgaussian.pdf(GRID, q) + height * skq.qgaussian.pdf(GRID - apart, q)
    return both, {"apart": apart, "height": height, "q": q}


FAMILIES = {"skewed": skewed, "blurred": blurred, "doubled": doubled}


class TruePeak(NamedTuple):
    """It has a height of 1."""

    heights: np.ndarray  # on the grid
    truths: dict[str, float]
    low: float  # the range that is measured
    high: float
    level: float
    settings: dict[str, Any]

    @staticmethod
    def draw(family: str, rng: Rng) -> "TruePeak":
        heights, settings = FAMILIES[family](rng)
        heights = heights[:: rng.choice([-1, 1])] / heights.max()
        first, last = GRID[heights >= 0.5][[0, -1]]
        truths = {
            "loc": GRID[heights > 1 - 1e-6].mean(),
            "fwhm": last - first + GRID[1] - GRID[0],
            "area": heights.sum() * (GRID[1] - GRID[0]),
        }
        reach = log_uniform(rng, 1.2, 12)  # in full widths
        middle = (first + last) / 2
        low, high = middle + reach * truths["fwhm"] * np.array([-1, 1])
        level = log_uniform(rng, 0.01, 3) * rng.integers(2)
        settings |= {"reach": reach, "level": level}
        return TruePeak(heights, truths, low, high, level, settings)

    def judge(self, fit: skq.CurveFit, misses: np.ndarray, per_height: float = 1.0) -> Verdict:
        """``misses`` are the residuals, in sigmas."""
        wrong = []
        for name, truth in self.truths.items():
            unit = per_height if name == "area" else 1
            gap = abs(getattr(fit, name) - truth * unit)
            size = truth * unit if name == "area" else self.truths["fwhm"]
            if gap > max(ERRORS * getattr(fit, f"{name}_stderr"), MATTERS * size):
                wrong.append(name)
        pvalues = []
        for count in GROUPS:
            statistic = sum(part.sum() ** 2 / part.size for part in np.array_split(misses, count))
            pvalues.append(special.chdtrc(count - 4, statistic))
        return Verdict(wrong, bool(min(pvalues) < BY_CHANCE))


def profile(family: str, rng: Rng) -> Case:
    peak = TruePeak.draw(family, rng)
    x = np.linspace(peak.low, peak.high, round(log_uniform(rng, 60, 1000)))
    noise = log_uniform(rng, 0.001, 0.1)
    y = np.interp(x, GRID, peak.heights) + peak.level + rng.normal(0, noise, x.size)
    sigma = noise if rng.random() < 0.5 else None
    return Case(
        peak.settings | {"points": x.size, "noise": noise, "sigma": sigma},
        lambda: skq.fit_profile(x, y, sigma=sigma, background=bool(peak.level)),
        lambda fit: peak.judge(fit, (y - fit.fitted) / noise),
    )


def histogram(family: str, rng: Rng) -> Case:
    peak = TruePeak.draw(family, rng)
    edges = np.linspace(peak.low, peak.high, round(log_uniform(rng, 40, 500)))
    per_height = log_uniform(rng, 300, 1e6) / peak.truths["area"]
    below = (peak.heights.cumsum() - peak.heights / 2) * (GRID[1] - GRID[0])
    counts = rng.poisson(per_height * np.diff(np.interp(edges, GRID, below) + peak.level * edges))

    def judge(fit: skq.CurveFit) -> Verdict:
        misses = (counts - fit.fitted) / np.sqrt(np.maximum(fit.fitted, 1))
        return peak.judge(fit, misses, per_height)

    return Case(
        peak.settings | {"bins": counts.size, "counts": per_height * peak.truths["area"]},
        lambda: skq.fit_histogram(counts, edges, background=bool(peak.level)),
        judge,
    )
