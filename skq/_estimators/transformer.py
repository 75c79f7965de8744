"""What the window transformer and the rolling transformer share."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from skq._calibration.choice import prepare
from skq._estimators.validation import Estimator
from skq._inference.features import Features
from skq._inference.settings import Settings
from skq._typing import Ints

DEFAULT_FEATURES = ("mc", "lmc", "rmc", "q")

Task = TypeVar("Task")


class FeatureTransformer(TransformerMixin, Estimator):
    features: Sequence[str]

    def _fit_features(self, lengths: Callable[[], Ints]) -> None:
        settings = Settings.of(self)
        features = Features(self.features, settings)
        calibration = settings.calibration if features.fitted else "exact"
        self.calibrations_ = prepare(calibration, lengths, settings.n_jobs, settings.random_state)
        self.features_ = features.names

    def _features(self) -> Features:
        return Features(self.features_, Settings.of(self), self.calibrations_)

    def _inputs(self, input_features: Any) -> np.ndarray:
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def _names_out(self, prefixes: Iterable[str]) -> np.ndarray:
        names = [f"{prefix}_{feature}" for prefix in prefixes for feature in self.features_]
        return np.array(names, dtype=object)


def run(work: Callable[[Task], None], tasks: Iterator[Task], features: Features) -> None:
    """A task writes its own part of the output, and is brief, so that Ctrl-C is heard."""
    first = list(itertools.islice(tasks, 2))
    if len(first) < 2 or features.have_workers:  # a pool costs more than one task
        for task in itertools.chain(first, tasks):
            work(task)
    else:  # both hints, so that neither clashes with one from joblib.parallel_config
        Parallel(n_jobs=features.n_jobs, prefer="threads", require="sharedmem")(
            delayed(work)(task) for task in itertools.chain(first, tasks)
        )
