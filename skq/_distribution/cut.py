"""Standard q-Gaussians kept only within bounds, which have a row (low, high) for each shape."""

import numpy as np

from skq._distribution import tails
from skq._floating import quietly
from skq._input.options import MAX_LENGTH, check_count
from skq._typing import Floats


@quietly
def guarded_log_mass(bounds: Floats, z: Floats, share: Floats) -> Floats:
    """The log of the mass that the density of `guarded_logpdf` has between the bounds."""
    own = np.concatenate([tails.log_shares(*each) for each in zip(bounds, z, strict=True)])
    cauchy = np.concatenate([tails.log_shares(ends, 1.0) for ends in bounds])
    return np.logaddexp(np.log1p(-share) + own, np.log(share) + cauchy)


def draw_between(n: int, z: Floats, bounds: Floats, rng: np.random.Generator) -> Floats:
    """Draw n values between the bounds, with a column for each shape."""
    n = check_count(n, "n_samples", 1, MAX_LENGTH // z.size)
    side = np.where(bounds[:, 1] < 0, -1, 1)  # through the nearer tail, which keeps its digits
    first, last = tails.sf(side * bounds.T, z)
    return side * tails.isf(first + (last - first) * rng.random((n, z.size)), z)
