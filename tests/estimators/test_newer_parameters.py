"""A subclass that is older than a parameter gives what it gave, whatever it uses that name for."""

import copy
import inspect
from typing import NamedTuple

import numpy as np
import pytest
from helpers import ignore_doubts
from numpy.testing import assert_array_equal
from sklearn.base import clone

import skq


class Case(NamedTuple):
    base: type
    name: str
    value: object  # one that skq would act on
    older: dict  # the other arguments

    def result(self, estimator):
        X = skq.qgaussian.rvs(1.4, size=(300, 64), random_state=0)
        if hasattr(estimator, "transform"):
            return estimator.fit_transform(X[:5])
        return estimator.fit(X[:, :2]).score_samples(X[:, :2])

    def of_base(self, **newer):
        return self.result(self.base(**self.older, **newer))

    def subclass(self, init):
        """With the newer parameter as the only one in its signature."""
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        init.__signature__ = inspect.Signature(
            [inspect.Parameter("self", kind), inspect.Parameter(self.name, kind)]
        )
        return type("Mine", (self.base,), {"__init__": init})


pytestmark = pytest.mark.parametrize(
    "case",
    [
        Case(skq.MedcoupleTransformer, "smooth", True, {"features": ["p5"]}),
        Case(skq.MultiscaleTransformer, "smooth", True, {"features": ["p5"]}),
        Case(skq.QGaussianSampler, "clustering", 0.5, {"q": 1.4, "loc": 0, "scale": 1}),
        Case(skq.MultivariateQGaussian, "reg_covar", 0.5, {"q": 1.4, "trim": 0}),
    ],
    ids=lambda case: case.base.__name__,
)


@pytest.mark.parametrize("calls_super", ["first", "last", "never"])
def test_a_subclass_keeps_its_own_parameter_of_that_name(case, calls_super):
    older = case.base(**case.older).get_params()
    del older[case.name]

    def init(self, **own):
        if calls_super == "first":
            case.base.__init__(self, **older)
        vars(self).update(older | own)
        if calls_super == "last":
            case.base.__init__(self, **older)

    mine = clone(case.subclass(init)(**{case.name: case.value}))
    assert mine.get_params() == {case.name: case.value}
    with pytest.warns(skq.EstimateWarning, match=f"Mine sets `{case.name}` without passing"):
        assert_array_equal(case.result(mine), case.of_base())


def test_a_subclass_that_never_heard_of_it_is_not_warned(case):
    older = case.base(**case.older).get_params()
    del older[case.name]

    class Mine(case.base):
        def __init__(self):
            vars(self).update(older)

    assert_array_equal(case.result(clone(Mine())), case.of_base())


def test_a_subclass_keeps_its_method_of_that_name(case):
    Mine = type("Mine", (case.base,), {case.name: lambda self: "mine"})
    built = Mine(**case.older)
    for mine in (built, clone(built), copy.deepcopy(built)):
        assert getattr(mine, case.name)() == "mine"
        assert_array_equal(case.result(mine), case.of_base())


@ignore_doubts
def test_a_subclass_that_inherits_it_or_passes_it_on_gets_that_of_skq(case):
    def init(self, **own):
        case.base.__init__(self, **case.older, **own)

    default = case.base().get_params()[case.name]
    passes_on = case.subclass(init)(**{case.name: default})
    inherits = type("Mine", (case.base,), {})(**case.older)
    expected = case.of_base(**{case.name: case.value})
    assert not np.array_equal(expected, case.of_base())
    for mine in (passes_on, inherits):
        changed = clone(mine).set_params(**{case.name: case.value})
        assert_array_equal(case.result(copy.deepcopy(changed)), expected)
