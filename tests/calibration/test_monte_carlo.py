import dataclasses
import pickle

import numpy as np
import pytest
from helpers import SIGMAS, assert_at_least, draw, ignore_doubts
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import skq
from skq._calibration import monte_carlo


def small_run(**options):
    options = {"random_state": 7} | options
    return dataclasses.asdict(skq.calibrate([0, 1, 1.5, 2, 2.5], [64, 2**15], 130, **options))


@pytest.fixture(scope="module")
def serial_run():
    return small_run()


@pytest.mark.slow
def test_the_papers_protocol_gives_the_papers_curve():
    calibration = skq.calibrate(sample_sizes=2**14, random_state=0)
    grid = calibration.q_values
    paper = skq.tail_weight(grid, calibration="paper")
    assert_allclose(calibration.tail_weight(grid), paper, atol=0.005)

    error = calibration.std_both[:, 0] / np.sqrt(calibration.n_replications)
    assert np.all(np.abs(calibration.mean[:, 0] - skq.tail_weight(grid)) < SIGMAS * error)
    assert_at_least(calibration.shapiro_pvalue >= 0.05, 0.95)
    # The level rests on at least 15 grid points, with 512 medcouples each.
    assert calibration.error_law[0] == pytest.approx(
        np.exp(0.5), rel=SIGMAS / np.sqrt(2 * 512 * 15)
    )


@pytest.mark.slow
@pytest.mark.study
@pytest.mark.parametrize(
    ("hurst", "printed"), [(0.5, [0.115, 0.206, 0.358]), (0.567, [0.117, 0.205, 0.349])]
)
def test_table_2(hurst, printed, rng):
    sampler = skq.QGaussianSampler(np.repeat([0, 1.04, 1.69], 160), hurst=hurst, method="cholesky")
    weights = skq.right_medcouple(sampler.sample(2**14, rng)).reshape(3, -1)
    assert_allclose(weights.mean(axis=1), printed, atol=0.004)


@pytest.mark.parametrize("grid", [None, np.linspace(-1, 1.5, 5), np.linspace(1.7, 2.95, 6)])
@pytest.mark.parametrize(("n", "n_replications"), [(8, 3), (500, 50)])
def test_the_map_rises_without_a_jump_however_noisy(grid, n, n_replications, rng):
    calibration = skq.calibrate(grid, n, n_replications, random_state=rng)
    q = np.linspace(calibration.q_range[0], min(calibration.q_range[1], 2.8), 2000)
    m = calibration.tail_weight(q)
    assert np.all(np.diff(m) > 0)
    assert_allclose(calibration.q(m), q, atol=1e-6)
    assert np.ptp(calibration.tail_weight(5 / 3 + np.array([-1e-9, 1e-9]))) < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_one_seed_gives_the_same_bits_on_any_backend(backend, serial_run):
    with parallel_config(backend=backend):
        assert_equal(small_run(n_jobs=2), serial_run)


@pytest.mark.parametrize("make", [int, np.random.RandomState, np.random.default_rng])
def test_every_kind_of_seed(make):
    means = [skq.calibrate(None, 16, 5, random_state=make(seed)).mean for seed in (1, 1, 2)]
    assert_array_equal(means[0], means[1])
    assert np.all(means[0] != means[2])


def test_verbose_shows_progress(capfd):
    skq.calibrate(None, 16, 5, random_state=0)
    assert not "".join(capfd.readouterr())
    skq.calibrate(None, 16, 5, random_state=0, verbose=5)
    assert "Done" in "".join(capfd.readouterr())


@pytest.mark.slow
@ignore_doubts
def test_simulating_removes_the_bias_of_short_windows(rng):
    x = draw(1.5, (64, 20_000), rng)
    transformer = skq.MedcoupleTransformer(calibration="simulate", random_state=rng).fit(x.T)
    m = skq.estimate_q(x).medcouple
    assert m.mean() - skq.tail_weight(1.5) == pytest.approx(-0.015, abs=SIGMAS * stats.sem(m))
    (calibration,) = transformer.calibrations_
    error = np.hypot(stats.sem(m), m.std() / np.sqrt(calibration.n_replications))
    assert m.mean() == pytest.approx(calibration.tail_weight(1.5), abs=SIGMAS * error)
    assert m.mean() != pytest.approx(skq.tail_weight(1.5), abs=SIGMAS * error)


@pytest.mark.slow
@ignore_doubts
def test_each_series_is_simulated_at_its_own_length(rng):
    x = draw(2, (400, 2), rng)
    x[40:, 1] = np.nan
    found = skq.QGaussianTailEstimator(calibration="simulate", random_state=0).fit(x).estimate_
    assert [each.sample_size for each in found._calibrations] == [400, 40]
    assert_array_equal(
        found.q, [c.q(m) for c, m in zip(found._calibrations, found.medcouple, strict=True)]
    )


def test_a_calibration_serves_everywhere(small_calibration, rng):
    X = draw(2, (512, 1), rng)
    expected = small_calibration.q(skq.estimate_q(X).medcouple)
    assert skq.estimate_q(X, calibration=small_calibration).q == expected
    tail = clone(skq.QGaussianTailEstimator(calibration=small_calibration))
    assert pickle.loads(pickle.dumps(tail)).fit(X).q_ == expected
    options = {"features": ["q"], "calibration": small_calibration}
    assert skq.MedcoupleTransformer(**options).fit_transform(X.T) == expected
    assert skq.RollingMedcoupleTransformer(512, **options).fit_transform(X)[-1] == expected
    search = GridSearchCV(tail, {"calibration": ["exact", small_calibration]}).fit(X)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"q_values": [0, 1, 1.5, 2, 3]}, "q < 3"),
        ({"q_values": [0, 1, 1.5, 2, 2.99]}, "at most 2.95"),
        ({"q_values": [1, 1, 1, 2, 2]}, "at least 5"),
        ({"n_replications": 2}, "n_replications must be at least 3"),
        ({"n_replications": 10**13}, "too large"),
        ({"n_replications": 10.5}, "integer"),
        ({"sample_sizes": []}, "empty"),
        ({"sample_sizes": [4]}, "at least 8"),
        ({"sample_sizes": [10**13]}, "too large"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"random_state": "a"}, "random_state"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(options, cause, monkeypatch):
    monkeypatch.delattr(monte_carlo, "_replicate")
    with pytest.raises((ValueError, TypeError), match=cause):
        skq.calibrate(**options)


def test_the_workers_of_parallel_config_are_used(capsys):
    with parallel_config(n_jobs=2):
        skq.calibrate(sample_sizes=[64], n_replications=50, random_state=0, verbose=1)
    assert "with 2 concurrent workers" in capsys.readouterr().err
