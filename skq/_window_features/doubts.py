"""What the shapes and lengths of windows give cause to warn of. Each gives the lines to say."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skq._typing import Ints
from skq._warnings import FEWEST_VALUES, RELIABLE_VALUES, list_names
from skq._window_features.views import View, automatic_lags

_FEW_SHARE = 0.1  # of the windows: so many short ones are a few, as is one of three or more
_LAGS_LOST = 2  # one is lost by chance, as to a window of 63 among others of 64
_CHANNELS_PER_TIME = 4  # so many are odd even for longer windows; 64 electrodes of 50 times are not


def of_axes(window_shape: tuple[Any, ...]) -> list[str]:
    """Warn of a panel whose channels look like times, as Keras and tslearn lay one out."""
    if len(window_shape) < 2 or window_shape[1] is None:
        return []
    n_channels, length = window_shape
    is_short = length < RELIABLE_VALUES and n_channels > length
    if not (is_short or n_channels >= _CHANNELS_PER_TIME * length):
        return []
    return [
        f"X is read as {n_channels} channels of {length} times each, so its axes may be swapped. "
        "Time must be the last axis: if it is the second, pass np.transpose(X, (0, 2, 1))."
    ]


def of_short_windows(
    lengths: Ints, order: int, increments: str, name_of: Callable[[int], str]
) -> list[str]:
    """Warn where a few short windows cost all the others their automatic lags."""
    usable = np.sort(lengths[lengths >= FEWEST_VALUES])
    if usable.size < 3:
        return []
    lags = automatic_lags(int(usable[0]), order, increments)
    of_others = int(usable[math.ceil(_FEW_SHARE * usable.size)])
    could_be = automatic_lags(of_others, order, increments)
    lags_per_doubling = 2 if increments == "dense" else 1
    if len(could_be) - len(lags) < _LAGS_LOST * lags_per_doubling:
        return []
    is_short = [
        length >= FEWEST_VALUES and automatic_lags(length, order, increments) != could_be
        for length in np.minimum(lengths, of_others).tolist()
    ]
    return [
        f"{list_names(np.array(is_short), name_of)}: as short as {usable[0]} values, so "
        f"increments={increments!r} stops at lag {lags[-1]}, where the other windows would reach "
        f"{could_be[-1]}. Leave the short ones out, or pass increments={could_be} and put an "
        "imputer after this step."
    ]


def of_needed_length(views: list[View]) -> list[str]:
    """Say how long a window must be for these views, if that is more than for its values."""
    longest = max(views, key=lambda view: view.lost)
    if not longest.lost:
        return []
    return [
        f"The lags up to {longest.lag} need windows of {longest.lost + FEWEST_VALUES} values or "
        "more. Pass increments, as a list of shorter lags, or put an imputer after this step."
    ]
