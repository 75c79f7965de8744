import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import (
    METHODS,
    SIGMAS,
    assert_share,
    covered,
    draw,
    has,
    ignore_doubts,
    rmse,
    scipy_twin,
    z_of,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from skq import EstimateWarning, estimate_q, left_medcouple, right_medcouple


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("q", [-1, 0.5, 1, 1.5, 2.5])
def test_recovers_the_parameters_of_an_ideal_sample(method, q):
    x = 7 + 3 * scipy_twin(q).ppf(np.arange(0.5, 20_000) / 20_000)
    result = estimate_q(x, method=method)
    assert_allclose([result.q, result.loc, result.scale], [q, 7, 3], atol=0.02)
    assert result.n == 20_000
    assert result.tail_index == (
        pytest.approx((3 - result.q) / (result.q - 1)) if result.q > 1 else np.inf
    )


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("n", [512, 1024])
@pytest.mark.parametrize("q", [0, 1, 1.5, 2, 2.5])
def test_medcouple_intervals_cover(n, q, rng):
    """From 6000 samples, 93 and 97% lie over four standard errors from a true 94.3 to 95.7%."""
    assert 0.93 <= covered(estimate_q(draw(q, (n, 6000), rng)), q).mean() <= 0.97


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize(
    "options", [{"side": "left"}, {"side": "right"}, {"calibration": "simulate", "random_state": 0}]
)
def test_intervals_cover_with_other_options_and_levels(options, rng):
    assert_share(covered(estimate_q(draw(1.5, (1024, 2000), rng), **options), 1.5, 0.8), 0.8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "q"), [("divergence", 0.5), ("divergence", 1.5), ("divergence", 2.5), ("mle", 1.5)]
)
@ignore_doubts
def test_sandwich_intervals_cover(method, q, rng):
    result = estimate_q(draw(q, (4096, 250), rng), method=method)
    assert_share(covered(result, q), 0.95)
    assert result.stderr.mean() == pytest.approx(result.q.std(), rel=SIGMAS / np.sqrt(2 * 250))


@pytest.mark.slow
@pytest.mark.parametrize("q", [1, 1.5])
@ignore_doubts
def test_the_divergence_is_precise_and_robust(q, rng):
    x = draw(q, (4096, 200), rng)
    assert rmse(estimate_q(x, method="divergence").q, q) <= 0.6 * rmse(estimate_q(x).q, q)
    x = x[:, :100]
    x[:205] = rng.normal(rng.choice([-100, 100], (205, 100))) * stats.iqr(x, 0, scale="normal")
    error = rmse(estimate_q(x, method="divergence").q, q)
    assert error <= min(0.06, rmse(estimate_q(x).q, q) / 3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e6), (-1, 0)])
def test_units_and_offset_do_not_matter(method, factor, offset, rng):
    x = draw(1.5, 2000, rng)
    plain, moved = estimate_q(x, method=method), estimate_q(x * factor + offset, method=method)
    assert_allclose([moved.q, moved.stderr], [plain.q, plain.stderr], atol=1e-6)
    assert moved.scale / abs(factor) == pytest.approx(plain.scale, rel=1e-6)
    assert (moved.loc - offset) / factor == pytest.approx(plain.loc, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("q", [1, 1.5])
@ignore_doubts
def test_density_fits_on_rounded_data(method, q, rng):
    x = draw(q, (4096, 30), rng)
    plain, rounded = estimate_q(x, method=method), estimate_q(np.round(4 * x), method=method)
    assert rmse(rounded.q, q) <= 1.2 * rmse(plain.q, q)


@pytest.mark.slow
@ignore_doubts
@pytest.mark.parametrize("method", METHODS[2:])
def test_rounding_does_not_push_out_the_edge_of_bounded_data(method, rng):
    """Spread evenly over their cells, the outermost values would raise q by 0.13 and 0.25."""
    q = estimate_q(np.round(4 * draw(0, (4096, 50), rng) + rng.random(50)), method=method).q
    assert abs(q.mean()) < SIGMAS * stats.sem(q)


def test_each_side_weighs_its_own_tail(rng):
    x = np.concatenate([-np.abs(draw(2, 10_000, rng)), np.abs(draw(1, 10_000, rng))])
    left, right = (estimate_q(rng.permutation(x), side=side) for side in ("left", "right"))
    with pytest.warns(EstimateWarning, match="tails plainly disagree"):
        both = estimate_q(x)
    assert left.q == pytest.approx(2, abs=SIGMAS * left.stderr)
    assert right.q == pytest.approx(1, abs=SIGMAS * right.stderr)
    expected = [left_medcouple(x), right_medcouple(x), (left_medcouple(x) + right_medcouple(x)) / 2]
    assert_allclose([left.medcouple, right.medcouple, both.medcouple], expected, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("q", [0, 1, 2])
def test_q_held_fixed(method, q):
    x = 7 + 3 * scipy_twin(q).ppf(np.arange(0.5, 5000) / 5000)
    result = estimate_q(x, method=method, q=q, dependence="serial")
    assert (result.q, result.stderr, result.confidence_interval()) == (q, 0, (q, q))
    assert_allclose([result.loc, result.scale], [7, 3], rtol=0.01)
    assert np.isnan(result.scale_stderr)  # sorted values have lost their time order


def test_the_likelihood_is_the_limit_of_the_divergence(rng):
    x = draw(1.5, 1000, rng)
    near_zero = estimate_q(x, method="divergence", gamma=1e-6)
    assert near_zero.q == pytest.approx(estimate_q(x, method="mle").q, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_axes_and_gaps(method, rng):
    x = draw(2, (2, 500, 3), rng)
    x[1, ::9, 2] = np.nan
    result = estimate_q(x, axis=1, method=method, nan_policy="omit")
    alone = estimate_q(np.delete(x[1, :, 2], np.s_[::9]), method=method)
    assert (result.q[1, 2], result.stderr[1, 2], result.n[1, 2]) == (alone.q, alone.stderr, alone.n)
    assert result.confidence_interval()[0].shape == (2, 3)
    assert_array_equal(np.isnan(estimate_q(x, 1, method=method).q), np.isnan(x).any(axis=1))


def test_infinity_is_a_far_outlier_except_to_the_likelihood(rng):
    x = draw(1.5, 2000, rng)
    for method in METHODS[:3]:
        far, infinite = (estimate_q(np.append(x, top), method=method) for top in (1e300, np.inf))
        assert infinite.q == pytest.approx(far.q, abs=1e-6)
    with pytest.raises(ValueError, match="infinity"):
        estimate_q(np.append(x, np.inf), method="mle")


@pytest.mark.parametrize("method", METHODS)
def test_one_warning_names_each_column_and_its_cause(method, rng):
    frame = pd.DataFrame({"good": draw(2, 1000, rng), "flat": 1.0, "coarse": rng.poisson(1, 1000)})
    frame["few"], frame["short"], frame["void"] = frame["good"][:3], frame["good"][:20], np.nan
    frame["even"] = np.arange(1000)
    with pytest.warns(EstimateWarning) as caught:
        result = estimate_q(frame, method=method, nan_policy="omit")
    (lines,) = [str(warning.message).splitlines() for warning in caught]
    causes = {"flat": "constant", "coarse": "coarse", "few": "too few", "short": "too few"}
    for column, cause in (causes | {"void": "too few", "even": "held"}).items():
        assert any(repr(column) in line and cause in line for line in lines), column
    assert not any("'good'" in line for line in lines)
    too_flat = {"coarse"} if method == "quantile" else set()
    assert set(frame.columns[np.isnan(result.q)]) == {"flat", "few", "void"} | too_flat


@pytest.mark.parametrize("q", [-2, 0, 0.3])
def test_the_likelihood_gives_no_error_bar_at_a_hard_edge(q, rng):
    with pytest.warns(EstimateWarning, match="standard error is invalid"):
        result = estimate_q(draw(q, 4096, rng), method="mle")
    assert np.isnan([result.stderr, *result.confidence_interval()]).all()


def test_a_fit_that_does_not_converge_warns(rng, monkeypatch):
    def give_up(function, start, **_):
        return optimize.OptimizeResult(x=start, fun=0.0, success=False)

    monkeypatch.setattr(optimize, "minimize", give_up)
    with pytest.warns(EstimateWarning, match="did not converge"):
        assert np.isnan(estimate_q(draw(1.5, 500, rng), method="divergence").stderr)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *[
            ({name: "nonsense"}, f"Unknown {name}")
            for name in ("method", "side", "calibration", "dependence", "nan_policy")
        ],
        ({"method": "mle", "side": "left"}, "does not combine"),
        ({"method": "divergence", "calibration": "paper"}, "does not combine"),
        ({"method": "divergence", "gamma": -1}, "gamma"),
        ({"method": "quantile", "calibration": "simulate"}, "does not combine"),
        *[({"method": name, "trim": 0.1}, "method='quantile'") for name in ("medcouple", "mle")],
        *[
            ({"method": "quantile", "trim": bad}, "trim")
            for bad in (-0.1, 0.6, 5, np.nan, None, True, "none", [0.1])
        ],
        ({"q": 3}, "q < 3"),
        ({"axis": 1}, "axis"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        estimate_q(np.arange(100), **options)


def test_a_confidence_level_in_percent_is_refused(rng):
    with pytest.raises(ValueError, match="confidence_level"):
        estimate_q(draw(2, 500, rng)).confidence_interval(95)


@pytest.mark.slow
@pytest.mark.study
@ignore_doubts
@pytest.mark.parametrize("q", [2, 2.5])
def test_the_divergence_does_not_run_away_in_short_windows(q, rng):
    x = draw(q, (64, 400), rng)
    fit = estimate_q(x, method="divergence")
    assert rmse(z_of(fit.q), z_of(q)) <= 1.5 * rmse(z_of(estimate_q(x).q), z_of(q))
    replaced = has(fit, "ran_away")
    assert 0 < replaced.mean() < 1 / 3
    assert_array_equal(fit.q[replaced], estimate_q(x[:, replaced], method="quantile").q)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_a_density_fit(backend, rng):
    x = draw(1.5, (500, 6), rng)
    with joblib.parallel_config(backend):
        shared = estimate_q(x, method="mle", n_jobs=2)
    alone = estimate_q(x, method="mle")
    assert_array_equal([shared.q, shared.stderr], [alone.q, alone.stderr])


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"method": "mle"}, {"dependence": "serial"}])
def test_a_long_series_needs_under_64_bytes_a_value(options, rng):
    x = draw(1.5, 10**6, rng)
    tracemalloc.start()
    estimate_q(x, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 64 * x.size


@ignore_doubts
def test_a_divergence_fit_that_rests_on_many_values_has_not_run_away(rng):
    x = draw(2.6, 20_000, rng)
    bulk, whole = (estimate_q(x[np.abs(x) < 100], method=m) for m in ("divergence", "quantile"))
    assert 3 - whole.q > 1.5 * (3 - bulk.q)
    assert "ran_away" not in bulk.problems


@pytest.mark.slow
@ignore_doubts
def test_a_fit_that_collapses_onto_two_values_says_so(rng):
    X = draw(1.5, (20, 40), rng)
    fit = estimate_q(X, method="divergence", gamma=3, q=1.5)
    collapsed = np.sum(np.abs(X - fit.loc) < 3 * fit.scale, axis=0) < 3
    assert collapsed.any()
    assert has(fit, "not_converged")[collapsed].all()
