"""Keep pickles opening while private modules move.

A pickle names the module of each class and function in it, so it must name the public package,
which never moves. A function is simply given that as its module. A class keeps its own, where
`inspect` and doctest look for its source, and its metaclass tells pickle the public name.

Releases up to 0.3.0 named private modules, so each of those that is gone lives on as an alias.
"""

import copyreg
import sys
from abc import ABCMeta
from collections.abc import Iterable
from types import FunctionType
from typing import Any

# Modules that old pickles name. `skq` itself has all that they ask of any of them.
_GONE = (
    "skq._calibration.functions",
    "skq._distribution.scipy_distribution",
    "skq._inference",
    "skq._inference.comparison",
    "skq._inference.curves",
    "skq._inference.curves.edges",
    "skq._inference.curves.histogram",
    "skq._inference.curves.profile",
    "skq._inference.estimate",
    "skq._inference.goodness",
    "skq._inference.lags",
    "skq._inference.planning",
    "skq._inference.published",
    "skq._inference.qgaussian",
    "skq._inference.result",
)


class Published(ABCMeta):
    """The metaclass of each class that pickles name."""


def publish(package: str, objects: Iterable[object]) -> None:
    """Let pickles name these classes and functions as members of the package."""
    for each in objects:
        if isinstance(each, FunctionType):
            each.__module__ = package
        if isinstance(each, type | FunctionType):
            setattr(sys.modules[package], each.__name__, each)


def _published(name: str) -> Any:
    """Pickles call this, as ``skq._published``, so its name may not change."""
    return getattr(sys.modules["skq"], name)


def _reduce(kind: Published) -> Any:
    if getattr(sys.modules["skq"], kind.__name__, None) is kind:
        return _published, (kind.__name__,)
    return kind.__qualname__  # a user's subclass is found in its own module, as usual


publish("skq", [_published])
copyreg.pickle(Published, _reduce)


def alias_gone_modules() -> None:
    """Python imports a module's parent first, so a package that is gone is listed too."""
    for name in _GONE:
        sys.modules[name] = sys.modules["skq"]
