"""Checks of options and parameters."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from joblib.parallel import get_active_backend

from skq._input.arrays import as_numbers
from skq._typing import Floats

MAX_LENGTH = 2**31 - 1  # the kernel keeps positions in 32 bits
_MOST_REPLICATIONS = 10**6


def check_choice(value: Any, name: str, choices: Collection[str], otherwise: str = "") -> None:
    if not (isinstance(value, str) and value in choices):
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"Unknown {name} {value!r}. Choose one of {listed}{otherwise}.")


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64)


def check_count(value: Any, name: str, least: int, most: int | None = None) -> int:
    """Check an integer, and return it as Python's own: a narrow NumPy one would overflow."""
    if type(value) is not int and not is_integer(value):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    count = int(value)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, got {count}.")
    if most is not None and count > most:
        raise ValueError(f"{name} is too large: it must be at most {most:,}, got {count:,}.")
    return count


def check_replications(n_replications: Any, least: int) -> int:
    return check_count(n_replications, "n_replications", least, _MOST_REPLICATIONS)


def check_between(values: Any, name: str, low: float = -np.inf, high: float = np.inf) -> Floats:
    """Check that the values are finite and strictly between the bounds, and return them."""
    array = as_numbers(values, name).astype(np.float64)
    outside = ~((low < array) & (array < high))
    if outside.any():
        bounds = name
        if low > -np.inf:
            bounds = f"{low:g} < {bounds}"
        if high < np.inf:
            bounds = f"{bounds} < {high:g}"
        rule = "finite" if bounds == name else f"a finite number with {bounds}"
        got = values if array.ndim == 0 else float(array[outside][0])
        raise ValueError(f"{name} must be {rule}, got {got}.")
    return array


def check_number(value: Any, name: str, low: float = -np.inf, high: float = np.inf) -> float:
    if type(value) is float and low < value < high:
        return value
    array = check_between(value, name, low, high)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got shape {array.shape}.")
    return float(array)


def check_q(q: Any) -> Floats:
    """Check that q is below 3, from where the density cannot be normalised."""
    return check_between(q, "q", high=3)


def check_held(q: Any, loc: Any) -> tuple[float | None, float | None]:
    return (
        None if q is None else check_number(q, "q", high=3),
        None if loc is None else check_number(loc, "loc"),
    )


def check_bounds(bounds: Any, shape: tuple[int, ...], any_order: bool = False) -> Floats:
    """The low and the high bound of each series, of which there are this ``shape``."""
    try:
        low, high = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair (low, high), got {bounds!r}.") from None
    found = np.empty((*shape, 2))
    for side, (given, otherwise) in enumerate([(low, -np.inf), (high, np.inf)]):
        values = otherwise if given is None else as_numbers(given, "bounds")
        try:
            found[..., side] = values
        except ValueError:
            raise ValueError(
                f"A bound has shape {np.shape(values)}, but the series have shape {shape}. Give "
                "one number, or one for each series."
            ) from None
    if any_order:
        found.sort(axis=-1)
    if not (found[..., 0] < found[..., 1]).all():
        raise ValueError(f"bounds must have low < high, got {bounds!r}. Either may be infinite.")
    return found.reshape(-1, 2)


def check_n_jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None, a positive integer or -1 for all, got {n_jobs!r}.")
    return None if n_jobs is None else int(n_jobs)


def workers(n_jobs: int | None) -> int | None:
    """For a task that prefers threads, which joblib would not give those of ``parallel_config``."""
    return get_active_backend()[1] if n_jobs is None else n_jobs


def check_dependence(dependence: Any) -> None:
    check_choice(dependence, "dependence", ("none", "serial"))
