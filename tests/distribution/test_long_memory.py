import tracemalloc

import mpmath
import numpy as np
import pytest
from helpers import SIGMAS, scipy_twin
from numpy.testing import assert_allclose
from scipy import linalg, stats

from skq import EstimateWarning, QGaussianSampler, estimate_q
from skq._distribution.long_memory import Memory, cholesky_product, copula, covariance


def exact_covariance(lags, hurst):
    with mpmath.workdps(50):
        power = 2 * mpmath.mpf(hurst)
        sums = [(k + 1) ** power - 2 * k**power + abs(k - 1) ** power for k in map(int, lags)]
    return np.array(sums, dtype=float) / 2


class Impulses:
    """Stands in for a Generator: each call gives the next unit vector, times `height`."""

    def __init__(self, height=1):
        self.calls, self.height = 0, height

    def standard_normal(self, size):
        self.calls += 1
        return self.height * np.eye(1, size, self.calls - 1)[0]


@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.500001, 0.8, 0.999])
def test_the_covariance_does_not_cancel(hurst):
    lags = [0, 1, 2, 3, 63, 64, 65, 1000, 2**20]
    assert_allclose(covariance(2**20 + 1, hurst)[lags], exact_covariance(lags, hurst), rtol=1e-9)


@pytest.mark.parametrize("hurst", [0.01, 0.567, 0.9, 0.999])
@pytest.mark.parametrize("n", [1, 2, 700])
def test_cholesky_equals_the_dense_product(hurst, n, rng):
    x = rng.standard_t(3, size=(n, 3))
    factor = linalg.cholesky(linalg.toeplitz(exact_covariance(range(n), hurst)), lower=True)
    assert_allclose(cholesky_product(x, hurst), factor @ x, atol=1e-9)


@pytest.mark.slow
def test_cholesky_never_holds_the_matrix():
    n = 2**13
    tracemalloc.start()
    QGaussianSampler(1.5, hurst=0.7, method="cholesky", random_state=0).sample(n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * n / 10


@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.8, 0.999])
@pytest.mark.parametrize("n", [1, 2, 7, 50])
def test_the_gaussian_noise_has_exactly_the_covariance(hurst, n):
    responses = copula(np.zeros(4 * n + 2), n, Memory(hurst, 0, 1), Impulses())
    expected = linalg.toeplitz(exact_covariance(range(n), hurst))
    assert_allclose(responses @ responses.T, expected, atol=1e-12)


@pytest.mark.parametrize("height", [30, -30])
def test_both_far_tails_keep_their_precision(height):
    gaussian, heavy = (
        copula(np.array([z]), 1, Memory(0.8, 0, 1), Impulses(height)).item() for z in (0, 1 / 3)
    )
    assert abs(gaussian) > 20
    assert np.sign(heavy) == np.sign(height)
    assert_allclose(stats.t.sf(abs(heavy), 3), stats.norm.sf(abs(gaussian)), rtol=1e-9)


@pytest.mark.slow
def test_the_copula_keeps_q_and_the_covariance_of_the_normal_scores(rng):
    x = QGaussianSampler(np.full(60, 1.5), hurst=0.8, random_state=rng).sample(2**14)
    with pytest.warns(EstimateWarning, match="strong memory"):
        q = estimate_q(x).q
    assert q.mean() == pytest.approx(1.5, abs=SIGMAS * stats.sem(q))
    scores = stats.norm.ppf(scipy_twin(1.5).cdf(x))
    for lag in (0, 1, 10, 100):
        products = np.mean(scores[lag:] * scores[: len(x) - lag], axis=0)
        expected = exact_covariance([lag], 0.8)[0]
        assert products.mean() == pytest.approx(expected, abs=SIGMAS * stats.sem(products))


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.01, 0.999])
def test_extreme_exponents_at_great_length(hurst, rng):
    x = QGaussianSampler(1, hurst=hurst, random_state=rng).sample(2**22)[:, 0]
    squared_steps = (np.diff(x, prepend=x[1]) ** 2).reshape(256, -1).mean(axis=1)
    expected = 2 - 2 * exact_covariance([1], hurst)[0]
    assert squared_steps.mean() == pytest.approx(expected, abs=SIGMAS * stats.sem(squared_steps))


def test_the_papers_product_lightens_the_tails(rng):
    x = QGaussianSampler(np.full(20, 1.69), hurst=0.9, method="cholesky").sample(4096, rng)
    with pytest.warns(EstimateWarning, match="strong memory"):
        q = estimate_q(x).q
    assert q.mean() + SIGMAS * stats.sem(q) < 1.6
