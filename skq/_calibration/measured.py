"""The result of a Monte Carlo calibration."""

from __future__ import annotations

import dataclasses
import os
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial

from skq._calibration import storage
from skq._calibration.exact import EXACT
from skq._calibration.two_branch import KNOT_Z, TwoBranchCurve
from skq._distribution.density import z_from_q
from skq._input.options import check_count
from skq._typing import Floats, Ints, Values

FEWEST_GRID_POINTS = 5  # the two branches have five free coefficients


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class Calibration(TwoBranchCurve):
    """A map between q and the tail weight m, measured by simulation.

    Get one from :func:`calibrate` or :meth:`load`, and pass it as ``calibration=``.

    Attributes
    ----------
    q_values : ndarray of shape (n_q,)
        The grid, ascending.
    sample_sizes : ndarray of shape (n_sizes,)
        The lengths N, ascending.
    n_replications : int
        The number K of samples at each q and N.
    mean, std : ndarray of shape (n_q, n_sizes)
        Of the medcouple of one side. Left and right share a distribution, and are pooled.
    std_both : ndarray of shape (n_q, n_sizes)
        The sd of the mean of the two sides.
    shapiro_pvalue : ndarray of shape (n_q, n_sizes)
        Shapiro-Wilk test that the right medcouples (the first 5000) are normal.
    coefficients : ndarray of shape (2, 3)
        (a, b, c) of ``m = tanh(a + b Z + c Z**2)``, below and above q = 5/3. The branches meet,
        and rise throughout.
    error_law : ndarray of shape (2,)
        (A, B) of the paper's ``std = A * B**max(q - 5/3, 0) / sqrt(N)``. It fits badly above
        q = 2, so standard errors come from a smooth curve through `std` or `std_both` instead.
    """

    # These names are the keys of a saved file and of a pickle: a change needs a migration.
    q_values: Floats
    sample_sizes: Ints
    n_replications: int
    mean: Floats
    std: Floats
    std_both: Floats
    shapiro_pvalue: Floats
    coefficients: Floats
    error_law: Floats

    def __post_init__(self) -> None:
        self.n_replications = check_count(self.n_replications, "n_replications", 1)
        n_q = len(self.q_values)
        n_sizes = len(self.sample_sizes)
        shapes: dict[str, tuple[int, ...]] = {
            "q_values": (n_q,),
            "sample_sizes": (n_sizes,),
            "coefficients": (2, 3),
            "error_law": (2,),
            **dict.fromkeys(["mean", "std", "std_both", "shapiro_pvalue"], (n_q, n_sizes)),
        }
        for name, shape in shapes.items():
            values = np.array(getattr(self, name))
            whole = name == "sample_sizes"
            if values.dtype.kind not in ("i" if whole else "if") or values.shape != shape:
                kind = "whole numbers" if whole else "numbers"
                raise ValueError(f"{name} must be {kind} of shape {shape}.")
            if not np.isfinite(values).all():
                raise ValueError(f"{name} must be finite.")
            setattr(self, name, values.astype(np.intp if whole else np.float64))
        if n_q < FEWEST_GRID_POINTS or np.any(np.diff([*self.q_values, 3]) <= 0):
            raise ValueError(f"q_values must be {FEWEST_GRID_POINTS} or more, ascending, below 3.")
        positive = (
            self.sample_sizes,
            self.std,
            self.std_both,
            self.error_law,
            1 - np.abs(self.mean),
        )
        if not all(values.size and values.min() > 0 for values in positive):
            raise ValueError(
                "sample_sizes, std, std_both and error_law must be positive, and |mean| < 1."
            )
        if np.any(np.diff(self.sample_sizes) <= 0):
            raise ValueError("sample_sizes must ascend.")
        if np.any((self.shapiro_pvalue < 0) | (self.shapiro_pvalue > 1)):
            raise ValueError("shapiro_pvalue must lie between 0 and 1.")
        z = z_from_q(self.q_values)
        knot = np.array([KNOT_Z, np.nextafter(KNOT_Z, 1)])
        if np.any(self._slope(np.append(z, knot)) <= 0) or np.ptp(self._y(knot)) > 1e-6:
            raise ValueError("coefficients must give a curve that rises, with no jump.")

    @property
    def q_range(self) -> tuple[float, float]:
        """The ends of the grid. Estimates are held between them."""
        return float(self.q_values[0]), float(self.q_values[-1])

    @property
    def sample_size(self) -> int:
        """The length at which the curve is fitted: the middle one, as in the paper."""
        return int(self.sample_sizes[fitted_column(self.sample_sizes)])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file. If that fails, a file already there is left whole.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        storage.write(path, dataclasses.asdict(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file written by :meth:`save`, in this or an earlier release.

        Parameters
        ----------
        path : str or path-like
            The file to read.

        Returns
        -------
        Calibration
            The same numbers, bit for bit.
        """
        return storage.read(path, [field.name for field in dataclasses.fields(cls)], cls)

    def __repr__(self) -> str:
        low, high = self.q_range
        return (
            f"<Calibration: {len(self.q_values)} values of q from {low:.3g} to {high:.3g}, "
            f"N={self.sample_sizes.tolist()}, K={self.n_replications}>"
        )

    def _spread(self, z: Values, both_sides: bool) -> Values:
        # Each measured sd is noisy, but its ratio to the asymptotic one is nearly flat.
        column = fitted_column(self.sample_sizes)
        grid = z_from_q(self.q_values)
        measured = (self.std_both if both_sides else self.std)[:, column]
        measured = measured * np.sqrt(self.sample_size) / (1 - self.mean[:, column] ** 2)
        log_ratio = Polynomial.fit(
            np.log1p(grid), np.log(measured / EXACT._spread(grid, both_sides)), deg=2
        )
        return EXACT._spread(z, both_sides) * np.exp(log_ratio(np.log1p(self._within_range(z))))


def fitted_column(sample_sizes: Ints) -> int:
    return len(sample_sizes) // 2
