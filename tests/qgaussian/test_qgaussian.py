import pickle

import mpmath
import numpy as np
import pytest
from helpers import SIGMAS, assert_share, draw, scipy_twin
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from skq import qgaussian
from skq._distribution import tails

Q_VALUES = [-50, -3, 0, 0.5, 0.9, 0.99, 1, 1.001, 1.1, 1.5, 2, 2.5, 2.9]
LEVELS = np.array([1e-7, 1e-4, 0.01, 0.2, 0.45, 0.55, 0.9, 0.9999])


@pytest.mark.parametrize("q", Q_VALUES)
def test_agrees_with_scipy(q):
    ours, theirs = qgaussian(q), scipy_twin(q)
    levels = LEVELS if q > -1 else LEVELS[1:]  # nearer a steep edge, x itself has too few digits
    x = theirs.ppf(levels)
    for name in ("pdf", "logpdf", "cdf", "sf"):
        assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=1e-10, err_msg=name)
    assert_allclose(ours.cdf(ours.ppf(levels)), levels, rtol=1e-10)
    assert_allclose(theirs.cdf(ours.ppf(levels)), levels, rtol=1e-10)
    assert_allclose(ours.isf(levels), -ours.ppf(levels), rtol=1e-14)
    assert_allclose(ours.support(), theirs.support(), rtol=1e-14)
    assert ours.entropy() == pytest.approx(theirs.entropy(), rel=1e-10)


@pytest.mark.parametrize("q", [1, 1.01, 1.5, 2, 2.5])
@pytest.mark.parametrize("x", [30.0, 1e3, 1e20, 1e100])
def test_far_tails_agree_with_scipy(q, x):
    ours, theirs = qgaussian(q), scipy_twin(q)
    assert ours.logpdf(x) == pytest.approx(theirs.logpdf(x), rel=1e-10)
    if (tail := theirs.sf(x)) > 1e-300:
        assert_allclose([ours.sf(x), ours.cdf(-x)], tail, rtol=1e-10)
        assert_allclose([ours.isf(tail), -ours.ppf(tail)], x, rtol=1e-10)


@pytest.mark.parametrize(("q", "x"), [(1.01, 1e5), (1.5, 1e200), (2.9, 1e300), (2.99, 1e300)])
def test_tails_beyond_scipys_reach(q, x):
    with mpmath.workdps(50):
        df = (3 - mpmath.mpf(q)) / (mpmath.mpf(q) - 1)
        tail = mpmath.betainc(df / 2, 0.5, 0, df / (df + mpmath.mpf(x) ** 2), regularized=True) / 2
        assert qgaussian.logsf(x, q) == pytest.approx(float(mpmath.log(tail)), rel=1e-10)


@pytest.mark.parametrize("step", [1e-9, -1e-9, 1e-13, -1e-13])
def test_smooth_through_the_gaussian(step):
    """Against the Gaussian plus the first term of Fisher's expansion in z = 1 / df."""
    q, x = 1 + step, np.linspace(-8, 8, 33)
    z, normal = (q - 1) / (3 - q), stats.norm()
    cdf = normal.cdf(x) - z * normal.pdf(x) * (x**3 + x) / 4
    assert_allclose(qgaussian.pdf(x, q), normal.pdf(x) * (1 + z * (x**4 - 2 * x**2 - 1) / 4), 1e-10)
    assert_allclose(qgaussian.cdf(x, q), cdf, rtol=1e-10)
    assert_allclose(qgaussian.ppf(cdf[:17], q), x[:17], rtol=1e-10, atol=1e-15)


def test_is_the_papers_density():
    q, mu, sigma, x = 1.7, 3.0, 2.0, np.linspace(-20, 20, 9)
    beta = 1 / ((3 - q) * sigma**2)
    alpha = np.sqrt(q - 1) * float(mpmath.gamma(1 / (q - 1)) / mpmath.gamma((3 - q) / (2 * q - 2)))
    expected = alpha * np.sqrt(beta / np.pi) * (1 + (q - 1) * beta * (x - mu) ** 2) ** (1 / (1 - q))
    assert_allclose(qgaussian.pdf(x, q, mu, sigma), expected, rtol=1e-12)


@pytest.mark.parametrize("q", [-3, 0.5, 1, 1.2])
def test_moments(q):
    assert_allclose(qgaussian.stats(q, moments="mvsk"), scipy_twin(q).stats("mvsk"), atol=1e-12)
    assert qgaussian.moment(6, q) == pytest.approx(scipy_twin(q).expect(lambda x: x**6), rel=1e-8)


@pytest.mark.parametrize(
    ("q", "expected"),
    [
        (1.4, [0, 2, 0, np.inf]),
        (1.5, [0, 3, np.nan, np.inf]),
        (5 / 3, [0, np.inf, np.nan, np.nan]),
        (2, [np.nan] * 4),
    ],
)
def test_moments_that_do_not_exist(q, expected):
    assert_allclose(qgaussian.stats(q, moments="mvsk"), expected)


@pytest.mark.parametrize("q", [*Q_VALUES, 1 + 1e-9])
def test_draws_follow_the_distribution(q, rng):
    x = qgaussian.rvs(q, size=20_000, random_state=rng)
    assert stats.kstest(x, scipy_twin(q).cdf).pvalue > 2 * stats.norm.sf(SIGMAS)


def test_only_draws_beyond_float64_overflow(rng):
    x = qgaussian.rvs(2.99, size=100_000, random_state=rng)
    assert not np.isnan(x).any()
    assert_share(np.isinf(x), 2 * qgaussian.sf(np.finfo(float).max, 2.99))


def test_parameters_broadcast():
    assert_array_equal(qgaussian.cdf(0.7, Q_VALUES), [qgaussian.cdf(0.7, q) for q in Q_VALUES])
    assert qgaussian.rvs(Q_VALUES, size=(4, len(Q_VALUES)), random_state=0).shape == (4, 13)


@pytest.mark.parametrize("call", [qgaussian, qgaussian.rvs])
def test_bad_parameters(call):
    with pytest.raises(ValueError, match="q < 3"):
        call(3)
    with pytest.raises(ValueError, match="0 < scale"):
        call(1.5, scale=0)


def test_pickles():
    assert pickle.loads(pickle.dumps(qgaussian(2, loc=1))).cdf(2) == pytest.approx(0.75)


def test_serves_scipys_general_fit(rng):
    x = draw(1.5, 2000, rng)
    result = stats.fit(qgaussian, x, {"q": (1, 2.5)}, optimizer=_local_search)
    assert result.params.q == pytest.approx(qgaussian.fit(x, floc=0, fscale=1)[0], abs=1e-3)


def _local_search(function, bounds, **_):
    return optimize.minimize(function, np.mean(bounds, axis=1), bounds=bounds)


@pytest.mark.slow
@pytest.mark.parametrize("q", [0, np.arange(0.5, 1.5, 0.1)[5], 1 - 1e-7, 1 - 1e-4, 1, 1.2])
@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (1e3, 1e-4), (0, 1e8)])
def test_expectations_find_the_peak(q, loc, scale):
    model, variance = qgaussian(q, loc, scale), (3 - q) / (5 - 3 * q)

    def square(x):
        return ((x - loc) / scale) ** 2

    assert model.expect(square) == pytest.approx(variance)
    assert model.expect(square, lb=loc, conditional=True) == pytest.approx(variance)
    assert model.expect(lb=loc) == pytest.approx(loc / 2 + scale * qgaussian(q).expect(abs) / 2)


@pytest.mark.parametrize("q", [1.5, 1.9, 2, 2.5])
@pytest.mark.parametrize("loc", [0, 1])
def test_moments_that_do_not_exist_give_no_warning(q, loc):
    model = qgaussian(q, loc, 2)
    assert not np.isfinite([model.moment(order) for order in range(4, 8)]).any()
    assert not np.isfinite(model.stats("sk")).any()
    assert np.isfinite([model.mean(), model.std()]).tolist() == [q < 2, q < 5 / 3]


def test_the_quartile_equals_the_general_quantile():
    z = np.array([-0.99, -0.3, -1e-12, 0, 1e-17, 0.5, 1, 1.1, 39, 99])
    assert_allclose(tails.upper_quartile(z), tails.isf(0.25, z), rtol=1e-12)
