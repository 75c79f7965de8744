"""The periodogram of a series, with the spectrum of its fitted Hurst exponent."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skq._floating import quietly
from skq._hurst.estimate import periodogram_and_fit
from skq._hurst.result import HurstEstimate
from skq._input.series import SeriesAlongAxis
from skq._results.summary import with_interval
from skq.plotting._canvas import DOTS, FIT, axes_or_new, legend_on_top, thinned
from skq.plotting._series import NO_FIT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@quietly
def plot_spectrum(x: ArrayLike, estimate: HurstEstimate, bins: int, ax: Axes | None) -> Axes:
    series = SeriesAlongAxis.single(x, "omit", "a plot")
    if np.size(estimate.hurst) > 1 or np.any(estimate.n != series.counts()):
        raise ValueError("estimate must be what estimate_hurst gives for this one series.")
    if np.isnan(estimate.hurst):
        raise ValueError(NO_FIT)
    periodogram, fit = periodogram_and_fit(series.one(0), is_trimmed=bool(estimate.n_outliers))
    frequencies = periodogram.angles / (2 * np.pi)
    level = periodogram.power.mean()
    power = periodogram.power[0] / level

    ax = axes_or_new(ax)
    shown = np.union1d(thinned(power.size), fit.ratios.argmax())  # a season must not be left out
    ax.plot(
        frequencies[shown], power[shown], ".", color="silver", markersize=2, label="periodogram"
    )
    edges = np.unique(np.geomspace(1, power.size + 1, bins // 3 + 2).round().astype(np.intp)) - 1
    means = [np.add.reduceat(each, edges[:-1]) / np.diff(edges) for each in (frequencies, power)]
    ax.plot(*means, label="its mean in bands", **DOTS)
    hurst, low, high = np.ravel([estimate.hurst, *estimate.confidence_interval()])
    label = f"H = {with_interval(hurst, low, high)}"
    ax.plot(frequencies[shown], fit.spectra[0, shown] / level, label=label, **FIT)
    ax.axhline(1, color="grey", linewidth=1, linestyle="--", label="no memory")
    ax.set(xscale="log", yscale="log", xlabel="cycles per row", ylabel="power of the normal scores")
    ax.set_ylim(bottom=means[1].min() / 30)
    legend_on_top(ax)
    return ax
