"""Places on the Sun, as people type them or as astropy's coordinates."""

import math
import re
import warnings
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, Literal, get_args

import tdgen
from tdgen import TdgenError

from .._support.dates import as_utc
from .._support.earth import signed, sub_earth
from .._support.text import or_none, parse_numbers, plain, quoted
from .units import ARCSEC, DEGREES

Frame = Literal["carrington", "stonyhurst", "helioprojective"]
_ARCSEC_IN_DEGREE = 3600
_ANGLE = r"\d+(?:\.\d*)?"
_REGION = re.compile(r"(noaa)? ?(ar)? ?#?\d{4,5}")
_COMPASS = re.compile(rf"([nsew]{_ANGLE}[,;]?)+|({_ANGLE}[nsew][,;]?)+")
_ARCSEC = re.compile(rf"(?<=[\d.)\]]) ?({ARCSEC})")


@dataclass(frozen=True)
class Location:
    """A place on the Sun: a `longitude` and a `latitude`, in degrees or as Quantities.

    The `frame` is "carrington", or one of two that need a time. A "stonyhurst" longitude grows
    westward from the central meridian. "helioprojective" angles are those west and north of the
    disk's centre as the Earth sees it, which are written in arcseconds.

    >>> place = Location(-12, 9, "stonyhurst")
    >>> print(place, round(place.to_carrington(datetime(2013, 4, 11, 6, 55))[0], 1))
    N09E12 73.7
    """

    longitude: float
    latitude: float
    frame: Frame = "carrington"

    def __post_init__(self) -> None:
        if self.frame not in get_args(Frame):
            raise TdgenError(
                f"the frame {quoted(self.frame)} is not {' or '.join(get_args(Frame))}"
            )
        pair = _in_degrees((self.longitude, self.latitude), self.frame == "helioprojective")
        angles = parse_degrees(pair, "LON,LAT")
        for name, angle in zip(("longitude", "latitude"), angles, strict=True):
            object.__setattr__(self, name, angle)

    def __repr__(self) -> str:
        return f"Location({_digits(self.longitude)}, {_digits(self.latitude)}, {self.frame!r})"

    def __str__(self) -> str:
        if self.frame == "carrington":
            return f"{_digits(self.longitude)},{_digits(self.latitude)}"
        if self.frame == "helioprojective":
            angles = (round(_ARCSEC_IN_DEGREE * a, 9) for a in (self.longitude, self.latitude))
            return f"{','.join(map(_digits, angles))} arcsec"
        return (
            f"{'NS'[bool(self.latitude < 0)]}{_digits(abs(self.latitude)):0>2}"
            f"{'WE'[bool(self.longitude < 0)]}{_digits(abs(self.longitude)):0>2}"
        )

    def to_carrington(self, time: datetime | None) -> tuple[float, float]:
        """Return the Carrington longitude, from 0 to 360, and the latitude, in degrees.

        `time` is a datetime in UTC or an astropy Time. A Carrington place needs none.
        """
        if self.frame == "carrington":
            return self.longitude % 360, self.latitude
        if time is None:
            raise TdgenError(
                f"{self} is seen from the Earth, so it needs a time: give the event's, "
                f"or the place's Carrington LON,LAT"
            )
        if self.frame == "helioprojective":
            return _under_line_of_sight(self, as_utc(time))
        return (self.longitude + sub_earth(time).longitude) % 360, self.latitude


@lru_cache(maxsize=4096)
def _under_line_of_sight(place: Location, time: datetime) -> tuple[float, float]:
    from astropy.coordinates import SkyCoord
    from astropy.utils import iers
    from sunpy.coordinates import Helioprojective

    # A new leap second is not worth a download, or a warning that one is due.
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings(action="ignore"):
        frame = Helioprojective(observer="earth", obstime=time)
        try:
            return tdgen.as_place(
                SkyCoord(place.longitude, place.latitude, unit="deg", frame=frame)
            )
        except tdgen.GeometryError:
            radius = frame.angular_radius.to_value("arcsec")
    raise TdgenError(
        f"{place} is off the disk, whose radius is {radius:.0f} arcsec on {time.date()}"
    )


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
    if _is_coordinate(value) and value.has_data and 2 * value.size != names.count(",") + 1:
        raise TdgenError(f"a SkyCoord of {value.size} places is not of the form {names}")
    angles = parse_numbers(_in_degrees(value), names, DEGREES.pattern)
    if any(abs(longitude) > 360 for longitude in angles[0::2]):
        raise TdgenError(f"{quoted(value)} has a longitude beyond ±360°")
    if any(abs(latitude) > 90 for latitude in angles[1::2]):
        raise TdgenError(f"{quoted(value)} has a latitude beyond ±90°: the order is {names}")
    return angles


def parse_location(value: Any) -> Location:
    """Return the place that N09E12, LON,LAT in Carrington degrees, X,Y arcsec or a SkyCoord is.

    >>> parse_location("n9 e12")
    Location(-12, 9, 'stonyhurst')
    >>> print(parse_location('-200", 245"'))
    -200,245 arcsec
    """
    if isinstance(value, str | int) and _REGION.fullmatch(plain(str(value)).lower()):
        raise TdgenError(
            f"{quoted(value)} is a NOAA region's number, not a place: give its location, "
            f"such as N09E12"
        )
    return parse_places(value, 1)[0]


def parse_places(value: Any, count: int) -> tuple[Location, ...]:
    """Return some places that are given together in one form, or as a list of single places.

    >>> [str(place) for place in parse_places("N09E17, N12E5", 2)]
    ['N09E17', 'N12E05']
    """
    if isinstance(value, dict) and value.keys() == {"longitude", "latitude", "frame"}:
        value = Location(**value)
    if isinstance(value, Location) and count == 1:
        return (value,)
    listed = isinstance(value, list | tuple) and len(value) == count > 1
    if listed and not any(isinstance(part, int | float) for part in value):
        return tuple(map(parse_location, value))
    frame, angles = _frame_and_angles(value, count)
    return tuple(Location(angles[i], angles[i + 1], frame) for i in range(0, 2 * count, 2))


def _frame_and_angles(value: Any, count: int) -> tuple[Frame, tuple[float, ...]]:
    """Return the frame that a value's form implies, and its longitudes and latitudes in turn."""
    names = ",".join(["LON,LAT"] * count)
    if _is_timeless_stonyhurst(value) and value.size == count:
        places = value.spherical.reshape(count)
        pairs = ((round(signed(p.lon.degree), 10), p.lat.degree) for p in places)
        return "stonyhurst", tuple(angle for pair in pairs for angle in pair)
    if _is_in_arcsec(value):
        return "helioprojective", parse_degrees(_in_degrees(value, arcsec=True), names)
    text = plain(value).lower() if isinstance(value, str) else ""
    if _ARCSEC.search(text):
        numbers = or_none(
            partial(parse_numbers, names=names), re.sub(r"\b[xy] ?= ?", "", _ARCSEC.sub("", text))
        )
        if not numbers:
            raise TdgenError(
                f"{quoted(value)} is not of the form {','.join(['X,Y'] * count)} arcsec"
            )
        return "helioprojective", tuple(round(each, 6) / _ARCSEC_IN_DEGREE for each in numbers)
    if angles := _from_compass(re.sub(r"[][() °]", "", text), count):
        if max(map(abs, angles[0::2])) > 180 or max(map(abs, angles[1::2])) > 90:
            raise TdgenError(f"{quoted(value)} lies beyond 90° N or S, or 180° E or W")
        return "stonyhurst", angles
    if re.search("[nsw]", re.sub(DEGREES.pattern, "", text)):
        compass = ",".join(["N09E12", "N12E05"][:count])
        raise TdgenError(f"{quoted(value)} is not of the form {compass} or {names}")
    return "carrington", parse_degrees(value, names)


def _from_compass(text: str, count: int) -> tuple[float, ...]:
    """Return the longitudes and latitudes of places such as n09e12 or 12e9n, or else nothing."""
    sides = re.findall("[nsew]", text)
    if not _COMPASS.fullmatch(text) or len(sides) != 2 * count:
        return ()
    signed = zip(sides, map(float, re.findall(_ANGLE, text)), strict=True)
    angles: list[float] = []
    for pair in zip(signed, signed, strict=True):
        by_axis = {side in "ns": -angle if side in "se" else angle for side, angle in pair}
        angles += [by_axis[axis] for axis in sorted(by_axis)]
    return tuple(angles) if len(angles) == 2 * count else ()


def _is_coordinate(value: Any) -> bool:
    """Tell whether a value is a SkyCoord or one of astropy's frames, without importing them."""
    return hasattr(value, "transform_to")


def _is_timeless_stonyhurst(value: Any) -> bool:
    """Tell whether a value is a Stonyhurst coordinate, whose time the event must supply."""
    name = getattr(value, "frame", value).name if _is_coordinate(value) else ""
    return name == "heliographic_stonyhurst" and value.obstime is None and value.has_data


def _is_in_arcsec(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(map(_is_in_arcsec, value))
    return str(getattr(value, "unit", None)) == "arcsec"


def _in_degrees(value: Any, arcsec: bool = False) -> Any:
    """Return coordinates and Quantities as a flat list of degrees, and text or numbers as they are.

    A coordinate gives its Carrington longitude and latitude. A pair of pairs is flattened.
    """
    if _is_coordinate(value):
        _, longitudes, latitudes = tdgen.to_spherical(value)
        pairs = zip(longitudes.ravel().tolist(), latitudes.ravel().tolist(), strict=True)
        # The way through Cartesian coordinates leaves noise in the last digits.
        return [round(angle, 10) for pair in pairs for angle in pair]
    if getattr(value, "unit", None) is not None:
        if not _is_in_arcsec(value):
            value = DEGREES.convert(value)
        elif arcsec:  # Rounded as their text is, so that an event file gives them back exactly.
            value = value.value.astype(float).round(6) / _ARCSEC_IN_DEGREE
        else:
            raise TdgenError(
                "arcseconds are helioprojective: give a SkyCoord with its observer and obstime"
            )
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        return value
    parts = (_in_degrees(part, arcsec) for part in value)
    return [item for part in parts for item in (part if isinstance(part, list) else [part])]
