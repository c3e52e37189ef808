"""Places on the Sun, as people type them or as astropy's coordinates."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal

import tdgen
from tdgen import TdgenError

from .._support.earth import sub_earth
from .._support.text import parse_numbers, plain, quoted
from .units import DEGREES

_ANGLE = r"(\d+(?:\.\d*)?)"
_REGION = re.compile(r"(noaa)? ?(ar)? ?#?\d{4,5}")
_COMPASS = (re.compile(f"([nsew]){_ANGLE},?" * 2), re.compile(f"{_ANGLE}([nsew]),?" * 2))


@dataclass(frozen=True)
class Location:
    """A place on the Sun: a `longitude` and a `latitude`, in degrees or as Quantities.

    The `frame` is Carrington's or Stonyhurst's, whose longitude grows westward from the central
    meridian and so needs a time.

    >>> place = Location(-12, 9, "stonyhurst")
    >>> print(place, round(place.to_carrington(datetime(2013, 4, 11, 6, 55))[0], 1))
    N09E12 73.7
    """

    longitude: float
    latitude: float
    frame: Literal["carrington", "stonyhurst"] = "carrington"

    def __post_init__(self) -> None:
        if self.frame not in ("carrington", "stonyhurst"):
            raise TdgenError(f"the frame {quoted(self.frame)} is not carrington or stonyhurst")
        angles = parse_degrees((self.longitude, self.latitude), "LON,LAT")
        for name, angle in zip(("longitude", "latitude"), angles, strict=True):
            object.__setattr__(self, name, angle)

    def __repr__(self) -> str:
        return f"Location({_digits(self.longitude)}, {_digits(self.latitude)}, {self.frame!r})"

    def __str__(self) -> str:
        if self.frame == "carrington":
            return f"{_digits(self.longitude)},{_digits(self.latitude)}"
        return (
            f"{'NS'[bool(self.latitude < 0)]}{_digits(abs(self.latitude)):0>2}"
            f"{'WE'[bool(self.longitude < 0)]}{_digits(abs(self.longitude)):0>2}"
        )

    def to_carrington(self, time: datetime | None) -> tuple[float, float]:
        """Return the Carrington longitude, from 0 to 360, and the latitude, in degrees.

        `time` is a datetime in UTC or an astropy Time. Only a Stonyhurst place needs one.
        """
        if self.frame == "carrington":
            return self.longitude % 360, self.latitude
        if time is None:
            raise TdgenError(
                f"the source {self} is seen from the Earth, so it needs a time: give the event's, "
                f"or the source's Carrington LON,LAT"
            )
        return (self.longitude + sub_earth(time).longitude) % 360, self.latitude


def separation(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Return the angle between two places, each a longitude and a latitude, all in degrees.

    >>> round(separation((350, 0), (20, 0)))
    30
    """
    lon1, lat1, lon2, lat2 = map(math.radians, (*first, *second))
    along = math.cos(lat1) * math.cos(lat2) * math.cos(lon1 - lon2)
    return math.degrees(math.acos(max(-1, min(1, math.sin(lat1) * math.sin(lat2) + along))))


def _digits(angle: float) -> str:
    """Write an angle exactly and with no exponent, whose E would read as east."""
    return format(Decimal(repr(float(angle))), "f").removesuffix(".0")


def parse_degrees(value: Any, names: str) -> tuple[float, ...]:
    """Return longitudes and latitudes in turn, as many as there are `names` ("LON,LAT")."""
    if is_coordinate(value) and value.has_data and 2 * value.size != names.count(",") + 1:
        raise TdgenError(f"a SkyCoord of {value.size} places is not of the form {names}")
    angles = parse_numbers(in_degrees(value), names, DEGREES.pattern)
    if any(abs(longitude) > 360 for longitude in angles[0::2]):
        raise TdgenError(f"{quoted(value)} has a longitude beyond ±360°")
    if any(abs(latitude) > 90 for latitude in angles[1::2]):
        raise TdgenError(f"{quoted(value)} has a latitude beyond ±90°: the order is {names}")
    return angles


def parse_location(value: Any) -> Location:
    """Return the place that N09E12 (Stonyhurst), LON,LAT (Carrington) or a SkyCoord stands for.

    >>> parse_location("n9 e12")
    Location(-12, 9, 'stonyhurst')
    """
    if isinstance(value, Location):
        return value
    if isinstance(value, dict) and value.keys() == {"longitude", "latitude", "frame"}:
        return Location(**value)
    if is_timeless_stonyhurst(value):
        west = (value.spherical.lon.degree + 180) % 360 - 180
        return Location(round(west, 10), value.spherical.lat.degree, "stonyhurst")
    if isinstance(value, str | int) and _REGION.fullmatch(plain(str(value)).lower()):
        raise TdgenError(
            f"{quoted(value)} is a NOAA region's number, not a place: give its location, "
            f"such as N09E12"
        )
    if isinstance(value, str):
        if re.search('arcsec|["″]', plain(value).lower()):
            raise TdgenError(f"{quoted(value)} is helioprojective: give a place such as N09E12")
        text = re.sub("[ °]", "", plain(value).lower())
        match = _COMPASS[0].fullmatch(text) or _COMPASS[1].fullmatch(text)
        angles = {}
        if match:
            pairs = (sorted(match.groups()[start : start + 2]) for start in (0, 2))
            angles = {side: float(angle) * (-1 if side in "se" else 1) for angle, side in pairs}
        longitude, latitude = angles.get("w", angles.get("e")), angles.get("n", angles.get("s"))
        if longitude is not None and latitude is not None:
            if abs(longitude) > 180 or abs(latitude) > 90:
                raise TdgenError(f"{quoted(value)} lies beyond 90° N or S, or 180° E or W")
            return Location(longitude, latitude, "stonyhurst")
        if re.search("[nsw]", re.sub(DEGREES.pattern, "", text)):
            raise TdgenError(f"{quoted(value)} is not of the form N09E12 or LON,LAT")
    longitude, latitude = parse_degrees(value, "LON,LAT")
    return Location(longitude, latitude)


def is_coordinate(value: Any) -> bool:
    """Tell whether a value is a SkyCoord or one of astropy's frames, without importing them."""
    return hasattr(value, "transform_to")


def is_timeless_stonyhurst(value: Any) -> bool:
    """Tell whether a value is one Stonyhurst coordinate, whose time the event must supply."""
    if not is_coordinate(value) or getattr(value, "frame", value).name != "heliographic_stonyhurst":
        return False
    return value.obstime is None and value.has_data and value.isscalar


def in_degrees(value: Any) -> Any:
    """Return coordinates and Quantities as a flat list of degrees, and text or numbers as they are.

    A coordinate gives its Carrington longitude and latitude. A pair of pairs is flattened.
    """
    if is_coordinate(value):
        _, longitudes, latitudes = tdgen.to_spherical(value)
        pairs = zip(longitudes.ravel().tolist(), latitudes.ravel().tolist(), strict=True)
        # The way through Cartesian coordinates leaves noise in the last digits.
        return [round(angle, 10) for pair in pairs for angle in pair]
    if getattr(value, "unit", None) is not None:
        if str(value.unit) == "arcsec":
            raise TdgenError(
                "arcseconds are helioprojective: give a SkyCoord with its observer and obstime"
            )
        value = DEGREES.convert(value)
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        return value
    parts = map(in_degrees, value)
    return [item for part in parts for item in (part if isinstance(part, list) else [part])]
