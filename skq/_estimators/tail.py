"""One q-Gaussian per column, as a density estimator."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import DensityMixin
from sklearn.utils.validation import check_is_fitted

from skq._calibration.measured import Calibration
from skq._distribution.cut import draw_between, guarded_log_mass
from skq._distribution.density import guarded_logpdf, z_from_q
from skq._estimate_q.estimate import estimate_series
from skq._estimate_q.result import bounds_of
from skq._estimators.sampler import QGaussianSampler
from skq._estimators.validation import Estimator, all_or_nothing
from skq._input.arrays import bounds_in_unit
from skq._input.options import check_choice, check_number
from skq._input.seeds import as_generator
from skq._input.series import SeriesAlongAxis, chunks, copy_series
from skq._methods.choice import options_of
from skq._typing import (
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
from skq._warnings import list_names, warn


class QGaussianTailEstimator(DensityMixin, Estimator):
    """Fit a q-Gaussian to each column, and score held-out rows under it.

    NaN is a missing value and is skipped. Columns are modelled as independent: for columns that
    move together, use :class:`MultivariateQGaussian`.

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
        The fields of `estimate_`. A column that cannot be fitted gets NaN, with a warning.
    estimate_ : QEstimate
        What :func:`estimate_q` gives for the columns.
    outlier_fraction_ : ndarray of shape (n_features,)
        The e in use.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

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
        if "estimate_" in state:  # older pickles lack it
            state = {"n_outliers_": state["estimate_"].n_outliers} | state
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
        share = self._check_outlier_fraction()
        columns = self._read_columns(X)
        options = options._replace(bounds=bounds_in_unit(options.bounds, columns.unit, "X"))
        found = estimate_series(columns, options)
        self.estimate_ = found
        self.q_ = found.q
        self.q_stderr_ = found.stderr
        self.medcouple_ = found.medcouple
        self.loc_ = found.loc
        self.scale_ = found.scale
        self.n_outliers_ = found.n_outliers
        self.outlier_fraction_ = (
            1 / (found.n + 1) if share is None else np.full(found.n.size, share)
        )
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give the log density of each row: the sum over its values that are not NaN.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows to score.

        Returns
        -------
        ndarray of shape (n_samples,)
            NaN, with a warning, if a column could not be fitted.
        """
        return self._scores(self._read_finite(X))

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Give the mean log density of the rows.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows to score.
        y : None
            Ignored.

        Returns
        -------
        float
            Higher is better.
        """
        return float(self.score_samples(X).mean())

    def aic(self, X: ArrayLike) -> float:
        """Give Akaike's information criterion: -2 log-likelihood + 2 k.

        k counts the location, the scale and, unless it is held, the q of each column. The theory
        holds for ``method="mle"`` on the data that was fitted. It nearly holds for "quantile" on
        data with no outliers. Other fits fall short of the likelihood's maximum by much more than
        k: compare those by cross-validating `score`.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        float
            Lower is better.
        """
        return self._criterion(X, lambda counts: np.full(counts.size, 2.0))

    def bic(self, X: ArrayLike) -> float:
        """Give the Bayesian information criterion: -2 log-likelihood + k log(n).

        k, and the methods for which it is valid, are as in `aic`. n counts each column's values.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        float
            Lower is better.
        """
        return self._criterion(X, np.log)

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
        self._refuse_unfit(self.scale_)
        if (bounds := self._standard_bounds()) is not None:
            rng = as_generator(self.random_state if random_state is None else random_state)
            draws = self.loc_ + self.scale_ * draw_between(
                n_samples, z_from_q(self.q_), bounds, rng
            )
            return draws.clip(*np.asarray(bounds_of(self.estimate_)).T)
        sampler = QGaussianSampler(
            self.q_, loc=self.loc_, scale=self.scale_, random_state=self.random_state
        )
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

    def _scores(self, array: np.ndarray) -> Floats:
        if (unfit := ~(self.scale_ > 0)).any():
            names = list_names(unfit, self._column_name)
            warn(f"{names}: could not be fitted, so the scores are NaN. Leave it out.")
        scores = np.empty(len(array))
        z = z_from_q(self.q_)
        offset = np.log(np.where(unfit, np.nan, self.scale_))
        bounds = self._standard_bounds()
        if bounds is not None:
            offset += guarded_log_mass(bounds, z, self.outlier_fraction_)
        for chunk in chunks(*array.shape):
            values = copy_series(array, chunk)
            with np.errstate(all="ignore"):
                standard = (values - self.loc_) / self.scale_
                each = guarded_logpdf(standard, z, self.outlier_fraction_) - offset
            if bounds is not None:
                each[(standard < bounds[:, 0]) | (standard > bounds[:, 1])] = -np.inf
            scores[chunk] = each.sum(axis=1, where=~np.isnan(values))
        return scores

    def _standard_bounds(self) -> Floats | None:
        if (bounds := bounds_of(self.estimate_)) is None:
            return None
        return (bounds - self.loc_[:, None]) / self.scale_[:, None]

    def _criterion(self, X: ArrayLike, cost: Callable[[Floats], Floats]) -> float:
        """-2 log-likelihood, plus for each parameter the ``cost`` of its column's count."""
        array = self._read_finite(X)
        counts = np.maximum(SeriesAlongAxis(array, 0, "omit").counts(), 1).astype(np.float64)
        n_free = 3 if self.q is None else 2
        return float(-2 * self._scores(array).sum() + n_free * cost(counts).sum())

    def _check_outlier_fraction(self) -> float | None:
        if isinstance(self.outlier_fraction, str):
            check_choice(self.outlier_fraction, "outlier_fraction", ["auto"], ", or a number")
            return None
        share = check_number(self.outlier_fraction, "outlier_fraction")
        if not 0 <= share < 1:
            raise ValueError(f"outlier_fraction must be at least 0 and below 1, got {share}.")
        return share
