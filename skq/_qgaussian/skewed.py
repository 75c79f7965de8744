"""The skewed q-Gaussian as a ``scipy.stats`` distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats._distn_infrastructure import _ShapeInfo  # scipy.stats.fit asks for it

from skq._distribution.density import q_from_z, z_from_q
from skq._distribution.shape import shape_from_q
from skq._distribution.skewed import SkewedLaw
from skq._floating import quietly
from skq._input.options import check_between, check_number
from skq._methods import skewed
from skq._qgaussian.base import HeavyTailed
from skq._qgaussian.distribution import check_size
from skq._qgaussian.fit import NO_SPREAD, read_sample, wants_general_fit
from skq._typing import Floats, Values
from skq._warnings import Problem, report

_NAMES = ("q_left", "q_right", "ratio", "loc", "scale")  # in the order of the fit's theta


class _SkewedQGaussian(HeavyTailed):
    """A q-Gaussian with its own tail and width on each side of its mode.

    Call it as ``skewed_qgaussian(q_left, q_right, ratio, loc=0, scale=1)``. It has every method of
    :class:`scipy.stats.rv_continuous`.

    Notes
    -----
    Two halves of q-Gaussians meet at the mode `loc`, with one height. Each q is from 1 up to 3. The
    left half has the scale ``scale / sqrt(ratio)``, and the right half ``scale * sqrt(ratio)``.
    With equal q and a ratio of 1, it is :data:`qgaussian`.

    For other parameters, freezing and ``rvs`` raise an error. The unfrozen ``pdf``, ``cdf`` and the
    like give NaN, as for every SciPy distribution.

    Examples
    --------
    >>> from skq import skewed_qgaussian
    >>> print(skewed_qgaussian(1.5, 1.5, 3).cdf(0).round(10))  # the mass left of the mode
    0.25
    >>> x = skewed_qgaussian.rvs(1.6, 1.2, 2, size=200_000, random_state=0)
    >>> [round(parameter, 1) for parameter in skewed_qgaussian.fit(x)[:3]]
    [1.6, 1.2, 2.0]
    """

    _first_shapes = (1.2, 1.2, 1.0)

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        """Fix the parameters, and return the frozen distribution."""
        _check_parameters(*args, **kwds)
        return super().freeze(*args, **kwds)

    @quietly
    def rvs(self, *args: Any, **kwds: Any) -> Values:
        """Draw values: ``rvs(q_left, q_right, ratio, loc, scale, size, random_state)``."""
        _check_parameters(*args, **kwds)
        return super().rvs(*args, **kwds)

    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[float, ...]:
        """Return the maximum-likelihood parameters, in any units, with ties spread.

        As in SciPy, ``fq_left``, ``fq_right``, ``fratio``, ``floc`` and ``fscale`` hold one fixed.
        It needs no starting values, and ignores any. Censored data, ``method="MM"`` or an
        ``optimizer`` hand the work to SciPy's general routine. For errors, and for warnings of a
        poor fit, use :func:`fit_skewed`.
        """
        if wants_general_fit(data, kwds):
            return self._fit_generally(data, *args, **kwds)
        given = _held_parameters(kwds)
        sample = read_sample(data)
        if not sample.defined[0]:
            raise ValueError(NO_SPREAD)
        x, centre, unit = skewed.Standardised.of(sample, 0)
        to_theta: dict[str, Callable[[float], float]] = {
            "q_left": shape_from_q,
            "q_right": shape_from_q,
            "ratio": np.log,
            "loc": lambda loc: (loc - centre) / unit,
            "scale": lambda scale: np.log(scale / unit),
        }
        held = {_NAMES.index(name): to_theta[name](value) for name, value in given.items()}
        theta, converged, _ = skewed.fit_held(x, held)
        report(sample.problems | Problem.NOT_CONVERGED.where(not converged), lambda _: "data")
        found = dict(zip(_NAMES, parameters_at(theta, centre, unit), strict=True))
        return tuple((found | given).values())

    def _shape_info(self) -> list[Any]:
        tails = [_ShapeInfo(name, False, (1, 3), (True, False)) for name in _NAMES[:2]]
        return [*tails, _ShapeInfo("ratio", False, (0, np.inf), (False, False))]

    def _argcheck(self, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return _is_q(q_left) & _is_q(q_right) & (ratio > 0) & (ratio < np.inf)

    def _pdf(self, x: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return np.exp(self._logpdf(x, q_left, q_right, ratio))

    def _logpdf(self, x: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return _law(q_left, q_right, ratio).logpdf(x)

    def _cdf(self, x: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return np.exp(self._logcdf(x, q_left, q_right, ratio))

    def _logcdf(self, x: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return _law(q_left, q_right, ratio).logcdf(x)

    def _sf(self, x: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return np.exp(self._logsf(x, q_left, q_right, ratio))

    def _logsf(self, x: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return _law(q_left, q_right, ratio).mirrored().logcdf(-x)

    def _ppf(self, p: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return _law(q_left, q_right, ratio).ppf(p)

    def _isf(self, p: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return -_law(q_left, q_right, ratio).mirrored().ppf(p)

    def _rvs(
        self,
        q_left: Values,
        q_right: Values,
        ratio: Values,
        size: Any = None,
        random_state: Any = None,
    ) -> Values:
        return _law(q_left, q_right, ratio).draw(size, random_state)

    def _munp(self, n: Values, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return _law(q_left, q_right, ratio).moment(int(n))

    @quietly
    def _stats(self, q_left: Values, q_right: Values, ratio: Values) -> tuple[Values, ...]:
        """A central moment diverges as the raw one does, if the lower ones exist."""
        mean, second, third, fourth = (
            self._munp(order, q_left, q_right, ratio) for order in range(1, 5)
        )
        variance = np.where(np.isfinite(mean), second - mean**2, np.nan)
        of_cubes = third - 3 * mean * second + 2 * mean**3
        of_fourths = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        of_fourths = np.where(np.isinf(fourth), np.inf, of_fourths)
        return mean, variance, of_cubes / variance**1.5, of_fourths / variance**2 - 3

    def _entropy(self, q_left: Values, q_right: Values, ratio: Values) -> Values:
        return _law(q_left, q_right, ratio).entropy()


def parameters_at(theta: Floats, centre: float = 0.0, unit: float = 1.0) -> tuple[float, ...]:
    """SciPy's parameters, from theta of a fit to values with this centre and unit."""
    return (
        float(q_from_z(np.expm1(theta[skewed.LEFT_SHAPE]))),
        float(q_from_z(np.expm1(theta[skewed.RIGHT_SHAPE]))),
        float(np.exp(theta[skewed.LOG_RATIO])),
        float(centre + unit * theta[skewed.LOC]),
        float(unit * np.exp(theta[skewed.LOG_SCALE])),
    )


def _law(*given: Values) -> SkewedLaw:
    q_left, q_right, ratio = (np.asarray(each, dtype=np.float64) for each in given)
    return SkewedLaw.of(z_from_q(q_left), z_from_q(q_right), ratio)


def _is_q(q: Values) -> Values:
    return (q >= 1) & (q < 3)


def _check(name: str, value: Any) -> None:
    if name in ("ratio", "scale"):
        check_between(value, name, low=0)
    elif name != "loc" and not _is_q(check_between(value, name)).all():
        raise ValueError(
            f"{name} must be at least 1 and below 3, got {value}. For bounded tails, use qgaussian."
        )


def _check_parameters(
    q_left: Any,
    q_right: Any,
    ratio: Any,
    loc: Any = 0,
    scale: Any = 1,
    size: Any = None,
    *_: Any,
    **__: Any,
) -> None:
    for name, value in zip(_NAMES, (q_left, q_right, ratio, loc, scale), strict=True):
        _check(name, value)
    check_size(size)


def _held_parameters(kwds: dict[str, Any]) -> dict[str, float]:
    """The parameters that these arguments of ``fit`` hold, under any of SciPy's names for that."""
    holders = {f"f{name}": name for name in _NAMES}
    for index, name in enumerate(_NAMES[:3]):
        holders |= {f"f{index}": name, f"fix_{name}": name}
    held: dict[str, float] = {}
    for keyword, value in kwds.items():
        if keyword not in (*holders, *_NAMES, "method"):
            raise TypeError(
                f"skewed_qgaussian.fit got the unknown argument {keyword!r}. To hold a parameter, "
                "pass fq_left, fq_right, fratio, floc or fscale."
            )
        if keyword in holders and value is not None:
            name = holders[keyword]
            if name in held:
                raise ValueError(f"{name} is fixed twice. Give only one value for it.")
            held[name] = check_number(value, name)
            _check(name, value)
    if len(held) == len(_NAMES):
        raise ValueError("All parameters are fixed, so there is nothing to fit.")
    return held


skewed_qgaussian = _SkewedQGaussian(name="skewed_qgaussian", shapes="q_left, q_right, ratio")
