"""The result of `tail_risk`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from skq._distribution.shape import with_shape_shifted
from skq._estimate_q.result import QEstimate
from skq._input.options import check_choice
from skq._results.intervals import margins_of_q, sigmas_at
from skq._results.law import burst_widening_of_loss, interval_in_tail, skew_of
from skq._results.per_series import PerSeries
from skq._results.summary import public_signature, with_interval
from skq._risk.own_fit import OwnFit
from skq._risk.pareto_fit import ParetoFit
from skq._risk.symmetric_fit import SymmetricFit
from skq._typing import Floats, Tail, Values

SIGNS = {"lower": 1, "upper": -1}  # the upper tail is the lower one of minus the data
_KINDS: dict[str, Any] = {each.kind: each for each in (SymmetricFit, ParetoFit)}
_QUANTITIES = {"value_at_risk": "quantile", "expected_shortfall": "expected_shortfall"}


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class TailRisk(PerSeries):
    """Fitted and observed losses, in the units of the data. It prints as a table.

    Each field but `p` and `fit` is a number for one series, and an array for several. If `p` is a
    sequence, each of those but `n` has a first axis for it.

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
    p : float or ndarray
        The share in the tail.
    fit : QEstimate
        The fit to all the values, with a q of 1 or more, whichever fit gave the losses.
    q : float or ndarray
        The q of the fit that gave the losses. For a generalised Pareto law, it is that of the
        q-Gaussian whose tail has the same power.
    n_fitted : int or ndarray
        How many values shaped that fit: `n`, or fewer for the tail's own fit.
    """

    value_at_risk: Values
    expected_shortfall: Values
    observed_value_at_risk: Values
    observed_shortfall: Values
    breaches: Values
    n: Values
    p: Values
    fit: QEstimate
    q: Values = field(default=np.nan, kw_only=True)
    n_fitted: Values = field(default=0, kw_only=True)
    _tail: Tail = field(kw_only=True)
    _flags: Values = field(kw_only=True)
    _n_missing: Values = field(default=0, kw_only=True)
    _labels: dict[str, np.ndarray] = field(kw_only=True)
    # For each loss from the tail's own fit, what `stored_fit` gives.
    _own_fits: list[dict[str, Any]] = field(default_factory=list, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        of_all = {"q": state["fit"].q, "n_fitted": state["n"], "_own_fits": []}
        vars(self).update(of_all | state)  # pickles of 0.5.0 lack those
        if arrays := vars(self).pop("_tail_fits", None):  # as 0.6.0 stored its own fits
            n_fitted = self._flat(self.n_fitted)
            is_own = (n_fitted < self._flat(self.n)) & ~np.isnan(self._flat(self.q))
            for index, at in enumerate(np.flatnonzero(is_own).tolist()):
                median = SIGNS[self._tail] * arrays["loc"][index]
                theta = arrays["point"][index]
                fit = SymmetricFit(median, theta, n_fitted[at], arrays["share"][index], np.nan)
                self._own_fits.append(stored_fit(at, fit, arrays["covariance"][index]))

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        of: Literal["value_at_risk", "expected_shortfall", "q"] = "value_at_risk",
    ) -> tuple[Values, Values]:
        """Give an interval for a loss or its q. It allows for noise, and not for a wrong model.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.
        of : {"value_at_risk", "expected_shortfall", "q"}, default="value_at_risk"
            The loss, or the q of the fit that gave it.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval. That of a shortfall is infinite where q may be 2.
        """
        check_choice(of, "of", [*_QUANTITIES, "q"])
        if of == "q":
            low, high = self._interval_of_q(confidence_level)
        else:
            low, high = self._interval_of_loss(_QUANTITIES[of], confidence_level)
        return low.reshape(self._shape())[()], high.reshape(self._shape())[()]

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with a row for each p and series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            What tells the series apart, as in :meth:`QEstimate.as_dict`. Then each fitted loss
            with the ends of its 95% interval, the other fields, the problems, `n_fitted`, and the
            interval of q.
        """
        fields = self._printed()
        low, high = self.confidence_interval(of="q")
        last = {"n_fitted": fields.pop("n_fitted"), "q_low": low, "q_high": high}
        return self._columns(fields, last)

    def _interval_of_q(self, level: float) -> tuple[Floats, Floats]:
        low, high = map(self._flat, self.fit.confidence_interval(level))
        skews = self._flat(skew_of(self.fit))
        for at, fit, covariance in own_fits_of(self):
            steps = margins_of_q(np.sqrt(covariance[0, 0]), skews[at], level)
            low[at], high[at] = with_shape_shifted(fit.q, np.array(steps))
        return np.maximum(low, 1), high

    def _interval_of_loss(self, of: str, level: float) -> tuple[Floats, Floats]:
        shares = self._shares()
        low, high = map(self._flat, interval_in_tail(self.fit, of, shares, level, self._tail))
        if not self._own_fits:
            return low, high
        # A burst of volatility widens the whole law, so the fit to all values tells by how much.
        widenings = self._flat(burst_widening_of_loss(self.fit, of, shares, level))
        shares = self._flat(shares)
        for at, fit, covariance in own_fits_of(self):
            (near,), (far,) = fit.distances_within(covariance, of, shares[[at]], sigmas_at(level))
            ends = fit.median - np.array([near, far * widenings[at]])
            low[at], high[at] = np.sort(SIGNS[self._tail] * ends)
        return low, high

    def _shares(self) -> Values:
        """`p`, shaped to broadcast against the losses."""
        if np.ndim(self.p) == 0:
            return self.p
        return self.p.reshape(-1, *[1] * np.ndim(self.n))

    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.value_at_risk)

    def _title(self) -> str:
        share = "tail" if np.ndim(self.p) else f"{100 * self.p:g}%"
        return f"TailRisk of the {self._tail} {share}, with 95% intervals"

    def _printed(self) -> dict[str, Values]:
        fields: dict[str, Values] = {}
        for name in ("value_at_risk", "expected_shortfall"):
            low, high = self.confidence_interval(of=name)
            fields |= {name: getattr(self, name), f"{name}_low": low, f"{name}_high": high}
        for other in ("observed_value_at_risk", "observed_shortfall", "breaches", "n"):
            fields[other] = getattr(self, other)
        return fields | {"p": self._shares(), "q": self.q, "n_fitted": self.n_fitted}

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        def fitted(name: str) -> str:
            return with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"])

        def observed(name: str) -> str:
            return "" if np.isnan(row[name]) else f"{row[name] + 0.0:.3g}"

        return {
            "value at risk": fitted("value_at_risk"),
            "observed": observed("observed_value_at_risk"),
            "shortfall": fitted("expected_shortfall"),
            "observed ": observed("observed_shortfall"),  # a key of its own, which reads the same
            "breaches": f"{row['breaches']:,} of {row['n']:,}",
            "fitted to": "all" if row["n_fitted"] == row["n"] else f"tail of {row['n_fitted']:,}",
        }


def stored_fit(at: int, fit: OwnFit, covariance: Floats | None) -> dict[str, Any]:
    """A plain dict, so that a pickle names no private class. ``at`` is its loss's flat index."""
    return {"at": at, "kind": fit.kind, "fit": asdict(fit), "covariance": covariance}


def own_fits_of(risk: TailRisk) -> Iterator[tuple[int, OwnFit, Floats]]:
    """Each is of the lower tail of the values times `sign_of`, and comes with its covariance."""
    for stored in risk._own_fits:
        yield stored["at"], _KINDS[stored["kind"]](**stored["fit"]), stored["covariance"]


def sign_of(risk: TailRisk) -> int:
    return SIGNS[risk._tail]
