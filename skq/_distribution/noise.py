"""Columns of standard q-Gaussian noise, each by the method that its memory calls for."""

import numpy as np

from skq._distribution import long_memory
from skq._distribution.draws import box_muller
from skq._distribution.long_memory import Memory
from skq._input.options import MAX_LENGTH, check_count
from skq._input.series import chunks
from skq._typing import Floats

METHODS = ("copula", "cholesky")
MAX_CHOLESKY_LENGTH = 2**16  # its time grows as the square of the length


def draw(
    n: int, z: Floats, memories: list[Memory], method: str, rng: np.random.Generator
) -> Floats:
    n = check_count(n, "n_samples", 1, MAX_LENGTH // z.size)
    if method == "cholesky" and n > MAX_CHOLESKY_LENGTH:
        raise ValueError(
            f"method='cholesky' takes at most {MAX_CHOLESKY_LENGTH:,} samples, got {n:,}: its "
            "time grows as the square of the length. Use method='copula'."
        )
    kinds = sorted(set(memories))
    if len(kinds) == 1:
        return _draw_alike(n, z, kinds[0], method, rng)
    places = {kind: place for place, kind in enumerate(kinds)}
    place_of_column = np.array([places[memory] for memory in memories])
    draws = np.empty((n, z.size))
    for kind, place in places.items():
        own = place_of_column == place
        draws[:, own] = _draw_alike(n, z[own], kind, method, rng)
    return draws


def _draw_alike(n: int, z: Floats, memory: Memory, method: str, rng: np.random.Generator) -> Floats:
    hurst = memory.hurst
    if method == "copula" and (hurst != 0.5 or memory.clustering):
        return long_memory.copula(z, n, memory, rng)
    draws = np.empty((n, z.size))
    for chunk in chunks(n, z.size):
        draws[chunk] = box_muller(z, draws[chunk].shape, rng)
    if hurst == 0.5:
        return draws
    with np.errstate(over="ignore", invalid="ignore"):
        product = long_memory.cholesky_product(draws, hurst)
    if not np.isfinite(product).all():
        raise ValueError(
            "q is so near 3 that a draw overflowed, and method='cholesky' would spread it over "
            "the whole series. Use method='copula'."
        )
    return product
