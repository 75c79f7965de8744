"""Run every code block. A `text` block right after one holds what it must print, warnings too."""

import re
import warnings

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

import skq

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_print_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code, printed in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":  # .ci/run runs these two
            assert page.name == "README.md"
            assert re.fullmatch(r"python3 -m venv .*(quickstart|pytest).*\n", code)
        else:
            assert language == "python"
            with warnings.catch_warnings(action="always", category=skq.EstimateWarning):
                warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
                exec(compile(code, page.name, "exec"), namespace)
            assert capsys.readouterr().out.split() == printed.split()
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_lists_every_public_name():
    listed = set((ROOT / "docs" / "api.rst").read_text(encoding="utf-8").split())
    plots = {f"plotting.{name}" for name in skq.plotting.__all__}
    assert set(skq.__all__) - {"plotting"} | plots <= listed
