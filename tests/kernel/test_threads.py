"""The kernel keeps no state between calls, which is what lets it run without the GIL."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import draw, ignore_doubts
from numpy.testing import assert_array_equal

import skq

N_THREADS = 6


def through_every_loop(X):
    fits = [
        skq.estimate_q(X, method=m, dependence=d)
        for m, d in [("medcouple", "serial"), ("quantile", "none")]
    ]
    rolling = skq.RollingMedcoupleTransformer(
        200, step=3, features=["mc", "q", "p5"], method="quantile"
    )
    found = [np.ravel([fit.q, fit.stderr, fit.problems.astype(bool)]) for fit in fits]
    found += [
        rolling.fit_transform(X).ravel(),
        skq.MultiscaleTransformer().fit_transform(X.T).ravel(),
    ]
    return np.concatenate(found)


@pytest.mark.slow
@ignore_doubts
def test_threads_that_share_their_input_get_what_one_alone_gets(rng):
    inputs = [draw(1.5, (1000, 3), rng).round(digits) for digits in (1, 2, 15)]
    for X in inputs:
        X.flags.writeable = False
    start = threading.Barrier(N_THREADS)

    def work(_):
        start.wait()
        return [through_every_loop(X) for X in inputs * 2]

    with ThreadPoolExecutor(N_THREADS) as pool:
        found = list(pool.map(work, range(N_THREADS)))
    assert_array_equal(found, [[through_every_loop(X) for X in inputs * 2]] * N_THREADS)
