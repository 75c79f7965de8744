"""`tail_risk`: the one call for a loss."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skq._distribution.density import z_from_q
from skq._estimate_q.chunk import wording_for
from skq._estimate_q.estimate import estimate_quietly
from skq._estimate_q.result import flags_of, n_missing_of
from skq._floating import quietly
from skq._input.options import check_choice, check_number
from skq._input.series import SeriesAlongAxis
from skq._methods import Options
from skq._methods.choice import checked
from skq._results.quantities import QUANTITIES, Law
from skq._risk.observed import contradicts, observed_losses
from skq._risk.result import TailRisk
from skq._typing import Axis, Dependence, Method, NanPolicy, Tail
from skq._warnings import Flag, Problem, report

# These are not passed on. The check of the tail says whether they matter.
_OF_THE_BULK = Flag(Problem.COARSE | Problem.ASYMMETRIC | Problem.PILED | Problem.SHAPE)
_OF_Q_ALONE = Flag(Problem.CUT | Problem.OUTLIERS)
_SIGNS = {"lower": 1, "upper": -1}  # the upper tail is the lower one of minus the data


def tail_risk(
    x: ArrayLike,
    p: float = 0.01,
    *,
    tail: Tail = "lower",
    method: Method = "mle",
    dependence: Dependence = "serial",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
) -> TailRisk:
    """Estimate the value at risk and the expected shortfall, and check them against the data.

    It fits a q-Gaussian to all the values: no crash is set aside, and q is 1 or more, since no
    loss has a bound. This is the risk of a day picked at random, and not tomorrow's.

    Parameters
    ----------
    x : array_like
        Returns, or any other values. Masked values are left out.
    p : float, default=0.01
        The share in the tail, whichever tail it is: 0.01 for a 99% value at risk.
    tail : {"lower", "upper"}, default="lower"
        Where the losses are. Use "upper" for a short position, or for losses held as positive
        numbers.
    method : {"mle", "quantile", "medcouple", "divergence"}, default="mle"
        As in :func:`estimate_q`. The first two predict losses far better than the others.
    dependence : {"serial", "none"}, default="serial"
        "serial" makes the intervals allow for spells of volatility.
    axis, nan_policy
        As in :func:`estimate_q`.

    Returns
    -------
    TailRisk
        In the units of the data, so a loss in the lower tail of returns is negative.

    Warns
    -----
    EstimateWarning
        Once, naming each series whose tail contradicts its fit, or whose fit is doubtful in a way
        that bears on these numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import tail_risk
    >>> x = np.random.default_rng(0).standard_t(3, size=10_000)  # its 1% quantile is -4.54
    >>> risk = tail_risk(x)
    >>> print(f"{risk.value_at_risk:.1f}", np.round(risk.confidence_interval(), 1))
    -4.6 [-4.8 -4.4]
    """
    p = _check_share(p)
    check_choice(tail, "tail", _SIGNS)
    trim: Any = 0.0 if method == "quantile" else "auto"  # no other method sets values aside
    options = checked(Options(method=method, trim=trim, dependence=dependence, is_unbounded=True))
    series = SeriesAlongAxis(x, axis, nan_policy)
    result = _measure(series, options, p, tail)
    report(np.ravel(result._flags).astype(Flag), series.name_of, wording_for(series))
    return result


@quietly
def _measure(series: SeriesAlongAxis, options: Options, p: float, tail: Tail) -> TailRisk:
    _refuse_infinity(series)
    fit = estimate_quietly(series, options)
    sign = _SIGNS[tail]
    laws = Law(z_from_q(np.ravel(fit.q)), sign * np.ravel(fit.loc), np.ravel(fit.scale))
    value_at_risk = QUANTITIES["quantile"].value(laws, p)
    shortfall = QUANTITIES["expected_shortfall"].value(laws, p)

    flags = flags_of(fit)
    is_suspect = flags & _OF_THE_BULK > 0
    flags &= ~(_OF_THE_BULK | _OF_Q_ALONE)
    observed = np.full((series.size, 2), np.nan)
    breaches = np.zeros(series.size, dtype=np.intp)
    for row in np.flatnonzero(np.ravel(n_missing_of(fit)) == 0).tolist():
        values = sign * series.one(row)
        ordered = np.sort(values[~np.isnan(values)])
        observed[row] = observed_losses(ordered, p)
        breaches[row] = np.count_nonzero(ordered < value_at_risk[row])
        law = Law(laws.z[row], laws.loc[row], laws.scale[row])
        if not np.isnan(law.z) and contradicts(ordered, law, p, is_suspect[row]):
            flags[row] |= Flag(Problem.TAIL)

    observed_value_at_risk, observed_shortfall = observed.T
    return TailRisk(
        value_at_risk=series.shaped(sign * value_at_risk),
        expected_shortfall=series.shaped(sign * shortfall),
        observed_value_at_risk=series.shaped(sign * observed_value_at_risk),
        observed_shortfall=series.shaped(sign * observed_shortfall),
        breaches=series.shaped(breaches),
        n=fit.n,
        p=p,
        fit=fit,
        _tail=tail,
        _flags=series.shaped(flags),
        _n_missing=n_missing_of(fit),
        _labels=series.labels(),
    )


def _check_share(p: Any) -> float:
    share = check_number(p, "p", 0, 1)
    if share > 0.5:
        raise ValueError(
            f"p is the share in the tail, so it must be at most 0.5, got {share:g}. For a "
            f"{100 * share:g}% value at risk pass p={1 - share:g}, and for the upper tail add "
            "tail='upper'."
        )
    return share


def _refuse_infinity(series: SeriesAlongAxis) -> None:
    for chunk in series.chunks():
        if (is_infinite := np.isinf(series.copy(chunk)).any(axis=1)).any():
            name = series.name_of(chunk.start + int(is_infinite.argmax()))
            raise ValueError(
                f"{name} contains infinity, as from a price of 0. Correct it, or replace it with "
                "NaN and pass nan_policy='omit'."
            )
