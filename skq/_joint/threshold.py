"""The radius beyond which `predict` calls a row an outlier."""

import numpy as np

from skq._distribution import elliptical
from skq._joint import far
from skq._joint.estimate import JointEstimate
from skq._joint.fit import radius_stretch
from skq._joint.law import JointLaw
from skq._joint.scatter import growth_if_left_out


def outlier_offset(
    array: np.ndarray, law: JointLaw, found: JointEstimate, contamination: float
) -> float:
    """The log density that this share of the training rows, and of new ones like them, is below."""
    rows = law.measure(array)
    has_value = ~np.isnan(rows.radii)
    n = int(has_value.sum())
    fitted = law.log_densities_at(law.as_if_complete(rows))[has_value]
    growth = growth_if_left_out(rows.radii, found.shares, found.sensitivity)
    rows = rows._replace(radii=rows.radii * growth)
    held_out = law.log_densities_at(law.as_if_complete(rows))[has_value]

    # The quantile of the fitted rows flags just that share of them, as scikit-learn expects. It
    # stands while it flags no more of the held-out ones than one binomial error allows.
    offset = float(np.quantile(fitted, contamination))
    expected = n * contamination
    if np.count_nonzero(held_out < offset) > expected + np.sqrt(expected):
        offset = float(np.quantile(held_out, contamination))

    # Far outliers may outnumber that share. They must not draw the threshold out to them.
    if found.outlier_share:
        stretch = radius_stretch(law.metric) * (1 + found.sensitivity * law.dims / n)
        z = far.cautious_z(law.z, n, law.dims)
        farthest = stretch * elliptical.radius_at(far.FALSE_SHARE / n, law.dims / stretch, z)
        offset = max(offset, float(law.log_densities_at(farthest)))
    return offset
