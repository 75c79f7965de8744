"""The result of `estimate_q`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skq._calibration.choice import Calibrations, by_length
from skq._calibration.curve import shifted_q
from skq._distribution import tails
from skq._distribution.density import z_from_q
from skq._floating import quietly
from skq._inference.qgaussian import freeze_unchecked
from skq._input.options import check_between, check_number
from skq._typing import Values
from skq._warnings import Flag, names_of


@dataclass(frozen=True, eq=False)
class QEstimate:
    """A fitted q-Gaussian. Each field is a number for one series, an array for several.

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
    _labels: dict[str, np.ndarray] = field(default_factory=dict, repr=False, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        none = 0 * state["n"]  # older pickles lack these fields
        vars(self).update(
            {"n_outliers": none, "_skew": none, "_flags": none, "_labels": {}} | state
        )

    @property
    def problems(self) -> Any:
        """What the call warned of: a tuple of short names, or for several series an array of them.

        The page on limits lists the names. An empty tuple means that nothing was found.
        """
        flags = np.broadcast_to(self._flags, np.shape(self.q))
        names = {each: names_of(each) for each in np.unique(flags).tolist()}
        problems = np.fromiter(map(names.get, flags.ravel().tolist()), object, flags.size)
        return problems.reshape(flags.shape)[()]

    @property
    @quietly
    def tail_index(self) -> Values:
        """The power of the tail, (3 - q) / (q - 1): Student's degrees of freedom; inf if q <= 1."""
        return 1 / np.abs(np.maximum(z_from_q(self.q), 0))

    @property
    @quietly
    def beta(self) -> Values:
        """The physicists' inverse temperature, 1 / ((3 - q) scale**2)."""
        return 1 / ((3 - self.q) * np.square(self.scale))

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
        """
        below = tails.mean_below(check_between(p, "p", 0, 1), z_from_q(np.asarray(self.q)))
        return (self.loc + self.scale * below)[()]

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[Values, Values]:
        """Give an interval for q.

        The estimate of q is skewed, so the interval is built on a scale where it is close to
        normal, and mapped back: atanh(m) for the medcouple, log(3 - q) for the other methods.
        Under serial dependence the upper end reaches further, for the wild spells not yet seen.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.

        Returns
        -------
        low, high : float or ndarray
            The ends of the interval.
        """
        level = check_number(confidence_level, "confidence_level", 0, 1)
        sigmas = -special.ndtri((1 - level) / 2)
        above = sigmas + self._skew * (2 * sigmas**2 + 1) / 6  # Edgeworth's term for a t statistic
        return self._shifted(-sigmas * self.stderr)[()], self._shifted(above * self.stderr)[()]

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each series, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            First what tells the series apart: "column", "row" or "lag", or "index_0" and so on
            for a panel. Then the fields, the 95% interval as "q_low" and "q_high", and the names
            of the problems, joined by commas.
        """
        low, high = self.confidence_interval()
        columns = {"q": self.q, "stderr": self.stderr, "q_low": low, "q_high": high}
        for name in ("loc", "scale", "medcouple", "n", "n_outliers"):
            columns[name] = getattr(self, name)
        flags = np.ravel(self._flags).astype(Flag).tolist()
        columns["problems"] = np.reshape(
            [",".join(names_of(each)) for each in flags], np.shape(self._flags)
        )
        shape = np.shape(self.q)
        return {name: labels.copy() for name, labels in self._labels.items()} | {
            name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()
        }

    @quietly
    def _shifted(self, margin: Values) -> Values:
        margin = np.asarray(margin)
        if not self._calibrations:
            return self.q - (3 - self.q) * np.expm1(-margin / (3 - self.q))
        arrays = map(np.asarray, (self.medcouple, self.q, margin))
        return by_length(self._calibrations, np.asarray(self.n), shifted_q, *arrays)
