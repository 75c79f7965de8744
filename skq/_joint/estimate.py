"""From a table in its own units to its joint fit, with the error of q and the problems."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skq._dependence import hac
from skq._distribution import elliptical
from skq._distribution.density import dq_dz, q_from_z
from skq._floating import quietly
from skq._joint import checks, closed_days, column_checks, scatter
from skq._joint.columns import WIDTHS, Columns, constant_width, describe_columns
from skq._joint.fit import JointFit, JointOptions
from skq._joint.radial import information
from skq._joint.table import blocks_of, fullest_first
from skq._kernel.rows import SortedRows
from skq._methods.sample import Sample
from skq._typing import Bools, Dependence, Floats, Ints
from skq._warnings import FEWEST_VALUES, Problem, list_names

MOST_COLUMNS = 1000  # the time grows as their cube, and here reaches tens of seconds


class JointEstimate(NamedTuple):
    location: Floats
    scatter: Floats
    padding: Floats  # the part of the scatter that the rows do not have
    z: float
    support: Bools
    shares: Floats  # of each row in the scatter
    doubts: dict[Problem, str]  # each with its cause and mend
    sensitivity: float = 0.0  # of the scatter to each row, as in `growth_if_left_out`
    q_stderr: float = 0.0
    skew: float = 0.0  # of the estimate of q, from serial dependence
    shrinkage: float = 0.0
    outlier_share: float = 0.0
    n_rounds: int = 0
    ignored: tuple[int, ...] = ()  # the columns whose law is unknown


@quietly
def estimate_joint(
    array: np.ndarray, options: JointOptions, dependence: Dependence, name_of: Callable[[int], str]
) -> JointEstimate:
    _refuse_few_rows(int(np.sum(~np.isnan(array).all(axis=1))))
    columns = describe_columns(array)
    _refuse_columns(columns, name_of)
    if (is_closed := closed_days.find(array, columns)).any():
        array = np.where(is_closed[:, None], np.nan, array)
        columns = describe_columns(array)
    found = _estimate(array, columns, options, dependence, name_of)

    if is_closed.any():
        found.doubts[Problem.COARSE] = closed_days.WORDING.format(is_closed.sum())
    # A value or two do not show that a column is constant.
    is_unknown = (columns.unit == 0) & (np.sum(~np.isnan(array), axis=0) < FEWEST_VALUES)
    if is_unknown.any():
        found.doubts[Problem.TOO_FEW] = (
            f"too few values tell the width of {list_names(is_unknown, name_of)}, so scores and "
            "predictions ignore it. Leave it out."
        )
    added = options.reg_covar * np.eye(columns.unit.size)
    return found._replace(
        scatter=found.scatter + added,
        padding=found.padding + added,
        ignored=tuple(np.flatnonzero(is_unknown).tolist()),
    )


def _estimate(
    array: np.ndarray,
    columns: Columns,
    options: JointOptions,
    dependence: Dependence,
    name_of: Callable[[int], str],
) -> JointEstimate:
    # Constant columns say nothing of the tails, and take no part in the fit.
    found = JointEstimate(
        location=columns.centre.copy(),
        scatter=np.diag(constant_width(columns.centre) ** 2),
        padding=np.diag(constant_width(columns.centre) ** 2),
        z=options.z or 0.0,
        support=~np.isnan(array).all(axis=1),
        shares=np.zeros(len(array)),
        doubts={},
    )
    varying = fullest_first(array, np.flatnonzero(columns.unit > 0))
    if not varying.size:
        return found._replace(doubts=checks.worded(Problem.CONSTANT))

    columns = Columns(*(field[varying] for field in columns))
    blocks = blocks_of(array, varying, columns.centre, columns.unit)
    _refuse_few_rows(sum(block.rows.size for block in blocks))
    fit = JointFit(blocks, len(array), columns.tick / columns.unit, options)
    found = _with_fit(found, fit, options.shrinkage, varying, columns.unit)
    if (is_too_wide := ~np.isfinite(found.scatter.diagonal())).any():
        raise ValueError(
            f"{list_names(is_too_wide, name_of)}: the variance overflows. Rescale it, or correct "
            "its farthest values."
        )
    if not fit.converged:
        found.doubts.update(checks.worded(Problem.NOT_CONVERGED))
    correlation = fit.scatter / scatter.units_of(fit.scatter)
    if line := column_checks.of_pairs(fit.pairs, correlation, lambda k: name_of(int(varying[k]))):
        found.doubts[Problem.UNDETERMINED] = line
    if options.z is not None:
        if options.z > 0 and checks.has_equal_rows(fit, blocks):
            found.doubts.update(checks.worded(Problem.COARSE))
        return found

    inverse_information = np.linalg.pinv(information(fit.selection.sample, fit.z))
    problem = checks.doubts_of_q(fit, blocks, columns, inverse_information)
    stderr = float(np.sqrt(inverse_information[0, 0]) * (1 + fit.z) * dq_dz(fit.z))
    found = _with_error(found._replace(q_stderr=stderr), fit, inverse_information, dependence)

    # Too few rows, a moving level and ties each explain what the later checks would find.
    kept = array if found.support.all() else array[found.support]
    may_be_mixed = problem in (None, Problem.SHAPE) and varying.size > 1
    if problem:
        found.doubts.update(checks.worded(problem))
    if line := column_checks.of_levels(kept, name_of):
        found.doubts[Problem.MEMORY if dependence == "none" else Problem.WANDERS] = line
    elif may_be_mixed and (line := column_checks.of_ties(array, name_of)):
        found.doubts.pop(Problem.SHAPE, None)
        found.doubts[Problem.MIXED] = line
    elif may_be_mixed and not problem:
        q = q_from_z(fit.z)
        uncut = kept if options.trim == "auto" else array  # a fixed trim takes true tail too
        inflation = np.divide(found.q_stderr, stderr) ** 2
        error = stderr * np.sqrt(hac.excused(inflation, fit.rows.size))
        if line := column_checks.of_tails(uncut, q, error, correlation, name_of):
            found.doubts[Problem.MIXED] = line
    return found


def _with_fit(
    found: JointEstimate, fit: JointFit, shrinkage: float | None, varying: Ints, units: Floats
) -> JointEstimate:
    """Put the fit of the varying columns in its place, in their units and with its shrinkage."""
    sensitivity = fit.sensitivity
    unpadded = fit.corrected
    if shrinkage is None:
        unpadded = scatter.with_variance_of_sum(unpadded, fit.shown, fit.rows.size)
        standard = scatter.floored(unpadded, fit.floor)
        shrinkage = scatter.equivalent_share(fit.shown, unpadded)
        # On a tall table that share does as well, and it leaves each column its own variance.
        simple = scatter.shrunk_by(fit.shown, shrinkage)
        floored_simple = scatter.floored(simple, fit.floor)
        if scatter.are_alike(standard, floored_simple):
            unpadded = simple
            standard = floored_simple
    else:
        standard = scatter.floored(scatter.shrunk_by(fit.shown, shrinkage), fit.floor)
        unpadded = fit.corrected if shrinkage else fit.shown
        sensitivity = max((1 - shrinkage) / fit.information_share, fit.least_sensitivity)

    both = np.ix_(varying, varying)
    found.location[varying] += units * fit.location
    found.scatter[both] = standard * np.outer(units, units)
    found.padding[both] = (standard - unpadded) * np.outer(units, units)
    found.support[fit.rows] = fit.selection.is_kept
    found.shares[fit.rows] = fit.shares
    return found._replace(
        z=fit.z,
        sensitivity=sensitivity,
        shrinkage=shrinkage,
        outlier_share=fit.selection.n_outliers / fit.rows.size,
        n_rounds=fit.n_rounds,
    )


def _with_error(
    found: JointEstimate, fit: JointFit, inverse_information: Floats, dependence: Dependence
) -> JointEstimate:
    # The radii are one series, whose dependence is measured as that of any other.
    dims = fit.radii.dims.max()
    radii = np.full(found.support.size, np.nan)
    own_dims = fit.radii.dims[fit.radii.groups]
    radii[fit.rows] = elliptical.equally_rare(fit.radii.values, own_dims, dims, fit.z)
    if dependence == "none":
        if checks.has_clustering(np.where(found.support, radii, np.nan)):
            found.doubts.update(checks.worded(Problem.MEMORY))
        return found

    farthest_kept = np.nanmax(radii[found.support])
    sample = Sample(SortedRows.sort_in_place(radii[None].copy()))

    def influence(ranks: Ints) -> Floats:
        own = np.minimum(sample.raw.row(0)[ranks], farthest_kept)
        return (inverse_information[0] @ elliptical.scores(own, dims, fit.z))[None]

    correction = hac.measure(radii, sample, 0, influence, has_level=False)
    if not correction.trusted:
        found.doubts.update(checks.worded(Problem.WANDERS))
    return found._replace(q_stderr=found.q_stderr * correction.widening, skew=correction.skew)


def _refuse_few_rows(n: int) -> None:
    if n < FEWEST_VALUES:
        raise ValueError(
            f"X has too few rows with values: {n} sample(s), where a fit needs at least "
            f"{FEWEST_VALUES}. Pass more rows."
        )


def _refuse_columns(columns: Columns, name_of: Callable[[int], str]) -> None:
    if (is_empty := np.isnan(columns.centre)).any():
        raise ValueError(f"{list_names(is_empty, name_of)}: all values are NaN. Leave it out.")
    is_extreme = (columns.unit > 0) & (columns.unit.clip(*WIDTHS) != columns.unit)
    if is_extreme.any():
        raise ValueError(
            f"{list_names(is_extreme, name_of)}: the width is outside {WIDTHS[0]:g} to "
            f"{WIDTHS[1]:g}, so the scatter cannot hold its square. Rescale it."
        )
