"""Take the wrappers off an array, and keep the masks and the unit that they carry.

NumPy's own conversion drops both without a word. Wrappers nest in any order, as with an xarray of
pint's quantities of a masked Dask array. So one is peeled off at a time, until none is left. None
of their libraries is imported, and each is known by its class: a Series' labels pass for
attributes of the instance.
"""

from typing import Any, NamedTuple

import numpy as np

from skq._input import frames


class Layer(NamedTuple):
    inner: Any
    mask: Any = None  # True where a value is to be skipped
    unit: Any = None


class Unwrapped(NamedTuple):
    inner: Any  # no wrapper, but perhaps a list of some
    masks: list[Any]
    unit: Any


def unwrap(x: Any, name: str = "x", load: bool = True) -> Unwrapped:
    """Without ``load``, a lazy array is left as it is."""
    masks = []
    unit = None
    while (layer := _peel(x, name, load)) is not None:
        x = layer.inner
        if layer.mask is not None:
            masks.append(layer.mask)
        if unit is None:
            unit = layer.unit
    return Unwrapped(x, masks, unit)


def may_be_wrapper(kind: type) -> bool:
    """Whether NumPy could misread an entry of this class in a list."""
    return not (kind is np.ndarray or issubclass(kind, float | int | np.generic | list | tuple))


def _peel(x: Any, name: str, load: bool) -> Layer | None:
    """The outermost layer; None if x has none."""
    kind = type(x)
    if kind is np.ndarray:
        return None
    if _has(kind, "magnitude", "units"):  # pint
        return Layer(x.magnitude, unit=x.units)
    if _has(kind, "value", "unit") and issubclass(kind, np.ndarray):  # astropy's Quantity, Column
        return Layer(x.value, unit=x.unit)
    if _has(kind, "unmasked", "mask") and issubclass(kind, np.ndarray):  # astropy's Masked
        return Layer(x.unmasked, mask=x.mask)
    if issubclass(kind, np.ma.MaskedArray):
        return Layer(x.data, mask=x.mask)
    if _has(kind, "data", "mask", "unit"):  # astropy's NDData and CCDData
        return Layer(x.data, mask=x.mask, unit=x.unit)
    if _has(kind, "data", "dims"):  # xarray
        return Layer(x.data)
    if load and _has(kind, "compute", "chunks"):  # Dask, whose chunks may be masked
        return Layer(x.compute())
    if frames.is_pandas(x) and _has(type(getattr(x, "array", None)), "quantity"):  # pint-pandas
        return Layer(x.array.quantity)
    if frames.is_column(x) and (plain := frames.plain_column(x, name)) is not x:
        return Layer(plain)
    return None


def _has(kind: type, *attributes: str) -> bool:
    return all(hasattr(kind, attribute) for attribute in attributes)
