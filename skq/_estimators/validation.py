"""What all the estimators share. NaN is a missing value, and infinity is refused."""

import functools
from collections.abc import Callable
from typing import Any, Self, TypeVar, cast

import numpy as np
import sklearn
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from skq._estimators.newer_parameters import WithNewerParameters
from skq._input.arrays import Data, read
from skq._input.containers import Container, container_of, opened
from skq._input.series import SeriesAlongAxis, chunks, column_name
from skq._typing import Floats
from skq._warnings import describe_each, list_names

Method = TypeVar("Method", bound=Callable[..., Any])

# Before 1.9, scikit-learn reads a frame's names through the interchange protocol, which polars 2
# lacks. From 1.9 it reads them through narwhals, which knows only some libraries.
_NEEDS_INTERCHANGE = tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 9)
_KNOWN_TO_NARWHALS = (Container.PANDAS_FRAME, Container.POLARS_FRAME)


class _Header:
    """As much of the interchange protocol as scikit-learn needs to check the columns."""

    def __init__(self, labels: list[Any]) -> None:
        self.shape = (0, len(labels))
        self.column_names = labels.copy

    def __dataframe__(self) -> Self:
        return self


def all_or_nothing(fit: Method) -> Method:
    """Undo a ``fit`` that fails. For that it must set attributes, not change them in place."""

    @functools.wraps(fit)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        before = dict(vars(self))
        try:
            return fit(self, *args, **kwargs)
        except BaseException:
            vars(self).clear()
            vars(self).update(before)
            raise

    return cast(Method, guarded)


class Estimator(WithNewerParameters):
    feature_names_in_: np.ndarray

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _read(self, X: Any, *, reset: bool, allow_nd: bool = False) -> Data:
        """Read X, uncopied and in its own dtype. Infinity is left to `refuse_infinity`."""
        if not reset:
            check_is_fitted(self)
        X = self._opened(X, reset=reset)
        data = read(X, "X")
        check_shape(data.values, self, allow_nd)
        self._check_columns(data.values if data.labels is None else X, data.labels, reset=reset)
        return data

    def _opened(self, X: Any, *, reset: bool) -> Any:
        """Up to 0.6.0 an Arrow table's stored index was a column, which such a fit still needs."""
        return opened(X, "X", keep=[] if reset else list(getattr(self, "feature_names_in_", [])))

    def _check_columns(self, X: Any, labels: list[Any] | None, *, reset: bool) -> None:
        """Store the number and names of the columns, or compare them with those of ``fit``."""
        if labels is None:
            validate_data(self, X, reset=reset, skip_check_array=True)
        elif _NEEDS_INTERCHANGE:
            validate_data(self, _Header(labels), reset=reset, skip_check_array=True)
        elif container_of(X) in _KNOWN_TO_NARWHALS:
            validate_data(self, X, reset=reset, skip_check_array=True)
        else:
            self._check_names(labels, reset=reset)

    def _check_names(self, labels: list[Any], *, reset: bool) -> None:
        """`_check_columns`, for a frame whose names scikit-learn may not see."""
        if reset or not hasattr(self, "feature_names_in_"):
            validate_data(self, np.empty((0, len(labels))), reset=reset, skip_check_array=True)
        elif labels != self.feature_names_in_.tolist():
            raise ValueError(  # in scikit-learn's words, which programs may look for
                "The feature names should match those that were passed during fit.\n"
                "Feature names must be in the same order as they were in fit.\n"
                f"Pass the columns {self.feature_names_in_.tolist()}."
            )
        if reset and all(isinstance(label, str) for label in labels):
            self.feature_names_in_ = np.array(labels, dtype=object)

    def _read_finite(self, X: Any) -> np.ndarray:
        """Read the input of a fitted estimator, and refuse infinity."""
        return refuse_infinity(self._read(X, reset=False).values)

    def _read_columns(self, X: Any) -> SeriesAlongAxis:
        """Read the input of ``fit``, with each column as a series."""
        data = self._read(X, reset=True)
        columns = SeriesAlongAxis(data, 0, "omit")  # first, as it refuses a length at once
        refuse_infinity(data.values)
        return columns

    def _refuse_unfit(self, scale: Floats) -> None:
        if (unfit := ~(scale > 0)).any():
            raise ValueError(
                f"Cannot sample {list_names(unfit, self._column_name)}: it was constant or too "
                "short to fit. Leave it out, and fit again."
            )

    def _describe_unfit(self, is_unfit: np.ndarray) -> list[str]:
        say = "could not be fitted, so the scores are NaN. Leave it out."
        return describe_each({say: is_unfit}, self._column_name)

    def _column_name(self, index: int) -> str:
        return column_name(getattr(self, "feature_names_in_", None), index)


def check_shape(array: np.ndarray, estimator: Estimator, allow_nd: bool = False) -> None:
    """Refuse what is no table, in scikit-learn's own words.

    Its check runs only on a doubtful shape, since it swaps the warning filters of the whole
    process, and two threads that do so at once can leave them changed.
    """
    has_right_axes = array.ndim >= 2 if allow_nd else array.ndim == 2
    if not (has_right_axes and array.size):
        options = {"dtype": None, "ensure_all_finite": False, "allow_nd": allow_nd}
        check_array(array, estimator=estimator, input_name="X", **options)


def refuse_infinity(array: np.ndarray, name_of: Callable[[int], str] = lambda _: "X") -> np.ndarray:
    """Return the array if it has no infinity. ``name_of`` names an index of its last axis."""
    if array.dtype.kind == "f" and array.size:
        for chunk in chunks(len(array), array[0].size):
            if (infinite := np.isinf(array[chunk])).any():
                name = name_of(int(infinite.nonzero()[-1].min()))
                raise ValueError(
                    f"{name} contains infinity. Replace it with NaN, which is skipped."
                )
    return array
