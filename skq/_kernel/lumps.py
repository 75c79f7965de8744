"""Find the spacing of the lumps in rough rows, and tell what smoothing cannot mend.

Every function takes rows whose ties are already spread, and that have a finite, positive
interquartile range. None depends on units or offset.
"""

import numpy as np
from scipy import fft

from skq._floating import quietly
from skq._kernel.rows import SortedRows
from skq._typing import Bools, Floats, Ints

_SPAN = 4  # the periodogram covers this many interquartile ranges; no lump spacing exceeds one
# Lumps that each hold a share p of the values do harm from p sqrt(n) = 1/2. With this many bins
# for each unit of sqrt(n), their spacing is four bins or more.
_BINS_PER_ROOT = 16
_PADDING = 4  # frequencies per cycle of the span, enough to interpolate the top of a peak
_CHANCE_AMPLITUDE = 3.3  # noise exceeds an amplitude a with probability exp(-a^2), here 2e-5
# A spike or an edge raises all frequencies, and a smooth peak the low ones most. Lumps must stand
# this far above the band between these shares of their frequency, which holds no harmonic.
_PROMINENCE, _BAND = 1.5, (0.5, 0.7)
# The humps of a random walk raise that band too. Lumps stand _SHARP times as high as it, or else
# hold this share of the values in step.
_SHARP, _COHERENT = 3.5, 0.5
_ALIAS_SHARE = 0.25  # binning folds harmonics down to at most this share of the highest peak

_SOFTNESS = 0.8  # so a value within a tenth of a tick of a point always goes to that one
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall more evenly than any other number's

_CLIFF_SIGMAS = 5.0
_CLIFF_RATIO = 1.5  # a smaller step in the density moves q by less than its error
_STEEPNESS = 0.4  # over a stretch, a smooth tail thins by at most its growth to this power
_FEWEST_IN_STRETCH = 12
_STRETCH_SHARE = 0.03


@quietly
def find_lattice(rows: SortedRows) -> tuple[Floats, Floats]:
    """The longest period of each row's density, and the place of one lump; NaN if it has none."""
    low, median, high = rows.quartiles().T
    span = _SPAN * (high - low)
    start = median - span / 2
    n_bins = 2 ** np.ceil(np.log2(_BINS_PER_ROOT * np.sqrt(rows.counts))).astype(np.intp)
    cycles, phase = np.empty((2, len(span)))
    for size in np.unique(n_bins):
        same = n_bins == size
        places = (rows.take(same).values - start[same, None]) / span[same, None]
        cycles[same], phase[same] = _longest_wave(_histograms(places, size))
    return span / cycles, median + span * phase / cycles


@quietly
def snap(rows: SortedRows, tick: Floats, mark: Floats) -> Floats:
    """Round each sorted row to its lattice, and keep it sorted.

    A value between two points may go to either, the nearer more often. That evens out lumps that
    drift off the lattice. Values too far out to tell its points apart stay put.
    """
    from_middle = np.arange(rows.values.shape[1]) - (rows.counts[:, None] - 1) / 2
    dither = _SOFTNESS * ((from_middle * _GOLDEN + 0.5) % 1 - 0.5)
    steps = np.round((rows.values - mark[:, None]) / tick[:, None] + dither)
    snapped = mark[:, None] + steps * tick[:, None]
    return np.sort(np.where(np.abs(steps) < 2**40, snapped, rows.values))


def _histograms(places: Floats, n_bins: int) -> Floats:
    """Of the places between 0 and 1 in each row."""
    bins = np.fmin(np.maximum(places * n_bins + 1, 0), n_bins + 1).astype(np.intp)
    bins += (n_bins + 2) * np.arange(len(places))[:, None]
    counts = np.bincount(bins.ravel(), minlength=len(places) * (n_bins + 2))
    return counts.reshape(len(places), -1)[:, 1:-1].astype(np.float64)


def _longest_wave(counts: Floats) -> tuple[Floats, Floats]:
    """Its cycles over the span, and by what share of a cycle its crest follows the middle."""
    n_bins = counts.shape[1]
    place = (np.arange(n_bins) + 0.5) / n_bins - 0.5
    taper = np.cos(np.pi * place) ** 2
    tapered = counts * taper
    amplitude = np.abs(fft.rfft(tapered, _PADDING * n_bins))
    amplitude /= np.sqrt(np.sum(tapered * taper, axis=1, keepdims=True))  # Poisson noise

    lowest = _SPAN * _PADDING
    left, own, right = (amplitude[:, lowest + k : amplitude.shape[1] - 1 + k] for k in (-1, 0, 1))
    rows, peaks = np.nonzero((own > _CHANCE_AMPLITUDE) & (own > left) & (own >= right))
    peaks += lowest
    first, stop = (np.round(share * peaks).astype(np.intp) for share in _BAND)
    totals = np.cumsum(amplitude[:, : stop.max(initial=0) + 1], axis=1)
    background = (totals[rows, stop] - totals[rows, first]) / (stop - first)
    own = amplitude[rows, peaks]
    own *= own > _CHANCE_AMPLITUDE + _PROMINENCE * background
    own *= (own > _SHARP * background) | (own > _COHERENT * amplitude[rows, 0])
    highest = np.zeros(len(counts))
    np.maximum.at(highest, rows, own)
    standing = own > _ALIAS_SHARE * highest[rows]

    rows, longest = np.unique(rows[standing], return_index=True)
    peaks = peaks[standing][longest]
    left, own, right = (np.log(amplitude[rows, peaks + k]) for k in (-1, 0, 1))
    cycles, phase = np.full((2, len(counts)), np.nan)
    cycles[rows] = (peaks + (right - left) / (2 * (2 * own - left - right))) / _PADDING
    # The sum of tapered * exp(2 pi i cycles place), with the exponential split in two short ones.
    # In real numbers: the last bit of a complex product depends on the size of the batch.
    turn, inner = 2 * np.pi * cycles[rows, None], _BINS_PER_ROOT
    blocks = tapered[rows].reshape(rows.size, n_bins // inner, inner)
    within, between = turn * (np.arange(inner) / n_bins), turn * place[::inner]
    x, y = (np.sum(blocks * wave(within)[:, None], axis=2) for wave in (np.cos, np.sin))
    cos, sin = np.cos(between), np.sin(between)
    angle = np.arctan2(np.sum(x * sin + y * cos, axis=1), np.sum(x * cos - y * sin, axis=1))
    phase[rows] = angle / (2 * np.pi)
    return cycles, phase


@quietly
def has_tower(rows: SortedRows) -> Bools:
    """Whether the density leaps up and, further on, drops again: a spike, or lumps far apart.

    A gap between two humps is a drop and then a leap, and is a matter of shape.
    """
    n = rows.counts[:, None]
    stretch = np.maximum(np.minimum(_STRETCH_SHARE * n, 2 * np.sqrt(n)), _FEWEST_IN_STRETCH)
    stretch = stretch.astype(np.intp)
    ranks = n // 8 + stretch * np.arange(np.max(3 * n // 4 // stretch) + 1)
    values = np.where(ranks <= n - 1 - n // 8, rows.at(np.minimum(ranks, n - 1)), np.nan)
    thinning = np.diff(np.log(np.diff(values)))
    cliff = _CLIFF_SIGMAS * np.sqrt(2 / stretch) + np.log(_CLIFF_RATIO * _growth(rows, n))
    leapt = np.logical_or.accumulate(thinning < -cliff, axis=1)
    return np.any(leapt & (thinning > cliff), axis=1)


def _growth(rows: SortedRows, n: Ints) -> Floats:
    """From the range between the quartiles to that between the outer octiles."""
    ranks = n // np.array([8, 4])
    outer, inner = (rows.at(n - 1 - ranks) - rows.at(ranks)).T
    return (outer / inner)[:, None] ** _STEEPNESS
