import numpy as np
from helpers import run_python
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from skq._kernel import backend, compiled, twin

ELEMENTS = st.floats(allow_subnormal=False) | st.integers(-3, 3).map(float)
SERIES = arrays(float, st.integers(1, 150), elements=ELEMENTS, fill=st.nothing())


def test_the_compiled_kernel_is_in_use():
    assert backend.kernel() is compiled


def test_without_it_the_twin_warns_once():
    script = """
import sys; sys.modules["skq._kernel.compiled"] = None
import skq; print(skq.medcouple([1, 2, 10]), skq.medcouple([1, 2, 3]))
"""
    result = run_python("-W", "always", "-c", script)
    assert result.stdout.split() == [str(7 / 18), "0.0"]
    assert result.stderr.count("SlowKernelWarning") == 1


@given(SERIES, st.integers(1, 100), st.sampled_from([-1, 0, 1]))
def test_the_kernels_agree_on_sliding_windows(series, window, side):
    window = min(window, series.size)
    rows = compiled.sorted_windows(series, window)
    assert_array_equal(rows, twin.sorted_windows(series, window))
    counts = np.sum(~np.isnan(rows), axis=1)
    expected = twin.medcouples(rows, counts, side, False)
    for warm in (False, True):
        assert_array_equal(compiled.medcouples(rows, counts, side, warm), expected)


@given(SERIES, st.floats(0, 2), st.sampled_from([0.0, -1.5, 0.3]))
def test_the_kernels_agree_on_runs(series, blur, lean):
    rows = twin.sorted_windows(series, (series.size + 1) // 2)
    blurs = np.linspace(0, blur, len(rows))
    ends = compiled.run_ends(rows, blurs)
    with np.errstate(all="ignore"):
        assert_array_equal(ends, twin.run_ends(rows, blurs))

    first, size = ends[::2], ends[1::2] - ends[::2] + 1
    filled = np.zeros((2, rows.size))
    for kernel, values in zip((compiled, twin), filled, strict=True):
        kernel.fill_runs(values, first, size, first + 1.0, size / 7, np.full(size.size, lean))
    assert_allclose(*filled, rtol=1e-14, atol=1e-14)
