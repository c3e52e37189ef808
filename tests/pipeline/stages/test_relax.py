"""``tdgen relax``: its files, its controls, and how it resumes."""

import os
import shutil
import signal
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from filelock import FileLock
from PIL import Image

from commands import TDGEN, invoke
from runs import contents, quick
from tdgen.relaxation import Relaxation
from tdgen_pipeline import open_run
from tdgen_pipeline._results.relaxation import begin, paper_filament
from tdgen_pipeline._stages.relaxation import relaxation_figure
from tdgen_pipeline._views.relaxation import before_and_after

CHECKPOINT, SERIES = "relaxation_checkpoint.npz", "relaxation_series.csv"
QUICK = ("--cells", 50, "--cadence", 100, "--duration", 200)
# The result must not depend on the threads either.
TWO_THREADS = {"NUMBA_NUM_THREADS": "2"}


def relax(folder, *options):
    return invoke("relax", "-o", folder, *QUICK, *options)


def series(folder):
    return np.genfromtxt(folder / SERIES, delimiter=",", names=True)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relax") / "new"
    result = relax(folder)
    assert result.exit_code == 0, result.output
    return folder, result


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def test_it_writes_the_series_the_pictures_and_a_summary(finished):
    folder, result = finished
    table = series(folder)
    assert table["time_s"].tolist() == [0, 100, 200]
    assert table["kinetic_energy_erg"][0] == 0 < table["kinetic_energy_erg"][1]
    assert f"{table['axis_r_rsun'][-1]:.5f}" in result.stdout
    assert f"{table['misalignment_deg'][-1]:.3g} degrees" in result.stdout
    assert "Relaxing: 200 s of 200 s" in result.stderr
    for name in ("relaxation.png", "relaxation_series.png"):
        with Image.open(folder / name) as picture:
            assert np.asarray(picture).std() > 10
    with Image.open(folder / "relaxation.gif") as animation:
        assert animation.n_frames == 3  # Pillow would merge frames that are the same.


def test_the_controls_expand_and_pinch(tmp_path):
    result = relax(tmp_path, "--no-strapping", "--no-toroidal-field")
    table = series(tmp_path)
    assert table["axis_r_rsun"][-1] > 1.15 * table["axis_r_rsun"][0]
    assert table["minor_radius_rsun"][-1] < 0.6 * table["minor_radius_rsun"][0]
    assert "Misalignment" not in result.stdout


def test_it_relaxes_the_filament_of_a_run(sun, tmp_path):
    run, output = tmp_path / "run", tmp_path / "relaxed"
    assert invoke(*quick(sun, run, order=12)).exit_code == 0
    result = relax(output, run, "--cells", 80)
    assert result.exit_code == 0
    assert "ambient field with a uniform one" in result.stdout
    assert f"imbalance is {open_run(run).record.strapping.imbalance:.2f}" in result.stdout
    torus, table = open_run(run).filament.torus, series(output)
    assert table["axis_r_rsun"] == pytest.approx(torus.axis_radius, abs=0.2 * torus.minor_radius)
    assert table["minor_radius_rsun"] == pytest.approx(torus.minor_radius, rel=0.1)


def heed_ctrl_c():
    """A shell's background job ignores it, and would pass that on."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.slow
def test_a_run_that_is_interrupted_and_then_killed_ends_as_if_it_had_not_been(tmp_path):
    stopped, straight, options = tmp_path / "stopped", tmp_path / "straight", ("--cadence", 2000)
    endless = [*TDGEN, *map(str, ("relax", "-o", stopped, *QUICK, *options, "--duration", 1e7))]
    reached = [0.0]
    for stop in (signal.SIGINT, signal.SIGKILL):
        with subprocess.Popen(
            endless,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=heed_ctrl_c,
            env=os.environ | TWO_THREADS,
        ) as process:
            # The first line of progress follows the first checkpoint.
            next(line for line in process.stderr if line.startswith("Relaxing"))
            process.send_signal(stop)
            assert "Traceback" not in process.stderr.read()
        assert process.returncode != 0
        with np.load(stopped / CHECKPOINT) as saved:
            reached.append(saved["measures"][-1, 0])
    assert reached[0] < reached[1] < reached[2]

    options += ("--duration", reached[2] + 2000)
    assert f"Resuming at {reached[2]:g} s" in relax(stopped, *options).stderr
    relax(straight, *options)
    # A kernel that was just compiled may round otherwise than its cached copy.
    found, expected = series(stopped).tolist(), series(straight).tolist()
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--cells", 60), "cells 50, not 60"),
        (("--friction-time", 10), "friction time 1000.0, not 10.0"),
        (("--alfven-speed", 500), "speed 1000.0, not 500.0"),
        (("--cadence", 50), "cadence 100.0, not 50.0"),
        (("--no-strapping",), "strapping True, not False"),
        (("--no-toroidal-field",), "toroidal field True, not False"),
        (("--duration", 100), "already at 200 s"),
    ],
)
def test_a_checkpoint_of_other_settings_is_neither_used_nor_lost(copy, options, cause):
    before = contents(copy)
    result = relax(copy, *options)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert contents(copy) == before


def cut_short(path):
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (cut_short, "is damaged"),
        (lambda path: path.write_text(""), "is damaged"),
        (lambda path: np.savez(path, other=1), "is no checkpoint"),
        (lambda path: np.savez(path, version=99), "of version 99"),
    ],
)
def test_a_checkpoint_that_cannot_be_read_is_named_and_kept(copy, spoil, cause):
    spoil(copy / CHECKPOINT)
    before = contents(copy)
    result = relax(copy)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert contents(copy) == before


def test_two_relaxations_cannot_share_a_folder(copy):
    with FileLock(copy / ".tdgen-relax.lock"):
        assert "another tdgen relax is running" in relax(copy).stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--duration", "nan"), "--duration must be from"),
        (("--duration", 1e300), "--duration must be from"),
        (("--cadence", 0), "--cadence must be from"),
        (("--cadence", 1e-6), "more than 5000 samples"),
        (("--friction-time", -1), "--friction-time must be from"),
        (("--alfven-speed", 1e-300), "--alfven-speed must be from"),
        (("--alfven-speed", 1e300), "--alfven-speed must be from"),
        (("--cells", 10), "use at least 50"),
        (("nowhere",), "not a run's folder"),
    ],
)
def test_bad_input_gets_one_line_and_makes_no_folder(tmp_path, options, cause):
    result = relax(tmp_path / "out", *options)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not (tmp_path / "out").exists()


def test_the_figure_shows_the_start_and_the_end():
    figure = relaxation_figure(cells=50, duration=300)
    assert [axes.get_title() for axes in figure.axes[:2]] == ["$t$ = 0 s", "$t$ = 300 s"]


def test_the_tick_labels_of_the_wide_view_stand_apart():
    relaxation = Relaxation(paper_filament(), cells=50, strapping=False)
    figure = before_and_after(relaxation, begin(relaxation))
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert all(right.x0 - left.x1 > left.width / 2 for left, right in pairwise(boxes))
