import astropy.units
import numpy as np
import pint
import pytest
from helpers import draw

import skq

REGISTRY = pint.UnitRegistry()
X = np.linspace(-6, 6, 100)


@pytest.fixture(params=["astropy", "pint"])
def quantity(request):
    return astropy.units.Quantity if request.param == "astropy" else REGISTRY.Quantity


def numbers(fit):
    return fit.q, fit.stderr, fit.loc, fit.scale


def test_what_goes_with_a_profile_takes_its_units(quantity, rng):
    y = np.exp(-(X**2) / 2) + rng.normal(0, 0.01, X.size)
    plain = skq.fit_profile(X, y, sigma=0.02, bounds=(-5, 4), loc=0.01)
    fit = skq.fit_profile(
        quantity(X, "m"),
        quantity(y, "V"),
        sigma=quantity(20.0, "mV"),
        bounds=(quantity(-500.0, "cm"), 4),
        loc=quantity(10.0, "mm"),
    )
    assert (*numbers(fit), fit.chi2) == pytest.approx((*numbers(plain), plain.chi2))
    assert fit.curve(quantity(100.0, "cm")) == pytest.approx(plain.curve(1))


def test_bounds_and_variances_take_the_units_of_their_data(quantity, rng):
    x = draw(1.5, 3000, rng)
    counts, edges = np.histogram(x, X)
    plain = skq.fit_histogram(counts, edges, variances=counts, bounds=(-4, 4))
    bounds = quantity([-400.0, 400.0], "cm")
    fit = skq.fit_histogram(
        quantity(1.0 * counts, "V"),
        quantity(edges, "m"),
        variances=quantity(1e6 * counts, "mV**2"),
        bounds=bounds,
    )
    assert numbers(fit) == pytest.approx(numbers(plain))

    x = x[np.abs(x) < 4]
    plain = skq.estimate_q(x, method="quantile", bounds=(-4, 4))
    assert skq.estimate_q(quantity(x, "m"), method="quantile", bounds=bounds).q == plain.q
    model = skq.QGaussianTailEstimator(method="quantile", bounds=bounds)
    assert model.fit(quantity(x[:, None], "m")).q_ == plain.q


def test_an_error_in_kelvin_takes_no_offset(rng):
    y = np.exp(-(X**2) / 2) + rng.normal(0, 0.01, X.size)
    fit = skq.fit_profile(X, REGISTRY.Quantity(y, "degC"), sigma=REGISTRY.Quantity(0.01, "K"))
    assert fit.chi2 == pytest.approx(skq.fit_profile(X, y, sigma=0.01).chi2)


def test_units_that_do_not_go_together_are_refused(quantity):
    y = np.exp(-(X**2) / 2)
    with pytest.raises(ValueError, match="does not convert"):
        skq.fit_profile(X, quantity(y, "V"), sigma=quantity(0.1, "m"))
    with pytest.raises(ValueError, match="but y has none"):
        skq.fit_profile(X, y, sigma=quantity(0.1, "mV"))
