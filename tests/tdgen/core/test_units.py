"""Quantities and SkyCoords become tdgen's plain numbers, or are refused."""

from fractions import Fraction

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Column
from sunpy.coordinates import HeliographicCarrington, HeliographicStonyhurst, sun

from tdgen import TdgenError
from tdgen._core.coordinates import as_place, as_points
from tdgen._core.units import as_array, as_integer, as_number

TIME = "2013-04-11T07:00"


@pytest.mark.parametrize(
    "values",
    [
        [10, 20],
        [Fraction(10), np.float32(20)],
        [1, 2] * u.mT,
        [1 * u.mT, 20 * u.G],
        [10, 20] * u.Mx / u.cm**2,
        Column([1, 2], unit="mT"),
        Column([10, 20]),
    ],
)
def test_every_carrier_of_a_unit_is_converted(values):
    assert as_array(values, "G", "B") == pytest.approx([10, 20])
    assert as_array([values, values], "G", "B")[1] == pytest.approx([10, 20])


@pytest.mark.parametrize(
    "value", [1 * u.m, 1 * u.one, "1", None, [None], 1j, [1, 2], [[1], 2], np.timedelta64(1, "h")]
)
def test_what_is_no_number_of_the_kind_is_refused_by_name(value):
    with pytest.raises(TdgenError, match=r"^the field must [^\n]*$"):
        as_number(value, "G", "the field")


def test_temperatures_and_whole_numbers():
    assert as_number(0 * u.deg_C, "K", "T") == 273.15
    assert as_integer(3.0, "n") == 3
    for bad in (2.5, 0, np.nan, np.inf):
        with pytest.raises(TdgenError, match="whole number of 1 or more"):
            as_integer(bad, "n", least=1)


@pytest.mark.parametrize("frame", [{}, {"observer": "mars", "obstime": TIME, "rsun": 696 * u.Mm}])
def test_a_carrington_coordinate_is_taken_as_it_stands(frame):
    flat = SkyCoord(90 * u.deg, 0 * u.deg, frame=HeliographicCarrington(**frame))
    high = HeliographicCarrington([0, 0] * u.deg, [0, 90] * u.deg, 1391.4 * u.Mm, **frame)
    assert as_place(flat) == pytest.approx((90, 0))
    assert as_points([flat, flat]) == pytest.approx(np.array([[0, 1, 0]] * 2))
    assert as_points(high) == pytest.approx(np.array([[2, 0, 0], [0, 0, 2]]))


def test_the_disc_centre_has_the_almanacs_longitude():
    expected = sun.L0(TIME).deg, sun.B0(TIME).deg
    seen = SkyCoord(0 * u.deg, 0 * u.deg, frame="helioprojective", observer="earth", obstime=TIME)
    stonyhurst = HeliographicStonyhurst(0 * u.deg, sun.B0(TIME), obstime=TIME)
    assert as_place(seen) == pytest.approx(expected, abs=1e-6)
    assert as_place(stonyhurst) == pytest.approx(expected, abs=1e-6)
    assert np.linalg.norm(as_points(seen)) == pytest.approx(1)


def test_a_nearer_observer_sees_the_sun_as_it_was_later():
    near = HeliographicStonyhurst(0 * u.deg, 0 * u.deg, 0.3 * u.au, obstime=TIME)
    seen = SkyCoord(0 * u.deg, 0 * u.deg, frame="helioprojective", observer=near, obstime=TIME)
    sooner = (sun.earth_distance(TIME) - 0.3 * u.au) / (299792.458 * u.km / u.s)
    turned = (sooner * 14.1844 * u.deg / u.day).to_value(u.deg)
    assert as_place(seen)[0] == pytest.approx(sun.L0(TIME).deg - turned, abs=1e-4)


@pytest.mark.parametrize(
    ("angle", "frame", "cause"),
    [
        (0, {"frame": "heliographic_stonyhurst"}, "needs an obstime"),
        (0, {"frame": "gcrs", "distance": 1 * u.au}, "needs an obstime"),
        (0, {"frame": "icrs", "obstime": TIME}, "needs a distance"),
        (0, {"frame": "helioprojective", "obstime": TIME}, "observer"),
        (1, {"frame": "helioprojective", "obstime": TIME, "observer": "earth"}, "off the solar"),
        ([0, 1], {"frame": "heliographic_carrington"}, "one coordinate"),
    ],
)
def test_a_coordinate_with_no_certain_longitude_is_refused(angle, frame, cause):
    with pytest.raises(TdgenError, match=cause):
        as_place(SkyCoord(angle * u.deg, angle * u.deg, **frame))


@pytest.mark.parametrize("place", [(13, 120), (np.nan, 0), (1, 2, 3), "N09E12", (1 * u.m, 0)])
def test_a_pair_that_is_no_place_is_refused(place):
    with pytest.raises(TdgenError, match="a place"):
        as_place(place)
