"""Draw q-Gaussian noise, with or without long memory."""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skq._distribution import noise
from skq._distribution.density import z_from_q
from skq._distribution.noise_density import log_densities
from skq._estimate_q.estimate import estimate_quietly
from skq._estimate_q.result import flags_of
from skq._estimators.density import ScoreMixin
from skq._estimators.validation import Estimator, all_or_nothing, check_shape, refuse_infinity
from skq._input import options, seeds
from skq._input.arrays import read
from skq._input.series import SeriesAlongAxis
from skq._methods import METHODS, Options
from skq._methods.choice import checked
from skq._typing import (
    Floats,
    Method,
    Seed,
)
from skq._warnings import Flag, Problem, report, warn_of

_BOUNDS = {"q": (-np.inf, 3), "loc": (-np.inf, np.inf), "scale": (0, np.inf), "hurst": (0, 1)}
# An imitation takes data of any shape and memory, and has no error bar.
_ANY_SHAPE = Flag(
    Problem.ASYMMETRIC
    | Problem.PILED
    | Problem.CUT
    | Problem.SHAPE
    | Problem.MEMORY
    | Problem.NO_STDERR
)
_WORDING = {
    Problem.OUTLIERS: 'far outliers count as tail. Set them aside with fit_method="quantile".'
}


class QGaussianSampler(ScoreMixin, Estimator):
    """Draw q-Gaussian series, independent or with long memory, and score series under that law.

    Time runs down the rows. With `q` given it needs no `fit`.
    Each of `q`, `loc`, `scale` and `hurst` may be a 1-D array, which gives one independent
    column for each entry.

    Parameters
    ----------
    q : float or array_like, optional
        Below 3. If None, `fit` learns it.
    loc, scale : float or array_like, optional
        If None, `fit` learns them; unfitted, they are 0 and 1.
    hurst : float or array_like, default=0.5
        The Hurst exponent H, between 0 and 1, of the underlying Gaussian noise. 0.5 gives
        independent draws, more gives long memory. `fit` does not learn it, but a grid search can.
    method : {"copula", "cholesky"}, default="copula"
        "copula" sends fractional Gaussian noise through the quantile function, which keeps the
        q-Gaussian marginal exactly. "cholesky" is the paper's ``L @ X``. It changes the marginal,
        and takes at most 2**16 samples.
    fit_method : {"medcouple", "quantile", "divergence", "mle"}, default="medcouple"
        How `fit` learns, as `method` in :func:`estimate_q`.
    random_state : int, RandomState or Generator, optional
        With an int, every call of `sample` gives the same draws.

    Attributes
    ----------
    q_, loc_, scale_ : ndarray of shape (n_features,)
        The parameters given, and those learnt by :func:`estimate_q`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    Examples
    --------
    >>> from skq import QGaussianSampler, estimate_q
    >>> X = QGaussianSampler([1.5, 2.0], hurst=0.7, random_state=0).sample(50_000)
    >>> estimate_q(X).q.round(1)
    array([1.5, 2. ])
    """

    def __init__(
        self,
        q: ArrayLike | None = None,
        *,
        loc: ArrayLike | None = None,
        scale: ArrayLike | None = None,
        hurst: ArrayLike = 0.5,
        method: Literal["copula", "cholesky"] = "copula",
        fit_method: Method = "medcouple",
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.loc = loc
        self.scale = scale
        self.hurst = hurst
        self.method = method
        self.fit_method = fit_method
        self.random_state = random_state

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn, for each column, the parameters that were left at None.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data to imitate. NaN is skipped.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted sampler.
        """
        given = self._given()
        columns = self._read_columns(X)
        known = _per_column(given, columns.size)
        if known.keys() != _BOUNDS.keys():
            known = _learn(columns, self.fit_method, known.get("q")) | known
        self.q_ = known["q"]
        self.loc_ = known["loc"]
        self.scale_ = known["scale"]
        return self

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Floats:
        """Draw series. A value beyond the range of float64 is infinite.

        Parameters
        ----------
        n_samples : int, default=1
            The length of each series.
        random_state : int, RandomState or Generator, optional
            Overrides the sampler's own for this call.

        Returns
        -------
        ndarray of shape (n_samples, n_columns)
            Time runs down the rows.
        """
        known = self._parameters()
        self._refuse_unfit(np.where(np.isnan(known["q"] + known["loc"]), np.nan, known["scale"]))

        rng = seeds.as_generator(self.random_state if random_state is None else random_state)
        draws = noise.draw(n_samples, z_from_q(known["q"]), known["hurst"], self.method, rng)
        with np.errstate(over="ignore"):
            draws *= known["scale"]
            draws += known["loc"]
        return draws

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give the log density of each row, given the rows before it, summed over the columns.

        It is the density of what `sample` draws, so keep the rows in their order. It looks back at
        most 1,024 rows, so the time is linear in their number. Below q = 1 a value outside the
        support gets a billionth of the Cauchy density, so every score is finite.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            Series, with time down the rows. A NaN adds 0 to the score of its row, and later rows
            see its prediction in its place.

        Returns
        -------
        ndarray of shape (n_samples,)
            NaN, with a warning, if a column could not be fitted.

        Examples
        --------
        >>> from sklearn.model_selection import GridSearchCV
        >>> from skq import QGaussianSampler
        >>> X = QGaussianSampler(1.5, hurst=0.7, random_state=0).sample(4000)
        >>> grid = {"hurst": [0.3, 0.5, 0.7, 0.9]}
        >>> GridSearchCV(QGaussianSampler(), grid, cv=3).fit(X).best_params_
        {'hurst': 0.7}
        """
        if self.q is None or hasattr(self, "q_"):
            array = self._read_finite(X)
        else:
            array = read(X, "X").values
            check_shape(array, self)
            refuse_infinity(array)
        known = self._parameters(array.shape[1])
        is_unfit = np.isnan(known["q"] + known["loc"]) | ~(known["scale"] > 0)
        if is_unfit.any():
            warn_of(self._describe_unfit(is_unfit))
            return np.full(len(array), np.nan)

        scores = np.zeros(len(array))
        for index, values in enumerate(array.T):
            own = {name: float(column[index]) for name, column in known.items()}
            with np.errstate(over="ignore"):
                standard = (values.astype(np.float64) - own["loc"]) / own["scale"]
            scores += log_densities(standard, z_from_q(own["q"]), own["hurst"], self.method)
            scores -= np.where(np.isnan(standard), 0, np.log(own["scale"]))
        return scores

    def _parameters(self, n_columns: int | None = None) -> dict[str, Floats]:
        """Those given, also after `fit`, and else those learnt; with an entry for each column."""
        learnt = {"loc": np.zeros(1), "scale": np.ones(1)}
        if self.q is None:
            check_is_fitted(self, "q_", msg="This %(name)s is not fitted. Call fit, or give it q.")
        if hasattr(self, "q_"):
            learnt = {"q": self.q_, "loc": self.loc_, "scale": self.scale_}
        known = learnt | self._given()
        return _per_column(known, n_columns or max(values.size for values in known.values()))

    def _given(self) -> dict[str, Floats]:
        hint = ""
        if isinstance(self.method, str) and self.method in METHODS:
            hint = f": it says how to draw. To say how to fit, pass fit_method={self.method!r}"
        options.check_choice(self.method, "method", noise.METHODS, hint)
        options.check_choice(self.fit_method, "fit_method", METHODS)
        seeds.check_seed(self.random_state)
        given = {}
        for name, bounds in _BOUNDS.items():
            if (value := getattr(self, name)) is not None or name == "hurst":
                given[name] = options.check_between(value, name, *bounds)
                if given[name].ndim > 1 or given[name].size == 0:
                    raise ValueError(f"{name} must be a number, or a 1-D array of at least one.")
        return given


def _learn(columns: SeriesAlongAxis, method: Method, q: Floats | None) -> dict[str, Floats]:
    if q is None:
        fits = [estimate_quietly(columns, checked(Options(method=method)))]
    else:
        each = (SeriesAlongAxis(columns.one(k), 0, "omit") for k in range(columns.size))
        fits = [
            estimate_quietly(x, checked(Options(method=method, q=own)))
            for x, own in zip(each, q, strict=True)
        ]
    flags = np.concatenate([flags_of(fit) for fit in fits])
    report(flags & ~_ANY_SHAPE, columns.name_of, _WORDING)
    return {name: np.hstack([getattr(fit, name) for fit in fits]) for name in ("q", "loc", "scale")}


def _per_column(parameters: dict[str, Floats], n_columns: int) -> dict[str, Floats]:
    for name, values in parameters.items():
        if values.size not in (1, n_columns):
            raise ValueError(
                f"{name} has {values.size} entries, but there are {n_columns} columns. "
                "Give one value, or one for each column."
            )
    return {name: np.full(n_columns, values) for name, values in parameters.items()}
