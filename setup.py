"""Declare the kernel. Everything else is in pyproject.toml."""

import os
import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

kernel = Extension(
    "skq._kernel.compiled",
    ["skq/_kernel/compiled.pyx"],
    extra_compile_args=[] if sys.platform == "win32" else ["-O3"],
)
(kernel,) = cythonize(
    kernel,
    force=True,
    compiler_directives={"boundscheck": os.environ.get("SKQ_BOUNDSCHECK") == "1"},
)
kernel.optional = True  # without a compiler the NumPy twin takes over

setup(ext_modules=[kernel])
