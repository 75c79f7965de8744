"""What users stored with a release opens in every later one. `data/README.md` lists the files."""

import io
import operator
import os
import pickle

import dill
import numpy as np
import pandas as pd
import pytest
import skops.io
from helpers import DATA, ignore_doubts, run_python, scipy_twin
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import skq

pytestmark = [
    ignore_doubts,
    pytest.mark.filterwarnings("ignore:numpy.core.* is deprecated"),  # how NumPy 1 named it
]

# A child has imported no skq before it opens its one file, and the slow imports are paid once.
OPEN_EACH_AFRESH = """
import os, pickle, sys, traceback
import scipy.stats, sklearn.preprocessing
for path in sys.argv[1:]:
    if not os.fork():
        try:
            assert "skq" not in sys.modules
            with open(path, "rb") as file:
                pickle.load(file)
            print(path, flush=True)
        except BaseException:
            traceback.print_exc()
        os._exit(0)
    os.wait()
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_each_sample_opens_in_a_fresh_process(tmp_path):
    """In a process that has imported skq, or opened another sample, a missing alias goes unseen."""
    alone = tmp_path / "one_function.pickle"
    alone.write_bytes(b"cskq._inference.curves.profile\nfit_profile\n.")
    paths = [*map(str, DATA.glob("*.pickle")), str(alone)]
    result = run_python("-c", OPEN_EACH_AFRESH, *paths)
    assert result.stdout.splitlines() == paths, result.stderr


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", sorted(DATA.glob("functions_*.pickle")), ids=lambda p: p.stem)
def test_stored_functions_and_distributions_are_todays(path):
    stored = pickle.loads(path.read_bytes())
    assert len(stored["functions"]) > 10
    for name, function in stored["functions"].items():
        assert function is operator.attrgetter(name)(skq)
    assert stored["transformer"].func is skq.medcouple
    assert stored["frozen"].cdf(5) == pytest.approx(scipy_twin(1.5).cdf(1))
    assert stored["unfrozen"].cdf(1, 1.5) == pytest.approx(scipy_twin(1.5).cdf(1))


def test_new_pickles_of_plots_name_the_public_module():
    assert b"plotting._" not in pickle.dumps(
        [getattr(skq.plotting, n) for n in skq.plotting.__all__]
    )


def test_estimators_pickled_by_the_first_release_still_work():
    cases = pickle.loads((DATA / "estimators_0.1.0.pickle").read_bytes())
    assert len({type(estimator) for estimator, _, _ in cases}) == 4
    for estimator, X, expected in cases:
        if isinstance(estimator, skq.QGaussianSampler):  # NumPy may change its random streams
            assert estimator.sample(3).shape == (3, X.shape[1])
            assert_array_equal(estimator.q_, expected)
        elif isinstance(estimator, skq.QGaussianTailEstimator):
            found = [estimator.score_samples(X), *estimator.confidence_interval()]
            assert_allclose(np.concatenate(found), expected, rtol=1e-9)
            assert_array_equal(estimator.n_outliers_, np.zeros(X.shape[1]), strict=False)
            assert len(pd.DataFrame(estimator.estimate_.as_dict())) == X.shape[1]
        else:
            assert_allclose(estimator.transform(X), expected, rtol=1e-9)
        assert type(estimator).__name__ in repr(estimator)
        assert estimator.get_params().keys() == type(estimator)().get_params().keys()
        assert clone(estimator).fit(X).n_features_in_ == X.shape[1]


def test_what_the_second_release_stored_still_works():
    cases, by_lag, table = pickle.loads((DATA / "estimators_0.2.0.pickle").read_bytes())
    for estimator, method, X, expected in cases:
        found = getattr(estimator, method)(pd.DataFrame(X) if isinstance(X, dict) else X)
        assert_allclose(found, expected, rtol=1e-8)
        assert repr(clone(estimator)) == repr(estimator)
    pd.testing.assert_frame_equal(pd.DataFrame(by_lag.as_dict()), pd.DataFrame(table))


def test_what_the_third_release_stored_still_works():
    cases, results = pickle.loads((DATA / "estimators_0.3.0.pickle").read_bytes())
    for estimator, method, X, expected in cases:
        found = getattr(estimator, method)(pd.DataFrame(X) if isinstance(X, dict) else X)
        assert_allclose(found, expected, rtol=1e-8)
        assert repr(clone(estimator)) == repr(estimator)
    for result, table, text in results:
        pd.testing.assert_frame_equal(pd.DataFrame(result.as_dict()), pd.DataFrame(table))
        # Later releases may head a column otherwise, but print each of its numbers.
        for old, new in zip(text.splitlines()[2:], repr(result).splitlines()[2:], strict=True):
            assert old.split() == new.split()
    histogram, _, comparison, _ = (result for result, _, _ in results)
    assert histogram.fitted.sum() == pytest.approx(histogram.n)
    assert list(comparison.distributions) == comparison.law.tolist()


def assert_same_interval(found, stored):
    """Release 0.4.0 read its ends along one line through the ellipsoid, and not over all of it."""
    assert np.all(np.isclose(found, stored, rtol=0, atol=0.02 * np.diff(stored, axis=0)))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_what_the_fourth_release_stored_still_works():
    stored = pickle.loads((DATA / "estimators_0.4.0.pickle").read_bytes())
    results, x, estimator, its_intervals = stored
    for result, table, intervals, curve in results:
        for name, column in table.items():
            assert result.as_dict()[name] == pytest.approx(column, nan_ok=True), name
        for arguments, expected in intervals:
            assert_same_interval(result.confidence_interval(**arguments), expected)
        if curve is not None:
            assert_allclose(result.curve(x), curve, rtol=1e-8)
    for arguments, expected in its_intervals:
        assert_same_interval(estimator.confidence_interval(**arguments), expected)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_what_the_fifth_release_stored_still_works():
    stored = pickle.loads((DATA / "estimators_0.5.0.pickle").read_bytes())
    model, X, expected = stored["joint"]
    found = [model.score_samples(X), model.decision_function(X), model.confidence_interval()]
    assert_allclose(np.concatenate(found), expected, rtol=1e-8)
    assert repr(clone(model)) == repr(model)
    for result, table in stored["results"]:
        for name, column in table.items():
            assert result.as_dict()[name] == pytest.approx(column, nan_ok=True), name
        if isinstance(result, skq.TailRisk):
            assert_array_equal([result.q, result.n_fitted], [result.fit.q, result.n])
    histogram, fitted = stored["falling"]
    assert_allclose(histogram.fitted, fitted, rtol=1e-8)
    assert stored["classes"] == [skq.MultivariateQGaussian, skq.TailRisk, skq.EstimateWarning]
    assert stored["functions"] == [skq.tail_risk, skq.plotting.plot_q_log]


def open_with_skops(stored):
    return skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(("suffix", "loads"), [("dill", dill.loads), ("skops", open_with_skops)])
def test_files_of_the_fifth_release_that_name_private_modules_open(suffix, loads):
    cases, others = loads((DATA / f"estimators_0.5.0.{suffix}").read_bytes())
    assert len(cases) == 7
    for estimator, method, X, expected in cases:
        assert type(estimator) is getattr(skq, type(estimator).__name__)
        assert_allclose(getattr(estimator, method)(X), expected, rtol=1e-8)
    titles = [repr(each).split()[0] for each in others]
    assert titles[:2] == ["QEstimate", "TailRisk"]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_skops_file_of_the_fourth_release_is_trusted_by_its_classes():
    trusted = [skq.QGaussianTailEstimator, skq.QEstimate]
    estimator, X, expected = skops.io.load(DATA / "tail_0.4.0.skops", trusted=trusted)
    assert_allclose(estimator.score_samples(X), expected, rtol=1e-8)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_subclass_that_the_fifth_release_stored_by_value_opens():
    opened = dill.loads((DATA / "subclass_0.5.0.dill").read_bytes())
    assert isinstance(opened, skq.QGaussianTailEstimator)
    assert opened.q == 1.25


PUBLIC_NAMES = [f"skq.{name}" for name in skq.__all__]


class PublicOnly(dill.Unpickler):
    def find_class(self, module, name):
        if module.startswith("skq"):
            assert f"{module}.{name}" in PUBLIC_NAMES
        return super().find_class(module, name)


ROUND_TRIPS = {
    "pickle": lambda thing: PublicOnly(io.BytesIO(pickle.dumps(thing))).load(),
    "dill": lambda thing: PublicOnly(io.BytesIO(dill.dumps(thing))).load(),
    "skops": lambda thing: skops.io.loads(skops.io.dumps(thing), trusted=PUBLIC_NAMES),
}


@pytest.mark.parametrize("library", ROUND_TRIPS)
def test_what_is_stored_today_names_only_public_classes(library, rng):
    X = rng.standard_t(3, (120, 40))
    for estimator, method in [
        (skq.QGaussianTailEstimator(), "score_samples"),
        (skq.MultivariateQGaussian(), "decision_function"),
        (skq.AdjustedBoxplot(), "predict"),
        (skq.QGaussianTransformer(), "transform"),
        (skq.MedcoupleTransformer(), "transform"),
        (skq.RollingMedcoupleTransformer(100), "transform"),
    ]:
        opened = ROUND_TRIPS[library](estimator.fit(X))
        assert_array_equal(getattr(opened, method)(X), getattr(estimator, method)(X))
    for result in (skq.estimate_q(X), skq.tail_risk(X[:, 0]), skq.SkewedQGaussian().fit(X[:, :2])):
        assert repr(ROUND_TRIPS[library](result)) == repr(result)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_what_the_sixth_release_stored_still_works():
    stored = pickle.loads((DATA / "estimators_0.6.0.pickle").read_bytes())
    for estimator, method, X, expected in stored["estimators"]:
        assert_allclose(getattr(estimator, method)(X), expected, rtol=1e-7, atol=1e-4)
    for result, table in stored["results"]:
        for name, column in table.items():
            assert result.as_dict()[name] == pytest.approx(column, nan_ok=True), name
    assert stored["frozen"].cdf(0) == pytest.approx(0.25)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_what_the_seventh_release_stored_still_works():
    stored = pickle.loads((DATA / "estimators_0.7.0.pickle").read_bytes())
    for estimator, method, X, expected in stored["estimators"]:
        assert_allclose(getattr(estimator, method)(X), expected, rtol=1e-7, atol=1e-8)
    for (result, table), interval in zip(stored["results"], stored["intervals"], strict=True):
        for name, column in table.items():
            assert result.as_dict()[name] == pytest.approx(column, nan_ok=True), name
        assert_allclose(result.confidence_interval(0.9), interval, rtol=1e-7)
