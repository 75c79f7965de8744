"""Whether a peak has another shape than its fit, by a smooth test (Neyman, 1937).

A peak that is skewed, blurred or doubled leaves residuals that are a few slow waves across it. A
chi-square over all the points hardly sees them, and among correlated noise they pass for more of
it. So those waves are fitted, and each is judged by the noise that then remains.
"""

from typing import NamedTuple

import numpy as np

from skq._distribution.density import standard_fwhm
from skq._typing import Floats

_ORDERS = np.arange(1, 5)  # a sine and a cosine of each: the fit itself absorbs about the first two
_REACH = 2.0  # in half widths: half of each wave's turns lie within it
_POINTS_PER_WAVE = 3  # on the peak; with fewer, too little is left to show the noise
_NEW_SHARE = 1e-3  # of a wave's length: with less beyond the fit's reach, the rest is rounding

SKEWED = (
    "the curve is off its data, which is far from any q-Gaussian: the peak is skewed, or has a "
    "second one beside it. Look at plotting.plot_curve_fit. Pick the range of one peak with "
    "bounds, or fit skq.skewed_qgaussian with SciPy's curve_fit."
)


class Waves(NamedTuple):
    """Rows of length 1, at right angles to each other and to all that the fit can follow."""

    rows: Floats
    is_odd: Floats  # about the centre of the peak, as 0 or 1

    @staticmethod
    def beyond(jacobian: Floats, standard: Floats, z: float, weights: Floats) -> "Waves":
        """``standard`` has the places in scales from loc. All rows are weighted."""
        angles = 2 * np.arctan(standard / (_REACH * standard_fwhm(z) / 2))
        n_on_peak = np.count_nonzero(np.abs(angles) < 2)
        count = np.clip((n_on_peak - len(jacobian)) // _POINTS_PER_WAVE, 0, 2 * _ORDERS.size)
        turns = _ORDERS[:, None] * angles
        waves = np.stack([np.sin(turns), np.cos(turns)], axis=1).reshape(-1, angles.size)[:count]
        waves *= weights * (1 + np.cos(angles)) / 2

        basis, triangle = np.linalg.qr(np.vstack([jacobian, waves]).T)
        lengths = np.abs(triangle.diagonal()[len(jacobian) :])
        is_new = lengths > _NEW_SHARE * np.linalg.norm(waves, axis=1)
        is_odd = 1.0 - np.arange(count) % 2
        return Waves(basis.T[len(jacobian) :][is_new], is_odd[is_new])

    def cause(self, amounts: Floats) -> str:
        """What to say, if most of a misfit with these amounts of the waves is odd."""
        return SKEWED if amounts**2 @ self.is_odd > amounts @ amounts / 2 else ""
