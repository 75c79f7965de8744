import numpy as np
import pytest
from helpers import METHODS, SIGMAS, draw, ignore_doubts

from skq import estimate_q, required_sample_size


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(
    ("method", "side"), [*((each, "both") for each in METHODS), ("quantile", "left")]
)
def test_so_many_values_give_that_spread(method, side, rng):
    stderr, count = (0.08, 1000) if method in METHODS[:2] else (0.05, 150)
    n = required_sample_size(1.6, stderr, method=method, side=side)
    found = estimate_q(draw(1.6, (n, count), rng), method=method, side=side).q
    # Large-sample theory is good to 5% at these sizes.
    assert np.std(found) == pytest.approx(stderr, rel=0.05 + SIGMAS / np.sqrt(2 * count))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": 0.5, "method": "mle"}, "no standard error"),
        ({"q": 2.99, "method": "quantile"}, "range"),
        ({"method": "mle", "side": "left"}, "does not combine"),
        ({"method": "best"}, "Unknown method"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        required_sample_size(**{"q": 1.5, "stderr": 0.1} | options)
