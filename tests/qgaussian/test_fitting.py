import numpy as np
import pytest
from helpers import draw, scipy_twin
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skq import estimate_q, qgaussian
from skq._distribution.divergence import divergence


def parameters(q, loc=0.1, scale=1.3):
    return np.array([np.log(2 / (3 - q)), loc, np.log(scale)])


@pytest.mark.slow
@pytest.mark.parametrize("q", [-2, 0.5, 1, 1.5, 2.5])
@pytest.mark.parametrize("gamma", [0.1, 0.5, 1])
def test_the_divergence_equals_its_definition(q, gamma, rng):
    x, model = draw(q, 200, rng), scipy_twin(q)
    density = model.pdf((x - 0.1) / 1.3) / 1.3
    integral = (
        integrate.quad(lambda u: model.pdf(u) ** (1 + gamma), *model.support())[0] / 1.3**gamma
    )
    expected = -np.log(np.mean(density**gamma)) / gamma + np.log(integral) / (1 + gamma)
    assert divergence(parameters(q), x, gamma).value == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("q", [-2, 0.5, 1 - 1e-7, 1, 1.05, 1.5, 2.5])
@pytest.mark.parametrize("gamma", [0, 0.5])
def test_the_gradient_equals_finite_differences(q, gamma, rng):
    x, at = draw(q, 200, rng), parameters(q)
    changes = [
        divergence(at + step, x, gamma).value - divergence(at - step, x, gamma).value
        for step in 1e-6 * np.eye(3)
    ]
    assert_allclose(divergence(at, x, gamma).gradient, np.array(changes) / 2e-6, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("df", [0.3, 1, 3, 10, 100])
def test_the_likelihood_is_no_lower_than_scipys(df, rng):
    x = stats.t.rvs(df, 5, 2, size=3000, random_state=rng)
    theirs = stats.t.logpdf(x, *stats.t.fit(x)).sum()
    found = estimate_q(x, method="mle")
    for ours in (qgaussian.fit(x), (found.q, found.loc, found.scale)):
        assert qgaussian.logpdf(x, *ours).sum() >= theirs - 1e-6


@pytest.mark.parametrize("q", [-3, 0, 0.7])
def test_the_likelihood_of_bounded_data_is_no_lower_than_the_truths(q, rng):
    x = draw(q, 2000, rng)
    assert qgaussian.logpdf(x, *qgaussian.fit(x)).sum() >= qgaussian.logpdf(x, q).sum()


def test_fixed_parameters(rng):
    x = rng.normal(3, 2, 500)
    for name in ("f0", "fq", "fix_q"):
        assert_allclose(qgaussian.fit(x, **{name: 1}), [1, x.mean(), x.std()], rtol=1e-6)
    assert_allclose(qgaussian.fit(x, fq=1, floc=0), [1, 0, np.sqrt(np.mean(x**2))], rtol=1e-6)
    assert qgaussian.fit(x, fscale=2)[2] == 2


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (np.arange(50), {"fq": 1, "floc": 0, "fscale": 1}, "nothing to fit"),
        (np.arange(50), {"fq": 1, "f0": 1}, "only one"),
        (np.arange(50), {"fq": 0, "fscale": 1}, "outside the support"),
        (np.arange(50), {"fq": 3}, "q < 3"),
        (np.ones(50), {}, "constant"),
        ([*range(50), np.nan], {}, "NaN"),
        ([*range(50), np.inf], {}, "infinity"),
    ],
)
def test_bad_fits(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        qgaussian.fit(x, **options)


@pytest.mark.parametrize(("guesses", "options"), [((), {"fdf": 3}), ((1.5, 0), {})])
def test_an_unknown_argument_names_the_public_method(guesses, options):
    with pytest.raises(TypeError, match=r"^qgaussian\.fit"):
        qgaussian.fit(np.arange(50), *guesses, **options)
