"""A series as signals in time: the level, the amplitude and the influences of each value."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from skq._dependence.lag_window import autocorrelation, memory_of
from skq._input.series import CHUNK_VALUES
from skq._methods.sample import Sample
from skq._typing import Floats, Ints

# From ranks to the influence of the values there, with a row for each parameter.
Influence: TypeAlias = Callable[[Ints], Floats]

_BINS = 512  # even ones, and as many again that narrow towards the ends
_MOST_SUMS = 2**17  # a longer series is summed in blocks, which keeps its long-run variance
_ROUNDING = 1e-12  # relative; a few thousand times that of one operation


class Signal:
    """A function of each value, less its mean."""

    def __init__(self, by_bin: Floats, shares: Floats, sums: Floats, n: int) -> None:
        self.sums = sums  # over each block, in time order
        variance = float(by_bin**2 @ shares)
        self.independent_squares = n * variance  # of the sums, were the values independent
        self.skewness = float(by_bin**3 @ shares) / variance**1.5 if variance > 0 else 0.0
        # How much dependence within the blocks has raised the variance of their sums.
        self.within_blocks = np.sum(sums**2) / (n * variance) if variance > 0 else 1.0

    @cached_property
    def correlations(self) -> Floats:
        return autocorrelation(self.sums)

    @cached_property
    def memory(self) -> int:
        """In blocks."""
        return memory_of(self.correlations)

    @property
    def inflation(self) -> float:
        """The factor by which dependence raises the variance of its mean."""
        return self.within_blocks * (2 * self.correlations[: self.memory].sum() - 1)


class Signals(NamedTuple):
    level: Signal  # the rank
    amplitude: Signal  # its distance from the middle
    scores: Signal  # the normal score of the rank
    influences: list[Signal]
    slopes: Floats  # of each influence by the normal score
    block: int  # the number of values in each sum


def signals_of(x: Floats, sample: Sample, row: int, influence: Influence | None) -> Signals:
    """``x`` is that row of the sample, in time order and with its gaps."""
    n = sample.counts[row]
    bounds = _bins(sample, row)
    shares = np.diff(bounds) / n
    middles = (bounds[:-1] + bounds[1:] - 1) // 2
    influences_by_bin = np.zeros(middles.size) if influence is None else influence(middles)
    # A run of ties stands at its exact middle, so that the mirror image has the same errors.
    values = sample.rounded.row(row)
    is_run = values[bounds[:-1]] == values[bounds[1:] - 1]
    upper_middles = np.where(is_run, (bounds[:-1] + bounds[1:]) // 2, middles)
    if influence is not None and np.any(upper_middles > middles):
        influences_by_bin = (influences_by_bin + influence(upper_middles)) / 2
    ranks = ((middles + upper_middles) / 2 + 0.5) / n - 0.5
    by_bin = np.vstack([ranks, np.abs(ranks), special.ndtri(ranks + 0.5), influences_by_bin])
    # Less its mean, a constant would be rounding noise, which then passes for a signal.
    is_constant = np.ptp(by_bin, axis=1) < _ROUNDING * np.abs(by_bin).max(axis=1)
    by_bin[is_constant] = 0
    by_bin -= (by_bin @ shares)[:, None]

    block = math.ceil(x.size / _MOST_SUMS)
    sums = _block_sums(x, sample.raw.row(row)[bounds[1:] - 1], by_bin, block)
    level, amplitude, scores, *influences = (
        Signal(own, shares, own_sums, n) for own, own_sums in zip(by_bin, sums, strict=True)
    )
    _, _, of_scores, *of_influences = by_bin
    weights = shares * of_scores
    slopes = np.array(of_influences) @ weights / (of_scores @ weights or np.inf)
    return Signals(level, amplitude, scores, influences, slopes, block)


def _bins(sample: Sample, row: int) -> Ints:
    """Ranks that part the row into bins. None parts tied values, which have no order."""
    n = sample.counts[row]
    runs = sample.run_bounds(row)
    outer = np.geomspace(1, n / 2, _BINS // 2)
    wanted = np.concatenate([np.linspace(0, n, _BINS + 1), outer, n - outer]).round()
    return np.unique(runs[runs.searchsorted(wanted.astype(np.intp))])


def _block_sums(x: Floats, tops: Floats, signals: Floats, block: int) -> Floats:
    """Sum each signal over blocks of ``x``, given each bin's top value. A gap counts as 0."""
    signals = np.column_stack([signals, np.zeros(len(signals))])  # NaN sorts after the last top
    step = block * max(CHUNK_VALUES // 8 // block, 1)
    sums = []
    for start in range(0, x.size, step):
        found = signals.take(tops.searchsorted(x[start : start + step]), axis=1)
        if block > 1:
            found = np.add.reduceat(found, np.arange(0, found.shape[1], block), axis=1)
        sums.append(found)
    return np.concatenate(sums, axis=1)
