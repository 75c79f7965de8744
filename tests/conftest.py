import gc
import importlib
import os
import threading
import zlib

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import skq
from skq._kernel import backend

os.environ["MPLBACKEND"] = "Agg"
threadpool_limits(1)  # the tests run side by side, and spinning BLAS threads would slow them
gc.set_threshold(50_000)  # each full collection walks through all the libraries that tests import
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def rng(request):
    """Seeded by the test's name, so that no seed is picked to pass."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(params=["compiled", "twin"])
def each_kernel(request, monkeypatch):
    warned = threading.Lock()
    warned.acquire()
    monkeypatch.setattr(backend, "_active", importlib.import_module(f"skq._kernel.{request.param}"))
    monkeypatch.setattr(backend, "_first_use", warned)
    return request.param


@pytest.fixture(scope="session")
def small_calibration():
    return skq.calibrate(sample_sizes=[256, 512], n_replications=200, random_state=0)
