"""What all the plots share."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from skq._estimate_q.result import QEstimate, side_of
from skq._input.options import check_choice
from skq._results.law import FittedLaw
from skq._results.summary import with_interval
from skq._skewed.result import SkewedFit
from skq._typing import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINEAR_REACH = 20  # in scales: on a wider linear axis, the peak is only a spike
_MOST_FOR_LEGEND = 0.4  # of the axes' height
XScale: TypeAlias = Literal["linear", "symlog"]
LEGEND: dict[str, Any] = {
    "fontsize": "x-small",
    "frameon": False,
    "handlelength": 1.4,
    "handletextpad": 0.5,
}
_MOST_DOTS = 1000  # for each tail
DOTS: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": "none"}
CROSSES: dict[str, Any] = DOTS | {"marker": "x", "markersize": 4}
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


def label_of(fit: FittedLaw | SkewedFit) -> str:
    """Name the fit of one series by its q and 95% interval, and by its side if it has one."""
    if isinstance(fit, SkewedFit):
        return f"{label_of_side(fit, 'left')}\n{label_of_side(fit, 'right')}"
    q, low, high = (np.asarray(each).item() for each in (fit.q, *fit.confidence_interval()))
    return f"{name_of_q(fit)} = {with_interval(q, low, high)}"


def label_of_side(fit: SkewedFit, side: str) -> str:
    table = fit.as_dict()
    q, low, high = (table[f"q_{side}{end}"].item() for end in ("", "_low", "_high"))
    return f"{side} q = {with_interval(q, low, high)}"


def name_of_q(fit: FittedLaw) -> str:
    side = side_of(fit) if isinstance(fit, QEstimate) else "both"
    return "q" if side == "both" else f"{side} q"


def legend_on_top(ax: "Axes") -> None:
    """Make room above the data, so that the legend hides none of it. Set the limits first."""
    style: dict[str, Any] = LEGEND | {"columnspacing": 1, "labelspacing": 0.3}
    legend = ax.legend(loc="upper center", ncols=2, borderaxespad=0.1, **style)
    share = min(legend.get_window_extent().height / ax.get_window_extent().height, _MOST_FOR_LEGEND)
    to_even = ax.yaxis.get_transform()
    low, high = to_even.transform(np.array(ax.get_ylim()))
    top = low + (high - low) / (1 - share)
    ax.set_ylim(top=to_even.inverted().transform(np.array([top]))[0])


def reach_in_view(reach: Floats, xscale: XScale) -> Floats:
    """The part of this range, in scales from the centre, that the x axis shows."""
    check_choice(xscale, "xscale", ("linear", "symlog"))
    return reach if xscale == "symlog" else reach.clip(-LINEAR_REACH, LINEAR_REACH)


def label_of_data(n_beyond: int) -> str:
    return f"data ({n_beyond:,} beyond)" if n_beyond else "data"


def linear_range(loc: float, scale: float) -> float:
    """How far from 0 a compressed axis stays linear. Its first tick lies there."""
    return 10 ** np.ceil(np.log10(abs(loc) + scale))


def compress(ax: "Axes", names: str, loc: float, scale: float) -> None:
    """Make the named axes logarithmic beyond the bulk."""
    for name in names:
        getattr(ax, f"set_{name}scale")("symlog", linthresh=linear_range(loc, scale))
        getattr(ax, f"{name}axis").get_major_locator().set_params(numticks=4)


def thinned(count: int) -> Ints:
    """Ranks below ``count``: all the first, and ever fewer of the later ones."""
    ranks = np.geomspace(1, max(count, 1), _MOST_DOTS).round().astype(np.intp) - 1
    return np.arange(count) if count <= _MOST_DOTS else np.unique(ranks)
