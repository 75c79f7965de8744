"""The q-Gaussian as a ``scipy.stats`` distribution."""

import math
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats._distn_infrastructure import _ShapeInfo  # scipy.stats.fit asks for it

from skq._distribution import density, tails
from skq._distribution.density import z_from_q
from skq._distribution.draws import box_muller
from skq._floating import quietly
from skq._input.options import MAX_LENGTH, check_between, check_count, check_q
from skq._qgaussian.base import HeavyTailed
from skq._qgaussian.fit import fit_by_likelihood, wants_general_fit
from skq._typing import Values


class _QGaussian(HeavyTailed):
    """A q-Gaussian continuous random variable: ``qgaussian(q, loc=mu_q, scale=sigma_q)``.

    It has every method of :class:`scipy.stats.rv_continuous`.

    Notes
    -----
    For any q < 3 the standard density is proportional to::

        (1 + (q - 1) / (3 - q) * x**2) ** (1 / (1 - q))

    That is the Gaussian at q = 1, Student's t with (3 - q) / (q - 1) degrees of freedom above
    it, and a symmetric beta distribution, with bounded support, below it.

    The variance is infinite from q = 5/3. From q = 2 the mean is undefined, so it and the
    moments about it are NaN.

    For q >= 3 or a scale <= 0, freezing and ``rvs`` raise an error. The unfrozen ``pdf``,
    ``cdf`` and the like give NaN, as for every SciPy distribution.

    Examples
    --------
    >>> from skq import qgaussian
    >>> print(qgaussian(2).cdf(1).round(10))  # Cauchy
    0.75
    >>> x = qgaussian.rvs(1.5, loc=10, scale=2, size=20_000, random_state=0)
    >>> [round(parameter, 1) for parameter in qgaussian.fit(x)]
    [1.5, 10.0, 2.0]
    """

    _first_shapes = (1.2,)  # all finite data is possible there

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        """Fix q, loc and scale, and return the frozen distribution."""
        _check_parameters(*args, **kwds)
        return super().freeze(*args, **kwds)

    def rvs(self, *args: Any, **kwds: Any) -> Values:
        """Draw by the generalised Box-Muller method: ``rvs(q, loc, scale, size, random_state)``.

        A draw beyond the range of float64 is infinite, which takes q above about 2.95.
        """
        _check_parameters(*args, **kwds)
        with np.errstate(over="ignore"):
            return super().rvs(*args, **kwds)

    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[float, float, float]:
        """Return the maximum-likelihood ``(q, loc, scale)``, in any units, with ties spread.

        As in SciPy, ``fq``, ``floc`` and ``fscale`` hold a parameter fixed, and a positional q,
        ``loc`` and ``scale`` are starting values. Censored data, ``method="MM"`` or an
        ``optimizer`` hand the work to SciPy's general routine.
        """
        if wants_general_fit(data, kwds):
            return self._fit_generally(data, *args, **kwds)
        kwds.pop("method", None)
        return fit_by_likelihood(data, *args, **kwds)

    def ppf(self, p: Any, /, *args: Any, **kwds: Any) -> Values:
        """Give the quantile below which lies the share p: ``ppf(p, q, loc, scale)``."""
        return super().ppf(p, *_with_q_first(args, kwds), **kwds)

    def isf(self, p: Any, /, *args: Any, **kwds: Any) -> Values:
        """Give the quantile above which lies the share p: ``isf(p, q, loc, scale)``."""
        return super().isf(p, *_with_q_first(args, kwds), **kwds)

    def _shape_info(self) -> list[Any]:
        return [_ShapeInfo("q", False, (-np.inf, 3), (False, False))]

    def _argcheck(self, q: Values) -> Values:
        return np.isfinite(q) & (q < 3)

    @quietly
    def _get_support(self, q: Values) -> tuple[Values, Values]:
        edge = density.support_edge(_shape(q))
        return -edge, edge

    def _pdf(self, x: Values, q: Values) -> Values:
        return np.exp(self._logpdf(x, q))

    def _logpdf(self, x: Values, q: Values) -> Values:
        return density.logpdf(x, _shape(q))

    def _cdf(self, x: Values, q: Values) -> Values:
        return self._sf(-x, q)

    def _logcdf(self, x: Values, q: Values) -> Values:
        return self._logsf(-x, q)

    def _sf(self, x: Values, q: Values) -> Values:
        return tails.sf(x, _shape(q))

    def _logsf(self, x: Values, q: Values) -> Values:
        return tails.logsf(x, _shape(q))

    def _ppf(self, p: Values, q: Values) -> Values:
        return -self._isf(p, q)

    def _isf(self, p: Values, q: Values) -> Values:
        return tails.isf(p, _shape(q))

    def _rvs(self, q: Values, size: Any = None, random_state: Any = None) -> Values:
        return box_muller(_shape(q), size, random_state)

    def _munp(self, n: Values, q: Values) -> Values:
        return density.raw_moment(int(n), np.asarray(q, dtype=np.float64))

    @quietly
    def _stats(self, q: Values) -> tuple[Values, ...]:
        mean, second, third, fourth = (self._munp(order, q) for order in range(1, 5))
        excess = np.where(np.isfinite(fourth), 6 * _shape(q) / (1 - 4 * _shape(q)), np.inf)
        return mean, second + mean, third, np.where(np.isfinite(second), excess, np.nan)

    def _entropy(self, q: Values) -> Values:
        return density.entropy(_shape(q))


def _with_q_first(args: tuple[Any, ...], kwds: dict[str, Any]) -> tuple[Any, ...]:
    """Take q out of the keywords, where SciPy would mistake it for the share that it calls q."""
    return (kwds.pop("q"), *args) if "q" in kwds else args


def _shape(q: Values) -> Values:
    return z_from_q(np.asarray(q, dtype=np.float64))


def _check_parameters(
    q: Any, loc: Any = 0, scale: Any = 1, size: Any = None, *_: Any, **__: Any
) -> None:
    check_q(q)
    check_between(scale, "scale", low=0)
    check_size(size)


def check_size(size: Any) -> None:
    if size is not None:
        check_count(math.prod(map(int, np.ravel(size))), "size", 0, MAX_LENGTH)


qgaussian = _QGaussian(name="qgaussian", shapes="q")


def freeze_unchecked(q: Values, loc: Values, scale: Values) -> Any:
    """Freeze the law without checks. Where a parameter is NaN, so are its results."""
    return stats.rv_continuous.freeze(qgaussian, q, loc, scale)
