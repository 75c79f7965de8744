"""Keep pickles opening while private modules move.

A new pickle names ``skq.X``. Those of release 0.1.0 name the module that defined X, so a module
of that release that moves gets an entry here.
"""

import importlib
import sys
from collections.abc import Iterable

_MOVED = {"skq._distribution.scipy_distribution": "skq._inference.qgaussian"}


def publish(public: Iterable[object]) -> None:
    for each in public:
        if isinstance(each, type):
            each.__module__ = "skq"
    for old, new in _MOVED.items():
        sys.modules[old] = importlib.import_module(new)
