"""Lists of eruptions as CDAW, DONKI and NOAA publish them, and as users paste and save them."""

# ruff: noqa: E501 (the lists keep their own lines)

import pytest

from tdgen import TdgenError
from tdgen_pipeline import Event
from tdgen_pipeline._events.tables import read_table

FLARE = Event(time="2012-03-07 00:02", source="N17E27")
CME = Event(time="2012-03-07 00:24:06", cme_speed=2684, cme_mass=1.4e16)


@pytest.fixture
def read(tmp_path):
    def table_of(text):
        (tmp_path / "list").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "list")

    return table_of


@pytest.mark.parametrize(
    "text",
    [
        'event_date,start_time,end_time,goes_location\n2012-03-07,2012-03-07 00:02:00.000,,"(-27, 17)"',
        "fl_goescls,event_starttime,event_peaktime,hgs_x,hgs_y\nX5,2012-03-07T00:02,,-27,17",
        "event_starttime,hgc_x,hgc_y,hgs_x,hgs_y\n2012-03-07T00:02,301,17,-27,17",
        "event_starttime,hgs_coord\n2012-03-07T00:02,POINT(-27 17)",
        "flrID,catalog,beginTime,sourceLocation\nx,M2M_CATALOG,2012-03-07T00:02Z,N17E27",
        "flrID,sourceLocation\n2012-03-07T00:02:00-FLR-001,N17E27",
        "Event#\tEName\tStart\tStop\tDerived Position\n1\tgev\t2012/03/07 00:02:00\t00:40\tN17E27 ( 1429 )",
        "Unnamed: 0,date,begin,max,loc\n0,20120307,2,24,N17E27\n1,20120307,0002,24,N17E27",
        ",time_utc,lon (Stonyhurst),lat\n0,2012-03-07 00:02,-27,17",
        "event_starttime,hgs_coord.lon,hgs_coord.lat,hgs_coord.obstime.jd1\n2012-03-07 00:02,-27,17,2",
        "Flare Xray Start Time,Flare X-ray Peak Time,NOAA Location\n2012-03-07 00:02,00:24,N17E27",
        "GoesFlareStart,Event Source Longitude (Stonyhurst),Event Source Latitude\n2012-03-07 00:02,-27,17",
        "Start (UT; from GOES)|Derived Position (EUVI or EIT)\n2012/03/07 00:02|N17E27 ( 1429 )",
        "event_starttime,hgs_lat,hgs_lon\n0,2012-03-07 00:02,17,-27",
        "time,source,beta\n7,2012-03-07 00:02,N17E27,",
        '"time" "source"\n"1" "2012-03-07 00:02" "N17E27"',
        "               time  source\n0  2012-03-07 00:02  N17E27",
        "| time | source |\n|---|---|\n| 2012-03-07 00:02 | N17E27 |",
        "Year,Month,Day,Flare time,CME time,Location\n2012,3,7,00:02,00:24,N17E27",
        "Date       Start  Class  Position  NOAA\n2012-03-07 00:02         N17E27",
        "Xray start   date         loc\n00:02        2012-03-07   N17E27",
        "# image, scale\nGOES Xray start time\nlist 1\ntime,source\n2012-03-07 00:02,N17E27",
        "date,GOES Xray start,source,LASCO position\n2012-03-07,0002,N17E27,120",
        "date time source\n2012-03-07 00:02 N17E27",
        "Flares by time\n# Start time (UT)   class  NOAA   source\n2012-03-07 00:02    X5.4          N17E27",
        ":Date: 2012 03 07\n#Event Begin Max End\n"
        "1110 +  0002  0024  0040  G15  5  XRA  1-8A    X5.4  6.7E-01  1429\n"
        "1110    0004  0017  0349  LEA  3  FLA  N17E27  3B    ERU      1429\n"
        "1120    0105  ////  0110  LEA  C  RSP  025-180 III/1",
        "31777120307  0002 0040 0024 N17E27                         X 54    G15  6.7E-01 11429",
    ],
)  # fmt: skip
def test_each_list_of_flares_gives_the_start_and_the_place(read, text):
    assert [row.event for row in read(text).rows] == [FLARE]


@pytest.mark.parametrize(
    "text",
    [
        "First C2 Appearance Date Time [UT]\t\tLinear Speed [km/s]\tMass [gram]\tRemarks\n"
        "2012/03/07\t00:24:06\t2684\t1.4e+16*2\t",
        "First C2 Appearance\nDate Time [UT]\tCentral\nPA\tWidth\n"
        "2012/03/07\t00:24:06\tHalo (BA)\t360\t2684\t2379\t2594\t-88.2\t1.4e+16*2\t5e+32*2\t57\tC2 C3",
        "  Date  Time  Central Width Linear  2nd order speed  Accel  Mass\n   PA  Speed\n=====\n"
        "2012/03/07  00:24:06  Halo  360  2684  2987  2379  2594  -88.2*  1.4e+16*  5e+32*  57  Poor",
        "date,time,cpa,lin_speed,mass\n2012/03/07,00:24:06,15,2684,1.4e16",
        "time,CDAW CME Speed,DONKI speed,Mass (CDAW) [g]\n2012/03/07 00:24:06,2684,2200,1.4e16",
        "time,speed_3d,v_linear (LASCO km/s),mass\n2012/03/07 00:24:06,3146,2684,1.4e16",
        "2012/03/07  00:24:06  ***  360  2684  ****  2379  2594  ******  1.4e+16  ********  57",
        "date,time,space speed,speed_km_s,cme_mass_g\n2012/03/07,2406,3146,2684*,1.4e16\n"
        "2012/03/07,002406,,2684,1.4e16",
    ],
)  # fmt: skip
def test_each_list_of_cmes_gives_the_time_the_speed_and_the_mass(read, text):
    kind = None if "speed_km_s" in text else "sky"
    assert [row.event for row in read(text).rows] == [CME.replace(cme_speed_kind=kind)]


@pytest.mark.parametrize(
    "header", ["", "Date\tTime\tApparent Speed\tSpace Speed\tAccel\tMPA\tLocation\tX\tFlare onset"]
)
def test_a_halo_takes_its_flares_onset_even_before_midnight_and_needs_a_visible_source(
    read, header
):
    rows = [
        "2011/09/07 00:10:05 575 680 1.1*1 300 N14W18 X2.1 23:52",
        "2011/09/08 03:00:05 600 700 2.0 10 Backside ---- --:--",
        "2011/09/09 04:00:05 ---- ---- ---- 20 S10E05 ---- --:--",
        "2011/09/10 05:00:05 900 950 3.0 90 N20E90b C1.0 04:30",
    ]
    table = read("\n".join([header, *(row.replace(" ", "\t") for row in rows)]))
    assert [(row.number, row.event) for row in table.rows] == [
        (2, Event(time="2011-09-06 23:52", source="N14W18", cme_speed=575, cme_speed_kind="sky")),
        (4, Event(time="2011-09-09 04:00:05", source="S10E05")),
    ]
    assert "behind the limb in rows 3, 5" in table.notes[1]


def test_neither_a_cmes_direction_nor_an_unknown_place_becomes_the_source(read):
    for text in (
        "time21_5,latitude,longitude,halfAngle,associatedCMEID\n"
        "2012-03-07T01:56Z,30,-60,50,2012-03-07T00:36:00-CME-001",
        "start_time,LASCO position\n2012-03-07 00:36,120",
        'start_time,goes_location\n2012-03-07 00:36,"(0, 0)"',
    ):
        table = read(text)
        assert table.rows[0].event == Event(time="2012-03-07 00:36")
        assert "no source is given in row 2" in table.notes[1]


def test_a_donki_reply_that_pandas_saved_gives_the_most_accurate_speed(read):
    analyses = [{"speed": 1, "isMostAccurate": False}, {"speed": 2200, "isMostAccurate": True}]
    (row,) = read(f'startTime,cmeAnalyses\n2012-03-07T00:36Z,"{analyses}"').rows
    assert row.event.cme_speed == 2200


@pytest.mark.parametrize(
    ("dates", "first"),
    [("3/7/2012 0:02\n4/25/2013", "month"), ("07/03/2012 0:02\n25/4/2013", "day")],
)
def test_one_date_that_has_one_reading_settles_the_others(read, dates, first):
    table = read(f"```csv\ntime\n{dates}\n```")
    assert [row.event.time.isoformat() for row in table.rows] == [
        "2012-03-07T00:02:00",
        "2013-04-25",
    ]
    assert f"with the {first} first" in table.notes[0]


def test_columns_that_are_no_option_get_one_note(read):
    table = read("time,source,cme_class,flux,max_time,notes\n2012-03-07 00:02,N17E27,C,5e-4,0024,x")
    assert table.rows[0].event == FLARE
    (note,) = table.notes
    assert note.endswith("skips 'cme_class', 'flux', 'max_time'")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,sorce\n20120307,N17E27", "nearest is source"),
        ("time,temp\n20120307,1e6", "nearest is temperature"),
        ("time,depth_Mm\n20120307,20", "nearest is depth"),
        ("time,site\n20120307,N17E27", "holds places"),
        ("date,when\n20120307,00:02", "holds times of day"),
        ("date,time\n20120307,6", "ambiguous: write 06:00 or 00:06"),
        ("time\n3/7/2012\n4/25/2013\n25/4/2014", "row 2, column time: '3/7/2012' is ambiguous"),
        ("time\n41325", "'41325' looks like a count of days"),
        ("date,time\n20120307,2475", "row 2, column time"),
        ("date,start_time\n20120307,2012-04-07 00:02", "not on the row's date"),
        ("time,longitude,latitude\n20120307,27,17", "names no frame"),
        ('time,location\n20120307,"(27, 17)"', "could be Stonyhurst or Carrington"),
        ('time,goes_location\n20120307,"(-420, 380)"', "row 2, column source"),
        ("time,source\n20120307,AR 11429", "NOAA"),
        ("Start time (EST),Location\n2012-03-07 00:02,N17E27", "is read as UT"),
        ("time,Speed (m/s)\n20120307,2684000", "is read as km/s"),
        ("time,speed,velocity\n20120307,1,2", "repeats"),
        ("time,cme_speed\n20120307,400*2", "row 2, column cme_speed"),
        (
            "Onset Of Storm,Source Of Storm\n20120307,x",
            "none of 'Onset Of Storm', 'Source Of Storm'",
        ),
        ("Flare Xray Start Time,GOES site\n20120307,N17E27", "holds places"),
        ("time,scale\n20120307,flare\n20120308,regoin", "row 3, column scale"),
        ("time,source (radians)\n20120307,N17E27\n20120308,1 0.2", "not 'radians'"),
        ("time,footpoints (Stonyhurst)\n20120307,1 2 3 4", "not every place"),
        ("time,source (arcsec)\n20120307,900 600", "row 2, column source: .* off the disk"),
        ("time,drive\n20120307,1000", "row 2, column drive: 1000 is outside"),
        ("cpa time beta\n12 2013-04-11 06:55 0.1", "row 2: its values do not line up"),
        ("time beta depth\n20120307 0.1", "row 2: its values do not line up"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_true_cause(read, text, cause):
    with pytest.raises(TdgenError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Event Source Longitude,Event Source Latitude", "-27,17"),
        ("NOAA Location", "AR 11429"),
        ("NOAA Location", "Backside"),
        ("LASCO mass (kg)", "2e13"),
        ("CDAW mass", "large"),
        ("Flare Xray Start Time", "2012-03-06 23:00"),
        ("NOAA date", "2012-03-08"),
    ],
)
def test_a_guess_at_a_heading_neither_spoils_nor_changes_a_table(read, heading, cells):
    table = read(f"time,lin_speed,{heading}\n2012-03-07 00:02,640,{cells}")
    expected = Event(time="2012-03-07 00:02", cme_speed=640, cme_speed_kind="sky")
    assert [row.event for row in table.rows] == [expected]
    assert f"skips '{heading.split(',')[0]}'" in table.notes[0]


def test_a_note_says_what_kept_a_guessed_column_from_being_read(read):
    table = read("time,source,lin_speed\n20120307,N17E27,640\n20120308,N17E14,6o0")
    assert "row 3, column cme_speed: '6o0'" in table.notes[1]


@pytest.mark.parametrize(
    "text", ["image\naia.fits", "image,class\naia.fits,M1", "image     class\naia.fits  M1"]
)
def test_an_images_file_is_enough_for_a_row(read, tmp_path, text):
    table = read(text)
    (row,) = table.rows
    assert (row.event.image, row.folder[:4]) == ((tmp_path / "aia.fits",), "aia_")
    assert all(remark.level == "note" for remark in table.remarks)
    with pytest.raises(TdgenError, match="needs a time"):
        read(text.replace("aia.fits", "auto    "))


@pytest.mark.parametrize(
    ("heading", "cell", "warned"),
    [
        ("image", "figure 3.png", True),
        ("Image", "https://example.org/aia.fits", True),
        ("image", "a long caption " * 30, True),
        ("patch", "1449", True),
        ("scale", "R3", True),
        ("image_file", "aia.fits", True),
        ("scael", "flare", True),
        ("batch", "a", False),
        ("image_url", "none yet", False),
    ],
)
def test_a_column_that_is_only_named_like_a_later_option_is_skipped(read, heading, cell, warned):
    table = read(f"time,source,{heading}\n2012-03-07 00:02,N17E27,{cell}")
    assert [row.event for row in table.rows] == [FLARE]
    codes = ["column_not_read"] * warned + ["columns_interpreted"]
    assert [remark.code for remark in table.remarks] == codes


def test_the_later_options_are_read_where_their_cells_suit_them(read, tmp_path):
    (tmp_path / "efz20040301.000010").write_text("SIMPLE  = T")
    for image in ("aia.fits.gz", "a.jp2;b.jp2", "auto", "efz20040301.000010"):
        table = read(f"time,image,patch,scale\n20120307,{image},Br.fits,region")
        expected = Event(time="20120307", image=image, patch="Br.fits", scale="region")
        assert (table.rows[0].event, table.remarks) == (expected.anchored(tmp_path), ())


def test_every_real_list_is_read_or_refused_for_its_region_numbers(data):
    for path in (data / "odd" / "tables").iterdir():
        if path.name == "noaa_as_source.csv":
            with pytest.raises(TdgenError, match="4 faults"):
                read_table(path)
            continue
        event = read_table(path).rows[0].event
        assert f"{event.time:%Y-%m-%d %H:%M}" in ("2013-04-11 06:55", "2013-04-11 07:24")
        assert str(event.source) in ("N09E12", "N07E13", "None")
        assert event.cme_speed in (861, 675, None)


def test_places_may_be_stonyhurst_or_arcseconds(read):
    expected = Event(time="2012-03-07", source="-420,380 arcsec", footpoints="N17E30,N19E24")
    for text in (
        "time,source (arcsec),footpoints (Stonyhurst)\n20120307,-420 380,N17E30 N19E24",
        'time;location;footpoints\n20120307;-420", 380";N17E30,N19E24',
    ):
        assert [row.event for row in read(text).rows] == [expected]


@pytest.mark.parametrize(
    ("name", "sources", "speeds"),
    [
        ("hek_pandas.csv", "N18E35 N18E30 S17W31", [None] * 3),
        ("cdaw_overflow.txt", "None None None", [410, 640, 355]),
        ("lmsal.csv", "N18E35 S17W31", [None] * 2),
        ("short_header.csv", "N18E35 S17W31", [None] * 2),
        ("lin_speed.csv", "None None", [640, 290]),
    ],
)
def test_lists_as_other_programs_save_them(data, name, sources, speeds):
    events = [row.event for row in read_table(data / "faults" / "tables" / name).rows]
    assert [str(event.source) for event in events] == sources.split()
    assert [event.cme_speed for event in events] == speeds
