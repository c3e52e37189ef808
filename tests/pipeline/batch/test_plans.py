"""What a batch plans to do and to redo, also in a folder that version 0.1 wrote."""

import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from batches import summary, write_table
from commands import spawn
from tdgen_pipeline._batch.causes import cause_in
from tdgen_pipeline._batch.plan import Sources, plan_batch
from tdgen_pipeline._batch.state import load_plan
from tdgen_pipeline.workflow import Batch

# A table, and the marks that version 0.1 left when it had run it.
RELEASED_TABLE = """\
name,time,magnetogram,source,center,axis_angle,major_radius,minor_radius,depth,helicity,order,beta,plots
placed,2013-04-11,,,76 14,170,0.15,0.03,0.03,-1,20,,no
,2013-04-11,,,76 14,170,0.15,0.03,0.03,,20,0.2,no
,,maps/sun.fits.gz,76 14,,,,,,,20,,no
,2013-04-11 08:00,,S20W60,76 14,170,0.15,0.03,0.03,-1,20,,no
"""
RELEASED_MARKS = [
    ".state/events/placed/a24239ac.set_up",
    ".state/events/2013-04-11_45c99dfa/827c8566.set_up",
    ".state/events/sun_7be489b6/43d3c7cd.set_up",
    ".state/events/2013-04-11T0800_2bc2b805/83a6b7da.set_up",
]
STORED_RUN = Path(__file__).parents[2] / "stored" / "1" / "run"


def put(path, size=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(bytes(size))
    os.utime(path, ns=(10**18, 10**18))
    return path


def test_a_batch_of_version_0_1_stays_done_and_says_what_is_stale(tmp_path):
    (tmp_path / "events.csv").write_text(RELEASED_TABLE)
    put(tmp_path / "maps" / "sun.fits.gz", 160290)
    results, plan = tmp_path / "results", plan_batch(tmp_path / "events.csv", sources=Sources())
    assert plan.marks == RELEASED_MARKS
    for mark in RELEASED_MARKS:
        shutil.copytree(STORED_RUN, results / "events" / put(results / mark).parent.name)
    for name in (plan.summarised, "summary.csv", "index.html"):
        put(results / name)

    result = spawn("batch", "events.csv", "-o", "results", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "4 events: 4 stale" in result.stdout
    assert "placed is stale: tdgen 0.1.0 made it" in result.stderr
    assert "--redo-stale" in result.stderr
    assert "--redo-stale" in (results / "index.html").read_text(encoding="utf-8")
    assert all("refinement box" in line["stale"] for line in summary(tmp_path))
    assert not (results / "logs" / "set_up").exists()

    result = spawn("batch", "events.csv", "-o", "results", "--redo-stale", "-n", cwd=tmp_path)
    assert (result.stdout + result.stderr).count("Setting up") == 4
    assert all((results / mark).exists() for mark in RELEASED_MARKS)


@pytest.mark.parametrize(
    ("column", "name", "changed"),
    [
        ("magnetogram", "map.fits", "map.fits"),
        ("vector_map", "patch.Br.fits", "patch.Bt.fits"),
        ("lookup", "reply.json", "reply.json"),
        ("lookup", "", "reply.json"),
    ],
)
def test_a_changed_file_is_a_change_and_a_moved_project_is_none(tmp_path, column, name, changed):
    def marks(project, version):
        row = {"name": "a", "time": "2024-05-08", column: f"{version}/{name}"}
        return plan_batch(write_table(project, [row]), sources=Sources()).marks

    project = tmp_path / "project"
    for file in ("map.fits", "reply.json", "patch.Br.fits", "patch.Bp.fits", "patch.Bt.fits"):
        put(project / "v1" / file)
    shutil.copytree(project / "v1", project / "v2")
    before = marks(project, "v1")
    assert marks(project, "v2") != before
    project = project.rename(tmp_path / "moved")
    assert marks(project, "v1") == before
    put(project / "v1" / changed, size=1)
    assert marks(project, "v1") != before


def test_a_batch_with_an_archive_looks_nothing_up_unless_it_is_asked(tmp_path, monkeypatch):
    monkeypatch.delenv("TDGEN_ARCHIVE")
    table = write_table(tmp_path, [{"time": "2024-05-08"}, {"time": "2013-04-11"}])

    def first_steps(**sources):
        tasks = plan_batch(table, sources=Sources(**sources)).tasks.values()
        return [next(iter(task.steps)) for task in tasks]

    assert first_steps() == first_steps(archive="a", lookup="b") == ["look_up", "fetch_map"]
    assert first_steps(archive="a") == first_steps(lookup="off") == ["fetch_map"] * 2


def test_jobs_get_their_rows_whole_and_trials_get_more_time_and_memory(tmp_path, monkeypatch):
    row = {"time": "2013-04-11 06:55:01.5", "source": "N09E12", "center": "80.1 13"}
    asks = [{}, {"shape": "curved"}, {"drive": "auto"}, {"drive": "auto", "helicity": "both"}]
    table = write_table(tmp_path, [row | ask for ask in asks])
    monkeypatch.chdir(tmp_path)
    batch, tasks = Batch({"events": table}), plan_batch(table).tasks
    assert load_plan(tmp_path)[0].tasks == tasks
    jobs = [SimpleNamespace(folder=folder, key=task.key) for folder, task in tasks.items()]
    minutes = list(map(batch.minutes, jobs))
    assert minutes == sorted(set(minutes))
    assert batch.megabytes(jobs[0]) < batch.megabytes(jobs[2])


@pytest.mark.parametrize(
    ("shell", "cause"),
    [
        ("kill -KILL $$", "killed"),
        ("kill -SEGV $$", "crashed (SIGSEGV)"),
        ("kill -HUP $$", "the batch was interrupted"),
        ("exec absent-python", "Python could not be started"),
        ("echo No module named tdgen; exit 1", "No module named tdgen"),
    ],
)
def test_a_job_that_dies_without_its_own_message_gets_its_true_cause(tmp_path, shell, cause):
    (python := tmp_path / "python").write_text(f"#!/bin/sh\nulimit -c 0\n{shell}\n")
    python.chmod(0o755)
    job = {"params": SimpleNamespace(python=python), "output": SimpleNamespace(mark="m")}
    command = Batch.command.replace(":q", "").format(log="log", threads=1, **job)
    heeded = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # nohup would have it ignored.
    shell = ["bash", "-c", command]
    assert subprocess.run(shell, cwd=tmp_path, capture_output=True, preexec_fn=heeded).returncode
    assert cause in cause_in((tmp_path / "log").read_text())


def test_run_and_batch_import_nothing_that_only_unix_has():
    script = """
import sys
sys.modules.update(dict.fromkeys(["resource", "fcntl", "pwd", "grp", "termios", "pty", "tty"]))
import tdgen_pipeline._cli.batch, tdgen_pipeline._cli.run, tdgen_pipeline.workflow
import tdgen_pipeline._stages.chain, tdgen_pipeline._stages.writing
import tdgen_pipeline._maps.archive
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
