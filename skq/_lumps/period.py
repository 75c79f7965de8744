"""Find the spacing of the lumps in rough rows, and round them to it.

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
_PADDING = 2  # frequencies per cycle of the span, enough to interpolate the top of a peak
_CHANCE_AMPLITUDE = 3.3  # noise exceeds an amplitude a with probability exp(-a^2), here 2e-5
# A spike, an edge or the humps of a random walk raise many frequencies. Lumps must stand this many
# times as high as the band between these shares of their frequency, which holds no harmonic.
_PROMINENCE = 3.5
_BAND = (0.5, 0.7)
_ALIAS_SHARE = 0.15  # of the highest peak: binning folds its harmonics down to lower ones

# Rounding twice, or to two grids, skips single points. A longer gap is a hole if it should have
# held over this many values, which chance leaves out once in 3,000 times.
_FEWEST_SKIPPED = 2
_HOLE_VALUES = 8
_FULLEST_SIGMAS = 2  # of Poisson noise: about how far the fullest of many points exceeds its mean

_SOFTNESS = 0.8  # so a value within a tenth of a tick of a point always goes to that one
FULL_RUN = 0.1  # of the values; a smaller run moves q by under 0.005, or 0.03 by the medcouple
_WIDEST_RUN = 0.75  # in ticks, to each side: a run that is spread further is of a coarser lattice
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall more evenly than any other number's


@quietly
def find_lattice(rows: SortedRows) -> tuple[Floats, Floats]:
    """The longest period of each row's density, and one point of it; NaN if it has none."""
    low, median, high = rows.quartiles().T
    span = _SPAN * (high - low)
    start = median - span / 2
    n_bins = 2 ** np.ceil(np.log2(_BINS_PER_ROOT * np.sqrt(rows.counts))).astype(np.intp)
    cycles = np.empty(len(span))
    phase = np.empty(len(span))
    for size in np.unique(n_bins):
        same = n_bins == size
        places = (rows.take(same).values - start[same, None]) / span[same, None]
        cycles[same], phase[same] = _longest_wave(_histograms(places, size))
    return span / cycles, median + span * phase / cycles


@quietly
def with_full_runs(spread: SortedRows, raw: Floats, tick: Floats, point: Floats) -> SortedRows:
    """Undo the spreading of a run that fills one cell of the lattice, such as the zeros of returns.

    `snap` would give a fifth of it to the cells beside it, and so flatten the peak.
    """
    middle = raw[np.arange(len(raw)), spread.counts // 2][:, None]  # such a run holds the median
    in_run = raw == middle
    is_full = in_run.sum(axis=1) >= FULL_RUN * spread.counts
    steps = (middle[:, 0] - point) / tick
    is_on_point = np.abs(steps - steps.round()) < (1 - _SOFTNESS) / 2
    reach = np.max(np.abs(spread.values - middle), axis=1, where=in_run, initial=0)
    is_kept = is_full & is_on_point & (reach < _WIDEST_RUN * tick)
    return spread._replace(values=np.where(in_run & is_kept[:, None], raw, spread.values))


@quietly
def snap(rows: SortedRows, tick: Floats, point: Floats) -> Floats:
    """Round each sorted row to its lattice, and keep it sorted.

    A value between two points may go to either, the nearer more often. That evens out lumps that
    drift off the lattice. Values too far out to tell its points apart stay put.
    """
    counts, kind_of_row = np.unique(rows.counts, return_inverse=True)  # as a rule there is one
    from_middle = np.arange(rows.values.shape[1]) - (counts[:, None] - 1) / 2
    dither = _SOFTNESS * ((from_middle * _GOLDEN + 0.5) % 1 - 0.5)
    if counts.size > 1:
        dither = dither[kind_of_row]
    steps = np.round((rows.values - point[:, None]) / tick[:, None] + dither)
    snapped = point[:, None] + steps * tick[:, None]
    return np.sort(np.where(np.abs(steps) < 2**40, snapped, rows.values))


@quietly
def has_hole(snapped: SortedRows, tick: Floats) -> Bools:
    """Whether the bulk of each row skips points of its lattice that chance would have filled.

    Then its lumps are separate clusters, such as the states of a machine, and the lattice is made
    up. A q-Gaussian has one peak, so a point in a gap should hold as many values as the fullest
    point on one side of it or the other.
    """
    n_skipped = np.round(np.diff(snapped.values) / tick[:, None]) - 1
    below_gap = np.arange(n_skipped.shape[1])  # the rank
    octile = snapped.counts[:, None] // 8
    in_bulk = (below_gap >= octile) & (below_gap < snapped.counts[:, None] - 1 - octile)
    is_gap = in_bulk & (n_skipped >= _FEWEST_SKIPPED)
    found = np.count_nonzero(is_gap, axis=1) > 0

    values = snapped.values[found]
    below = _longest_run_so_far(values)[:, :-1]
    above = _longest_run_so_far(values[:, ::-1])[:, ::-1][:, 1:]
    fullest = np.minimum(below, above)
    expected = (fullest - _FULLEST_SIGMAS * np.sqrt(fullest)) * n_skipped[found]
    found[found] = np.any(is_gap[found] & (expected > _HOLE_VALUES), axis=1)
    return found


def _longest_run_so_far(values: Floats) -> Ints:
    """At each place in each row, the most equal values in succession up to there."""
    places = np.arange(values.shape[1])
    starts_run = np.diff(values, prepend=np.nan) != 0
    run_start = np.maximum.accumulate(np.where(starts_run, places, 0), axis=1)
    return np.maximum.accumulate(places - run_start + 1, axis=1)


def _histograms(places: Floats, n_bins: int) -> Floats:
    """Count the places between 0 and 1 in each row. Two further bins take the rest, and NaN."""
    bins = np.fmin(np.maximum(places * n_bins + 1, 0), n_bins + 1).astype(np.intp)
    bins += (n_bins + 2) * np.arange(len(places))[:, None]
    counts = np.bincount(bins.ravel(), minlength=len(places) * (n_bins + 2))
    return counts.reshape(len(places), -1)[:, 1:-1].astype(np.float64)


def _longest_wave(counts: Floats) -> tuple[Floats, Floats]:
    """Find the longest wave that stands out in each histogram; NaN if there is none.

    Return its cycles over the span, and by what share of a cycle its crest follows the middle.
    """
    n_bins = counts.shape[1]
    place = (np.arange(n_bins) + 0.5) / n_bins - 0.5
    taper = np.cos(np.pi * place) ** 2  # Hann's window
    tapered = counts * taper
    amplitude = np.abs(fft.rfft(tapered, _PADDING * n_bins))
    amplitude /= np.sqrt(np.sum(tapered * taper, axis=1, keepdims=True))  # Poisson noise

    rows, peaks = _lowest_standing_peaks(amplitude)
    cycles = np.full(len(counts), np.nan)
    phase = np.full(len(counts), np.nan)
    # The top of the parabola through the logs of three neighbouring amplitudes.
    left, own, right = (np.log(amplitude[rows, peaks + k]) for k in (-1, 0, 1))
    cycles[rows] = (peaks + (right - left) / (2 * (2 * own - left - right))) / _PADDING
    phase[rows] = _phases(tapered[rows], place, cycles[rows])
    return cycles, phase


def _lowest_standing_peaks(amplitude: Floats) -> tuple[Ints, Ints]:
    """The rows whose periodogram has a peak that stands out, and the lowest such of each."""
    lowest = _SPAN * _PADDING
    own = amplitude[:, lowest:-1]
    is_top = (own > amplitude[:, lowest - 1 : -2]) & (own >= amplitude[:, lowest + 1 :])
    rows, peaks = np.nonzero(is_top & (own > _CHANCE_AMPLITUDE))
    peaks += lowest
    heights = amplitude[rows, peaks]

    first, stop = (np.round(share * peaks).astype(np.intp) for share in _BAND)
    totals = np.cumsum(amplitude[:, : stop.max(initial=0) + 1], axis=1)
    background = (totals[rows, stop] - totals[rows, first]) / (stop - first)
    standing = heights > _PROMINENCE * background
    highest = np.zeros(len(amplitude))
    np.maximum.at(highest, rows[standing], heights[standing])
    standing &= heights > _ALIAS_SHARE * highest[rows]

    rows, first_of_row = np.unique(rows[standing], return_index=True)
    return rows, peaks[standing][first_of_row]


def _phases(tapered: Floats, place: Floats, cycles: Floats) -> Floats:
    """The angle, in turns, of the sum of tapered * exp(2 pi i cycles place) along each row.

    The exponential is split into two short ones: within a block of bins, and between blocks. It
    is in real numbers, since the last bit of a complex product depends on the size of the batch.
    """
    n_rows, n_bins = tapered.shape
    turn = 2 * np.pi * cycles[:, None]
    blocks = tapered.reshape(n_rows, n_bins // _BINS_PER_ROOT, _BINS_PER_ROOT)
    within = turn * (np.arange(_BINS_PER_ROOT) / n_bins)
    between = turn * place[::_BINS_PER_ROOT]
    x = np.sum(blocks * np.cos(within)[:, None], axis=2)
    y = np.sum(blocks * np.sin(within)[:, None], axis=2)
    cos = np.cos(between)
    sin = np.sin(between)
    real = np.sum(x * cos - y * sin, axis=1)
    imaginary = np.sum(x * sin + y * cos, axis=1)
    return np.arctan2(imaginary, real) / (2 * np.pi)
