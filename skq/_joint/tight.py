"""Axes that are shorter than noise could make them, such as the gap between a close pair.

With gaps, the noise of the columns that are seldom seen gives other axes as short a length, and the
correction of the scatter would lengthen them all alike. So these keep the length that they show.
"""

import numpy as np

from skq._joint.gaps import Pairs
from skq._joint.scatter import is_positive, units_of
from skq._typing import Floats
from skq._warnings import RELIABLE_VALUES

_TIGHT_SHARE = 0.5  # heavy tails and gaps spread the axes further than Gaussian noise does
_NEW_DIRECTION = 0.25  # in squared length: less is left over where two finds are the same axis


class TightAxes:
    def __init__(self, shown: Floats, n: float, pairs: Pairs | None) -> None:
        """Of a scatter worth n whole rows. A complete table, which has no ``pairs``, needs none."""
        self._shown = shown
        self._n = n
        self._units = units_of(shown)
        self._projector = np.zeros_like(shown)
        self.lift = self._projector  # what gives these axes the usual length
        if pairs is None or n <= len(shown):  # with so few rows, noise can make any length
            return
        correlations = shown / self._units
        usual = np.median(np.linalg.eigvalsh(correlations))
        least_by_noise = usual * (1 - np.sqrt(len(shown) / n)) ** 2  # Marchenko and Pastur
        longest = _TIGHT_SHARE * least_by_noise

        # An axis that leans on columns with gaps may be short only because few rows show it.
        is_complete = pairs.counts.diagonal() == pairs.n_rows
        variances, axes = np.linalg.eigh(correlations[np.ix_(is_complete, is_complete)])
        short = np.eye(len(shown))[:, is_complete] @ axes[:, variances < longest]

        # That of a pair has the variance 1 - |r|, which their shared rows show.
        is_close = (1 - np.abs(pairs.correlations) < longest) & (pairs.counts >= RELIABLE_VALUES)
        signs = np.sign(pairs.correlations) * is_close
        of_pairs = (np.diag(is_close.sum(axis=1)) - signs) / 2  # the sum of their outer products
        lengths, directions = np.linalg.eigh(short @ short.T + of_pairs)
        basis = directions[:, lengths > _NEW_DIRECTION]
        self._projector = basis @ basis.T
        self.lift = usual * self._projector * self._units

    def restored(self, corrected: Floats) -> Floats:
        if not self._projector.any():
            return corrected
        along = self._projector
        across = np.eye(len(along)) - along
        shown = self._shown / self._units
        apart = across @ (corrected / self._units) @ across + along @ shown @ along
        # A pair's gap is no principal axis, so it correlates with the rest. Of that, noise makes
        # about the share columns / rows.
        share_of_noise = len(shown) / self._n
        between = (1 - share_of_noise) * along @ shown @ across
        whole = apart + between + between.T
        if is_positive(whole):
            return whole * self._units
        return apart * self._units  # the corrected block is too short to bear those correlations
