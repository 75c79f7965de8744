"""Plots of a sample against its fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skq._distribution.tails import equivalent_scale
from skq._estimate_q.estimate import estimate_q
from skq._estimate_q.result import QEstimate, bounds_of
from skq._estimators.multivariate import MultivariateQGaussian
from skq._floating import quietly
from skq._input.options import check_count
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._model_comparison.comparison import LawComparison, compare_laws
from skq._qgaussian.distribution import qgaussian
from skq._results.law import interval_in_tail
from skq._typing import Floats
from skq.plotting._canvas import (
    DOTS,
    FIT,
    GAUSSIAN,
    LINEAR_REACH,
    axes_or_new,
    compress,
    label_of,
    thinned,
)
from skq.plotting._joint import plot_radii

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_FIT = "There is no fit to plot: the data is constant, too short, or NaN."
_COMMONEST_SHADED = 0.35  # nearer the centre, the band of a distance would reach below 0
_FINEST = 1e-4  # of the interquartile range: the peak of a very heavy law is far narrower than that
_CELLS = 1000  # in each of two parts of a tail: its mass is then right to under 1%
_FARTHEST = 300  # in asinh, beyond the data: at q = 2.95, under 0.1% of a tail lies further out


class _Fit(NamedTuple):
    """The fit of one series, in plain numbers."""

    estimate: QEstimate
    q: float
    loc: float
    scale: float
    n: float  # the number of values, with those that are lost
    lost: Floats  # how many values the fit puts below the low bound, and above the high one


def plot_density(
    x: ArrayLike, estimate: QEstimate | None = None, *, bins: int = 60, ax: Axes | None = None
) -> Axes:
    """Plot the fitted density, and a Gaussian with the same quartiles, over the data on a log axis.

    Parameters
    ----------
    x : array_like of shape (n,)
        One series. NaN is skipped, and lumps are smoothed as in the fit.
    estimate : QEstimate, optional
        The fit to show; by default ``estimate_q(x)``.
    bins : int, default=60
        The number of bins. They widen towards the tails.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    bins = check_count(bins, "bins", 2, 10**5)
    values, fit = _data_and_fit(x, estimate)
    ax = axes_or_new(ax)
    standard = (values[np.isfinite(values)] - fit.loc) / fit.scale
    counts, warped = np.histogram(np.arcsinh(standard), bins)
    edges = fit.loc + fit.scale * np.sinh(warped)
    density = (counts / fit.n / np.diff(edges))[counts > 0]
    ax.plot((edges[:-1] / 2 + edges[1:] / 2)[counts > 0], density, label="data", **DOTS)

    grid = fit.loc + fit.scale * np.sinh(np.linspace(warped[0], warped[-1], 500))
    _plot_models(ax, fit, grid, lambda q, scale: qgaussian.pdf(grid, q, fit.loc, scale))
    peak = max(density.max(), qgaussian.pdf(0, fit.q, scale=fit.scale))
    if np.abs(standard).max() > LINEAR_REACH:
        compress(ax, "x", fit.loc, fit.scale)
    ax.set(yscale="log", ylim=(density.min() / 5, 3 * peak), xlabel="value", ylabel="density")
    ax.legend(loc="upper right", fontsize="small")
    return ax


def plot_qq(
    x: ArrayLike,
    estimate: QEstimate | MultivariateQGaussian | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot the sorted data against the quantiles of the fit. A good fit lies on the diagonal.

    For a table and its joint model, the data are the Mahalanobis distances of the rows.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, n_features)
        One series, or a table. NaN is skipped.
    estimate : QEstimate or MultivariateQGaussian, optional
        The fit to show; by default ``estimate_q(x)``. A table needs its fitted model.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if isinstance(estimate, MultivariateQGaussian):
        return plot_radii(x, estimate, ax)
    values, fit = _data_and_fit(x, estimate)
    ax = axes_or_new(ax)
    ranks = thinned((values.size + 1) // 2)
    ranks = np.union1d(ranks, values.size - 1 - ranks)
    expected = qgaussian.ppf((fit.lost[0] + ranks + 0.5) / fit.n, fit.q, fit.loc, fit.scale)
    ax.plot(expected, values[ranks], label="data", **DOTS)
    ax.plot(expected, expected, color="black", linewidth=1, label=label_of(fit.estimate))
    if np.abs([expected - fit.loc, values[ranks] - fit.loc]).max() > LINEAR_REACH * fit.scale:
        compress(ax, "xy", fit.loc, fit.scale)
    ax.set(xlabel="quantile of the fit", ylabel="quantile of the data")
    ax.legend(loc="upper left")
    return ax


def plot_tails(
    x: ArrayLike, estimate: QEstimate | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the chance of lying beyond each distance from the centre, for both tails, on log axes.

    A power law is a straight line, of slope ``-estimate.tail_index``. The shaded band is the 95%
    interval of the fitted tail.

    Parameters
    ----------
    x, estimate, ax
        As in :func:`plot_density`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    values, fit = _data_and_fit(x, estimate)
    ax = axes_or_new(ax)
    nearest = fit.scale / 10
    farthest = fit.scale
    sides = {"left": fit.loc - values, "right": values[::-1] - fit.loc}
    for (name, distances), beyond in zip(sides.items(), fit.lost, strict=True):
        ranks = thinned(int(np.sum(distances > nearest)))
        ax.plot(distances[ranks], (beyond + ranks + 0.5) / fit.n, label=f"{name} tail", **DOTS)
        farthest = np.max(distances, where=np.isfinite(distances), initial=farthest)
    grid = np.geomspace(nearest, farthest, 300)
    _plot_models(ax, fit, grid, lambda q, scale: qgaussian.sf(grid, q, scale=scale))
    ax.set(xscale="log", yscale="log", ylim=(0.2 / values.size, 1))
    ax.set_xlim(ax.get_xlim())  # so that the band does not widen it
    _shade_tail(ax, fit, 0.2 / values.size)
    ax.set(xlabel="distance from the centre", ylabel="chance of lying further out")
    ax.legend(loc="lower left")
    return ax


def plot_comparison(
    x: ArrayLike, comparison: LawComparison | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot both tails of the data, on a log axis, under those of each fitted law.

    Parameters
    ----------
    x : array_like of shape (n,)
        One series. NaN is skipped.
    comparison : LawComparison, optional
        The laws to show; by default ``compare_laws(x)``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    values = _smoothed(series := SeriesAlongAxis.single(x, "omit", "a plot"))
    if comparison is None:
        comparison = compare_laws(series.one(0), nan_policy="omit")
    if not isinstance(comparison, LawComparison):
        raise ValueError("comparison must be what compare_laws gives for this series.")
    if not (laws := comparison.distributions):
        raise ValueError(_NO_FIT)
    ax = axes_or_new(ax)
    ranks = thinned((values.size + 1) // 2)
    ends = np.append(ranks, values.size - 1 - ranks)
    ax.plot(
        values[ends], np.tile(ranks + 0.5, 2) / values.size, color="silver", label="data", **DOTS
    )

    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    reach = (values[[0, -1]] - median) / (unit := high - low)
    left, right = (median + unit * np.sinh(np.linspace(0, end, 50)) for end in np.arcsinh(reach))
    for (name, law), aic in zip(laws.items(), comparison.aic - comparison.aic[0], strict=False):
        chances = np.append(_beyond(law, left, unit)[::-1], _beyond(law, right, unit))
        style = FIT if name == "qgaussian" else {"linewidth": 1}
        ax.plot(np.append(left[::-1], right), chances, label=f"{name}: AIC +{aic:.0f}", **style)
    if np.abs(reach).max() > LINEAR_REACH:
        compress(ax, "x", median, unit)
    ax.set(yscale="log", ylim=(0.2 / values.size, 1))
    ax.set(xlabel="value", ylabel="chance of lying further out")
    ax.legend(loc="lower center", fontsize="small")
    return ax


@quietly
def _beyond(law: Any, places: Floats, interquartile: float) -> Floats:
    """The chance of lying further out than each of these places, which run outwards.

    Many of SciPy's laws get their tails by a quadrature that fails far out, with a warning. So the
    density is summed here, over cells that are fine among the places and widen beyond them.
    """
    centre = places[0]
    unit = _FINEST * interquartile
    direction = -1 if places[-1] < centre else 1
    warped = np.arcsinh(np.abs(places - centre) / unit)
    among = np.linspace(0, warped[-1], _CELLS, endpoint=False)
    further = warped[-1] + np.append(0, np.geomspace(1e-3, _FARTHEST, _CELLS))
    edges = np.append(among, further)
    middles = edges[:-1] / 2 + edges[1:] / 2
    log_density = law.logpdf(centre + direction * unit * np.sinh(middles))
    masses = np.exp(log_density + np.log(unit * np.cosh(middles))) * np.diff(edges)
    outside = np.nan_to_num(masses, posinf=0)[::-1].cumsum()[::-1]
    return np.interp(warped, edges[:-1], outside)


def _smoothed(series: SeriesAlongAxis) -> Floats:
    spread = Sample(SortedRows.sort_in_place(series.copy(slice(1)))).spread
    if not spread.rows.counts[0]:
        raise ValueError(_NO_FIT)
    return spread.origin + spread.rows.row(0)


def _data_and_fit(x: ArrayLike, estimate: QEstimate | None) -> tuple[Floats, _Fit]:
    """The sorted values with ties spread, and their fit."""
    series = SeriesAlongAxis.single(x, "omit", "a plot")
    if estimate is None:
        estimate = estimate_q(series.one(0), nan_policy="omit")
    if not isinstance(estimate, QEstimate) or np.size(estimate.q) > 1:
        raise ValueError("estimate must be what estimate_q gives for this one series.")
    q, loc, scale = (np.asarray(each).item() for each in (estimate.q, estimate.loc, estimate.scale))
    if not scale > 0:
        raise ValueError(_NO_FIT)
    values = _smoothed(series)
    lost = np.zeros(2)
    if (bounds := bounds_of(estimate)) is not None:
        lost = qgaussian.sf((bounds[0] - loc) * [-1, 1], q, scale=scale)
    whole = values.size / (1 - lost.sum())
    return values, _Fit(estimate=estimate, q=q, loc=loc, scale=scale, n=whole, lost=whole * lost)


def _shade_tail(ax: Axes, fit: _Fit, rarest: float) -> None:
    """Shade the 95% interval of the distance at each chance, unless an old result has none."""
    if not hasattr(fit.estimate, "scale_stderr"):
        return
    chances = np.geomspace(rarest, _COMMONEST_SHADED, 100)
    low, high = interval_in_tail(fit.estimate, "quantile", chances, 0.95, "upper")
    if np.isfinite(low).any():
        ends = low - fit.loc, high - fit.loc
        ax.fill_betweenx(chances, *ends, color="black", alpha=0.15, linewidth=0, label="95% band")


def _plot_models(ax: Axes, fit: _Fit, grid: Floats, curve: Any) -> None:
    ax.plot(grid, curve(fit.q, fit.scale), label=label_of(fit.estimate), **FIT)
    gaussian = curve(1, equivalent_scale(fit.scale, fit.q, 1))
    ax.plot(grid, gaussian, **GAUSSIAN)
