"""The input rules of the estimators: NaN is a missing value, and infinity is refused."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from skq._input.arrays import as_numbers
from skq._input.series import SeriesAlongAxis, chunks, column_name
from skq._typing import Floats
from skq._warnings import list_names


class Estimator(BaseEstimator):
    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _read(self, X: Any, *, reset: bool, allow_nd: bool = False) -> np.ndarray:
        """X as an array of any real dtype, uncopied. Infinity is left to `refuse_infinity`."""
        if not reset:
            check_is_fitted(self)
        array = check_array(
            as_numbers(X, "X"),
            dtype=None,
            ensure_all_finite=False,
            allow_nd=allow_nd,
            estimator=self,
            input_name="X",
        )
        named = X if hasattr(X, "columns") else array
        validate_data(self, named, reset=reset, skip_check_array=True)
        return array

    def _read_columns(self, X: Any) -> SeriesAlongAxis:
        """The columns to fit."""
        array = refuse_infinity(self._read(X, reset=True))
        return SeriesAlongAxis(array, 0, "omit", getattr(X, "columns", None))

    def _refuse_unfit(self, scale: Floats) -> None:
        if (unfit := ~(scale > 0)).any():
            raise ValueError(
                f"Cannot sample {list_names(unfit, self._column_name)}: it was constant or too "
                "short to fit. Leave it out, and fit again."
            )

    def _column_name(self, index: int) -> str:
        return column_name(getattr(self, "feature_names_in_", None), index)


def refuse_infinity(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind == "f":
        for chunk in chunks(len(array), array[0].size):
            if np.isinf(array[chunk]).any():
                raise ValueError("X contains infinity. Replace it with NaN, which is skipped.")
    return array
