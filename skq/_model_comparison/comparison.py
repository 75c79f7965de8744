"""`compare_laws`: is it a q-Gaussian, or only heavy-tailed?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from skq._dependence.chunk import Chunk
from skq._floating import quietly
from skq._input.options import check_dependence
from skq._input.series import SeriesAlongAxis
from skq._methods import METHODS, Options
from skq._methods.sample import Sample
from skq._model_comparison.log_densities import scipy_law
from skq._model_comparison.rivals import Parameters, allowing_ends, check_rivals, fit_rival
from skq._qgaussian.distribution import qgaussian
from skq._qgaussian.skewed import skewed_qgaussian
from skq._results.summary import PrintedTable, Summarised, p_value, problems_cell, public_signature
from skq._skewed.fit import fit_row
from skq._typing import (
    Dependence,
    Floats,
    Ints,
    NanPolicy,
)
from skq._warnings import Flag, Problem, describe, names_of, warn_of

_OURS = "qgaussian"
_NESTED_Q = {type(stats.norm): 1, type(stats.cauchy): 2}
# A short sample looks light-tailed by chance more often than chi-square allows. So where the fitted
# q is below the rival's, the ratio gets a Bartlett factor of 1 + this / n. It is the least round
# number that keeps a true Gaussian near 5% at each n in `benchmarks/comparison.py`.
_BARTLETT = 50
_SAME = 0.01  # two fits whose log densities differ by less, in root sum of squares, are one law


@public_signature
@dataclass(frozen=True, eq=False, repr=False)
class LawComparison(Summarised):
    """The result of :func:`compare_laws`. Arrays have an entry for each law, lowest AIC first.

    Attributes
    ----------
    law : ndarray of str
        SciPy's names, and "qgaussian".
    n_parameters, log_likelihood : ndarray
        Of each fit. The likelihood is NaN for a law that could not be fitted.
    pvalue : ndarray
        Against the q-Gaussian, whose own is NaN. A small one says that the law with the higher
        likelihood really is the closer to the data.
    n : int
        The number of values.
    """

    law: np.ndarray
    n_parameters: Ints
    log_likelihood: Floats
    pvalue: Floats
    n: int
    # By name: the law and its parameters. None stands for ours or SciPy's, to keep pickles plain.
    _fits: dict[str, tuple[Any, tuple[float, ...]]] = field(default_factory=dict, kw_only=True)
    _flags: int = field(default=0, kw_only=True)
    _n_missing: int = field(default=0, kw_only=True)  # NaNs that void the result

    @property
    def aic(self) -> Floats:
        """Akaike's information criterion. Lower is better."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> Floats:
        """The Bayesian information criterion. Lower is better."""
        return np.log(max(self.n, 1)) * self.n_parameters - 2 * self.log_likelihood

    @property
    def distributions(self) -> dict[str, Any]:
        """The laws that could be fitted, by name, each frozen in the units of the data."""
        return {name: (law or _named(name))(*fitted) for name, (law, fitted) in self._fits.items()}

    @property
    def problems(self) -> tuple[str, ...]:
        """What the call warned of in the data, as for :class:`QEstimate`."""
        return names_of(self._flags)

    def as_dict(self) -> dict[str, np.ndarray]:
        """Give the columns of a table with one row for each law, for ``pandas.DataFrame``.

        Returns
        -------
        dict of ndarray
            "law", "n_parameters", "log_likelihood", "aic", "bic" and "pvalue".
        """
        names = "law", "n_parameters", "log_likelihood", "aic", "bic", "pvalue"
        return {name: getattr(self, name).copy() for name in names}

    def _table(self) -> PrintedTable:
        columns = {
            "law": self.law.tolist(),
            "parameters": list(map(str, self.n_parameters)),
            "log-likelihood": [f"{each:.1f}" for each in self.log_likelihood],
            "AIC - best": [f"{each:.1f}" for each in self.aic - self.aic[0]],
            "BIC - best": [f"{each:.1f}" for each in self.bic - np.fmin.reduce(self.bic)],
            "p-value": list(map(p_value, self.pvalue)),
        }
        title = f"LawComparison of {self.n:,} values, with p-values against {_OURS}"
        footer = ""
        if self._flags or self._n_missing:
            footer = f"problems: {problems_cell(self.problems, self._n_missing)}"
        return PrintedTable(title, columns, ("law",), footer)


def compare_laws(
    x: ArrayLike,
    rivals: Any = None,
    *,
    dependence: Dependence = "none",
    nan_policy: NanPolicy = "propagate",
) -> LawComparison:
    """Fit the q-Gaussian and rival laws by maximum likelihood, and test each against it.

    The Gaussian and the Cauchy law are q-Gaussians, and get the likelihood ratio test, corrected
    for short samples. :data:`skewed_qgaussian` gets the test of symmetry of :func:`fit_skewed`,
    unless the fitted q is below 1. The others get Vuong's test, on both sides. Rounded data is
    smoothed first, since ties flatter a law with a cusp. Outliers count in full.

    Parameters
    ----------
    x : array_like of shape (n,)
        One series, in any units.
    rivals : sequence of continuous SciPy distributions or their names, optional
        By default `norm`, `laplace`, `logistic`, `gennorm` and `norminvgauss`. For skewed data,
        add "skewed_qgaussian".
    dependence : {"none", "serial"}, default="none"
        "serial" makes the p-values allow for dependence. AIC and BIC never do.
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Whether a NaN makes the result NaN, is skipped, or is an error.

    Returns
    -------
    LawComparison
        A law that cannot be fitted gets NaN, with a warning, and the rest stand.

    See Also
    --------
    plotting.plot_comparison : The fitted tails over the data.
    goodness_of_fit : Whether the q-Gaussian fits at all.

    References
    ----------
    Q. H. Vuong, "Likelihood ratio tests for model selection and non-nested hypotheses",
    Econometrica 57 (1989).

    Examples
    --------
    >>> import numpy as np
    >>> from skq import compare_laws
    >>> x = np.random.default_rng(0).laplace(size=3000)
    >>> compare_laws(x, ["norm", "laplace"]).law.tolist()
    ['laplace', 'qgaussian', 'norm']
    """
    laws = {_OURS: qgaussian} | check_rivals(rivals)
    check_dependence(dependence)
    series = SeriesAlongAxis.single(x, nan_policy, "compare_laws")
    chunk = Chunk(series, slice(0, 1), dependence)
    sample = chunk.sample
    ours = METHODS["mle"](sample, Options())

    fits: dict[str, Parameters] = {}
    densities: dict[str, Floats] = {}
    if sample.defined[0]:
        fits, densities = _fit_all(laws, sample, (ours.q[0], ours.loc[0], ours.scale[0]))
    pvalues = {}
    for name in densities:
        if name == _OURS or _OURS not in densities:
            continue
        gains = densities[_OURS] - densities[name]
        widening = 1.0
        if dependence == "serial":
            widening = chunk.correct(0, gains.__getitem__).widening
        if laws[name] is skewed_qgaussian and ours.q[0] >= 1:  # then it holds ours
            pvalues[name] = fit_row(chunk, 0, same_q=False, dependence=dependence).pvalue
        elif nested_q := _NESTED_Q.get(type(laws[name])):
            pvalues[name] = _ratio_test(gains, widening, is_lighter=ours.q[0] < nested_q)
        else:
            pvalues[name] = _vuong_test(gains, widening)

    flags = (ours.problems | chunk.flags | chunk.clustering_flags) & ~Flag(Problem.NO_STDERR)
    flags[chunk.is_void] = 0
    lines = describe(flags, series.name_of)
    if sample.defined[0] and (failed := [name for name in laws if name not in fits]):
        lines.append(
            f"{', '.join(failed)}: no fit was found for which SciPy gives every value a finite log "
            "density, so it is NaN. Leave it out."
        )
    warn_of(lines)

    sizes = np.array([law.numargs + 2 for law in laws.values()])
    totals = np.array([densities[name].sum() if name in fits else np.nan for name in laws])
    by_aic = np.argsort(sizes - totals, kind="stable")
    names = np.array(list(laws))[by_aic]
    kept = {}
    for name in names.tolist():
        if name in fits:
            users_own = None if laws[name] is _named(name) else laws[name]
            kept[name] = (users_own, fits[name])
    return LawComparison(
        law=names,
        n_parameters=sizes[by_aic],
        log_likelihood=totals[by_aic],
        pvalue=np.array([pvalues.get(name, np.nan) for name in names]),
        n=int(chunk.rows.counts[0]),
        _fits=kept,
        _flags=int(flags[0]),
        _n_missing=int(chunk.n_missing[0]),
    )


def _named(name: str) -> Any:
    return qgaussian if name == _OURS else scipy_law(name)


@quietly
def _fit_all(
    laws: dict[str, Any], sample: Sample, ours: tuple[float, float, float]
) -> tuple[dict[str, tuple[float, ...]], dict[str, Floats]]:
    """The parameters of each law that can be fitted, and its log density at each sorted value."""
    low, median, high = sample.quartiles[0]
    unit = high / 2 - low / 2
    centre = median + sample.spread.origin[0]
    standard = (sample.tapered(0) - median) / unit
    fits = {}
    densities = {}
    q, our_loc, our_scale = ours
    own = (q, (our_loc - centre) / unit, our_scale / unit)
    fitted_ends = centre + unit * standard[[0, -1]]
    given_ends = sample.raw.row(0)[[0, -1]]
    for name, law in laws.items():
        found = own if name == _OURS else fit_rival(law, standard)
        if found is None:
            continue
        logs = law.logpdf(standard, *found) - np.log(unit)
        if np.isfinite(logs).all():
            *shapes, loc, scale = found
            in_units = tuple(map(float, (*shapes, centre + unit * loc, unit * scale)))
            fits[name] = allowing_ends(law, in_units, fitted_ends, given_ends)
            densities[name] = logs
    return fits, densities


def _ratio_test(gains: Floats, widening: float, is_lighter: bool) -> float:
    """Twice the sum of ``gains``, our log densities less a nested rival's, is chi-square."""
    bartlett = 1 + _BARTLETT * widening**2 / gains.size if is_lighter else 1
    return special.chdtrc(1, max(2 * gains.sum(), 0) / (widening**2 * bartlett))


def _vuong_test(gains: Floats, widening: float) -> float:
    """The sum of ``gains`` over its standard error is normal, if both laws are as close."""
    spread = gains.std() * np.sqrt(gains.size)
    return 1.0 if spread < _SAME else 2 * special.ndtr(-abs(gains.sum()) / (spread * widening))
