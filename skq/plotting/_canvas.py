"""What all the plots share."""

from typing import TYPE_CHECKING, Any

import numpy as np

from skq._results.law import FittedLaw
from skq._results.summary import with_interval
from skq._typing import Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINEAR_REACH = 50  # in scales; data that goes further gets a symmetric log axis
_MOST_DOTS = 1000  # for each tail
DOTS: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": "none"}
FIT: dict[str, Any] = {"color": "black", "linewidth": 1.2}
GAUSSIAN: dict[str, Any] = {"color": "grey", "linewidth": 1, "linestyle": "--", "label": "Gaussian"}


def axes_or_new(ax: "Axes | None") -> "Axes":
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


def label_of(fit: FittedLaw) -> str:
    """Name the fit of one series by its q and 95% interval."""
    q, low, high = (np.asarray(each).item() for each in (fit.q, *fit.confidence_interval()))
    return f"q = {with_interval(q, low, high)}"


def compress(ax: "Axes", names: str, loc: float, scale: float) -> None:
    """Make the named axes logarithmic beyond the bulk."""
    for name in names:
        threshold = 10 ** np.ceil(np.log10(abs(loc) + scale))
        getattr(ax, f"set_{name}scale")("symlog", linthresh=threshold)
        getattr(ax, f"{name}axis").get_major_locator().set_params(numticks=7)


def thinned(count: int) -> Ints:
    """Ranks below ``count``: all the first, and ever fewer of the later ones."""
    ranks = np.geomspace(1, max(count, 1), _MOST_DOTS).round().astype(np.intp) - 1
    return np.arange(count) if count <= _MOST_DOTS else np.unique(ranks)
