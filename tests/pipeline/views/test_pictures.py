import shutil
import sys
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import pyvista as pv
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.figure import Figure
from PIL import Image

import tdgen
from strapped import charge_pair_case
from tdgen_pipeline import Event, plot_candidates, read_magnetogram, set_up, write_run
from tdgen_pipeline._maps.synthetic import demo_source
from tdgen_pipeline._results.record import EnsembleRecord, MemberRecord, Spread
from tdgen_pipeline._views import style
from tdgen_pipeline._views.report.page import _SPREAD_NAMES
from tdgen_pipeline._views.scene.blocks import to_blocks
from tdgen_pipeline._views.scene.camera import cameras
from tdgen_pipeline._views.scene.meshes import to_meshes
from tdgen_pipeline._views.style import LOOKS
from tdgen_pipeline._views.traced import towards_earth, trace_scene

MARKUP = "</script><img src=x onerror=\"document.title='run'\"> & <b>bold</b>"
QUIET_BROWSER = [
    *("--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader"),
]


def with_record(run, **changes):
    return replace(run, record=run.record.model_copy(update=changes))


@pytest.fixture(scope="module")
def run(sun):
    """An automatic run, with an ensemble, and with markup where a user's text can reach."""
    run = set_up(Event(magnetogram=sun, source=demo_source(), order=60))
    figures = {"apex_G": -3, "imbalance": 0.1, "decay_index": 1.5, "energy_erg": None}
    figures |= {"null_count": None, "nulls_below": None}
    members = [
        MemberRecord(realization=1, strapping_G=-3, current_A=1e11, **figures),
        MemberRecord(realization=2, strapping_G=1, current_A=None, **figures),
    ]
    spread = {"strapping_G": Spread(mean=-3.25, std=0, min=-3.25, max=-3.25)}
    return with_record(
        run,
        warnings=[*run.record.warnings, MARKUP],
        magnetogram=run.record.magnetogram.model_copy(update={"path": MARKUP}),
        ensemble=EnsembleRecord(members=members, spread=spread),
    )


@pytest.fixture(scope="module")
def drawn(run, tmp_path_factory):
    """The run's folder, drawn with no display, and the messages."""
    folder = tmp_path_factory.mktemp("drawn")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DISPLAY", raising=False)
        return folder, write_run(run, folder)


def pixels_of(image, block):
    """Count the pixels of a block's hue, in light, in shade or behind the filament's skin."""
    hue, saturation, value = rgb_to_hsv(np.asarray(image.convert("RGB")) / 255).T
    own = rgb_to_hsv(to_rgb(LOOKS[block].color))[0]
    return np.sum((np.abs(hue - own) < 0.02) & (saturation > 0.65) & (value > 0.4))


def scene_in(path):
    """Return a picture without its title and its legend."""
    with Image.open(path) as image:
        return image.crop((0, 0.1 * image.height, image.width, 0.87 * image.height))


def test_vtk_renders_the_picture_with_no_display(drawn):
    folder, messages = drawn
    if messages:
        pytest.skip("VTK has no off-screen back end here: install EGL or OSMesa")
    picture = scene_in(folder / "scene.png")
    assert min(pixels_of(picture, name) for name in ("twisted", "strapping", "below")) > 300


def test_the_scene_has_named_blocks_with_the_exact_field_on_its_lines(run, drawn):
    blocks = pv.read(drawn[0] / "scene.vtm")
    assert blocks.keys() == [
        *("surface", "inversion_line", "filament", *tdgen.Family),
        *("nulls", "null_lines", "spines", "fans"),
    ]
    for name in ("twisted", "strapping", "spines", "fans"):
        assert blocks[name]["B"] == pytest.approx(run.total(blocks[name].points))
    assert blocks["nulls"]["sign"].tolist() == [null.sign for null in run.record.nulls]

    def radial(points):
        return np.sum(run.ambient(points) * points, axis=-1)

    surface = blocks["surface"]
    peak = float(np.abs(surface["Br"]).max())
    assert surface["Br"][::50] == pytest.approx(radial(surface.points[::50]), abs=0.005 * peak)
    assert np.abs(radial(blocks["inversion_line"].points)).max() < 0.01 * peak
    assert run.filament.kappa_prime(blocks["filament"].points) == pytest.approx(
        run.filament.torus.kappa_prime, rel=1e-4
    )


def test_a_drawn_line_lies_on_the_exact_fields_line(run, drawn):
    block = pv.read(drawn[0] / "scene.vtm")["strapping"]
    lines = [block.get_cell(index).points for index in range(block.n_cells)]
    exact = tdgen.trace_lines(run.total, [line[len(line) // 2] for line in lines])
    misses = [a[[0, -1]] - b.points[[0, -1]] for a, b in zip(lines, exact, strict=True)]
    assert np.median(np.linalg.norm(misses, axis=-1)) < 1e-4


def test_the_charge_pairs_scene_has_all_five_families_and_its_null_line_as_a_curve():
    charges, filament = charge_pair_case()
    nulls = tdgen.find_nulls(charges + filament, filament.surroundings(), resolution=32)
    blocks = to_blocks(to_meshes(trace_scene(charges, filament, nulls)))
    for name in ("twisted", "looping", "strapping", "below", "separating"):
        assert blocks[name].n_lines >= 3
    assert (blocks["null_lines"].n_lines, blocks["nulls"].n_points) == (1, 0)


def test_a_high_source_surface_still_has_open_lines(run):
    ambient = tdgen.PotentialField(run.ambient.harmonics.truncated(20), source_surface=25)
    lines = trace_scene(ambient, run.filament, tdgen.Nulls()).families[tdgen.Family.OPEN]
    assert len(lines) >= 2
    for line in lines:
        assert sorted(np.linalg.norm(line.points[[0, -1]], axis=1)) == pytest.approx([1, 25])


def test_the_candidates_chart_marks_an_observed_energy_if_there_is_one(run):
    # ½M(V² + V_esc²), with an escape speed of 617.7 km/s.
    for mass, expected in [(1e16, [np.log10(0.5e16 * (1e8**2 + 6.177e7**2))]), (None, [])]:
        cme = run.record.cme.model_copy(update={"asked_mass_g": mass, "asked_speed_km_s": 1000})
        axes = plot_candidates(with_record(run, cme=cme), Figure().subplots())
        marks = [line.get_xdata()[0] for line in axes.lines if "observed" in line.get_label()]
        assert marks == pytest.approx(expected, abs=1e-3)


def test_every_figure_of_an_ensemble_has_a_name():
    assert {"realization", *_SPREAD_NAMES} == set(MemberRecord.model_fields)


def test_a_synthetic_map_is_labelled_so(run):
    observed = run.record.magnetogram.model_copy(update={"synthetic": False})
    assert style.title(run.record).startswith("Synthetic")
    assert style.title(with_record(run, magnetogram=observed).record).startswith("GONG")


@pytest.mark.parametrize("time", [datetime(2011, 2, 15, 1, 44), datetime(2014, 9, 10, 17, 21)])
def test_the_view_from_earth_is_sunpys_with_north_up_and_west_to_the_right(run, time):
    from astropy.utils import iers
    from sunpy.coordinates import sun

    with iers.conf.set_temp("auto_download", False):
        longitude, latitude = sun.L0(time).degree, sun.B0(time).degree
    earth = towards_earth(with_record(run, event=run.record.event | {"time": time.isoformat()}))
    assert earth == pytest.approx(tdgen.to_cartesian(1, longitude, latitude), abs=3e-3)
    axes = cameras(run.filament.torus, earth)["Earth"].axes
    right, up, _ = axes @ tdgen.to_cartesian(1, longitude + 20, latitude + 20)
    assert min(right, up) > 0.25


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux can VTK lack a back end")
@pytest.mark.parametrize(
    ("center", "profile"), [((0.5, -20), "surface"), ((200, 84), "parabolic")], ids=["seam", "pole"]
)
def test_an_awkward_run_is_drawn_even_where_vtk_cannot_render(
    center, profile, sun, tmp_path, monkeypatch
):
    # A bipole under the filament, in a map that has no time.
    charges, filament = charge_pair_case(*center)
    points = tdgen.SurfaceMap(np.zeros((90, 180)), "degrees").points
    surface = tdgen.SurfaceMap(np.sum(20 * charges(points) * points, axis=-1), "degrees")
    magnetogram = replace(read_magnetogram(sun), field=surface, time=None, rotation=None)
    shape = {key: getattr(filament.torus, key) for key in ("axis_angle", "major_radius", "depth")}
    event = Event(
        center=center, minor_radius=0.04, helicity=1, current_profile=profile, order=30, **shape
    )
    run = with_record(set_up(event, magnetogram), nulls=[], null_lines=[])

    # Empty files hide the libraries of both off-screen back ends from the rendering child.
    for library in ("EGL.so", "EGL.so.1", "OSMesa.so", "OSMesa.so.6", "OSMesa.so.8"):
        (tmp_path / f"lib{library}").touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path), prepend=":")
    monkeypatch.delenv("DISPLAY", raising=False)
    (message,) = write_run(run, tmp_path)
    assert "install EGL or OSMesa" in message
    picture = scene_in(tmp_path / "scene.png")
    assert min(pixels_of(picture, name) for name in ("twisted", "strapping")) > 300
    assert pv.read(tmp_path / "scene.vtm")["twisted"].n_lines
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"SWMF cannot evaluate the {profile} current profile" in page
    assert "has no null point" in page
    assert "LongitudeCme" not in page


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


@pytest.mark.slow
def test_the_report_turns_in_a_browser_with_no_error_and_no_request(browser, drawn, tmp_path):
    report = shutil.copy(drawn[0] / "report.html", tmp_path / "alone.html")
    assert report.stat().st_size < 15e6
    page = browser.new_page(viewport={"width": 800, "height": 560}, offline=True)
    page.set_default_timeout(120_000)
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    scene = page.locator("#scene[data-drawn]")

    def look():
        scene.screenshot(path=tmp_path / "seen.png")
        with Image.open(tmp_path / "seen.png") as image:  # Without the legend.
            return image.crop((0.35 * image.width, 0, image.width, image.height))

    before = look()
    assert min(pixels_of(before, name) for name in ("twisted", "strapping")) > 100
    box = scene.bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 250)
    page.mouse.down()
    page.mouse.move(box["x"] + 520, box["y"] + 300, steps=2)
    page.mouse.up()
    assert np.mean(np.asarray(look()) != np.asarray(before)) > 0.2

    page.get_by_role("button", name="Top view").click()
    eye = scene.evaluate("scene => scene.layout.scene.camera.eye")
    assert np.hypot(eye["x"], eye["y"]) < 1e-6 < eye["z"]
    page.get_by_role("button", name="Copy").click()
    assert page.evaluate("getSelection().toString()").startswith("#CME")
    assert page.title().startswith("tdgen: Synthetic")
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]
    page.close()


def test_the_report_reads_in_order_and_shows_markup_as_text(browser, run, drawn):
    page = browser.new_page(java_script_enabled=False, offline=True)
    page.goto((drawn[0] / "report.html").as_uri())
    parts = ["scene", "verdict", "warnings", "candidates", "nulls", "ensemble", "cme"]
    tops = [page.locator(f"#{part}").bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    assert page.inner_text("#verdict") == run.record.verdict
    assert page.locator("#warnings li").all_inner_texts() == run.record.warnings
    assert MARKUP in page.inner_text("footer")
    assert page.locator("#candidates td:first-child").count() == len(
        run.record.placement.candidates
    )
    assert page.locator("#nulls td:first-child").count() == len(run.record.nulls)
    assert "Strapping field used [G]\t−3.25" in page.inner_text("#ensemble table")
    assert "leaves out the ambient field" in page.inner_text("#twist")
    assert page.text_content("#cme") == (drawn[0] / "CME.in").read_text()
    assert page.locator("figure img").count() == 8
    assert page.locator("#scene img").is_visible()
    page.close()
