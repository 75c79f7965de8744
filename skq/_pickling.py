"""Keep pickles opening while private modules move.

A pickle names the module of each class and function in it. `publish` makes that the public
package, which never moves.

Pickles up to 0.3.0 name private modules, and so do the dill and skops files of 0.5.0. Each of those
modules must keep its classes, or if it is gone, live on as an alias.
"""

import inspect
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

Published = ABCMeta  # a user's subclass that dill stored by value under 0.5.0 names this metaclass


def publish(package: str, objects: Iterable[object]) -> None:
    """Let pickles name these classes and functions as members of the package."""
    for each in objects:
        if isinstance(each, type):
            # Annotations held as text are looked up in the class's module, which is to change.
            each.__annotations__ = inspect.get_annotations(each, eval_str=True)
        if isinstance(each, type | FunctionType):
            each.__module__ = package
            setattr(sys.modules[package], each.__name__, each)


def _published(name: str) -> Any:
    """Pickles of 0.5.0 find each class by calling ``skq._published``."""
    return getattr(sys.modules["skq"], name)


publish("skq", [_published])


def alias_gone_modules() -> None:
    """Python imports a module's parent first, so a package that is gone is listed too."""
    for name in _GONE:
        sys.modules[name] = sys.modules["skq"]
