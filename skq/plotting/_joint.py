"""The plot of a table against its joint model."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skq._distribution import elliptical
from skq._distribution.density import z_from_q
from skq._estimators.multivariate import MultivariateQGaussian, radii_of
from skq._results.summary import with_interval
from skq.plotting._canvas import DOTS, FIT, GAUSSIAN, LEGEND, axes_or_new, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_radii(X: ArrayLike, model: MultivariateQGaussian, ax: "Axes | None") -> "Axes":
    radii = radii_of(model, X)
    n = radii.found.size
    if not n:
        raise ValueError("There is nothing to plot: all values are NaN.")
    ranks = np.union1d(thinned(n), n - 1 - thinned(n))  # from the farthest
    chances = (ranks + 0.5) / n
    found = np.sqrt(np.sort(radii.found)[::-1][ranks])
    z = z_from_q(model.q_)
    expected = np.sqrt(radii.stretch * elliptical.radius_at(chances, radii.dims, z))
    # The Gaussian has the same median distance.
    size = radii.stretch * elliptical.radius_at(0.5, radii.dims, z)
    size /= elliptical.radius_at(0.5, radii.dims, 0)
    gaussian = np.sqrt(size * elliptical.radius_at(chances, radii.dims, 0))

    ax = axes_or_new(ax)
    ax.plot(expected, found, label="rows", **DOTS)
    label = f"q = {with_interval(model.q_, *model.confidence_interval())}"
    ax.plot(expected, expected, label=label, **FIT)
    ax.plot(expected, gaussian, **GAUSSIAN)
    ax.set(xscale="log", yscale="log")
    ax.set(xlabel="distance from the centre, by the fit", ylabel="distance of the row")
    ax.legend(loc="upper left", **LEGEND)
    return ax
