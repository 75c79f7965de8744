"""The result of `estimate_hurst`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skq._results.intervals import sigmas_at
from skq._results.per_series import PerSeries
from skq._results.summary import public_signature, to_precision
from skq._typing import Values


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class HurstEstimate(PerSeries):
    """A fitted Hurst exponent. Each field is a number for one series, an array for several.

    It prints as a table, also in a notebook.

    Attributes
    ----------
    hurst : float or ndarray
        H: 0.5 for no memory, more for long memory, and less for values that tend to alternate.
    stderr : float or ndarray
        Its standard error.
    n : int or ndarray
        The number of values that are not missing, outliers included.
    n_outliers : int or ndarray
        How many of them were taken for gaps. It prints as "set aside".
    """

    hurst: Values
    stderr: Values
    n: Values
    n_outliers: Values
    _flags: Values = field(default=0, kw_only=True)
    _n_missing: Values = field(default=0, kw_only=True)
    _labels: dict[str, np.ndarray] = field(default_factory=dict, kw_only=True)

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[Values, Values]:
        """Give an interval for H. It allows for noise, and not for a wrong model.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval, within 0 and 1.
        """
        margin = sigmas_at(confidence_level) * self.stderr
        return np.maximum(self.hurst - margin, 0), np.minimum(self.hurst + margin, 1)

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            What tells the series apart, as in :meth:`QEstimate.as_dict`. Then the fields, with the
            95% interval as "hurst_low" and "hurst_high", and the problems.
        """
        return self._columns(self._printed(), {})

    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.hurst)

    def _title(self) -> str:
        return "HurstEstimate"

    def _printed(self) -> dict[str, Values]:
        low, high = self.confidence_interval()
        fields = {"hurst": self.hurst, "stderr": self.stderr, "hurst_low": low, "hurst_high": high}
        return fields | {"n": self.n, "n_outliers": self.n_outliers}

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        error = row["stderr"]
        ends = to_precision(row["hurst_low"], error), to_precision(row["hurst_high"], error)
        return {
            "H": to_precision(row["hurst"], error),
            "95% interval": " to ".join(ends) if error > 0 else "",
            "n": f"{row['n']:,}",
            "set aside": f"{row['n_outliers']:,}",
        }
