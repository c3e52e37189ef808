"""A CME's track in each of its forms, and what else is observed of a CME."""

import json
from datetime import date, datetime, timedelta

import pytest
from sunpy.coordinates.sun import L0

from tdgen import TdgenError
from tdgen_pipeline import Event
from tdgen_pipeline._batch import plan_batch
from tdgen_pipeline._events.completion import complete, with_track
from tdgen_pipeline._events.lookups import look_up
from tdgen_pipeline._events.observations import about_the_direction
from tdgen_pipeline._events.tables import read_table
from tdgen_pipeline._events.track import read_track

START = datetime(2013, 4, 11, 7, 24)
# A front at 695.7 km/s rises by one solar radius in 1000 s.
POINTS = [(START + timedelta(seconds=1000 * n), 3.0 + n) for n in range(4)]
YHT = """#VERSION=3
#DATE-OBS: 2013/04/11
#TIME-OBS: 07:24:06
#HALO: 1
#CEN_PA: HALO
#WIDTH: 360
#SPEED: 695.7
#FEAT_PA: 85
#QUALITY_INDEX: 5 Excellent
# HEIGHT   DATE     TIME   ANGLE  TEL  FC    COL    ROW
"""
RT = "#   DATE     TIME     LON     LAT     ROT      HEIGHT RATIO  HALF ANGLE LOS RANGE  NBP\n"


def track_of(tmp_path, header, row, when=None):
    rows = (row.format(t=t, r=r, minutes=(r - 3) / 0.06, km=695700 * r) for t, r in POINTS)
    (tmp_path / "track").write_text(header + "\n".join(rows), encoding="utf-8")
    return read_track(tmp_path / "track", when)


@pytest.mark.parametrize(
    ("header", "row", "kind"),
    [
        (YHT, "  {r:.2f} {t:%Y/%m/%d %H:%M:%S}  85.1  C2  1  100.0 260.0", "sky"),
        ("time,height\n", "{t:%Y-%m-%dT%H:%M:%S},{r}", None),
        ("CME\n\nDate;Time (UT);height_err;R [R☉]\n", "{t:%d.%m.%Y;%H:%M:%S};1;{r:g},0", None),
        ("time (min)\tprojected height (km)\n", "{minutes}\t{km}", "sky"),
        ("time_min radial_distance_rsun\n", "{minutes} {r}", "radial"),
        ("# time  r\n", "{t:%Y-%m-%d %H:%M:%S}  {r}", None),
        ("", "{t:%Y-%m-%d %H:%M:%S},{r}", None),
    ],
)  # fmt: skip
def test_heights_give_the_linear_speed(tmp_path, header, row, kind):
    track = track_of(tmp_path, header, row)
    assert (track.speed, track.kind) == (695.7, kind)
    assert track.heights == pytest.approx([3, 4, 5, 6])
    assert (track.position_angle, track.sky_width) == ((85, 360) if header == YHT else (None, None))


def test_a_gcs_fit_gives_its_direction_and_its_width_face_on(tmp_path):
    track = track_of(tmp_path, RT, " {t:%Y-%m-%dT%H:%M:%S} 433.0 -2.8 86.0 {r} 0.3 30.0 -10 10 64")
    west = 73 - L0(START + timedelta(seconds=1500)).deg
    assert (track.direction.longitude, track.direction.latitude) == pytest.approx(
        (west, -2.8), abs=0.06
    )
    assert (track.kind, track.direction.frame) == ("radial", "stonyhurst")
    assert track.width == pytest.approx(2 * 47.46, abs=0.1)


def test_published_fits_are_read(data):
    series = read_track(data / "observed/coronagraph/gcs_20130315_c.rt")
    assert series.speed == pytest.approx((16.987 - 8.072) * 695700 / 4500, rel=0.02)
    assert series.direction.longitude == pytest.approx(-7.8, abs=0.5)
    fits = read_track(data / "observed/gcs.csv", date(2011, 6, 7))
    assert (fits.speed, fits.mass, str(fits.direction)) == (1427, 2.22e16, "S14W53.9")
    with pytest.raises(TdgenError, match="several CMEs"):
        read_track(data / "observed/gcs.csv")


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("a,b\n", "1,2", "columns called time and height"),
        ("time,height\n", "{minutes},{r}", "row 2: .* needs a unit"),
        ("time,height\n", "{t},{km}", "in solar radii"),
        ("time,height (arcsec)\n", "{t},{r}", "converts to Rsun"),
        ("time (EST),height\n", "{t},{r}", "read in UT"),
        ("time,height\n", "{t},3", "no CME's speed"),
        ("time,height\n", "2013-04-11 07:24,{r}", "two times"),
        ("time,height\n", "2013-05-11 07:24,{r}", "not of the event of 2013-04-11"),
        ("time,height,lon,lat\n", "{t},{r},300,5", "name no frame"),
    ],
)
def test_a_bad_track_is_refused_by_its_cause(tmp_path, header, row, cause):
    with pytest.raises(TdgenError, match=cause):
        track_of(tmp_path, header, row, START)


def test_a_speed_comes_with_its_kind_from_the_best_source(tmp_path):
    def speed(track=None, **options):
        event = Event(time="2013-04-11", **options)
        event = complete(with_track(event, track).event if track else event).event
        return event.cme_speed, event.cme_speed_kind or "radial"

    table = track_of(tmp_path, "time,height\n", "{t},{r}")
    assert speed() == speed(cme_speed_kind="radial") == (861, "sky")
    assert speed(cme_speed=900) == speed(table, cme_speed=900) == (900, "radial")
    assert speed(table) == (695.7, "radial")
    assert speed(table, cme_speed_kind="sky") == (695.7, "sky")
    assert speed(drive="match", beta=0.1, temperature=1e6) == (861, "sky")
    assert with_track(Event(cme_speed=900), table).remarks[-1].code == "track_overruled"


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, ("radial", "S07E25", 116)),
        ({"longitude": None}, ("radial", "None", 116)),
        ({"measurementTechnique": "Plane-of-sky"}, ("sky", "None", None)),
    ],
)
def test_donki_gives_its_cone(tmp_path, more, expected):
    cone = {"speed": 675, "longitude": -25, "latitude": -7, "halfAngle": 58} | more
    cme = {"activityID": "2019-04-11T07:36:00-CME-001", "startTime": "2019-04-11T07:36Z"}
    reply = tmp_path / "donki.json"
    reply.write_text(json.dumps([cme | {"sourceLocation": "N09E12", "cmeAnalyses": [cone]}]))
    event = Event(time="2019-04-11", lookup=reply)
    event = complete(event, look_up(event)).event
    assert (event.cme_speed_kind or "radial", str(event.cme_direction), event.cme_width) == expected


@pytest.mark.parametrize(
    ("direction", "advice"),
    [("S07E25", None), ("60,-7", None), ("-25,-7", "--cme-direction S07E25"), ("S50W60", "Check")],
)
def test_a_direction_in_the_wrong_frame_is_warned_of(direction, advice):
    said = about_the_direction(Event(source="N09E12", cme_direction=direction), START)
    assert [advice in remark.text for remark in said] == [True] * bool(advice)


def test_a_lists_heading_tells_the_kind_and_its_folders_keep_their_names(tmp_path):
    def row(heading, cells="861"):
        (tmp_path / "events.csv").write_text(f"time,{heading}\n2019-04-11 07:00,{cells}\n")
        (task,) = plan_batch(tmp_path / "events.csv").tasks.values()
        return task.row

    assert row("Linear Speed [km/s]").event.cme_speed_kind == "sky"
    assert row("CDAW CME speed").event.cme_speed_kind == "sky"
    assert row("space speed").event.cme_speed_kind is None
    assert row("linear speed,cme_speed_kind", "861,radial").event.cme_speed_kind == "radial"
    assert row("linear speed").folder == row("cme_speed").folder
    assert str(row("cme_direction (Stonyhurst)", '"-25,-7"').event.cme_direction) == "S07E25"


def test_a_stored_tables_own_columns_of_those_names_are_still_skipped(tmp_path):
    header = "time,CME width,CME direction,CME track"
    (tmp_path / "events.csv").write_text(f"{header}\n2019-04-11 07:00,360,NW,good\n")
    (row,) = read_table(tmp_path / "events.csv").rows
    assert row.event == Event(time="2019-04-11 07:00")
