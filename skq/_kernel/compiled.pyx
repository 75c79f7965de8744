# cython: language_level=3, wraparound=False, cdivision=True, initializedcheck=False
# cython: freethreading_compatible=True
"""The compiled kernel. Each included file has one job, and a twin of its name in ``twin/``.

It is safe without the GIL: its globals are constants, and each call has its own work space.
"""

from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport INFINITY, NAN, copysign, exp, fabs, floor, isfinite, isinf, isnan
from libc.math cimport log, log2, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove
cimport cython

import numpy as np

from skq import _warnings
from skq._kernel import constants, lump_rules as rules
from skq._kernel.lump_rules import Mark
from skq._warnings import Problem

include "selection.pxi"
include "medcouple.pxi"
include "sliding.pxi"
include "cells.pxi"
include "survey.pxi"
include "smoothing.pxi"
include "quantile.pxi"
include "misfit.pxi"
include "blocks.pxi"
