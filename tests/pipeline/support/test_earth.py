"""The point under the Earth, against sunpy's."""

from datetime import datetime, timedelta, timezone

import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils import iers
from sunpy.coordinates import HeliographicCarrington, HeliographicStonyhurst, Helioprojective, sun

from tdgen import TdgenError
from tdgen_pipeline._support.dates import as_utc
from tdgen_pipeline._support.earth import (
    arcseconds_of,
    crossing_time,
    last_crossing,
    stonyhurst_longitude,
    sub_earth,
)

TIMES = [datetime(1976, 1, 3) + step * timedelta(days=1531.37) for step in range(12)]


@pytest.fixture(autouse=True)
def _offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def test_the_point_is_sunpys():
    times = Time(TIMES)
    rotations, longitudes, latitudes = zip(*map(sub_earth, TIMES), strict=True)
    assert rotations == pytest.approx(sun.carrington_rotation_number(times), abs=1e-7)
    assert longitudes == pytest.approx(sun.L0(times).degree, abs=1e-5)
    assert latitudes == pytest.approx(sun.B0(times).degree, abs=1e-5)


def test_stonyhurst_longitudes_are_sunpys():
    time = TIMES[9]
    place = HeliographicStonyhurst(-112 * u.deg, 9 * u.deg, obstime=time)
    longitude = place.transform_to(HeliographicCarrington(observer="earth", obstime=time)).lon
    assert stonyhurst_longitude(longitude.degree, time) == pytest.approx(-112, abs=1e-5)


@pytest.mark.parametrize(("longitude", "rotation"), [(37, 2154), (359.9, 1922), (0.1, 2252)])
def test_a_crossing_is_sunpys(longitude, rotation):
    expected = as_utc(sun.carrington_rotation_time(rotation, longitude * u.deg))
    assert abs(crossing_time(longitude, rotation) - expected) < timedelta(seconds=1)


@pytest.mark.parametrize("days", [0.01, 13, 27])
def test_the_last_crossing_may_be_in_the_rotation_before(days):
    crossing = crossing_time(37, 2154)
    assert last_crossing(37, crossing + timedelta(days=days)) == crossing


def test_times_of_any_zone_or_scale_become_utc():
    noon = datetime(2018, 11, 9, 12)
    assert as_utc(datetime(2018, 11, 9, 14, tzinfo=timezone(timedelta(hours=2)))) == noon
    assert as_utc(Time("2018-11-09T12:00:37", scale="tai")) == noon
    with pytest.raises(TdgenError, match="a datetime or one astropy Time, not str"):
        as_utc("2018-11-09")


@pytest.mark.parametrize(("west", "latitude"), [(-12, 9), (70, -35), (120, 0)])
def test_a_places_arcseconds_are_sunpys(west, latitude):
    time = TIMES[9]
    place = SkyCoord(west, latitude, unit="deg", frame=HeliographicStonyhurst(obstime=time))
    seen = place.transform_to(Helioprojective(observer="earth", obstime=time))
    expected = pytest.approx((seen.Tx.arcsec, seen.Ty.arcsec), abs=0.05) if west < 90 else None
    assert arcseconds_of(sub_earth(time).longitude + west, latitude, time) == expected
