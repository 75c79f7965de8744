"""SciPy's distributions as rivals: which they may be, and their best fit."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import stats

from skq._floating import quietly
from skq._methods import skewed
from skq._model_comparison.log_densities import scipy_law
from skq._qgaussian.skewed import parameters_at, skewed_qgaussian
from skq._typing import Floats

Parameters: TypeAlias = tuple[float, ...]  # any shapes, then the location and the scale

_DEFAULT = ("norm", "laplace", "logistic", "gennorm", "norminvgauss")
_RESTARTS = 4
_SETTLED = 0.01  # in log-likelihood
_MOST_DOUBLINGS = 20  # of a margin that starts at the last bit: rounding needs only a few
_PLACES = np.sinh(np.linspace(-10, 10, 2001))  # out to 11,000 times the quartile, in steps of 1%
_MOST_MASS = 1.01  # SciPy integrates some densities numerically, to far better than this


def check_rivals(rivals: Any) -> dict[str, Any]:
    """Check the ``rivals`` option, and return each law under its name."""
    listed = _DEFAULT if rivals is None else rivals
    found: dict[str, Any] = {}
    if isinstance(listed, str) or not isinstance(listed, Iterable):
        listed = [listed]
    for each in listed:
        law = scipy_law(each) if isinstance(each, str) else each
        if not isinstance(law, stats.rv_continuous):
            raise ValueError(
                f"The rival {each!r} is no continuous SciPy distribution. Pass one such as "
                "scipy.stats.laplace or 'laplace', without parameters: they are fitted."
            )
        if law.name in (*found, "qgaussian"):
            raise ValueError(f"{law.name!r} would be compared twice. Leave it out of rivals.")
        is_scipys_own = law is getattr(stats, law.name, None)
        found[law.name] = scipy_law(law.name) if is_scipys_own else law
    if not found:
        raise ValueError("rivals is empty. Give at least one, or None for the default five.")
    return found


class _Attempt(NamedTuple):
    log_likelihood: float = -np.inf
    parameters: Parameters = ()


@quietly
def fit_rival(law: Any, x: Floats) -> Parameters | None:
    """Fit a law to standardised values; None if no fit allows them all.

    SciPy starts from moments, which heavy tails throw far off, and its simplex can stall. So it
    starts from the quartiles too, and again from where it stopped.
    """
    if law is skewed_qgaussian:  # its own fit needs no second start
        return parameters_at(skewed.fit_held(x, {}).theta)
    best = max(_try(law, x), _try(law, x, loc=0, scale=1))
    if not best.parameters:  # SciPy's guess of the shapes may be what failed
        best = _try(law, x, *np.ones(law.numargs), loc=x.min() - 1, scale=np.ptp(x) + 2)
    if not best.parameters:
        return None
    for _ in range(_RESTARTS):
        *shapes, loc, scale = best.parameters
        again = _try(law, x, *shapes, loc=loc, scale=scale)
        gain = again.log_likelihood - best.log_likelihood
        best = max(best, again)
        if gain < _SETTLED:
            break
    _refuse_excess_mass(law, best.parameters)
    return best.parameters


def _refuse_excess_mass(law: Any, parameters: Parameters) -> None:
    """Refuse a periodic or unnormalised density, which would win any comparison.

    Each cell counts at its lower end, so a true density cannot exceed 1, even beside a pole.
    """
    density = np.nan_to_num(law.pdf(_PLACES, *parameters), posinf=0)
    mass = np.minimum(density[:-1], density[1:]) @ np.diff(_PLACES)
    if mass > _MOST_MASS:
        raise ValueError(
            f"The rival {law.name!r} is no density on the line: its integral exceeds 1, as that of "
            "a law on the circle does. Leave it out, or for 'vonmises' pass 'vonmises_line'."
        )


def _try(law: Any, x: Floats, *shapes: float, **start: float) -> _Attempt:
    """Fit from one start. A warning of SciPy's that the user has made an error is a failure too."""
    try:
        parameters = tuple(map(float, law.fit(x, *shapes, **start)))
        total = float(law.logpdf(x, *parameters).sum())
    except (ArithmeticError, RuntimeError, TypeError, ValueError, Warning):
        return _Attempt()
    return _Attempt(total, parameters) if np.isfinite(total) else _Attempt()


@quietly
def allowing_ends(law: Any, parameters: Parameters, fitted: Floats, given: Floats) -> Parameters:
    """Stretch a law with an edge until it allows the two extremes of the data as it was given.

    It was fitted to other extremes: those of smoothed values, in other units. Such a fit puts its
    edge right on them, where rounding alone can leave the data outside.
    """
    *shapes, loc, scale = parameters
    lowest = min(fitted[0], given[0])
    highest = max(fitted[1], given[1])
    margin = np.spacing(max(abs(lowest), abs(highest), abs(loc)))
    for _ in range(_MOST_DOUBLINGS):
        if np.isfinite(law.logpdf(given, *parameters)).all():
            break
        stretch = (highest - lowest + 2 * margin) / (fitted[1] - fitted[0])
        moved = lowest - margin + (loc - fitted[0]) * stretch
        parameters = (*shapes, float(moved), float(scale * stretch))
        margin *= 2
    return parameters
