"""What the window transformer and the rolling transformer share."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, Literal, TypeAlias, TypeVar

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from skq._calibration.choice import prepare
from skq._estimators.validation import Estimator
from skq._input.options import workers
from skq._methods.choice import options_of
from skq._typing import Ints
from skq._window_features.features import Features
from skq._window_features.views import View, choose_views, with_smoothing

DEFAULT_FEATURES = ("mc", "lmc", "rmc", "q")

Increments: TypeAlias = Sequence[int] | int | Literal["auto", "dense"] | None
Task = TypeVar("Task")


class FeatureTransformer(TransformerMixin, Estimator):
    features: Sequence[str]
    increments: Increments
    order: int
    _any_shape: ClassVar[bool] = False

    # For each length of window, the fields of each view: plain tuples, for the pickles.
    # Those from before increments have none, and mean the values alone.
    _stored_views: Sequence[Sequence[tuple[Any, ...]]] = ()

    def _fit_features(
        self, lengths: Callable[[], Ints], sizes: Iterable[tuple[int, int]], smooth: bool = False
    ) -> None:
        """Choose the views and calibrate. ``sizes`` has each window's fewest and most values."""
        options = options_of(self)
        features = Features(self.features, options)
        views = [choose_views(self.increments, self.order, *each) for each in sizes]
        if smooth:
            views = [with_smoothing(own) for own in views]
        lost = np.unique([view.lost for own in views for view in own])

        def lengths_of_views() -> Ints:
            return np.maximum(lengths() - lost[:, None], 0).ravel()

        calibration = options.calibration if features.fitted else "exact"
        self.calibrations_ = prepare(
            calibration, lengths_of_views, options.n_jobs, options.random_state
        )
        self.features_ = features.names
        self._stored_views = [[tuple(view) for view in own] for own in views]

    def _features(self) -> Features:
        return Features(
            self.features_,
            options_of(self)._replace(calibrations=self.calibrations_),
            self._any_shape,
        )

    def _views(self, window: int = 0) -> list[View]:
        stored = [[View(*each) for each in own] for own in self._stored_views]
        if all(own == [View()] for own in stored):  # these suit any window set since `fit`
            return [View()]
        if window >= len(stored):
            raise ValueError("window has changed since fit. Call fit again.")
        return stored[window]

    def _inputs(self, input_features: Any) -> np.ndarray:
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def _names(self, prefix: str, window: int = 0) -> list[str]:
        views = self._views(window)
        return [prefix + view.prefix + feature for view in views for feature in self.features_]


def run(work: Callable[[Task], None], tasks: Iterator[Task], features: Features) -> None:
    """Run the tasks. Each writes its own part of the output, and is brief, so Ctrl-C is heard."""
    first = list(itertools.islice(tasks, 2))
    if len(first) < 2 or features.have_workers:  # a pool costs more than one task
        for task in itertools.chain(first, tasks):
            work(task)
    else:  # both hints, so that neither clashes with one from joblib.parallel_config
        Parallel(n_jobs=workers(features.n_jobs), prefer="threads", require="sharedmem")(
            delayed(work)(task) for task in itertools.chain(first, tasks)
        )
