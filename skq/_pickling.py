"""Keep pickles opening while private modules move.

A pickle names the module of each class and function in it. `publish` makes that the public
package, which never moves. Releases up to 0.3.0 named private modules, so each of those that is
gone lives on as an alias.
"""

import sys
from collections.abc import Iterable
from types import FunctionType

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


def publish(package: str, objects: Iterable[object]) -> None:
    """Let pickles name these classes and functions as members of the package."""
    for each in objects:
        if isinstance(each, type | FunctionType):
            each.__module__ = package
            setattr(sys.modules[package], each.__name__, each)


def alias_gone_modules() -> None:
    """Python imports a module's parent first, so a package that is gone is listed too."""
    for name in _GONE:
        sys.modules[name] = sys.modules["skq"]
