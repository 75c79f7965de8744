"""From the ``calibration`` option to the curve that serves each series."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from skq._calibration.curve import Curve
from skq._calibration.exact import EXACT
from skq._calibration.measured import Calibration
from skq._calibration.monte_carlo import LONGEST, SHORTEST, calibrate
from skq._calibration.two_branch import PAPER
from skq._input.options import check_choice
from skq._input.seeds import as_generator
from skq._typing import Floats, Ints, Seed

# One calibration for every length, or simulated ones, longest first.
Calibrations: TypeAlias = tuple[str | Calibration, ...]

_NAMED = {"exact": EXACT, "paper": PAPER}
_LENGTH_RATIO = 1.3  # lengths closer than this share one simulation


def check_calibration(calibration: Any, names: tuple[str, ...] = (*_NAMED, "simulate")) -> None:
    if not isinstance(calibration, Calibration):
        check_choice(calibration, "calibration", names, ", or pass a Calibration")


def as_curve(calibration: str | Calibration) -> Curve:
    check_calibration(calibration, tuple(_NAMED))
    return _NAMED[calibration] if isinstance(calibration, str) else calibration


def prepare(
    calibration: str | Calibration,
    lengths: Callable[[], Ints],
    n_jobs: int | None,
    random_state: Seed,
) -> Calibrations:
    """Run the simulations that "simulate" asks for; only then is ``lengths`` called."""
    check_calibration(calibration)
    if calibration != "simulate":
        return (calibration,)
    remaining = np.unique(np.maximum(lengths(), SHORTEST))
    if remaining[-1] > LONGEST:
        raise ValueError(
            f"calibration='simulate' takes series of up to {LONGEST:,} values. Use 'exact': "
            "long series have no bias to remove."
        )
    rng = as_generator(random_state)
    calibrations = []
    while remaining.size:
        n = int(remaining[-1])
        # The bias falls as 1 / n, so short series need the most replications to measure it.
        replications = int(np.clip(2**18 // n, 64, 4096))
        calibrations.append(calibrate(None, n, replications, n_jobs=n_jobs, random_state=rng))
        remaining = remaining[remaining * _LENGTH_RATIO < n]
    return tuple(calibrations)


def by_length(
    calibrations: Calibrations, n: Ints, compute: Callable[..., np.ndarray], *arrays: np.ndarray
) -> Floats:
    """Call ``compute(curve, *arrays)``, for each series with the curve nearest to its length n."""
    if len(calibrations) == 1:
        return compute(as_curve(calibrations[0]), *arrays)
    sizes = np.array([each.sample_size for each in calibrations if isinstance(each, Calibration)])
    nearest = np.abs(np.log(np.maximum(n, 1)[..., None] / sizes)).argmin(axis=-1)
    result = np.empty(n.shape)
    for index in np.unique(nearest):
        served = nearest == index
        result[served] = compute(as_curve(calibrations[index]), *(a[served] for a in arrays))
    return result
