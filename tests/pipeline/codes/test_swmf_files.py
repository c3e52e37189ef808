"""The files for SWMF: the rope, the box, the harmonics and the table."""

import math
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.io import FortranFile

import tdgen
from commands import invoke
from runs import contents
from swmf_decks import eruption, save, small_run, steady
from swmf_files import read_commands, read_harmonics
from swmf_reader import sessions_of
from tdgen import Arc, Filament, PotentialField, TdgenError
from tdgen_pipeline import open_run
from tdgen_pipeline._codes.swmf import swmf_files
from tdgen_pipeline._codes.swmf.b0 import (
    TableGrid,
    choose_grid,
    interpolate,
    strapping_error,
    table_grid,
    write_table,
)
from tdgen_pipeline._codes.swmf.cme_command import swmf_cme_text
from tdgen_pipeline._codes.swmf.grid import (
    box_around,
    box_commands,
    cells_per_minor_radius,
    resolving_cell,
)
from tdgen_pipeline._codes.swmf.handover import write_swmf
from tdgen_pipeline._codes.swmf.run_folder import about_swmf, measure_fit
from tdgen_pipeline._results.harmonics_file import harmonics_text, start_time, stated_rotation
from tdgen_pipeline._results.run import Member

STORED = Path(__file__).parents[2] / "stored/1/run"
# A rope whose cells and logged mass are known from BATS-R-US.
LOW = Arc(longitude=76.2, latitude=6.9, axis_angle=279.5, major_radius=0.074527,
          minor_radius=0.026084, depth=0.01908)  # fmt: skip


@pytest.fixture(scope="module")
def run(sun):
    return small_run(sun)


def rope_on(arc, **options):
    return Filament(arc, strapping_field=-2.0, helicity=1, **options)


def amended(record, event=None, **source):
    event = {key: value for key, value in (record.event | (event or {})).items() if value}
    magnetogram = record.magnetogram.model_copy(update=source)
    return record.model_copy(update={"event": event, "magnetogram": magnetogram})


def records_of(path):
    with FortranFile(path) as file:
        return [file.read_record("u1").tobytes() for _ in range(9)]


@pytest.mark.parametrize(
    ("angle", "orientation"), [(290, 110), (179, 359), (179.4, 359), (179.6, 0), (180, 0), (0, 180)]
)
def test_the_orientation_is_one_that_swmfs_checker_takes(tmp_path, angle, orientation):
    text = swmf_cme_text(rope_on(replace(LOW, axis_angle=angle, longitude=359.5), drive=1.5))
    values = read_commands(*save(tmp_path, rope=text))
    assert (values["OrientationCme"], values["LongitudeCme"]) == (orientation, -0.5)
    assert values["bStrappingDim"] == 3


def test_a_rope_that_swmf_cannot_build_has_no_command_and_says_why(run, tmp_path):
    curved = tdgen.CurvedRope.from_filament(run.filament)
    uniform = rope_on(LOW, profile=tdgen.UniformProfile())
    for rope, cause in [(curved, "only a circular"), (uniform, "linear-decrease")]:
        assert "CME.in" not in swmf_files(run.record, run.ambient, rope)
        assert cause in next(about_swmf(run.record, rope)).text
        with pytest.raises(TdgenError, match=cause):
            write_swmf(replace(run, filament=rope), save(tmp_path, deck=steady()), tmp_path / "out")


@pytest.mark.parametrize("latitude", [0, -55, 84])
@pytest.mark.parametrize("longitude", [0.3, 120, 358])
def test_the_box_holds_the_rope_as_it_starts_to_rise(longitude, latitude):
    arc = replace(LOW, longitude=longitude, latitude=latitude)
    boxes = [
        list(block.values.values())
        for block in box_commands(box_around(arc), datetime(2013, 4, 11))
    ]
    assert boxes[0][:2] == ["CMEbox", "box_gen HGR"]
    lower, upper = np.array([box[2:] for box in boxes]).reshape(-1, 2, 3).transpose(1, 0, 2)
    assert lower[:, 1].min() >= 0
    assert upper[:, 1].max() <= 360
    assert upper[:, 0].max() < 1.3

    points = arc.surroundings().grid((25, 25, 25))
    points = points[rope_on(arc).contains(points) & (np.linalg.norm(points, axis=-1) > 1)]
    for risen in (points, points * (1 + arc.height)):
        places = np.transpose(tdgen.to_spherical(risen))[:, None]
        assert ((lower <= places) & (places <= upper)).all(axis=-1).any(axis=-1).all()
    if latitude == 0:
        assert (upper - lower)[:, 1].sum() < 20
        assert upper[0, 2] < 6


def test_the_cells_are_counted_as_in_batsrus():
    assert cells_per_minor_radius(LOW) == pytest.approx(4.0, abs=0.06)
    assert resolving_cell(LOW) == 360 / 1024
    assert resolving_cell(replace(LOW, minor_radius=0.014)) == 360 / 2048


def test_a_small_share_warns_only_if_the_model_is_named(run):
    remarks = list(about_swmf(run.record, rope_on(LOW)))
    assert {remark.level for remark in remarks} == {"note"}
    assert "hold this rope in AWSoM:" in remarks[0].text
    named = amended(run.record, {"swmf_model": "awsom-r"})
    assert measure_fit(named, rope_on(LOW)).mass_share == pytest.approx(0.18, abs=0.01)
    (warning,) = about_swmf(named, rope_on(LOW))
    assert "Only 18%" in warning.text
    assert (warning.code, warning.level) == ("mass_outside_domain", "warning")
    assert not list(about_swmf(amended(run.record, {"swmf_model": "awsom"}), rope_on(LOW)))


def test_a_whole_rotations_map_is_dated_to_its_middle(run):
    record = amended(run.record, {"time": None}, time=None, carrington_rotation=2154.0)
    header = harmonics_text(
        record, run.ambient.harmonics, stated_rotation(record, None)
    ).splitlines()
    assert (float(header[1].split()[1]), header[3].split()[1]) == (0.5, "2154.0")
    # Rotation 2154 ran from 21 August to 17 September 2014.
    assert abs(start_time(record) - datetime(2014, 9, 4)).days < 1


def test_a_start_far_from_the_maps_time_is_warned_of(run, tmp_path):
    late = replace(run, record=amended(run.record, {"time": "2013-05-01"}))
    written = write_swmf(late, save(tmp_path, deck=steady()), tmp_path / "out")
    assert "Fix #STARTTIME" in written.warnings[0]


def test_the_table_is_the_one_that_batsrus_made(data, tmp_path):
    field = PotentialField(read_harmonics(data / "swmf/table_order10_harmonics.dat"))
    write_table(tmp_path / "table", field, TableGrid(shells=10, rows=18), 2154.5)
    ours, theirs = records_of(tmp_path / "table"), records_of(data / "swmf/table_order10_bxyz.out")
    assert list(map(len, ours)) == list(map(len, theirs))
    assert ours[1:5] == theirs[1:5]
    for own, other in zip(ours[5:], theirs[5:], strict=True):
        own, other = np.frombuffer(own, "<f4"), np.frombuffer(other, "<f4")
        assert own == pytest.approx(other, rel=2e-7, abs=1e-12)


def test_the_table_holds_the_field_at_its_own_coordinates(run, tmp_path):
    write_swmf(run, save(tmp_path, deck=steady()), tmp_path / "out", table_cell=7.5)
    records = records_of(tmp_path / "out/B0_table.out")
    assert np.frombuffer(records[2], "<i4").tolist() == [31, 49, 25]
    log_radius, *angles = np.frombuffer(records[5], "<f4").reshape(3, -1).astype(float)
    table = np.transpose([np.frombuffer(record, "<f4") for record in records[6:]])
    exact = run.ambient(tdgen.to_cartesian(10**log_radius, *angles))
    assert np.abs(table - exact).max() < 1e-6 * np.abs(exact).max()

    axes = [np.unique(values) for values in (log_radius, *angles)]
    lookup = RegularGridInterpolator(axes, table.reshape(25, 49, 31, 3).transpose(2, 1, 0, 3))
    places = np.random.default_rng(0).uniform([0, 0, -90], [0.39, 360, 90], (200, 3))
    points = tdgen.to_cartesian(10 ** places[:, 0], *places[:, 1:].T)
    foreseen = interpolate(run.ambient, TableGrid(shells=30, rows=24), points)
    assert np.abs(foreseen - lookup(places)).max() < 1e-6 * np.abs(exact).max()


@pytest.mark.parametrize("cell", [0, math.nan, 0.1, 0.31, 11, 1e300])
def test_a_table_that_cannot_be_written_is_refused_with_the_least_cell(run, tmp_path, cell):
    # 0.32° gives 259×1125×563 nodes, and 0.31° would pass the 2³¹ bytes of a Fortran record.
    with pytest.raises(TdgenError, match=r"--table-cell must be from 0\.32° to 10°"):
        write_swmf(run, save(tmp_path, deck=steady()), tmp_path / "out", table_cell=cell)
    assert choose_grid(run.ambient, run.filament, 0.32) == (258, 562)


def test_a_table_that_spoils_the_balance_is_warned_of(sun, tmp_path):
    run = small_run(sun, order=60)
    for cell, codes in [(10, ["coarse_table"]), (None, [])]:
        written = write_swmf(run, save(tmp_path, deck=steady()), tmp_path / "out", table_cell=cell)
        assert [remark.code for remark in written.remarks if "coarse" in remark.code] == codes


def test_the_default_table_is_made_finer_for_a_low_rope():
    degrees = np.arange(91)[:, None]
    g, h = np.tril(np.random.default_rng(2).normal(size=(2, 91, 91))) * (degrees > 0)
    field = PotentialField(tdgen.Harmonics(g, h))
    arc = replace(LOW, major_radius=0.03, minor_radius=0.01, depth=0.005)
    strength = float(np.linalg.norm(field(rope_on(arc).apex)))
    rope = Filament(arc, strapping_field=-strength, helicity=1)
    assert strapping_error(field, table_grid(field, 2.0), rope) > 0.05
    assert strapping_error(field, choose_grid(field, rope), rope) <= 0.05


def test_the_table_of_a_patchs_order_stays_at_half_a_gigabyte(run):
    g, h = np.zeros((2, 721, 721))
    g[1, 0] = 1
    assert choose_grid(PotentialField(tdgen.Harmonics(g, h)), run.filament) == (165, 360)


def test_a_member_of_an_ensemble_gets_its_own_field_and_rope(run, tmp_path):
    harmonics = run.ambient.harmonics
    field = PotentialField(tdgen.Harmonics(2 * harmonics.g, 2 * harmonics.h))
    member = Member(field, run.filament.at_strapping(2 * run.filament.strapping_field))
    ensemble = replace(run, members={2: member})
    write_swmf(ensemble.members[2], save(tmp_path, deck=eruption()), tmp_path / "out")
    (rope,) = sessions_of(tmp_path / "out/deck")[0].added
    assert rope["bStrappingDim"] == -2 * run.filament.strapping_field
    assert read_harmonics(tmp_path / "out/harmonics.dat").g == pytest.approx(2 * harmonics.g)


def test_a_folder_is_taken_for_its_run_and_nothing_else_is(tmp_path):
    decks = save(tmp_path, deck=eruption())
    write_swmf(str(STORED), decks, tmp_path / "a")
    write_swmf(open_run(STORED), decks, tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    for arguments, cause in [
        ((rope_on(LOW), decks, tmp_path / "c"), "open_run, not Filament"),
        ((STORED, None, tmp_path / "c"), "a deck must be a path"),
        ((STORED, decks, 3), "folder to write to must be a path"),
    ]:
        with pytest.raises(TdgenError, match=cause):
            write_swmf(*arguments)


@pytest.mark.parametrize("code", ["swmf", "mas"])
def test_a_run_of_an_earlier_release_is_warned_of_but_not_for_its_box(tmp_path, code):
    decks = save(tmp_path, deck=eruption()) * (code == "swmf")
    said = invoke(code, STORED, *decks, "-o", tmp_path / "out").output
    assert said.count("This run is out of date") == 1
    assert "refinement box may be wrong" not in said


def test_with_the_magnetogram_kept_swmf_loads_the_changed_field(sun, tmp_path):
    run = small_run(sun, keep_magnetogram=True, major_radius=0.25, minor_radius=0.05)
    save(tmp_path, **swmf_files(run.record, run.ambient, run.filament))
    name = read_commands(tmp_path / "B0.in")["NameHarmonicsFile"]
    assert name == "harmonics_kept.dat"
    loaded, axis = read_harmonics(tmp_path / name), run.filament.axis_points(np.linspace(0.1, 0.9))
    error = np.abs(PotentialField(loaded)(axis) - run.background(axis)).max()
    assert error < -0.005 * run.filament.strapping_field
    assert name in (tmp_path / "CME.in").read_text().partition("#END")[2]
    for rope in (run.filament, tdgen.CurvedRope.from_filament(run.filament)):
        assert any(name in remark.text for remark in about_swmf(run.record, rope))

    written = write_swmf(run, save(tmp_path, deck=eruption()), tmp_path / "out")
    assert sessions_of(tmp_path / "out/deck")[0].harmonics == name
    assert (tmp_path / "out" / name).read_text() == (tmp_path / name).read_text()
    assert "steady state must be found in this field" in written.warnings[0]


def test_the_command_writes_an_old_runs_files_anew(tmp_path):
    decks = save(tmp_path, a=steady(), b=eruption())
    result = invoke("swmf", STORED, *decks, "-o", tmp_path / "out")
    assert result.exit_code == 0, result.output
    assert "set #STARTTIME to 2013-04-11 06:55:00 UT" in result.stdout
    assert sessions_of(tmp_path / "out/a")[0].regions["cmebox"][0] == "box_gen HGR"
    (rope,) = sessions_of(tmp_path / "out/b")[0].added
    stored = read_commands(STORED / "CME.in")
    assert all(stored[name] == value for name, value in rope.items() if name != "DoAddFluxRope")
    assert "holds a run" in invoke("swmf", STORED, *decks, "-o", STORED).stderr
