"""One table of what SciPy's distributions promise, over both of ours."""

import numpy as np
import pytest
from helpers import SIGMAS
from numpy.testing import assert_allclose
from scipy import stats

from skq import qgaussian, skewed_qgaussian

LAWS = {
    "bounded": (qgaussian, {"q": 0.5}),
    "Gaussian": (qgaussian, {"q": 1.0}),
    "symmetric": (qgaussian, {"q": 1.3}),
    "skewed": (skewed_qgaussian, {"q_left": 1.3, "q_right": 1.1, "ratio": 2.0}),
    "skewed and light": (skewed_qgaussian, {"q_left": 1.0, "q_right": 1.0, "ratio": 0.05}),
}
each_law = pytest.mark.parametrize(("law", "shapes"), LAWS.values(), ids=LAWS)


@each_law
def test_shapes_go_by_name_as_by_position(law, shapes):
    by_name = law(**shapes, loc=1, scale=2)
    by_position = law(*shapes.values(), 1, 2)
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "interval"):
        assert getattr(by_name, method)(0.3) == getattr(by_position, method)(0.3)
    for method in ("mean", "median", "std", "entropy", "support", "expect"):
        assert getattr(by_name, method)() == getattr(by_position, method)()
    assert by_name.moment(3) == by_position.moment(3)


@each_law
@pytest.mark.parametrize(("loc", "scale"), [(0, 1e-6), (1e3, 1e-2), (0, 1e9)])
def test_expect_holds_in_any_units(law, shapes, loc, scale):
    frozen = law(*shapes.values(), loc, scale)
    assert frozen.expect(lambda x: 1) == pytest.approx(1, rel=1e-6)
    low, step, high = frozen.ppf([0.1, 0.4, 0.8])
    found = frozen.expect(lambda x: x > step, lb=low, ub=high, points=[step])
    assert found == pytest.approx(0.4, rel=1e-6)


@each_law
@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="it came with SciPy 1.15")
def test_it_makes_a_distribution_of_the_newer_kind(law, shapes, rng):
    made = stats.make_distribution(law)(**shapes)
    frozen = law(**shapes)
    found = [made.pdf(0.3), made.ccdf(0.3), made.icdf(0.3), made.variance(), made.entropy()]
    expected = [frozen.pdf(0.3), frozen.sf(0.3), frozen.ppf(0.3), frozen.var(), frozen.entropy()]
    assert_allclose(found, expected)
    assert stats.kstest(made.sample(2000, rng=rng), frozen.cdf).pvalue > 2 * stats.norm.sf(SIGMAS)


@pytest.mark.parametrize("loc", [0, 3])
def test_a_moment_that_diverges_is_infinite_and_one_that_is_undefined_is_nan(loc):
    for q in (1.45, 1.55, 1.7, 2.5):
        assert qgaussian.moment(4, q, loc) == skewed_qgaussian.moment(4, q, q, 2, loc) == np.inf
    assert qgaussian.moment(2, 2.5, loc) == np.inf
    assert skewed_qgaussian.moment(3, 1.7, 1.1, 1, loc) == -np.inf
    assert np.isnan([qgaussian.moment(3, 1.7, loc), qgaussian.moment(4, 3.5, loc)]).all()
    assert_allclose(qgaussian.moment(4, [1.2, 1.6], loc), [stats.t.moment(4, 9, loc), np.inf])


@pytest.mark.slow
@pytest.mark.parametrize(("law", "shapes"), [(qgaussian, [2.5]), (skewed_qgaussian, [2.4, 2, 2])])
@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (5, 1e-5)])
def test_a_censored_fit_is_as_likely_as_the_truth(law, shapes, loc, scale, rng):
    x = law.rvs(*shapes, loc, scale, size=600, random_state=rng)
    limit = np.quantile(x, 0.9)
    found = law.fit(stats.CensoredData.right_censored(np.minimum(x, limit), x > limit))

    def likelihood(frozen):
        return frozen.logpdf(x[x <= limit]).sum() + 60 * frozen.logsf(limit)

    assert likelihood(law(*found)) >= likelihood(law(*shapes, loc, scale))
