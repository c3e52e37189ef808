"""Event files, as tdgen writes them and as people do."""

import tomllib
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from saved_text import any_encoding, mangled, seeded
from tdgen import TdgenError
from tdgen_pipeline import Event, open_run, read_event
from tdgen_pipeline._events.event import stored_event
from tdgen_pipeline._events.event_file import format_event
from tdgen_pipeline._events.locations import Location

PAPER = Event(time="2013-04-11 06:55", source="N09E12", center=(80, -13), beta=0.1, plots=False)

longitudes, latitudes = st.floats(-180, 180), st.floats(-90, 90)
positive = st.floats(0, exclude_min=True, allow_infinity=False)
events = st.builds(
    lambda **values: stored_event(values),
    time=st.none()
    | st.dates(date(1950, 1, 1), date(2100, 1, 1))
    | st.datetimes(datetime(1950, 1, 1), datetime(2100, 1, 1)),
    magnetogram=st.text("aé☉ \"'\\#=[", max_size=9).map(lambda name: Path(f"/maps/{name}.fits")),
    archive=st.sampled_from([None, "/maps", "http://127.0.0.1/a?b=c#d"]),
    lookup=st.sampled_from([None, "online", "off", "/replies/a.json", "http://127.0.0.1/get"]),
    map_time=st.sampled_from([None, 2154, date(2014, 9, 1), datetime(2014, 9, 1, 6)]),
    realization=st.integers(1, 12) | st.just("all"),
    source=st.builds(
        Location, longitudes, latitudes, st.sampled_from(["carrington", "stonyhurst"])
    ),
    footpoints=st.tuples(longitudes, latitudes, longitudes, latitudes)
    | st.sampled_from(["N9E17 N12.5E5", "-280.1,245,-80,290.123456789 arcsec"]),
    helicity=st.sampled_from([None, 1, -1]),
    strapping=positive | st.just("mean"),
    cme_mass=positive,
    intensify=st.booleans(),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "event.toml"


@seeded
@given(events)
def test_an_event_survives_a_round_trip_through_strict_toml_exactly(path, event):
    text = format_event(event)
    path.write_text(text, encoding="utf-8")
    assert read_event(path) == event
    assert tomllib.loads(text)["format_version"] == 2


@seeded
@given(mangled(format_event(PAPER).encode()))
def test_mangled_bytes_give_an_event_or_the_readers_own_error(path, content):
    path.write_bytes(content)
    with suppress(TdgenError):
        assert isinstance(read_event(path), Event)


@any_encoding
def test_any_encoding_and_line_end_gives_the_same_event(path, encoding, newline):
    path.write_text('# Région\nmagnetogram = "é.fits"\norder = 9\n', encoding, newline=newline)
    assert read_event(path) == Event(magnetogram=path.parent / "é.fits", order=9)


def test_one_stray_byte_does_not_garble_utf8(path):
    path.write_bytes('magnetogram = "ét'.encode() + 'é.fits"'.encode("cp1252"))
    assert read_event(path).magnetogram.name == "été.fits"


@pytest.mark.parametrize(
    "text",
    [
        "Time = 2013-04-11 06:55 # M6\nSOURCE = n9e12\ncenter = 80, −13\nbeta=.1\nno-plots = True",
        "date: 11-Apr-2013 6:55\n source = “N09E12”\ncentre = [\n80,\n-13]\nbeta = 0,1\nplots = no",
    ],
)
def test_values_may_be_typed_as_on_the_command_line(path, text):
    path.write_text(text, encoding="utf-8")
    assert read_event(path) == PAPER


def test_relative_paths_start_from_the_file(path, monkeypatch):
    path.write_text('magnetogram = "maps/a.fits"\narchive = "gong"')
    monkeypatch.chdir(path.parent.parent)
    event = read_event(Path(path.parent.name, path.name))
    assert event == Event(magnetogram=path.parent / "maps/a.fits", archive=path.parent / "gong")


def test_a_file_of_the_first_version_looks_nothing_up(path):
    path.write_text("format_version = 1\ntime = 2024-05-08")
    assert read_event(path) == Event(time="2024-05-08", lookup="off")
    path.write_text("format_version = 2\ntime = 2024-05-08")
    assert read_event(path) == Event(time="2024-05-08")


def test_a_map_beside_the_file_moves_with_it(tmp_path):
    text = format_event(Event(magnetogram=tmp_path / "old" / "a.fits"), tmp_path / "old")
    (tmp_path / "event.toml").write_text(text, encoding="utf-8")
    assert read_event(tmp_path / "event.toml").magnetogram == tmp_path / "a.fits"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"major_raduis = 0.2", "the nearest is major_radius"),
        (b"format_version = 3\nnew_key = 1", "newer than this tdgen reads"),
        (b"beta = 1\nbeta = 2", "line 2"),
        (b"beta = 1\nBeta = 2", "given twice"),
        (b'order = 9\nmagnetogram = "a.fits', "line 2|end of document"),
        (b"beta = nan", "beta: nan"),
        (b"# nothing", "no options"),
        (bytes(range(256)), "not a text file"),
        pytest.param(b"#" * 1_000_001, "too large", id="large"),
    ],
)
def test_a_faulty_file_is_named_with_its_fault(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(TdgenError, match=f"event.toml.*({cause})"):
        read_event(path)


@pytest.mark.parametrize("kind", [TdgenError, FileNotFoundError])
def test_a_missing_file_is_named(tmp_path, kind):
    with pytest.raises(kind, match=r"absent\.toml: No such file"):
        read_event(tmp_path / "absent.toml")


def test_a_file_may_keep_the_fence_that_it_was_copied_with(tmp_path):
    (path := tmp_path / "event.toml").write_text("```toml\nbeta = 0.2\n```\n")
    assert read_event(path).beta == 0.2


def test_arcseconds_need_no_quotes(path):
    path.write_text('source = -200", 245" # from AIA\n')
    assert str(read_event(path).source) == "-200,245 arcsec"


def test_a_stored_run_keeps_a_number_that_is_outside_its_range_today():
    run = open_run(Path(__file__).parents[2] / "stored" / "2" / "run")
    run.record.event["cme_mass"] = 1e25
    assert run.event.cme_mass == 1e25
