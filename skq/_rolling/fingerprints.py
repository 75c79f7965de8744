"""Tell, without keeping them, whether a series begins with the rows that were seen before.

A fingerprint is a sum, modulo 2**64, of a hash of each value and its place. A series has one of
all its rows so far, and one of its first 32, 64, 128, ... rows, for input that is shorter.
"""

import numpy as np

from skq._rolling.panel import Panel
from skq._rolling.schedule import BLOCK_ROWS
from skq._typing import Ints

# Fewer rows of rounded data could repeat by chance. The last entry stands for all the rows.
_LENGTHS = np.append(2 ** np.arange(5, 32, dtype=np.int64), np.iinfo(np.int64).max)
# Odd constants of the SplitMix64 generator (Steele, Lea and Flood, 2014). Pickles depend on them.
_STRIDE = 0x9E3779B97F4A7C15
_MIXERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


def blank(n_series: int) -> np.ndarray:
    return np.zeros((n_series, _LENGTHS.size), dtype=np.uint64)


def extend(panel: Panel, prints: np.ndarray, seen: Ints) -> np.ndarray:
    """The fingerprints of series that have ``seen`` rows, once the panel's are appended."""
    return prints + _sums(panel, seen, np.maximum(_LENGTHS - seen[:, None], 0))


def matching_lengths(panel: Panel, prints: np.ndarray, seen: Ints) -> Ints:
    """The length of the longest fingerprint that each series has rows for; 0 if it differs."""
    which = np.where(
        panel.sizes >= seen, _LENGTHS.size, _LENGTHS.searchsorted(panel.sizes, "right")
    )
    lengths = np.where(which > 0, np.minimum(_LENGTHS[which - 1], seen), 0)
    own = _sums(panel, 0 * seen, lengths[:, None])[:, 0]
    return np.where(own == prints[np.arange(seen.size), which - 1], lengths, 0)


def _sums(panel: Panel, offsets: Ints, lengths: np.ndarray) -> np.ndarray:
    """Over the first ``lengths[s, k]`` rows of each series s, numbered from ``offsets[s]``."""
    firsts = panel.bounds[:-1, None]
    ends = np.column_stack([firsts, firsts + np.minimum(lengths, panel.sizes[:, None])]).ravel()
    wanted, where = np.unique(ends, return_inverse=True)
    totals = np.zeros(wanted.size, dtype=np.uint64)
    carried = np.zeros(1, dtype=np.uint64)
    for first in range(0, wanted[-1] if wanted.size else 0, BLOCK_ROWS):
        places = np.arange(first, min(first + BLOCK_ROWS, wanted[-1]))
        series = panel.series_at(places)
        hashes = (places - panel.bounds[series] + offsets[series] + 1).astype(np.uint64)
        for column in range(panel.table.shape[1]):
            values = (
                panel.values(places, slice(column, column + 1))[:, 0] + 0.0
            )  # one zero, and below one NaN
            hashes = _mix(
                hashes * np.uint64(_STRIDE)
                + np.where(values == values, values, np.inf).view(np.uint64)
            )
        running = carried + np.cumsum(hashes)
        own = slice(*wanted.searchsorted([first, places[-1] + 1], "right"))
        totals[own] = running[wanted[own] - first - 1]
        carried = running[-1:]
    by_series = totals[where].reshape(len(firsts), lengths.shape[1] + 1)
    return by_series[:, 1:] - by_series[:, :1]


def _mix(bits: np.ndarray) -> np.ndarray:
    for mixer in _MIXERS:
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(mixer)
    return bits ^ (bits >> np.uint64(31))
