"""The package's warnings, and the one report a call makes of its doubtful results."""

import enum
import inspect
import warnings
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

FEWEST_VALUES = 5  # below this each half has two values, whose medcouple is always 0
RELIABLE_VALUES = 32

Flag = np.uint32
Flags = NDArray[Flag]


class SkqWarning(UserWarning):
    """Base class of every warning that skq gives."""


class EstimateWarning(SkqWarning):
    """A result is undefined or should not be taken at face value."""


class SlowKernelWarning(SkqWarning):
    """The compiled kernel is missing, and its NumPy twin runs instead."""


class Problem(enum.IntEnum):
    """Bits that mark what is wrong with the result for one series.

    Pickles hold the bits, and users read the names in lower case: neither may change.
    """

    TOO_FEW = 1
    CONSTANT = 2
    SHORT = 4
    COARSE = 8
    HELD = 16
    NO_SPREAD = 32
    NOT_CONVERGED = 64
    NO_STDERR = 128
    WANDERS = 256
    FLAT = 512
    ASYMMETRIC = 1024
    PILED = 2048
    SHAPE = 4096
    MEMORY = 8192
    RAN_AWAY = 16384
    CUT = 32768
    OUTLIERS = 65536
    UNDETERMINED = 131072
    TAIL = 262144
    MIXED = 524288
    TREND = 1048576
    SEASON = 2097152

    def where(self, condition: NDArray[np.bool_] | bool) -> Flags:
        return np.multiply(condition, Flag(self))


_EXPLANATIONS = {
    Problem.TOO_FEW: f"too few values, so the result is NaN (q needs at least {FEWEST_VALUES}).",
    Problem.CONSTANT: "constant, so there are no tails and q is NaN. Leave it out.",
    Problem.SHORT: f"too few values (under {RELIABLE_VALUES}) for q to mean much. Use more data.",
    Problem.COARSE: (
        "too coarse: the values are too heavily rounded, tied or clustered for q to be reliable. "
        "Use finer data, or longer increments. For log returns of prices on a tick, use the "
        "differences of the prices, or add up to half a tick of dither before the log. Mark a "
        "value as NaN only where it stands for no measurement (a closed day): dropping measured "
        "zeros makes q wrong."
    ),
    Problem.HELD: (
        "the tails are lighter or heavier than any q that this method can give, so q is held at "
        "the end of its range. The data is too short, or not q-Gaussian."
    ),
    Problem.NO_SPREAD: "a quartile is infinite, so q is NaN. Rescale, or mark infinities as NaN.",
    Problem.NOT_CONVERGED: (
        "the fit did not converge, so its numbers are unreliable. Use more data, or "
        "method='quantile' without narrow bounds."
    ),
    Problem.NO_STDERR: (
        "the usual standard error is invalid for this fit (the support has a hard edge, or the "
        "optimum is not a smooth one), so it is NaN. method='quantile' gives a valid one."
    ),
    Problem.WANDERS: (
        "the series is too short for its memory, or not stationary, so the error is unreliable. "
        "Use more data, or pass its increments."
    ),
    Problem.FLAT: (
        "too flat or too short for the quantile fit, so q, z and scale are NaN. Use finer data, or "
        "more of it."
    ),
    Problem.RAN_AWAY: (
        "the divergence fit collapsed onto a few values, so the quantile fit is given instead. "
        "Use more data, a lower gamma, or method='quantile'."
    ),
    Problem.ASYMMETRIC: (
        "the two tails plainly disagree, so no one q describes both. Use fit_skewed or "
        "SkewedQGaussian, which give each side its own q and width. Sizes that cannot be negative, "
        "such as speeds, energies or prices, have no centre, and one side gives a wrong q: fit a "
        "signed component, or their logs."
    ),
    Problem.PILED: (
        "values pile up at an end, as at a sensor's limit, so the tail beyond is hidden. Use "
        "method='quantile' with a trim of over twice the pile's share."
    ),
    Problem.OUTLIERS: (
        'far outliers count as tail, and move q by more than its error. Use method="quantile", '
        "which sets them aside."
    ),
    Problem.CUT: (
        "a tail ends in a cliff, as when far values were dropped, so q is too low. Pass all the "
        "values, or method='quantile' with bounds=(low, high), the range that was kept."
    ),
    Problem.UNDETERMINED: (
        "the data shows too little of the peak to tell its shape, so the errors are unreliable. "
        "Use a wider range, more points on the peak or more data, or hold q."
    ),
    Problem.TAIL: (
        "the values in this tail contradict the fit, as rare crashes or a hard limit do. Trust "
        "observed_value_at_risk and observed_shortfall, not the fitted numbers. They need several "
        "values in the tail, so if n * p is under 5, raise p or use more data."
    ),
    Problem.MIXED: "the columns do not share one law. Fit unlike columns apart.",
    Problem.SHAPE: (
        "the shape is far from any q-Gaussian, so q does not describe it. Look at "
        "plotting.plot_density, and fit mixed populations apart."
    ),
    Problem.MEMORY: (
        "the series has volatility clustering, strong memory, a moving level or a trend, so q or "
        "its error is wrong. Pass dependence='serial', and if the level moves, pass its "
        "increments (returns, not prices)."
    ),
}
_NAMES_SHOWN = 5
_LIBRARIES = ("skq", "sklearn", "joblib")


def warn(message: str, category: type[SkqWarning] = EstimateWarning) -> None:
    """Warn, pointing at the user's own code."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def names_of(flags: int) -> tuple[str, ...]:
    return tuple(problem.name.lower() for problem in Problem if flags & problem)


def problems_by_series(flags: np.ndarray) -> NDArray[np.object_]:
    """A tuple of names for each of these flags."""
    listed = flags.tolist()
    names = {each: names_of(each) for each in set(listed)}
    return np.fromiter(map(names.get, listed), object, len(listed))


def report(
    flags: Flags, name_of: Callable[[int], str], wording: Mapping[Problem, str] | None = None
) -> None:
    """Give one warning that names each flagged series and its problem."""
    warn_of(describe(flags, name_of, wording=wording))


def warn_of(lines: list[str]) -> None:
    if lines:
        warn("\n".join(lines))


def describe_each(doubts: Mapping[str, np.ndarray], name_of: Callable[[int], str]) -> list[str]:
    """The lines for doubts that have no `Problem`. Each maps what to say to the series meant."""
    return [f"{list_names(at, name_of)}: {say}" for say, at in doubts.items() if at.any()]


def explain(problem: Problem, wording: Mapping[Problem, str] | None) -> str:
    return {**_EXPLANATIONS, **(wording or {})}[problem]


def describe(
    flags: Flags,
    name_of: Callable[[int], str],
    note: Callable[[Problem], str] = lambda _: "",
    wording: Mapping[Problem, str] | None = None,
) -> list[str]:
    """A line for each problem that occurs. ``wording`` replaces the usual cause and mend."""
    if not (present := int(np.bitwise_or.reduce(flags))):
        return []
    return [
        f"{list_names(flags & Flag(problem), name_of)}: {explain(problem, wording)}{note(problem)}"
        for problem in Problem
        if present & problem
    ]


def list_names(affected: np.ndarray, name_of: Callable[[int], str]) -> str:
    indices = np.flatnonzero(affected)
    names = ", ".join(name_of(int(index)) for index in indices[:_NAMES_SHOWN])
    if indices.size > _NAMES_SHOWN:
        return f"{names} and {indices.size - _NAMES_SHOWN} more"
    return names
