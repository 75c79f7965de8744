"""The plot of a histogram or a profile against its fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skq._curve_fits.histogram import bins_within, fit_histograms
from skq._curve_fits.profile import fit_profiles
from skq._curve_fits.result import CurveFit, arguments_of, is_density, left_out_of
from skq._floating import quietly
from skq._input.options import check_count
from skq._typing import Bools, Floats, Ints
from skq.plotting._canvas import (
    CROSSES,
    DOTS,
    FIT,
    GAUSSIAN,
    LEGEND,
    XScale,
    axes_or_new,
    compress,
    label_of,
    legend_on_top,
    reach_in_view,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LEAST_IN_VIEW = 0.5  # of the data's range: the plot zooms in on a baseline that covers less


class _Points(NamedTuple):
    x: Floats
    y: Floats  # in the units of the fitted curve
    errors: Floats | None  # those that were given
    used: Bools
    misses: Floats  # from the fit
    gaussian_misses: Floats
    height: str  # the labels of the two axes
    miss: str


def plot_curve_fit(
    fit: CurveFit,
    index: int | None = None,
    *,
    log: bool | None = None,
    xscale: XScale = "linear",
    ax: Axes | None = None,
) -> Axes:
    """Plot a histogram or a profile with its fit and the best Gaussian, and the residuals below.

    Among the residuals, the dashed line is the Gaussian less the fit: they would follow it, were
    the Gaussian the true curve.

    Parameters
    ----------
    fit : CurveFit
        What :func:`skq.fit_histogram` or :func:`skq.fit_profile` gave. Points that it did not use
        are drawn as pale crosses, and errors that it was given as bars.
    index : int, optional
        Which of several fits to show: its row of ``fit.as_dict()``.
    log : bool, optional
        Whether heights are on a log axis. By default those of a histogram are.
    xscale : {"linear", "symlog"}, default="linear"
        As in :func:`plot_density`. A profile is shown whole.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The residuals take the lowest part of its space.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the data, whose ``set_xlabel`` labels the x axis below the residuals. Those of
        the residuals are the last axes of the figure.
    """
    if not isinstance(fit, CurveFit):
        raise ValueError("fit must be what fit_histogram or fit_profile gives.")
    if index is None and np.size(fit.q) > 1:
        raise ValueError(f"fit holds {np.size(fit.q)} fits, and a plot takes one. Pass its index.")
    row = check_count(0 if index is None else index, "index", -np.size(fit.q), np.size(fit.q) - 1)
    if not np.ravel(fit.scale)[row] > 0:
        raise ValueError("There is no fit to plot: the data has no peak, or too few points.")
    is_profile = "x" in arguments_of(fit)
    fit, gaussian = _refit(fit, row)
    points = _of_profile(fit, gaussian) if is_profile else _of_histogram(fit, gaussian)
    ax = axes_or_new(ax)
    below = _split_below(ax)

    # A baseline means nothing beyond the range that was fitted.
    drawn = points.x[points.used] if arguments_of(fit)["background"] else points.x
    whole = (np.array([np.nanmin(drawn), np.nanmax(drawn)]) - fit.loc) / fit.scale
    in_view = reach_in_view(whole, xscale)
    reach = whole if is_profile else in_view
    low, high = np.arcsinh(reach)
    grid = fit.loc + fit.scale * np.sinh(np.linspace(low, high, 600))
    if log is None:
        log = not is_profile
    if log:
        ax.set_yscale("log")
    if xscale == "symlog":
        compress(ax, "x", fit.loc, fit.scale)

    colour = _draw_points(ax, points)
    ax.plot(grid, fit.curve(grid), label=label_of(fit), **FIT)
    ax.plot(grid, gaussian.curve(grid), **GAUSSIAN)
    is_narrow = np.ptp(grid) < _LEAST_IN_VIEW * (np.nanmax(points.x) - np.nanmin(points.x))
    if is_narrow or np.any(reach != whole):  # one line of a spectrum, or a very heavy tail
        _zoom(ax, points, grid)
    elif log:
        ax.set_ylim(points.y[points.y > 0].min() / 3, 1.5 * np.nanmax(points.y))
    ax.set_ylabel(points.height)
    legend_on_top(ax)
    _draw_residuals(below, points, colour)
    return ax


def _draw_points(ax: Axes, points: _Points) -> Any:
    """Draw the data, and return its colour."""
    x = points.x
    y = points.y
    used = points.used
    (dots,) = ax.plot(x[used], y[used], label="data", **DOTS)
    colour = dots.get_color()
    label = "not fitted" if np.isfinite(y[~used]).any() else None
    ax.plot(x[~used], y[~used], color=colour, alpha=0.5, label=label, **CROSSES)
    if points.errors is not None:
        low = (y - points.errors)[used]
        high = (y + points.errors)[used]
        ax.vlines(x[used], low, high, color=colour, linewidth=0.6)
    return colour


def _draw_residuals(ax: Axes, points: _Points, colour: Any) -> None:
    x = points.x[points.used]
    misses = points.misses[points.used]
    ax.axhline(0, **FIT)
    ax.plot(x, misses, color=colour, **DOTS)
    ax.set_ylim(np.array([-1.3, 2.4]) * (np.nanmax(np.abs(misses)) or 1))
    gap = misses - points.gaussian_misses[points.used]
    (dashed,) = ax.plot(x, gap, **GAUSSIAN)
    dashed.set_label("the Gaussian, less the fit")
    ax.legend(loc="upper right", borderaxespad=0, **LEGEND)
    ax.set(xlabel="x", ylabel=points.miss)


def _refit(fit: CurveFit, row: int) -> tuple[CurveFit, CurveFit]:
    """This one fit on its own, and its best Gaussian. The user has had their warning."""
    given = {}
    for name, value in arguments_of(fit).items():
        given[name] = value[row] if isinstance(value, np.ndarray) else value
    if "x" in given:
        own = fit_profiles(**given)[0]
        # The Gaussian gets the points and the baseline that the fit ended with.
        kept = given["y"].copy()
        kept[left_out_of(own, 0)] = np.nan
        background = "linear" if own.slope else given["background"]
        return own, fit_profiles(**given | {"q": 1, "y": kept, "background": background})[0]
    given["counts"] = np.ma.masked_invalid(given["counts"])
    return fit_histograms(**given)[0], fit_histograms(**given | {"q": 1})[0]


def _zoom(ax: Axes, points: _Points, drawn: Floats) -> None:
    """Show the range that was fitted, and a little on each side."""
    margin = np.ptp(drawn) / 10
    ax.set_xlim(drawn.min() - margin, drawn.max() + margin)
    y = points.y[
        points.used & (drawn.min() - margin <= points.x) & (points.x <= drawn.max() + margin)
    ]
    if ax.get_yscale() == "log":
        ax.set_ylim(y[y > 0].min() / 1.5, 2 * y.max())
    else:
        ax.set_ylim(y.min() - np.ptp(y) / 10, y.max() + np.ptp(y) / 10)


def _split_below(ax: Axes) -> Axes:
    """New axes in the lowest part of the space of ``ax``, which take over its x label."""
    if (room := ax.get_subplotspec()) is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.3 * height, width, 0.7 * height))
        below = ax.figure.add_axes((left, bottom, width, 0.27 * height), sharex=ax)
    else:
        parts = room.subgridspec(2, 1, height_ratios=[5, 2])
        ax.set_subplotspec(parts[0])
        below = ax.figure.add_subplot(parts[1], sharex=ax)
    ax.tick_params(labelbottom=False)
    vars(ax).update(set_xlabel=below.set_xlabel, get_xlabel=below.get_xlabel)
    return below


def _of_profile(fit: CurveFit, gaussian: CurveFit) -> _Points:
    given = arguments_of(fit)
    order = np.argsort(given["x"][0])
    x = given["x"][0, order]
    y = given["y"][0, order]
    low, high = given["bounds"][0]
    sigma = np.ones(x.size) if given["sigma"] is None else given["sigma"][0, order]
    return _Points(
        x=x,
        y=y,
        errors=None if given["sigma"] is None else sigma,
        used=(low <= x) & (x <= high) & ~np.isnan(y * sigma) & ~np.isin(order, left_out_of(fit, 0)),
        misses=(y - fit.curve(x)) / sigma,
        gaussian_misses=(y - gaussian.curve(x)) / sigma,
        height="reading",
        miss="residual" if given["sigma"] is None else "residual / σ",
    )


@quietly
def _of_histogram(fit: CurveFit, gaussian: CurveFit) -> _Points:
    given = arguments_of(fit)
    edges = given["edges"][0]
    heights = given["counts"][0]
    widths = np.diff(edges)
    used = np.zeros(heights.size, dtype=bool)
    used[bins_within(edges, given["bounds"][0])] = True
    filled = np.flatnonzero(heights > 0)
    shown = np.isfinite(widths) & ~np.isnan(heights)
    shown[: filled[0]] = False
    shown[filled[-1] + 1 :] = False

    per_x = 1 if is_density(fit) else 1 / widths
    variances = given["variances"]
    per_height = _values_per_height(fit, filled)

    def misses(fitted: Floats) -> Floats:
        """Twice the root of a count has a noise of about 1, however small the count (Anscombe)."""
        seen, expected = (np.maximum(per_height * each, 0) + 3 / 8 for each in (heights, fitted))
        return 2 * (np.sqrt(seen) - np.sqrt(expected))[shown]

    return _Points(
        x=(edges[:-1] / 2 + edges[1:] / 2)[shown],
        y=(heights * per_x)[shown],
        errors=None if variances is None else (np.sqrt(variances[0]) * per_x)[shown],
        used=used[shown],
        misses=misses(fit.fitted),
        gaussian_misses=misses(gaussian.fitted),
        height="density" if is_density(fit) else "count / unit of x",
        miss="residual / σ",
    )


def _values_per_height(fit: CurveFit, filled: Ints) -> Floats | float:
    """How many plain values a height of 1 is worth in each bin."""
    given = arguments_of(fit)
    heights = given["counts"][0]
    widths = np.diff(given["edges"][0])
    if given["variances"] is not None:
        worth = (heights / given["variances"][0])[filled]
        return np.interp(np.arange(heights.size), filled, worth)
    if given["n"] is not None:
        return given["n"] * widths / np.nansum(heights * widths)
    return widths if is_density(fit) else 1.0
