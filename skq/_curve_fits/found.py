"""What the fit of one curve finds, and how the fits of a call become its result and its warning."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skq._curve_fits.result import CurveFit
from skq._distribution.density import z_from_q
from skq._input.series import SeriesAlongAxis
from skq._results.intervals import Spread, std_error
from skq._results.quantities import Law
from skq._typing import Floats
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


class Found(NamedTuple):
    """The fit of one series, with the fields of `CurveFit`."""

    n: int
    problems: int
    q: float = np.nan
    loc: float = np.nan
    scale: float = np.nan
    covariance: Floats = np.full((3, 3), np.nan)  # of the point, with loc in scales
    amplitude: float = np.nan
    background: float = np.nan
    slope: float = np.nan
    chi2: float = np.nan
    dof: int = 0
    cause: str = ""  # of a misfit, where it is known: it is said in place of SHAPE

    def fields(self) -> dict[str, float]:
        """The numbers of a `CurveFit`. Call it quietly."""
        covariance = self.covariance
        shape_error, loc_error, scale_error = np.sqrt(covariance.diagonal())
        law = Law(z=z_from_q(np.float64(self.q)), loc=self.loc, scale=self.scale)
        return {
            "q": self.q,
            "stderr": (3 - self.q) * shape_error,
            "loc": self.loc,
            "loc_stderr": self.scale * loc_error,
            "scale": self.scale,
            "scale_stderr": self.scale * scale_error,
            "std_stderr": std_error(law, Spread(covariance)),
            "amplitude": self.amplitude,
            "background": self.background,
            "slope": self.slope,
            "chi2": self.chi2,
            "dof": self.dof,
            "n": self.n,
        }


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
        _covariance=np.array([each.covariance for each in fits]).reshape(*series.shape, 3, 3),
        _unit=None if unit is None else str(unit),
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
