"""Plots of data against its fitted q-Gaussian. They need matplotlib, the ``plot`` extra.

Each function draws on ``ax``, or on a new figure if there is none, and returns the axes.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skq._calibration.choice import as_curve
from skq._calibration.measured import Calibration, fitted_column
from skq._distribution.density import q_from_z, z_from_q
from skq._distribution.tails import equivalent_scale
from skq._inference.estimate import estimate_q
from skq._inference.qgaussian import qgaussian
from skq._inference.result import QEstimate
from skq._input.options import check_count
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._kernel.smoothing import Sample
from skq._typing import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_calibration", "plot_density", "plot_q_by_lag", "plot_qq", "plot_tails"]

_DOTS: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": "none"}
_LINEAR_REACH = 50  # in scales; data that goes further gets a symmetric log axis
_MOST_TICKS = 10
_MOST_DOTS = 1000  # for each tail


def plot_density(
    x: ArrayLike, estimate: QEstimate | None = None, *, bins: int = 60, ax: "Axes | None" = None
) -> "Axes":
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
    (values, fit), ax = _data_and_fit(x, estimate), _axes(ax)
    standard = (values[np.isfinite(values)] - fit.loc) / fit.scale
    counts, warped = np.histogram(np.arcsinh(standard), bins)
    edges = fit.loc + fit.scale * np.sinh(warped)
    density = (counts / values.size / np.diff(edges))[counts > 0]
    ax.plot((edges[:-1] / 2 + edges[1:] / 2)[counts > 0], density, label="data", **_DOTS)

    grid = fit.loc + fit.scale * np.sinh(np.linspace(warped[0], warped[-1], 500))
    _plot_models(ax, fit, grid, lambda q, scale: qgaussian.pdf(grid, q, fit.loc, scale))
    peak = max(density.max(), qgaussian.pdf(0, fit.q, scale=fit.scale))
    if np.abs(standard).max() > _LINEAR_REACH:
        _compress(ax, "x", fit)
    ax.set(yscale="log", ylim=(density.min() / 5, 3 * peak), xlabel="value", ylabel="density")
    ax.legend(loc="upper right", fontsize="small")
    return ax


def plot_qq(x: ArrayLike, estimate: QEstimate | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the sorted data against the quantiles of the fit. A good fit lies on the diagonal.

    Parameters
    ----------
    x, estimate, ax
        As in :func:`plot_density`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    (values, fit), ax = _data_and_fit(x, estimate), _axes(ax)
    ranks = _thinned((values.size + 1) // 2)
    ranks = np.union1d(ranks, values.size - 1 - ranks)
    expected = qgaussian.ppf((ranks + 0.5) / values.size, fit.q, fit.loc, fit.scale)
    ax.plot(expected, values[ranks], label="data", **_DOTS)
    ax.plot(expected, expected, color="black", linewidth=1, label=_label(fit))
    if np.abs([expected - fit.loc, values[ranks] - fit.loc]).max() > _LINEAR_REACH * fit.scale:
        _compress(ax, "xy", fit)
    ax.set(xlabel="quantile of the fit", ylabel="quantile of the data")
    ax.legend(loc="upper left")
    return ax


def plot_tails(
    x: ArrayLike, estimate: QEstimate | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot the chance of lying beyond each distance from the centre, for both tails, on log axes.

    A power law is a straight line, of slope ``-estimate.tail_index``.

    Parameters
    ----------
    x, estimate, ax
        As in :func:`plot_density`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    (values, fit), ax = _data_and_fit(x, estimate), _axes(ax)
    nearest, farthest = fit.scale / 10, fit.scale
    for name, distances in (("left", fit.loc - values), ("right", values[::-1] - fit.loc)):
        ranks = _thinned(int(np.sum(distances > nearest)))
        ax.plot(distances[ranks], (ranks + 0.5) / values.size, label=f"{name} tail", **_DOTS)
        farthest = np.max(distances, where=np.isfinite(distances), initial=farthest)
    grid = np.geomspace(nearest, farthest, 300)
    _plot_models(ax, fit, grid, lambda q, scale: qgaussian.sf(grid, q, scale=scale))
    ax.set(xscale="log", yscale="log", ylim=(0.2 / values.size, 1))
    ax.set(xlabel="distance from the centre", ylabel="chance of lying further out")
    ax.legend(loc="lower left")
    return ax


def plot_q_by_lag(
    estimate: QEstimate,
    *,
    confidence_level: float = 0.95,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot q against the lag on a log axis, with its intervals and a line at the Gaussian.

    Parameters
    ----------
    estimate : QEstimate
        What :func:`skq.q_by_lag` gave. A lag that has a problem gets a hollow marker.
    confidence_level : float, default=0.95
        Of the intervals.
    label : str, optional
        For the legend. Call again with the same axes to compare series.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if not isinstance(estimate, QEstimate) or "lag" not in (table := estimate.as_dict()):
        raise ValueError("estimate must be what q_by_lag gives.")
    order = np.argsort(table["lag"])
    low, high = (end[order] for end in estimate.confidence_interval(confidence_level))
    lags, q, doubtful = table["lag"][order], table["q"][order], table["problems"][order] != ""
    ax = _axes(ax)
    first = not ax.lines
    (line,) = ax.plot(lags, q, marker="o", markersize=4, label=label)
    colour = line.get_color()
    ax.plot(lags[doubtful], q[doubtful], "o", markersize=4, color=colour, markerfacecolor="white")
    ax.vlines(lags, low, high, color=colour, linewidth=1, alpha=0.6)
    ax.plot(np.tile(lags, 2), np.append(low, high), "_", color=colour)
    if first:
        ax.axhline(1, color="grey", linewidth=1, linestyle="--")
        ax.text(0.01, 1, "Gaussian", color="grey", va="bottom", transform=ax.get_yaxis_transform())
    ax.set(xscale="log", xlabel="lag", ylabel="q")
    ax.xaxis.set_major_formatter("{x:g}")
    if lags.size <= _MOST_TICKS:
        ax.set_xticks(lags)
        ax.set_xticks([], minor=True)
    if label is not None:
        ax.legend()
    return ax


def plot_calibration(
    calibration: str | Calibration = "exact", *, ax: "Axes | None" = None
) -> "Axes":
    """Plot the tail weight m against Z = (q - 1) / (3 - q), with q along the top.

    Parameters
    ----------
    calibration : {"exact", "paper"} or Calibration, default="exact"
        The curve. A Calibration also shows the mean and sd of m at each point of its grid.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Call again with the same axes to compare curves.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    curve, ax = as_curve(calibration), _axes(ax)
    low, high = z_from_q(np.array(curve.q_range))
    if isinstance(calibration, Calibration):
        z, label = np.linspace(low, high, 300), f"simulated, N = {calibration.sample_size}"
    else:
        z, label = np.linspace(low, 6, 300), calibration
    (line,) = ax.plot(z, curve.tail_weight(q_from_z(z)), linewidth=1, label=label)
    if isinstance(calibration, Calibration):
        column = fitted_column(calibration.sample_sizes)
        mean, std = calibration.mean[:, column], calibration.std[:, column]
        ax.errorbar(z_from_q(calibration.q_values), mean, std, color=line.get_color(), **_DOTS)
    if not ax.child_axes:
        marks, top = np.array([-1, 1, 2, 2.3, 2.5, 2.6, 2.7]), ax.secondary_xaxis("top")
        top.set_xticks(z_from_q(marks), [f"{q:.3g}" for q in marks])
        top.set_xlabel("q")
    ax.set(xlabel="Z = (q - 1) / (3 - q)", ylabel="tail weight m")
    ax.legend(loc="lower right")
    return ax


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "skq.plotting needs matplotlib, which comes with the 'plot' extra "
            "(scikit-qgaussian[plot]). Run: pip install matplotlib"
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def _data_and_fit(x: ArrayLike, estimate: QEstimate | None) -> tuple[Floats, QEstimate]:
    """The sorted values with ties spread, and their fit in plain numbers."""
    series = SeriesAlongAxis(x, 0, "omit")
    if series.size > 1:
        raise ValueError(f"x holds {series.size} series, and a plot takes one. Pass one column.")
    if estimate is None:
        estimate = estimate_q(series.one(0), nan_policy="omit")
    if not isinstance(estimate, QEstimate) or np.size(estimate.q) > 1:
        raise ValueError("estimate must be what estimate_q gives for this one series.")
    fields = (estimate.q, estimate.stderr, estimate.loc, estimate.scale, estimate.medcouple)
    q, stderr, loc, scale, weight = (np.asarray(field).item() for field in fields)
    spread = Sample(SortedRows.sort_in_place(series.copy(slice(1)))).spread
    n = spread.rows.counts[0]
    if not (scale > 0 and n):
        raise ValueError("There is no fit to plot: the data is constant, too short, or NaN.")
    return spread.origin + spread.rows.values[0, :n], QEstimate(q, stderr, loc, scale, weight, n)


def _plot_models(ax: "Axes", fit: QEstimate, grid: Floats, curve: Any) -> None:
    ax.plot(grid, curve(fit.q, fit.scale), color="black", linewidth=1.2, label=_label(fit))
    gaussian = curve(1, equivalent_scale(fit.scale, fit.q, 1))
    ax.plot(grid, gaussian, color="grey", linewidth=1, linestyle="--", label="Gaussian")


def _label(fit: QEstimate) -> str:
    digits = 3 if 0 < fit.stderr < 0.02 else 2
    return f"q = {fit.q:.{digits}f}" + f" ± {fit.stderr:.{digits}f}" * bool(fit.stderr > 0)


def _compress(ax: "Axes", names: str, fit: QEstimate) -> None:
    """Make the named axes logarithmic beyond the bulk."""
    for name in names:
        threshold = 10 ** np.ceil(np.log10(abs(fit.loc) + fit.scale))
        getattr(ax, f"set_{name}scale")("symlog", linthresh=threshold)
        getattr(ax, f"{name}axis").get_major_locator().set_params(numticks=7)


def _thinned(count: int) -> Ints:
    """Ranks below ``count``: all the first, and ever fewer of the later ones."""
    ranks = np.geomspace(1, max(count, 1), _MOST_DOTS).round().astype(np.intp) - 1
    return np.arange(count) if count <= _MOST_DOTS else np.unique(ranks)
