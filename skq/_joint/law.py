"""A fitted joint law in the units of the data: the radius and the density of any row."""

from typing import NamedTuple

import numpy as np

from skq._distribution import elliptical
from skq._floating import quietly
from skq._joint.columns import constant_width
from skq._joint.table import Metric, blocks_of, fullest_first, measure_all
from skq._typing import Floats

_GUARD_Z = 1.0  # outliers are scored under the Cauchy law
_FLOAT32_ROUNDING = float(np.finfo(np.float32).eps)


class Rows(NamedTuple):
    """Each row under the law of the columns that it has. One that has none gets NaN."""

    radii: Floats
    n_observed: Floats
    dims: Floats  # fewer than that, where columns are constant or collinear
    log_determinants: Floats  # of the scatter of those columns


class JointLaw:
    """``padding`` is the part of the scatter that the rows do not have, as in `Metric`."""

    def __init__(
        self,
        location: Floats,
        scatter: Floats,
        z: float,
        outlier_share: float,
        padding: Floats | None,
        ignored: tuple[int, ...],
    ) -> None:
        self.z = z
        self._ignored = ignored
        self._location = location
        self._outlier_share = outlier_share
        self._widths = np.sqrt(scatter.diagonal())
        units = np.outer(self._widths, self._widths)
        self.correlation = scatter / units
        self._padding = np.zeros_like(units) if padding is None else padding / units
        self.metric = Metric(self.correlation, self._padding)
        self.dims = max(location.size - self.metric.white_padding.trace(), 1)
        self._log_determinant = self.metric.log_determinants[-1] + 2 * np.log(self._widths).sum()

    def measure(self, array: np.ndarray) -> Rows:
        n, width = array.shape
        if self._ignored:
            array = np.where(np.isin(np.arange(width), self._ignored), np.nan, array)
        order = fullest_first(array, np.arange(width))
        metric = self.metric
        if np.any(order != np.arange(width)):
            both = np.ix_(order, order)
            metric = Metric(self.correlation[both], self._padding[both])
        found = Rows(*np.full((4, n), np.nan))
        blocks = blocks_of(array, order, self._location[order], self._widths[order])
        if not blocks:
            return found

        # In float32 a constant is off by several of its widths, but is still that constant.
        rounding = _FLOAT32_ROUNDING * np.abs(self._location) / self._widths
        is_constant = np.isclose(self._widths, constant_width(self._location), atol=0)
        if is_constant.any():
            for block in blocks:
                block.values[np.abs(block.values) < (rounding * is_constant)[order]] = 0

        distances = measure_all(blocks, np.zeros(width), metric)
        rows = np.concatenate([block.rows for block in blocks])
        found.radii[rows] = distances.radii
        found.n_observed[rows] = np.concatenate([block.n_observed for block in blocks])
        found.dims[rows] = np.maximum(distances.dims, 1)
        found.dims[found.n_observed == width] = self.dims
        found.log_determinants[rows] = distances.log_determinants
        for column, is_present in zip(self._widths, ~np.isnan(array).T, strict=True):
            found.log_determinants[is_present] += 2 * np.log(column)
        return found

    def log_densities(self, rows: Rows) -> Floats:
        return self._guarded(rows.radii, rows.n_observed) - rows.log_determinants / 2

    def as_if_complete(self, rows: Rows) -> Floats:
        """Radii of complete rows that are as rare. Densities of unlike columns do not compare."""
        return elliptical.equally_rare(rows.radii, rows.dims, self.dims, self.z)

    def log_densities_at(self, radii: Floats) -> Floats:
        """Of complete rows."""
        return self._guarded(radii, self._location.size) - self._log_determinant / 2

    @quietly
    def draw(self, n_rows: int, rng: np.random.Generator) -> Floats:
        standard = elliptical.draw(n_rows, self.metric.root, self.z, rng)
        return self._location + self._widths * standard

    @quietly
    def _guarded(self, radii: Floats, n_observed: Floats | int) -> Floats:
        """The log of (1 - share) * law + share * Cauchy."""
        own = elliptical.log_density(radii, n_observed, self.z)
        if not self._outlier_share:
            return own
        guard = elliptical.log_density(radii, n_observed, _GUARD_Z)
        share = self._outlier_share
        return np.logaddexp(np.log1p(-share) + own, np.log(share) + guard)
