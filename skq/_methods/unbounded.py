"""Any method's fit with q held to 1 or more, for quantities such as losses that have no bound."""

import functools

import numpy as np

from skq._kernel.rows import SortedRows
from skq._methods.base import Fit, RowByRowFit
from skq._methods.density import IDEAL_VALUES, ideal_sample
from skq._methods.options import Options
from skq._methods.sample import Sample
from skq._typing import Floats, Trim


class UnboundedFit(RowByRowFit):
    """A row whose tails read lighter than a Gaussian's gets the method's Gaussian fit.

    Its q could well be above 1, so it keeps the errors that a free fit has at the Gaussian.
    """

    def __init__(self, sample: Sample, options: Options, method: type[Fit]) -> None:
        super().__init__(sample, options)
        self._free = free = method(sample, options)
        self._is_light = light = free.q < 1
        self.q = free.q.copy()
        self.problems = free.problems.copy()
        self._stderr = free.stderr.copy()
        self._loc = free.loc.copy()
        self._scale = free.scale.copy()
        self._covariance = method.covariance(free.q, free.traits(), options).copy()
        if not light.any():
            return

        gaussian = method(Sample(sample.raw.only(light)), options._replace(q=1.0))
        self._ideal = ideal = _free_fit_of_gaussian(method, options.trim)
        of_ideal = method.covariance(ideal.q, ideal.traits(), options)[0]
        shortness = IDEAL_VALUES / sample.counts[light]
        self.q[light] = 1
        self.problems[light] = gaussian.problems[light]
        self._stderr[light] = ideal.stderr[0] * np.sqrt(shortness)
        self._loc[light] = gaussian.loc[light]
        self._scale[light] = gaussian.scale[light]
        self._covariance[light] = of_ideal * shortness[:, None, None]

    def influence(self, row: int, ranks: np.ndarray) -> Floats:
        if not self._is_light[row]:
            return self._free.influence(row, ranks)
        places = (ranks + 0.5) / self.sample.counts[row]
        return self._ideal.influence(0, (places * IDEAL_VALUES).astype(np.intp))


@functools.lru_cache(maxsize=8)
def _free_fit_of_gaussian(method: type[Fit], trim: Trim) -> Fit:
    return method(Sample(SortedRows.sort_in_place(ideal_sample(1.0)[None])), Options(trim=trim))
