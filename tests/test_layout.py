"""The rules of the layout, each with a planted breach to show that its check can fail."""

import ast
import collections
import functools
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

LINT_IMPORTS = "from importlinter.cli import lint_imports; exit(lint_imports(no_cache=True))"
OF_NAMED_TUPLES = {"_asdict", "_fields", "_replace"}


def planted(tmp_path, file, line):
    """A copy of the project, with this line at the end of this file."""
    shutil.copytree(ROOT / "skq", tmp_path / "skq", ignore=shutil.ignore_patterns("*.so", "*.c"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / "skq" / file).open("a") as source:
        source.write(line + "\n")
    return tmp_path


def lint_imports(project):
    command = [sys.executable, "-c", LINT_IMPORTS]
    return subprocess.run(command, cwd=project, capture_output=True, text=True)


def test_imports_point_one_way():
    result = lint_imports(ROOT)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "line", "contract"),
    [
        ("_input/seeds.py", "import skq._estimators.tail", "one way"),
        ("_input/seeds.py", "from skq import plotting", "one way"),
        ("_input/seeds.py", "from skq import estimate_q", "one way"),
        ("_input/seeds.py", "from .._kernel import rows", "one way"),
        ("_methods/scoring.py", "from skq._methods import counts", "within a folder"),
    ],
)
def test_an_import_the_wrong_way_is_caught(file, line, contract, tmp_path):
    printed = lint_imports(planted(tmp_path, file, line)).stdout
    assert f"{contract} BROKEN" in re.sub(r"\x1b\[\d+m", "", printed)  # without its colours


def private_names(node):
    """Each private name that this node defines or uses, and whether it defines it."""
    match node:
        case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
            found = [(name, True)]
        case ast.Attribute(ast.Name("self" | "cls"), name, context):
            found = [(name, True)] if isinstance(context, ast.Store) else []
        case ast.Attribute(ast.Call(ast.Name("super"))):
            found = []
        case ast.Attribute(_, name) | ast.keyword(str(name)):
            found = [(name, False)]
        case ast.Call(ast.Name("getattr" | "setattr"), [_, ast.Constant(str(name)), *_]):
            found = [(name, False)]
        case ast.ImportFrom(module, names) if module.startswith("skq."):
            found = [(each.name, False) for each in names]
        case _:
            found = []
    return [each for each in found if re.fullmatch(r"_[A-Za-z]\w*", each[0])]


@functools.cache
def private_names_in(source):
    return [each for node in ast.walk(ast.parse(source)) for each in private_names(node)]


def foreign_private_names(package):
    """The private names that a folder uses, and that only other folders define."""
    defined, used = collections.defaultdict(set), collections.defaultdict(set)
    for path in package.rglob("*.py"):
        folder = path.relative_to(package).parts[0]
        for name, is_definition in private_names_in(path.read_text(encoding="utf-8")):
            (defined if is_definition else used)[folder].add(name)
    ours = set().union(*defined.values()) - OF_NAMED_TUPLES
    return {(folder, name) for folder in used for name in used[folder] & ours - defined[folder]}


def test_no_private_name_is_used_across_packages():
    assert foreign_private_names(ROOT / "skq") == set()


@pytest.mark.parametrize(
    "line",
    [
        "fit._bounds",
        "getattr(fit, '_bounds')",
        "QEstimate(_bounds=None)",
        "fit._table()",
        "from skq._results.summary import _MOST_ROWS",
    ],
)
def test_a_foreign_private_name_is_caught(line, tmp_path):
    assert foreign_private_names(planted(tmp_path, "plotting/_canvas.py", line) / "skq")
