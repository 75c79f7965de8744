"""The q-logarithm of a density, in which a q-Gaussian is a straight line."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skq._estimate_q.result import QEstimate
from skq._qgaussian.distribution import qgaussian
from skq._results.summary import with_interval
from skq.plotting._canvas import CROSSES, DOTS, FIT, axes_or_new, label_of, legend_on_top
from skq.plotting._series import data_and_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_IN_BIN = 5  # the q-logarithm of fewer is far off the line by chance alone
_MOST_BINS = 25  # on each side
_FARTHEST = 10  # in scales: further out, the square leaves the bulk no room
_BEYOND = 20  # values: the bins end where so few lie further out


def plot_q_log(x: ArrayLike, fit: QEstimate | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot ln_q(P / P(0)) against (x - loc)², where a q-Gaussian is a straight line of slope -β.

    Here P is the density, P(0) the fit's at its centre, and ln_q(y) = (y^(1 - q) - 1) / (1 - q).
    Bins with under 5 values are left out: :func:`plot_tails` shows the far tails.

    Parameters
    ----------
    x : array_like of shape (n,)
        One series. NaN is skipped, and lumps are smoothed as in the fit.
    fit : QEstimate, optional
        The fit to show; by default ``estimate_q(x)``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    values, law = data_and_fit(x, fit)
    if not isinstance(law.estimate, QEstimate):
        raise ValueError("A skewed fit has no one straight line. Use plot_density or plot_tails.")
    q = np.asarray(law.estimate.q).item()
    distances = np.sort(np.abs(values - law.loc))
    reach = min(distances[-1 - min(_BEYOND, values.size // 10)], _FARTHEST * law.scale)
    edges = np.linspace(0, reach, min(int(values.size ** (1 / 3)) + 2, _MOST_BINS) + 1)
    middles = edges[:-1] / 2 + edges[1:] / 2
    at_centre = qgaussian.pdf(0, q, scale=law.scale)

    ax = axes_or_new(ax)
    for name, sign, style in (("left", -1, CROSSES), ("right", 1, DOTS)):
        counts, _ = np.histogram(sign * (values - law.loc), edges)
        ratios = counts / law.n / np.diff(edges) / at_centre
        is_shown = counts >= _FEWEST_IN_BIN
        q_logs = special.boxcox(ratios[is_shown], 1 - q)  # which is ln_q
        ax.plot(middles[is_shown] ** 2, q_logs, label=f"{name} side", **style)
    beta = np.asarray(law.estimate.beta).item()
    ends = np.array([0, reach**2])
    label = f"{label_of(law.estimate)}\nβ = {_with_interval(law.estimate, beta)}"
    ax.plot(ends, -beta * ends, label=label, **FIT)
    ax.set(xlabel="$(x - \\mathrm{loc})^2$", ylabel="$\\ln_q(P \\, / \\, P(0))$")
    legend_on_top(ax)
    return ax


def _with_interval(fit: QEstimate, beta: float) -> str:
    if not hasattr(fit, "scale_stderr"):  # a result of an earlier release has no such interval
        return f"{beta:.3g}"
    low, high = (np.asarray(end).item() for end in fit.confidence_interval(of="beta"))
    return with_interval(beta, low, high)
