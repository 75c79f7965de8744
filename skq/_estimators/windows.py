"""Features of windows that come one to a row."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from skq._calibration.measured import Calibration
from skq._estimators.transformer import DEFAULT_FEATURES, FeatureTransformer
from skq._estimators.validation import refuse_infinity
from skq._inference.features import window_features
from skq._input.series import SeriesAlongAxis
from skq._kernel.rows import SortedRows
from skq._typing import Floats, Seed
from skq._warnings import Flag, report


class MedcoupleTransformer(FeatureTransformer):
    """Turn each window of a time series into its skewness and tail weight.

    X is ``(n_windows, n_timepoints)``, or a panel ``(n_windows, n_channels, n_timepoints)``. NaN is
    skipped, so windows of unequal length can be padded with it. X is read a chunk at a time: a
    ``sliding_window_view`` or a memory map is never copied whole.

    Parameters
    ----------
    features : sequence of str, default=("mc", "lmc", "rmc", "q")
        "mc", "lmc" and "rmc" are the three medcouple functions. "q", "q_stderr", "loc" and
        "scale" are what :func:`estimate_q` gives, and "z" is (q - 1) / (3 - q).
    calibration : {"exact", "paper", "simulate"} or Calibration, default="exact"
        The map from tail weight to q. "simulate" runs once, in `fit`, at the lengths seen there.
    n_jobs : int, optional
        Threads. The output does not depend on it.
    random_state : int, RandomState, Generator or None, default=0
        Seeds ``calibration="simulate"``. Nothing else is random.

    Attributes
    ----------
    features_ : tuple of str
        The features, in the order of the output.
    calibrations_ : tuple of str or Calibration
        The one calibration in use, or those simulated, longest first.
    window_shape_ : tuple of int
        ``X.shape[1:]`` in `fit`.
    n_features_in_ : int
        ``X.shape[1]`` in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    See Also
    --------
    RollingMedcoupleTransformer : The same features on a window that slides down a series.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import MedcoupleTransformer
    >>> windows = np.random.default_rng(0).standard_cauchy(size=(3, 20_000))
    >>> MedcoupleTransformer(["rmc", "q"]).fit_transform(windows).round(1)
    array([[0.5, 2. ],
           [0.5, 2. ],
           [0.5, 2. ]])
    """

    def __init__(
        self,
        features: Sequence[str] = DEFAULT_FEATURES,
        *,
        calibration: str | Calibration = "exact",
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.features = features
        self.calibration = calibration
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Record the shape of a window, and calibrate if that was asked for.

        Parameters
        ----------
        X : array_like of shape (n_windows, n_timepoints) or (n_windows, n_channels, n_timepoints)
            The windows.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        features = self._check_options()
        array = refuse_infinity(self._read_windows(X, reset=True))
        self._calibrate(features, SeriesAlongAxis(array, -1, "omit").counts)
        self.window_shape_ = array.shape[1:]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Compute the features of each window.

        Parameters
        ----------
        X : array_like
            Windows of the shape seen in `fit`.

        Returns
        -------
        ndarray of shape (n_windows, n_channels * n_features)
            The features of channel 0 come first. One that is undefined is NaN, with a warning.
        """
        array = self._read_windows(X, reset=False)
        if array.shape[1:] != self.window_shape_:
            raise ValueError(
                f"X has windows of shape {array.shape[1:]}, but those in fit had shape "
                f"{self.window_shape_}. Pad shorter ones with NaN, or fit again."
            )
        windows = SeriesAlongAxis(array, -1, "omit")
        table = np.empty((windows.size, len(self.features_)))
        flags = np.empty(windows.size, dtype=Flag)

        def fill(chunk: slice) -> None:
            rows = SortedRows.sort_in_place(refuse_infinity(windows.copy(chunk)))
            table[chunk], flags[chunk] = window_features(rows, self.features_, self.calibrations_)

        self._run(fill, windows.chunks())
        report(flags, self._window_name)
        return table.reshape(len(array), -1)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Name the output columns: "mc", "q" and so on, or "x0_mc", "x0_q" for a panel.

        Parameters
        ----------
        input_features : array_like of str, optional
            For a panel, names for its channels.

        Returns
        -------
        ndarray of str
            One name for each output column.
        """
        by_channel = self._names_by_input(input_features)  # this also checks input_features
        return by_channel if len(self.window_shape_) > 1 else np.array(self.features_, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _read_windows(self, X: ArrayLike, *, reset: bool) -> np.ndarray:
        array = self._read(X, reset=reset, allow_nd=True)
        if array.ndim > 3 or array.size == 0:
            raise ValueError(
                f"X has shape {array.shape}. Pass (n_windows, n_timepoints) or "
                "(n_windows, n_channels, n_timepoints), with no axis empty."
            )
        return array

    def _window_name(self, index: int) -> str:
        window, channel = divmod(index, math.prod(self.window_shape_[:-1]))
        return f"window {window}" + f" of channel {channel}" * (len(self.window_shape_) > 1)
