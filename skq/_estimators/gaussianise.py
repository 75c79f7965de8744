"""Make heavy-tailed columns standard normal."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skq._distribution.density import z_from_q
from skq._distribution.gaussianise import Half, from_normal, to_normal
from skq._estimators.halves import Halves, fit_halves
from skq._estimators.validation import Estimator, all_or_nothing, check_shape, refuse_infinity
from skq._input.arrays import as_numbers
from skq._kernel.rows import SortedRows
from skq._methods import Options
from skq._methods.choice import checked
from skq._methods.sample import Sample
from skq._typing import Floats, Trim
from skq._warnings import Flag, Problem, describe, describe_each, warn_of

_BLOCK = 2**15  # values at a time, so that the work stays in the cache


class QGaussianTransformer(OneToOneFeatureMixin, TransformerMixin, Estimator):
    """Make heavy-tailed columns standard normal: the fitted CDF, then the normal quantile function.

    Each side of the median gets its own tail, by the quantile fit, and the two meet without a
    kink. The map is smooth, strictly increasing and finite for every finite input, however far
    beyond the training range. To that end q is held at 1.002 or above, so light tails are only
    centred and scaled. NaN passes through, and a constant column maps to 0.

    If over a quarter of a column is one value that stands out, such as the zeros of spend or
    claims, that value maps to 0, and the values on each side of it to half a standard normal.

    Parameters
    ----------
    trim : float or "auto", default="auto"
        As in :func:`estimate_q`. With "auto", far outliers do not shape the map, and stay far out.
        With 0 they count as tail, and are pulled in.

    Attributes
    ----------
    loc_ : ndarray of shape (n_features,)
        The median, or such a value. It maps to 0.
    q_left_, q_right_, scale_left_, scale_right_ : ndarray of shape (n_features,)
        The two halves in use. One that is too flat or short to fit is taken as Gaussian, with a
        warning. The scales of a constant column are 0.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import QGaussianTransformer
    >>> X = np.random.default_rng(0).standard_cauchy(size=(100_000, 1))
    >>> QGaussianTransformer().fit(X).transform([[-1], [6.3], [1000]]).ravel().round(1)
    array([-0.7,  1.6,  3.4])
    """

    def __init__(self, *, trim: Trim = "auto") -> None:
        self.trim = trim

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit the two tails of each column.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data. NaN is skipped.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        options = checked(Options(method="quantile", trim=self.trim))
        columns = self._read_columns(X)
        parts = []
        for chunk in columns.chunks():
            sample = Sample(SortedRows.sort_in_place(columns.copy(chunk)))
            parts.append(fit_halves(sample, options.trim))
        found = Halves(*map(np.concatenate, zip(*parts, strict=True)))
        self.loc_ = found.centre
        self.q_left_, self.q_right_ = found.q.T
        self.scale_left_, self.scale_right_ = found.scale.T

        flags = found.flags
        constant = self.scale_left_ == 0
        unfitted = flags & Flag(Problem.TOO_FEW | Problem.FLAT) > 0
        doubts = {
            "constant, so it maps to 0. Leave it out.": constant,
            "too flat or too short to fit a tail, so that side is only centred and scaled. Use "
            "finer data, or more of it.": unfitted & ~constant,
        }
        lines = describe_each(doubts, columns.name_of)
        flags[unfitted] = 0
        lines += describe(flags & Flag(Problem.SHORT | Problem.COARSE), columns.name_of)
        warn_of(lines)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Give the normal score of each value.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Standard normal, as far as the fit holds.
        """
        return self._by_column(self._read_finite(X), to_normal)

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Undo `transform`.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            Normal scores.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The values, held to the range of float64.
        """
        check_is_fitted(self)
        array = as_numbers(X, "X")
        check_shape(array, self)
        if array.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {array.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return self._by_column(refuse_infinity(array), from_normal)

    def _by_column(
        self, array: np.ndarray, convert: Callable[[Floats, float, list[Half]], Floats]
    ) -> Floats:
        result = np.empty(array.shape)
        z = z_from_q(np.column_stack([self.q_left_, self.q_right_]))
        for column, scales in enumerate(np.column_stack([self.scale_left_, self.scale_right_])):
            halves = Half.pair(z[column], scales) if scales[0] > 0 else []
            for start in range(0, len(array), _BLOCK):
                values = array[start : start + _BLOCK, column].astype(np.float64)
                result[start : start + _BLOCK, column] = convert(values, self.loc_[column], halves)
        return result
