"""`tdgen run` and `tdgen demo` on the synthetic Sun."""

import os
import shutil
from datetime import datetime

import pytest

from archive_server import put_map, serve
from commands import invoke, spawn
from runs import GEOMETRY, contents, quick, record_in, recorded, warned
from swmf_files import read_commands
from tdgen_pipeline import open_run
from tdgen_pipeline._maps.synthetic import write_synthetic_sun

FREE = dict.fromkeys(GEOMETRY)
RESULTS = ("event", "strapping", "cme", "nulls", "verdict")


def test_a_date_is_enough(tmp_path):
    put_map(tmp_path / "archive", datetime(2013, 4, 11, 6, 4))
    with serve(tmp_path / "archive") as server:
        words = ["run", "2013-04-11", "--archive", server.url, "--order", 90, "--no-plots"]
        result = invoke(*words, "-o", tmp_path / "out")
    record = record_in(tmp_path / "out")
    placement = record["placement"]
    source = placement["source_longitude_deg"], placement["source_latitude_deg"]
    assert source == pytest.approx((73.7, 9), abs=0.05)
    assert record["cme"]["speed_km_s"] == pytest.approx(861)
    assert record["cme"]["mass_ratio"] == pytest.approx(record["cme"]["mass_g"] / 2.2e16)
    assert record["strapping"]["imbalance"] < 0.25
    assert "Candidate" in result.stdout

    # The server is gone by now, and the event file names the map that was used.
    assert record["event"]["magnetogram"] == record["magnetogram"]["path"]
    again = recorded("run", tmp_path / "out/event.toml", "--no-plots", "-o", tmp_path / "again")
    assert again["cme"].pop("reconnected_flux_source") == "option"
    assert record["cme"].pop("reconnected_flux_source") == "catalogue"
    assert [again[key] for key in RESULTS] == [record[key] for key in RESULTS]
    differing = {
        key for key, value in again["filament"].items() if record["filament"][key] != value
    }
    assert differing == {"helicity_source", "helicity_evidence"}
    second = recorded(*words, "--candidate", 2, "-o", tmp_path / "second")["filament"]
    assert second["axis_angle_deg"] == placement["candidates"][1]["axis_angle_deg"]


@pytest.mark.parametrize("center", [(0.0, -14.0), (21.0, 65.0)])
def test_with_no_source_the_strongest_region_is_taken_and_named(tmp_path, center):
    sun = write_synthetic_sun(tmp_path / "sun.fits", datetime(2013, 4, 16), center)
    record = recorded(*quick(sun, tmp_path / "out", **FREE, order=90))
    filament = record["filament"]
    assert abs((filament["longitude_deg"] - center[0] + 180) % 360 - 180) < 5
    assert filament["latitude_deg"] == pytest.approx(center[1], abs=3)
    assert record["strapping"]["imbalance"] < 0.25
    assert warned(record, "strongest bipolar region")
    assert len(record["placement"]["regions"]) == 1


def test_a_region_on_the_far_side_is_not_taken(sun, tmp_path):
    result = invoke(*quick(sun, tmp_path, **FREE), "2013-04-24T12:00")
    assert "no suitable region: the Earth-facing side" in result.stderr


def test_footpoints_give_the_best_arc_and_record_the_scan(sun, tmp_path):
    record = recorded(*quick(sun, tmp_path, **FREE, footpoints="78,22,74,6"))
    scan = [arc["imbalance"] for arc in record["placement"]["candidates"]]
    assert len(scan) > 20
    assert record["strapping"]["imbalance"] == pytest.approx(min(scan))
    feet = {
        (round(f["longitude_deg"], 6), round(f["latitude_deg"], 6))
        for f in record["filament"]["footpoints"]
    }
    assert feet == {(78, 22), (74, 6)}
    assert not warned(record, "at odds")


@pytest.mark.parametrize(("rule", "key"), [("apex", "apex_G"), ("mean", "mean_G"), (4.5, None)])
def test_the_strapping_rule_sets_the_current(sun, tmp_path, rule, key):
    record = recorded(*quick(sun, tmp_path, strapping=rule))
    used = record["strapping"]["used_G"]
    assert used == pytest.approx(record["strapping"][key] if key else -rule, rel=1e-13)
    assert used == -read_commands(tmp_path / "CME.in")["bStrappingDim"]


def test_a_speed_solves_for_beta_if_the_temperature_is_given(sun, tmp_path):
    record = recorded(*quick(sun, tmp_path, cme_speed=1500, temperature=8e5))
    assert record["filament"]["temperature_K"] == 8e5
    assert record["cme"]["speed_km_s"] == pytest.approx(1500)
    assert recorded("run", tmp_path / "event.toml", "--no-plots", "-o", tmp_path) == record


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"helicity": None, "axis_angle": 177}, "weakly determined"),
        ({"axis_angle": 230}, "poorly balanced"),
        ({"cme_speed": 3000, "beta": 0.5}, "unphysical"),
        ({"temperature": 2e4}, "cannot escape"),
        ({"cme_mass": 2e15, "cme_speed": 500}, "--drive match"),
        ({"cme_mass": 1e12}, "rope's mass of 1e+12 g is below"),
        ({"drive": 0.02}, "poloidal flux of"),
        ({"drive": 3.9}, "erg of nearly all observed"),
        ({"beta": 0}, "SWMF needs"),
        ({"depth": 0.15}, "does not clear the surface"),
        ({"time": "2013-04-13T00:00"}, "far in time"),
        ({"source": "135,14"}, "from the source"),
        ({"drive": 15}, "check --drive"),
    ],
)
def test_a_doubtful_run_is_warned_of(sun, tmp_path, change, warning):
    result = invoke(*quick(sun, tmp_path, **change))
    assert warning in result.stdout
    assert warned(record_in(tmp_path), warning)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"helicity": 1}, "do not both lie in the polarity"),
        ({"minor_radius": 0.01}, "kink threshold"),
        ({"reconnected_flux": 5e20}, "times the one asked for"),
    ],
)
def test_what_calls_for_no_decision_is_a_note(sun, tmp_path, change, note):
    assert note in invoke(*quick(sun, tmp_path, **change)).stdout
    record = record_in(tmp_path)
    assert any(note in text for text in record["notes"])
    assert not warned(record, note)


@pytest.mark.parametrize("profile", ["uniform", "parabolic", "surface"])
def test_another_profile_leaves_no_cme_block(sun, tmp_path, profile):
    default = recorded(*quick(sun, tmp_path))
    record = recorded(*quick(sun, tmp_path, current_profile=profile))
    assert not (tmp_path / "CME.in").exists()
    assert warned(record, "There is no CME.in")
    assert open_run(tmp_path).filament.current == record["filament"]["current_A"]
    assert record["filament"]["current_A"] != default["filament"]["current_A"]


def test_a_runs_own_harmonics_are_not_intensified_again(sun, tmp_path):
    first = recorded(*quick(sun, tmp_path / "first", intensify_factor=2, intensify_offset=9))
    second = recorded(*quick(tmp_path / "first/harmonics.dat", tmp_path / "second"))
    assert (second["strapping"], second["field"]) == (first["strapping"], first["field"])
    assert warned(second, "intensified already (factor 2, offset 9 G)")


def test_the_catalogues_cme_can_be_left_out(sun, tmp_path):
    def speed(*words):
        return recorded(*words)["cme"]["asked_speed_km_s"]

    day = ["2013-04-11T06:55"]
    assert speed(*quick(sun, tmp_path), *day) == 861
    assert (
        speed("run", tmp_path / "event.toml", "--cme-speed", "none", "--no-plots", "-o", tmp_path)
        is None
    )
    assert speed(*quick(sun, tmp_path), *day, "--no-catalogue") is None
    assert speed(*quick(sun, tmp_path, beta=0), *day) is None


def test_the_summary_prints_in_a_legacy_code_page(sun, tmp_path):
    result = spawn(
        *quick(sun, tmp_path, beta=0),
        env=os.environ | {"PYTHONIOENCODING": "latin-1"},
        encoding="latin-1",
    )
    assert result.returncode == 0
    assert "SWMF needs" in result.stdout


def test_an_empty_output_is_not_the_current_folder(sun, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "it is empty" in invoke(*quick(sun, "")).stderr
    assert not list(tmp_path.iterdir())


def test_swmf_gets_the_runs_source_surface(sun, tmp_path):
    recorded(*quick(sun, tmp_path, source_surface=25))
    assert read_commands(tmp_path / "B0.in")["rSourceSurface"] == 25


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"magnetogram": "absent.fits"}, "absent.fits"),
        ({"magnetogram": "cut.fits"}, "truncated"),
        ({"magnetogram": None}, "--magnetogram"),
        ({"minor_radius": 0.18}, "major radius"),
        ({"depth": 0.3}, "under the surface"),
        ({"beta": -1}, "beta"),
        ({"source_surface": 1.1}, "above a source surface"),
        ({"axis_angle": 0}, "try the axis angle 180"),
        ({"cme_speed": 900, "beta": 0.1, "temperature": 1e6}, "two at most"),
        ({**FREE, "center": "76,14", "axis_angle": 0}, "try the axis angle 180"),
        ({"candidate": 2}, "no candidate 2: the options, or the event file, fix the geometry"),
        ({"realization": "all"}, "has one"),
        ({"order": 100000}, "order"),
        ({**FREE, "source": "250,0"}, "quiet Sun"),
        ({**FREE, "footpoints": "79,10,79,18"}, "both footpoints lie in negative polarity"),
    ],
)
def test_bad_input_gets_one_line_and_no_folder(sun, tmp_path, monkeypatch, change, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.fits").write_bytes(sun.read_bytes()[:100_000])
    options = {"magnetogram": sun} | change
    result = invoke(*quick(options.pop("magnetogram"), "out", **options))
    assert result.exit_code == 1
    assert result.stderr.splitlines()[-1].startswith("Error: ")
    assert cause in result.stderr.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["cut.fits"]


def test_the_demo_says_that_it_is_synthetic_and_runs_again_after_a_move(tmp_path):
    result = invoke("demo", "--drive", 1, "--no-plots", "-o", tmp_path / "démo run")
    assert "synthetic" in result.stdout
    moved = shutil.move(tmp_path / "démo run", tmp_path / "moved")
    before = contents(moved)
    record = recorded("run", moved / "event.toml", "--no-plots", "-o", moved)
    assert record["verdict"].startswith("Balanced")
    assert record["placement"]["match"]["on_site"]
    assert (record["flare"]["confidence"], record["flare"]["helicity"]) == ("clear", -1)
    for name in (
        "synthetic_sun.fits",
        "synthetic_flare.fits",
        "CME.in",
        "harmonics.dat",
        "event.toml",
    ):
        assert contents(moved)[name] == before[name]


def test_every_warning_and_note_has_a_code_and_the_event_file_gets_the_same_ones(sun, tmp_path):
    searched = dict.fromkeys(GEOMETRY) | {"source": "75,14", "helicity": 1, "drive": 5}
    record = recorded(*quick(sun, tmp_path / "first", **searched))
    for level in ("warning", "note"):
        texts = [remark["text"] for remark in record["remarks"] if remark["level"] == level]
        assert texts == record[f"{level}s"] != []
    codes = [remark["code"] for remark in record["remarks"] if remark["code"] != "search_limit"]
    assert "great_drive" in codes
    again = recorded("run", tmp_path / "first/event.toml", "-o", tmp_path / "again", "--no-plots")
    assert [remark["code"] for remark in again["remarks"]] == codes


@pytest.mark.parametrize("command", ["run", "demo"])
def test_a_folder_that_cannot_take_the_run_is_refused_before_any_work(tmp_path, command):
    (tmp_path / "file").touch()
    (tmp_path / "record.json").write_text("mine")
    for folder, cause in ((tmp_path / "file/out", "is a file"), (tmp_path, "did not write")):
        result = invoke(command, "-o", folder)
        assert (result.exit_code, len(result.output.splitlines())) == (1, 1)
        assert cause in result.stderr
