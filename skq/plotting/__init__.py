"""Plots of data against its fitted q-Gaussian. They need matplotlib, the ``plot`` extra.

Each function draws on ``ax``, or on a new figure if there is none, and returns the axes.
"""

from skq import _pickling
from skq.plotting._curves import plot_curve_fit
from skq.plotting._q_log import plot_q_log
from skq.plotting._results import plot_calibration, plot_q_by_lag
from skq.plotting._samples import plot_comparison, plot_density, plot_qq, plot_tails

__all__ = [
    "plot_calibration",
    "plot_comparison",
    "plot_curve_fit",
    "plot_density",
    "plot_q_by_lag",
    "plot_q_log",
    "plot_qq",
    "plot_tails",
]

_pickling.publish(__name__, [globals()[name] for name in __all__])
