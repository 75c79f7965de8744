"""The ``background`` option: no baseline, a level one, or a straight line."""

from typing import Any

import numpy as np

from skq._input.options import check_choice
from skq._typing import Floats

# A baseline is known by its number of terms.
NONE, LEVEL, LINE = 0, 1, 2


def count_terms(background: Any) -> int:
    if isinstance(background, str):
        check_choice(background, "background", ["linear"], ", True or False")
        return LINE
    if not isinstance(background, bool | np.bool_):
        raise TypeError(
            f"background must be True, False or 'linear', got {background!r}. Subtract a known "
            "one from a profile."
        )
    return LEVEL if background else NONE


def terms(x: Floats, n_terms: int) -> Floats:
    """A row for each term of the baseline: 1, and then x."""
    found = np.ones((n_terms, x.size))
    if n_terms == LINE:
        found[1] = x
    return found


def to_level_and_slope(n_terms: int, at: float, unit: float) -> Floats:
    """The matrix from the terms to the baseline's height at a place, and its slope by x * unit."""
    return np.array([[1, at], [0, 1 / unit]])[:, :n_terms]
