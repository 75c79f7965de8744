"""One skewed q-Gaussian per column, as a density estimator."""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skq._distribution.density import logpdf, z_from_q
from skq._distribution.skewed import SkewedLaw
from skq._estimators.density import ColumnDensity
from skq._estimators.validation import all_or_nothing
from skq._floating import quietly
from skq._input import options, seeds
from skq._skewed.fit import fit_series
from skq._typing import Bools, Dependence, Floats, Seed, SkewedQuantity


class SkewedQGaussian(ColumnDensity):
    """Fit a skewed q-Gaussian to each column, and score held-out rows under it.

    Each side of the mode gets its own tail and width, as in :func:`fit_skewed`. The fit is by
    maximum likelihood, so outliers count in full, and `aic` and `bic` are valid. NaN is a missing
    value and is skipped. Columns are modelled as independent.

    Parameters
    ----------
    same_q : bool, default=False
        Give both sides one q, so that only their widths differ.
    dependence : {"none", "serial"}, default="none"
        "serial" makes the intervals and the p-values allow for dependence down the rows.
    outlier_fraction : float or "auto", default="auto"
        The share e, in [0, 1), of the scored density ``(1 - e) * law + e * Cauchy``. It keeps one
        far value from ruining a score, and has no part in the fit. "auto" is 1 / (n + 1).
    random_state : int, RandomState or Generator, optional
        Seeds `sample`. The fit is not random.

    Attributes
    ----------
    q_left_, q_right_, loc_, scale_left_, scale_right_, pvalue_ : ndarray of shape (n_features,)
        As in :class:`SkewedFit`. A column that cannot be fitted gets NaN, with a warning.
    estimate_ : SkewedFit
        What :func:`fit_skewed` gives for the columns.
    outlier_fraction_ : ndarray of shape (n_features,)
        The e in use.
    problems_ : ndarray of shape (n_features,)
        For each column, a tuple with the names of what `fit` warned of.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    See Also
    --------
    QGaussianTailEstimator : The symmetric law.

    Examples
    --------
    >>> from skq import QGaussianTailEstimator, SkewedQGaussian, skewed_qgaussian
    >>> X = skewed_qgaussian.rvs(1.5, 1.2, 2, size=(2000, 1), random_state=0)
    >>> SkewedQGaussian().fit(X).bic(X) < QGaussianTailEstimator(method="mle").fit(X).bic(X)
    True
    """

    def __init__(
        self,
        *,
        same_q: bool = False,
        dependence: Dependence = "none",
        outlier_fraction: float | Literal["auto"] = "auto",
        random_state: Seed = None,
    ) -> None:
        self.same_q = same_q
        self.dependence = dependence
        self.outlier_fraction = outlier_fraction
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        of_older_pickles = {"_result": "estimate_", "_cauchy_shares": "outlier_fraction_"}
        super().__setstate__({of_older_pickles.get(name, name): state[name] for name in state})

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Estimate the mode of each column, and the q and the scale of each of its sides.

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
        seeds.check_seed(self.random_state)
        columns = self._read_columns(X)
        self.outlier_fraction_ = self._outlier_fractions(columns.counts())
        found = fit_series(columns, self.same_q, self.dependence)
        self.estimate_ = found
        self._has_one_q = bool(self.same_q)
        self.q_left_ = found.q_left
        self.q_right_ = found.q_right
        self.loc_ = found.loc
        self.scale_left_ = found.scale_left
        self.scale_right_ = found.scale_right
        self.pvalue_ = found.pvalue
        self.problems_ = found.problems
        return self

    @quietly
    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Floats:
        """Draw independent rows from the fitted laws, without the Cauchy share.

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
        self._refuse_unfit(self.scale_left_)
        width = self.n_features_in_
        n_rows = options.check_count(n_samples, "n_samples", 1, options.MAX_LENGTH // width)
        rng = seeds.as_generator(self.random_state if random_state is None else random_state)
        return self.loc_ + self._scale() * self._law().draw((n_rows, width), rng)

    def confidence_interval(
        self, confidence_level: float = 0.95, *, of: SkewedQuantity
    ) -> tuple[Floats, Floats]:
        """Give an interval for a parameter of each column.

        Parameters
        ----------
        confidence_level, of
            As in :meth:`SkewedFit.confidence_interval`.

        Returns
        -------
        low, high : ndarray of shape (n_features,)
            The ends of the intervals.
        """
        check_is_fitted(self)
        return self.estimate_.confidence_interval(confidence_level, of=of)

    def _law(self) -> SkewedLaw:
        ratio = self.scale_right_ / self.scale_left_
        return SkewedLaw.of(z_from_q(self.q_left_), z_from_q(self.q_right_), ratio)

    def _scale(self) -> Floats:
        return np.sqrt(self.scale_left_) * np.sqrt(self.scale_right_)

    def _log_densities(self, values: Floats) -> Floats:
        standard = (values - self.loc_) / self._scale()
        own = np.log1p(-self.outlier_fraction_) + self._law().logpdf(standard)
        guard = np.log(self.outlier_fraction_) + logpdf(standard, 1.0)
        return np.logaddexp(own, guard) - np.log(self._scale())

    def _is_unfit(self) -> Bools:
        return np.isnan(self.q_left_)

    def _parameters_per_column(self) -> int:
        return 4 if self._has_one_q else 5
