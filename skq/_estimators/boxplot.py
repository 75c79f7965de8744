"""The adjusted boxplot: outlier fences that allow for skew."""

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OutlierMixin

from skq._estimators.fences import Fences, find_fences
from skq._estimators.validation import Estimator, all_or_nothing
from skq._floating import quietly
from skq._input.options import check_choice, check_number
from skq._input.series import chunks, copy_series
from skq._kernel.rows import SortedRows
from skq._typing import Floats, Ints
from skq._warnings import describe_each, warn_of


class AdjustedBoxplot(OutlierMixin, Estimator):
    """Flag the rows that have a value outside the skew-adjusted fences of its column.

    With Tukey's hinges H1 and H3 and a medcouple MC >= 0, the fences are
    ``H1 - whisker * exp(-4 MC) * (H3 - H1)`` and ``H3 + whisker * exp(3 MC) * (H3 - H1)``. For
    MC < 0 they are mirrored. A value on a fence is inside, and NaN is never outside.

    Where the hinges coincide, as when most values are equal, so do the fences: every other value
    is then an outlier, and `fit` warns of it.

    Parameters
    ----------
    whisker : float, default=1.5
        The length of the whiskers of symmetric data, in units of H3 - H1. At 1.5, 0.7% of
        Gaussian values lie outside; heavy tails put many more there.
    ties : {"keep", "spread"}, default="keep"
        "keep" is the published rule, as in R. On rounded data that can put the fences far off, and
        `fit` warns of it. "spread" spreads each run of ties over the cell that it was rounded from,
        which gives about the fences of the unrounded data.

    Attributes
    ----------
    lower_, upper_ : ndarray of shape (n_features,)
        The fences. A column with no values gets NaN, with a warning, and flags nothing.
    median_, medcouple_ : ndarray of shape (n_features,)
        Of each column, with ties as `ties` says.
    offset_ : float
        0: `decision_function` equals `score_samples`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    References
    ----------
    M. Hubert and E. Vandervieren, "An adjusted boxplot for skewed distributions", Computational
    Statistics and Data Analysis 52 (2008).

    Examples
    --------
    >>> import numpy as np
    >>> from skq import AdjustedBoxplot
    >>> incomes = np.random.default_rng(0).lognormal(size=(1000, 1))
    >>> AdjustedBoxplot().fit(incomes).predict([[6.0], [30.0], [-1.0]])
    array([ 1, -1, -1])
    """

    def __init__(self, *, whisker: float = 1.5, ties: Literal["keep", "spread"] = "keep") -> None:
        self.whisker = whisker
        self.ties = ties

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Find the fences of each column.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The data. NaN is skipped.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted detector.
        """
        check_choice(self.ties, "ties", ("keep", "spread"))
        whisker = check_number(self.whisker, "whisker", low=0)
        columns = self._read_columns(X)
        parts = (
            find_fences(SortedRows.sort_in_place(columns.copy(c)), whisker, self.ties == "spread")
            for c in columns.chunks()
        )
        found = Fences(*map(np.concatenate, zip(*parts, strict=True)))
        self.lower_ = found.lower
        self.median_ = found.median
        self.upper_ = found.upper
        self.medcouple_ = found.medcouple
        self.offset_ = 0.0
        shut = found.lower == found.upper
        coincide = "the hinges coincide, so every other value is an outlier."
        doubts = {
            f"{coincide} Leave it out.": shut & ~found.moved,
            f'{coincide} If it is rounded, use ties="spread".': shut & found.moved,
            "ties move the fences far from those of unrounded values, so the wrong rows are "
            'flagged. Use ties="spread".': found.moved & ~shut,
            "one value fills much of the box, so the fences say little of the others. Fit those "
            "alone, with that value as NaN.": found.spiked & ~shut,
            "there are no values, so nothing is flagged. Leave it out.": np.isnan(found.median),
        }
        warn_of(describe_each(doubts, columns.name_of))
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give the least, over each row's values, of how far it is inside its fence.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows to score.

        Returns
        -------
        ndarray of shape (n_samples,)
            1 at the median, 0 on a fence, and -1 at twice the fence's distance from the median.
            Past a fence that lies on the median, it is minus the distance itself.
        """
        array = self._read_finite(X)
        return np.concatenate([self._margins(copy_series(array, c)) for c in chunks(*array.shape)])

    def decision_function(self, X: ArrayLike) -> Floats:
        """Give a score that is negative for outliers.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows to score.

        Returns
        -------
        ndarray of shape (n_samples,)
            The same as `score_samples`.
        """
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Ints:
        """Tell outliers from inliers.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The rows to judge.

        Returns
        -------
        ndarray of shape (n_samples,)
            -1 for a row with a value outside its fences, else 1.
        """
        return np.where(self.decision_function(X) < 0, -1, 1)

    @quietly
    def _margins(self, values: Floats) -> Floats:
        above = values > self.median_
        inside = np.where(above, self.upper_ - values, values - self.lower_)
        reach = np.where(above, self.upper_ - self.median_, self.median_ - self.lower_)
        margins = np.where(values == self.median_, 1, inside / np.where(reach > 0, reach, 1))
        return np.fmin.reduce(margins, axis=1, initial=1)
