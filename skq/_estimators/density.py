"""What the density estimators share: `score`, `aic` and `bic`, and the scoring of columns."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import DensityMixin

from skq._estimators.validation import Estimator
from skq._floating import quietly
from skq._input.arrays import read
from skq._input.options import check_choice, check_number
from skq._input.series import SeriesAlongAxis, chunks, copy_series
from skq._typing import Bools, Floats, Ints
from skq._warnings import warn, warn_of

NO_VALUE = "X has no value to score: all are NaN. Pass rows that have values."


class ModelSize(NamedTuple):
    """The model has a part for each entry of ``counts``, which rests on so many values."""

    n_parameters: int  # of each part
    counts: Ints


class ScoreMixin:
    """`score`, for an estimator that has ``score_samples``."""

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Give the mean log density of the rows. Those with no value are left out.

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
        scores = self._counted_scores(X)
        if not scores.size:
            warn(f"{NO_VALUE} The score is NaN.")
            return np.nan
        return float(scores.mean())

    def _counted_scores(self, X: ArrayLike) -> Floats:
        X = self._opened(X, reset=False)  # type: ignore[attr-defined]
        scores = self.score_samples(X)  # type: ignore[attr-defined]
        return scores[_has_value(read(X, "X").values)]


def _has_value(array: np.ndarray) -> Bools:
    parts = [np.isnan(copy_series(array, chunk)).all(axis=1) for chunk in chunks(*array.shape)]
    return ~np.concatenate(parts)


class CriteriaMixin(ScoreMixin):
    """`aic` and `bic`, for an estimator that also knows its size."""

    def aic(self, X: ArrayLike) -> float:
        """Give Akaike's information criterion: -2 log-likelihood + 2 k.

        k counts the parameters that were fitted. The theory holds for maximum likelihood, on the
        data that was fitted. The notes of the class say which fits those are. Compare others by
        cross-validating `score`.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        float
            Lower is better.
        """
        total = self._counted_scores(X).sum()
        size = self._size(X)
        return float(-2 * total + 2 * size.n_parameters * size.counts.size)

    def bic(self, X: ArrayLike) -> float:
        """Give the Bayesian information criterion: -2 log-likelihood + k log(n).

        k, and the fits for which it is valid, are as in `aic`. n leaves out what is missing.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        float
            Lower is better.
        """
        total = self._counted_scores(X).sum()
        size = self._size(X)
        return float(-2 * total + size.n_parameters * np.log(np.maximum(size.counts, 1)).sum())

    def _size(self, X: ArrayLike) -> ModelSize:
        raise NotImplementedError


class ColumnDensity(CriteriaMixin, DensityMixin, Estimator):
    """A law for each column on its own, mixed with a small share of the Cauchy law."""

    outlier_fraction: float | Literal["auto"]

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give the log density of each row: the sum over its values that are not NaN.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows to score.

        Returns
        -------
        ndarray of shape (n_samples,)
            NaN, with a warning, if a column could not be fitted. A row with no value gets 0.
        """
        array = self._read_finite(X)
        warn_of(self._doubts_of_scores())
        scores = np.empty(len(array))
        for chunk in chunks(*array.shape):
            values = copy_series(array, chunk)
            each = quietly(self._log_densities)(values)
            scores[chunk] = each.sum(axis=1, where=~np.isnan(values))
        return scores

    def _doubts_of_scores(self) -> list[str]:
        return self._describe_unfit(self._is_unfit())

    def _log_densities(self, values: Floats) -> Floats:
        raise NotImplementedError

    def _is_unfit(self) -> Bools:
        raise NotImplementedError

    def _parameters_per_column(self) -> int:
        raise NotImplementedError

    def _size(self, X: ArrayLike) -> ModelSize:
        counts = SeriesAlongAxis(self._read_finite(X), 0, "omit").counts()
        return ModelSize(self._parameters_per_column(), counts)

    def _outlier_fractions(self, counts: Ints) -> Floats:
        """The share of the Cauchy law, for columns of so many values."""
        if isinstance(self.outlier_fraction, str):
            check_choice(self.outlier_fraction, "outlier_fraction", ["auto"], ", or a number")
            return 1 / (counts + 1)
        share = check_number(self.outlier_fraction, "outlier_fraction")
        if not 0 <= share < 1:
            raise ValueError(f"outlier_fraction must be at least 0 and below 1, got {share}.")
        return np.full(counts.size, share)
