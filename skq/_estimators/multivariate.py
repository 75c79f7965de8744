"""One q-Gaussian for all the columns together, as a density estimator and an outlier detector."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_is_fitted

from skq._distribution import elliptical
from skq._distribution.density import q_from_z, z_from_q
from skq._estimators.density import NO_VALUE, CriteriaMixin, ModelSize
from skq._estimators.newer_parameters import sets_newer
from skq._estimators.validation import Estimator, all_or_nothing, refuse_infinity
from skq._floating import quietly
from skq._input import options
from skq._input.seeds import as_generator, check_seed
from skq._input.weights import in_column_order
from skq._joint.estimate import MOST_COLUMNS, estimate_joint
from skq._joint.fit import JointOptions, radius_stretch
from skq._joint.law import JointLaw, Rows
from skq._joint.threshold import outlier_offset
from skq._methods.choice import check_trim
from skq._qgaussian.distribution import qgaussian
from skq._results import intervals
from skq._typing import Dependence, Floats, Ints, Seed, Trim
from skq._warnings import Flag, names_of, report, warn


class MultivariateQGaussian(CriteriaMixin, OutlierMixin, Estimator):
    """Fit one q-Gaussian to all the columns together: Student's multivariate t.

    It models columns that move together and have heavy tails. Use it to score rows, flag outliers,
    draw scenarios, or find the risk of a portfolio. NaN is a missing value: a row is fitted and
    scored by the law of the columns that it has. It takes up to 1,000 columns.

    Parameters
    ----------
    q : float, optional
        Hold q at this value, from 1 up to 3. By default it is fitted.
    trim : float or "auto", default="auto"
        "auto" sets aside the rows that lie too far out for the fitted law, at most a quarter. A
        number up to 0.5 sets aside that share, the farthest. 0 keeps all, for maximum likelihood.
    shrinkage : float or "auto", default="auto"
        How to correct the scatter for its noise, which matters when rows are few. "auto" keeps the
        principal axes, and measures the variance along each on held-out rows. A number from 0 to 1
        shrinks all correlations towards 0 by that share, which also understates a portfolio's risk.
    reg_covar : float, default=0.0
        Added to the diagonal of the scatter, in the squared units of the data. Set it to compare
        the densities of fits in which a column may be constant, or nearly so, as for each class of
        images. Such a column otherwise gets a width of 1e-8 times its value, or 1e-8 if that is 0.
    contamination : float, default=0.01
        The share of rows like the training rows that `predict` calls outliers, up to 0.5. On a wide
        table it flags fewer of the training rows themselves, since the fit has adapted to them. It
        flags more if more are far outliers. It has no part in the fit.
    dependence : {"none", "serial"}, default="none"
        "serial" makes the error of q allow for dependence down the rows.
    random_state : int, RandomState or Generator, optional
        Seeds `sample`. The fit is not random.

    Attributes
    ----------
    q_ : float
        The one q that the model gives each column, and any weighted sum. 1 means Gaussian or
        lighter. It measures the extremes that columns share, so their own q may be higher.
    q_stderr_ : float
        Its standard error; 0 if q was held.
    joint_q_ : float
        The q in the exponent of the joint density, which is nearer to 1 the more columns there are.
    tail_index_ : float
        The degrees of freedom, (3 - q) / (q - 1); infinite at q = 1.
    location_ : ndarray of shape (n_features,)
        The centre.
    scatter_ : ndarray of shape (n_features, n_features)
        The ``shape`` of :data:`scipy.stats.multivariate_t`.
    covariance_ : ndarray of shape (n_features, n_features)
        The covariance of the law. From q = 5/3 it is infinite.
    correlation_ : ndarray of shape (n_features, n_features)
        The scatter, scaled to a diagonal of 1. It is finite at any q.
    shrinkage_ : float
        The share that was given. Under "auto" it is only a summary: the one share that comes
        nearest to what was done to the correlations. Passed as `shrinkage`, it can differ.
    support_ : ndarray of shape (n_samples,)
        False for the rows that were set aside, for closed days, and for rows with no value.
    offset_ : float
        The log density below which a complete row is an outlier.
    n_iter_ : int
        The number of rounds that the fit took.
    problems_ : tuple of str
        The names of what `fit` warned of.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    See Also
    --------
    QGaussianTailEstimator : A q for each column on its own.

    Notes
    -----
    `aic` and `bic` count the location, the scatter and, unless it is held, q. They are valid with
    ``trim=0`` and ``shrinkage=0``.

    Examples
    --------
    >>> from scipy.stats import multivariate_t
    >>> from skq import MultivariateQGaussian
    >>> X = multivariate_t(shape=[[1, 0.6], [0.6, 1]], df=3).rvs(20_000, random_state=0)
    >>> model = MultivariateQGaussian().fit(X)
    >>> print(f"{model.q_:.1f} {model.correlation_[0, 1]:.1f}")
    1.5 0.6
    >>> model.predict([[5, 5], [8, -8]])
    array([ 1, -1])
    """

    _ignored: tuple[int, ...] = ()  # older pickles lack it
    _newer: ClassVar = {"reg_covar": 0.0}

    @sets_newer
    def __init__(
        self,
        *,
        q: float | None = None,
        trim: Trim = "auto",
        shrinkage: float | Literal["auto"] = "auto",
        reg_covar: float = 0.0,
        contamination: float = 0.01,
        dependence: Dependence = "none",
        random_state: Seed = None,
    ) -> None:
        self.q = q
        self.trim = trim
        self.shrinkage = shrinkage
        self.contamination = contamination
        self.dependence = dependence
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "scatter_" in state:  # pickles of 0.5.0 lack these
            names = state.get("feature_names_in_")
            state = {"_padding": None, "_labels": None if names is None else list(names)} | state
        super().__setstate__(state)

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Estimate the location, the scatter and q.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data, with at least 5 rows.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        asked = self._check_options()
        data = self._read(X, reset=True)
        array = data.values
        options.check_count(len(array), "The number of rows", 1, options.MAX_LENGTH)
        if array.shape[1] > MOST_COLUMNS:
            raise ValueError(
                f"X has {array.shape[1]:,} columns, and the limit is {MOST_COLUMNS:,}. Select "
                "some, or reduce them first, as with PCA."
            )
        refuse_infinity(array, self._column_name)
        found = estimate_joint(array, asked, self.dependence, self._column_name)

        self.q_ = q_from_z(found.z) if self.q is None else float(self.q)
        self.q_stderr_ = found.q_stderr
        self.joint_q_ = elliptical.joint_q(found.z, array.shape[1])
        self.tail_index_ = 1 / found.z if found.z else np.inf
        self.location_ = found.location
        self.scatter_ = found.scatter
        self.covariance_ = _covariance(found.scatter, found.z)
        self.shrinkage_ = found.shrinkage
        self.support_ = found.support
        self.n_iter_ = found.n_rounds
        flags = sum(found.doubts)
        self.problems_ = names_of(flags)
        self._skew = found.skew
        self._outlier_share = found.outlier_share
        self._padding = found.padding if found.padding.any() else None
        self._ignored = found.ignored
        self._labels = data.labels
        self._is_q_free = self.q is None
        law = self._law()
        self.correlation_ = law.correlation
        self.offset_ = outlier_offset(array, law, found, self.contamination)
        report(np.array([flags], dtype=Flag), lambda _: "X", found.doubts)
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give the log density of each row, by the law of the columns that it has.

        If `fit` found outliers, their share of the density is a Cauchy law of the same location
        and scatter, so that one more of them does not ruin a score.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows to score.

        Returns
        -------
        ndarray of shape (n_samples,)
            NaN for a row with no value. To rank rows that have gaps, use `decision_function`.
        """
        rows = self._measure(X)
        return self._law().log_densities(rows)

    def mahalanobis(self, X: ArrayLike) -> Floats:
        """Give the squared Mahalanobis distance of each row, by `scatter_`.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            Over the columns that the row has, and NaN if it has none.
        """
        return self._measure(X).radii

    def decision_function(self, X: ArrayLike) -> Floats:
        """Say how typical each row is. Below 0 it is an outlier.

        For a complete row this is ``score_samples(X) - offset_``. A row with gaps gets the value of
        a complete row that is as rare, so that neither gaps nor units change what is flagged.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            NaN for a row with no value.
        """
        array = self._read_finite(X)
        law = self._law()
        return law.log_densities_at(law.as_if_complete(law.measure(array))) - self.offset_

    def predict(self, X: ArrayLike) -> Ints:
        """Give -1 for each outlier, and 1 for the other rows.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            A row with no value gets -1, since nothing shows it to be typical.
        """
        return np.where(self.decision_function(X) >= 0, 1, -1)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Floats:
        """Draw independent rows from the fitted law, without the outliers' share.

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
        most = options.MAX_LENGTH // self.n_features_in_
        n_rows = options.check_count(n_samples, "n_samples", 1, most)
        rng = as_generator(self.random_state if random_state is None else random_state)
        return self._law().draw(n_rows, rng)

    def weighted_sum(self, weights: ArrayLike | Mapping[Any, float]) -> Any:
        """Give the law of ``X @ weights``, such as the return of a portfolio.

        Parameters
        ----------
        weights : array_like of shape (n_features,) or (n_features, n_sums), or dict
            If the fit was to a frame, a dict, a Series, a frame, a DataArray or an astropy row
            is matched to its columns by label, and a column that it leaves out has the weight 0. A
            frame of several sums may have those labels on either axis; if on both, its index
            counts. If no label is a column and their number is right, they go by position, with a
            warning.

        Returns
        -------
        frozen qgaussian
            Its ``ppf(0.01)`` is the 1% value at risk.

        Warns
        -----
        EstimateWarning
            If the fit set rows aside, since the law then leaves out the largest losses.
        """
        check_is_fitted(self)
        ordered = in_column_order(weights, self._labels, self.n_features_in_)
        variance = np.einsum("i...,ij,j...->...", ordered, self.scatter_, ordered)
        if not np.all(variance > 0):
            raise ValueError("The weights are all 0, so the sum has no law. Give one a value.")
        if self._outlier_share or self.trim not in ("auto", 0):
            warn(
                "This fit set far rows aside, so the quantiles of a sum leave them out. If they "
                "are true losses, fit with trim=0, or use tail_risk(X @ weights)."
            )
        return qgaussian(self.q_, self.location_ @ ordered, np.sqrt(variance))

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Give an interval for `q_`.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Between 0 and 1.

        Returns
        -------
        low, high : float
            The ends of the interval. A low end of 1 means Gaussian or lighter.
        """
        check_is_fitted(self)
        down, up = intervals.margins_of_q(self.q_stderr_, self._skew, confidence_level)
        return max(float(self.q_ + down), 1.0), min(float(self.q_ + up), 3.0)

    def _law(self) -> JointLaw:
        z = z_from_q(self.q_)
        return JointLaw(
            self.location_, self.scatter_, z, self._outlier_share, self._padding, self._ignored
        )

    def _measure(self, X: ArrayLike) -> Rows:
        array = self._read_finite(X)
        return self._law().measure(array)

    def _counted_scores(self, X: ArrayLike) -> Floats:
        scores = super()._counted_scores(X)
        if not scores.size:
            raise ValueError(NO_VALUE)
        return scores

    def _size(self, X: ArrayLike) -> ModelSize:
        width = self.n_features_in_
        n_rows = np.count_nonzero(~np.isnan(self._read_finite(X)).all(axis=1))
        return ModelSize(width + width * (width + 1) // 2 + self._is_q_free, np.array([n_rows]))

    def _check_options(self) -> JointOptions:
        q = None if self.q is None else options.check_number(self.q, "q", high=3)
        trim = check_trim(self.trim)
        options.check_dependence(self.dependence)
        check_seed(self.random_state)
        if q is not None and q < 1:
            raise ValueError(
                f"q must be 1 or more, got {q}: the joint model has no bounded tails. For "
                "those, fit each column with QGaussianTailEstimator."
            )
        if not 0 < options.check_number(self.contamination, "contamination") <= 0.5:
            raise ValueError(
                f"contamination must be above 0 and at most 0.5, got {self.contamination}."
            )
        reg_covar = options.check_number(self._parameter("reg_covar"), "reg_covar")
        if reg_covar < 0:
            raise ValueError(f"reg_covar must be 0 or more, got {reg_covar}.")
        z = None if q is None else z_from_q(q)
        return JointOptions(
            z=z, trim=trim, shrinkage=_check_shrinkage(self.shrinkage), reg_covar=reg_covar
        )


class PlottedRadii(NamedTuple):
    """The squared distances of some rows, as if they were complete, and the law that they have."""

    found: Floats
    dims: float
    stretch: float


def radii_of(model: MultivariateQGaussian, X: ArrayLike) -> PlottedRadii:
    rows = model._measure(X)
    law = model._law()
    found = law.as_if_complete(rows)
    stretch = radius_stretch(law.metric)
    return PlottedRadii(found[~np.isnan(found)], law.dims / stretch, stretch)


@quietly
def _covariance(scatter: Floats, z: float) -> Floats:
    """This is scatter / (1 - 2 z), and infinite from z = 1/2."""
    return np.where(scatter == 0, 0, scatter / max(1 - 2 * z, 0))


def _check_shrinkage(shrinkage: Any) -> float | None:
    if isinstance(shrinkage, str):
        options.check_choice(shrinkage, "shrinkage", ["auto"], ", or a share from 0 to 1")
        return None
    share = options.check_number(shrinkage, "shrinkage")
    if not 0 <= share <= 1:
        raise ValueError(f"shrinkage must be 'auto' or a share from 0 to 1, got {share}.")
    return share
