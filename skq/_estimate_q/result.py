"""The result of `estimate_q`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skq._calibration.choice import Calibrations, by_length
from skq._calibration.curve import shifted_q
from skq._dependence import hac
from skq._distribution.density import z_from_q
from skq._floating import quietly
from skq._methods import METHODS, Options
from skq._methods.base import Traits
from skq._results import landmarks
from skq._results.intervals import Uncertainty, std_error
from skq._results.law import FittedLaw, tail_of
from skq._results.summary import public_signature, to_precision
from skq._typing import Floats, Side, Values
from skq._warnings import Flag, Flags

_KEPT_OPTIONS = ("q", "side", "trim", "gamma", "is_unbounded")  # pickles hold them by these names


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
        How many of them the quantile fit with ``trim="auto"`` set aside; otherwise 0. It prints
        as "set aside".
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
    # A row for each series. `help` shows this annotation, and would spell `Floats` out.
    _bounds: np.ndarray | None = field(default=None, repr=False, kw_only=True)
    _method: str = field(default="", repr=False, kw_only=True)
    # What the covariance is worked out from, on request.
    _options: Options | None = field(default=None, repr=False, kw_only=True)
    _traits: Traits | None = field(default=None, repr=False, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds plain dicts, so that it names no private class."""
        if self._options is None or self._traits is None:
            return vars(self)
        options = {name: getattr(self._options, name) for name in _KEPT_OPTIONS}
        return vars(self) | {"_options": options, "_traits": self._traits._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        none = 0 * state["n"]  # older pickles lack these fields
        state = {"n_outliers": none, "_skew": none, "_flags": none, "_labels": {}} | state
        if state.get("_options") is not None:
            state["_options"] = Options(**state["_options"])
            state["_traits"] = Traits(**state["_traits"])
        vars(self).update(state)

    @property
    def loc_stderr(self) -> Values:
        """The standard error of `loc`."""
        return self.scale * self._standard_error("loc")

    @property
    def scale_stderr(self) -> Values:
        """The standard error of `scale`."""
        return self.scale * self._standard_error("scale")

    @property
    def std_stderr(self) -> Values:
        """The standard error of `std`, or NaN if that is infinite. Prefer its skewed interval."""
        return std_error(self._law(), self._known())

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            First what tells the series apart: "column", "row" or "lag", or "index_0" and so on
            for a panel. Then the fields, the 95% interval as "q_low" and "q_high", and the names
            of the problems, joined by commas. Last come the errors of `loc` and `scale`, and `std`
            and `fwhm` with theirs.
        """
        errors = "loc_stderr", "scale_stderr", "std", "std_stderr", "fwhm", "fwhm_stderr"
        return self._columns(self._printed(), self._newer_fields(*errors))

    def _uncertainty(self) -> Uncertainty | None:
        if self._options is None or self._traits is None:
            return None
        traits = self._traits
        options = self._options._replace(calibrations=self._calibrations)
        covariance = traits.covariance
        if covariance is None:
            covariance = METHODS[self._method].covariance(np.ravel(self.q), traits, options)
        covariance = covariance.reshape(*self._shape(), 3, 3)
        if traits.long_run is None or traits.width_skew is None:
            return Uncertainty(covariance, is_unbounded=options.is_unbounded)
        errors = np.sqrt(covariance.diagonal(axis1=-2, axis2=-1))
        long_run = traits.long_run.reshape(covariance.shape)
        skew = traits.width_skew.reshape(self._shape())
        return Uncertainty(
            covariance=long_run * errors[..., :, None] * errors[..., None, :],
            skew=skew,
            allowance=hac.allowance(skew),
            independent=covariance,
            is_unbounded=options.is_unbounded,
        )

    def _doubts_of_loss(self, of: str, shares: Floats) -> list[str]:
        reads_left = of == "expected_shortfall" or bool(np.any(shares < 0.5))
        reads_right = bool(np.any(shares > 0.5))
        options = self._options or Options()
        lines = []
        if np.any(self.n_outliers) or options.trim not in ("auto", 0):
            lines.append(
                "This fit set far values aside, so its quantiles and shortfalls leave them out. If "
                "they are true losses, use tail_risk, which keeps them."
            )
        side = options.side
        if (side == "right" and reads_left) or (side == "left" and reads_right):
            lines.append(
                f"Only the {side} side was fitted, so the other tail is its mirror image. Use "
                "tail_risk, with tail='lower' or tail='upper'."
            )
        if not lines and self._is_contradicted(of, shares):
            lines.append(
                "The values in this tail contradict the fit, so its quantiles and shortfalls there "
                "are off. Use tail_risk, which then fits the tail alone."
            )
        return lines

    def _is_contradicted(self, of: str, shares: Floats) -> bool:
        """Whether the extreme values of any series are far from the fit, at one of these shares."""
        traits = self._traits
        if traits is None or traits.landmarks is None or self._bounds is not None:
            return False
        tail = tail_of(self)
        lower = shares[shares < 0.5]
        upper = 1 - shares[shares > 0.5]
        if lower.size and landmarks.contradicts(extremes_of(self, "left"), tail, of, lower):
            return True
        if upper.size:  # a shortfall averages the lower tail alone
            return landmarks.contradicts(extremes_of(self, "right"), tail, "quantile", upper)
        return False

    @quietly
    def _shifted(self, margin: Values) -> Values:
        if not self._calibrations:
            return super()._shifted(margin)
        arrays = map(np.asarray, (self.medcouple, self.q, margin))
        return by_length(self._calibrations, np.asarray(self.n), shifted_q, *arrays)

    def _title(self) -> str:
        if not self._method:
            return "QEstimate"
        title = f'QEstimate by method="{self._method}"'
        return title if side_of(self) == "both" else f"{title}, of the {side_of(self)} side only"

    def _printed(self) -> dict[str, Values]:
        return self._fields("loc", "scale", "medcouple", "n", "n_outliers")

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        error = row["scale"] / max(row["n"], 1) ** 0.5  # about that of both
        return super()._cells(row) | {
            "loc": to_precision(row["loc"], error),
            "scale": to_precision(row["scale"], error),
            "n": f"{row['n']:,}",
            "set aside": f"{row['n_outliers']:,}",
        }


def kept_part(options: Options) -> Options:
    """The options that a result needs later."""
    return Options(**{name: getattr(options, name) for name in _KEPT_OPTIONS})


def bounds_of(estimate: QEstimate) -> Floats | None:
    """The low and the high bound of each series, if the fit had any."""
    return estimate._bounds


@quietly
def extremes_of(estimate: QEstimate, side: str) -> landmarks.Extremes:
    """The landmarks of the "left" or the "right" side, of a result that has them."""
    traits = estimate._traits
    assert traits is not None
    assert traits.landmarks is not None
    n = np.ravel(estimate.n)
    inflation = 1.0
    if traits.long_run is not None:
        largest = traits.long_run.diagonal(axis1=1, axis2=2).max(axis=1)
        inflation = hac.excused(np.fmax(largest, 1), n, z_from_q(np.ravel(estimate.q)))
    left, right = traits.landmarks.transpose(1, 2, 0) - np.ravel(estimate.loc)
    return landmarks.Extremes(-left if side == "left" else right, n, inflation)


def side_of(estimate: QEstimate) -> Side:
    return (estimate._options or Options()).side


def n_missing_of(estimate: QEstimate) -> Values:
    """How many NaNs void the result of each series."""
    return estimate._n_missing


def flags_of(estimate: QEstimate) -> Flags:
    """The `Problem` bits of each series, in a flat array."""
    return np.ravel(estimate._flags).astype(Flag)
