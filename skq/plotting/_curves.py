"""The plot of a histogram or a profile against its fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skq._curve_fits.histogram import bins_within, fit_histograms
from skq._curve_fits.profile import fit_profiles
from skq._curve_fits.result import CurveFit, arguments_of, is_density
from skq._floating import quietly
from skq._input.options import check_count
from skq._typing import Bools, Floats, Ints
from skq.plotting._canvas import DOTS, FIT, GAUSSIAN, LINEAR_REACH, axes_or_new, compress, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LEAST_IN_VIEW = 0.5  # of the data's range: the plot zooms in on a baseline that covers less


class _Points(NamedTuple):
    x: Floats
    y: Floats  # in the units of the fitted curve
    used: Bools
    misses: Floats  # from the fit
    gaussian_misses: Floats
    height: str  # the labels of the two axes
    miss: str


def plot_curve_fit(
    fit: CurveFit, index: int | None = None, *, log: bool | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a histogram or a profile with its fit and the best Gaussian, and the residuals below.

    Among the residuals, the dashed line is the Gaussian less the fit: they would follow it, were
    the Gaussian the true curve.

    Parameters
    ----------
    fit : CurveFit
        What :func:`skq.fit_histogram` or :func:`skq.fit_profile` gave. Points outside its bounds
        are drawn pale.
    index : int, optional
        Which of several fits to show: its row of ``fit.as_dict()``.
    log : bool, optional
        Whether heights are on a log axis. By default those of a histogram are.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The residuals take the lowest part of its room.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the data. Those of the residuals are the last of its figure.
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
    x = points.x
    y = points.y
    used = points.used
    ax = axes_or_new(ax)

    (dots,) = ax.plot(x[used], y[used], label="data", **DOTS)
    ax.plot(x[~used], y[~used], color=dots.get_color(), alpha=0.2, **DOTS)
    # A baseline means nothing beyond the range that was fitted.
    drawn = x[used] if arguments_of(fit)["background"] else x
    reach = (np.array([np.nanmin(drawn), np.nanmax(drawn)]) - fit.loc) / fit.scale
    grid = fit.loc + fit.scale * np.sinh(
        np.linspace(np.arcsinh(reach[0]), np.arcsinh(reach[1]), 600)
    )
    ax.plot(grid, fit.curve(grid), label=label_of(fit), **FIT)
    ax.plot(grid, gaussian.curve(grid), **GAUSSIAN)
    if log is None:
        log = not is_profile
    if log:
        ax.set(yscale="log", ylim=(y[y > 0].min() / 3, 2 * np.nanmax(y)))
    ax.set_ylabel(points.height)
    ax.tick_params(labelbottom=False)
    ax.legend(loc="upper right" if fit.amplitude > 0 else "lower right", fontsize="small")

    below = _split_below(ax)
    below.axhline(0, **FIT)
    below.plot(x[used], points.misses[used], color=dots.get_color(), **DOTS)
    below.set_ylim(np.array([-1.5, 1.9]) * (np.nanmax(np.abs(points.misses[used])) or 1))
    gap = points.misses - points.gaussian_misses
    (dashed,) = below.plot(x[used], gap[used], **GAUSSIAN)
    dashed.set_label("the Gaussian, less the fit")
    below.legend(loc="upper right", fontsize="x-small", frameon=False, borderaxespad=0)
    below.set(xlabel="x", ylabel=points.miss)
    if not is_profile and np.abs(reach).max() > LINEAR_REACH:
        compress(ax, "x", fit.loc, fit.scale)
    if np.ptp(drawn) < _LEAST_IN_VIEW * (np.nanmax(x) - np.nanmin(x)):  # one line of a spectrum
        _zoom(ax, points, drawn)
    return ax


def _refit(fit: CurveFit, row: int) -> tuple[CurveFit, CurveFit]:
    """This one fit on its own, and its best Gaussian. The user has had their warning."""
    given = {}
    for name, value in arguments_of(fit).items():
        given[name] = value[row] if isinstance(value, np.ndarray) else value
    if "x" in given:
        return fit_profiles(**given)[0], fit_profiles(**given | {"q": 1})[0]
    given["counts"] = np.ma.masked_invalid(given["counts"])
    return fit_histograms(**given)[0], fit_histograms(**given | {"q": 1})[0]


def _zoom(ax: Axes, points: _Points, drawn: Floats) -> None:
    """Show the range that was fitted, and a little on each side."""
    margin = np.ptp(drawn) / 10
    ax.set_xlim(drawn.min() - margin, drawn.max() + margin)
    y = points.y[points.used]
    if ax.get_yscale() == "log":
        ax.set_ylim(y[y > 0].min() / 1.5, 2 * y.max())
    else:
        ax.set_ylim(y.min() - np.ptp(y) / 10, y.max() + np.ptp(y) / 10)


def _split_below(ax: Axes) -> Axes:
    if (room := ax.get_subplotspec()) is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.3 * height, width, 0.7 * height))
        return ax.figure.add_axes((left, bottom, width, 0.27 * height), sharex=ax)
    parts = room.subgridspec(2, 1, height_ratios=[5, 2])
    ax.set_subplotspec(parts[0])
    return ax.figure.add_subplot(parts[1], sharex=ax)


def _of_profile(fit: CurveFit, gaussian: CurveFit) -> _Points:
    given = arguments_of(fit)
    order = np.argsort(given["x"][0])
    x = given["x"][0, order]
    y = given["y"][0, order]
    low, high = given["bounds"][0]
    sigma = 1 if given["sigma"] is None else given["sigma"][0, order]
    return _Points(
        x=x,
        y=y,
        used=(low <= x) & (x <= high) & ~np.isnan(y),
        misses=(y - fit.curve(x)) / sigma,
        gaussian_misses=(y - gaussian.curve(x)) / sigma,
        height="reading",
        miss="residual" if given["sigma"] is None else "residual, sigmas",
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

    per_height = _values_per_height(fit, filled)

    def misses(fitted: Floats) -> Floats:
        """Twice the root of a count has a noise of about 1, however small the count (Anscombe)."""
        seen, expected = (np.maximum(per_height * each, 0) + 3 / 8 for each in (heights, fitted))
        return 2 * (np.sqrt(seen) - np.sqrt(expected))[shown]

    return _Points(
        x=(edges[:-1] / 2 + edges[1:] / 2)[shown],
        y=(heights if is_density(fit) else heights / widths)[shown],
        used=used[shown],
        misses=misses(fit.fitted),
        gaussian_misses=misses(gaussian.fitted),
        height="density" if is_density(fit) else "count per unit of x",
        miss="residual, sigmas",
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
