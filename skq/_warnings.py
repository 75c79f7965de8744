"""The package's warnings, and the one report a call makes of its doubtful results."""

import enum
import inspect
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

FEWEST_VALUES = 5  # below this each half has two values, whose medcouple is always 0
RELIABLE_VALUES = 32

Flag = np.uint16
Flags = NDArray[Flag]


class SkqWarning(UserWarning):
    """Base class of every warning that skq gives."""


class EstimateWarning(SkqWarning):
    """A result is undefined or should not be taken at face value."""


class SlowKernelWarning(SkqWarning):
    """The compiled kernel is missing, and its NumPy twin runs instead."""


class Problem(enum.IntEnum):
    """Bits that mark what is wrong with the result for one series."""

    TOO_FEW = 1
    CONSTANT = 2
    SHORT = 4
    COARSE = 8
    HELD = 16
    NO_SPREAD = 32
    NOT_CONVERGED = 64
    NO_STDERR = 128
    WANDERS = 256

    def where(self, condition: NDArray[np.bool_] | bool) -> Flags:
        return np.multiply(condition, Flag(self))


_EXPLANATIONS = {
    Problem.TOO_FEW: f"too few values, so the result is NaN (q needs at least {FEWEST_VALUES}).",
    Problem.CONSTANT: "constant, so there are no tails and q is NaN. Leave it out.",
    Problem.SHORT: f"too few values (under {RELIABLE_VALUES}) for q to mean much. Use more data.",
    Problem.COARSE: (
        "too coarse: so many values are tied that spreading them cannot mend q. Use finer "
        "data, or mark filler values (such as the zeros of closed days) as NaN."
    ),
    Problem.HELD: (
        "the tail weight is off the curve, so q is held at the end of its range. The data is "
        "too short, or not q-Gaussian."
    ),
    Problem.NO_SPREAD: "a quartile is infinite, so q is NaN. Rescale, or mark infinities as NaN.",
    Problem.NOT_CONVERGED: (
        "the fit did not converge, so its numbers are unreliable. Use more data or "
        "method='medcouple'."
    ),
    Problem.NO_STDERR: (
        "the usual standard error is invalid for this fit (the support has a hard edge, or the "
        "optimum is not a smooth one), so it is NaN. method='medcouple' gives a valid one."
    ),
    Problem.WANDERS: (
        "the series is too short for its memory, or not stationary, so the error is unreliable. "
        "Use more data, or pass its increments."
    ),
}
_NAMES_SHOWN = 5
_LIBRARIES = ("skq", "sklearn", "joblib")


def warn(message: str, category: type[SkqWarning] = EstimateWarning) -> None:
    """Warn, pointing at the user's own code."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def report(flags: Flags, name_of: Callable[[int], str]) -> None:
    """Give one warning that names each flagged series and its problem."""
    if lines := describe(flags, name_of):
        warn("\n".join(lines))


def describe(flags: Flags, name_of: Callable[[int], str]) -> list[str]:
    present = np.bitwise_or.reduce(flags)
    return [
        f"{list_names(flags & Flag(problem), name_of)}: {_EXPLANATIONS[problem]}"
        for problem in Problem
        if present & problem
    ]


def list_names(affected: np.ndarray, name_of: Callable[[int], str]) -> str:
    indices = np.flatnonzero(affected)
    names = ", ".join(name_of(int(index)) for index in indices[:_NAMES_SHOWN])
    return names + f" and {indices.size - _NAMES_SHOWN} more" * (indices.size > _NAMES_SHOWN)
