import numpy as np
import pytest
from arch.data import sp500
from helpers import reference
from scipy import stats

from skq import EstimateWarning, qbymc


@pytest.mark.parametrize("case", reference("qbymc.csv"), ids=lambda case: case["q"])
def test_gives_the_r_routines_numbers(case):
    if case["input"] == "golden":
        levels = np.arange(1, int(case["n"]) + 1) * (np.sqrt(5) - 1) / 2 % 1
        x = stats.t.ppf(levels, float(case["df"]))
    else:
        x = np.diff(np.log(sp500.load()["Adj Close"]))
    assert qbymc(x) == pytest.approx((float(case["q"]), float(case["stderr"])), abs=1e-3)


@pytest.mark.parametrize(
    ("x", "cause"), [(np.ones(50), "constant"), ([1, 2], "too few"), (np.arange(100), "off the")]
)
def test_no_answer_is_nan_with_a_warning(x, cause):
    with pytest.warns(EstimateWarning, match=cause):
        assert np.isnan(qbymc(x)).all()


def test_takes_one_series():
    with pytest.raises(ValueError, match="one series"):
        qbymc(np.ones((50, 2)))
