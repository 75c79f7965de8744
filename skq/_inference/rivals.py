"""SciPy's distributions as rivals: which they may be, and their best fit."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import stats

from skq._inference.log_densities import scipy_law
from skq._typing import Floats

_DEFAULT = ("norm", "laplace", "logistic", "gennorm", "norminvgauss")
_RESTARTS = 4
_SETTLED = 0.01  # in log-likelihood


def check_rivals(rivals: Any) -> dict[str, Any]:
    """By name."""
    listed = _DEFAULT if rivals is None else rivals
    found: dict[str, Any] = {}
    for each in [listed] if isinstance(listed, str) or not isinstance(listed, Iterable) else listed:
        law = getattr(stats, each, None) if isinstance(each, str) else each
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


def fit_rival(law: Any, x: Floats) -> tuple[float, ...] | None:
    """The shapes, location and scale for standardised values; None if no fit allows them all.

    SciPy starts from moments, which heavy tails throw far off, and its simplex can stall. So it
    starts from the quartiles too, and again from where it stopped.
    """
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        best = max(_try(law, x), _try(law, x, loc=0, scale=1))
        for _ in range(_RESTARTS if best[1] else 0):
            *shapes, loc, scale = best[1]
            before, best = best[0], max(best, _try(law, x, *shapes, loc=loc, scale=scale))
            if best[0] - before < _SETTLED:
                break
    return best[1] or None


def _try(law: Any, x: Floats, *shapes: float, **start: float) -> tuple[float, tuple[float, ...]]:
    try:
        parameters = tuple(map(float, law.fit(x, *shapes, **start)))
        total = float(law.logpdf(x, *parameters).sum())
    except (ArithmeticError, RuntimeError, TypeError, ValueError):
        return -np.inf, ()
    return (total, parameters) if np.isfinite(total) else (-np.inf, ())
