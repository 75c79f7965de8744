"""What every result with a fitted q-Gaussian offers."""

from __future__ import annotations

import functools
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError

from skq._distribution.density import z_from_q
from skq._distribution.shape import with_shape_shifted
from skq._floating import quietly
from skq._input.options import check_between, check_choice
from skq._qgaussian.distribution import freeze_unchecked
from skq._results import intervals, landmarks, quantities
from skq._results.intervals import Uncertainty
from skq._results.per_series import PerSeries
from skq._results.quantities import QUANTITIES, Law
from skq._results.summary import to_precision
from skq._typing import Floats, QuantityName, Tail, Values
from skq._warnings import warn_of

_OF_SHAPE = ("q", "tail_index")  # these need the error of q alone


class FittedLaw(PerSeries):
    q: Values
    stderr: Values
    loc: Values
    scale: Values
    _skew: Values = 0

    @property
    def tail_index(self) -> Values:
        """The power of the tail, (3 - q) / (q - 1): Student's degrees of freedom; inf if q <= 1."""
        return _tail_index(self.q)

    @property
    @quietly
    def beta(self) -> Values:
        """The physicists' inverse temperature, 1 / ((3 - q) scale**2)."""
        return 1 / ((3 - self.q) * np.square(self.scale))

    @property
    @quietly
    def std(self) -> Values:
        """The standard deviation of the fitted law, its rms width. From q = 5/3 it is infinite."""
        return quantities.std(self._law())

    @property
    @quietly
    def fwhm(self) -> Values:
        """The full width of the fitted law at half its maximum."""
        return quantities.fwhm(self._law())

    @property
    def fwhm_stderr(self) -> Values:
        """The standard error of `fwhm`."""
        return self.fwhm * self._standard_error("fwhm")

    @property
    def distribution(self) -> Any:
        """The fit as a frozen :data:`qgaussian`. It gives NaN for a series that has no fit."""
        return freeze_unchecked(self.q, self.loc, np.where(self.scale > 0, self.scale, np.nan)[()])

    @quietly
    def expected_shortfall(self, p: ArrayLike) -> Values:
        """Give the mean of the fitted law below its p-quantile.

        Parameters
        ----------
        p : array_like
            Between 0 and 1, such as 0.025. It is broadcast against the series.

        Returns
        -------
        float or ndarray
            In the units of the data, so a loss is negative. From q = 2 it is minus infinity.

        See Also
        --------
        skq.tail_risk : Losses from all the values, in either tail, checked against the data.
        """
        shares = self._check_p(p)
        warn_of(self._doubts_of_loss("expected_shortfall", shares))
        return QUANTITIES["expected_shortfall"].value(self._law(), shares)[()]

    def confidence_interval(
        self, confidence_level: float = 0.95, *, of: QuantityName = "q", p: ArrayLike | None = None
    ) -> tuple[Values, Values]:
        """Give an interval for q, or for another quantity of the fitted law.

        Most estimates are skewed, so the interval is built where their errors are close to normal,
        and mapped back. Under serial dependence one end reaches further, for bursts of
        volatility not yet seen. It allows for noise, and not for a wrong model.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.
        of : str, default="q"
            "q", "loc", "scale", "std", "fwhm", "beta" or "tail_index"; or with `p`, "quantile" or
            "expected_shortfall".
        p : array_like, optional
            Between 0 and 1, such as 0.01. It is broadcast against the series.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval. An end is infinite where the quantity may be, and NaN where
            the method has no error.

        Examples
        --------
        >>> import numpy as np
        >>> from skq import estimate_q
        >>> x = np.random.default_rng(0).standard_t(3, size=10_000)  # its 1% quantile is -4.54
        >>> fit = estimate_q(x, method="quantile")
        >>> print(np.round(fit.confidence_interval(of="quantile", p=0.01), 1))
        [-4.8 -4.4]
        """
        sigmas = intervals.sigmas_at(confidence_level)
        _check_request(of, p)
        if of not in _OF_SHAPE:
            shares = None if p is None else self._check_p(p)
            if shares is not None:
                warn_of(self._doubts_of_loss(of, shares))
            return intervals.interval(self._law(), self._known(), QUANTITIES[of], shares, sigmas)
        down, up = intervals.margins_of_q(self.stderr, self._skew, confidence_level)
        low = self._shifted(down)[()]
        high = self._shifted(up)[()]
        if of == "tail_index":  # which falls as q rises
            return _tail_index(high), _tail_index(low)
        return low, high

    @abstractmethod
    def _uncertainty(self) -> Uncertainty | None:
        """The errors of the whole fit; None for a result that an earlier release stored."""

    def _doubts_of_loss(self, of: str, shares: Floats) -> list[str]:
        """Why a quantile or a shortfall at these shares may not be that of the data."""
        return []

    def _known(self) -> Uncertainty:
        if (uncertainty := self._uncertainty()) is None:
            # It is an AttributeError too, which tools that list attributes expect.
            raise NotFittedError(
                "This result was stored by an earlier release of skq, or made by hand, and lacks "
                "the covariance that this error needs. Fit the data again."
            )
        return uncertainty

    def _law(self) -> Law:
        return Law(z=z_from_q(np.asarray(self.q)), loc=self.loc, scale=self.scale)

    @quietly
    def _standard_error(self, name: str) -> Values:
        """The error of a quantity in the units of its gradient: for a width, the relative one."""
        gradient = QUANTITIES[name].gradient(self._law(), None)
        return intervals.standard_error(self._known(), gradient)[()]

    def _check_p(self, p: ArrayLike) -> Floats:
        shares = check_between(p, "p", 0, 1)
        try:
            np.broadcast_shapes(shares.shape, self._shape())
        except ValueError:
            raise ValueError(
                f"p has shape {shares.shape}, which does not broadcast against the series, of "
                f"shape {self._shape()}. For each p in each series, give p further axes of "
                "length 1, as in [[0.01], [0.05]]."
            ) from None
        return shares

    @quietly
    def _shifted(self, margin: Values) -> Values:
        """Move q by about this margin, along log(3 - q), where its error is close to normal."""
        return with_shape_shifted(self.q, np.asarray(margin) / (3 - self.q))

    def _shape(self) -> tuple[int, ...]:
        return np.shape(self.q)

    def _fields(self, *names: str) -> dict[str, Values]:
        """These fields, after q with its error and its interval."""
        low, high = self.confidence_interval()
        fields = {"q": self.q, "stderr": self.stderr, "q_low": low, "q_high": high}
        return fields | {name: getattr(self, name) for name in names}

    def _newer_fields(self, *names: str) -> dict[str, Values]:
        """These fields, unless the result is from a release that did not have them."""
        return {} if self._uncertainty() is None else {name: getattr(self, name) for name in names}

    def _cells(self, row: dict[str, Any]) -> dict[str, str]:
        error = row["stderr"]
        if error > 0:
            low = to_precision(row["q_low"], error)
            high = to_precision(row["q_high"], error)
            interval = f"{low} to {high}"
        else:
            interval = "fixed" if error == 0 else ""
        return {"q": to_precision(row["q"], error), "95% interval": interval}


@quietly
def tail_of(fit: FittedLaw) -> landmarks.SymmetricTail:
    """The fit as the test of a tail reads it, with a flat entry for each series."""
    law = fit._law()

    @functools.cache
    def errors() -> Uncertainty:
        known = fit._known()
        return Uncertainty(known.covariance.reshape(-1, 3, 3), is_unbounded=known.is_unbounded)

    return landmarks.SymmetricTail(np.ravel(law.z), np.ravel(law.scale), errors)


def skew_of(fit: FittedLaw) -> Values:
    """That of its estimate of q, from serial dependence."""
    return fit._skew


def interval_in_tail(
    fit: FittedLaw, of: str, p: Values, confidence_level: float, tail: Tail
) -> tuple[Values, Values]:
    """The interval of the quantile or the shortfall with the share p in this tail, unwarned."""
    sigmas = intervals.sigmas_at(confidence_level)
    quantity = QUANTITIES[of] if tail == "lower" else quantities.mirrored(QUANTITIES[of])
    return intervals.interval(fit._law(), fit._known(), quantity, p, sigmas)


@quietly
def burst_widening_of_loss(fit: FittedLaw, of: str, p: Values, confidence_level: float) -> Values:
    """The factor on the scale by which the fit allows for bursts that its series missed."""
    gradient = QUANTITIES[of].gradient(fit._law(), p)
    sigmas = intervals.sigmas_at(confidence_level)
    return np.fmax(intervals.burst_widening(fit._known(), gradient, sigmas), 1)


@quietly
def _tail_index(q: Values) -> Values:
    return 1 / np.abs(np.maximum(z_from_q(q), 0))


def _check_request(of: Any, p: Any) -> None:
    check_choice(of, "of", (*_OF_SHAPE, *QUANTITIES))
    needs_p = of in QUANTITIES and QUANTITIES[of].needs_p
    if needs_p and p is None:
        raise ValueError(f"of={of!r} needs p, the share of the law below it. Pass p=0.01, say.")
    if p is not None and not needs_p:
        raise ValueError(
            f"p has no meaning with of={of!r}. Leave it out, or pass of='quantile' or "
            "of='expected_shortfall'. The level of the interval is confidence_level."
        )
