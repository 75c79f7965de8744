"""A fitted joint law in the units of the data: the radius and the density of any row."""

from typing import NamedTuple

import numpy as np

from skq._distribution import elliptical
from skq._floating import quietly
from skq._joint.table import Metric, blocks_of
from skq._typing import Floats, Ints

_GUARD_Z = 1.0  # outliers are scored under the Cauchy law


class Rows(NamedTuple):
    """Each row under the law of the columns that it has. One that has none gets NaN."""

    radii: Floats
    n_observed: Ints
    log_determinants: Floats  # of the scatter of those columns


class JointLaw:
    def __init__(self, location: Floats, scatter: Floats, z: float, outlier_share: float) -> None:
        self._location = location
        self._z = z
        self._outlier_share = outlier_share
        self._widths = np.sqrt(scatter.diagonal())
        self.correlation = scatter / np.outer(self._widths, self._widths)
        self._metric = Metric(self.correlation)
        self._log_determinant = self._metric.log_determinant + 2 * np.log(self._widths).sum()

    def measure(self, array: np.ndarray) -> Rows:
        n, width = array.shape
        found = Rows(np.full(n, np.nan), np.zeros(n, dtype=np.intp), np.full(n, np.nan))
        for block in blocks_of(array, np.arange(width), self._location, self._widths):
            radii, gap_scatters = block.measure(np.zeros(width), self._metric)
            # The determinant of the whole is that of the observed columns times that of the gaps.
            of_gaps = np.linalg.slogdet(gap_scatters)[1][block.pattern_of_row]
            of_gaps += 2 * np.isnan(array[block.rows]) @ np.log(self._widths)
            found.radii[block.rows] = radii
            found.n_observed[block.rows] = block.n_observed
            found.log_determinants[block.rows] = self._log_determinant - of_gaps
        return found

    def log_densities(self, rows: Rows) -> Floats:
        found = -rows.log_determinants / 2
        for dims in np.unique(rows.n_observed).tolist():
            own = rows.n_observed == dims
            found[own] += self._guarded(rows.radii[own], dims)
        return found

    def as_if_complete(self, rows: Rows) -> Rows:
        """Complete rows that are as rare as these. Densities of unlike columns do not compare."""
        width = self._location.size
        radii = rows.radii.copy()
        for dims in np.unique(rows.n_observed[rows.n_observed > 0]).tolist():
            own = rows.n_observed == dims
            radii[own] = elliptical.equally_rare(radii[own], dims, width, self._z)
        return Rows(radii, np.full(radii.size, width), np.full(radii.size, self._log_determinant))

    @quietly
    def draw(self, n_rows: int, rng: np.random.Generator) -> Floats:
        standard = elliptical.draw(n_rows, np.linalg.cholesky(self.correlation), self._z, rng)
        return self._location + self._widths * standard

    @quietly
    def _guarded(self, radii: Floats, dims: int) -> Floats:
        """The log of (1 - share) * law + share * Cauchy."""
        own = elliptical.log_density(radii, dims, self._z)
        if not self._outlier_share:
            return own
        guard = elliptical.log_density(radii, dims, _GUARD_Z)
        share = self._outlier_share
        return np.logaddexp(np.log1p(-share) + own, np.log(share) + guard)
