import abc
import contextlib
import dataclasses
import pickle
import pydoc
import sys
import types
import typing
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import METHODS, ROOT, ignore_doubts, run_python
from sklearn.base import BaseEstimator

import skq


def test_only_what_is_listed_is_public():
    assert {name for name in vars(skq) if not name.startswith("_")} == set(skq.__all__)


@pytest.mark.slow
def test_works_without_the_extras_and_plotting_names_its_own():
    script = """
import sys
class Missing:
    def find_spec(self, name, *_):
        if name in ("matplotlib", "pandas", "polars", "dask", "Cython"):
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Missing())
import skq
X = skq.QGaussianSampler(2, random_state=0).sample(5000)
print(skq.QGaussianTailEstimator().fit(X).q_.round())
try:
    skq.plotting.plot_qq(X)
except ImportError as error:
    print(error)
"""
    estimate, error = run_python("-c", script).stdout.splitlines()
    assert estimate == "[2.]"
    assert "'plot' extra" in error


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_absurd_sizes_get_a_clear_answer_under_a_memory_cap():
    script = """
import resource, warnings, numpy, skq
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
warnings.simplefilter("error")
X, huge = numpy.arange(100.0)[:, None], 10**13
for call in [
    lambda: skq.RollingMedcoupleTransformer(10**12).fit_transform(X),
    lambda: skq.RollingMedcoupleTransformer(10**12, calibration="simulate").fit(X),
    lambda: skq.QGaussianSampler(1).sample(huge),
    lambda: skq.QGaussianSampler(1, hurst=0.8).sample(huge),
    lambda: skq.QGaussianSampler(1, hurst=0.8, method="cholesky").sample(huge),
    lambda: skq.QGaussianTailEstimator(q=1).fit(X).sample(huge),
    lambda: skq.qgaussian.rvs(1, size=huge),
    lambda: skq.calibrate(n_replications=huge),
    lambda: skq.calibrate(sample_sizes=[huge]),
    lambda: skq.goodness_of_fit(X, n_replications=huge),
    lambda: skq.medcouple(numpy.broadcast_to(1.0, huge)),
    lambda: skq.medcouple(numpy.broadcast_to(X, (100, huge)), axis=None),
    lambda: skq.MedcoupleTransformer().fit_transform(numpy.broadcast_to(1.0, (1, 2**31))),
    lambda: skq.RollingMedcoupleTransformer(2**31).fit(numpy.broadcast_to(1.0, (2**31, 1))),
    lambda: skq.QGaussianTailEstimator().fit(numpy.broadcast_to(1.0, (2**31, 1))),
]:
    try:
        print("no answer", call())
    except (ValueError, skq.EstimateWarning) as error:
        print(error)
"""
    short, simulated, *others = run_python("-c", script).stdout.splitlines()
    assert "shorter than the window" in short
    assert "Use 'exact'" in simulated
    assert ["too large" in line for line in others] == [True] * 13, others


def test_no_errstate_is_shared_between_calls():
    """On NumPy 1, one that decorates a function keeps one saved state for all threads."""
    for path in (ROOT / "skq").rglob("*.py"):
        assert "@np.errstate" not in path.read_text(encoding="utf-8"), path


def test_threads_keep_their_own_error_state():
    def work(mode):
        with np.errstate(all=mode):
            for _ in range(300):
                skq.qgaussian.logpdf(np.linspace(-1, 1, 2000), 1.5)
            return set(np.geterr().values())

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, ["raise", "warn"])) == [{"raise"}, {"warn"}]


@pytest.mark.slow
@ignore_doubts
def test_no_call_touches_the_warning_filters(monkeypatch, rng):
    """They belong to the whole process. Two threads that each swap them can leave them changed."""
    x, grid = rng.standard_t(3, 400), np.linspace(-4, 4, 50)
    X = x.reshape(200, 2)

    def call_all():
        skq.compare_laws(x)
        skq.goodness_of_fit(x, n_replications=1)
        for method in METHODS:
            skq.QGaussianTailEstimator(method=method, dependence="serial").fit(X).score(X)
        normal = skq.QGaussianTransformer()
        normal.inverse_transform(normal.fit_transform(X))
        skq.MultiscaleTransformer().fit_transform(X.T)
        skq.RollingMedcoupleTransformer(50).fit_transform(X)
        skq.AdjustedBoxplot().fit_predict(X)
        skq.MultivariateQGaussian(dependence="serial").fit_predict(X)
        skq.plotting.plot_comparison(x)
        for fit in (
            skq.fit_histogram(*np.histogram(x, grid)),
            skq.fit_profile(grid, 1 / (1 + grid**2) + 0.001 * x[:50]),
        ):
            skq.plotting.plot_curve_fit(fit)

    call_all()  # a first call may import a module that sets filters of its own
    callers = set()

    def note_caller(*_, **__):
        callers.add(sys._getframe(1).f_globals["__name__"].partition(".")[0])
        return contextlib.nullcontext()

    for name in ("catch_warnings", "simplefilter", "filterwarnings"):
        monkeypatch.setattr(warnings, name, note_caller)
    call_all()
    monkeypatch.undo()
    plt.close("all")
    assert callers <= {"matplotlib"}


PUBLIC = [
    getattr(skq, name)
    for name in skq.__all__
    if name not in ("plotting", "qgaussian", "skewed_qgaussian")
]
PUBLIC += [getattr(skq.plotting, name) for name in skq.plotting.__all__]
CLASSES = [thing for thing in PUBLIC if isinstance(thing, type)]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_a_user_sees_the_public_module_and_its_own_signatures(thing):
    assert thing.__module__ in ("skq", "skq.plotting")
    if dataclasses.is_dataclass(thing):
        assert typing.get_type_hints(thing)
    assert pickle.loads(pickle.dumps(thing)) is thing
    text = pydoc.render_doc(thing, renderer=pydoc.plaintext)
    assert "_SupportsArray" not in text
    assert "numpy.dtype[" not in text


@pytest.mark.parametrize("public", CLASSES, ids=lambda public: public.__name__)
def test_a_public_class_mixes_with_a_protocol(public):
    class Named(typing.Protocol):
        def name(self): ...

    class Mine(public, Named):
        pass

    assert issubclass(Mine, public)


@pytest.mark.parametrize("public", CLASSES, ids=lambda public: public.__name__)
def test_a_public_class_mixes_with_a_metaclass_of_the_users(public):
    """Results and calibrations have always been abstract classes. The others are plain."""
    is_plain = issubclass(public, BaseEstimator | Warning)

    class Registering(type if is_plain else abc.ABCMeta):
        pass

    class Registered(metaclass=Registering):
        pass

    class Mine(public, Registered):
        pass

    assert type(Mine) is Registering


def test_a_users_subclass_is_stored_under_its_own_name(monkeypatch):
    module = types.ModuleType("users_own")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec("import skq\nclass AdjustedBoxplot(skq.AdjustedBoxplot): pass", vars(module))
    assert type(pickle.loads(pickle.dumps(module.AdjustedBoxplot()))) is module.AdjustedBoxplot


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {skq.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"## {skq.__version__}\n" in (ROOT / "docs/changelog.md").read_text(encoding="utf-8")
