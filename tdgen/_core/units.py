"""Arguments as plain numbers in tdgen's units. No unit is ever dropped.

A plain number is taken to be in tdgen's unit already, and costs no import. A Quantity is converted,
and anything else is refused with the argument's name.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import TdgenError

# tdgen's units, as astropy spells them.
LENGTH = "solRad"
ANGLE = "deg"
FIELD = "G"
FLUX = "Mx"
FLUX_IN_RADII = "G solRad2"
SPEED = "km/s"
TEMPERATURE = "K"
ENERGY = "erg"
TIME = "s"
NUMBER = ""

_PLAIN = (float, int, np.float64)


def as_array(values: Any, unit: str, name: str) -> NDArray[np.float64]:
    """Return numbers of any shape as a float array in `unit`. `name` is for the message."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if type(values) in _PLAIN:
        return np.array(values, dtype=np.float64)
    bare = _without_unit(values, unit, name)
    try:
        array = np.asarray(bare)
        # An object array may hold fractions, but also None, which numpy would turn into NaN.
        if array.dtype.kind in "fiub" or (array.dtype.kind == "O" and None not in array):
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    wanted = f"numbers in {unit}, or as a Quantity" if unit else "plain numbers"
    raise TdgenError(f"{name} must be given as {wanted}, not as {describe(values)}")


def as_pixels(values: Any, name: str) -> NDArray[np.float64]:
    """Return a map's field in gauss, with NaN for each pixel that is masked."""
    pixels = as_array(values, FIELD, name)
    if isinstance(mask := getattr(values, "mask", None), np.ndarray):
        return np.where(mask, np.nan, np.asarray(getattr(pixels, "unmasked", pixels)))
    return pixels


def as_number(value: Any, unit: str, name: str) -> float:
    """Return one number in `unit`.

    >>> import astropy.units as u
    >>> as_number(2 * u.mT, FIELD, "the field")
    20.0
    """
    if type(value) in _PLAIN:
        return float(value)
    array = as_array(value, unit, name)
    if array.ndim:
        raise TdgenError(f"{name} must be one number, not an array of the shape {array.shape}")
    return float(array)


def as_integer(value: Any, name: str, least: int | None = None) -> int:
    """Return a whole number, which must not be less than `least`."""
    number = as_number(value, NUMBER, name)
    if not number.is_integer() or (least is not None and number < least):
        bound = "" if least is None else f" of {least} or more"
        raise TdgenError(f"{name} must be a whole number{bound}, not {number:g}")
    return int(number)


def convert_fields(instance: object, **units: str) -> None:
    """Turn the named fields of a frozen dataclass into floats in their units.

    None stays None in a field whose annotation allows it.
    """
    for name, unit in units.items():
        value = getattr(instance, name)
        if type(value) is not float and not (value is None and _may_be_none(instance, name)):
            object.__setattr__(instance, name, as_number(value, unit, name))


def require(value: object, kind: type, name: str) -> None:
    """Refuse an argument that is not of a class."""
    if not isinstance(value, kind):
        raise TdgenError(f"{name} must be of the class {kind.__name__}, not {describe(value)}")


def describe(value: object) -> str:
    """Name a value in a one-line message: by itself if it is short, and otherwise by its class."""
    text = repr(value)
    if len(text) <= 40 and "\n" not in text:
        return text
    return f"an object of the class {type(value).__name__}"


def _may_be_none(instance: Any, name: str) -> bool:
    return "None" in str(instance.__dataclass_fields__[name].type)


def _without_unit(values: Any, unit: str, name: str) -> Any:
    """Convert what carries a unit: a Quantity, a table's column, or a list that holds them."""
    if isinstance(values, (list, tuple)):
        return [v if type(v) in _PLAIN else _without_unit(v, unit, name) for v in values]
    # astropy says `unit`; pint, unyt and xarray say `units`.
    own = getattr(values, "unit", None)
    own = getattr(values, "units", None) if own is None else own
    if own is None:
        return values

    import astropy.units as u

    try:
        if not isinstance(values, u.Quantity):
            values = u.Quantity(np.asarray(values), own if hasattr(own, "bases") else str(own))
        # In double precision, or the conversion itself would round a float32 map.
        return values.astype(float).to_value(unit, u.temperature() if unit == TEMPERATURE else [])
    except (TypeError, ValueError):
        wanted = f"a unit that converts to {unit}" if unit else "no unit"
        given = f"is in {own}" if str(own) else "is a dimensionless Quantity"
        raise TdgenError(f"{name} must have {wanted}, but {given}") from None
