"""The result of `fit_skewed`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

from skq._distribution.shape import with_shape_shifted
from skq._floating import quietly
from skq._input.options import check_choice
from skq._qgaussian.skewed import skewed_qgaussian
from skq._results import intervals
from skq._results.per_series import PerSeries
from skq._results.summary import p_value, public_signature, to_precision, with_interval
from skq._skewed.errors import QUANTITIES
from skq._typing import SkewedQuantity, Values


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class SkewedFit(PerSeries):
    """A fitted skewed q-Gaussian. Each field is a number for one series, an array for several.

    It prints as a table, also in a notebook.

    Attributes
    ----------
    q_left, q_right : float or ndarray
        The q of each tail. 1 means Gaussian or lighter.
    loc : float or ndarray
        The mode, where the two halves meet.
    scale_left, scale_right : float or ndarray
        The scale of each half.
    pvalue : float or ndarray
        Of the hypothesis that the law is symmetric. A small one says that the sides differ, in
        their tails, their widths or both.
    n : int or ndarray
        The number of values that are not missing.
    """

    q_left: Values
    q_right: Values
    loc: Values
    scale_left: Values
    scale_right: Values
    pvalue: Values
    n: Values
    # By quantity: of log(3 - q) for each q, of the log of the ratio, and else of the quantity.
    _errors: dict[str, Values] = field(kw_only=True)
    _skew: Values = field(kw_only=True)  # of the estimate of each q, from serial dependence
    _flags: Values = field(kw_only=True)
    _n_missing: Values = field(default=0, kw_only=True)
    _labels: dict[str, np.ndarray] = field(kw_only=True)

    @property
    def ratio(self) -> Values:
        """The right scale over the left one."""
        return self.scale_right / self.scale_left

    @property
    def distribution(self) -> Any:
        """The fit as a frozen :data:`skewed_qgaussian`. It gives NaN for a series with no fit."""
        scale = np.sqrt(self.scale_left) * np.sqrt(self.scale_right)
        parameters = self.q_left, self.q_right, self.ratio, self.loc, scale
        return stats.rv_continuous.freeze(skewed_qgaussian, *parameters)

    @quietly
    def confidence_interval(
        self, confidence_level: float = 0.95, *, of: SkewedQuantity
    ) -> tuple[Values, Values]:
        """Give an interval for a parameter. It allows for noise, and not for a wrong model.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.
        of : {"q_left", "q_right", "q_difference", "ratio", "loc"}
            "q_difference" is ``q_left - q_right``. If its interval lies above 0, the left tail is
            the heavier.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval.
        """
        sigmas = intervals.sigmas_at(confidence_level)
        check_choice(of, "of", QUANTITIES)
        margin = sigmas * self._errors[of]
        if of == "loc":
            return self.loc - margin, self.loc + margin
        if of == "ratio":
            return self.ratio * np.exp(-margin), self.ratio * np.exp(margin)
        if of == "q_difference":
            difference = self.q_left - self.q_right
            return np.maximum(difference - margin, -2), np.minimum(difference + margin, 2)
        q = getattr(self, of)
        down, up = intervals.margins_of_q(self._errors[of], self._skew, confidence_level)
        return np.maximum(with_shape_shifted(q, down), 1), with_shape_shifted(q, up)

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            What tells the series apart, as in :meth:`QEstimate.as_dict`. Then each quantity of
            `confidence_interval` with the ends of its 95% interval, as in "ratio_low" and
            "ratio_high"; the other fields; and the problems.
        """
        return self._columns(self._printed(), {})

    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.n)

    def _title(self) -> str:
        return "SkewedFit, with 95% intervals, and the p-value of symmetry"

    def _printed(self) -> dict[str, Values]:
        fields: dict[str, Values] = {}
        for name in QUANTITIES:
            value = self.q_left - self.q_right if name == "q_difference" else getattr(self, name)
            low, high = self.confidence_interval(of=name)
            fields |= {name: value, f"{name}_low": low, f"{name}_high": high}
        others = "scale_left", "scale_right", "pvalue", "n"
        return fields | {name: getattr(self, name) for name in others}

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        cells = {
            name: with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"])
            for name in ("q_left", "q_right", "ratio")
        }
        return cells | {
            "loc": to_precision(row["loc"], (row["loc_high"] - row["loc_low"]) / 4),
            "p-value": p_value(row["pvalue"]),
            "n": f"{row['n']:,}",
        }
