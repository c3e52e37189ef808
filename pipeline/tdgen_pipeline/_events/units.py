"""The units in which options are read, and the conversion from any other."""

import re
from dataclasses import dataclass
from typing import Any

from tdgen import TdgenError

from .._support.text import parse_number, plain, quoted

_NUMBER_AND_UNIT = re.compile(
    r"(?P<number>.*?[\d.⁰¹²³⁴-⁹])\s*(?P<unit>(?![eEdDx][-+−\d ])[a-zA-Zµμ].*)"
)
# In the wrong case, mega reads as milli, which no option of a flux rope is measured in.
_MEGA = {"mk": "MK", "mm": "Mm"}


@dataclass(frozen=True)
class Unit:
    """A unit: its `name` for messages, a `pattern` of its spellings, and its `symbol` in astropy.

    The pattern is for text in lower case.
    """

    name: str
    pattern: str
    symbol: str = ""

    def is_spelt(self, text: str) -> bool:
        """Tell whether a text, such as the brackets of a table's heading, names this unit.

        >>> SPEED.is_spelt("km s-1"), SPEED.is_spelt("m/s")
        (True, False)
        """
        return bool(re.fullmatch(self.pattern, plain(text).lower()))

    def read(self, value: Any) -> float:
        """Return a number in this unit, from a number, a Quantity, or text that may end in a unit.

        >>> KELVIN.read("1 MK"), KELVIN.read("5e5 K")
        (1000000.0, 500000.0)
        """
        if getattr(value, "unit", None) is not None:
            return parse_number(self.convert(value))
        try:
            return parse_number(value, self.pattern if self.symbol else "")
        except TdgenError:
            if not isinstance(value, str) or (quantity := _quantity(value)) is None:
                raise
        return parse_number(self.convert(quantity, value))

    def within(self, value: Any, least: float, most: float, name: str) -> float:
        """Return what `read` does, if it lies in a range. `name` says what it is in an error."""
        try:
            number = self.read(value)
        except TdgenError as error:
            raise TdgenError(f"{name}: {error}") from None
        if not least <= number <= most:
            unit = f" {self.name}" if self.symbol else ""
            raise TdgenError(f"{name} must be from {least:g} to {most:g}{unit}, not {number:g}")
        return number

    def convert(self, quantity: Any, typed: Any = None) -> Any:
        """Return the number, or the array, that a Quantity is in this unit."""
        from astropy import units

        try:
            return units.Quantity(quantity, dtype=float).to_value(self.symbol)
        except (units.UnitsError, TypeError):
            wanted = f"in a unit that converts to {self.name}" if self.symbol else self.name
            raise TdgenError(
                f"{quoted(quantity if typed is None else typed)} is not {wanted}"
            ) from None


def _quantity(text: str) -> Any:
    """Return the Quantity that a text stands for, or None. Only here is astropy imported."""
    if not (match := _NUMBER_AND_UNIT.fullmatch(text.strip())):
        return None
    from astropy import units

    name = plain(match["unit"])
    if _MEGA.get(name.lower(), name) != name:
        raise TdgenError(f"{quoted(text)} is ambiguous: for mega, write {_MEGA[name.lower()]}")
    try:
        return parse_number(match["number"]) * units.Unit(name)
    except ValueError:
        return None


DEGREES = Unit("degrees", "°|degrees?|deg", "deg")
_PLACE = f"{DEGREES.pattern}|lon|lat|carrington|[ ,]"
CARRINGTON = Unit("Carrington degrees", f"({_PLACE})+", "deg")
HELIOGRAPHIC = Unit("degrees", f"({_PLACE}|stonyhurst)+", "deg")
ARCSEC = "arc ?sec(?:ond)?s?|asec|\"|''|′′"
"""The spellings of arcseconds, in plain text."""
ANY_FRAME = Unit("degrees or arcseconds", f"({_PLACE}|stonyhurst|{ARCSEC}|[xy])+", "deg")
UT = Unit("UT", r"(utc?|gmt|z|iso|yyyy.?mm.?dd|t?hh:?mm(:?ss)?|[ ,])+")
RSUN = Unit("Rsun", "r[_ ]?(sun|s|☉)|solar radii", "solRad")
GAUSS = Unit("gauss", "g|gauss", "G")
MAXWELL = Unit("Mx", "mx|maxwells?", "Mx")
KELVIN = Unit("K", "k|kelvin", "K")
SPEED = Unit("km/s", r"km ?/ ?s(ec)?|km s\^?-1", "km/s")
GRAM = Unit("g", "g|grams?", "g")
SIGN = Unit("+1 or -1", "sign|[-+±1/|, ]+")
PURE = Unit("a number with no unit", "-|1|dimensionless")
