"""Plots of a sample against its fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skq._estimate_q.result import QEstimate
from skq._estimators.multivariate import MultivariateQGaussian
from skq._floating import quietly
from skq._hurst.result import HurstEstimate
from skq._input.options import check_choice, check_count
from skq._input.series import SeriesAlongAxis
from skq._model_comparison.comparison import LawComparison, compare_laws
from skq._results.intervals import sigmas_at
from skq._results.law import interval_in_tail
from skq._results.summary import with_interval
from skq._risk.result import TailRisk, own_fits_of, sign_of
from skq._skewed.result import SkewedFit
from skq._typing import Floats
from skq.plotting._canvas import (
    DOTS,
    FIT,
    GAUSSIAN,
    LEGEND,
    LINEAR_REACH,
    XScale,
    axes_or_new,
    compress,
    label_of,
    label_of_data,
    label_of_side,
    legend_on_top,
    linear_range,
    reach_in_view,
    thinned,
)
from skq.plotting._joint import plot_radii
from skq.plotting._series import NO_FIT, SeriesFit, data_and_fit, smoothed
from skq.plotting._spectrum import plot_spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMMONEST_SHADED = 0.35  # nearer the centre, the band of a distance would reach below 0
_FINEST = 1e-4  # of the interquartile range: the peak of a very heavy law is far narrower than that
_SCALES_BETWEEN_QUARTILES = 1.5  # about, at q = 1.5
_CELLS = 1000  # in each of two parts of a tail: its mass is then right to under 1%
_FARTHEST = 300  # in asinh, beyond the data: at q = 2.95, under 0.1% of a tail lies further out


def plot_density(
    x: ArrayLike,
    estimate: QEstimate | SkewedFit | HurstEstimate | None = None,
    *,
    bins: int = 60,
    xscale: XScale = "linear",
    ax: Axes | None = None,
) -> Axes:
    """Plot the fitted density, and a Gaussian with the same quartiles, over the data on a log axis.

    For a Hurst exponent it plots the spectral density: the periodogram of the normal scores, and
    its fit. Long memory is then a straight line that falls.

    Parameters
    ----------
    x : array_like of shape (n,)
        One series. NaN is skipped, and lumps are smoothed as in the fit.
    estimate : QEstimate, SkewedFit or HurstEstimate, optional
        The fit to show; by default ``estimate_q(x)``. A one-sided fit is drawn on its side alone.
    bins : int, default=60
        The number of bins. They widen towards the tails. A periodogram gets a third as many.
    xscale : {"linear", "symlog"}, default="linear"
        A linear axis ends 20 scales from the centre, and the legend counts the values beyond.
        "symlog" shows them all, but bends the curves where it turns logarithmic.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    bins = check_count(bins, "bins", 2, 10**5)
    if isinstance(estimate, HurstEstimate):
        return plot_spectrum(x, estimate, bins, ax)
    values, fit = data_and_fit(x, estimate)
    ax = axes_or_new(ax)
    standard = (values[np.isfinite(values)] - fit.loc) / fit.scale
    reach = reach_in_view(standard[[0, -1]], xscale)
    counts, warped = np.histogram(np.arcsinh(standard), bins, tuple(np.arcsinh(reach)))
    edges = fit.loc + fit.scale * np.sinh(warped)
    density = (counts / fit.n / np.diff(edges))[counts > 0]
    label = label_of_data(standard.size - counts.sum())
    ax.plot((edges[:-1] / 2 + edges[1:] / 2)[counts > 0], density, label=label, **DOTS)

    grid = fit.loc + fit.scale * np.sinh(np.linspace(warped[0], warped[-1], 500))
    own = grid[fit.on_its_side(grid)]
    ax.plot(own, fit.law.pdf(own), label=label_of(fit.estimate), **FIT)
    ax.plot(grid, fit.gaussian().pdf(grid), **GAUSSIAN)
    peak = max(density.max(), fit.law.pdf(fit.loc))
    if xscale == "symlog":
        compress(ax, "x", fit.loc, fit.scale)
    ax.set(yscale="log", ylim=(density.min() / 5, 1.5 * peak), xlabel="value", ylabel="density")
    legend_on_top(ax)
    return ax


def plot_qq(
    x: ArrayLike,
    estimate: QEstimate | SkewedFit | MultivariateQGaussian | None = None,
    *,
    xscale: XScale | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the sorted data against the quantiles of the fit. A good fit lies on the diagonal.

    For a table and its joint model, the data are the Mahalanobis distances of the rows.

    Parameters
    ----------
    x : array_like of shape (n,) or (n, n_features)
        One series, or a table. NaN is skipped.
    estimate : QEstimate, SkewedFit or MultivariateQGaussian, optional
        The fit to show; by default ``estimate_q(x)``. A table needs its fitted model.
    xscale : {"linear", "symlog"}, optional
        For both axes of one series, so the diagonal stays straight. By default they are linear,
        unless the data reaches beyond 20 scales.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if isinstance(estimate, MultivariateQGaussian):
        return plot_radii(x, estimate, ax)
    values, fit = data_and_fit(x, estimate)
    ax = axes_or_new(ax)
    ranks = thinned((values.size + 1) // 2)
    ranks = np.union1d(ranks, values.size - 1 - ranks)
    expected = fit.law.ppf((fit.lost[0] + ranks + 0.5) / fit.n)
    ax.plot(expected, values[ranks], label="data", **DOTS)
    own = expected[fit.on_its_side(expected)]
    ax.plot(own, own, color="black", linewidth=1, label=label_of(fit.estimate))
    if xscale is None:
        shown = np.append(expected, values[ranks])
        is_wide = np.abs(shown - fit.loc).max() > LINEAR_REACH * fit.scale
        # Short of two ticks, a compressed axis gains little, and is labelled with odd numbers.
        has_ticks = np.abs(shown).max() > 2 * linear_range(fit.loc, fit.scale)
        xscale = "symlog" if is_wide and has_ticks else "linear"
    check_choice(xscale, "xscale", ("linear", "symlog"))
    if xscale == "symlog":
        compress(ax, "xy", fit.loc, fit.scale)
    ax.set(xlabel="quantile of the fit", ylabel="quantile of the data")
    ax.legend(loc="upper left", **LEGEND)
    return ax


def plot_tails(
    x: ArrayLike,
    estimate: QEstimate | SkewedFit | TailRisk | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot the chance of lying beyond each distance from the centre, for both tails, on log axes.

    A power law is a straight line, of slope ``-estimate.tail_index``. The shaded band is the 95%
    interval of the fitted tail. A skewed fit has a line for each tail, and no band.

    Parameters
    ----------
    x, ax
        As in :func:`plot_density`.
    estimate : QEstimate, SkewedFit or TailRisk, optional
        The same. A TailRisk shows its fit to all values, and the tail's own fit if it has one.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    values, fit = data_and_fit(x, estimate.fit if isinstance(estimate, TailRisk) else estimate)
    ax = axes_or_new(ax)
    nearest = fit.scale / 10
    farthest = fit.scale
    sides = {"left": fit.loc - values, "right": values[::-1] - fit.loc}
    for (name, distances), beyond in zip(sides.items(), fit.lost, strict=True):
        ranks = thinned(int(np.sum(distances > nearest)))
        ax.plot(distances[ranks], (beyond + ranks + 0.5) / fit.n, label=f"{name} tail", **DOTS)
        farthest = np.max(distances, where=np.isfinite(distances), initial=farthest)
    grid = np.geomspace(nearest, farthest, 300)
    if isinstance(fit.estimate, SkewedFit):
        chances = fit.law.cdf(fit.loc - grid), fit.law.sf(fit.loc + grid)
        for name, own, style in zip(sides, chances, ("-", ":"), strict=True):
            ax.plot(grid, own, linestyle=style, label=label_of_side(fit.estimate, name), **FIT)
    else:
        ax.plot(grid, fit.law.sf(fit.loc + grid), label=label_of(fit.estimate), **FIT)
    gaussian = fit.gaussian()
    ax.plot(grid, gaussian.sf(gaussian.median() + grid), **GAUSSIAN)
    ax.set(xscale="log", yscale="log", ylim=(0.2 / values.size, 1))
    ax.set_xlim(ax.get_xlim())  # so that the band does not widen it
    _shade_tail(ax, fit, 0.2 / values.size)
    if isinstance(estimate, TailRisk):
        _draw_own_fits(ax, estimate, fit.loc, 0.2 / values.size)
    ax.set(xlabel="distance from the centre", ylabel="chance of lying further out")
    ax.legend(loc="lower left", **LEGEND)
    return ax


def plot_comparison(
    x: ArrayLike,
    comparison: LawComparison | None = None,
    *,
    xscale: XScale = "linear",
    ax: Axes | None = None,
) -> Axes:
    """Plot both tails of the data, on a log axis, under those of each fitted law.

    The legend gives the AIC of each law, less that of the best.

    Parameters
    ----------
    x : array_like of shape (n,)
        One series. NaN is skipped.
    comparison : LawComparison, optional
        The laws to show; by default ``compare_laws(x)``.
    xscale : {"linear", "symlog"}, default="linear"
        As in :func:`plot_density`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    values = smoothed(series := SeriesAlongAxis.single(x, "omit", "a plot"))
    if comparison is None:
        comparison = compare_laws(series.one(0), nan_policy="omit")
    if not isinstance(comparison, LawComparison):
        raise ValueError("comparison must be what compare_laws gives for this series.")
    if not (laws := comparison.distributions):
        raise ValueError(NO_FIT)
    ax = axes_or_new(ax)
    ranks = thinned((values.size + 1) // 2)
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    unit = high - low
    standard = (values - median) / (unit / _SCALES_BETWEEN_QUARTILES)
    reach = reach_in_view(standard[[0, -1]], xscale)
    is_shown = (reach[0] <= standard) & (standard <= reach[1])
    ends = np.append(ranks, values.size - 1 - ranks)
    observed = (np.tile(ranks + 0.5, 2) / values.size)[is_shown[ends]]
    label = label_of_data(values.size - is_shown.sum())
    ax.plot(values[ends][is_shown[ends]], observed, color="silver", label=label, **DOTS)

    warped = np.arcsinh(reach / _SCALES_BETWEEN_QUARTILES)
    left, right = (median + unit * np.sinh(np.linspace(0, end, 50)) for end in warped)
    for (name, law), aic in zip(laws.items(), comparison.aic - comparison.aic[0], strict=False):
        chances = np.append(_beyond(law, left, unit)[::-1], _beyond(law, right, unit))
        style = FIT if name == "qgaussian" else {"linewidth": 1}
        ax.plot(np.append(left[::-1], right), chances, label=f"{name}: +{aic:.0f}", **style)
    if xscale == "symlog":
        compress(ax, "x", median, unit)
    ax.set(yscale="log", ylim=(0.4 * observed.min(), 1))
    ax.set(xlabel="value", ylabel="chance of lying further out")
    legend_on_top(ax)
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


def _shade_tail(ax: Axes, fit: SeriesFit, rarest: float) -> None:
    """Shade the 95% interval of the distance at each chance, unless an old result has none."""
    if isinstance(fit.estimate, SkewedFit) or not hasattr(fit.estimate, "scale_stderr"):
        return
    chances = np.geomspace(rarest, _COMMONEST_SHADED, 100)
    low, high = interval_in_tail(fit.estimate, "quantile", chances, 0.95, "upper")
    if np.isfinite(low).any():
        ends = low - fit.loc, high - fit.loc
        ax.fill_betweenx(chances, *ends, color="black", alpha=0.15, linewidth=0, label="95% band")


def _draw_own_fits(ax: Axes, risk: TailRisk, centre: float, rarest: float) -> None:
    """Each over the values that it was fitted to, with its 95% band."""
    low, high = map(np.ravel, risk.confidence_interval(of="q"))
    by_size = {fit.n_fitted: (at, fit, covariance) for at, fit, covariance in own_fits_of(risk)}
    for index, (at, fit, covariance) in enumerate(by_size.values()):
        chances = np.geomspace(rarest, fit.share, 100)
        offset = sign_of(risk) * centre - fit.median
        style: dict[str, Any] = {"color": f"C{index + 2}"}
        label = f"tail of {fit.n_fitted:,}: q = {with_interval(fit.q, low[at], high[at])}"
        ax.plot(offset + fit.distance("quantile", chances), chances, label=label, **style)
        near, far = fit.distances_within(covariance, "quantile", chances, sigmas_at(0.95))
        ax.fill_betweenx(chances, offset + near, offset + far, alpha=0.2, linewidth=0, **style)
