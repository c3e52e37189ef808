"""A run's folder is whole or absent, keeps what is not tdgen's, and opens wherever it is."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from commands import TDGEN, invoke, spawn
from runs import GEOMETRY, SCHEMA, contents, quick, recorded
from tdgen import TdgenError
from tdgen_pipeline import Event, open_run, run_trial, set_up, write_run
from tdgen_pipeline._events.event_file import format_event
from tdgen_pipeline._results.harmonics_file import harmonics_text
from tdgen_pipeline._results.record import read_record, record_schema
from tdgen_pipeline._support.publishing import finish_publishing, publishing

STORED = Path(__file__).parents[2] / "stored"
# Publishes two files in place of three, and signals itself at the Nth change to the file system.
PUBLISHER = """
import os, sys
from pathlib import Path
from tdgen_pipeline._support.publishing import publishing

folder, left, number = Path(sys.argv[1]), [int(sys.argv[2])], int(sys.argv[3])

def count_down(event, _):
    if event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir"):
        left[0] -= 1
        if left[0] == 0:
            os.kill(os.getpid(), number)

sys.addaudithook(count_down)
with publishing(folder) as draft:
    for name in ("record.json", "CME.in"):
        (draft / name).write_text("new")
"""


@pytest.fixture
def earlier(sun, tmp_path):
    """A finished run, with a user's files beside it."""
    folder = tmp_path / "out"
    recorded(*quick(sun, folder))
    (folder / "notes").mkdir()
    (folder / "notes/todo.txt").write_text("mine")
    (folder / "report.html").write_text("mine too")
    return folder


def test_running_again_replaces_only_what_tdgen_wrote(sun, earlier):
    inode = earlier.stat().st_ino
    assert recorded(*quick(sun, earlier, beta=0.2))["filament"]["beta"] == 0.2
    assert (earlier / "notes/todo.txt").read_text() == "mine"
    assert (earlier / "report.html").read_text() == "mine too"
    assert earlier.stat().st_ino == inode
    assert not list(earlier.parent.rglob(".tdgen-draft-*"))


def test_an_edited_file_is_kept_unless_it_is_the_event_that_was_run(sun, earlier):
    event = earlier / "event.toml"
    for edit in ("first", "second"):
        (earlier / "B0.in").write_text(edit)
        event.write_text(event.read_text().replace("beta = 0.1", "beta = 0.3"))
        result = invoke("run", event, "--no-plots", "-o", earlier)
    assert "kept as B0.in.edited1" in result.stderr
    edited = {name: text for name, text in contents(earlier).items() if ".edited" in name}
    assert edited == {"B0.in.edited": b"first", "B0.in.edited1": b"second"}

    event.write_text("beta = 0.5")
    recorded(*quick(sun, earlier))
    assert (earlier / "event.toml.edited").read_text() == "beta = 0.5"


def test_a_users_file_of_the_same_name_is_not_overwritten(sun, tmp_path):
    (tmp_path / "CME.in").write_text("mine")
    result = invoke(*quick(sun, tmp_path))
    assert "CME.in would be overwritten" in result.stderr
    assert contents(tmp_path) == {"CME.in": b"mine"}


def test_a_run_does_not_overwrite_its_own_magnetogram(earlier):
    before = contents(earlier)
    result = invoke(*quick(earlier / "harmonics.dat", earlier, order=50))
    assert "harmonics.dat would be overwritten" in result.stderr
    assert contents(earlier) == before


@pytest.mark.parametrize("fresh", [False, True])
def test_a_write_that_fails_leaves_things_as_they_were(sun, earlier, fresh):
    def small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    before, folder = contents(earlier.parent), earlier.parent / "new" if fresh else earlier
    result = spawn(*quick(sun, folder, beta=0.2), preexec_fn=small_files)
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1] == f"Error: {folder}: File too large"
    assert contents(earlier.parent) == before
    assert not list(earlier.parent.rglob(".tdgen-draft-*"))


def test_a_kill_while_writing_leaves_the_earlier_run_and_the_next_clears_up(sun, earlier):
    (earlier / "report.html").unlink()
    before = contents(earlier)
    words = [word for word in quick(sun, earlier, beta=0.2) if word != "--no-plots"]
    with subprocess.Popen(
        [*TDGEN, *words], stderr=subprocess.DEVNULL, start_new_session=True
    ) as run:
        while run.poll() is None and not list(earlier.glob(".tdgen-draft-*/new/harmonics.dat")):
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    assert contents(earlier) == before
    recorded(*quick(sun, earlier))
    assert not list(earlier.glob(".tdgen-draft-*"))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_signal_at_any_step_never_mixes_two_runs_or_loses_both(tmp_path, number):
    old = dict.fromkeys(["record.json", "CME.in", "scene/lines.vtp"], b"old")
    new = dict.fromkeys(["record.json", "CME.in"], b"new")

    def visible(folder):
        files = {name: text for name, text in contents(folder).items() if name[0] != "."}
        assert files.pop("mine") == b"mine"
        return files

    for step in count(1):
        folder = tmp_path / str(step)
        with publishing(folder) as draft:
            (draft / "scene").mkdir()
            for name, text in old.items():
                (draft / name).write_bytes(text)
        (folder / "mine").write_text("mine")
        words = [sys.executable, "-c", PUBLISHER, folder, str(step), str(number.value)]
        code = subprocess.run(words, check=False).returncode
        files = visible(folder)
        assert len(set(files.values())) <= 1
        assert files in (old, new) or (number == signal.SIGKILL and "record.json" not in files)
        finish_publishing(folder)
        assert visible(folder) in (old, new)
        if code == 0:
            break
        assert code == -number
    assert step > 8


def test_a_run_opens_after_it_is_moved_and_its_magnetogram_is_gone(sun, tmp_path):
    copy = shutil.copy(sun, tmp_path)
    run = set_up(Event(magnetogram=copy, order=60, **GEOMETRY))
    write_run(run, tmp_path / "out", pictures=False)
    Path(copy).unlink()
    opened = open_run(shutil.move(tmp_path / "out", tmp_path / "moved"))
    points = run.filament.torus.position(np.linspace(0.1, 0.3, 20), 10.0)
    assert (opened.record, opened.filament) == (run.record, run.filament)
    np.testing.assert_array_equal(opened.total(points), run.total(points))
    assert np.abs(opened.total([null.position for null in opened.nulls.points])).max() < 1e-6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"schema_version": 99, "filament": "elsewhere"}, "newer than this tdgen reads"),
        ({"strapping": {}}, "strapping.apex_G"),
        (
            {
                "field": {
                    "order": 60,
                    "source_surface_rsun": 2.0,
                    "intensify_factor": None,
                    "intensify_offset_G": None,
                }
            },
            "different source surfaces",
        ),
    ],
)
def test_a_record_that_cannot_be_trusted_is_refused(earlier, change, cause):
    path = earlier / "record.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(TdgenError, match=cause):
        open_run(earlier)


def edit(folder, key, change):
    path = folder / "record.json"
    record = json.loads(path.read_text())
    section, name = key.split(".")
    record[section][name] = change(record[section].get(name))
    path.write_text(json.dumps(record))


EDITS = {
    "filament.drive": lambda _: 3,
    "filament.helicity": lambda sign: -sign,
    "filament.longitude_deg": lambda longitude: longitude + 0.5,
    "filament.axis_angle_deg": lambda angle: (angle + 180) % 360,
    "filament.temperature_K": lambda temperature: 2 * temperature,
    "strapping.used_G": lambda field: 10 * field,
}


@pytest.mark.parametrize("key", EDITS)
@pytest.mark.parametrize("stored", [None, "1/run", "2/run"])
def test_an_edited_rope_is_refused_whichever_release_recorded_it(request, tmp_path, stored, key):
    folder = tmp_path / "copy"
    shutil.copytree(STORED / stored if stored else request.getfixturevalue("earlier"), folder)
    edit(folder, key, EDITS[key])
    with pytest.raises(TdgenError, match=r"edit its event\.toml"):
        open_run(folder)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("event.time", "2013-04-12T00:00:00"),
        ("event.swmf_model", "awsom-r"),
        ("magnetogram.time", "2013-04-12T00:00:00"),
        ("field.magnetogram_kept", True),
        ("filament.beta", 0.101),
    ],
)
@pytest.mark.parametrize("stored", [None, "1/run", "2/run"])
def test_an_edit_of_what_an_exporter_reads_is_refused(request, tmp_path, stored, key, value):
    folder = tmp_path / "copy"
    shutil.copytree(STORED / stored if stored else request.getfixturevalue("earlier"), folder)
    edit(folder, "event.order", int)
    open_run(folder)
    edit(folder, key, lambda _: value)
    with pytest.raises(TdgenError, match=r"edit its event\.toml"):
        open_run(folder)


def test_the_first_releases_run_on_a_whole_rotations_map_opens_when_laid_out_anew(tmp_path):
    folder = shutil.copytree(STORED / "1/run", tmp_path / "copy")
    edit(folder, "magnetogram.time", lambda _: None)
    edit(folder, "magnetogram.carrington_rotation", lambda _: 2135.0)
    record, harmonics = (
        read_record(folder / "record.json"),
        open_run(STORED / "1/run").ambient.harmonics,
    )
    (folder / "harmonics.dat").write_text(harmonics_text(record, harmonics, 2135.0))
    assert open_run(folder).record == record


def test_a_record_that_an_earlier_releases_trial_put_back_is_refused(tmp_path):
    folder = shutil.copytree(STORED / "2/run", tmp_path / "copy")
    run = open_run(folder)
    later = run.event.replace(helicity=-run.filament.helicity)
    with publishing(folder, add=True) as draft:
        (draft / "event.toml").write_text(format_event(later))
    with pytest.raises(TdgenError, match=r"event\.toml does not go with the record.*helicity"):
        open_run(folder)


@pytest.mark.parametrize("kept", [False, True])
def test_the_harmonics_of_another_member_are_refused(data, tmp_path, kept):
    adapt = data / "magnetograms" / "adapt_20140910_1400.fts"
    options = {"order": 20, "realization": "all", "keep_magnetogram": kept}
    write_run(
        set_up(Event(time="2014-09-10", magnetogram=adapt, **options)), tmp_path, pictures=False
    )
    second, third = (tmp_path / f"members/0{number}/harmonics.dat" for number in (2, 3))
    third.write_bytes(third.read_bytes().replace(b"\n", b"\r\n"))
    assert len(open_run(tmp_path).members) == 12
    shutil.copy(second, third)
    with pytest.raises(TdgenError, match=r"03.harmonics\.dat does not go with the record"):
        open_run(tmp_path)


def test_a_twin_that_is_of_another_run_or_edited_is_left_out(sun, tmp_path, caplog):
    twin = tmp_path / recorded(*quick(sun, tmp_path, helicity="both"))["twin"]
    recorded("run", twin / "event.toml", "--drive", 1.3, "--no-plots", "-o", twin)
    assert open_run(tmp_path).twin.filament.drive == 1.3
    recorded("run", twin / "event.toml", "--depth", 0.05, "--no-plots", "-o", twin)
    assert open_run(tmp_path).twin is None
    assert "holds another run" in caplog.text
    edit(twin, "filament.drive", lambda _: 3)
    assert open_run(tmp_path).twin is None
    assert "was edited" in caplog.text


def test_a_run_that_is_replaced_while_it_is_read_is_refused(sun, earlier, monkeypatch):
    later = set_up(Event(magnetogram=sun, order=40, **GEOMETRY))

    def read_and_replace(path):
        record = read_record(path)
        write_run(later, earlier, pictures=False)
        return record

    monkeypatch.setattr("tdgen_pipeline._results.folder.read_record", read_and_replace)
    with pytest.raises(TdgenError, match="replaced during the reading"):
        open_run(earlier)


def test_a_run_with_another_runs_field_is_not_written(earlier, tmp_path):
    mixed = replace(open_run(earlier), ambient=open_run(STORED / "2/run").ambient)
    with pytest.raises(TdgenError, match="not that of its record"):
        write_run(mixed, tmp_path / "mixed", pictures=False)


def test_a_copy_with_no_manifest_does_not_mix_two_trials(tmp_path):
    folder = shutil.copytree(STORED / "2/run", tmp_path / "copy")
    (folder / ".tdgen-files.json").unlink()
    (folder / "trial/field_lines.gif").write_text("of the earlier trial")
    run_trial(folder, cells=40, seconds=0.1, pictures=False)
    assert not (folder / "trial/field_lines.gif").exists()
    assert (folder / "trial/field_lines.gif.edited").read_text() == "of the earlier trial"


@pytest.mark.parametrize("seconds", [0, 1e-300, 1e300, "nan"])
def test_a_trials_time_has_a_range_that_names_its_option(tmp_path, seconds):
    result = invoke("trial", tmp_path, "--seconds", seconds)
    assert result.stderr.startswith("Error: --seconds must be from 1e-06 to 1e+06 s")


def test_a_point_whose_field_would_overflow_is_not_sampled(tmp_path):
    (tmp_path / "points").write_text("1.1 0 0\n-1e300 0 0\n")
    result = invoke("sample", STORED / "2/run", tmp_path / "points", "-o", tmp_path / "out.txt")
    assert "POINTS has a coordinate of 1e+300" in result.stderr
    assert not (tmp_path / "out.txt").exists()


def test_a_record_whose_time_is_none_is_refused_by_its_key(earlier):
    edit(earlier, "event.time", lambda _: "noon")
    with pytest.raises(TdgenError, match=r"record\.json.*event\.time"):
        open_run(earlier)


def test_a_record_that_was_only_laid_out_anew_opens(earlier):
    before = open_run(earlier).record
    edit(earlier, "filament.drive", int)
    assert open_run(earlier).record == before


def test_a_run_opens_though_the_numerics_have_changed_since(earlier, monkeypatch):
    monkeypatch.setattr("tdgen.measure_balance", None)
    monkeypatch.setattr("tdgen.cancelling_field", None)
    (earlier / ".tdgen-files.json").unlink()
    assert open_run(earlier).filament.helicity == GEOMETRY["helicity"]
    assert open_run(STORED / "2/curved").record.field.magnetogram_kept


def test_only_a_run_with_results_that_were_corrected_since_is_flagged(earlier, caplog):
    open_run(earlier)
    assert not caplog.text
    open_run(STORED / "1/run")
    assert "Run the original command again" in caplog.text


def test_the_published_schema_is_that_of_the_models():
    assert record_schema() == SCHEMA, "run `make schema`"
