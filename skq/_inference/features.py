"""The features of a batch of sorted windows."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from skq._calibration.choice import Calibrations
from skq._distribution.density import z_from_q
from skq._inference.medcouple_fit import MedcoupleFit
from skq._input.options import check_choice
from skq._kernel.rows import LEFT, RIGHT, WHOLE, SortedRows
from skq._typing import Floats
from skq._warnings import Flags, Problem

_PLAIN = {"mc": WHOLE, "lmc": LEFT, "rmc": RIGHT}
_FITTED: dict[str, Callable[[MedcoupleFit], Floats]] = {
    "q": lambda fit: fit.q,
    "q_stderr": MedcoupleFit.stderr,
    "z": lambda fit: z_from_q(fit.q),
    "loc": MedcoupleFit.loc,
    "scale": MedcoupleFit.scale,
}


def check_features(features: Any) -> tuple[str, ...]:
    if isinstance(features, set | frozenset) or not isinstance(features, Iterable):
        raise TypeError(f"features must be a list or tuple of names, got {features!r}.")
    names = (features,) if isinstance(features, str) else tuple(features)
    for name in names:
        check_choice(name, "feature", (*_PLAIN, *_FITTED))
    if not names or len(set(names)) < len(names):
        raise ValueError(f"features must hold at least one name, and none twice, got {features!r}.")
    return tuple(map(str, names))


def need_calibration(names: tuple[str, ...]) -> bool:
    return not _FITTED.keys().isdisjoint(names)


def window_features(
    rows: SortedRows, names: tuple[str, ...], calibrations: Calibrations
) -> tuple[Floats, Flags]:
    """A table with a column for each name, and what is doubtful about each of its rows."""
    if not need_calibration(names):
        columns = [rows.medcouple(_PLAIN[name]) for name in names]
        return np.column_stack(columns), Problem.TOO_FEW.where(rows.counts == 0)
    fit = MedcoupleFit(rows, calibrations)
    columns = [
        _FITTED[name](fit) if name in _FITTED else _plain(rows, _PLAIN[name], fit) for name in names
    ]
    return np.column_stack(columns), fit.flags


def _plain(rows: SortedRows, side: int, fit: MedcoupleFit) -> Floats:
    """The medcouple with ties left alone. In a row without ties, the fit has found it already."""
    if side not in fit.halves:
        return rows.medcouple(side)
    tied = fit.spread.tied
    return np.where(tied, rows.only(tied).medcouple(side), fit.halves[side])
