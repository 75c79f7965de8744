"""Declare the kernel. Everything else is in pyproject.toml."""

import os

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

# Compilers for ARM fuse a * b + c by default, which rounds otherwise than the NumPy twin does.
FLAGS = ["-O3", "-ffp-contract=off"]


class BuildKernel(build_ext):
    def build_extension(self, extension: Extension) -> None:
        extension.extra_compile_args = [] if self.compiler.compiler_type == "msvc" else FLAGS
        try:
            super().build_extension(extension)
        except CompileError:  # it may not know a flag
            extension.extra_compile_args = []
            super().build_extension(extension)


(kernel,) = cythonize(
    Extension("skq._kernel.compiled", ["skq/_kernel/compiled.pyx"]),
    force=True,
    compiler_directives={"boundscheck": os.environ.get("SKQ_BOUNDSCHECK") == "1"},
)
kernel.optional = True  # without a compiler the NumPy twin takes over

setup(ext_modules=[kernel], cmdclass={"build_ext": BuildKernel})
