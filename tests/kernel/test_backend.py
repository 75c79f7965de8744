import numpy as np
import pytest
from helpers import autoregression, draw, run_python
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from skq._kernel import backend, compiled, twin
from skq._kernel.constants import FIT, LEVELS, Plan
from skq._kernel.lump_rules import UNDEFINED, Mark
from skq._methods.quantile_table import node_of, table

ELEMENTS = st.floats(allow_subnormal=False) | st.integers(-3, 3).map(float)
SERIES = arrays(float, st.integers(1, 150), elements=ELEMENTS, fill=st.nothing())


def test_the_compiled_kernel_is_in_use():
    assert backend.kernel() is compiled


@pytest.mark.slow
def test_without_it_the_twin_warns_once():
    script = """
import sys; sys.modules["skq._kernel.compiled"] = None
import skq; print(skq.medcouple([1, 2, 10]), skq.medcouple([1, 2, 3]))
"""
    result = run_python("-W", "always", "-c", script)
    assert result.stdout.split() == [str(7 / 18), "0.0"]
    assert result.stderr.count("SlowKernelWarning") == 1


def trailing(size, window):
    stops = np.arange(1, size + 1, dtype=np.intp)
    return np.maximum(stops - window, 0), stops


def plan(n_parts, automatic, fixed_q=None):
    entries, gaussian = table()[:2]
    fixed = entries[:0] if fixed_q is None else node_of(fixed_q)
    return Plan(entries, fixed, gaussian, LEVELS.size if automatic else 9, automatic, n_parts)


def assert_same_fits(found, expected):
    for name in FIT.names:
        assert_allclose(found[name], expected[name], rtol=1e-8, atol=1e-10, err_msg=name)


@pytest.mark.slow
@given(SERIES, st.integers(1, 100), st.sampled_from([-1, 0, 1]))
def test_the_kernels_agree_on_medcouples(series, window, side):
    rows, counts = twin.sorted_windows(series, *trailing(series.size, window))
    expected = twin.medcouples(rows, counts, side, False)
    for warm in (False, True):
        assert_array_equal(compiled.medcouples(rows, counts, side, warm), expected)


@pytest.mark.parametrize("widest", [1, 7, 512, 3000])
@pytest.mark.parametrize("kind", ["random", "rising", "falling", "tied"])
def test_a_window_that_slides_grows_and_jumps_equals_a_fresh_sort(kind, widest, rng):
    """Steady rises and falls push the blocks of a long window to the ends of their slots."""
    series = rng.normal(size=12_000)
    series = {"rising": np.sort(series), "falling": -np.sort(series), "tied": series.round()}.get(
        kind, series
    )
    series[rng.random(series.size) < 0.05] = np.nan
    stops = np.sort(rng.integers(0, series.size + 1, 400)).astype(np.intp)
    starts = np.maximum.accumulate(np.maximum(stops - rng.integers(0, widest + 1, 400) * 3, 0))
    starts = np.maximum(starts, stops - widest)
    found, expected = (each.sorted_windows(series, starts, stops) for each in (compiled, twin))
    assert_array_equal(found[0], expected[0])
    assert_array_equal(found[1], expected[1])


@pytest.mark.slow
@given(SERIES, st.integers(1, 100))
def test_the_kernels_agree_on_smoothing_hostile_values(series, window):
    rows, counts = twin.sorted_windows(series, *trailing(series.size, window))
    assert_same_smoothing(rows[::7].copy(), counts[::7].copy())


def test_values_exactly_a_blur_apart_are_one_tie():
    assert_same_smoothing(np.array([[-1e-284, 1e-22, 1e-13]]), np.array([3], dtype=np.intp))


def assert_same_smoothing(rows, counts):
    marks = compiled.surveys(rows, counts)
    assert_array_equal(marks, twin.surveys(rows, counts))
    found, expected = (each.spread_ties(rows, counts, marks) for each in (compiled, twin))
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, rtol=1e-13)
    if counts[0]:
        assert_array_equal(*(each.run_bounds(rows, counts, marks) for each in (compiled, twin)))
    return marks


@pytest.mark.slow
@pytest.mark.parametrize("n", [9, 70, 600, 20_000])
def test_the_kernels_agree_on_all_kinds_of_data(n, rng):
    t, seen = rng.standard_t(3, size=n), 0
    prices = (np.cumsum(np.round(4 * np.append(0, t))) + 12_800) / 100
    kinds = [
        *(draw(q, n, rng) for q in (-30, 0, 1, 2, 2.9)),
        *(np.round(t * factor) + 1e9 for factor in (0.5, 2, 30)),
        np.round(draw(2.5, n, rng)),
        np.round(np.round(4 * t) * 4.5),
        np.diff(prices.astype(np.float32)),
        np.where(rng.random(n) < 0.1, 0, t),
        np.where(rng.random(n) < 0.1, 2 + 1e-6 * t, t),
        np.where(rng.random(n) < 0.07, 1e3 + t, t),
        np.append(t[2:], [np.inf, -np.inf]),
        t.clip(-2, 3),
        np.where(np.abs(t) < 4, t, t / 1000),
        np.where(t < 3, t, -t),
    ]
    rows, counts = np.sort(kinds), np.full(len(kinds), n, dtype=np.intp)
    for row in range(len(rows)):
        seen |= assert_same_smoothing(rows[row : row + 1], counts[:1])[0]
    if n == 20_000:
        assert seen == sum(Mark) - UNDEFINED - Mark.SNAPPED
    marks = compiled.surveys(rows, counts)
    for each in (plan(1, True), plan(2, True), plan(1, False, 1.3), plan(2, False)):
        fits = [kernel.quantile_fits(rows, counts, marks, each) for kernel in (compiled, twin)]
        assert_same_fits(*fits)

    robust = compiled.quantile_fits(rows, counts, marks, plan(1, True))[:, 0].copy()
    for half, trim in ((0, 0.0), (-1, 0.0), (1, 0.05)):
        arguments = rows, counts, robust, table().model, half, trim, np.full(len(rows), 1.5)
        assert_array_equal(compiled.misfits(*arguments), twin.misfits(*arguments))


def test_the_kernels_agree_on_the_sums_of_blocks(rng):
    x = np.hstack([autoregression((400, 30), rng, each) for each in (-0.7, 0, 0.5, 0.7)]).T
    x[::2, ::3], x[1, 100:], x[3], x[5] = np.nan, np.nan, np.arange(400) // 100, 1
    arguments = x.reshape(-1, 20, 20).copy(), np.nanquantile(x, [0.25, 0.5, 0.75], axis=1).T.copy()
    found = np.delete(compiled.block_sums(*arguments), 5, axis=1)  # a constant has none
    np.testing.assert_allclose(found, np.delete(twin.block_sums(*arguments), 5, axis=1), atol=1e-9)


@pytest.mark.slow
@given(SERIES, st.integers(1, 100), st.integers(1, 2))
def test_a_sliding_fit_equals_that_of_the_rows_written_out(series, window, n_parts):
    ranges = trailing(series.size, window)
    fits, counts, marks = compiled.sliding_quantile_fits(series, *ranges, plan(n_parts, True))
    rows, _ = twin.sorted_windows(series, *ranges)
    assert_array_equal(marks, compiled.surveys(rows, counts))
    assert_same_fits(fits, compiled.quantile_fits(rows, counts, marks, plan(n_parts, True)))
