"""The kernel in NumPy, for installs without a compiler. It gives the same values.

Each module is the twin of the ``.pxi`` file of its name, whose comments explain the algorithm.
"""

from skq._kernel.twin.blocks import block_sums
from skq._kernel.twin.medcouple import medcouples
from skq._kernel.twin.misfit import misfits
from skq._kernel.twin.quantile import quantile_fits, sliding_quantile_fits
from skq._kernel.twin.sliding import sliding_ranks, sorted_windows
from skq._kernel.twin.smoothing import join_ties, run_bounds, spread_ties
from skq._kernel.twin.survey import surveys

__all__ = [
    "block_sums",
    "join_ties",
    "medcouples",
    "misfits",
    "quantile_fits",
    "run_bounds",
    "sliding_quantile_fits",
    "sliding_ranks",
    "sorted_windows",
    "spread_ties",
    "surveys",
]
