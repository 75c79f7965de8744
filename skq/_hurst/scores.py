"""The normal scores of series in time order: what the Gaussian noise behind them would be."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skq._floating import quietly
from skq._methods.quantile import fit_halves
from skq._methods.sample import Sample
from skq._typing import Bools, Floats, Ints

_FOLLOWING_SIGMAS = 3.0  # of a sign test


class Scores(NamedTuple):
    values: Floats  # by series and time; NaN in the gaps
    white_shares: Floats  # of the variance, that ties have turned into white noise


@quietly
def normal_scores(values: Floats) -> Scores:
    """The mean of the standard normal over the ranks that each value, or its run of ties, has."""
    order = values.argsort(axis=1)
    order += np.arange(0, values.size, values.shape[1])[:, None]  # flat places are faster
    ordered = values.take(order)
    counts = np.sum(~np.isnan(values), axis=1)
    distinct, kind_of_row = np.unique(counts, return_inverse=True)  # as a rule there is one
    # The normal's mean between two chances is the fall of its density over their difference.
    edges = special.ndtri(np.arange(values.shape[1] + 1) / distinct[:, None])
    by_rank = (-np.diff(np.exp(-(edges**2) / 2)) * distinct[:, None] / np.sqrt(2 * np.pi))[
        kind_of_row
    ]

    white_shares = np.zeros(len(values))
    is_tied = ordered[:, 1:] == ordered[:, :-1]
    if (tied := np.flatnonzero(is_tied.any(axis=1))).size:
        untied = by_rank[tied]
        runs = np.cumsum(~np.insert(is_tied[tied], 0, False, axis=1)) - 1
        means = np.bincount(runs, untied.ravel()) / np.bincount(runs)
        by_rank[tied] = means[runs].reshape(untied.shape)
        white_shares[tied] = 1 - np.nansum(by_rank[tied] ** 2, axis=1) / np.nansum(
            untied**2, axis=1
        )

    scores = np.empty(values.size)
    scores[order] = by_rank
    return Scores(scores.reshape(values.shape), white_shares)


def blank_outliers(values: Floats, sample: Sample) -> Ints:
    """Make the far outliers of each row NaN, in place, and count them.

    Each side is judged by its own fit, so the long side of a skewed law stays. So do far values
    that share the memory of the series, which shows them to be its true tail.
    """
    counts = np.zeros(len(values), dtype=np.intp)
    left, right = fit_halves(sample).T
    n_low = np.where(left["n_outliers"] > 0, left["dropped_left"], 0)
    n_high = np.where(right["n_outliers"] > 0, right["dropped_right"], 0)
    for row in np.flatnonzero(n_low + n_high).tolist():
        x = values[row]
        ordered = sample.raw.row(row)
        is_far = np.zeros(x.size, dtype=bool)
        if n_low[row]:
            is_far |= x <= ordered[n_low[row] - 1]
        if n_high[row]:
            is_far |= x >= ordered[-n_high[row]]
        if not _follow_neighbours(np.nan_to_num(np.sign(x - ordered[ordered.size // 2])), is_far):
            x[is_far] = np.nan
            counts[row] = np.count_nonzero(is_far)
    return counts


def _follow_neighbours(signs: Floats, is_far: Bools) -> bool:
    """Whether the far values lie on the side that the others next to them do, or opposite it."""
    products = (signs[1:] * signs[:-1])[is_far[1:] != is_far[:-1]]
    return bool(products.sum() ** 2 > _FOLLOWING_SIGMAS**2 * products.size)
