"""``qgaussian.fit``: SciPy's arguments, on the fit of ``method="mle"``."""

from typing import Any

import numpy as np
from scipy import stats

from skq._distribution.density import Q_RANGE
from skq._input.options import check_number
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._methods import Options, density
from skq._methods.medcouple import MedcoupleFit
from skq._methods.minimise import Parameters
from skq._methods.sample import Sample
from skq._warnings import FEWEST_VALUES, Flag, report

_FIX_Q = ("f0", "fq", "fix_q")
_KEYWORDS = ("q", "loc", "scale", *_FIX_Q, "floc", "fscale")
NO_SPREAD = f"The data is constant, or has too few values (under {FEWEST_VALUES})."


def wants_general_fit(data: Any, kwds: dict[str, Any]) -> bool:
    """Whether these arguments of ``fit`` ask for what only SciPy's own routine does."""
    is_censored = isinstance(data, stats.CensoredData)
    return is_censored or "optimizer" in kwds or kwds.get("method", "mle").lower() != "mle"


def read_sample(data: Any) -> Sample:
    series = SeriesAlongAxis(data, None, "propagate")
    sample = Sample(SortedRows.sort_in_place(series.copy(slice(1))))
    if series.propagates_nan(sample.counts).any():
        raise ValueError("The data contains NaN. Remove it, or use estimate_q with nan_policy.")
    if sample.counts[0]:
        density.refuse_infinity(sample.raw.row(0))
    return sample


def fit_by_likelihood(data: Any, *args: Any, **kwds: Any) -> tuple[float, float, float]:
    (q, loc, scale), free = _read_arguments(args, kwds)
    sample = read_sample(data)
    if q is not None:
        q = check_number(q, "q", high=3)
        q = float(np.clip(q, *Q_RANGE)) if free[0] else q
    start = Parameters(*density.starting_parameters(MedcoupleFit(sample, Options(q=q)))[0])
    if not start.scale > 0:
        raise ValueError(NO_SPREAD)

    origin = sample.spread.origin[0]
    if loc is not None:
        start = start._replace(loc=check_number(loc, "loc") - origin)
    if scale is not None:
        start = start._replace(scale=check_number(scale, "scale", low=0))
    result = density.fit_density(sample.tapered(0), start, free, gamma=0, with_error=False)
    report(sample.problems | Flag(density.problems_of_result(result)), lambda _: "data")
    found = result.parameters
    return float(found.q), float(found.loc + origin if free[1] else loc), float(found.scale)


def _read_arguments(args: tuple[Any, ...], kwds: dict[str, Any]) -> tuple[list[Any], np.ndarray]:
    """q, loc and scale, each a guess, a fixed value or None, and which of them are free."""
    if unknown := [name for name in kwds if name not in _KEYWORDS]:
        raise TypeError(
            f"qgaussian.fit got the unknown argument {unknown[0]!r}. To hold a parameter, pass fq, "
            "floc or fscale; to start from one, a positional q, loc or scale."
        )
    if len(args) > 1 or (args and "q" in kwds):
        raise TypeError("qgaussian.fit takes one guess of q. Pass loc and scale by name.")
    fixed_q = [kwds[name] for name in _FIX_Q if kwds.get(name) is not None]
    if len(fixed_q) > 1:
        raise ValueError("f0, fq and fix_q all fix q. Give only one of them.")
    fixed = [fixed_q[0] if fixed_q else None, kwds.get("floc"), kwds.get("fscale")]
    free = np.array([value is None for value in fixed])
    if not free.any():
        raise ValueError("All parameters are fixed, so there is nothing to fit.")
    guesses = [args[0] if args else kwds.get("q"), kwds.get("loc"), kwds.get("scale")]
    return [
        guess if held is None else held for guess, held in zip(guesses, fixed, strict=True)
    ], free
