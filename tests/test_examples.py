import runpy
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT

ARGUMENTS = {"appliances": ["--data", "."], "reproduce_paper": ["--small", "--jobs", "1"]}
EXPECTED = {
    "appliances": "Accuracy: 100%",
    "portfolio": "oddest days",
    "q_by_lag": "q_high",
    "quickstart": "picks the q-Gaussian",
    "reproduce_paper": "Table 2",
    "rolling_tails": "ROC AUC",
}


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_runs_without_a_warning_and_saves_a_figure(script, tmp_path, rng, monkeypatch, capsys):
    for part in ("TRAIN", "TEST"):  # in place of the archive's appliances
        labels = np.arange(20) % 2
        windows = rng.normal(size=(20, 128)) * (1 + labels[:, None])
        np.savetxt(
            tmp_path / f"ACSF1_{part}.tsv", np.column_stack([labels, windows]), delimiter="\t"
        )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, *ARGUMENTS.get(script.stem, [])])
    runpy.run_path(str(script), run_name="__main__")  # any warning is an error here
    plt.close("all")
    assert EXPECTED[script.stem] in capsys.readouterr().out
    assert list(tmp_path.glob("output/*.png"))
