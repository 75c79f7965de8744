"""`skewed_qgaussian`, against quadrature of its definition."""

import mpmath
import numpy as np
import pytest
from helpers import SIGMAS
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skq import qgaussian, skewed_qgaussian

LAWS = [(1, 1.3, 0.4), (1.2, 1.1, 3), (2.5, 1.6, 1.7)]


def definition(q_left, q_right, ratio):
    """The density, and its integral from any x outwards."""

    def height(x):
        q, scale = (q_left, ratio**-0.5) if x < 0 else (q_right, ratio**0.5)
        u = mpmath.mpf(x) / scale
        q = mpmath.mpf(q)
        return (
            mpmath.exp(-(u**2) / 2) if q == 1 else (1 + (q - 1) / (3 - q) * u**2) ** (1 / (1 - q))
        )

    def beyond(x):  # over the log of the distance, in which a power law falls fast
        steps = [0, 0.002, 0.01, 0.1, 1, 10, 150]
        relative = mpmath.quad(
            lambda t: height(x * mpmath.exp(t)) / height(x) * mpmath.exp(t), steps
        )
        return abs(x) * height(x) * relative

    total = mpmath.quad(height, [-1, 0, 1]) + beyond(-1) + beyond(1)
    return lambda x: height(x) / total, lambda x: beyond(x) / total


@pytest.mark.parametrize("shapes", LAWS, ids=str)
def test_the_density_and_both_tails_are_those_of_quadrature(shapes):
    law = skewed_qgaussian(*shapes)
    density, beyond = definition(*shapes)
    for x in (-30.0, -0.3, 0.2, 1e12):
        assert law.logpdf(x) == pytest.approx(float(mpmath.log(density(x))), rel=1e-9)
        far, near = (law.logcdf(x), law.sf(x)) if x < 0 else (law.logsf(x), law.cdf(x))
        assert far == pytest.approx(float(mpmath.log(beyond(x))), rel=1e-7)
        assert near == pytest.approx(1 - np.exp(far))


@pytest.mark.parametrize("shapes", LAWS, ids=str)
def test_quantiles_invert_the_tails_and_draws_follow_them(shapes, rng):
    law = skewed_qgaussian(*shapes, 3, 2)
    chances = np.array([1e-40, 1e-6, 0.1, 0.5, 0.9])
    assert_allclose(law.cdf(law.ppf(chances)), chances, rtol=1e-9)
    assert_allclose(law.sf(law.isf(chances)), chances, rtol=1e-9)
    assert stats.kstest(law.rvs(20_000, rng), law.cdf).pvalue > 2 * stats.norm.sf(SIGMAS)


@pytest.mark.parametrize("q", [1, 1.3, 1.4, 1.6, 1.8, 2.5])
def test_with_equal_sides_it_is_the_qgaussian(q):
    ours, plain = skewed_qgaussian(q, q, 1, 3, 2), qgaussian(q, 3, 2)
    x = np.array([-1e9, -2, 3, 4, 50])
    for name in ("logpdf", "logcdf", "logsf", "pdf"):
        assert_allclose(getattr(ours, name)(x), getattr(plain, name)(x), rtol=1e-12)
    assert_allclose(ours.stats("mvsk"), plain.stats("mvsk"), atol=1e-12)
    assert ours.entropy() == pytest.approx(plain.entropy())


def test_moments_and_entropy_are_those_of_quadrature():
    law = skewed_qgaussian(1.25, 1.1, 0.5)
    x = np.sinh(np.linspace(-15, 15, 20_001))

    def mean_of(values):
        return integrate.simpson(values * law.pdf(x), x=x)

    mean = mean_of(x)
    second, third, fourth = (mean_of((x - mean) ** order) for order in (2, 3, 4))
    expected = mean, second, third / second**1.5, fourth / second**2 - 3
    assert_allclose(law.stats("mvsk"), expected, rtol=1e-6)
    assert law.entropy() == pytest.approx(mean_of(-law.logpdf(x)))
    assert skewed_qgaussian.mean(2.1, 1.2, 1) == -np.inf


@pytest.mark.parametrize("held", [{}, {"fq_left": 1.7}, {"floc": 4.9, "f2": 2.5}], ids=str)
def test_no_general_optimiser_improves_on_the_fit(held, rng):
    x = skewed_qgaussian.rvs(1.6, 1.2, 2, 5, 3, size=400, random_state=rng)
    *shapes, loc, scale = ours = skewed_qgaussian.fit(x, **held)
    if "fq_left" in held:
        assert ours[0] == 1.7
    general = stats.rv_continuous.fit(skewed_qgaussian, x, *shapes, loc=loc, scale=scale, **held)
    assert skewed_qgaussian.nnlf(ours, x) == pytest.approx(
        skewed_qgaussian.nnlf(general, x), abs=1e-5
    )


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: skewed_qgaussian(0.5, 1, 1), ValueError, "q_left must be at least 1"),
        (lambda: skewed_qgaussian.rvs(1, 1, 0), ValueError, "0 < ratio"),
        (lambda: skewed_qgaussian.fit(np.ones(50)), ValueError, "constant"),
        (lambda: skewed_qgaussian.fit(np.arange(50), fq=1), TypeError, "fq_left"),
    ],
)
def test_bad_parameters_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
