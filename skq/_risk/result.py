"""The result of `tail_risk`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from skq._estimate_q.result import QEstimate
from skq._input.options import check_choice
from skq._results.law import interval_in_tail
from skq._results.per_series import PerSeries
from skq._results.summary import public_signature, with_interval
from skq._typing import Tail, Values

_QUANTITIES = {"value_at_risk": "quantile", "expected_shortfall": "expected_shortfall"}


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class TailRisk(PerSeries):
    """Fitted and observed losses, in the units of the data. It prints as a table.

    Each field but `p` and `fit` is a number for one series, and an array for several.

    Attributes
    ----------
    value_at_risk : float or ndarray
        The value beyond which the fitted law has the share `p`.
    expected_shortfall : float or ndarray
        The mean of the fitted law beyond that value. From q = 2 it is infinite.
    observed_value_at_risk, observed_shortfall : float or ndarray
        The same of the data. They are NaN where ``n * p`` is under 1.
    breaches : int or ndarray
        How many values lie beyond `value_at_risk`. The fit expects ``n * p``.
    n : int or ndarray
        The number of values that are not missing.
    p : float
        The share in the tail.
    fit : QEstimate
        The fitted law, with a q of 1 or more.
    """

    value_at_risk: Values
    expected_shortfall: Values
    observed_value_at_risk: Values
    observed_shortfall: Values
    breaches: Values
    n: Values
    p: float
    fit: QEstimate
    _tail: Tail = field(kw_only=True)
    _flags: Values = field(kw_only=True)
    _n_missing: Values = field(default=0, kw_only=True)
    _labels: dict[str, np.ndarray] = field(kw_only=True)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        of: Literal["value_at_risk", "expected_shortfall"] = "value_at_risk",
    ) -> tuple[Values, Values]:
        """Give an interval for a fitted loss. It allows for noise, and not for a wrong model.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.
        of : {"value_at_risk", "expected_shortfall"}, default="value_at_risk"
            The loss.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval. That of a shortfall is infinite where q may be 2.
        """
        check_choice(of, "of", _QUANTITIES)
        return interval_in_tail(self.fit, _QUANTITIES[of], self.p, confidence_level, self._tail)

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            What tells the series apart, as in :meth:`QEstimate.as_dict`. Then each fitted loss
            with the ends of its 95% interval, the other fields, q, and the problems.
        """
        return self._columns(self._printed(), {})

    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.n)

    def _title(self) -> str:
        return f"TailRisk of the {self._tail} {100 * self.p:g}%, with 95% intervals"

    def _printed(self) -> dict[str, Values]:
        fields: dict[str, Values] = {}
        for name in ("value_at_risk", "expected_shortfall"):
            low, high = self.confidence_interval(of=name)
            fields |= {name: getattr(self, name), f"{name}_low": low, f"{name}_high": high}
        for other in ("observed_value_at_risk", "observed_shortfall", "breaches", "n", "p"):
            fields[other] = getattr(self, other)
        return fields | {"q": self.fit.q}

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        def fitted(name: str) -> str:
            return with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"])

        def observed(name: str) -> str:
            return "" if np.isnan(row[name]) else f"{row[name]:.3g}"

        return {
            "value at risk": fitted("value_at_risk"),
            "observed": observed("observed_value_at_risk"),
            "shortfall": fitted("expected_shortfall"),
            "observed ": observed("observed_shortfall"),  # a key of its own, which reads the same
            "breaches": f"{row['breaches']:,} of {row['n']:,}",
        }
