"""The rules for counts and edges, and for the readings of a profile."""

from typing import Any, NamedTuple

import numpy as np

from skq._floating import quietly
from skq._input.arrays import as_numbers
from skq._input.options import check_between
from skq._input.series import SeriesAlongAxis
from skq._typing import Floats

_SLACK = 0.1  # of an integral or a width: a table that was printed or read off a plot has this much


class Histograms(NamedTuple):
    """Copies, with a row for each histogram."""

    series: SeriesAlongAxis
    heights: Floats  # as they were given
    counts: Floats
    edges: Floats
    n: Floats | None
    variances: Floats | None


class Profiles(NamedTuple):
    """Copies, with a row for each profile."""

    series: SeriesAlongAxis
    x: Floats
    y: Floats
    sigma: Floats | None


@quietly
def read_histograms(counts: Any, edges: Any, n: Any, variances: Any) -> Histograms:
    series = SeriesAlongAxis(counts, -1, "omit", "counts")
    heights = series.copy(slice(0, series.size))
    edges = _read_edges(edges, series)
    _check_amounts(heights, "counts")
    if n is not None and variances is not None:
        raise ValueError("Pass n for a density or variances for weighted counts, but not both.")
    if n is not None:
        n = _rows(check_between(n, "n", low=0)[..., None], "n", series, 1)
        return Histograms(series, heights, n * _shares(heights, edges), edges, n, None)
    if variances is not None:
        variances = _rows(as_numbers(variances, "variances"), "variances", series, series.length)
        _check_amounts(variances, "variances")
        if np.any((variances == 0) & (heights > 0)):
            raise ValueError("variances is 0 in a filled bin. Pass the sums of squared weights.")
    elif np.any(np.abs(heights - heights.round()) > 1e-9 * heights):
        raise ValueError(
            "counts has fractions, so their noise is unknown. For a density pass n, the number of "
            "values. For weighted counts pass variances, the sums of squared weights. For other "
            "readings use fit_profile."
        )
    return Histograms(series, heights, heights, edges, None, variances)


def read_profiles(x: Any, y: Any, sigma: Any) -> Profiles:
    series = SeriesAlongAxis(y, -1, "omit", "y")
    x = as_numbers(x)
    if x.shape[-1:] != (series.length,):
        raise ValueError(
            f"x has shape {x.shape}, but each profile has {series.length} readings along the last "
            "axis of y. Give an x for each, and if the profiles are columns, transpose y."
        )
    x = _rows(x, "x", series, series.length)
    y = series.copy(slice(0, series.size))
    if np.isinf(x).any() or np.isinf(y).any():
        raise ValueError("x or y contains infinity. Replace it with NaN, which is skipped.")
    if sigma is not None:
        sigma = _rows(as_numbers(sigma, "sigma"), "sigma", series, series.length)
        if np.any(((sigma <= 0) | np.isinf(sigma)) & ~np.isnan(x) & ~np.isnan(y)):
            raise ValueError(
                "sigma must be positive and finite, or NaN to skip a reading. For counts, use "
                "fit_histogram, which takes empty bins."
            )
    return Profiles(series, x, y, sigma)


def _rows(values: np.ndarray, name: str, series: SeriesAlongAxis, length: int) -> Floats:
    rows = np.empty((*series.shape, length))
    try:
        rows[...] = values
    except ValueError:
        raise ValueError(
            f"{name} has shape {values.shape}, which does not go with data of shape "
            f"{(*series.shape, series.length)}. Give the same for all, or its own to each."
        ) from None
    return rows.reshape(-1, length)


def _read_edges(edges: Any, series: SeriesAlongAxis) -> Floats:
    edges = np.atleast_1d(as_numbers(edges, "edges"))
    if (size := edges.shape[-1]) != series.length + 1:
        mend = {
            series.length: "These may be the centres: pass the edges between and around them.",
            series.length - 1: "Pass the counts first, and then the edges.",
        }.get(size, "The bins must run along the last axis.")
        raise ValueError(f"{series.length} bins need {series.length + 1} edges, got {size}. {mend}")
    edges = _rows(edges, "edges", series, size)
    if not (edges[:, 1:] > edges[:, :-1]).all():
        raise ValueError("edges must rise strictly, with no NaN. Sort the bins, and join repeats.")
    return edges


def _check_amounts(values: Floats, name: str) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has NaN or infinity. Give 0 for an empty bin.")
    if values.min() < 0:
        raise ValueError(
            f"{name} has a negative value, which no count of values gives. For readings less a "
            "background, use fit_profile."
        )


def _shares(density: Floats, edges: Floats) -> Floats:
    """The share of the values in each bin. Even bins tell it whatever the density integrates to."""
    if np.isinf(widths := np.diff(edges)).any():
        raise ValueError(
            "A density cannot hold the values in a bin of infinite width. Pass the counts "
            "themselves without n, or leave out those bins."
        )
    areas = density * widths
    totals = areas.sum(axis=1)
    uneven = widths.max(axis=1) > (1 + _SLACK) * widths.min(axis=1)
    if (odd := uneven & (np.abs(totals - 1) > _SLACK) & (totals > 0)).any():
        raise ValueError(
            f"With n, counts must be a density, but it integrates to {totals[odd][0]:.3g}. If it "
            "is one, divide it by that. If these are counts, leave out n."
        )
    return np.nan_to_num(areas / totals[:, None])
