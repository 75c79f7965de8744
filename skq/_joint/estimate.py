"""From a table in its own units to its joint fit, with the error of q and the problems."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._distribution import elliptical
from skq._distribution.density import dq_dz
from skq._estimate_q import serial
from skq._floating import quietly
from skq._joint import checks
from skq._joint.columns import Columns, describe_columns
from skq._joint.fit import JointFit, Request
from skq._joint.radial import information
from skq._joint.table import blocks_of
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._typing import Bools, Dependence, Floats, Ints
from skq._warnings import FEWEST_VALUES, Problem, list_names

MOST_COLUMNS = 1000  # the time grows as their cube, and here reaches tens of seconds
_CONSTANT_WIDTH = 1e-8  # of its value: a constant column needs some width to have a density
_WIDTHS = (1e-140, 1e140)  # the scatter holds their squares


class JointEstimate(NamedTuple):
    location: Floats
    scatter: Floats
    z: float
    support: Bools
    q_stderr: float = 0.0
    skew: float = 0.0  # of the estimate of q, from serial dependence
    shrinkage: float = 0.0
    outlier_share: float = 0.0
    n_rounds: int = 0
    flags: int = 0
    # The radius of a complete row is ``stretch`` times one of ``dims`` dimensions.
    dims: float = 1.0
    stretch: float = 1.0


@quietly
def estimate_joint(
    array: np.ndarray, request: Request, dependence: Dependence, name_of: Callable[[int], str]
) -> JointEstimate:
    has_value = ~np.isnan(array).all(axis=1)
    _refuse_few_rows(int(has_value.sum()))
    columns = describe_columns(array)
    _refuse_columns(columns, name_of)

    # Constant columns say nothing of the tails, and take no part in the fit.
    location = columns.centre.copy()
    constant_widths = _CONSTANT_WIDTH * np.where(location == 0, 1, np.abs(location))
    scatter = np.diag(constant_widths.clip(*_WIDTHS) ** 2)
    varying = np.flatnonzero(columns.unit > 0)
    if not varying.size:
        return JointEstimate(location, scatter, request.z or 0.0, has_value, flags=Problem.CONSTANT)

    columns = Columns(*(field[varying] for field in columns))
    blocks = blocks_of(array, varying, columns.centre, columns.unit)
    _refuse_few_rows(sum(block.rows.size for block in blocks))
    fit = JointFit(blocks, len(array), columns.tick / columns.unit, request)
    location[varying] += columns.unit * fit.location
    scatter[np.ix_(varying, varying)] = fit.scatter * np.outer(columns.unit, columns.unit)

    groups = fit.measured.groups
    is_fitted = np.zeros(len(array), dtype=bool)
    is_fitted[np.concatenate([group.rows for group in groups])] = True
    found = JointEstimate(
        location=location,
        scatter=scatter,
        z=fit.z,
        support=np.where(is_fitted, fit.selection.is_kept, has_value),
        shrinkage=fit.shrinkage,
        outlier_share=fit.selection.n_outliers / np.count_nonzero(is_fitted),
        n_rounds=fit.n_rounds,
        flags=0 if fit.converged else Problem.NOT_CONVERGED,
        dims=max(group.dims for group in groups),
        stretch=fit.measured.stretch,
    )
    if request.z is not None:
        return found
    pulls = _pulls(fit)
    found = found._replace(flags=found.flags | checks.doubts_of_q(fit, columns, pulls))
    return _with_error(found, fit, pulls, dependence)


def _pulls(fit: JointFit) -> Floats:
    """What turns a row's two scores into its pull on log(1 + z). The first is also its variance."""
    # Radii that were evened out hold no more information than they had.
    evenness = fit.measured.evenness
    groups = [
        group._replace(dims=group.dims * evenness, cut=group.cut * evenness)
        for group in fit.selection.groups
    ]
    return np.linalg.pinv(information(groups, fit.z))[0]


def _with_error(
    found: JointEstimate, fit: JointFit, pulls: Floats, dependence: Dependence
) -> JointEstimate:
    stderr = float(np.sqrt(pulls[0]) * (1 + fit.z) * dq_dz(fit.z))

    # The radii are one series, whose dependence is measured as that of any other.
    radii = np.full(found.support.size, np.nan)
    for group in fit.measured.groups:
        radii[group.rows] = elliptical.equally_rare(group.radii, group.dims, found.dims, fit.z)
    if dependence == "none":
        has_spells = checks.has_spells(np.where(found.support, radii, np.nan))
        flags = found.flags | (Problem.MEMORY if has_spells else 0)
        return found._replace(q_stderr=stderr, flags=flags)

    farthest_kept = np.nanmax(radii[fit.selection.is_kept])
    sample = Sample(SortedRows.sort_in_place(radii[None].copy()))

    def influence(ranks: Ints) -> Floats:
        own = np.minimum(sample.raw.row(0)[ranks], farthest_kept)
        return (pulls @ elliptical.scores(own, found.dims, fit.z))[None]

    correction = serial.measure(radii, sample, 0, influence)
    return found._replace(
        q_stderr=stderr * correction.widening,
        skew=correction.skew,
        flags=found.flags | (0 if correction.trusted else Problem.WANDERS),
    )


def _refuse_few_rows(n: int) -> None:
    if n < FEWEST_VALUES:
        raise ValueError(
            f"X has too few rows with values: {n} sample(s), where a fit needs at least "
            f"{FEWEST_VALUES}. Pass more rows."
        )


def _refuse_columns(columns: Columns, name_of: Callable[[int], str]) -> None:
    if (is_empty := np.isnan(columns.centre)).any():
        raise ValueError(f"{list_names(is_empty, name_of)}: all values are NaN. Leave it out.")
    is_extreme = (columns.unit > 0) & (columns.unit.clip(*_WIDTHS) != columns.unit)
    if is_extreme.any():
        raise ValueError(
            f"{list_names(is_extreme, name_of)}: the width is outside {_WIDTHS[0]:g} to "
            f"{_WIDTHS[1]:g}, so the scatter cannot hold its square. Rescale it."
        )
