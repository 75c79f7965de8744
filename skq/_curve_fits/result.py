"""The result of `fit_histogram` and `fit_profile`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skq._distribution import tails
from skq._distribution.density import log_constant, logpdf, z_from_q
from skq._floating import quietly
from skq._input.arrays import as_numbers
from skq._input.series import SeriesAlongAxis
from skq._results.intervals import Spread, std_error
from skq._results.law import FittedLaw
from skq._results.quantities import Law
from skq._results.summary import p_value, public_signature, warranted, with_error, with_interval
from skq._typing import Floats, Values
from skq._warnings import Flag, Problem, report

_WORDING = {
    Problem.HELD: (
        "q is held at the end of its range. The data is too flat or too sharp for a q-Gaussian."
    ),
    Problem.NOT_CONVERGED: (
        "the fit did not converge, so its numbers are unreliable. Fit a wider range, or hold q or "
        "loc."
    ),
}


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
    amplitude : float or ndarray
        The height of `curve` at `loc`, above the background. It is negative for a dip.
    background : float or ndarray
        0 unless it was fitted.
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
    _flags: Values = field(default=0, repr=False, kw_only=True)
    _labels: dict[str, np.ndarray] = field(default_factory=dict, repr=False, kw_only=True)
    # The arguments of the call, each array with a row for each series.
    _arguments: dict[str, Any] = field(default_factory=dict, repr=False, kw_only=True)
    _covariance: Floats | None = field(default=None, repr=False, kw_only=True)  # of the point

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
        z = np.ravel(z_from_q(self.q))
        standard = (edges - np.reshape(self.loc, (-1, 1))) / np.reshape(self.scale, (-1, 1))
        shares = np.exp([tails.log_shares(*each) for each in zip(standard, z, strict=True)])
        shares *= (np.ravel(self.amplitude * self.scale) / np.exp(log_constant(z)))[:, None]
        if self._arguments["n"] is not None:
            shares /= np.diff(edges)
        return shares.reshape(*np.shape(self.q), -1)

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
        x = as_numbers(x).astype(np.float64)
        return self._curve(x.ravel()).reshape(np.shape(self.q) + x.shape)[()]

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each fit, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            As :meth:`QEstimate.as_dict` gives, with the fields of this class.
        """
        return self._columns(self._first_fields(), self._newer_fields("fwhm", "fwhm_stderr"))

    def _first_fields(self) -> dict[str, Values]:
        widths = "loc", "loc_stderr", "scale", "scale_stderr", "std", "std_stderr"
        return self._fields(*widths, "amplitude", "background", "chi2", "dof", "pvalue", "n")

    def _spread(self) -> Spread | None:
        return None if self._covariance is None else Spread(self._covariance)

    def _title(self) -> str:
        return f"CurveFit of a {'profile' if 'x' in self._arguments else 'histogram'}"

    def _printed(self) -> dict[str, Values]:
        fields = self._first_fields()
        if self._covariance is not None:
            fields["std_low"], fields["std_high"] = self.confidence_interval(of="std")
        return fields

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        cells = super()._cells(row)
        for name in ("loc", "scale", "std"):
            cells[name] = with_error(row[name], row[f"{name}_stderr"])
        if row.get("std_low", np.inf) < np.inf:  # its error is too skewed for a plus and minus
            cells["std"] = with_interval(row["std"], row["std_low"], row["std_high"])
        cells["amplitude"] = f"{row['amplitude']:.3g}"
        if self._arguments.get("background"):
            cells["background"] = warranted(row["background"], abs(row["amplitude"]) / 300)
        if not np.isnan(self.chi2).all():
            cells["p-value"] = p_value(row["pvalue"])
        return cells | {"n": f"{row['n']:,}"}

    @quietly
    def _curve(self, x: Floats) -> Floats:
        fields = self.q, self.loc, self.scale, self.amplitude, self.background
        q, loc, scale, amplitude, background = (np.asarray(each)[..., None] for each in fields)
        return background + amplitude * peak((x - loc) / scale, z_from_q(q))


def arguments_of(fit: CurveFit) -> dict[str, Any]:
    """The arguments of the call that made this result, each array with a row for each series."""
    return fit._arguments


def peak(u: Floats, z: Values) -> Floats:
    """The standard density, over its height at the centre."""
    return np.exp(logpdf(u, z) - log_constant(z))


class Found(NamedTuple):
    """The fit of one series."""

    n: int
    problems: int
    q: float = np.nan
    loc: float = np.nan
    scale: float = np.nan
    covariance: Floats = np.full((3, 3), np.nan)  # of the point, with loc in scales
    amplitude: float = np.nan
    background: float = np.nan
    chi2: float = np.nan
    dof: int = 0


def gather(
    fits: list[Found],
    series: SeriesAlongAxis,
    given: dict[str, Any],
    wording: Mapping[Problem, str] | None,
) -> CurveFit:
    """Make them one result, and warn of their problems unless there is no ``wording``."""
    columns: Any = map(np.array, zip(*fits, strict=True))
    found = Found(*columns)
    flags = np.asarray(found.problems, dtype=Flag)
    if wording is not None:
        report(flags, series.name_of, {**_WORDING, **wording})
    shape_error, loc_error, scale_error = np.sqrt(found.covariance.diagonal(axis1=1, axis2=2)).T
    law = Law(z=z_from_q(found.q), loc=found.loc, scale=found.scale)
    fields: dict[str, Any] = {
        "q": found.q,
        "stderr": (3 - found.q) * shape_error,
        "loc": found.loc,
        "loc_stderr": found.scale * loc_error,
        "scale": found.scale,
        "scale_stderr": found.scale * scale_error,
        "std_stderr": std_error(law, Spread(found.covariance)),
        "amplitude": found.amplitude,
        "background": found.background,
        "chi2": found.chi2,
        "dof": found.dof,
        "n": found.n,
    }
    return CurveFit(
        **{name: series.shaped(values) for name, values in fields.items()},
        _flags=series.shaped(flags),
        _labels=series.labels(),
        _arguments=given,
        _covariance=found.covariance.reshape(*series.shape, 3, 3),
    )
