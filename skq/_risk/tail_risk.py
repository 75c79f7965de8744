"""`tail_risk`: the one call for a loss."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skq._dependence.chunk import Chunk, wording_for
from skq._estimate_q.estimate import estimate_quietly
from skq._estimate_q.result import QEstimate, flags_of, n_missing_of
from skq._floating import quietly
from skq._input.options import check_between, check_choice
from skq._input.series import SeriesAlongAxis
from skq._methods import Options
from skq._methods.choice import checked
from skq._results.law import tail_of
from skq._results.quantities import Law
from skq._risk.choice import MOST_SHARE_FOR_TAIL, LowerTail
from skq._risk.observed import observed_losses
from skq._risk.result import SIGNS, TailRisk, stored_fit
from skq._typing import Axis, Dependence, FitTo, Floats, Method, NanPolicy, Tail, Values
from skq._warnings import Flag, Problem, report

# These are not passed on. The tests of the tail say whether they matter.
_OF_THE_BULK = Flag(Problem.COARSE | Problem.ASYMMETRIC | Problem.PILED | Problem.SHAPE)
_OF_Q_ALONE = Flag(Problem.CUT | Problem.OUTLIERS | Problem.TAIL)
_OF_THE_FIT_TO_ALL = Flag(
    Problem.HELD | Problem.NOT_CONVERGED | Problem.NO_STDERR | Problem.RAN_AWAY
)


def tail_risk(
    x: ArrayLike,
    p: ArrayLike = 0.01,
    *,
    tail: Tail = "lower",
    method: Method = "mle",
    dependence: Dependence = "serial",
    axis: Axis = 0,
    nan_policy: NanPolicy = "propagate",
    fit_to: FitTo = "auto",
) -> TailRisk:
    """Estimate the value at risk and the expected shortfall, and check them against the data.

    It fits a q-Gaussian to all the values, or where the tail contradicts that fit, to the tail
    alone. One-sided sizes, such as claims, and values beyond a spike of zeros get a generalised
    Pareto law. No crash is set aside, and q is 1 or more, since no loss has a bound.
    This is the risk of a day picked at random, and not tomorrow's.

    Parameters
    ----------
    x : array_like
        Returns, or any other values. Masked values are left out.
    p : float or 1-D sequence of float, default=0.01
        The share in the tail, whichever tail it is: 0.01 for a 99% value at risk. A sequence adds
        a first axis to the losses, with the numbers of separate calls, unless those would
        make a rarer loss the smaller: then it takes the fit of the commoner one.
    tail : {"lower", "upper"}, default="lower"
        Where the losses are. Use "upper" for a short position, or for losses held as positive
        numbers.
    method : {"mle", "quantile", "medcouple", "divergence"}, default="mle"
        For the fit to all the values, as in :func:`estimate_q`. The first two predict losses far
        better than the others.
    dependence : {"serial", "none"}, default="serial"
        "serial" makes the intervals allow for volatility clustering.
    axis, nan_policy
        As in :func:`estimate_q`.
    fit_to : {"auto", "all", "tail"}, default="auto"
        "all" fits one symmetric law to all the values, so the gains shape the losses. "tail" fits
        the most extreme values of the tail, and only counts the others; p must then be at most
        0.25. "auto" keeps the first unless the tail contradicts it. A few hundred values often
        cannot show a skew, so if you expect one, pass "tail".

    Returns
    -------
    TailRisk
        In the units of the data, so a loss in the lower tail of returns is negative.

    Warns
    -----
    EstimateWarning
        Once, naming each series whose tail contradicts the fit that was used, or whose fit is
        doubtful in a way that bears on these numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import tail_risk
    >>> x = np.random.default_rng(0).standard_t(3, size=10_000)  # its 1% quantile is -4.54
    >>> risk = tail_risk(x)
    >>> print(f"{risk.value_at_risk:.1f}", np.round(risk.confidence_interval(), 1))
    -4.6 [-4.8 -4.4]
    """
    check_choice(fit_to, "fit_to", ("auto", "all", "tail"))
    shares = _check_shares(p, fit_to)
    check_choice(tail, "tail", SIGNS)
    trim: Any = 0.0 if method == "quantile" else "auto"  # no other method sets values aside
    options = checked(Options(method=method, trim=trim, dependence=dependence, is_unbounded=True))
    series = SeriesAlongAxis(x, axis, nan_policy)
    result = _measure(series, options, shares, tail, fit_to)
    flags = np.bitwise_or.reduce(np.reshape(result._flags, (shares.size, -1)).astype(Flag))
    report(flags, series.name_of, wording_for(series))
    return result


@quietly
def _measure(
    series: SeriesAlongAxis, options: Options, shares: Floats, tail: Tail, fit_to: FitTo
) -> TailRisk:
    _refuse_infinity(series)
    fit = estimate_quietly(series, options)
    sign = SIGNS[tail]

    # Each has a row for each share, and a column for each series.
    size = (shares.size, series.size)
    fitted = np.full((*size, 2), np.nan)
    observed = fitted.copy()
    breaches = np.zeros(size, dtype=np.intp)
    q = np.tile(np.ravel(fit.q), (shares.size, 1))
    n_fitted = np.tile(np.ravel(fit.n), (shares.size, 1))
    flags = np.tile(flags_of(fit) & ~(_OF_THE_BULK | _OF_Q_ALONE), (shares.size, 1))
    own_fits = []
    for column, lower_tail in _lower_tails(series, fit, sign, options):
        listed = shares.ravel().tolist()
        observed[:, column] = [observed_losses(lower_tail.raw, p) for p in listed]
        if np.isnan(lower_tail.law.z):
            continue
        for row, choice in enumerate(lower_tail.choose(listed, fit_to)):
            at = row, column
            fitted[at] = choice.losses
            breaches[at] = lower_tail.raw.searchsorted(choice.losses.value_at_risk)
            if choice.own_fit is not None:
                own_fits.append(
                    stored_fit(row * series.size + column, choice.own_fit, choice.covariance)
                )
                q[at] = choice.own_fit.q
                n_fitted[at] = choice.own_fit.n_fitted
                flags[at] &= ~_OF_THE_FIT_TO_ALL
                flags[at] |= Flag(choice.own_fit.problems)
            if choice.is_contradicted:
                flags[at] |= Flag(Problem.TAIL)

    def shaped(values: np.ndarray) -> Values:
        return (
            values.reshape(shares.size, *series.shape) if shares.ndim else series.shaped(values[0])
        )

    return TailRisk(
        value_at_risk=shaped(sign * fitted[..., 0]),
        expected_shortfall=shaped(sign * fitted[..., 1]),
        observed_value_at_risk=shaped(sign * observed[..., 0]),
        observed_shortfall=shaped(sign * observed[..., 1]),
        breaches=shaped(breaches),
        n=fit.n,
        p=shares if shares.ndim else float(shares),
        fit=fit,
        q=shaped(q),
        n_fitted=shaped(n_fitted),
        _tail=tail,
        _flags=shaped(flags),
        _n_missing=n_missing_of(fit),
        _labels=_labels(series, shares),
        _own_fits=own_fits,
    )


def _lower_tails(
    series: SeriesAlongAxis, fit: QEstimate, sign: int, options: Options
) -> Iterator[tuple[int, LowerTail]]:
    """Each series that no NaN voids, with its index."""
    tails = tail_of(fit)
    locs = sign * np.ravel(fit.loc)
    for which in series.chunks():
        chunk = Chunk(series, which, assumed=None)
        for row in np.flatnonzero(~chunk.is_void).tolist():
            index = which.start + row
            law = Law(tails.z[index], locs[index], tails.scale[index])
            of_all = tails.take(np.array([index]))
            yield index, LowerTail(chunk, row, sign, law, of_all, options)


def _labels(series: SeriesAlongAxis, shares: Floats) -> dict[str, np.ndarray]:
    if not shares.ndim:
        return series.labels()
    tiled = {name: np.tile(labels, shares.size) for name, labels in series.labels().items()}
    return {"p": np.repeat(shares, series.size)} | tiled


def _check_shares(p: Any, fit_to: FitTo) -> Floats:
    shares = check_between(p, "p", 0, 1)
    if shares.ndim > 1 or not shares.size:
        raise ValueError(f"p must be a number or a 1-D sequence of some, got shape {shares.shape}.")
    share = shares.max()
    if share > 0.5:
        raise ValueError(
            f"p is the share in the tail, so it must be at most 0.5, got {share:g}. For a "
            f"{100 * share:g}% value at risk pass p={1 - share:g}, and for the upper tail add "
            "tail='upper'."
        )
    if fit_to == "tail" and share > MOST_SHARE_FOR_TAIL:
        raise ValueError(
            f"fit_to='tail' needs a p of at most {MOST_SHARE_FOR_TAIL}, got {share:g}: that is no "
            "tail. Use fit_to='all', or the observed losses."
        )
    return shares


def _refuse_infinity(series: SeriesAlongAxis) -> None:
    for chunk in series.chunks():
        if (is_infinite := np.isinf(series.copy(chunk)).any(axis=1)).any():
            name = series.name_of(chunk.start + int(is_infinite.argmax()))
            raise ValueError(
                f"{name} contains infinity, as from a price of 0. Correct it, or replace it with "
                "NaN and pass nan_policy='omit'."
            )
