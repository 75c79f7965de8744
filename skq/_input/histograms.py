"""The rules for counts and edges, and for the readings of a profile."""

from typing import Any, NamedTuple

import numpy as np

from skq._floating import quietly
from skq._input.arrays import Data, as_numbers, in_unit, read
from skq._input.options import check_between
from skq._input.series import SeriesAlongAxis
from skq._input.units import refuse_other_label, unit_of
from skq._typing import Bools, Floats

_WHOLE = 1e-9  # a count that is this near a whole number, in proportion, is one
_SLACK = 0.1  # of an integral or a width: a table that was printed or read off a plot has this much


class Histograms(NamedTuple):
    """Copies, with a row for each histogram."""

    series: SeriesAlongAxis
    edges: Floats  # rising
    falls: Bools  # they were given falling, so they and the bins have been reversed
    # As they were given, with NaN for a masked bin.
    heights: Floats
    height_variances: Floats | None
    n: Floats | None
    is_density: bool  # the heights are per unit of x
    # What each bin holds, with 0 for a masked one.
    counts: Floats
    variances: Floats | None


class Profiles(NamedTuple):
    """Copies, with a row for each profile."""

    series: SeriesAlongAxis
    x: Floats
    y: Floats
    sigma: Floats | None


@quietly
def read_histograms(counts: Any, edges: Any, n: Any, variances: Any, density: Any) -> Histograms:
    if not isinstance(density, bool | np.bool_):
        raise TypeError(f"density must be True or False, got {density!r}.")
    if n is not None and variances is not None:
        raise ValueError(
            "Pass n or variances, but not both. For a density with error bars, pass its variances "
            "and density=True."
        )
    data = read(counts, "counts")
    series = SeriesAlongAxis(data, -1, "omit", "counts")
    heights = series.copy(slice(0, series.size))
    edges = _read_edges(edges, series)
    is_masked = _mask_of(data, "counts", series)
    if variances is not None:
        unit = unit_of(counts)
        squared = None if unit is None else unit**2
        of_variances = read(in_unit(variances, squared, "variances", "counts"), "variances")
        variances = _rows(of_variances.values, "variances", series, series.length)
        is_masked |= _mask_of(of_variances, "variances", series)
        heights[is_masked] = np.nan

    falls = edges[:, 0] > edges[:, -1]
    for rows in (edges, heights, is_masked, variances):
        if rows is not None:
            rows[falls] = rows[falls, ::-1]

    amounts = _amounts(heights, is_masked, "counts")
    is_density = bool(density) or n is not None
    widths = _widths_of_density(edges) if is_density else 1.0
    amount_variances = None
    if variances is not None:
        amount_variances = _amounts(variances, is_masked, "variances") * widths**2
        _check_weighted(amounts, amount_variances)
    elif amounts.min() < 0:
        raise ValueError(
            "counts has a negative value, which no count of values gives. For sums of weights, "
            "pass variances too. For readings less a background, use fit_profile."
        )
    amounts *= widths
    if n is not None:
        n = _rows(check_between(n, "n", low=0)[..., None], "n", series, 1)
        amounts = n * _shares(amounts, edges, is_masked)
    elif variances is None:
        _refuse_fractions(amounts, is_density)
    return Histograms(
        series=series,
        edges=edges,
        falls=falls,
        heights=heights,
        height_variances=variances,
        n=n,
        is_density=is_density,
        counts=amounts,
        variances=amount_variances,
    )


def read_profiles(x: Any, y: Any, sigma: Any) -> Profiles:
    refuse_other_label(sigma, y, "sigma", "y")
    sigma = in_unit(sigma, unit_of(y), "sigma", "y", is_difference=True)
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
        sigma[sigma == np.inf] = np.nan
        if np.any((sigma <= 0) & ~np.isnan(x) & ~np.isnan(y)):
            raise ValueError(
                "sigma must be positive, or NaN or infinity to skip a reading. For counts, use "
                "fit_histogram, which takes empty bins."
            )
    return Profiles(series=series, x=x, y=y, sigma=sigma)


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
    rises = (edges[:, 1:] > edges[:, :-1]).all(axis=1)
    falls = (edges[:, 1:] < edges[:, :-1]).all(axis=1)
    if not (rises | falls).all():
        raise ValueError(
            "edges must rise strictly, or fall, with no NaN. Sort the bins, and join repeats."
        )
    return edges


def _mask_of(data: Data, name: str, series: SeriesAlongAxis) -> Bools:
    if data.mask is None:
        return np.zeros((series.size, series.length), dtype=bool)
    return _rows(data.mask, name, series, series.length) > 0


def _amounts(values: Floats, is_masked: Bools, name: str) -> Floats:
    """A copy with 0 in each masked bin. All the others must be finite."""
    amounts = np.where(is_masked, 0, values)
    if not np.isfinite(amounts).all():
        raise ValueError(
            f"{name} has NaN or infinity. Give 0 for an empty bin, and mask one that was not "
            "measured, as np.ma.masked_invalid does."
        )
    return amounts


def _check_weighted(sums: Floats, variances: Floats) -> None:
    if np.any(variances < 0) or np.any((variances == 0) & (sums != 0)):
        raise ValueError(
            "variances is negative, or 0 in a filled bin. Pass the sums of squared weights."
        )
    if np.any(sums.sum(axis=1) < 0):
        raise ValueError("counts has a negative total, which no law gives. Change its sign.")


def _refuse_fractions(counts: Floats, is_density: bool) -> None:
    if np.any(np.abs(counts - counts.round()) > _WHOLE * counts):
        what = "counts times the widths of the bins" if is_density else "counts"
        raise ValueError(
            f"{what} has fractions, so their noise is unknown. For a density pass n, the number "
            "of values. For weighted counts or error bars pass variances. For other readings use "
            "fit_profile."
        )


def _widths_of_density(edges: Floats) -> Floats:
    widths = np.diff(edges)
    if np.isinf(widths).any():
        raise ValueError(
            "A density cannot hold the values in a bin of infinite width. Pass the counts "
            "themselves without n or density, or leave out those bins."
        )
    return widths


def _shares(areas: Floats, edges: Floats, is_masked: Bools) -> Floats:
    """The share of the values in each bin. Even bins tell it whatever the density integrates to."""
    widths = np.diff(edges)
    totals = areas.sum(axis=1)
    is_uneven = widths.max(axis=1) > (1 + _SLACK) * widths.min(axis=1)
    is_short = (totals < 1 - _SLACK) & (totals > 0) & ~is_masked.any(axis=1)
    is_odd = is_uneven & (is_short | (totals > 1 + _SLACK))
    if is_odd.any():
        raise ValueError(
            f"With n, counts must be a density, but it integrates to {totals[is_odd][0]:.3g}. If "
            "it is one, divide it by that. If these are counts, leave out n."
        )
    return np.nan_to_num(areas / totals[:, None])
