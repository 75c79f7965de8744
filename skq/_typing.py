"""Type aliases used across the package."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Marks: TypeAlias = NDArray[np.uint16]
# A float for one series, an array for several. A union would force casts on every caller.
Values: TypeAlias = Any
Axis: TypeAlias = int | tuple[int, ...] | None
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None

# The options with fixed choices, which an editor completes and a type checker holds users to.
Method: TypeAlias = Literal["medcouple", "quantile", "divergence", "mle"]
Side: TypeAlias = Literal["both", "left", "right"]
Trim: TypeAlias = float | Literal["auto"]
Dependence: TypeAlias = Literal["none", "serial"]
Tail: TypeAlias = Literal["lower", "upper"]
FitTo: TypeAlias = Literal["auto", "all", "tail"]
NanPolicy: TypeAlias = Literal["propagate", "omit", "raise"]
QuantityName: TypeAlias = Literal[
    "q", "loc", "scale", "std", "fwhm", "beta", "tail_index", "quantile", "expected_shortfall"
]
SkewedQuantity: TypeAlias = Literal["q_left", "q_right", "q_difference", "ratio", "loc"]
Background: TypeAlias = bool | Literal["linear"]
CurveName: TypeAlias = Literal["exact", "paper"]
CalibrationName: TypeAlias = Literal["exact", "paper", "simulate"]

# Low and high. Each is a number, None for no bound, or an array with an entry for each series.
Bounds: TypeAlias = Sequence[ArrayLike | None] | np.ndarray
# The names of the problems of one series. For several, an array of objects holds such tuples.
Problems: TypeAlias = tuple[str, ...] | NDArray[np.object_]
