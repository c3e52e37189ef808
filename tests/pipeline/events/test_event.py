"""The options of a run: in Python and on the command line."""

import math
import re
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import astropy.units as u
import click
import numpy as np
import pytest
from click.testing import CliRunner

from tdgen import TdgenError
from tdgen_pipeline import Event, read_event
from tdgen_pipeline._cli._options import event_from, event_options
from tdgen_pipeline._events.completion import complete
from tdgen_pipeline._events.event import GEOMETRY, KEYS, unit_of


def typed(*arguments):
    """Return the event that a command with the options of `tdgen run` makes of its arguments."""

    @click.command()
    @click.argument("argument", required=False)
    @event_options
    def command(argument, **options):
        return event_from(argument, options)

    arguments = list(map(str, arguments))
    runner = CliRunner()
    return runner.invoke(
        command, arguments, standalone_mode=False, catch_exceptions=False
    ).return_value


def test_typed_text_and_native_values_give_the_same_event():
    native = Event(
        time=date(2013, 4, 11), center=np.array([-20, 13]), helicity=-1, strapping=2.7,
        cme_speed=np.float32(861), realization="all", order=90, plots=False,
        current_profile="linear-decrease", magnetogram=Path("a map.fits"),
    )  # fmt: skip
    text = {
        "Date": "11-Apr-2013", "centre": "−20 13", "HELICITY": "−1", "strapping": "2.7 G",
        "CME speed": "861 km/s", "realization": "All", "order": "90.0", "no-plots": "Yes",
        "current_profile": "Linear decrease", "magnetogram": " a map.fits ", "beta": "",
    }  # fmt: skip
    assert Event(**text) == native
    assert (native.center, native.plots, native.beta) == ((-20, 13), False, None)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *[("beta", -0.1), ("temperature", 0), ("order", 721), ("order", 1.5), ("helicity", 0)],
        *[("source_surface", 1), ("strapping", -2.7), ("strapping", "top"), ("candidate", 0)],
        *[("realization", 0), ("current_profile", "flat"), ("plots", "maybe"), ("depth", -1)],
        *[("center", "80"), ("footpoints", "1,2,3"), ("cme_mass", "2e13 km"), ("magnetogram", 3)],
        *[("no_plots", "maybe"), ("magnetogram", "http://127.0.0.1/map.fits")],
    ],
)
def test_a_bad_value_gets_one_line_with_its_key_and_itself(key, value):
    with pytest.raises(TdgenError) as error:
        Event(**{key: value})
    assert re.fullmatch(rf"{key}: '?{re.escape(str(value))}'? .*", str(error.value))


@pytest.mark.parametrize("value", [math.nan, math.inf, (math.nan, 1), (1, 2, 3, math.inf)])
def test_no_option_takes_nan_or_infinity(value):
    for key in Event.model_fields:
        with pytest.raises(TdgenError, match=f"^{key}: "):
            Event(**{key: value})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cme_speed": 861, "beta": 0, "temperature": 5e5}, "two at most"),
        ({"major_radius": 0.1, "minor_radius": 0.1}, "less than the major radius"),
        ({"footpoints": "68,8,91,16", "center": "80,13"}, "footpoints and center"),
        ({"footpoints": "68,8,91,16", "axis_angle": 0}, "footpoints and axis_angle"),
        ({"shape": "curved", "swmf_model": "awsom"}, "SWMF has no curved rope"),
        ({"shape": "curved", "current_profile": "uniform"}, "parabolic"),
        ({"plots": True, "no_plots": True}, "given twice"),
        ({"cme_sped": 861}, "'cme_sped' is not an option: the nearest is cme_speed"),
    ],
)
def test_options_that_contradict_each_other_or_do_not_exist_are_refused(options, cause):
    with pytest.raises(TdgenError, match=cause):
        Event(**options)


@pytest.mark.parametrize(
    ("key", "value", "number"),
    [
        *[("temperature", text, 1e6) for text in ("1 MK", "1MK", "1e6K", "1000000 k", "1000 kK")],
        *[("temperature", "500 K", 500), ("temperature", 0.5 * u.MK, 5e5)],
        *[("cme_speed", "861000 m/s", 861), ("cme_speed", 861 * u.km / u.s, 861)],
        *[("cme_mass", "2,2×10¹³ kg", 2.2e16), ("cme_mass", 2.2e13 * u.kg, 2.2e16)],
        *[("major_radius", "139.14 Mm", 0.2), ("depth", 69.57 * u.Mm, 0.1)],
        *[("strapping", "0.27 mT", 2.7), ("axis_angle", np.pi * u.rad, 180)],
        *[("reconnected_flux", 2e13 * u.Wb, 2e21), ("beta", 10 * u.percent, 0.1)],
    ],
)
def test_a_value_in_another_unit_is_converted(key, value, number):
    assert getattr(Event(**{key: value}), key) == pytest.approx(number)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        *[("temperature", text, "write 500000 or") for text in ("500k", "500K", "500 k")],
        *[("temperature", "1 mk", "write MK"), ("major_radius", "100 mm", "write Mm")],
        ("cme_speed", 861 * u.km, "converts to km/s"),
        ("cme_speed", [1, 2] * u.km / u.s, "not a finite number"),
        ("axis_angle", 290 * u.one, "converts to degrees"),
        ("beta", 0.1 * u.G, "no unit"),
        ("helicity", 1 * u.m, "helicity"),
        ("center", [-20, 30] * u.arcsec, "helioprojective"),
        ("center", (80 * u.m, 13 * u.m), "converts to degrees"),
    ],
)
def test_a_unit_that_is_wrong_or_has_two_readings_is_refused(key, value, cause):
    with pytest.raises(TdgenError, match=cause):
        Event(**{key: value})


def test_places_and_times_may_be_astropys():
    from astropy.coordinates import SkyCoord
    from astropy.time import Time
    from sunpy.coordinates import HeliographicCarrington, HeliographicStonyhurst, Helioprojective

    time = Time("2013-04-11T06:55:35", scale="tai")
    ends = SkyCoord([68, 91], [8, 16], unit="deg", frame=HeliographicCarrington)
    timeless = SkyCoord(-12, 9, unit="deg", frame=HeliographicStonyhurst)
    expected = Event(time=datetime(2013, 4, 11, 6, 55), source="N09E12", footpoints="68,8,91,16")
    for footpoints in (ends, list(ends), [[68, 8], [91, 16]] * u.deg):
        assert Event(time=time, source=timeless, footpoints=footpoints) == expected

    seen = SkyCoord(-12, 9, unit="deg", frame=HeliographicStonyhurst, obstime=time)
    on_disk = seen.transform_to(Helioprojective(observer="earth", obstime=time))
    event = Event(source=on_disk, center=seen)
    for place in (event.center, event.source.to_carrington(None)):
        assert place == pytest.approx(expected.source.to_carrington(time), abs=1e-3)
    for options, cause in [({"center": timeless}, "obstime"), ({"source": ends}, "2 places")]:
        with pytest.raises(TdgenError, match=cause):
            Event(**options)


def test_footpoints_may_be_seen_from_the_earth_and_wait_for_the_time_of_day():
    from astropy.coordinates import SkyCoord
    from sunpy.coordinates import HeliographicStonyhurst

    timeless = SkyCoord([-17, -5], [9, 12], unit="deg", frame=HeliographicStonyhurst)
    forms = ["N09E17,N12E05", "n9 e17; e5 n12", ["N9E17", "12N5E"], timeless]
    (event,) = {Event(time="2013-04-11", footpoints=form) for form in forms}
    # The catalogue's flare began at 06:55, when the central meridian was at 85.66°.
    assert complete(event).event.footpoints == pytest.approx((68.66, 9, 80.66, 12), abs=0.01)
    forms = [
        "-280,245,-80,290 arcsec",
        '-280" 245" -80" 290"',
        [[-280, 245], [-80, 290]] * u.arcsec,
    ]
    (seen,) = {Event(time="2013-04-11", footpoints=form) for form in forms}
    assert complete(seen).event.footpoints == pytest.approx((68.66, 9, 80.66, 12), abs=0.5)
    for each in (event, seen):
        assert eval(repr(each)) == Event.model_validate_json(each.model_dump_json()) == each


@pytest.mark.parametrize("typed", ["N09E17", "N09E17,80,13", "N9N12E17E5", "1,2,3 arcsec", [1, 2]])
def test_footpoints_are_two_whole_places(typed):
    with pytest.raises(TdgenError, match=r"^footpoints: .* is not of the form"):
        Event(footpoints=typed)


@pytest.mark.parametrize("value", [1e300, -1e300, 1e-300])
def test_every_number_has_a_range_outside_which_one_line_names_it(value):
    may_be_tiny = (
        {"axis_angle", "map_left_edge", "depth", "intensify_offset"} if value == 1e-300 else ()
    )
    for key in Event.model_fields.keys() - set(may_be_tiny):
        with pytest.raises(TdgenError, match=f"^{key}: [^\n]*$"):
            Event(**{key: value})


def test_a_map_in_memory_is_pointed_to_set_up():
    import sunpy.map

    image = sunpy.map.Map(
        np.zeros((2, 2)),
        {"cunit1": "deg", "cunit2": "deg", "ctype1": "CRLN-CAR", "ctype2": "CRLT-CAR"},
    )
    with pytest.raises(TdgenError, match=r"set_up\(event, read_magnetogram\(sunpy_map\)\)"):
        Event(magnetogram=image)


def test_switches_and_units_follow_from_the_fields():
    assert KEYS["no_keep_magnetogram"] == "keep_magnetogram"
    assert Event(no_keep_magnetogram="no").keep_magnetogram
    units = [unit_of(key) for key in ("depth", "strapping", "center", "time", "plots")]
    names = [unit and unit.name for unit in units]
    assert names == ["Rsun", "gauss", "Carrington degrees", "UT", None]


def test_a_repr_is_short_and_gives_the_event_back():
    event = Event(time="2013-04-11", source="N09E12", order=180, center=(80, 13))
    assert repr(event) == "Event(time='2013-04-11', source='N09E12', center=(80.0, 13.0))"
    assert eval(repr(event)) == event


def test_an_event_survives_json():
    event = Event(time="2013-04-11", source="N09E12", footpoints="68,8,91,16", strapping=3)
    assert Event.model_validate_json(event.model_dump_json()) == event


def test_the_options_load_without_numpy():
    script = "import sys, tdgen_pipeline._cli._options; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_command_line_takes_negative_values_and_switches():
    event = typed("2013-04-11", "--center", "-20,-13", "--helicity", "-1", "--no-intensify")
    assert event == Event(time=date(2013, 4, 11), center=(-20, -13), helicity=-1, intensify=False)


def test_typed_options_override_an_event_file_and_leave_the_rest_of_it(tmp_path):
    path = tmp_path / "Event.TOML"
    path.write_text("order = 30\nbeta = 0.2\ntemperature = 1e6\nplots = false\nintensify = false")
    event = typed(path, "--order", "180", "--plots", "--temperature", "none", "--cme-speed", "900")
    assert event == Event(beta=0.2, intensify=False, cme_speed=900)


@pytest.mark.parametrize("name", ["run", "curved"])
def test_new_footpoints_replace_the_geometry_of_a_stored_event(name, tmp_path):
    stored = Path(__file__).parents[2] / "stored" / "2" / name / "event.toml"
    event = typed(stored, "--footpoints", "N09E17,N12E05", "--minor-radius", "0.02")
    assert [getattr(event, key) for key in GEOMETRY] == [None, None, None, 0.02, None]
    assert (event.order, event.helicity) == (24, -1)
    (edited := tmp_path / "event.toml").write_text(stored.read_text() + "footpoints = N9E17 N12E5")
    assert typed(edited) == event.replace(minor_radius=None)


def test_new_footpoints_keep_a_radius_that_the_user_holds_fixed():
    event = Event(footpoints="1,2,3,4", major_radius=0.2, minor_radius=0.05)
    assert event.replace(footpoints="5,6,7,8").major_radius == 0.2
    assert event.replace(shape="curved").replace(footpoints="5,6,7,8").major_radius is None


def test_a_stored_number_outside_its_range_opens_and_can_be_mended_but_does_not_run(tmp_path):
    (path := tmp_path / "event.toml").write_text("format_version = 2\ndrive = 1000.0")
    event = read_event(path).replace(order=30)
    assert (event.drive, typed(path, "--drive", "1.5").drive) == (1000, 1.5)
    for run in (lambda: typed(path), lambda: complete(event), lambda: event.replace(drive=2e3)):
        with pytest.raises(TdgenError, match=r"drive: \d000 is outside the physical range"):
            run()


def test_a_map_in_the_place_of_the_date_is_pointed_to_its_option():
    with pytest.raises(TdgenError, match="--magnetogram"):
        typed("map.fits.gz")
