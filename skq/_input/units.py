"""Quantities of astropy and pint, neither of which is imported.

Results are plain numbers, in the units of the data. Whatever goes with the data, such as its errors
or its bounds, is converted to those. A plain number is taken to be in them already.
"""

from typing import Any


def unit_of(x: Any) -> Any:
    """The unit of a quantity or of a table's column; None for plain numbers."""
    kind = type(x)
    if not hasattr(kind, "to"):
        return None
    return x.units if hasattr(kind, "magnitude") else getattr(x, "unit", None)


def plain(x: Any) -> Any:
    """The numbers of a quantity of pint's, which warns if NumPy takes them; anything else as is."""
    return x.magnitude if hasattr(type(x), "magnitude") else x


def in_unit(value: Any, unit: Any, name: str, of: str, is_difference: bool = False) -> Any:
    """Convert ``value`` to this unit of the argument ``of``, if it is a quantity.

    A difference, such as an error, takes no offset between two scales of temperature.
    """
    own = unit_of(value)
    if own is None:
        return value
    if unit is None:
        raise ValueError(
            f"{name} has the unit {own}, but {of} has none. Give {of} its unit, or pass {name} as "
            f"plain numbers in the units of {of}."
        )
    if own == unit:
        return plain(value)
    try:
        converted = plain(value.to(unit))
        if is_difference and hasattr(type(value), "magnitude"):  # astropy refuses such offsets
            return converted - type(value)(0.0, own).to(unit).magnitude
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} has the unit {own}, which does not convert to {unit}, as {of} asks. Give it "
            "in that unit."
        ) from error
    return converted


def bounds_in_unit(bounds: Any, unit: Any, of: str) -> Any:
    """Convert a quantity of two entries, or each quantity in a pair."""
    if isinstance(bounds, list | tuple):
        return [in_unit(end, unit, "bounds", of) for end in bounds]
    return in_unit(bounds, unit, "bounds", of)
