"""Take the wrappers off an array, and keep the masks and the unit that they carry.

NumPy's own conversion drops both without a word. Wrappers nest in any order, as with an xarray of
pint's quantities of a masked Dask array. So one is peeled off at a time, until none is left.
"""

from typing import Any, NamedTuple

from skq._input import frames
from skq._input.containers import Container, container_of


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


def _peel(x: Any, name: str, load: bool) -> Layer | None:
    """The outermost layer; None if x has none."""
    match container_of(x):
        case Container.PINT:
            return Layer(x.magnitude, unit=x.units)
        case Container.ASTROPY_QUANTITY:
            return Layer(x.value, unit=x.unit)
        case Container.ASTROPY_MASKED:
            return Layer(x.unmasked, mask=x.mask)
        case Container.MASKED_ARRAY:
            return Layer(x.data, mask=x.mask)
        case Container.ASTROPY_NDDATA:
            return Layer(x.data, mask=x.mask, unit=x.unit)
        case Container.XARRAY:
            return Layer(x.data)
        case Container.DASK_ARRAY if load:  # its chunks may be masked
            return Layer(x.compute())
        case Container.PANDAS_COLUMN if hasattr(type(x.dtype), "ureg"):  # pint-pandas
            return Layer(x.array.quantity)
    if frames.is_column(x) and (plain := frames.plain_column(x, name)) is not x:
        return Layer(plain)
    return None
