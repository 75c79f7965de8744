"""The plot of a histogram or a profile against its fit."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skq._curve_fits.histogram import bins_within, refit_histogram
from skq._curve_fits.profile import refit_profile
from skq._curve_fits.result import CurveFit, arguments_of
from skq._floating import quietly
from skq._input.options import check_count
from skq._typing import Bools, Floats
from skq.plotting._canvas import DOTS, FIT, GAUSSIAN, LINEAR_REACH, axes_or_new, compress, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Points(NamedTuple):
    x: Floats
    y: Floats  # in the units of the fitted curve
    used: Bools
    misses: list[Floats]  # from the fit, and from the Gaussian
    height: str
    miss: str


def plot_curve_fit(
    fit: CurveFit, index: int | None = None, *, log: bool | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot a histogram or a profile with its fit and the best Gaussian, and the residuals below.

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
    is_profile = "x" in arguments_of(fit)
    if not np.ravel(fit.scale)[row] > 0:
        raise ValueError("There is no fit to plot: the data has no peak, or too few points.")
    given = {k: v[row] if isinstance(v, np.ndarray) else v for k, v in arguments_of(fit).items()}
    refit = refit_profile if is_profile else refit_histogram
    fit = refit(given)
    gaussian = refit(given | {"q": 1})
    points = (_of_profile if is_profile else _of_histogram)(fit, gaussian)
    ax = axes_or_new(ax)
    x, y, used = points[:3]

    (dots,) = ax.plot(x[used], y[used], label="data", **DOTS)
    ax.plot(x[~used], y[~used], color=dots.get_color(), alpha=0.2, **DOTS)
    reach = (np.array([np.nanmin(x), np.nanmax(x)]) - fit.loc) / fit.scale
    grid = fit.loc + fit.scale * np.sinh(
        np.linspace(np.arcsinh(reach[0]), np.arcsinh(reach[1]), 600)
    )
    ax.plot(grid, fit.curve(grid), label=label_of(fit), **FIT)
    ax.plot(grid, gaussian.curve(grid), **GAUSSIAN)
    if not is_profile if log is None else log:
        ax.set(yscale="log", ylim=(y[y > 0].min() / 3, 2 * np.nanmax(y)))
    ax.set_ylabel(points.height)
    ax.tick_params(labelbottom=False)
    ax.legend(loc="upper right" if fit.amplitude > 0 else "lower right", fontsize="small")

    below = _split_below(ax)
    below.axhline(0, **FIT)
    below.plot(x[used], points.misses[0][used], color=dots.get_color(), **DOTS)
    below.set_ylim(np.array([-1.5, 1.5]) * (np.nanmax(np.abs(points.misses[0][used])) or 1))
    below.plot(x[used], (points.misses[0] - points.misses[1])[used], **GAUSSIAN)
    below.set(xlabel="x", ylabel=points.miss)
    if not is_profile and np.abs(reach).max() > LINEAR_REACH:
        compress(ax, "x", fit.loc, fit.scale)
    return ax


def _split_below(ax: "Axes") -> "Axes":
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
    misses = [(y - each.curve(x)) / sigma for each in (fit, gaussian)]
    miss = "residual" if given["sigma"] is None else "residual, sigmas"
    return _Points(x, y, (low <= x) & (x <= high), misses, "reading", miss)


@quietly
def _of_histogram(fit: CurveFit, gaussian: CurveFit) -> _Points:
    given = arguments_of(fit)
    edges = given["edges"][0]
    heights = given["counts"][0]
    is_density = given["n"] is not None
    used = np.zeros(heights.size, dtype=bool)
    filled = np.flatnonzero(heights)
    widths = np.diff(edges)
    used[bins_within(edges, given["bounds"][0])] = True
    per_height = given["n"] * widths / (heights @ widths) if is_density else 1.0
    if given["variances"] is not None:
        worth = (heights / given["variances"][0])[filled]
        per_height = np.interp(np.arange(heights.size), filled, worth)
    # The square root of a count has a noise of about 1/2, however small the count.
    roots = [np.sqrt(per_height * each + 3 / 8) for each in (heights, fit.fitted, gaussian.fitted)]
    shown = np.isfinite(widths)
    shown[: filled[0]] = shown[filled[-1] + 1 :] = False
    return _Points(
        (edges[:-1] / 2 + edges[1:] / 2)[shown],
        (heights if is_density else heights / widths)[shown],
        used[shown],
        [2 * (roots[0] - each)[shown] for each in roots[1:]],
        "density" if is_density else "count per unit of x",
        "residual, sigmas",
    )
