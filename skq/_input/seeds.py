"""From ``random_state`` to streams of random numbers that do not depend on ``n_jobs``."""

import numbers
from typing import Any

import numpy as np

from skq._input.options import check_count
from skq._typing import Seed


def check_seed(random_state: Any) -> None:
    if isinstance(random_state, numbers.Integral):
        check_count(random_state, "random_state", 0)
    elif not isinstance(random_state, np.random.RandomState | np.random.Generator | None):
        raise ValueError(
            "random_state must be None, an int, a RandomState or a Generator, "
            f"got {random_state!r}."
        )


def as_generator(random_state: Seed) -> np.random.Generator:
    """Make a Generator of any seed. The caller's own Generator or RandomState is advanced."""
    check_seed(random_state)
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    return np.random.default_rng(random_state)


def draw_entropy(random_state: Seed) -> list[int]:
    """A root from which `task_generator` makes independent streams."""
    return as_generator(random_state).integers(2**32, size=4).tolist()


def task_generator(entropy: list[int], *task: int) -> np.random.Generator:
    """The stream of one task. It depends on the task alone, never on the worker that runs it."""
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=task))


def shares(total: int, most: int) -> list[int]:
    """Divide replications among tasks, whatever the number of workers."""
    most = max(most, 1)
    return [min(most, total - done) for done in range(0, total, most)]
