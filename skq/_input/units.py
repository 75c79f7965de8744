"""Units of astropy and pint, neither of which is imported.

Results are plain numbers, in the units of the data. Whatever goes with the data, such as its errors
or its bounds, is converted to those. A plain number is taken to be in them already.
"""

from typing import Any

import numpy as np

from skq._input.containers import Container, container_of
from skq._input.wrappers import unwrap


def unit_of(x: Any) -> Any:
    """The unit of an array, or the first among the entries of a list; None for plain numbers."""
    inner, _, unit = unwrap(x, load=False)
    if unit is not None or not holds_wrappers(inner):
        return unit
    return next((own for each in inner if (own := unit_of(each)) is not None), None)


def holds_wrappers(x: Any) -> bool:
    """Whether x is a list that holds containers which NumPy could misread, at any depth."""
    is_objects = isinstance(x, np.ndarray) and x.dtype == object and x.ndim > 0
    if not (is_objects or isinstance(x, list | tuple)):
        return False
    examples = {type(each): each for each in x}
    if any(container_of(example) is not Container.OTHER for example in examples.values()):
        return True
    is_nested = any(issubclass(kind, list | tuple) for kind in examples)
    is_nested |= is_objects and x.ndim > 1
    return is_nested and any(map(holds_wrappers, x))


def are_same(unit: Any, other: Any) -> bool:
    """Either may be None, which some libraries take for a unit without dimension."""
    if unit is None or other is None:
        return unit is other
    return bool(unit == other)


def converted(
    values: np.ndarray, own: Any, unit: Any, name: str, of: str, is_difference: bool = False
) -> np.ndarray:
    """From their ``own`` unit to that of the argument ``of``, which may be a `name_of_unit`.

    A difference, such as an error, takes no offset between two scales of temperature or magnitude.
    """
    if own is None:
        return values
    if unit is None:
        raise ValueError(
            f"{name} has the unit {own}, but {of} has none. Give {of} its unit, or pass {name} as "
            f"plain numbers in the units of {of}."
        )
    try:
        if (name_of_unit(own) if isinstance(unit, str) else own) == unit:
            return values
        quantity = _quantity(values, own)
        if is_difference:
            quantity = quantity - _quantity(0.0, own)
            unit = unit_of(_quantity(1.0, unit) - _quantity(0.0, unit))
            unit = getattr(unit, "function_unit", unit)  # of two magnitudes, astropy's plain mag
        return np.asarray(unwrap(quantity.to(unit)).inner)
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"{name} has the unit {own}, which does not convert to {unit}, as {of} asks. Give it "
            "in that unit."
        ) from error


def name_of_unit(unit: Any) -> str:
    """Text that its library can read back, for a result to store.

    astropy reads only the units that are enabled, so its are spelt in base units. pint's ``str``
    follows the user's format, which may be LaTeX.
    """
    if _is_pints(unit):
        return format(unit, "D")
    if not hasattr(unit, "bases"):  # a logarithmic one
        return str(unit)
    in_bases = unit.decompose()
    bases = type(in_bases)(1, in_bases.bases, in_bases.powers) if in_bases.scale != 1 else None
    return str(in_bases) if bases is None else f"{float(in_bases.scale)!r} {bases}"


def refuse_other_label(value: Any, data: Any, name: str, of: str) -> None:
    """xarray may hold a unit as mere text, which cannot be converted."""
    own, wanted = (getattr(each, "attrs", {}).get("units") for each in (value, data))
    if None not in (own, wanted) and own != wanted:
        raise ValueError(
            f"{name} is labelled {own!r} in its attrs, and {of} {wanted!r}. Convert it, or make "
            "both quantities, as pint-xarray does."
        )


def _quantity(values: Any, unit: Any) -> Any:
    """pint refuses to multiply by a unit that has an offset, unless the number is 1."""
    return type(1 * unit)(values, unit)


def _is_pints(unit: Any) -> bool:
    return hasattr(type(unit), "dimensionality")
