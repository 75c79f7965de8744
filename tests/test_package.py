import ast
import sys

import pytest
from helpers import ROOT, run_python

import skq

LAYERS = [
    "_typing",
    "_warnings",
    "_input",
    "_kernel",
    "_distribution",
    "_calibration",
    "_inference",
    "_estimators",
    "plotting",
    "__init__",
]


def test_imports_point_one_way():
    for path in (ROOT / "skq").rglob("*.py"):
        own = path.relative_to(ROOT / "skq").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("skq."):
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(own), path


def test_only_what_is_listed_is_public():
    assert {name for name in vars(skq) if not name.startswith("_")} == set(skq.__all__)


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
]:
    try:
        print("no answer", call())
    except (ValueError, skq.EstimateWarning) as error:
        print(error)
"""
    short, simulated, *others = run_python("-c", script).stdout.splitlines()
    assert "shorter than the window" in short
    assert "Use 'exact'" in simulated
    assert ["too large" in line for line in others] == [True] * 10, others
