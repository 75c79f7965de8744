import importlib.util

import pytest
from helpers import ROOT, run_python

ARGUMENTS = {"reproduce_paper": ["--small"]}
EXPECTED = {
    "appliances": "Accuracy",
    "portfolio": "oddest days",
    "q_by_lag": "q_high",
    "quickstart": "picks the q-Gaussian",
    "reproduce_paper": "Table 2",
    "rolling_tails": "ROC AUC",
}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_runs_without_a_warning_and_saves_a_figure(script, tmp_path):
    if script.stem == "appliances" and not importlib.util.find_spec("aeon"):
        pytest.skip("needs aeon, of the benchmarks extra")
    result = run_python(script, *ARGUMENTS.get(script.stem, []), cwd=tmp_path)
    assert EXPECTED[script.stem] in result.stdout
    assert "Warning" not in result.stderr
    assert list(tmp_path.glob("output/*.png"))
