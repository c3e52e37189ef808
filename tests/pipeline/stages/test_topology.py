"""``tdgen topology`` on a small run across longitude 0, and on the paper's event."""

import json
import shutil
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import pyvista as pv
import sunpy.map
from numpy.linalg import norm
from numpy.testing import assert_allclose

import tdgen
import tdgen_pipeline
from commands import invoke
from runs import arguments, contents, recorded
from shell_harmonics import energy_and_helicity
from tdgen_pipeline import chart_table, make_run, open_run, open_state, run_topology, write_run
from tdgen_pipeline._views.charts.topology import PLOTS
from tdgen_pipeline._views.traced import scene_of

ARC = tdgen.Arc.at((357, 20), axis_angle=80, major_radius=0.25, minor_radius=0.06, depth=0.05)
CUT = ["1,350,20", "1,5,20", "1.3,350,20"]


def summary(folder):
    return json.loads((folder / "topology.json").read_text())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A rope under a dipole with a little of degree 2, which no mirror maps onto itself."""
    g, h = np.zeros((2, 3, 3))
    g[1, 0], g[2, 1], h[2, 2] = 20, 3, 2
    ambient = tdgen.PotentialField(tdgen.Harmonics(g, h))
    strapping = tdgen.measure_strapping(ambient, ARC).used
    rope = tdgen.Filament(ARC, strapping_field=strapping, helicity=-1, drive=1.5)
    folder = tmp_path_factory.mktemp("topology") / "run"
    write_run(make_run(rope, ambient, time="2013-04-11T06:55"), folder, pictures=False)
    result = invoke("topology", folder, "--pixels", 64, "--no-plots", "--volume", "--cut", *CUT)
    assert result.exit_code == 0, result.output
    (folder.parent / "output.txt").write_text(result.output)
    return folder


def test_the_maps_lie_at_their_carrington_places(folder):
    run = open_run(folder)
    for rope, field in (("", run.total), ("_without_rope", run.ambient)):
        for name, quantity in (("q", "signed_log_q"), ("length", "length"), ("open", "open")):
            found = sunpy.map.Map(folder / "topology" / f"{name}{rope}.fits")
            places = sunpy.map.all_coordinates_from_map(found)[3::9, 2::11]
            lines = tdgen.map_lines(field, places, exact=True)
            misses = np.abs(found.data[3::9, 2::11] - getattr(lines, quantity))
            assert np.nanpercentile(misses, 90) < 0.01, name + rope
    assert run.topology.map("length").unit == u.solRad


def test_only_the_rope_is_twisted_and_it_is_left_handed(folder):
    run = open_run(folder)
    twist = run.topology.map("twist")
    for foot in run.filament.footpoints:
        assert twist.data[twist.wcs.world_to_array_index(run.coords(foot, on=twist))] < -0.3
    assert np.abs(run.topology.map("twist", rope=False).data).max() < 0.01


def test_the_summary_has_its_keys_and_says_what_was_not_found(folder):
    found, run = summary(folder / "topology"), open_run(folder)
    assert found["version"] == 1
    assert [null["radius_rsun"] for null in found["nulls"]] == pytest.approx(
        [null.radius_rsun for null in run.record.nulls]
    )
    assert found["open_flux_at_surface_Mx"] == pytest.approx(found["open_flux_Mx"], rel=0.02)
    assert found["free_energy_erg"] == pytest.approx(run.filament.energy, rel=0.3)
    codes = {remark["code"] for remark in found["remarks"]}
    assert bool(found["separators"]) != bool({"no_separators", "no_nulls"} & codes)
    assert bool(found["bald_patches"]) != ("no_bald_patches" in codes)
    assert bool(found["hyperbolic_flux_tube"]) != ("no_flux_tube" in codes)
    output = " ".join((folder.parent / "output.txt").read_text().split())
    assert all(remark["text"] in output for remark in found["remarks"])


def test_a_cut_and_a_volume_lie_where_they_were_asked_for(folder):
    run, cut = open_run(folder), pv.read(folder / "topology/cut_1.vts")
    corners = tdgen.to_cartesian(*np.array([word.split(",") for word in CUT], float).T)
    assert cut.dimensions == (32, 32, 1)
    assert_allclose(cut.points[[0, 31, -32]], corners, atol=1e-6)
    volume = run.topology.mesh("volume")
    assert volume.dimensions == (8, 8, 8)
    for grid in (cut, volume):
        points = np.array(grid.points[::13], float)
        expected = np.log10(tdgen.map_lines(run.total, points, exact=True).perpendicular_squashing)
        assert np.nanmedian(np.abs(grid["log_q_perp"][::13] - expected)) < 0.01


def test_the_charts_and_the_scene_show_it(folder):
    run = open_run(folder)
    tables = {p.chart.name: chart_table(run, p) for p in PLOTS if p.chart.when(run)}
    assert len(tables) == len(PLOTS) - 1
    table, stored = tables["q_map"], run.topology.map("q")
    places = sunpy.map.all_coordinates_from_map(stored)
    on_map = table["series"] == "map"
    assert_allclose(table["longitude_deg"][on_map], places.lon.deg.ravel(), atol=1e-6)
    assert_allclose(table["latitude_deg"][on_map], places.lat.deg.ravel(), atol=1e-6)
    assert_allclose(table["signed_log_q"][on_map], stored.data.ravel())
    (neutral_line,) = scene_of(run).curves["neutral_lines"]
    assert_allclose(norm(neutral_line, axis=1), 2.5)


def test_it_stays_with_its_run_and_goes_with_it(folder, tmp_path, caplog):
    run = open_run(folder)
    write_run(run, tmp_path / "copy", pictures=False)
    assert open_run(tmp_path / "copy").topology.record == run.topology.record
    write_run(make_run(run.filament.at_drive(2), run.ambient), tmp_path / "copy", pictures=False)
    assert not (tmp_path / "copy/topology").exists()
    with pytest.raises(tdgen.TdgenError, match="tdgen topology"):
        tdgen_pipeline.plot_q_map(tmp_path / "copy")
    shutil.copytree(folder / "topology", tmp_path / "copy/topology")
    assert open_run(tmp_path / "copy").topology is None
    assert "that of another run" in caplog.text


def test_a_summary_of_version_1_opens():
    folder = Path(__file__).parents[2] / "stored/3/topology"
    record = tdgen_pipeline.Topology(folder).record
    assert record.model_dump(mode="json", exclude_unset=True) == summary(folder)
    assert list(record.joined) == [(2, 1)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--pixels", 3], "from 16 to 2048"),
        (["--region", "10,20,30"], "EAST,WEST,SOUTH,NORTH"),
        (["--region", "10,20,30,-5"], "southern and northern"),
        (["--cut", "1,0,0", "2,0,0", "3,0,0"], "span no plane"),
        (["--cut", "1,0,0", "1,0,100", "3,0,0"], "within ±90"),
        (["--state", "last"], "trial:0"),
        (["--state", "flight"], "`tdgen fly` stores its states"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_lost(folder, words, cause):
    before = contents(folder)
    result = invoke("topology", folder, *words)
    assert result.exit_code != 0
    assert cause in result.output
    assert contents(folder) == before


@pytest.mark.slow
def test_a_trials_first_state_is_the_run_on_a_grid(folder, tmp_path):
    folder = shutil.copytree(folder, tmp_path / "run")
    run = tdgen_pipeline.run_trial(folder, cells=24, seconds=1)
    points = run.filament.tube_points([0.3, 0.5], [[0], [0.15]])
    misses = norm(open_state(folder, "trial:0")(points) - run.total(points), axis=-1)
    assert (misses < 0.3 * norm(run.total(points), axis=-1)).all()
    found = run_topology(folder, state="trial:0", pixels=32, pictures=False).topology
    assert found.folder == folder / "trial/topology/000"
    assert (found.record.state, found.record.state_time_s) == ("trial:0", 0)
    exact = open_run(folder).topology.record
    assert exact.state is None
    assert found.record.free_energy_erg == pytest.approx(exact.free_energy_erg, rel=0.4)
    assert found.map("twist").min() < -0.3
    with pytest.raises(tdgen.TdgenError, match=r"no state 99: it has 0 \(0 s\)"):
        open_state(folder, "trial:99")


@pytest.mark.slow
def test_the_papers_event_by_second_methods(data, tmp_path):
    options = {"center": "80,13", "axis_angle": 290, "major_radius": 0.21, "minor_radius": 0.04}
    options |= {"depth": 0.03, "helicity": -1}
    options["magnetogram"] = data / "magnetograms/gong_20130411_0604_harmonics.dat"
    recorded("run", "--no-plots", "-o", tmp_path, *arguments(**options))
    run = run_topology(tmp_path, pixels=32, pictures=False)
    found, nulls = summary(tmp_path / "topology"), run.nulls.points

    assert {tuple(separator["nulls"]) for separator in found["separators"]} == {(2, 0)}
    for separator in found["separators"]:
        points = np.array(separator["points"])
        assert_allclose(points[[0, -1]], [nulls[2].position, nulls[0].position], atol=1e-7)
        chords, field = np.diff(points, axis=0), run.total((points[1:] + points[:-1]) / 2)
        assert tdgen.angle_between(chords, field).max() < 3
    # The tracer knows nothing of the nulls, and keeps to the first separator from all along it.
    points = np.array(found["separators"][0]["points"])
    dense = np.linspace(points[:-1], points[1:], 200).reshape(-1, 3)
    seeds = points[norm(points[:, None] - points[[0, -1]], axis=-1).min(axis=1) > 0.04][::10]
    for line in tdgen.trace_lines(run.total, seeds, max_length=0.02):
        assert norm(dense[:, None] - line.points[[0, -1]], axis=-1).min(axis=0).max() < 3e-5

    # Lines that start just above a bald patch rise both ways.
    middles = [patch[len(patch) // 2] for patch in found["bald_patches"]]
    points = tdgen.to_cartesian(1 + 1e-7, *np.transpose(middles))
    for line in tdgen.trace_lines(run.total, points, max_length=3e-4):
        assert (norm(line.points[[0, -1]], axis=1) > 1 + 1e-7).all()

    # Lines from either side of a fan's footprint part for good.
    feet = run.topology.mesh("skeleton")["fan_footprints"]
    dome = np.array(feet.points[feet["index"] == 1], float)
    ends = tdgen.map_lines(run.total, dome[::20] / norm(dome[::20], axis=1)[:, None])
    assert np.median(ends.squashing) > 1000

    table = tdgen.TabulatedField(run.ambient)
    expected = energy_and_helicity(run.filament, table, order=200, shells=50)
    assert found["free_energy_erg"] == pytest.approx(expected[0], rel=0.01)
    assert found["relative_helicity_Mx2"] == pytest.approx(expected[1], rel=0.02)
