"""A user's script, for mypy alone: `.ci/run` checks it. Each ignore must be needed."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import skq

x = np.random.default_rng(0).standard_t(3, size=1000)

fit = skq.estimate_q(x, method="quantile", bounds=[-5, 5], dependence="serial", trim=0.1)
skq.estimate_q(x.tolist(), method="quantile", bounds=(None, np.array([5.0])), nan_policy="omit")
skq.fit_profile(x, x, bounds=np.array([-5, 5]))
skq.QGaussianTailEstimator(method="mle", calibration="simulate", bounds=[-5, np.inf])
skq.MultiscaleTransformer(increments="auto", trim="auto")
skq.RollingMedcoupleTransformer("90D", history="continue", same_time="append")
assert_type(fit.problems, tuple[str, ...] | NDArray[np.object_])
fit.confidence_interval(0.9, of="quantile", p=[0.01, 0.05])
print("shape" in fit.problems, len(fit.problems))

skq.estimate_q(x, method="quantil")  # type: ignore[arg-type]
skq.estimate_q(x, side="upper")  # type: ignore[arg-type]
skq.estimate_q(x, trim="none")  # type: ignore[arg-type]
skq.q_by_lag(x, 1, dependence="garch")  # type: ignore[arg-type]
skq.medcouple(x, nan_policy="skip")  # type: ignore[arg-type]
skq.tail_weight(1.5, calibration="simulate")  # type: ignore[arg-type]
skq.MedcoupleTransformer(increments="all")  # type: ignore[arg-type]
skq.AdjustedBoxplot(ties="drop")  # type: ignore[arg-type]
skq.QGaussianSampler(method="fft")  # type: ignore[arg-type]
skq.RollingMedcoupleTransformer(history="yes")  # type: ignore[arg-type]
fit.confidence_interval(of="sigma")  # type: ignore[arg-type]
