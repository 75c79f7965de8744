"""Weights for the columns of a table, matched to them by label."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skq._input import frames
from skq._input.containers import Container, container_of, opened
from skq._input.options import check_between
from skq._typing import Floats
from skq._warnings import warn

_PANDAS = (Container.PANDAS_FRAME, Container.PANDAS_COLUMN)


def in_column_order(weights: Any, labels: list[Any] | None, width: int) -> Floats:
    """A row for each column of the table. ``labels`` is None if the table had none."""
    weights = opened(weights, "weights")
    if isinstance(weights, Mapping):
        ordered = _aligned(list(weights), list(weights.values()), labels or [])
    elif labels is None:
        ordered = check_between(weights, "weights")
    else:
        ordered = _by_own_labels(weights, labels)
    if ordered.ndim not in (1, 2) or len(ordered) != width:
        raise ValueError(
            f"weights has shape {ordered.shape}, but X had {width} columns. "
            "Give one weight for each."
        )
    return ordered


def _by_own_labels(weights: Any, labels: list[Any]) -> Floats:
    if container_of(weights) is Container.XARRAY and weights.ndim in (1, 2):
        weights = weights.to_pandas() if hasattr(weights, "to_pandas") else weights
    values = check_between(weights, "weights")
    down = None
    if container_of(weights) is Container.ASTROPY_ROW:
        down = list(weights.colnames)
    elif container_of(weights) in _PANDAS and hasattr(weights, "index"):
        down = list(weights.index)
    across = frames.labels_of(weights)
    known = set(labels)
    if down is not None and known.issuperset(down):
        return _aligned(down, values, labels)
    has_labels_down = down is not None and not _merely_counts(down)
    is_positional = not has_labels_down and _merely_counts(across or [])
    if across is not None and known.intersection(across) and not is_positional:
        return _aligned(across, values.T, labels)
    if down is not None and has_labels_down:
        if known.intersection(down) or len(down) != len(labels):
            return _aligned(down, values, labels)  # which names the label that is unknown
        warn(
            f"No label of weights, such as {down[0]!r}, was a column of X in fit, so they go by "
            "position. Use the names of X, or pass plain numbers in the order of its columns."
        )
    return values


def _merely_counts(keys: list[Any]) -> bool:
    return keys == list(range(len(keys)))


def _aligned(keys: list[Any], values: Any, labels: list[Any]) -> Floats:
    if keys == labels:
        return check_between(values, "weights")
    places = {label: place for place, label in enumerate(labels)}
    if unknown := [key for key in keys if key not in places]:
        raise ValueError(
            f"weights names {unknown[0]!r}, which was no column of X in fit. Use its names, or "
            "pass plain numbers in the order of the columns."
        )
    if len(set(keys)) < len(keys) or len(places) < len(labels):
        raise ValueError(
            "weights or X names a column twice. Pass plain numbers in the order of the columns."
        )
    numbers = check_between(values, "weights")
    ordered = np.zeros((len(labels), *numbers.shape[1:]))
    ordered[[places[key] for key in keys]] = numbers
    return ordered
