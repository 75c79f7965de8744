"""The feature "q_stderr" assumes independent values, and warns where they are not."""

import numpy as np
import pytest
from helpers import autoregression, garch

import skq
from skq import MedcoupleTransformer, RollingMedcoupleTransformer

TRANSFORMS = {
    "windows": lambda x, features: MedcoupleTransformer(features, method="quantile").fit_transform(
        x.reshape(-1, 500)
    ),
    "rolling": lambda x, features: RollingMedcoupleTransformer(
        500, features=features, method="quantile", step=20
    ).fit_transform(x[:, None]),
}


@pytest.mark.parametrize("kind", TRANSFORMS)
@pytest.mark.parametrize("memory", ["volatility", "level"])
def test_memory_is_warned_of_once_and_only_for_that_feature(memory, kind, rng):
    size = (10_000, 1)
    x = (garch(size, rng) if memory == "volatility" else autoregression(size, rng, 0.6))[:, 0]
    x[::97] = np.nan if kind == "windows" else x[::97]
    with pytest.warns(skq.EstimateWarning, match="q_stderr.*dependence='serial'") as caught:
        TRANSFORMS[kind](x, ["q", "q_stderr"])
    assert len(caught) == 1
    TRANSFORMS[kind](x, ["q"])  # warnings are errors


@pytest.mark.parametrize("kind", TRANSFORMS)
def test_independent_values_pass(kind, rng):
    x = rng.standard_t(3, 10_000).round(1)
    assert np.nanmax(TRANSFORMS[kind](x, ["q_stderr"])) < 0.2


def test_sorted_windows_and_unlike_widths_are_no_memory(rng):
    windows = rng.standard_t(3, (40, 200)) * rng.lognormal(size=(40, 1))
    windows[::2].sort()
    assert np.all(MedcoupleTransformer(["q_stderr"]).fit_transform(windows) > 0)


def test_faint_memory_passes_however_certain_it_is(rng):
    windows = autoregression((4096, 64), rng, 0.07).T  # it widens an error by 7%
    assert np.all(MedcoupleTransformer(["q_stderr"]).fit_transform(windows) > 0)
