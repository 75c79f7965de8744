"""Rounded and lumpy data. `Smoothed` is the one way in.

A *lattice* is the set of *points* that values were rounded to, a *tick* apart. The values tied at
one point are a *run*, and the interval that they came from is its *cell*. A *survey* reads 63
evenly spaced ranks, the *probes*, and sets the `Mark` bits of a row. The thresholds are in
`_kernel/lump_rules.py` and `period.py`, and `tests/lumps` has an input that needs each.

What is mended:

- Rounded values are equal within float64's noise. Each run is spread over its cell, and in very
  full cells along the slope of the density.
- Values that were rounded and then blurred (float32 prices) have runs that lie 32 times closer to
  one neighbour than to the other. Values within 1/16 of a tick count as tied.
- Lumps that are no ties (detrended data, mixed grids) make the spacings of the probes rough, and
  give the density a period. They are rounded to that lattice, and then spread. A large run keeps
  its tick, as the zeros of log returns must. They are `coarse` if the medcouple then disagrees
  with the quantile fit.
- Values that were rounded twice have unequal gaps on the two sides of a run. Its cell reaches
  halfway to each neighbour.

What is only warned of, as `coarse`:

- Separate clusters (the states of a machine) look like lumps, but the bulk skips points that should
  be full. They may be named `shape` instead.
- A run that holds a quarter of the values, or less in a long series, is spread as well as can be.
- A spike of ties (filled-in zeros) is a run that is 1.5 times as full as the cells beside it.
- At a blurred spike the density leaps by that much between probes, and drops again, over 12 values
  or more.
- A sharp peak within one cell looks like a spike of ties, but the counts go on falling as steeply.
  The medcouple is not warned of it.

The two tests for spikes stay apart because a run is counted exactly, which shows filler among
rounded values where the noisier spacings cannot. Density fits see the two outermost cells taper
off, since a bounded law ends inside them, and the quantile fit skips the levels within them.
"""

from skq._lumps.smoothed import Smoothed, is_irregular, is_rough, needs_snapping, problems_of

__all__ = ["Smoothed", "is_irregular", "is_rough", "needs_snapping", "problems_of"]
