import os
import re
import shutil
import subprocess
import time

import numpy as np
import pytest
from PIL import ImageGrab

import tdgen
from commands import TDGEN, invoke
from tdgen_pipeline import Event, open_run, plot_run, set_up, write_run
from tdgen_pipeline._maps.synthetic import demo_source
from tdgen_pipeline._views.scene.camera import camera_for, cameras
from tdgen_pipeline._views.scene.window import BUTTON, MARGIN, ROW, WINDOW
from tdgen_pipeline._views.style import LOOKS


@pytest.fixture(scope="module")
def folder(sun, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    write_run(
        set_up(Event(magnetogram=sun, source=demo_source(), order=45)), folder, pictures=False
    )
    return folder


@pytest.fixture(scope="module")
def plotter(folder):
    return plot_run(folder, off_screen=True)


@pytest.fixture
def display():
    """A virtual screen of this test's own, the size of the window."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb and xdotool are not both on PATH")
    screen = ["-screen", "0", "{}x{}x24".format(*WINDOW), "-nolisten", "tcp", "-noreset"]
    command = ["Xvfb", "-displayfd", "1", *screen]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline, "the window did not respond"
        time.sleep(0.3)
    return result


def test_one_call_gives_a_plotter_of_the_scene_aimed_at_the_region(plotter):
    assert {"surface", "filament", "twisted", "strapping"} <= plotter.actors.keys()
    assert tdgen.to_spherical(plotter.camera.focal_point)[1:] == pytest.approx(demo_source(), abs=3)


def test_the_window_switches_blocks_changes_views_and_traces_a_clicked_line(
    folder, plotter, display, tmp_path
):
    environment = os.environ | {"DISPLAY": display}
    middle = (WINDOW[0] // 2, WINDOW[1] // 2)

    def do(*words):
        subprocess.run(["xdotool", *map(str, words)], env=environment, check=True)

    def click(x, y):
        do("mousemove", x, y, "click", 1)

    def share_of_sun():
        """The Sun is grey, and nothing else is."""
        pixels = np.asarray(ImageGrab.grab(xdisplay=display))[::4, ::4]
        return np.mean((np.ptp(pixels, axis=-1) == 0) & (pixels[..., 0] > 60))

    def traced():
        return (tmp_path / "out").read_text().splitlines()

    with (
        (tmp_path / "out").open("w") as output,
        subprocess.Popen([*TDGEN, "view", folder], env=environment, stdout=output) as window,
    ):
        try:
            wait_until(lambda: 0.2 < share_of_sun() < 0.7 or window.poll() is not None)
            do("mousemove", *middle, "key", "F2")
            wait_until(lambda: share_of_sun() > 0.7)

            # A drag turns the scene, and traces nothing.
            do("mousedown", 1, "mousemove_relative", 10, 0, "mouseup", 1)
            do("key", "F2")
            click(middle[0] + 250, middle[1])
            (line,) = wait_until(traced)
            # North is up, so a click to the right of the middle lies west of the source.
            feet = np.array(re.findall(r"lon ([\d.]+), lat (-?[\d.]+)", line), dtype=float)
            west, north = (feet - demo_source()).T
            assert np.any((west > 3) & (np.abs(north) < 4))

            # The surface's switch heads the column of switches, under the views and a gap.
            blocks = [name for name in plotter.actors if name in LOOKS]
            click(MARGIN + BUTTON // 2, WINDOW[1] - MARGIN - BUTTON // 2 - ROW * (len(blocks) - 1))
            wait_until(lambda: share_of_sun() < 0.05)
            do("key", "F1", "key", "a", "key", "q")
            assert window.wait(60) == 0
            (_, view, _, zoom), arc = traced()[1].split(), open_run(folder).arc
            saved, shown = camera_for(view, zoom, arc, None), cameras(arc)["oblique"]
            assert saved.axes == pytest.approx(shown.axes, abs=0.02)
            assert (saved.half_height, len(traced())) == (shown.half_height, 2)
        finally:
            window.kill()


def test_without_a_display_the_command_points_to_the_report(folder, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    result = invoke("view", folder)
    assert result.exit_code == 1
    assert "no display" in result.output
    assert str(folder / "report.html") in result.output


def test_a_folder_that_holds_no_run_is_refused(tmp_path):
    result = invoke("view", tmp_path)
    assert (result.exit_code, "not a run's folder" in result.output) == (1, True)
