"""Independent draws by the generalised Box-Muller method (Thistleton et al., 2007)."""

import numpy as np

from skq._distribution.density import support_edge
from skq._floating import quietly
from skq._typing import Floats, Values

_LARGE_POWER = 700  # exp overflows soon after


@quietly
def box_muller(
    z: Values, size: tuple[int, ...], rng: np.random.Generator | np.random.RandomState
) -> Floats:
    """Standard q-Gaussian draws. One that lies beyond float64 is infinite.

    The radius is sqrt(-2 ln_q'(U)) with q' = (1 + q) / (3 - q). For E = -log(U), its square
    is expm1(2 z E) / z.
    """
    exponential = rng.standard_exponential(size)
    cosine = np.cos(np.pi * rng.random(size))
    power = 2 * z * exponential
    draws = np.sqrt(np.where(z == 0, 2 * exponential, np.expm1(power) / z)) * cosine
    if np.any(large := power > _LARGE_POWER):
        log_size = (power - np.log(z)) / 2 + np.log(np.abs(cosine))
        draws = np.where(large, np.copysign(np.exp(log_size), cosine), draws)
    edge = support_edge(z)
    return np.clip(draws, -edge, edge)
