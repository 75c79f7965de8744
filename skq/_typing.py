"""Type aliases used across the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Marks: TypeAlias = NDArray[np.uint16]
# A float for one series, an array for several. A union would force casts on every caller.
Values: TypeAlias = Any
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
