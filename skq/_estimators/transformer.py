"""What the window transformer and the rolling transformer share."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from skq._calibration.choice import check_calibration, prepare
from skq._calibration.measured import Calibration
from skq._estimators.validation import Estimator
from skq._inference.features import check_features, need_calibration
from skq._input.options import check_n_jobs
from skq._input.seeds import check_seed
from skq._typing import Ints, Seed

DEFAULT_FEATURES = ("mc", "lmc", "rmc", "q")

Task = TypeVar("Task")


class FeatureTransformer(TransformerMixin, Estimator):
    features: Sequence[str]
    calibration: str | Calibration
    n_jobs: int | None
    random_state: Seed

    def _check_options(self) -> tuple[str, ...]:
        check_calibration(self.calibration)
        check_n_jobs(self.n_jobs)
        check_seed(self.random_state)
        return check_features(self.features)

    def _calibrate(self, features: tuple[str, ...], lengths: Callable[[], Ints]) -> None:
        calibration = self.calibration if need_calibration(features) else "exact"
        self.calibrations_ = prepare(calibration, lengths, self.n_jobs, self.random_state)
        self.features_ = features

    def _run(self, work: Callable[[Task], None], tasks: Iterator[Task]) -> None:
        """A task writes its own part of the output, and is brief, so that Ctrl-C is heard."""
        first = list(itertools.islice(tasks, 2))
        n_jobs = self.n_jobs if len(first) > 1 else 1  # a pool costs more than one task
        Parallel(n_jobs=n_jobs, require="sharedmem")(
            delayed(work)(task) for task in itertools.chain(first, tasks)
        )

    def _names_by_input(self, input_features: Any) -> np.ndarray:
        inputs = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        names = [f"{column}_{feature}" for column in inputs for feature in self.features_]
        return np.array(names, dtype=object)
