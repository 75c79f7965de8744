"""Draw q-Gaussian noise, with long memory, volatility clustering or neither."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError

from skq._distribution import noise
from skq._distribution.density import z_from_q
from skq._distribution.long_memory import Memory
from skq._distribution.noise_density import log_densities
from skq._estimators import imitation
from skq._estimators.density import ScoreMixin
from skq._estimators.newer_parameters import sets_newer
from skq._estimators.validation import Estimator, all_or_nothing, check_shape, refuse_infinity
from skq._input import options, seeds
from skq._input.arrays import read
from skq._methods import METHODS
from skq._typing import (
    Dependence,
    Floats,
    Method,
    Seed,
)
from skq._warnings import Flag, describe, describe_each, problems_by_series, warn_of

_BOUNDS = {
    "q": (-np.inf, 3),
    "loc": (-np.inf, np.inf),
    "scale": (0, np.inf),
    "hurst": (0, 1),
    "clustering": (-np.inf, np.inf),  # both of its own bounds are allowed
    "clustering_time": (0, np.inf),
}


class QGaussianSampler(ScoreMixin, Estimator):
    """Draw q-Gaussian series, or imitate real ones, and score series under that law.

    Time runs down the rows. With `q` given it needs no `fit`. Each of the numbers below may be a
    1-D array, which gives one independent column for each entry. To imitate a series with its
    memory, pass ``hurst=None, clustering=None``: each column then gets the likelier of the two.

    Parameters
    ----------
    q : float or array_like, optional
        Below 3. If None, `fit` learns it.
    loc, scale : float or array_like, optional
        If None, `fit` learns them; unfitted, they are 0 and 1.
    hurst : float or array_like, default=0.5
        The Hurst exponent H, between 0 and 1, of the underlying Gaussian noise. 0.5 gives
        independent draws, more gives long memory. If None, `fit` learns it by
        :func:`estimate_hurst`.
    clustering : float, array_like or None, default=0.0
        Volatility clustering, from 0 to 1. The normal scores of the sizes correlate by
        ``clustering * exp(-lag / clustering_time)``, and the signs are independent. If None, `fit`
        learns it. A column cannot have both this and a `hurst` other than 0.5.
    clustering_time : float or array_like, optional
        In rows. If None, `fit` learns it; unfitted, it is 100.
    method : {"copula", "cholesky"}, default="copula"
        "copula" sends fractional Gaussian noise through the quantile function, which keeps the
        q-Gaussian marginal exactly. "cholesky" is the paper's ``L @ X``. It changes the marginal,
        takes at most 2**16 samples, and neither clusters nor learns `hurst`.
    fit_method : {"medcouple", "quantile", "divergence", "mle"}, default="medcouple"
        How `fit` learns, as `method` in :func:`estimate_q`. A given `q` is held by all. A given
        `loc` or `scale` is held by "mle" alone: the others learn the rest as if it were free.
    random_state : int, RandomState or Generator, optional
        With an int, every call of `sample` gives the same draws.

    Attributes
    ----------
    q_, loc_, scale_ : ndarray of shape (n_features,)
        The parameters given, and those learnt by :func:`estimate_q`. Under long memory the learnt
        scale is wider than the data's, since one series shows only a part of its variance.
    hurst_, clustering_, clustering_time_ : ndarray of shape (n_features,)
        The memory given, or learnt.
    problems_ : ndarray of shape (n_features,)
        For each column, a tuple with the names of what `fit` warned of.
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

    _newer: ClassVar = {"clustering": 0.0, "clustering_time": None}

    @sets_newer
    def __init__(
        self,
        q: ArrayLike | None = None,
        *,
        loc: ArrayLike | None = None,
        scale: ArrayLike | None = None,
        hurst: ArrayLike | None = 0.5,
        clustering: ArrayLike | None = 0.0,
        clustering_time: ArrayLike | None = None,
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "q_" in state and "problems_" not in state:  # older pickles lack these
            size = self.q_.size
            self.hurst_ = np.resize(np.asarray(self.hurst, dtype=np.float64), size)
            self.clustering_ = np.zeros(size)
            self.clustering_time_ = np.full(size, imitation.DEFAULT_TIME)
            self.problems_ = problems_by_series(np.zeros(size, dtype=Flag))

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn, for each column, the parameters that were left at None.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data to imitate, with time down the rows. NaN is a gap.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted sampler.

        Warns
        -----
        EstimateWarning
            If the draws will plainly not look like the data, as for skewed values. Where it learns
            memory, also for short memory, prices, and columns that move together.
        """
        given = self._given()
        columns = self._read_columns(X)
        given = _per_column(given, columns.size)
        known = {"clustering_time": np.full(columns.size, imitation.DEFAULT_TIME)} | given
        flags = np.zeros(columns.size, dtype=Flag)
        lines = []

        learns_memory = _learns_memory(given)
        has_memory = learns_memory or np.any(given["hurst"] != 0.5) or given["clustering"].any()
        if not given.keys() >= set(imitation.LAW):
            dependence: Dependence = "serial" if has_memory else "none"
            laws = imitation.learn_laws(columns, given, self.fit_method, dependence)
            known = laws.parameters | known
            flags |= laws.flags
            doubts = {imitation.NOT_CONDITIONED: laws.is_not_conditioned}
            lines = describe_each(doubts, columns.name_of)
        if learns_memory or ("clustering_time" not in given and given["clustering"].any()):
            memories, of_memory = imitation.learn_memories(columns, given, known["loc"])
            known |= dict(zip(Memory._fields, np.transpose(memories), strict=True))
            flags |= of_memory
        if self.scale is None:
            known["scale"] = known["scale"] * imitation.unseen_widening(columns, known["hurst"])

        self.q_ = known["q"]
        self.loc_ = known["loc"]
        self.scale_ = known["scale"]
        self.hurst_ = known["hurst"]
        self.clustering_ = known["clustering"]
        self.clustering_time_ = known["clustering_time"]
        self.problems_ = problems_by_series(flags)
        warn_of(describe(flags, columns.name_of, wording=imitation.WORDING) + lines)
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
        draws = noise.draw(n_samples, z_from_q(known["q"]), _memories(known), self.method, rng)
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
        for index, (values, memory) in enumerate(zip(array.T, _memories(known), strict=True)):
            own = {name: float(column[index]) for name, column in known.items()}
            with np.errstate(over="ignore"):
                standard = (values.astype(np.float64) - own["loc"]) / own["scale"]
            scores += log_densities(standard, z_from_q(own["q"]), memory, self.method)
            scores -= np.where(np.isnan(standard), 0, np.log(own["scale"]))
        return scores

    def _parameters(self, n_columns: int | None = None) -> dict[str, Floats]:
        """Those given, also after `fit`, and else those learnt; with an entry for each column."""
        learnt = {
            "loc": np.zeros(1),
            "scale": np.ones(1),
            "clustering_time": np.full(1, imitation.DEFAULT_TIME),
        }
        learnt |= {name: getattr(self, f"{name}_") for name in _BOUNDS if hasattr(self, f"{name}_")}
        known = learnt | self._given()
        if missing := [name for name in _BOUNDS if name not in known]:
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted. Call fit, or give it {missing[0]}."
            )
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
            if (value := self._parameter(name)) is not None:
                given[name] = options.check_between(value, name, *bounds)
                if given[name].ndim > 1 or given[name].size == 0:
                    raise ValueError(f"{name} must be a number, or a 1-D array of at least one.")
        share = given.get("clustering", 0)
        if np.any(share < 0) or np.any(share > 1):
            raise ValueError(f"clustering must lie from 0 to 1, got {np.squeeze(share).tolist()}.")
        if self.method == "cholesky" and (_learns_memory(given) or np.any(share)):
            raise ValueError(
                "method='cholesky' changes the law of the values, so it has no clustering and "
                "cannot learn hurst. Use method='copula'."
            )
        return given


def _learns_memory(given: dict[str, Floats]) -> bool:
    return "hurst" not in given or "clustering" not in given


def _memories(known: dict[str, Floats]) -> list[Memory]:
    # The time means nothing without clustering, and must not part columns that are drawn together.
    times = np.where(known["clustering"] > 0, known["clustering_time"], imitation.DEFAULT_TIME)
    fields = known["hurst"].tolist(), known["clustering"].tolist(), times.tolist()
    return [Memory(*each) for each in zip(*fields, strict=True)]


def _per_column(parameters: dict[str, Floats], n_columns: int) -> dict[str, Floats]:
    for name, values in parameters.items():
        if values.size not in (1, n_columns):
            raise ValueError(
                f"{name} has {values.size} entries, but there are {n_columns} columns. "
                "Give one value, or one for each column."
            )
    found = {name: np.full(n_columns, values) for name, values in parameters.items()}
    if np.any((found.get("hurst", 0.5) != 0.5) & (found.get("clustering", 0) != 0)):
        raise ValueError(
            "A column has memory in its values or in their sizes, and not in both. Use hurst=0.5 "
            "or clustering=0, or leave both at None and fit."
        )
    return found
