"""When a map saw the source, and whether that is a note or a warning."""

import pickle
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from numpy.testing import assert_array_equal

from map_layouts import ADAPT, GONG, HMI, assert_smooth_sun, daily_frame, smooth_sun
from tdgen import MagnetogramError, SurfaceMap
from tdgen_pipeline import Magnetogram, read_magnetogram
from tdgen_pipeline._support.earth import sub_earth

pytestmark = pytest.mark.filterwarnings("ignore::sunpy.util.exceptions.SunpyMetadataWarning")

DIPOLE = SurfaceMap([[1, 1], [-1, -1]], "sine")
CHART = Magnetogram(DIPOLE, "GONG integral", rotation=2154)
NOON = datetime(2014, 9, 10, 12)
HOURLY = Magnetogram(DIPOLE, "GONG hourly", time=NOON)
DEGREES_A_DAY = 13.2


def only_remark(magnetogram, time, longitude):
    (remark,) = magnetogram.remarks_on(time, 1, longitude)
    return remark.level, remark.text


@pytest.mark.parametrize(
    ("time", "kind", "words"),
    [
        (datetime(2014, 8, 22, 12), "warning", "23.4 days after the event, which is far in time"),
        (datetime(2014, 8, 22, 12), "warning", "rotation 2153, which saw it 3.8 days before"),
        (datetime(2014, 9, 18, 12), "note", "3.6 days before the event"),
        (datetime(2014, 9, 24), "warning", "no other rotation's map saw it nearer"),
    ],
)
def test_a_whole_rotations_map_is_judged_by_when_it_saw_the_source(time, kind, words):
    found, remark = only_remark(CHART, time, 37)
    assert found == kind
    assert words in remark


@pytest.mark.parametrize(
    ("west", "degrees_ago", "kind"),
    [
        (-59, 0, "note"),
        (59, 0, "note"),
        (90, 30, "note"),
        (180, 120, "warning"),
        (-70, 230, "warning"),
    ],
)
def test_an_hourly_map_is_old_where_it_has_not_looked(west, degrees_ago, kind):
    longitude = sub_earth(NOON).longitude + west
    days = (NOON - HOURLY.seen_at(longitude)) / timedelta(days=1)
    assert days == pytest.approx(degrees_ago / DEGREES_A_DAY, abs=0.05)
    assert only_remark(HOURLY, NOON + timedelta(hours=1), longitude)[0] == kind


def test_a_daily_frame_serves_for_a_day_and_is_a_chart_outside_its_window(tmp_path):
    frame = read_magnetogram(daily_frame(36, 18).write(tmp_path / "map"))
    frame, centre = replace(frame, warnings=()), sub_earth(frame.time).longitude
    assert only_remark(frame, frame.time + timedelta(hours=20), centre)[0] == "note"
    assert only_remark(frame, frame.time + timedelta(hours=30), centre)[0] == "warning"
    days = (frame.time - frame.seen_at(centre + 90)) / timedelta(days=1)
    assert days == pytest.approx(90 / DEGREES_A_DAY, abs=0.05)


def test_times_and_longitudes_may_be_astropys():
    assert CHART.concerns(Time(NOON), 1, 0.25 * u.cycle) == CHART.concerns(NOON, 1, 90)
    assert read_magnetogram(DIPOLE, time=Time(NOON)).time == NOON
    assert read_magnetogram(DIPOLE).seen_at(37) is None


def test_only_adapt_shows_a_hidden_region_where_it_is_at_the_maps_own_time():
    hidden = sub_earth(NOON).longitude + 180
    assert HOURLY.shown_at(hidden) == HOURLY.seen_at(hidden) < NOON
    assert replace(HOURLY, kind="ADAPT").shown_at(hidden) == NOON


def test_a_map_that_sunpy_has_reprojected_has_no_trusted_time_until_one_is_stated():
    from sunpy.map import Map, make_heliographic_header

    source = Map(smooth_sun(HMI.longitudes, HMI.latitudes[:, None]), HMI.header())
    header = make_heliographic_header(
        source.date,
        source.observer_coordinate,
        (36, 72),
        frame="carrington",
        map_center_longitude=100 * u.deg,
    )
    rolled = source.reproject_to(header)
    magnetogram = read_magnetogram(rolled)
    assert_smooth_sun(magnetogram.field, 0.15)  # The polar rows lie beyond HMI's.
    kind, remark = only_remark(replace(magnetogram, warnings=()), magnetogram.time, 10)
    assert kind == "warning"
    assert "--map-time" in remark
    assert read_magnetogram(rolled, time=2210).seen_at(10) == read_magnetogram(source).seen_at(10)
    stated = replace(read_magnetogram(rolled, time=NOON), warnings=())
    assert only_remark(stated, NOON, 90)[0] == "note"


def test_an_hmi_map_that_lost_its_rotation_has_it_from_its_carrington_time(tmp_path):
    assert read_magnetogram(HMI.having(CAR_ROT=None).write(tmp_path / "map")).rotation == 2210


def test_a_map_sequence_of_one_time_is_an_ensemble():
    from sunpy.map import Map

    cube = np.multiply.outer([1, 2, 3], GONG.values())
    first = read_magnetogram(Map([(one, ADAPT.header()) for one in cube], sequence=True))
    assert (first.kind, first.realization, first.realizations) == ("ADAPT", 1, 3)
    assert_array_equal(pickle.loads(pickle.dumps(first)).member(3).field.values, cube[2])
    headers = [ADAPT.having(MAPTIME=f"2020-01-0{day}T00:00:00").header() for day in (1, 2)]
    with pytest.raises(MagnetogramError, match="not an ensemble of one time"):
        read_magnetogram(Map([(cube[0], header) for header in headers], sequence=True))
