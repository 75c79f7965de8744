"""Plots of results that need no data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skq._calibration.choice import as_curve
from skq._calibration.measured import Calibration, fitted_column
from skq._distribution.density import q_from_z, z_from_q
from skq._estimate_q.result import QEstimate
from skq._typing import CurveName
from skq.plotting._canvas import DOTS, axes_or_new, name_of_q

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 10
_SERIES = "q_by_lag"  # marks the line of each series
_HOLLOW = "doubtful: see its problems"
_DODGE = 1.05  # the factor between the bars of two series at one lag


def plot_q_by_lag(
    estimate: QEstimate,
    *,
    confidence_level: float = 0.95,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot q against the lag on a log axis, with its intervals and a line at the Gaussian.

    Parameters
    ----------
    estimate : QEstimate
        What :func:`skq.q_by_lag` gave. A lag that has a problem gets a hollow marker.
    confidence_level : float, default=0.95
        Of the intervals.
    label : str, optional
        For the legend; by default the side of a one-sided fit. Call again with the same axes to
        compare series: each is drawn a little to one side.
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
    lags = table["lag"][order]
    q = table["q"][order]
    doubtful = table["problems"][order] != ""
    ax = axes_or_new(ax)
    n_before = sum(line.get_gid() == _SERIES for line in ax.lines)
    # Each further series goes a little to the right or the left, so that no bar hides another.
    steps = (n_before + 1) // 2 if n_before % 2 else -(n_before // 2)
    x = lags * _DODGE**steps
    if label is None and name_of_q(estimate) != "q":
        label = name_of_q(estimate)
    (line,) = ax.plot(x, q, marker="o", markersize=4, label=label, gid=_SERIES)
    colour = line.get_color()
    ax.plot(x[doubtful], q[doubtful], "o", markersize=4, color=colour, markerfacecolor="white")
    ax.vlines(x, low, high, color=colour, linewidth=1, alpha=0.6)
    ax.plot(np.tile(x, 2), np.append(low, high), "_", color=colour)
    if not n_before:
        ax.axhline(1, color="grey", linewidth=1, linestyle="--")
        ax.text(0.01, 1, "Gaussian", color="grey", va="bottom", transform=ax.get_yaxis_transform())
    ax.set(xscale="log", xlabel="lag", ylabel="q")
    ax.xaxis.set_major_formatter("{x:g}")
    if lags.size <= _MOST_TICKS:
        ax.set_xticks(lags)
        ax.set_xticks([], minor=True)
    if doubtful.any() and _HOLLOW not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], "o", markersize=4, color="grey", markerfacecolor="white", label=_HOLLOW)
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    return ax


def plot_calibration(
    calibration: CurveName | Calibration = "exact", *, ax: Axes | None = None
) -> Axes:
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
    curve = as_curve(calibration)
    ax = axes_or_new(ax)
    low, high = z_from_q(np.array(curve.q_range))
    if isinstance(calibration, Calibration):
        z = np.linspace(low, high, 300)
        label = f"simulated, N = {calibration.sample_size}"
    else:
        z = np.linspace(low, 6, 300)
        label = calibration
    (line,) = ax.plot(z, curve.tail_weight(q_from_z(z)), linewidth=1, label=label)
    if isinstance(calibration, Calibration):
        column = fitted_column(calibration.sample_sizes)
        mean = calibration.mean[:, column]
        std = calibration.std[:, column]
        ax.errorbar(z_from_q(calibration.q_values), mean, std, color=line.get_color(), **DOTS)
    if not ax.child_axes:
        marks = np.array([-1, 1, 2, 2.3, 2.5, 2.6, 2.7])
        top = ax.secondary_xaxis("top")
        top.set_xticks(z_from_q(marks), [f"{q:.3g}" for q in marks])
        top.set_xlabel("q")
    ax.set(xlabel="Z = (q - 1) / (3 - q)", ylabel="tail weight m")
    ax.legend(loc="lower right")
    return ax
