"""Tables of events, as spreadsheets save them."""

import io
import re
from contextlib import suppress
from datetime import date, datetime, time

import openpyxl
import pytest
from hypothesis import given

from saved_text import any_encoding, mangled, seeded
from tdgen import TdgenError
from tdgen_pipeline import Event
from tdgen_pipeline._events.observations import catalogue
from tdgen_pipeline._events.tables import SAFE_NAME, read_table
from tdgen_pipeline._support.resources import shipped

TABLE = """name,time,center,beta,cme_speed,no_plots
Région 1,2013-04-11 06:55,"80.5,-13",0.25,1202,
b,2012-01-23,,,,true
"""
EVENTS = {
    "Région 1": Event(time="2013-04-11 06:55", center=(80.5, -13), beta=0.25, cme_speed=1202),
    "b": Event(time=date(2012, 1, 23), plots=False),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events.csv"


def rows_of(path, text):
    path.write_text(text, encoding="utf-8")
    return read_table(path).rows


def events_in(path):
    return {row.name: row.event for row in read_table(path).rows}


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@any_encoding
def test_any_encoding_and_line_end_gives_the_same_events(path, encoding, newline):
    path.write_text(TABLE, encoding, newline=newline)
    assert events_in(path) == EVENTS


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nName;Time;Centre;Beta;CME speed (km/s);No-plots\n"
        "Région 1;11.04.2013 06:55;80,5 -13;0,25;1202;FALSCH\n;;;;;\nb;23.01.2012;;;;WAHR\n",
        "Events by time\n\nNAME\tTIME\tCENTER\tBETA\tCME_SPEED\tPLOTS\tNotes\t# NOAA\n"
        "Région 1\t11-Apr-2013 6:55\t80.5,−13\t0.25\t1202\t\tM6\t11719\nb\t1/23/2012\t–\tn/a\t\t0",
        "# name, date, time, center, beta, cme_speed, plots,\n#old, 2001-01-01\n"
        'Région 1, 2013/04/11, 06:55, "80.5, -13", .25, 1202\n\nb, 20120123, , , , , no,\n',
    ],
)
def test_the_ways_of_spreadsheets_and_people_give_the_same_events(path, text):
    path.write_text(text, encoding="utf-8")
    assert events_in(path) == EVENTS


def test_a_workbook_is_known_by_its_content_and_its_table_found_on_any_sheet(path):
    table = [
        ["Our events"],
        [],
        [None, "Name", "Time", "Center", "Beta", "CME speed", "No plots"],
        [None, "Région 1", datetime(2013, 4, 11, 6, 55), "80.5,-13", 0.25, 1202],
        [None, "b", date(2012, 1, 23), None, None, None, True],
    ]
    path.write_bytes(workbook([["Read me"]], table))
    assert events_in(path) == EVENTS


def test_midnight_in_a_workbook_is_a_time_where_it_is_shown_as_one(path):
    path.write_bytes(workbook([["time"], [datetime(2013, 4, 11)]]))
    assert read_table(path).rows[0].event.time == datetime(2013, 4, 11)


def test_a_date_that_is_shown_with_its_midnight_takes_the_time_beside_it(path):
    path.write_bytes(workbook([["date", "time"], [datetime(2013, 4, 11), time(6, 55)]]))
    assert read_table(path).rows[0].event.time == datetime(2013, 4, 11, 6, 55)


def test_each_sheet_with_a_table_that_is_not_read_is_announced(path):
    short, full = [["time"], [20130411]], [["time", "beta"], [20130412, 1]]
    path.write_bytes(workbook(short, [["Read me"], ["first"]], full, full))
    notes = read_table(path).notes
    assert [re.findall(r"'(\w+)'", note) for note in notes] == [
        ["Sheet1", "Sheet3"],
        ["Sheet4", "Sheet3"],
    ]


def test_a_title_with_an_options_name_and_a_repeated_header_are_no_second_table(path):
    text = "Date,2024-05-01\nOur list\ntime,beta\n20130411,1\ntime,beta\n20130412,1"
    assert len(rows_of(path, text)) == 2


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("time (EST)", "2013-04-11 06:55", "UT"),
        ("source (Stonyhurst)", "12 9", "Carrington degrees"),
        ("source (Carrington)", "N09W80", "Stonyhurst"),
        ("center (rad)", "1.4 0.2", "Carrington degrees"),
        ("center (Stonyhurst)", "12 9", "Carrington degrees"),
        ("depth [Mm]", "20", "Rsun"),
        ("beta (%)", "10", "no unit"),
    ],
)
def test_a_unit_that_disagrees_is_reported_once_at_its_heading(path, heading, cell, expected):
    with pytest.raises(TdgenError, match=f"1 fault:\n  row 1, column 2: .*{expected}"):
        rows_of(path, f"magnetogram,{heading}\na.fits,{cell}\nb.fits,{cell}")


def test_units_that_agree_change_nothing(path):
    header = "time (UTC),source (Stonyhurst),center (Carrington deg),depth [R☉],cme_mass (g)"
    cells = "\n2013-04-11 06:55,N09E12,80 13,0.03,2e16"
    assert rows_of(path, header + cells) == rows_of(
        path, re.sub(r" [(\[].*?[)\]]", "", header) + cells
    )


def test_a_guessed_code_page_is_announced_and_another_can_be_named(path):
    path.write_text("name,time\nŁódź,2013-04-11", encoding="cp1250")
    assert "cp1252" in read_table(path).notes[0]
    table = read_table(path, "cp1250")
    assert (table.rows[0].name, table.notes) == ("Łódź", ())


def test_a_row_of_totals_is_no_event_unless_it_has_a_time(path):
    rows = rows_of(path, "name,time,cme_speed\nmean,20130411,800\nTotal,,800")
    assert [row.name for row in rows] == ["mean"]
    assert len(rows_of(path, "time,cme_speed\n20130411,800\nAverage,800")) == 1
    assert "row 3: left out" in read_table(path).notes[0]


def test_three_digits_after_a_comma_are_decimals_among_semicolons(path):
    assert rows_of(path, "time;strapping\n20130411;2,699")[0].event.strapping == 2.699


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'time,cme_speed\n20130411,"1,202"', "row 2, column cme_speed: '1,202' is ambiguous"),
        (b"time;beta;cme_speed\n20130411;0,1;1.202", "'1.202' is ambiguous"),
        (b"time;beta;depth;cme_speed\n20130411;0,1;0.03;1.202", "'1.202' is ambiguous"),
        (b"time,cme_mass (kg)\n20130411,2e13", "row 1, column 2: cme_mass is read as g, not 'kg'"),
        (b"time,source\n20130411,N9E12\ntime,source,beta\n20130412,N9E12,1", "row 1: .* row 3"),
        (b"time,beta,depth\n20130411,1,1\n# time,depth\n20130412,1", "row 3: .* row 1"),
        (b"time\n20130411\ntime,beta\n20130412,1", "row 1: this header differs"),
        (b"time,source\n20130411,80,13", "row 2, column 3: .*needs quotes"),
        (b"time,beta,Beta\n20130411,1,2", "row 1, column 3: 'Beta' repeats"),
        (b'time,name\n20130411,"a\n20130412,b', "row 2: a quotation mark is never closed"),
        (b"time,beta\n#REF!,1\n20130411,1", "row 2, column time: '#REF!'"),
        (b"time\n2013-04-11\n11-Apr-2013", "row 3.*with row 2"),
        (b"name,time\nab,20130411\nAB,20130412", "row 3.*with row 2"),
        (b"2013-04-11,N09E12", "no header"),
        (b"time,source\n", "no events"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        pytest.param(b"time\n" + b"20130411\n" * 100_000, "limit of 100,000 rows", id="long"),
        pytest.param(workbook([["time"]])[:500], "not a readable .xlsx", id="truncated"),
        pytest.param(workbook([["time", "beta"], [20130411, "=1/8"]]), "=1/8", id="formula"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_the_cause(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(TdgenError, match=cause):
        read_table(path)


def test_relative_paths_start_from_the_table(path):
    (row,) = rows_of(path, "magnetogram,archive\nmaps/a.fits,gong")
    assert row.event == Event(magnetogram=path.parent / "maps/a.fits", archive=path.parent / "gong")


def test_the_shipped_catalogue_is_a_valid_table():
    rows = read_table(shipped("data") / "events.csv").rows
    assert [row.event for row in rows] == [entry.event for entry in catalogue()]
    assert len(rows) == 10


def test_events_of_one_day_have_distinct_folders_that_no_other_row_changes(path):
    lines = ["2013-04-11 06:55,", "2013-04-11 06:55,0.2", "2013-04-11 18:00,", "2013-04-11,"]
    together = [row.folder for row in rows_of(path, "\n".join(["time,beta", *lines]))]
    alone = [rows_of(path, f"order,time,beta\n,{line}")[0].folder for line in lines]
    assert together == alone
    assert len(set(together)) == len(lines)


def test_any_name_gives_a_folder_of_its_own_that_is_plain_to_a_shell(path):
    names = ["..", "../up", "/etc", "-rf", "$(id)", "`id`", "{a}", "a*", "#1", "太阳", "x" * 300]
    rows = rows_of(path, "name,time\n" + "".join(f"{name},20130411\n" for name in names))
    assert [row.name for row in rows] == names
    assert all(re.fullmatch(SAFE_NAME, row.folder) and len(row.folder) < 80 for row in rows)


@seeded
@given(mangled(TABLE.encode()) | mangled(workbook([["time"], [date(2013, 4, 11)]])))
def test_mangled_bytes_give_events_or_the_readers_own_error(path, content):
    path.write_bytes(content)
    with suppress(TdgenError):
        assert read_table(path).rows
