"""Features of windows that come one to a row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skq._calibration.measured import Calibration
from skq._estimators.newer_parameters import sets_newer
from skq._estimators.transformer import DEFAULT_FEATURES, FeatureTransformer, Increments, run
from skq._estimators.validation import all_or_nothing, refuse_infinity
from skq._input import frames
from skq._input.arrays import in_one_unit
from skq._input.ragged import RaggedSeries, read_ragged
from skq._input.series import SeriesAlongAxis
from skq._typing import (
    CalibrationName,
    Floats,
    Ints,
    Method,
    Seed,
    Trim,
)
from skq._warnings import FEWEST_VALUES, Flag, Problem, list_names, warn_of
from skq._window_features import blur, doubts
from skq._window_features.memory import MemoryCheck
from skq._window_features.tally import Tally
from skq._window_features.views import each_view


class MedcoupleTransformer(FeatureTransformer):
    """Turn each window of a time series into its skewness and tail weight.

    X is ``(n_windows, n_timepoints)``, a panel ``(n_windows, n_channels, n_timepoints)``, or a list
    of windows of any lengths, each ``(n_timepoints,)`` or ``(n_channels, n_timepoints)``. A pandas,
    polars or Arrow column of lists is such a list too, and in a frame each list column is a
    channel. Time is always the last axis. NaN is skipped. X is read a chunk at a time: a
    ``sliding_window_view`` or a memory map is never copied whole.

    Parameters
    ----------
    features : sequence of str, default=("mc", "lmc", "rmc", "q")
        "mc", "lmc" and "rmc" are the three medcouple functions. "q", "q_stderr", "loc", "scale"
        and "n_outliers" are what :func:`estimate_q` gives, "q_left" and "q_right" its q for each
        side, and "z" is (q - 1) / (3 - q). "p5", "p99.5" and so on are percentiles, as
        ``np.nanpercentile`` gives them. "tail_ratio" is (p95 - p5) / (p75 - p25), "crest" is
        (p100 - p0) / (p95 - p5), and "skew_ratio" is (p95 + p5 - 2 p50) / (p95 - p5). "time_up"
        and "time_down" are the centroids in time, from 0 to 1, of the positive and the negative
        increments, or of the values above and below their median. "full" is those five and nine
        percentiles. "q_stderr" assumes independent values, and is warned of if
        the windows have memory.
    increments : list of int, "auto" or "dense", optional
        Lags, in rows. Every feature is computed on ``x[t + lag] - x[t]`` for each, and for lag 0
        on the values themselves, which is the default. "auto" is 0, 1, 2, 4, ... up to a quarter
        of the shortest window seen in `fit`, and "dense" adds a lag between each two. An increment
        that touches a NaN is NaN.
    order : {1, 2}, default=1
        2 adds the increments of the increments, at the same lag. They ignore a trend.
    smooth : bool, default=False
        Take each view from the running median of 3 values, and then from its running mean over
        ``lag // 2``. Those at the lags 0 and 1 are given unsmoothed too, as "raw_d1_z" and so on.
    method : {"medcouple", "quantile", "divergence", "mle"}, default="medcouple"
        As in :func:`estimate_q`. "quantile" gives the features with the most signal for the time.
    trim : float or "auto", default="auto"
        As in :func:`estimate_q`.
    calibration : {"exact", "paper", "simulate"} or Calibration, default="exact"
        The map from tail weight to q. "simulate" runs once, in `fit`, at the lengths seen there.
    n_jobs : int, optional
        Workers: threads, or processes for the two density fits. The output does not depend on it.
    random_state : int, RandomState, Generator or None, default=0
        Seeds ``calibration="simulate"``. Nothing else is random.

    Attributes
    ----------
    features_ : tuple of str
        The features, in the order of the output.
    calibrations_ : tuple of str or Calibration
        The one calibration in use, or those simulated, longest first.
    window_shape_ : tuple of int
        ``X.shape[1:]`` in `fit`. The last entry is None if the lengths differed.
    n_features_in_ : int
        ``X.shape[1]`` in `fit`.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    See Also
    --------
    MultiscaleTransformer : The same, with the defaults that classify windows best.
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

    _takes_lists = False  # it was fitted on lists of series; older pickles do not say
    _newer: ClassVar = {"smooth": False}

    @sets_newer
    def __init__(
        self,
        features: Sequence[str] = DEFAULT_FEATURES,
        *,
        increments: Increments = None,
        order: int = 1,
        smooth: bool = False,
        method: Method = "medcouple",
        trim: Trim = "auto",
        calibration: CalibrationName | Calibration = "exact",
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.features = features
        self.increments = increments
        self.order = order
        self.method = method
        self.trim = trim
        self.calibration = calibration
        self.n_jobs = n_jobs
        self.random_state = random_state

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Record the shape of a window, and calibrate if that was asked for.

        Parameters
        ----------
        X : array_like or list
            The windows.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        warn_of(self._fit(X))
        return self

    @all_or_nothing
    def fit_transform(self, X: ArrayLike, y: Any = None) -> Floats:
        """Call `fit`, then `transform`.

        Parameters
        ----------
        X : array_like or list
            The windows.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n_windows, n_channels * n_views * n_features)
            As from `transform`.
        """
        return self._transform(X, self._fit(X))

    def transform(self, X: ArrayLike) -> Floats:
        """Compute the features of each window.

        Parameters
        ----------
        X : array_like
            Windows with the channels seen in `fit`. In a list they may have any lengths.

        Returns
        -------
        ndarray of shape (n_windows, n_channels * n_views * n_features)
            By channel, then by view, then by feature. One that is undefined is NaN, with a warning.
        """
        check_is_fitted(self)
        return self._transform(X, [])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Name the output columns: "z", or "d4_z" and "dd4_z" at lag 4; for a panel, "x0_z".

        Parameters
        ----------
        input_features : array_like of str, optional
            For a panel, names for its channels.

        Returns
        -------
        ndarray of str
            One name for each output column.
        """
        check_is_fitted(self)
        is_one_name = input_features is not None and np.size(input_features) == 1
        if self._takes_lists and is_one_name and getattr(self, "n_features_in_", 1) != 1:
            input_features = None  # it names the one column of lists, and not its entries
        if len(self.window_shape_) > 1:
            channels = self._inputs(input_features)
            return np.array([name for c in channels for name in self._names(f"{c}_")], dtype=object)
        if hasattr(self, "n_features_in_"):
            self._inputs(input_features)  # for its checks
        return np.array(self._names(""), dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _fit(self, X: Any) -> list[str]:
        """Fit, and return the lines of a warning for the caller to give."""
        smooth = self._parameter("smooth")
        if not isinstance(smooth, bool | np.bool_):
            raise TypeError(f"smooth must be True or False, got {smooth!r}.")
        windows, self.window_shape_ = self._read_windows(X, reset=True)
        self._takes_lists = isinstance(windows, RaggedSeries)
        lengths = np.empty(windows.size, dtype=np.intp)
        for chunk in windows.chunks():
            lengths[chunk] = _lengths(refuse_infinity(windows.copy(chunk)))
        longest = int(lengths.max())
        shortest = int(lengths.min(initial=longest, where=lengths >= FEWEST_VALUES))
        self._fit_features(windows.counts, [(shortest, longest)], bool(smooth))

        lines = doubts.of_axes(self.window_shape_)
        if isinstance(self.increments, str):
            lines += doubts.of_short_windows(
                lengths, self.order, self.increments, self._window_name
            )
        return lines

    def _transform(self, X: Any, lines: list[str]) -> Floats:
        """Transform, and give one warning that begins with these lines."""
        windows, _ = self._read_windows(X, reset=False)
        features = self._features()
        views = self._views()
        table = np.empty((windows.size, len(views), len(self.features_)))
        tally = Tally(windows.size)
        memory = MemoryCheck()

        def fill(chunk: Any) -> None:
            rows = refuse_infinity(windows.copy(chunk))
            sizes = blur.sizes_of_rows(rows) if any(view.order for view in views) else np.zeros(0)
            for view, values in each_view(rows, views):
                if "q_stderr" in self.features_:
                    memory.note(values, view)
                found, problems = features.of_view(values, view, sizes)
                table[chunk, views.index(view)] = found
                tally.flags[chunk] |= tally.note(view, problems)

        run(fill, windows.chunks(), features)
        names_of = partial(list_names, name_of=self._window_name)
        lines = lines + tally.describe(names_of, windows.size, features.wording) + memory.lines()
        if tally.is_everywhere(Problem.TOO_FEW | Problem.SHORT) and not self._takes_lists:
            lines.append("Time must be the last axis of X. If its rows are times, transpose it.")
        if np.any(tally.flags & Flag(Problem.TOO_FEW)):
            lines += doubts.of_needed_length(views)
        warn_of(lines)
        return table.reshape(windows.size // self._n_channels(), -1)

    def _read_windows(self, X: Any, *, reset: bool) -> tuple[Any, tuple[Any, ...]]:
        """The series of X, and the shape of a window."""
        windows: RaggedSeries | SeriesAlongAxis
        X = self._opened(X, reset=reset)
        expected = self.window_shape_[:-1] if self._takes_lists and not reset else None
        if ragged := read_ragged(X, expected):
            if reset and ragged.length == 0:
                raise ValueError("X holds only empty windows. Pass some with values.")
            windows = ragged
            shape = (*ragged.channels, ragged.length)
            if (labels := frames.labels_of(X)) is not None:
                self._check_columns(X, labels, reset=reset)
            elif reset:
                self.__dict__.pop("feature_names_in_", None)
                self.__dict__.pop("n_features_in_", None)
                if shape[0] is not None:
                    self.n_features_in_ = shape[0]
        else:
            array = in_one_unit(self._read(X, reset=reset, allow_nd=True), "X").values
            if array.ndim > 3 or array.size == 0:
                raise ValueError(
                    f"X has shape {array.shape}. Pass (n_windows, n_timepoints) or "
                    "(n_windows, n_channels, n_timepoints), with no axis empty."
                )
            windows = SeriesAlongAxis(array, -1, "omit")
            shape = array.shape[1:]
        if not reset:
            *channels, length = self.window_shape_
            if list(shape[:-1]) != channels or not (ragged or length in (None, shape[-1])):
                raise ValueError(
                    f"X has windows of shape {shape}, but those in fit had shape "
                    f"{self.window_shape_}. Pass other lengths as a list, or fit again."
                )
        return windows, shape

    def _n_channels(self) -> int:
        return math.prod(self.window_shape_[:-1])

    def _window_name(self, index: int) -> str:
        window, channel = divmod(index, self._n_channels())
        if len(self.window_shape_) > 1:
            return f"window {window} of channel {channel}"
        return f"window {window}"


def _lengths(rows: Floats) -> Ints:
    """The length of each row from its first value to its last, so that padding does not count."""
    if not np.isnan(rows[:, [0, -1]]).any():
        return np.full(len(rows), rows.shape[1])
    present = ~np.isnan(rows)
    padding = present.argmax(axis=1) + present[:, ::-1].argmax(axis=1)
    return np.where(present.any(axis=1), rows.shape[1] - padding, 0)
