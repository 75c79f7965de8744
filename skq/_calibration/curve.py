"""What every calibration can do."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from skq._distribution.density import dq_dz, q_from_z, z_from_q
from skq._input.arrays import as_numbers
from skq._input.options import check_q
from skq._typing import Values

SIDES = ("both", "left", "right")
_BELOW_ONE = np.nextafter(1, 0)


class Curve(ABC):
    """A rising map from the shape z to y = atanh(m), and the sampling error of y."""

    @property
    @abstractmethod
    def q_range(self) -> tuple[float, float]: ...

    @abstractmethod
    def _y(self, z: Values) -> Values: ...

    @abstractmethod
    def _z(self, y: Values) -> Values:
        """The inverse of `_y`, within the range."""

    @abstractmethod
    def _slope(self, z: Values) -> Values:
        """dy / dz."""

    @abstractmethod
    def _spread(self, z: Values, both_sides: bool) -> Values:
        """The sd of y, times the square root of the number of values."""

    def tail_weight(self, q: ArrayLike) -> Values:
        """Give the tail weight m, the left or right medcouple, of a q-Gaussian.

        Parameters
        ----------
        q : array_like
            Below 3.

        Returns
        -------
        float or ndarray
            m for each q.
        """
        return np.tanh(self._y(z_from_q(check_q(q))))

    def q(self, m: ArrayLike) -> Values:
        """Give the q that has tail weight m.

        Parameters
        ----------
        m : array_like
            Between -1 and 1. NaN gives NaN.

        Returns
        -------
        float or ndarray
            q for each m, held to ``q_range`` where no q in it has that m.
        """
        weights = as_numbers(m, "m").astype(np.float64)
        if np.any(np.abs(weights) > 1):
            raise ValueError("A tail weight m lies between -1 and 1. Was a q passed instead?")
        return q_of_weight(self, weights)[()]

    def _y_range(self) -> Values:
        return self._y(z_from_q(np.array(self.q_range)))

    def _q_from_y(self, y: Values) -> Values:
        low, high = self.q_range
        y_low, y_high = self._y_range()
        q = _clip(q_from_z(self._z(_clip(y, y_low, y_high))), low, high)
        return np.where(y <= y_low, low, np.where(y >= y_high, high, q))

    def _dq_dy(self, q: Values) -> Values:
        z = z_from_q(q)
        return dq_dz(z) / self._slope(z)


def q_stderr(curve: Curve, q: Values, n: Values, side: str) -> Values:
    y_stderr = curve._spread(z_from_q(q), side == "both") / np.sqrt(np.maximum(n, 1))
    return y_stderr * curve._dq_dy(q)


def q_of_weight(curve: Curve, m: Values) -> Values:
    """`Curve.q` without its checks."""
    return curve._q_from_y(atanh(m))


def shifted_q(curve: Curve, m: Values, q: Values, margin: Values) -> Values:
    """q moved by about ``margin``, along the scale of y, where its error is close to normal."""
    return curve._q_from_y(atanh(m) + margin / curve._dq_dy(q))


def atanh(m: Values) -> Values:
    """The inverse of tanh, but finite even at m = +-1, so that an interval can be built there."""
    return np.arctanh(_clip(m, -_BELOW_ONE, _BELOW_ONE))


def _clip(x: Values, low: float, high: float) -> Values:
    return np.minimum(np.maximum(x, low), high)  # np.clip takes thrice as long on one value
