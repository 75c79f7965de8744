"""The views of a window: its values, its increments at a lag, and the increments of those."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from skq._input.options import MAX_LENGTH, check_choice, check_count, is_integer
from skq._typing import Floats, Ints
from skq._warnings import FEWEST_VALUES
from skq._window_features.smoothing import RunningMeans, running_median

# "auto" stops at this share of the window: increments of the second order then keep half of it.
_LONGEST_SHARE = 1 / 4


class View(NamedTuple):
    lag: int = 0
    order: int = 0  # how many times the increments are taken
    smoothing: str = ""  # under smooth=True, "smoothed" or "raw"

    @property
    def is_smoothed(self) -> bool:
        return self.smoothing == "smoothed"

    @property
    def name(self) -> str:
        return self.prefix.removesuffix("_") or "their values"

    @property
    def prefix(self) -> str:
        raw = "raw_" if self.smoothing == "raw" else ""
        return raw + (f"{'d' * self.order}{self.lag}_" if self.order else "")

    @property
    def lost(self) -> int:
        """How many values fewer than the window it has."""
        return self.lag * self.order

    def of_windows(self, series: Floats, starts: Ints, stops: Ints) -> tuple[Floats, Ints, Ints]:
        """A series and its stretches, which are this view of each ``series[start:stop]``."""
        if not self.order:
            return series, starts, stops
        for room in np.empty((self.order, series.size)):
            series = _increments(series, self.lag, room)
        starts = np.minimum(starts, series.size)
        return series, starts, np.maximum(stops - self.lost, starts)


def each_view(rows: Floats, views: list[View]) -> Iterator[tuple[View, Floats]]:
    """Yield each view, in an order that lets the caller sort it in place, ``rows`` included.

    Each overwrites an earlier one, since fresh pages cost more than the subtraction.
    """
    order = max(view.order for view in views)
    rooms = np.empty((order, rows.size))
    if smoothed_lags := [view.lag for view in views if view.is_smoothed]:
        medians = running_median(rows)
        means = RunningMeans(medians, widest=max(smoothed_lags) // 2)
    for view in views:
        if view.order == 1:
            found = [means.over(view.lag // 2) if view.is_smoothed else rows]
            for room in rooms:
                found.append(_increments(found[-1], view.lag, room))
            yield from ((view._replace(order=times), found[times]) for times in range(1, order + 1))
    for view in views:
        if not view.order:
            yield view, medians if view.is_smoothed else rows


def _increments(values: Floats, lag: int, room: Floats) -> Floats:
    """Write the increments along the last axis into ``room``. If there are none, give one NaN."""
    later = values[..., lag:]
    earlier = values[..., :-lag]
    if not later.size:
        return np.full((*values.shape[:-1], 1), np.nan)
    try:
        with np.errstate(over="raise"):
            return np.subtract(later, earlier, out=room[: later.size].reshape(later.shape))
    except FloatingPointError:
        raise ValueError("The increments of X are too large for float64. Rescale it.") from None


def is_automatic(increments: Any) -> bool:
    if isinstance(increments, str):
        check_choice(increments, "increments", ["dense", "auto"], ", or a list of lags")
    return isinstance(increments, str)


def automatic_lags(length: int, order: int, increments: str) -> list[int]:
    """The lags that suit windows of this length: 0, 1, 2, 4, ..., or if "dense" twice as many."""
    most = min(_LONGEST_SHARE * length, (length - FEWEST_VALUES) / order)
    powers = np.arange(0, length.bit_length(), 0.5 if increments == "dense" else 1)
    return [0, *sorted({lag for power in powers.tolist() if (lag := round(2**power)) <= most})]


def with_smoothing(views: list[View]) -> list[View]:
    """All the views smoothed, and then those up to lag 1 as they are, which show the spikes."""
    raw = [view._replace(smoothing="raw") for view in views if view.lag <= 1]
    return [view._replace(smoothing="smoothed") for view in views] + raw


def choose_views(increments: Any, order: Any, shortest: int, longest: int) -> list[View]:
    """The views that the options ask for, of windows of ``shortest`` to ``longest`` values."""
    if not (is_integer(order) and order in (1, 2)):
        raise ValueError(f"order must be 1 or 2, got {order!r}.")
    order = int(order)
    if is_automatic(increments):
        lags = automatic_lags(shortest, order, increments)
    else:
        lags = _check_lags([0] if increments is None else increments)
    if (lag := max(lags)) and longest - order * lag < FEWEST_VALUES:
        raise ValueError(
            f"The lag {lag} in increments leaves too few values: with order={order}, it needs "
            f"windows of {order * lag + FEWEST_VALUES} or more, and these have {longest}. Use "
            "shorter lags or longer windows."
        )
    views = []
    for lag in lags:
        if lag:
            views += [View(lag, times) for times in range(1, order + 1)]
        else:
            views.append(View())
    return views


def _check_lags(increments: Any) -> list[int]:
    if isinstance(increments, set | frozenset):
        raise TypeError(f"increments must be a list, which has an order, got {increments!r}.")
    listed = increments if isinstance(increments, Iterable) else [increments]
    lags = [check_count(lag, "Each lag in increments", 0, MAX_LENGTH) for lag in listed]
    if not lags or len(set(lags)) < len(lags):
        raise ValueError(f"increments must hold at least one lag, and none twice, got {lags}.")
    return lags
