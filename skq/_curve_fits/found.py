"""What the fit of one curve finds, and how the fits of a call become its result and its warning."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skq._curve_fits.result import CurveFit, area_of
from skq._distribution.density import log_constant_slope, z_from_q
from skq._input.series import SeriesAlongAxis
from skq._input.units import name_of_unit
from skq._results.intervals import Uncertainty, std_error
from skq._results.quantities import Law
from skq._typing import Floats, Ints
from skq._warnings import Flag, Problem, describe, describe_each

_WORDING = {
    Problem.HELD: (
        "q is held at the end of its range. The data is too flat or too sharp for a q-Gaussian."
    ),
    Problem.NOT_CONVERGED: (
        "the fit did not converge, so its numbers are unreliable. Fit a wider range, or hold q or "
        "loc."
    ),
}


# The entries of a curve's covariance: theta, with loc in scales; the log of the area; and the
# baseline's height and slope at the fitted place of the peak.
SHAPE, LOC, LOG_SCALE, LOG_AREA, LEVEL, SLOPE = range(6)
N_ENTRIES = 6
POINT = np.s_[:3, :3]


def amplitude_slopes(q: float) -> Floats:
    """Those of log(amplitude / area) by theta: that ratio is C(z) / scale."""
    z = z_from_q(np.float64(q))
    return np.array([(1 + z) * log_constant_slope(z), 0, -1])


class Found(NamedTuple):
    """The fit of one series, with the fields of `CurveFit`."""

    n: int
    problems: int
    q: float = np.nan
    loc: float = np.nan
    scale: float = np.nan
    covariance: Floats = np.full((N_ENTRIES, N_ENTRIES), np.nan)
    amplitude: float = np.nan
    background: float = np.nan
    slope: float = np.nan
    chi2: float = np.nan
    dof: int = 0
    cause: str = ""  # of a misfit, where it is known: it is said in place of SHAPE
    left_out: Ints = np.empty(0, dtype=np.intp)  # readings that the search for the peak dropped

    def fields(self) -> dict[str, float]:
        """The numbers of a `CurveFit`. Call it quietly."""
        errors = np.sqrt(np.maximum(self.covariance.diagonal(), 0))
        of_amplitude = np.append(amplitude_slopes(self.q), [1, 0, 0])
        of_background = np.array([0, self.slope * self.scale, 0, 0, 1, 0])  # it is read at loc
        law = Law(z=z_from_q(np.float64(self.q)), loc=self.loc, scale=self.scale)
        return {
            "q": self.q,
            "stderr": (3 - self.q) * errors[SHAPE],
            "loc": self.loc,
            "loc_stderr": self.scale * errors[LOC],
            "scale": self.scale,
            "scale_stderr": self.scale * errors[LOG_SCALE],
            "std_stderr": std_error(law, Uncertainty(self.covariance[POINT])),
            "amplitude": self.amplitude,
            "background": self.background,
            "slope": self.slope,
            "chi2": self.chi2,
            "dof": self.dof,
            "n": self.n,
            "area_stderr": abs(area_of(self.amplitude, self.q, self.scale)) * errors[LOG_AREA],
            "amplitude_stderr": abs(self.amplitude) * self._error(of_amplitude),
            "background_stderr": self._error(of_background),
            "slope_stderr": errors[SLOPE],
        }

    def in_heights(self, unit: float, offset: float = 0.0) -> "Found":
        """The same fit, of heights that are ``offset + unit * these``."""
        factors = np.array([1, 1, 1, 1, unit, unit])
        return self._replace(
            covariance=self.covariance * np.outer(factors, factors),
            amplitude=unit * self.amplitude,
            background=offset + unit * self.background,
            slope=unit * self.slope,
        )

    def _error(self, gradient: Floats) -> float:
        return float(np.sqrt(np.maximum(gradient @ self.covariance @ gradient, 0)))


def gather(
    fits: list[Found], series: SeriesAlongAxis, arguments: dict[str, Any], unit: Any
) -> CurveFit:
    """Make the fits one result, which keeps the arguments of the call. Call it quietly."""
    rows = [each.fields() for each in fits]
    fields = {name: series.shaped(np.array([row[name] for row in rows])) for name in rows[0]}
    return CurveFit(
        **fields,
        _flags=series.shaped(np.array([each.problems for each in fits], dtype=Flag)),
        _labels=series.labels(),
        _arguments=arguments,
        _covariance=np.array([each.covariance[POINT] for each in fits]).reshape(
            *series.shape, 3, 3
        ),
        _left_out=[each.left_out for each in fits],
        _unit=None if unit is None else name_of_unit(unit),
    )


def doubts(fits: list[Found], series: SeriesAlongAxis, wording: Mapping[Problem, str]) -> list[str]:
    """The lines of the warning. ``wording`` has the cause and the mend of some problems."""
    problems = [each.problems for each in fits]
    if not any(problems):
        return []
    flags = np.array(problems, dtype=Flag)
    causes = np.array([each.cause for each in fits])
    flags[causes != ""] &= ~Flag(Problem.SHAPE)
    by_cause = {str(cause): causes == cause for cause in np.unique(causes) if cause}
    lines = describe(flags, series.name_of, wording={**_WORDING, **wording})
    return describe_each(by_cause, series.name_of) + lines
