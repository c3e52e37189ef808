"""Dates, places and numbers as people type them."""

import math
import subprocess
import sys
from datetime import date, datetime, timedelta, timezone

import pytest

from tdgen import TdgenError
from tdgen_pipeline._events.locations import Location, parse_location, separation
from tdgen_pipeline._support.dates import parse_time
from tdgen_pipeline._support.text import parse_number, parse_numbers

FLARE = datetime(2013, 4, 11, 6, 55)


@pytest.mark.parametrize(
    "typed",
    [
        *("2013-04-11 06:55", "2013-04-11T06:55:00Z", "2013/04/11 6:55 UT", "2013-4-11 06:55 UTC"),
        *("20130411T0655", "20130411_065500", "201304110655", "SOL2013-04-11T06:55"),
        *("11-Apr-2013 06:55:00.000", "11-APR-13 06:55", "Thu, 11 April 2013 06:55 GMT"),
        *("April 11th, 2013 at 6:55 AM", "11.04.2013 06:55", " 2013–04–11\u00a006:55 "),
        *("2013-04-11T08:55+02:00", "2013-04-10 23:55 -0700", "2013-04-11 12:25 UTC+5:30"),
        *("2013-04-11T02:55:00-04:00", "2013-04-10T23:55-07:00", "2013-04-11 02:55 UTC-04:00"),
        *("2013.04.11_06:55:35_TAI", "2013:101:06:55:00", "2013-04-11T06:55-00:00"),
        *("20130411T025500-0400", "Thu, 11 Apr 2013 02:55 -0400"),
        FLARE.replace(hour=2, tzinfo=timezone(timedelta(hours=-4))),
    ],
)
def test_every_spelling_of_a_time_gives_the_same_moment_in_utc(typed):
    assert parse_time(typed) == FLARE


@pytest.mark.parametrize(
    "typed", ["2013/04/11", "20130411", 20130411, "11-Apr-2013", "2013-04-11Z", "2013 Apr 11"]
)
def test_a_date_without_a_time_of_day_stays_a_date(typed):
    assert parse_time(typed) == date(2013, 4, 11)


@pytest.mark.parametrize(
    "span",
    [
        *("17:21-17:45", "17:21 – 17:45 UT", "17:21–18:00", "1721-1745", "17:21:00-21:45:00"),
        *("17:21 to 17:45", "17:21/17:45", "17:21 UT - 17:45 UT", "17:21-01:03"),
    ],
)
def test_a_range_of_times_gives_its_start(span):
    assert parse_time(f"2014-09-10 {span}") == datetime(2014, 9, 10, 17, 21)


def test_noon_and_midnight_follow_the_twelve_hour_clock():
    assert parse_time("4/25/2013 12:05 AM") == datetime(2013, 4, 25, 0, 5)
    assert parse_time("25/4/2013 12:05 p.m.") == datetime(2013, 4, 25, 12, 5)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("04/11/2013", "'04/11/2013' is ambiguous: write 2013-04-11 or 2013-11-04"),
        ("13/04/11", "ambiguous"),
        ("2013-04-11 06:55-07:30", "ambiguous: write 2013-04-11T06:55 .* or 2013-04-11T14:25"),
        ("2013-09-29 21:43-01:00", "ambiguous"),
        ("2013-04-11 0655-0700", "ambiguous"),
        ("2014-09-10 17:21-18", "no time zone"),
        ("2014-09-10 17:21+17:45", "no time zone"),
        ("2014-09-10 - 2014-09-11", "not a date"),
        ("2013-02-30", "day"),
        ("2013-04-11 25:00", "hour"),
        ("2013-04-11 06:55 EST", "not a date"),
        ("11-Foo-2013", "no month"),
        ("41375.29", "count of days"),
        ("0001-01-01T00:00+05", "between the years"),
    ],
)
def test_a_date_that_cannot_be_trusted_is_refused_with_its_cause(typed, cause):
    with pytest.raises(TdgenError, match=cause):
        parse_time(typed)


@pytest.mark.parametrize("typed", ["N09E12", "n9e12", "N09 E12", "E12N09", "9°N, 12°E", "N9.0E12"])
def test_a_stonyhurst_location_is_negative_to_the_east(typed):
    assert parse_location(typed) == Location(-12, 9, "stonyhurst")


@pytest.mark.parametrize(
    "typed", ["-20.5,13", "−20.5, +13", "-20.5 ,13", "(-20.5 13)", "-20,5;13", "-20.5°,13 degrees"]
)
def test_two_numbers_are_carrington_degrees(typed):
    assert parse_location(typed) == Location(-20.5, 13, "carrington")


@pytest.mark.parametrize("typed", ["N09", "N09S12", "N95E12", "9e12", "13,280", "80,5,13", "AR1"])
def test_a_location_that_is_incomplete_or_off_the_sun_is_refused(typed):
    with pytest.raises(TdgenError, match=typed):
        parse_location(typed)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("AR 11719", "NOAA region"), (11719, "NOAA region"), ('-200"', "X,Y arcsec")],
)
def test_another_way_to_name_a_place_is_told_for_what_it_is(typed, cause):
    with pytest.raises(TdgenError, match=cause):
        parse_location(typed)


def test_stonyhurst_zero_is_the_central_meridian_of_the_almanac():
    from sunpy.coordinates import sun

    assert parse_location("N09E12").to_carrington(FLARE) == pytest.approx((73.7, 9), abs=0.05)
    time = datetime(2011, 2, 15, 1, 44)
    expected = ((sun.L0(time).degree - 40) % 360, -20)
    assert parse_location("S20E40").to_carrington(time) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "typed",
    ['-200",30"', "-200,30arcsec", "(−200, 30) arcsec", "-200″ 30″", "x=-200'' y=30''"],
)
def test_arcseconds_are_known_by_their_mark(typed):
    assert str(parse_location(typed)) == "-200,30 arcsec"


def test_arcseconds_lie_where_the_line_of_sight_meets_the_sun():
    from sunpy.coordinates import sun

    # By the law of sines, in the triangle of the Earth, the Sun's centre and the place.
    seen, radius = math.radians(600 / 3600), sun.angular_radius(FLARE).to_value("rad")
    from_center = math.degrees(math.asin(math.sin(seen) / math.sin(radius)) - seen)
    l0, b0 = sun.L0(FLARE).degree, sun.B0(FLARE).degree
    north, west = (parse_location(f"{xy} arcsec").to_carrington(FLARE) for xy in ("0 600", "600 0"))
    assert north == pytest.approx((l0, b0 + from_center), abs=0.01)
    assert separation(west, (l0, b0)) == pytest.approx(from_center, abs=0.01)
    assert west[0] > l0


def test_a_carrington_location_alone_needs_no_time():
    assert parse_location("-20,13").to_carrington(None) == (340, 13)
    with pytest.raises(TdgenError, match=r"S20W10.*needs a time"):
        parse_location("s20w10").to_carrington(None)


def test_expired_leap_seconds_cause_no_download():
    script = """
import sys
from datetime import datetime
from astropy.time import Time
from astropy.utils import iers
from tdgen_pipeline._events.locations import parse_location

def refuse(event, arguments):
    if event in ("socket.getaddrinfo", "socket.connect"):
        print(event)
        raise OSError

sys.addaudithook(refuse)
iers.LeapSeconds._today = staticmethod(lambda: Time("2090-01-01", scale="tai"))
for place in ("N09E12", "-197,245 arcsec"):
    print(round(parse_location(place).to_carrington(datetime(2013, 4, 11, 6, 55))[0]))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("74\n74\n", "")


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        *[("−1", -1), (".5", 0.5), ("0,125", 0.125), ("1.202", 1.202), ("1 202", 1202)],
        *[("2.2E+16", 2.2e16), ("2.2d16", 2.2e16), ("2,2×10¹⁶", 2.2e16), ("5 x 10^-3", 0.005)],
        *[("1,500,000", 1.5e6), ("1.202,5", 1202.5), ("1,202.5", 1202.5)],
    ],
)
def test_numbers_are_read_in_any_usual_form(typed, number):
    assert parse_number(typed) == number


@pytest.mark.parametrize("typed", ["1,202", "nan", "-inf", "1e999", "10²", "1..2", True, 10**400])
def test_a_number_that_is_ambiguous_or_not_finite_is_refused(typed):
    with pytest.raises(TdgenError, match=r"ambiguous|not a finite number"):
        parse_number(typed)


def test_commas_between_footpoints_are_told_from_decimal_commas():
    names = "LON,LAT,LON,LAT"
    assert parse_numbers("68,8 91,16", names) == (68, 8, 91, 16)
    assert parse_numbers("68,7; 8,7; 91,6; 16,8", names) == (68.7, 8.7, 91.6, 16.8)
