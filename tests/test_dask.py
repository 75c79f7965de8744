"""Work on a Dask cluster gives what it gives in one process."""

import dataclasses

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from dask.distributed import Client, LocalCluster, get_task_stream
from helpers import SIGMAS, draw
from joblib import parallel_config
from numpy.testing import assert_array_equal, assert_equal

import skq

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **loopback)
    with cluster, Client(cluster):
        yield


def test_the_cluster_listens_on_loopback_only():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for member in family for each in member.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_a_calibration_is_the_same():
    options = {"sample_sizes": [64, 128], "n_replications": 40, "random_state": 0}
    expected = skq.calibrate(**options)
    with get_task_stream() as tasks, parallel_config(backend="dask"):
        found = skq.calibrate(**options)
    assert tasks.data
    assert_equal(dataclasses.asdict(found), dataclasses.asdict(expected))


def test_counts_add_up(rng):
    x = draw(2, 400_000, rng)
    edges = skq.histogram_edges(x[:1000])
    counts = da.histogram(da.from_array(x, 50_000), edges)[0].compute()
    assert_array_equal(counts, np.histogram(x, edges)[0])
    fit = skq.fit_histogram(counts, edges)
    assert abs(fit.q - 2) < SIGMAS * fit.stderr


def test_a_frame_partitioned_by_id_rolls_the_same(rng):
    times = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(1, 14, 650).cumsum(), "h")
    values = np.where(rng.random(650) < 0.05, np.nan, draw(1.5, 650, rng))
    table = pd.DataFrame({"id": rng.choice(list("abc"), 650), "time": times, "x": values})
    rolling = skq.RollingMedcoupleTransformer(
        "90D", features=["loc", "q"], method="quantile", id_col="id", time_col="time"
    )
    expected = rolling.set_output(transform="pandas").fit_transform(table)
    by_id = dd.from_pandas(table, npartitions=5).shuffle("id")  # some partitions are empty
    found = by_id.map_partitions(rolling.transform, meta=expected[:0]).compute()
    pd.testing.assert_frame_equal(found.sort_index(), expected)
