"""The result of `estimate_q`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skq._calibration.choice import Calibrations, by_length
from skq._calibration.curve import shifted_q
from skq._floating import quietly
from skq._results.law import FittedLaw
from skq._results.summary import public_signature, warranted
from skq._typing import Floats, Values
from skq._warnings import Flag, Flags


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class QEstimate(FittedLaw):
    """A fitted q-Gaussian. Each field is a number for one series, an array for several.

    It prints as a table, also in a notebook.

    Attributes
    ----------
    q : float or ndarray
        The estimate: 1 for Gaussian tails, above 1 for power laws, below 1 for bounded data.
    stderr : float or ndarray
        The standard error of q; 0 if q was held fixed.
    loc, scale : float or ndarray
        The paper's mu_q and sigma_q: the fit is ``qgaussian(q, loc, scale)``.
    medcouple : float or ndarray
        The tail weight m of the chosen side, or the mean of both, with lumps smoothed.
    n : int or ndarray
        The number of values that are not missing, outliers included.
    n_outliers : int or ndarray
        How many of them the quantile fit with ``trim="auto"`` set aside; otherwise 0.
    """

    q: Values
    stderr: Values
    loc: Values
    scale: Values
    medcouple: Values
    n: Values
    _calibrations: Calibrations = field(default=(), repr=False)  # empty unless q came from m
    n_outliers: Values = field(default=0, kw_only=True)
    _skew: Values = field(default=0, repr=False, kw_only=True)  # from serial dependence
    _flags: Values = field(default=0, repr=False, kw_only=True)
    _n_missing: Values = field(default=0, repr=False, kw_only=True)  # NaNs that void the result
    _labels: dict[str, np.ndarray] = field(default_factory=dict, repr=False, kw_only=True)
    _bounds: Floats | None = field(default=None, repr=False, kw_only=True)  # a row for each series
    _method: str = field(default="", repr=False, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        none = 0 * state["n"]  # older pickles lack these fields
        vars(self).update(
            {"n_outliers": none, "_skew": none, "_flags": none, "_labels": {}} | state
        )

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            First what tells the series apart: "column", "row" or "lag", or "index_0" and so on
            for a panel. Then the fields, the 95% interval as "q_low" and "q_high", and the names
            of the problems, joined by commas.
        """
        return self._columns("loc", "scale", "medcouple", "n", "n_outliers")

    @quietly
    def _shifted(self, margin: Values) -> Values:
        if not self._calibrations:
            return super()._shifted(margin)
        arrays = map(np.asarray, (self.medcouple, self.q, margin))
        return by_length(self._calibrations, np.asarray(self.n), shifted_q, *arrays)

    def _title(self) -> str:
        return f'QEstimate by method="{self._method}"' if self._method else "QEstimate"

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        error = row["scale"] / max(row["n"], 1) ** 0.5  # about that of both
        cells = {name: warranted(row[name], error) for name in ("loc", "scale")}
        return cells | {"n": f"{row['n']:,}", "outliers": f"{row['n_outliers']:,}"}


def bounds_of(estimate: QEstimate) -> Floats | None:
    """The low and the high bound of each series, if the fit had any."""
    return estimate._bounds


def flags_of(estimate: QEstimate) -> Flags:
    """The `Problem` bits of each series, in a flat array."""
    return np.ravel(estimate._flags).astype(Flag)
