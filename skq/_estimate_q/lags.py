"""`q_by_lag`: q of the increments of a series against their lag."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from skq._calibration.measured import Calibration
from skq._estimate_q.estimate import estimate_series
from skq._estimate_q.result import QEstimate
from skq._floating import quietly
from skq._input.options import check_count
from skq._input.series import SeriesAlongAxis
from skq._methods import Options
from skq._methods.choice import checked
from skq._typing import (
    Axis,
    CalibrationName,
    Dependence,
    Floats,
    Ints,
    Method,
    NanPolicy,
    Seed,
    Side,
    Trim,
)


def q_by_lag(
    x: ArrayLike,
    lags: Iterable[int] | int,
    *,
    axis: int | tuple[int, ...] = 0,
    method: Method = "quantile",
    dependence: Dependence = "serial",
    side: Side = "both",
    trim: Trim = "auto",
    calibration: CalibrationName | Calibration = "exact",
    gamma: float = 0.5,
    nan_policy: NanPolicy = "omit",
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> QEstimate:
    """Estimate q of the increments ``x[t + lag] - x[t]``, for each lag.

    Parameters
    ----------
    x : array_like
        One series of levels at even times, such as log prices or velocities. Mark a gap with NaN:
        an increment that starts or ends in it is left out, and none is stretched across it.
    lags : int or sequence of int
        In rows, each 1 or more.
    axis : int or tuple of int, default=0
        The axis of time. For an ensemble, a tuple: the first is time, and the others number
        independent runs. Increments are taken within each run, and pooled.
    method : {"quantile", "medcouple", "divergence", "mle"}, default="quantile"
        As in :func:`estimate_q`.
    dependence : {"serial", "none"}, default="serial"
        Increments overlap, so "none" gives errors that are too small from lag 2 on.
    side, trim, calibration, gamma, random_state, n_jobs
        As in :func:`estimate_q`.
    nan_policy : {"omit", "propagate", "raise"}, default="omit"
        Whether a NaN is a gap, makes every result NaN, or is an error.

    Returns
    -------
    QEstimate
        With one entry for each lag. A lag that leaves too little data gives NaN and a warning.

    See Also
    --------
    plotting.plot_q_by_lag : Draw the result.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import q_by_lag
    >>> walk = np.random.default_rng(0).standard_t(3, size=200_000).cumsum()
    >>> q_by_lag(walk, [1, 10]).q.round(1)
    array([1.5, 1.3])
    """
    options = Options(
        method=method,
        side=side,
        trim=trim,
        calibration=calibration,
        dependence=dependence,
        gamma=gamma,
        n_jobs=n_jobs,
        random_state=random_state,
    )
    return estimate_series(_Increments(x, _check_lags(lags), axis, nan_policy), checked(options))


def _check_lags(lags: Iterable[int] | int) -> Ints:
    most = np.iinfo(np.intp).max
    listed = lags if isinstance(lags, Iterable) else [lags]
    checked = [check_count(lag, "Each of lags", 1, most) for lag in listed]
    if not checked:
        raise ValueError("lags is empty. Give at least one lag.")
    return np.array(checked, dtype=np.intp)


class _Increments(SeriesAlongAxis):
    """A series for each lag, worked out when it is read."""

    def __init__(self, x: ArrayLike, lags: Ints, axis: Axis, nan_policy: NanPolicy) -> None:
        levels = SeriesAlongAxis(x, axis, nan_policy)
        if levels.size > 1 or not levels.has_time_order:
            raise ValueError(
                "x holds several series, and q_by_lag takes one. Pass one column, or pool an "
                "ensemble with axis=(0, 1), which names the axis of time first."
            )
        in_a_row = levels.one(0)
        self._runs = in_a_row.reshape(-1, levels.length if axis is None else levels.run_length)
        self._lags = lags
        self._n_missing = levels.count_propagated(levels.counts())[0]
        super().__init__(np.broadcast_to(in_a_row, (lags.size, levels.length)), 1, "omit")

    @quietly
    def copy(self, chunk: slice) -> Floats:
        rows = np.full((self._lags[chunk].size, *self._runs.shape), np.nan)
        for row, lag in zip(rows, self._lags[chunk], strict=True):
            row[:, :-lag] = self._runs[:, lag:] - self._runs[:, :-lag]
        return rows.reshape(len(rows), self.length)

    def count_propagated(self, counts: Ints, chunk: slice = slice(0, None)) -> Ints:
        return np.full(counts.size, self._n_missing)

    def labels(self) -> dict[str, np.ndarray]:
        return {"lag": self._lags}

    def name_of(self, index: int) -> str:
        return f"lag {self._lags[index]}"
