"""The result of `fit_histogram` and `fit_profile`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skq._distribution import tails
from skq._distribution.density import log_constant, logpdf, z_from_q
from skq._floating import quietly
from skq._input.arrays import as_numbers, in_unit
from skq._results.intervals import Uncertainty
from skq._results.law import FittedLaw
from skq._results.summary import p_value, public_signature, to_precision, with_error, with_interval
from skq._typing import Bools, Floats, Ints, Values


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class CurveFit(FittedLaw):
    """A q-Gaussian fitted to a histogram or a profile. Fields are numbers, or arrays for several.

    Attributes
    ----------
    q, stderr : float or ndarray
        As in :class:`QEstimate`.
    loc, loc_stderr, scale, scale_stderr : float or ndarray
        The fitted law is ``qgaussian(q, loc, scale)``. A parameter that was held has no error.
    std, std_stderr : float or ndarray
        The standard deviation of the law. From q = 5/3 it is infinite, and its error NaN.
    fwhm, fwhm_stderr : float or ndarray
        The full width at half maximum.
    area, area_stderr : float or ndarray
        The area of the whole peak, without the baseline, and with its tails beyond the data. For
        a histogram of counts it is the number of counts in the peak.
    amplitude, amplitude_stderr : float or ndarray
        The height of `curve` at `loc`, above the background. It is negative for a dip.
    background, background_stderr, slope, slope_stderr : float or ndarray
        The height of the baseline at `loc`, and its slope. Each is 0 unless it was fitted.
    chi2, dof, pvalue : float or ndarray
        The chi-square test of the fit: a small `pvalue` says that no q describes the data. For a
        profile it needs `sigma` and independent noise, and without `sigma` it is NaN.
    n : int or ndarray
        Within the bounds: the points of a profile, or the values in a histogram. For weighted
        counts it is the number of plain values that they are worth.
    """

    q: Values
    stderr: Values
    loc: Values
    loc_stderr: Values
    scale: Values
    scale_stderr: Values
    std_stderr: Values
    amplitude: Values
    background: Values
    chi2: Values
    dof: Values
    n: Values
    slope: Values = field(default=0.0, kw_only=True)
    area_stderr: Values = field(default=np.nan, kw_only=True)
    amplitude_stderr: Values = field(default=np.nan, kw_only=True)
    background_stderr: Values = field(default=np.nan, kw_only=True)
    slope_stderr: Values = field(default=np.nan, kw_only=True)
    _flags: Values = field(default=0, repr=False, kw_only=True)
    _labels: dict[str, np.ndarray] = field(default_factory=dict, repr=False, kw_only=True)
    # The arguments of the call, each array with a row for each series.
    _arguments: dict[str, Any] = field(default_factory=dict, repr=False, kw_only=True)
    _covariance: Floats | None = field(default=None, repr=False, kw_only=True)  # of theta
    _unit: str | None = field(default=None, repr=False, kw_only=True)  # of x, if it had one
    _falls: Bools | None = field(
        default=None, repr=False, kw_only=True
    )  # the edges that were given
    _left_out: list[Ints] | None = field(default=None, repr=False, kw_only=True)  # of each profile

    @property
    def area(self) -> Values:
        """The area of the whole peak, without the baseline."""
        return area_of(self.amplitude, self.q, self.scale)

    @property
    def pvalue(self) -> Values:
        """The chance of so large a `chi2`, were the model true."""
        return special.chdtrc(self.dof, self.chi2)

    @property
    @quietly
    def fitted(self) -> Floats:
        """What the fit expects in each bin or at each point, in the shape and units of the data."""
        if "x" in self._arguments:
            return self._curve(self._arguments["x"].reshape(*np.shape(self.q), -1))
        edges = self._arguments["edges"]
        z = z_from_q(self._flat(self.q))
        loc = self._flat(self.loc)[:, None]
        scale = self._flat(self.scale)[:, None]
        standard = (edges - loc) / scale
        shares = np.exp([tails.log_shares(*each) for each in zip(standard, z, strict=True)])
        amounts = shares * self._flat(self.area)[:, None]
        widths = np.diff(edges)
        if self._arguments.get("background"):
            middles = edges[:, :-1] / 2 + edges[:, 1:] / 2
            rise = self._flat(self.slope)[:, None] * (middles - loc)
            amounts += widths * (self._flat(self.background)[:, None] + rise)
        if is_density(self):
            amounts /= widths
        if self._falls is not None:
            amounts[self._falls] = amounts[self._falls, ::-1]
        return amounts.reshape(*self._shape(), -1)

    def curve(self, x: ArrayLike) -> Values:
        """Give the fitted curve, with its background.

        Parameters
        ----------
        x : array_like
            Where to evaluate it.

        Returns
        -------
        float or ndarray
            In the shape of `x`, after an axis for each of those of the fits. For counts it is per
            unit of x: multiply by the width of a bin to lay it over them, or use `fitted`.
        """
        if self._unit is not None:
            x = in_unit(x, self._unit, "x", "the fit")
        x = as_numbers(x).astype(np.float64)
        return self._curve(x.ravel()).reshape(np.shape(self.q) + x.shape)[()]

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each fit, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            As :meth:`QEstimate.as_dict` gives, with the fields of this class.
        """
        errors = "area_stderr", "amplitude_stderr", "background_stderr", "slope_stderr"
        newer = self._newer_fields("fwhm", "fwhm_stderr", "slope", "area", *errors)
        return self._columns(self._first_fields(), newer)

    def _first_fields(self) -> dict[str, Values]:
        widths = "loc", "loc_stderr", "scale", "scale_stderr", "std", "std_stderr"
        return self._fields(*widths, "amplitude", "background", "chi2", "dof", "pvalue", "n")

    def _uncertainty(self) -> Uncertainty | None:
        return None if self._covariance is None else Uncertainty(self._covariance)

    def _title(self) -> str:
        return f"CurveFit of a {'profile' if 'x' in self._arguments else 'histogram'}"

    def _printed(self) -> dict[str, Values]:
        fields = self._first_fields() | self._newer_fields("fwhm", "fwhm_stderr", "slope")
        fields |= {"area": self.area, "area_stderr": self.area_stderr}
        if self._covariance is not None:
            fields["std_low"], fields["std_high"] = self.confidence_interval(of="std")
        return fields

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        cells = super()._cells(row)
        for name in ("loc", "scale", "fwhm", "std"):
            if name in row:
                cells[name] = with_error(row[name], row[f"{name}_stderr"])
        if row.get("std_low", np.inf) < np.inf:  # its error is too skewed for a plus and minus
            cells["std"] = with_interval(row["std"], row["std_low"], row["std_high"])
        cells["amplitude"] = f"{row['amplitude']:.3g}"
        if np.any(self.area_stderr > 0):
            cells["area"] = with_error(row["area"], row["area_stderr"])
        if self._arguments.get("background") or np.any(np.abs(self.background) > 0):
            cells["background"] = to_precision(row["background"], abs(row["amplitude"]) / 300)
        if np.any(np.abs(self.slope) > 0):
            cells["slope"] = f"{row['slope']:.3g}"
        if not np.isnan(self.chi2).all():
            cells["p-value"] = p_value(row["pvalue"])
        return cells | {"n": f"{row['n']:,}"}

    @quietly
    def _curve(self, x: Floats) -> Floats:
        def of_each(field: Values) -> Floats:
            return np.asarray(field)[..., None]

        z = z_from_q(of_each(self.q))
        distance = x - of_each(self.loc)
        peak = np.exp(logpdf(distance / of_each(self.scale), z) - log_constant(z))
        rise = np.where(of_each(self.slope) == 0, 0, of_each(self.slope) * distance)
        return of_each(self.background) + rise + of_each(self.amplitude) * peak


@quietly
def area_of(amplitude: Values, q: Values, scale: Values) -> Values:
    """The height of the peak is area * C(z) / scale."""
    return amplitude * scale / np.exp(log_constant(z_from_q(np.asarray(q))))


def arguments_of(fit: CurveFit) -> dict[str, Any]:
    """The arguments of the call that made this result, each array with a row for each series."""
    return fit._arguments


def left_out_of(fit: CurveFit, row: int) -> Ints:
    """The readings of a profile that the search for its peak dropped."""
    return np.empty(0, dtype=np.intp) if fit._left_out is None else fit._left_out[row]


def is_density(fit: CurveFit) -> bool:
    """Whether the heights of the histogram that was fitted are per unit of x."""
    return fit._arguments["n"] is not None or fit._arguments.get("density", False)
