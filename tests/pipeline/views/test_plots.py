"""Charts on a user's axes, their tables, and the files of ``tdgen plot``."""

import csv
import re
from dataclasses import replace
from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import tdgen
import tdgen_pipeline
from commands import invoke
from tdgen_pipeline import chart_table, make_run, plot_scene, write_plots, write_run
from tdgen_pipeline._views.charts import CHARTS
from tdgen_pipeline._views.labels import label
from tdgen_pipeline._views.scene.blocks import to_blocks
from tdgen_pipeline._views.scene.camera import camera_for
from tdgen_pipeline._views.scene.meshes import to_meshes
from tdgen_pipeline._views.scene.shot import WHITE, Shot
from tdgen_pipeline._views.scene.sketch import sketch
from tdgen_pipeline._views.scene.turntable import turntable
from tdgen_pipeline._views.style import LOOKS, Look
from tdgen_pipeline._views.traced import Layer, samples_of


@pytest.fixture(scope="module")
def run():
    """A rope across longitude 0, under a dipole with B_r = 20 G sin(latitude)."""
    ambient = tdgen.PotentialField(tdgen.Harmonics(g=[[0, 0], [20, 0]], h=np.zeros((2, 2))), 25)
    arc = tdgen.Arc.at((2, 0), axis_angle=90, major_radius=0.3, minor_radius=0.06, depth=0.05)
    return make_run(tdgen.Filament(arc, strapping_field=-10, helicity=1), ambient)


@pytest.fixture
def folder(run, tmp_path):
    write_run(run, tmp_path / "run", pictures=False)
    return tmp_path / "run"


def test_every_chart_is_public_and_every_public_chart_is_listed():
    public = {name for name in tdgen_pipeline.__all__ if name.startswith("plot_")}
    assert public - {"plot_run", "plot_scene"} == {f"plot_{name}" for name in CHARTS}
    assert all(getattr(tdgen_pipeline, f"plot_{name}").chart is CHARTS[name] for name in CHARTS)


def test_a_chart_draws_on_the_given_axes_alone_or_says_what_the_run_lacks(run):
    for name, chart in CHARTS.items():
        mine, other = Figure().subplots(1, 2)
        plot = getattr(tdgen_pipeline, f"plot_{name}")
        if chart.when(run):
            assert plot(run, mine) is mine
            assert mine.has_data()
            assert (mine.figure.axes, other.has_data()) == ([mine, other], False)
        else:
            with pytest.raises(tdgen.TdgenError, match=rf"{name} needs \w"):
                plot(run, mine)


def test_the_tables_hold_the_dipoles_closed_forms(run):
    table = chart_table(run, "full_map")
    assert np.abs(table["Br_G"] - 20 * np.sin(np.radians(table["latitude_deg"]))).max() < 0.05
    # A dipole falls as r⁻³, so its index is 3h / (1 + h).
    table = chart_table(run, tdgen_pipeline.plot_decay_index)
    heights = table["height_rsun"]
    assert table["decay_index"] == pytest.approx(3 * heights / (1 + heights), abs=0.01)


def test_a_rope_across_longitude_0_is_drawn_whole_and_tabled_in_true_longitudes(run):
    axes = tdgen_pipeline.plot_region(run, Figure().subplots())
    (drawn,) = (line.get_xdata() for line in axes.lines if line.get_label() == "Flux rope")
    assert axes.get_xlim()[0] < drawn.min() < 0 < drawn.max() < axes.get_xlim()[1]
    table = chart_table(run, "region")
    assert table["longitude_deg"][table["series"] == "Flux rope"] == pytest.approx(drawn % 360)


@pytest.mark.parametrize("inches", [2, 6])
def test_labels_of_a_crowd_hide_neither_each_other_nor_a_point(inches):
    figure = Figure((inches, inches))
    axes, canvas = figure.subplots(), FigureCanvasAgg(figure)
    points = [*np.random.default_rng(1).normal(0.5, 0.02, (12, 2)), *[(0.99, 0.99)] * 3]
    for number, point in enumerate(points):
        label(axes, f"N{number}", point)
    canvas.draw()
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(box.count_contains(axes.transData.transform(points)) for box in boxes)
    assert all(axes.bbox.count_contains(box.corners()) == 4 for box in boxes)


@pytest.mark.parametrize(
    ("kind", "points"), [("pdf", rb"/MediaBox \[ 0 0 ([\d.]+)"), ("svg", rb'width="([\d.]+)pt"')]
)
def test_a_chart_is_a_column_wide_with_its_table_beside_it(kind, points, run, folder):
    result = invoke("plot", folder, "--format", kind, "--only", "strapping,decay_index")
    assert result.exit_code == 0, result.output
    content = (folder / "plots" / f"strapping.{kind}").read_bytes()
    assert float(re.search(points, content)[1]) * 25.4 / 72 == pytest.approx(88, abs=0.1)
    assert b"/Type3" not in content
    with (folder / "plots" / "strapping.csv").open() as file:
        across = [float(row["across_G"]) for row in csv.DictReader(file)]
    assert across == pytest.approx(chart_table(run, "strapping")["across_G"])
    write_run(run, folder, pictures=False)
    assert not (folder / "plots").exists()


@pytest.mark.slow
def test_nothing_is_cut_off_at_the_edge_of_a_narrow_figure(run, tmp_path):
    names = ["region", "strapping", "squashing"]
    for path in write_plots(run, tmp_path, only=names, format="png", width=6 * u.cm, dpi=200)[::2]:
        pixels = np.asarray(Image.open(path).convert("L"))
        assert pixels.shape[1] == round(200 * 60 / 25.4)
        assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255


@pytest.mark.slow
def test_the_scene_is_saved_on_white_at_the_size_asked_with_its_white_lines_dark(run, tmp_path):
    options = {"view": "end", "size": "701x903", "format": "png", "hide": "surface"}
    picture, _ = write_plots(run, tmp_path, only="scene", show="other", **options)
    pixels = np.asarray(Image.open(picture).convert("RGB")) / 255
    assert pixels.shape == (903, 701, 3)
    view = pixels[:650, :550]
    assert np.median(view) == 1
    assert np.sum((view.max(axis=-1) < 0.5) & (np.ptp(view, axis=-1) < 0.1)) > 500


def test_every_colour_stands_out_from_white():
    for look in LOOKS.values():
        linear = ((np.array(to_rgb(WHITE.color(look))) + 0.055) / 1.055) ** 2.4
        assert 1.05 / (linear @ (0.2126, 0.7152, 0.0722) + 0.05) >= 3


def test_an_azimuth_runs_from_west_through_north(run):
    west, north, up = (tdgen.to_cartesian(1, *place) for place in [(92, 0), (0, 90), (2, 0)])
    from_south = camera_for("270,0", 1, run.arc, None).axes
    assert from_south == pytest.approx(np.array([west, up, -north]))
    from_above = camera_for([270, 90] * u.deg, 1, run.arc, None).axes
    assert from_above == pytest.approx(camera_for("top", 1, run.arc, None).axes)


def test_a_layer_with_a_look_is_in_every_form_of_the_scene(run, monkeypatch):
    monkeypatch.setitem(LOOKS, "sheet", Look("A sheet", "#ff0000", opacity=1))
    corners, triangle = np.array([[1.3, 0, 0], [1.3, 0.2, 0], [1.3, 0, 0.2]]), np.array([[0, 1, 2]])
    layer = Layer([corners], [(corners, triangle), (corners * [1, -1, -1], triangle)])
    scene = replace(samples_of(run).scene, layers={"sheet": layer})
    block = to_blocks(to_meshes(scene))["sheet"]
    assert (block.n_lines, block.area) == (1, pytest.approx(0.04))
    camera = camera_for("top", 1, run.arc, None)
    traces = turntable(scene, {"oblique": camera})["data"]
    assert {each["type"] for each in traces if each["name"] == "A sheet"} == {"mesh3d", "scatter3d"}
    alone = dict.fromkeys(LOOKS, False) | {"sheet": True}
    pixels = np.asarray(sketch(scene, Shot(camera, (200, 200), switches=alone)))
    red = np.mean(pixels[..., 0] > 128) * (2 * camera.half_height) ** 2
    assert red == pytest.approx(0.04, rel=0.1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--only regoin", "there is no chart 'regoin'"),
        ("--only trial_height", "`tdgen trial` makes one"),
        ("--only region --view top", "view is for the scene"),
        ("--view Earth", "neither the event nor its map has a time"),
        ("--view left", "an azimuth and an elevation"),
        ("--view 10,100", "the elevation must be from -90 to 90"),
        ("--zoom nan", "the zoom: 'nan' is not a finite number"),
        ("--size 100000x900", "from 200 to 12000 whole pixels"),
        ("--width 3.5", "the width must be from 50 to 1000 mm"),
        ("--hide nuls", "no block 'nuls'"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(words, cause, folder):
    result = invoke("plot", folder, *words.split())
    assert (result.exit_code, cause in result.output) == (1, True), result.output
    assert not (folder / "plots").exists()


def test_a_figure_is_not_axes(run):
    with pytest.raises(tdgen.TdgenError, match="expected Axes, not Figure"):
        plot_scene(run, Figure())
