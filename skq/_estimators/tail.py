"""One q-Gaussian per column, as a density estimator."""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skq._calibration.measured import Calibration
from skq._distribution.cut import draw_between, guarded_log_mass
from skq._distribution.density import guarded_logpdf, z_from_q
from skq._estimate_q.estimate import estimate_series
from skq._estimate_q.result import bounds_of
from skq._estimate_q.stand_in import STAND_IN, laws_with_stand_ins
from skq._estimators.density import ColumnDensity
from skq._estimators.sampler import QGaussianSampler
from skq._estimators.validation import all_or_nothing
from skq._input.arrays import bounds_in_unit
from skq._input.seeds import as_generator
from skq._methods.choice import options_of
from skq._typing import (
    Bools,
    Bounds,
    CalibrationName,
    Dependence,
    Floats,
    Method,
    QuantityName,
    Seed,
    Side,
    Trim,
)
from skq._warnings import describe_each


class QGaussianTailEstimator(ColumnDensity):
    """Fit a q-Gaussian to each column, and score held-out rows under it.

    NaN is a missing value and is skipped. Columns are modelled as independent: for columns that
    move together, use :class:`MultivariateQGaussian`, and for skewed ones :class:`SkewedQGaussian`.

    Parameters
    ----------
    q : float, optional
        Hold q at this value, so that a grid search can pit ``q=1`` against a fitted q.
    method : {"medcouple", "quantile", "divergence", "mle"}, default="medcouple"
        As in :func:`estimate_q`.
    side : {"both", "left", "right"}, default="both"
        As in :func:`estimate_q`.
    trim : float or "auto", default="auto"
        As in :func:`estimate_q`.
    bounds : (low, high), optional
        As in :func:`estimate_q`. Scores and draws are then of the cut law: a value outside the
        bounds scores minus infinity.
    calibration : {"exact", "paper", "simulate"} or Calibration, default="exact"
        As in :func:`estimate_q`.
    dependence : {"none", "serial"}, default="none"
        "serial" makes the error allow for dependence down the rows.
    gamma : float, default=0.5
        As in :func:`estimate_q`.
    outlier_fraction : float or "auto", default="auto"
        The share e, in [0, 1), of the scored density ``(1 - e) * q-Gaussian + e * Cauchy``. It
        keeps scores finite outside a bounded support, and has no part in the fit. "auto" is
        1 / (n + 1).
    n_jobs : int, optional
        Workers for ``calibration="simulate"``, and for the density fits of many columns.
    random_state : int, RandomState or Generator, optional
        Seeds ``calibration="simulate"`` and `sample`.

    Attributes
    ----------
    q_, q_stderr_, loc_, scale_, medcouple_, n_outliers_ : ndarray of shape (n_features,)
        The fields of `estimate_`. A column that cannot be fitted gets NaN, with a warning. One
        that is only too flat for the quantile fit is scored and drawn by the medcouple's.
    problems_ : ndarray of shape (n_features,)
        For each column, a tuple with the names of what `fit` warned of.
    estimate_ : QEstimate
        What :func:`estimate_q` gives for the columns.
    outlier_fraction_ : ndarray of shape (n_features,)
        The e in use.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    Notes
    -----
    `aic` and `bic` count the location, the scale and, unless it is held, the q of each column. They
    are valid for ``method="mle"``, and nearly so for "quantile" on data with no outliers. Other
    fits fall short of the likelihood's maximum by much more than that count.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skq import QGaussianTailEstimator
    >>> X = np.random.default_rng(0).standard_t(3, size=(20_000, 1))
    >>> search = GridSearchCV(QGaussianTailEstimator(), {"q": [1, None]}).fit(X)
    >>> search.best_params_, search.best_estimator_.q_.round(1)
    ({'q': None}, array([1.5]))
    """

    # Older pickles lack these.
    _stand_ins: Floats | None = None
    _is_q_free: bool | None = None

    def __init__(
        self,
        *,
        q: float | None = None,
        method: Method = "medcouple",
        side: Side = "both",
        trim: Trim = "auto",
        bounds: Bounds | None = None,
        calibration: CalibrationName | Calibration = "exact",
        dependence: Dependence = "none",
        gamma: float = 0.5,
        outlier_fraction: float | Literal["auto"] = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.method = method
        self.side = side
        self.trim = trim
        self.bounds = bounds
        self.calibration = calibration
        self.dependence = dependence
        self.gamma = gamma
        self.outlier_fraction = outlier_fraction
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "estimate_" in state:  # older pickles lack these
            found = state["estimate_"]
            state = {"n_outliers_": found.n_outliers, "problems_": found.problems} | state
        super().__setstate__(state)

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Estimate q, the location and the scale of each column.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        options = options_of(self)
        columns = self._read_columns(X)
        options = options._replace(bounds=bounds_in_unit(options.bounds, columns.unit, "X"))
        shares = self._outlier_fractions(columns.counts())
        found = estimate_series(columns, options)
        self.estimate_ = found
        self.q_ = found.q
        self.q_stderr_ = found.stderr
        self.medcouple_ = found.medcouple
        self.loc_ = found.loc
        self.scale_ = found.scale
        self.n_outliers_ = found.n_outliers
        self.outlier_fraction_ = shares
        self.problems_ = found.problems
        self._stand_ins = laws_with_stand_ins(columns, found, options)
        self._is_q_free = options.q is None
        return self

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Floats:
        """Draw independent rows from the fitted q-Gaussians, without the Cauchy share.

        Parameters
        ----------
        n_samples : int, default=1
            The number of rows.
        random_state : int, RandomState or Generator, optional
            Overrides the estimator's own for this call.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The draws.
        """
        check_is_fitted(self)
        q, loc, scale = self._laws()
        self._refuse_unfit(scale)
        if (bounds := self._standard_bounds()) is not None:
            rng = as_generator(self.random_state if random_state is None else random_state)
            draws = loc + scale * draw_between(n_samples, z_from_q(q), bounds, rng)
            return draws.clip(*np.asarray(bounds_of(self.estimate_)).T)
        sampler = QGaussianSampler(q, loc=loc, scale=scale, random_state=self.random_state)
        return sampler.sample(n_samples, random_state)

    def confidence_interval(
        self, confidence_level: float = 0.95, *, of: QuantityName = "q", p: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Give an interval for the q of each column, or for another quantity of its law.

        Parameters
        ----------
        confidence_level, of, p
            As in :meth:`QEstimate.confidence_interval`.

        Returns
        -------
        low, high : ndarray of shape (n_features,)
            The ends of the intervals.
        """
        check_is_fitted(self)
        return self.estimate_.confidence_interval(confidence_level, of=of, p=p)

    def _laws(self) -> Floats:
        """The rows q, loc and scale that `score` and `sample` use."""
        own = np.array([self.q_, self.loc_, self.scale_])
        if self._stand_ins is None:
            return own
        return np.where(np.isnan(self.scale_), self._stand_ins, own)

    def _doubts_of_scores(self) -> list[str]:
        has_stand_in = np.isnan(self.scale_) & ~self._is_unfit()
        lines = describe_each({STAND_IN: has_stand_in}, self._column_name)
        return super()._doubts_of_scores() + lines

    def _log_densities(self, values: Floats) -> Floats:
        q, loc, scale = self._laws()
        z = z_from_q(q)
        offset = np.log(np.where(scale > 0, scale, np.nan))
        bounds = self._standard_bounds()
        if bounds is not None:
            offset += guarded_log_mass(bounds, z, self.outlier_fraction_)
        standard = (values - loc) / scale
        found = guarded_logpdf(standard, z, self.outlier_fraction_) - offset
        if bounds is not None:
            found[(standard < bounds[:, 0]) | (standard > bounds[:, 1])] = -np.inf
        return found

    def _is_unfit(self) -> Bools:
        _, _, scale = self._laws()
        return ~(scale > 0)

    def _parameters_per_column(self) -> int:
        is_q_free = self.q is None if self._is_q_free is None else self._is_q_free
        return 3 if is_q_free else 2

    def _standard_bounds(self) -> Floats | None:
        if (bounds := bounds_of(self.estimate_)) is None:
            return None
        _, loc, scale = self._laws()
        return (bounds - loc[:, None]) / scale[:, None]
