"""Choose between the compiled kernel and its twin."""

import importlib
import threading
from types import ModuleType

from skq._kernel import twin
from skq._warnings import SlowKernelWarning, warn

try:
    _active = importlib.import_module("skq._kernel.compiled")
except ImportError:
    _active = twin

_first_use = threading.Lock()  # taken once and never released, so that one thread warns


def kernel() -> ModuleType:
    if _active is twin and _first_use.acquire(blocking=False):
        warn(
            "skq's compiled kernel is missing, so it takes the slow path through NumPy. The "
            "values are the same. For speed, install a C compiler and reinstall skq (with "
            "'pip install -e .' if you run Python inside its source folder).",
            SlowKernelWarning,
        )
    return _active
