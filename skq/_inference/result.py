"""The result of `estimate_q`."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from skq._calibration.choice import Calibrations, by_length
from skq._calibration.curve import atanh
from skq._distribution.density import z_from_q
from skq._input.options import check_number
from skq._typing import Values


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
        The tail weight m of the chosen side, or the mean of both, with ties spread.
    n : int or ndarray
        The number of values used.
    """

    q: Values
    stderr: Values
    loc: Values
    scale: Values
    medcouple: Values
    n: Values
    _calibrations: Calibrations = field(default=(), repr=False)  # empty unless q came from m

    @property
    def tail_index(self) -> Values:
        """The power of the tail, (3 - q) / (q - 1): Student's degrees of freedom; inf if q <= 1."""
        with np.errstate(divide="ignore"):
            return 1 / np.abs(np.maximum(z_from_q(self.q), 0))

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[Values, Values]:
        """Give an interval for q.

        The estimate of q is skewed, so the interval is built on a scale where it is close to
        normal, and mapped back: atanh(m) for the medcouple, log(3 - q) for the other methods.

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
        margin = np.asarray(-special.ndtri((1 - level) / 2) * self.stderr)
        return self._shifted(-margin)[()], self._shifted(margin)[()]

    def _shifted(self, margin: Values) -> Values:
        if not self._calibrations:
            with np.errstate(over="ignore"):
                return self.q - (3 - self.q) * np.expm1(-margin / (3 - self.q))
        return by_length(
            self._calibrations,
            np.asarray(self.n),
            lambda curve, m, q, margin: curve._q_from_y(atanh(m) + margin / curve._dq_dy(q)),
            *map(np.asarray, (self.medcouple, self.q, margin)),
        )
