"""Run the examples of every docstring.

They are read from the source. doctest's own search skips the methods of a public class, whose
module is `skq`.
"""

import ast
import doctest

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT


def docstrings_with_examples():
    for path in sorted((ROOT / "skq").rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if ">>>" not in source:
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                text = ast.get_docstring(node) or ""
                if ">>>" in text:
                    yield f"{path.stem}.{getattr(node, 'name', '')}", text


DOCSTRINGS = dict(docstrings_with_examples())


def count_failures(text, name):
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    return runner.run(test).failed


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_an_example_prints_what_it_says(name):
    assert count_failures(DOCSTRINGS[name], name) == 0
    plt.close("all")


def test_methods_are_found_and_a_wrong_example_fails():
    assert "rolling.forget" in DOCSTRINGS
    assert count_failures(">>> 1 + 1\n3", "wrong") == 1
