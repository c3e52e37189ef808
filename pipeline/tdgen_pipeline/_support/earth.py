"""The Sun's rotation, and the point under the Earth as sunpy defines it, without its frames.

Those are slow to import, so a plain run does without them. A test holds this module to sunpy.
"""

import math
import warnings
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from .dates import as_utc, tai_less_utc

if TYPE_CHECKING:
    from tdgen import Array

SYNODIC_PERIOD = timedelta(days=27.2752316)
# Where rotation 0 would begin at the mean rate. True rotations are within 0.2 days of that rate.
_ROTATION_ZERO = datetime(1853, 10, 13, 17, 27)
_J2000 = datetime(2000, 1, 1, 12)
_TT_LESS_TAI = timedelta(seconds=32.184)
# The IAU's elements, in degrees: the pole's right ascension and declination, and the prime
# meridian's angle from the equator's node at J2000, with its growth in a day.
_POLE = 286.13, 63.87
_MERIDIAN, _MERIDIAN_RATE = 84.176, 14.1844
_SOLAR_RADIUS_AU = 0.00465047

_Angles = TypeVar("_Angles", float, "Array")


class SubEarth(NamedTuple):
    """The centre of the disk as seen from the Earth."""

    rotation: float
    """The Carrington rotation, with its fraction."""
    longitude: float
    """The Carrington longitude L0 in degrees, from 0 to 360: the zero of Stonyhurst longitude."""
    latitude: float
    """The latitude B0 in degrees."""


def sub_earth(time: datetime) -> SubEarth:
    """Return the point under the Earth at a time in UTC.

    >>> [round(value, 2) for value in sub_earth(datetime(2013, 4, 11, 6, 55))]
    [2135.76, 85.66, -5.89]
    """
    return _earth(time)[0]


def _earth(time: datetime) -> tuple[SubEarth, float]:
    """Return the point under the Earth, and the Earth's distance in solar radii."""
    import erfa

    time = as_utc(time)
    days, earth = _ephemeris(time)
    to_equator = erfa.rx(
        math.radians(90 - _POLE[1]), erfa.rz(math.radians(90 + _POLE[0]), erfa.ir())
    )
    from_node, latitude, distance = erfa.p2s(to_equator @ earth)
    # The Earth sees the surface as it was when the light left it.
    meridian = _MERIDIAN + _MERIDIAN_RATE * (days - (distance - _SOLAR_RADIUS_AU) / erfa.DC)
    longitude = float(math.degrees(from_node) - meridian) % 360
    mean_rotation = (time - _ROTATION_ZERO) / SYNODIC_PERIOD
    rotation = round(mean_rotation + longitude / 360) - longitude / 360
    return SubEarth(rotation, longitude, math.degrees(latitude)), distance / _SOLAR_RADIUS_AU


def arcseconds_of(longitude: float, latitude: float, time: datetime) -> tuple[float, float] | None:
    """Return how far west and north of the disk's centre the Earth sees a Carrington place.

    The result is None for a place behind the Sun.
    """
    earth, distance = _earth(time)
    west, north, tilt = map(math.radians, (longitude - earth.longitude, latitude, earth.latitude))
    x, forward = math.cos(north) * math.sin(west), math.cos(north) * math.cos(west)
    y = math.sin(north) * math.cos(tilt) - forward * math.sin(tilt)
    z = math.sin(north) * math.sin(tilt) + forward * math.cos(tilt)
    angles = math.atan2(x, distance - z), math.atan2(y, math.hypot(x, distance - z))
    across, up = (3600 * math.degrees(angle) for angle in angles)
    return (across, up) if z * distance >= 1 else None


def earth_distance(time: datetime) -> float:
    """Return the distance from the Sun's centre to the Earth, in solar radii.

    >>> round(earth_distance(datetime(2013, 1, 2)), 1)
    211.4
    """
    return math.hypot(*_ephemeris(as_utc(time))[1]) / _SOLAR_RADIUS_AU


def _ephemeris(time: datetime) -> tuple[float, Any]:
    """Return the days of terrestrial time since J2000, and the Earth's heliocentric place in au."""
    import erfa

    days = (time - _J2000 + tai_less_utc(time) + _TT_LESS_TAI) / timedelta(days=1)
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        return days, erfa.epv00(erfa.DJ00, days)[0]["p"]


def stonyhurst_longitude(longitude: float, time: datetime) -> float:
    """Return how far west of the central meridian a Carrington longitude lies, from −180 to 180."""
    return signed(longitude - sub_earth(time).longitude)


def signed(degrees: _Angles) -> _Angles:
    """Return an angle, or each of an array, as one from −180 to 180."""
    return (degrees + 180) % 360 - 180


def crossing_time(longitude: float, rotation: int) -> datetime:
    """Return when a Carrington longitude crossed the central meridian in a rotation, in UTC.

    A rotation begins at longitude 360 and ends at longitude 0, which 360 is taken to be.
    """
    wanted = rotation + 1 - longitude % 360 / 360
    time = _ROTATION_ZERO + wanted * SYNODIC_PERIOD
    for _ in range(3):  # The rate is within 0.3% of the mean, so each step gains that factor.
        time += (wanted - sub_earth(time).rotation) * SYNODIC_PERIOD
    return (time + timedelta(seconds=0.5)).replace(microsecond=0)


def last_crossing(longitude: float, time: datetime) -> datetime:
    """Return when a Carrington longitude last crossed the central meridian before a time."""
    now = sub_earth(time)
    return crossing_time(longitude, math.floor(now.rotation) - (longitude % 360 < now.longitude))


def drift(latitude: Any, span: timedelta) -> Any:
    """Return the degrees by which magnetic features move west in the Carrington frame."""
    from astropy import units
    from sunpy.sun.models import differential_rotation

    rate = differential_rotation(1 * units.day, latitude * units.deg, model="howard")
    return (rate.to_value(units.deg) - _MERIDIAN_RATE) * (span / timedelta(days=1))
