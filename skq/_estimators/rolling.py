"""Features of a window that slides down a series."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skq._calibration.measured import Calibration
from skq._estimators.transformer import DEFAULT_FEATURES, FeatureTransformer
from skq._estimators.validation import refuse_infinity
from skq._inference.features import window_features
from skq._input.sliding import Sliding
from skq._kernel.rows import SortedRows
from skq._typing import Floats, Seed
from skq._warnings import Flag, describe, warn


class RollingMedcoupleTransformer(FeatureTransformer):
    """Compute skewness and tail weight on a trailing window of each column.

    Row t of the output uses rows ``t - lag - window + 1`` to ``t - lag`` of X alone, so it never
    sees the future. Nothing is carried from `fit` or from one call to the next: each call starts
    with NaN rows, until its window has filled.

    Parameters
    ----------
    window : int, default=256
        The number of rows in a window.
    min_periods : int, optional
        The fewest values that a window needs; by default, `window`. NaN does not count as a
        value, so lower this for a series with gaps.
    lag : int, default=0
        The number of rows by which the window trails. 1 leaves out the current row.
    features : sequence of str, default=("mc", "lmc", "rmc", "q")
        As in :class:`MedcoupleTransformer`.
    calibration : {"exact", "paper", "simulate"} or Calibration, default="exact"
        The map from tail weight to q. "simulate" runs once, in `fit`, at lengths from
        `min_periods` to `window`.
    n_jobs : int, optional
        Threads, which share even a single column. The output does not depend on it.
    random_state : int, RandomState, Generator or None, default=0
        Seeds ``calibration="simulate"``. Nothing else is random.

    Attributes
    ----------
    features_ : tuple of str
        The features of each column, in the order of the output.
    calibrations_ : tuple of str or Calibration
        The one calibration in use, or those simulated, longest first.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    Examples
    --------
    >>> from skq import RollingMedcoupleTransformer
    >>> rolling = RollingMedcoupleTransformer(window=4, features=["mc"])
    >>> rolling.fit_transform([[1], [2], [3], [10], [11]]).ravel().round(3)
    array([  nan,   nan,   nan, 0.333, 0.   ])
    """

    def __init__(
        self,
        window: int = 256,
        *,
        min_periods: int | None = None,
        lag: int = 0,
        features: Sequence[str] = DEFAULT_FEATURES,
        calibration: str | Calibration = "exact",
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.window = window
        self.min_periods = min_periods
        self.lag = lag
        self.features = features
        self.calibration = calibration
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Record the columns, and calibrate if that was asked for.

        Parameters
        ----------
        X : array_like of shape (n_timepoints, n_series)
            Time runs down the rows.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        sliding, features = self._sliding(), self._check_options()
        refuse_infinity(self._read(X, reset=True))
        self._calibrate(features, sliding.lengths)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Compute the features of the window that ends at each row.

        Parameters
        ----------
        X : array_like of shape (n_timepoints, n_series)
            Time runs down the rows.

        Returns
        -------
        ndarray of shape (n_timepoints, n_series * n_features)
            The features of column 0 come first.
        """
        array, sliding = refuse_infinity(self._read(X, reset=False)), self._sliding()
        n_rows, n_columns = array.shape
        table = np.full((n_rows, n_columns, len(self.features_)), np.nan)
        flags = np.zeros(array.shape, dtype=Flag)
        filled = np.zeros(n_columns, dtype=bool)

        def fill(task: tuple[int, slice]) -> None:
            column, chunk = task
            rows = SortedRows.of_windows(*sliding.stretch(array[:, column], chunk))
            enough = rows.counts >= sliding.min_periods
            if enough.any():
                found = window_features(rows.take(enough), self.features_, self.calibrations_)
                table[chunk, column][enough], flags[chunk, column][enough] = found
                filled[column] = True

        self._run(fill, ((c, chunk) for c in range(n_columns) for chunk in sliding.chunks(n_rows)))

        lines = describe(flags.ravel(), self._cell_name)
        lines += sliding.describe_unfilled(~filled, n_rows, self._column_name)
        if lines:
            warn("\n".join(lines))
        return table.reshape(n_rows, -1)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Name the output columns after the input's: "price_mc", "price_q" and so on.

        Parameters
        ----------
        input_features : array_like of str, optional
            Names for the input columns, if `fit` saw none.

        Returns
        -------
        ndarray of str
            One name for each output column.
        """
        return self._names_by_input(input_features)

    def _sliding(self) -> Sliding:
        return Sliding(self.window, self.min_periods, self.lag)

    def _cell_name(self, index: int) -> str:
        row, column = divmod(index, self.n_features_in_)
        return f"{self._column_name(column)} at row {row}"
