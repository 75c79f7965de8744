"""Features of a window that slides down a series."""

from __future__ import annotations

import datetime
import threading
import weakref
from collections.abc import Hashable, Sequence
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skq._calibration.measured import Calibration
from skq._estimators.transformer import DEFAULT_FEATURES, FeatureTransformer, Increments, run
from skq._estimators.validation import all_or_nothing, refuse_infinity
from skq._input import frames, spans
from skq._input.arrays import as_numbers
from skq._input.containers import opened, stored_index
from skq._input.keys import Keys, doubts_about_index, id_names_of, read_keys
from skq._input.options import check_choice
from skq._rolling.compute import Output
from skq._rolling.history import History, Policy, Update
from skq._rolling.panel import Panel
from skq._rolling.schedule import Schedule
from skq._rolling.storage import open_history, start_history
from skq._typing import (
    CalibrationName,
    Floats,
    Method,
    Seed,
    Trim,
)
from skq._warnings import warn_of

Length: TypeAlias = int | str | datetime.timedelta | np.timedelta64

# Updates take turns. The locks are kept apart, since an estimator holds only what can be pickled.
_LOCKS: weakref.WeakKeyDictionary[Any, threading.RLock] = weakref.WeakKeyDictionary()


class RollingMedcoupleTransformer(FeatureTransformer):
    """Compute skewness and tail weight on a trailing window of each column.

    A row of the output uses that row of X and earlier ones of the same series alone, so it never
    sees the future. The output has the rows of X in their own order, whatever that is.

    Parameters
    ----------
    window : int, str, timedelta, pandas offset or a list of these, default=256
        A count of rows, or a span of time of fixed length such as "90D", which covers
        (t - span, t]. A list gives the features of each.
    min_periods : int, optional
        The fewest values that a window needs: by default all its rows, or 32 for a span. NaN does
        not count as a value, so lower this for a series with gaps.
    lag : int, default=0
        The number of rows by which the window trails. 1 leaves out the current row.
    step : int, default=1
        Compute at rows 0, `step`, 2 `step`, ... of each series, and carry the values forward.
    id_col : label or list of labels, optional
        The columns or index levels that tell series apart. No window crosses from one to another.
    time_col : label, optional
        The column or index level that orders the rows. By default a datetime index does, and
        without one the rows are in order as given. Rows of equal time keep their order.
    history : bool or "continue", default=False
        Keep the last rows of each series in `fit` and `partial_fit`, so that `transform` goes on
        from them. Otherwise each call starts with NaN rows, until its window has filled. With
        times, each row gets what `fit_transform` would give it on all rows ever passed, or NaN
        with a warning. Without times, rows are taken to follow the stored ones, with a warning:
        "continue" is your word that they do, and is quiet.
    same_time : {"auto", "replace", "append"}, default="auto"
        What to do with new rows whose time equals the latest stored one. "replace" takes them as
        corrections, and "append" as further rows at that time. "auto" appends if any series has
        ever had two rows at one time. Rows wrongly stamped far ahead do not count as the latest.
    features : sequence of str, default=("mc", "lmc", "rmc", "q")
        As in :class:`MedcoupleTransformer`, but without "time_up", "time_down" and "full".
    increments, order
        As in :class:`MedcoupleTransformer`: ``increments=[1]`` gives features of the changes within
        each window. "auto" and "dense" go up to a quarter of each window's `min_periods`.
    method, trim
        As in :class:`MedcoupleTransformer`. With "quantile", and without the three plain
        medcouples, the time hardly grows with the window.
    calibration : {"exact", "paper", "simulate"} or Calibration, default="exact"
        The map from tail weight to q. "simulate" runs once, in `fit`, at lengths from
        `min_periods` to `window`.
    n_jobs : int, optional
        Workers, which share even a single column. The output does not depend on it.
    random_state : int, RandomState, Generator or None, default=0
        Seeds ``calibration="simulate"``. Nothing else is random.

    Attributes
    ----------
    features_ : tuple of str
        The features of each column, in the order of the output.
    calibrations_ : tuple of str or Calibration
        The one calibration in use, or those simulated, longest first.
    n_features_in_ : int
        The number of columns seen in `fit`, with those of ids and times, which yield no features.
    feature_names_in_ : ndarray of str
        The column names seen in `fit`, if there were any.

    Examples
    --------
    >>> from skq import RollingMedcoupleTransformer
    >>> rolling = RollingMedcoupleTransformer(window=4, features=["mc"])
    >>> rolling.fit_transform([[1], [2], [3], [10], [11]]).ravel().round(3)
    array([  nan,   nan,   nan, 0.333, 0.   ])
    """

    # What a pickle from before ids and history means.
    _key_columns: Sequence[int] = ()
    _history: History | None = None

    def __init__(
        self,
        window: Length | Sequence[Length] = 256,
        *,
        min_periods: int | None = None,
        lag: int = 0,
        step: int = 1,
        id_col: Hashable | list[Hashable] = None,
        time_col: Hashable = None,
        history: bool | Literal["continue"] = False,
        same_time: Literal["auto", "replace", "append"] = "auto",
        features: Sequence[str] = DEFAULT_FEATURES,
        increments: Increments = None,
        order: int = 1,
        method: Method = "medcouple",
        trim: Trim = "auto",
        calibration: CalibrationName | Calibration = "exact",
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.window = window
        self.min_periods = min_periods
        self.lag = lag
        self.step = step
        self.id_col = id_col
        self.time_col = time_col
        self.history = history
        self.same_time = same_time
        self.features = features
        self.increments = increments
        self.order = order
        self.method = method
        self.trim = trim
        self.calibration = calibration
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return state if self._history is None else state | {"_history": self._history.as_dict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if state.get("_history"):
            self._history = open_history(state["_history"])
        if "features_" in state and "_key_names" not in state:
            self._key_names = self._given_keys()

    @all_or_nothing
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Record the columns, calibrate if asked to, and with `history` keep the last rows.

        Parameters
        ----------
        X : array_like or DataFrame of shape (n_rows, n_columns)
            A column for each variable, and any for ids and times.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        with _lock_of(self):
            warn_of(self._fit(X))
        return self

    def partial_fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Merge rows into the history. Without `history`, nothing is kept.

        Parameters
        ----------
        X : array_like or DataFrame of shape (n_rows, n_columns)
            Rows of some or all series. One at a stored time replaces it, a late one is inserted,
            and one older than all that are stored is passed over, with a warning if it cannot have
            been sent before. Without times they are appended, but for those at the start that were
            seen before.
        y : None
            Ignored.

        Returns
        -------
        self
            The transformer. If the call fails, it is unchanged.
        """
        with _lock_of(self):
            if not hasattr(self, "features_"):
                return self.fit(X)
            schedule = self._schedule()
            panel, _ = self._read_panel(X, schedule, reset=False)
            if self.history and panel.bounds[-1]:
                history = self._stored(schedule)
                update = history.update(panel, schedule, self._policy())
                warn_of(update.doubts)  # first, since a warning can be made an error
                history.keep(update)
        return self

    def forget(self, ids: Any = None, *, after: Any = None) -> Self:
        """Drop series from the history, or only their rows later than some time.

        Parameters
        ----------
        ids : id or list of ids, optional
            The series; by default all. With several id columns, an id is a tuple.
        after : time, optional
            Drop only the rows later than this, such as those wrongly stamped far ahead. It is
            of the kind of the stored times: a number, a duration, or a date, which may be ISO
            text, and has a zone if they have one.

        Returns
        -------
        self
            The transformer. If the call fails, it is unchanged.

        Examples
        --------
        >>> from skq import RollingMedcoupleTransformer
        >>> rolling = RollingMedcoupleTransformer(3, features=["p0"], history="continue")
        >>> rolling.fit([[1], [2], [3]]).transform([[4], [5], [6]]).ravel()
        array([2., 3., 4.])
        >>> rolling.forget().transform([[4], [5], [6]]).ravel()
        array([nan, nan,  4.])
        """
        with _lock_of(self):
            check_is_fitted(self)
            if not self.history:
                raise ValueError("There is no history to forget. Set history=True, and fit.")
            schedule = self._schedule()
            history = self._stored(schedule)
            if ids is not None and not id_names_of(self.id_col):
                raise ValueError("There is no id_col, so the one series has no id. Leave ids out.")
            known = history.known_ids(ids)
            if after is None:
                update = Update(records={}, doubts=[], gone=known)
            else:
                update = history.cut(known, after, schedule)
            warn_of(update.doubts)
            history.keep(update)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Compute the features of the window that ends at each row. The history is not changed.

        With `history`, the rows are first merged with the stored ones, as in `partial_fit`.

        Parameters
        ----------
        X : array_like or DataFrame of shape (n_rows, n_columns)
            With the columns seen in `fit`.

        Returns
        -------
        ndarray of shape (n_rows, n_outputs)
            By variable, then by window, then by view, then by feature.
        """
        return self._transform(X, [], has_past=True)

    @all_or_nothing
    def fit_transform(self, X: ArrayLike, y: Any = None) -> Floats:
        """Call `fit`, then `transform`.

        Parameters
        ----------
        X : array_like or DataFrame of shape (n_rows, n_columns)
            As in `fit`.
        y : None
            Ignored.

        Returns
        -------
        ndarray of shape (n_rows, n_outputs)
            As from `transform`.
        """
        with _lock_of(self):
            doubts = self._fit(X)
        return self._transform(X, doubts, has_past=False)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Name the output columns: "price_q"; with a list of windows and lag 1, "price_90D_d1_q".

        Parameters
        ----------
        input_features : array_like of str, optional
            Names for the input columns, if `fit` saw none.

        Returns
        -------
        ndarray of str
            One name for each output column.
        """
        inputs = self._inputs(input_features)[self._variables()]
        endings = []
        for index, window in enumerate(self._schedule().windows):
            prefix = f"{window.name}_" if spans.is_list(self.window) else ""
            endings += self._names(prefix, index)
        return np.array([f"{name}_{ending}" for name in inputs for ending in endings], dtype=object)

    def _fit(self, X: Any) -> list[str]:
        """Fit, and return the lines of a warning for the caller to give."""
        schedule = self._schedule()
        policy = self._policy()
        panel, _ = self._read_panel(X, schedule, reset=True)
        self._fit_features(lambda: schedule.lengths(panel), [w.sizes for w in schedule.windows])
        if self._features().need_time_order:
            raise ValueError(
                "A rolling window keeps its values sorted, so it has no 'time_up' or 'time_down', "
                "which 'full' includes. List the other features, or pass a sliding_window_view to "
                "MultiscaleTransformer."
            )
        self._history = None
        if not self.history:
            return []
        history = start_history(panel, schedule)
        update = history.update(panel, schedule, policy)
        history.keep(update)
        self._history = history
        return update.doubts

    def _transform(self, X: Any, doubts: list[str], has_past: bool) -> Floats:
        check_is_fitted(self)
        schedule = self._schedule()
        features = self._features()
        X = self._opened(X, reset=False)
        panel, keys = self._read_panel(X, schedule, reset=False)
        n_rows = int(panel.bounds[-1])
        if self.history and has_past and n_rows:
            panel, doubts = self._stored(schedule).join(panel, self._policy())
        views = [self._views(index) for index in range(len(schedule.windows))]
        output = Output(panel, n_rows, schedule, features, views)
        run(output.fill, output.tasks(), features)
        lines = output.describe(
            self._series_name,
            keys,
            resumable=not self.history,
            has_past=has_past,
        )
        warn_of(doubts + lines + doubts_about_index(X, keys, self.id_col))
        return output.table.reshape(n_rows, np.prod(output.table.shape[1:]))

    def _schedule(self) -> Schedule:
        if isinstance(self.history, str):
            check_choice(self.history, "history", ["continue"], ", True or False")
        elif not isinstance(self.history, bool | np.bool_):
            raise TypeError(f"history must be True, False or 'continue', got {self.history!r}.")
        return Schedule.checked(self.window, self.min_periods, self.lag, self.step)

    def _policy(self) -> Policy:
        check_choice(self.same_time, "same_time", ("auto", "replace", "append"))
        return Policy(self.same_time, trusts_order=self.history == "continue")

    def _stored(self, schedule: Schedule) -> History:
        if self._history is None or not self._history.suits(schedule):
            raise ValueError("history, window, lag or step has changed since fit. Call fit again.")
        return self._history

    def _opened(self, X: Any, *, reset: bool) -> Any:
        """A stored index stays if it is a key. So do dates, since they would order the rows."""
        dates = [name for name in stored_index(X) if frames.holds_times(X.column(name))]
        known = [] if reset else list(getattr(self, "feature_names_in_", []))
        return opened(X, "X", keep=[*id_names_of(self.id_col), self.time_col, *dates, *known])

    def _given_keys(self) -> tuple[list[Any], Any]:
        return id_names_of(self.id_col), self.time_col

    def _read_panel(self, X: Any, schedule: Schedule, *, reset: bool) -> tuple[Panel, Keys]:
        if not reset and self._given_keys() != self._key_names:
            raise ValueError("id_col or time_col has changed since fit. Call fit again.")
        X = self._opened(X, reset=reset)
        labels = frames.labels_of(X)
        keys = read_keys(X, labels, self.id_col, self.time_col)
        if reset:
            self._key_columns = keys.columns
            self._key_names = self._given_keys()
        elif self._history and not self._history.time_kind and frames.has_categorical_index(X):
            keys = keys._replace(times=None)  # release 0.2.0 saw no times in one
        # A frame may be empty in `transform`, as a partition of Dask's can be.
        if labels is not None and (keys.columns or (not reset and len(X) == 0)):
            self._check_columns(X, labels, reset=reset)
            variables = [index for index in range(len(labels)) if index not in keys.columns]
            if not variables or (reset and len(X) == 0):
                raise ValueError("X is empty but for its ids and times. Give it rows of values.")
            table = as_numbers(frames.select(X, variables), "X")
        else:
            table = self._read(X, reset=reset).values
        panel = Panel.gather(table, keys)
        schedule.check(panel)
        refuse_infinity(table, lambda column: self._column_name(self._variables()[column]))
        return panel, keys

    def _variables(self) -> list[int]:
        return [index for index in range(self.n_features_in_) if index not in self._key_columns]

    def _series_name(self, window: int, column: int) -> str:
        name = self._column_name(self._variables()[column])
        if spans.is_list(self.window):
            return f"{name} (window {self._schedule().windows[window].name})"
        return name


def _lock_of(transformer: RollingMedcoupleTransformer) -> threading.RLock:
    return _LOCKS.setdefault(transformer, threading.RLock())
