"""Whether the far values of a series are plainly not where its q puts them."""

import numpy as np

from skq._estimate_q.result import QEstimate, extremes_of, flags_of
from skq._methods import Options
from skq._results import landmarks
from skq._results.law import tail_of
from skq._typing import Bools
from skq._warnings import Flag, Problem

WORDING = {
    Problem.TAIL: (
        "the far values lie several times nearer or further than this q puts them, so it describes "
        "only the bulk. For the tail's own q, use tail_risk with fit_to='tail', and pass its "
        "result to plotting.plot_tails."
    )
}
_FEWEST_VALUES = 1000  # with fewer, the value that is checked is not far out
_EXPLAINS_NO_TAIL = Flag(Problem.MEMORY | Problem.WANDERS | Problem.NO_STDERR)


def is_off(estimate: QEstimate, options: Options) -> Bools:
    """For each series. A fit that was told to ignore the tails, or their shape, is not judged."""
    is_judged = np.ravel(estimate.n) >= _FEWEST_VALUES
    found = np.zeros(is_judged.size, dtype=bool)
    ignores_tails = options.trim not in ("auto", 0) or options.bounds is not None
    if ignores_tails or options.q is not None or not is_judged.any():
        return found
    is_judged &= flags_of(estimate) & ~_EXPLAINS_NO_TAIL == 0

    # To a robust fit, values that lie too far out are outliers, and no fault of its q.
    keeps_all = options.method == "mle" or options.trim == 0
    tail = tail_of(estimate)
    for side in ("left", "right") if options.side == "both" else (options.side,):
        extremes = extremes_of(estimate, side)
        found |= landmarks.is_far_tail_off(extremes, tail, keeps_all)
    return found & is_judged
