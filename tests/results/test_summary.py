import inspect
import pickle
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, draw, ignore_doubts

import skq
from skq._results.summary import to_precision


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.51234, 0.013, "1.512"),
        (1.51234, 0.06, "1.51"),
        (-0.0001, 0.06, "0.00"),
        (12345.6, 40, "12350"),
        (1.23456e-12, 4e-14, "1.23e-12"),
        (1.5, 0, "1.5"),
        (np.inf, np.nan, "inf"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert to_precision(value, error) == text


def cells(result):
    rows = ElementTree.fromstring(result._repr_html_()).iter("tr")
    return [[cell.text or "" for cell in row] for row in rows]


@ignore_doubts
def test_prices_show_their_problems(rng):
    fit = skq.estimate_q(100 + rng.normal(size=5000).cumsum(), method="quantile")
    title, _, line = repr(fit).splitlines()
    assert 'method="quantile"' in title
    assert line.endswith(", ".join(fit.problems))
    assert "memory" in line
    shown = dict(zip(*cells(fit), strict=True))
    low, high = map(float, shown["95% interval"].split(" to "))
    assert (float(shown["q"]), low, high) == pytest.approx(
        (fit.q, *fit.confidence_interval()), abs=fit.stderr / 5
    )


@ignore_doubts
def test_many_series_are_cut_short_and_labels_stay_text(rng):
    frame = pd.DataFrame(draw(1.5, (200, 50), rng)).add_prefix("<script>&\n")
    frame.iloc[:, 25] = 1
    fit = skq.estimate_q(frame, method="quantile")
    assert len(repr(fit).splitlines()) < 20
    assert "constant in 1" in repr(fit)
    assert [row[0] for row in cells(fit)][::14] == ["column", "<script>&\\n48"]
    assert "<script>" not in fit._repr_html_()


def test_each_kind_of_result_prints_the_same_cells_both_ways(rng):
    x, grid = draw(1.5, 2000, rng), np.linspace(-4, 4, 50)
    results = [
        skq.q_by_lag(x.cumsum(), [1, 2]),
        skq.estimate_q(x.reshape(500, 2, 2), q=1.5),
        skq.fit_histogram(*np.histogram(x, grid)),
        skq.fit_profile(grid, 1 / (1 + grid**2) + rng.normal(1, 0.01, 50), background=True),
        skq.compare_laws(x, "norm"),
    ]
    for result in results:
        lines = repr(result).splitlines()[1:]
        assert [line.split() for line in lines] == [" ".join(row).split() for row in cells(result)]
        assert not [name for name in inspect.signature(type(result)).parameters if name[0] == "_"]
    assert cells(results[0])[2][0] == "2"


def test_a_result_of_the_first_release_prints():
    cases = pickle.loads((DATA / "estimators_0.1.0.pickle").read_bytes())
    fit = next(each.estimate_ for each, _, _ in cases if hasattr(each, "estimate_"))
    assert repr(fit).splitlines()[0] == "QEstimate"
    assert [float(row[1]) for row in cells(fit)[1:]] == pytest.approx(fit.q, abs=0.05)


def test_a_result_that_nan_has_voided_says_so_without_a_warning(rng):
    X = draw(1.5, (300, 40), rng)
    X[[5, 9], 20] = np.nan
    x = X[:, 20]
    for result in (
        skq.estimate_q(x),
        skq.compare_laws(x),
        skq.q_by_lag(x, 1, nan_policy="propagate"),
    ):
        assert "2 missing (NaN): pass nan_policy='omit'" in repr(result)
    assert skq.estimate_q(x).problems == ()
    assert "missing" not in repr(skq.estimate_q(x, nan_policy="omit"))
    assert "missing" not in repr(skq.estimate_q(np.ma.masked_invalid(x)))


@ignore_doubts
def test_missing_values_do_not_hide_among_the_rows_left_out(rng):
    X = draw(1.5, (300, 40), rng)
    X[5, 20] = np.nan
    assert "missing values (pass nan_policy='omit') in 1" in repr(skq.estimate_q(X))


@pytest.mark.parametrize("value", [-20.0, 1.4, 3e-9, 7e11])
def test_no_error_changes_the_size_of_a_printed_value(value):
    for error in (1e-12, 1e-8, *10.0 ** np.arange(1, 40)):
        assert 2 / 3 < float(to_precision(value, error)) / value < 3 / 2


@ignore_doubts
def test_a_q_with_a_huge_error_prints_as_itself():
    fit = skq.estimate_q(np.random.default_rng(0).beta(0.1, 0.1, 40))
    assert repr(fit).splitlines()[2].split()[0] == "-20"
