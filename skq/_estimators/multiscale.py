"""Window features at many lags, for windows of any shape."""

from __future__ import annotations

from collections.abc import Sequence

from skq._calibration.measured import Calibration
from skq._estimators.newer_parameters import sets_newer
from skq._estimators.transformer import Increments
from skq._estimators.windows import MedcoupleTransformer
from skq._typing import CalibrationName, Method, Seed, Trim


class MultiscaleTransformer(MedcoupleTransformer):
    """Describe each window by robust features of its values and of its increments at many lags.

    It is :class:`MedcoupleTransformer` with other defaults, and takes windows of any shape, such
    as on/off signals. Where a view is constant or too flat to fit, "z" and "scale" are 0 (and a q
    is 1), and lumps are not warned of. A ratio with 0 below it is a million, or if 0 is above it
    too, 1 (0 for "skew_ratio"). So the output is finite, with no warning, wherever each
    view of a window has 5 values or more. Only "q_stderr", if asked for, warns of memory.

    To classify windows best, use ``MultiscaleTransformer("full", increments="dense",
    smooth=True)``.

    Parameters
    ----------
    features : sequence of str, default=("z", "scale", "loc", "mc", "p5", "p95")
        As in :class:`MedcoupleTransformer`.
    increments : list of int, "auto", "dense" or None, default="auto"
        The lags. "auto" is 0, 1, 2, 4, ... up to a quarter of the shortest window seen in `fit`.
        "dense" is 0, 1, 2, 3, 4, 6, 8, 11, ... as far.
    order : {1, 2}, default=2
        2 adds the increments of the increments, at the same lag.
    smooth : bool, default=False
        As in :class:`MedcoupleTransformer`.
    method : {"quantile", "medcouple", "divergence", "mle"}, default="quantile"
        As in :func:`estimate_q`.
    trim, calibration, n_jobs, random_state
        As in :class:`MedcoupleTransformer`.

    Attributes
    ----------
    features_, calibrations_, window_shape_, n_features_in_, feature_names_in_
        As in :class:`MedcoupleTransformer`.

    Examples
    --------
    >>> import numpy as np
    >>> from skq import MultiscaleTransformer
    >>> walks = np.random.default_rng(0).normal(size=(10, 128)).cumsum(axis=1)
    >>> transformer = MultiscaleTransformer()
    >>> transformer.fit_transform(walks).shape
    (10, 78)
    >>> transformer.get_feature_names_out()[[0, 7, -1]].tolist()
    ['z', 'd1_scale', 'dd32_p95']
    """

    _any_shape = True

    @sets_newer
    def __init__(
        self,
        features: Sequence[str] = ("z", "scale", "loc", "mc", "p5", "p95"),
        *,
        increments: Increments = "auto",
        order: int = 2,
        smooth: bool = False,
        method: Method = "quantile",
        trim: Trim = "auto",
        calibration: CalibrationName | Calibration = "exact",
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        super().__init__(
            features,
            increments=increments,
            order=order,
            method=method,
            trim=trim,
            calibration=calibration,
            n_jobs=n_jobs,
            random_state=random_state,
        )
