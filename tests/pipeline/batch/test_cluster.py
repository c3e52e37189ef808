"""Batches on the real SLURM clusters that .ci/slurm starts. Without them, these tests skip."""

import json
import os
import shutil
import signal
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

from archive_server import put_map, serve
from batches import GEOMETRY, PATIENCE, record, running, summary, wait_for, write_table
from commands import spawn
from tdgen_pipeline import Event, set_up, write_run
from tdgen_pipeline._batch.slurm import cancel_jobs

CLUSTERS = os.getenv("TDGEN_TEST_SLURM")
pytestmark = pytest.mark.skipif(not CLUSTERS, reason="needs SLURM: run .ci/slurm")

OFTEN = ("--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1")
CME = {
    "activityID": "2013-04-13T07:24:00-CME-001",
    "startTime": "2013-04-13T07:24Z",
    "sourceLocation": "N14W17",
    "cmeAnalyses": [{"speed": 700, "isMostAccurate": True}],
}


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def queued(event="", state=""):
    """Return the numbers of an event's jobs. Snakemake names it in their comments."""
    lines = slurm("squeue", "--noheader", "--format=%i %T %k").splitlines()
    return [line.split()[0] for line in lines if event in line and state in line]


def batch(folder, *options, **named):
    return running(folder, "--profile", "slurm", *options, **named)


def outcomes(folder):
    return {line["name"]: line["cause"] or line["status"] for line in summary(folder)}


@pytest.fixture
def cluster(request, monkeypatch):
    """The cluster `accounting`, or `plain`, which has none and soon forgets its jobs."""
    name = getattr(request, "param", "accounting")
    monkeypatch.setenv("SLURM_CONF", f"{CLUSTERS}/{name}/slurm.conf")
    yield name
    slurm("scancel", "--me")
    wait_for(lambda: not queued())


@pytest.fixture
def table(tmp_path):
    """A function that writes a table of quick events with the given names."""
    row = {"magnetogram": put_map(tmp_path, datetime(2013, 4, 11), "flat"), "plots": "no"}
    return lambda *names: write_table(tmp_path, [row | GEOMETRY | {"name": n} for n in names])


def test_a_batch_runs_under_any_paths_and_looks_up_on_the_login_node(tmp_path, cluster):
    folder = tmp_path / """it's "$HOME" `touch owned`: 5%u"""
    put_map(folder / "archive", datetime(2013, 4, 13, 7, 4))
    (folder / "archive" / "CME").write_text(json.dumps([CME]))
    (folder / "archive" / "FLR").write_text("[]")
    (folder / "env").symlink_to(sys.prefix)
    python = folder / "env" / Path(sys.executable).relative_to(sys.prefix)
    write_table(folder, [{"name": "found", "time": "2013-04-13", "plots": "no", **GEOMETRY}])
    with serve(folder / "archive") as server:
        options = ("--archive", server.url, "--lookup", server.url, "--", *OFTEN)
        with batch(folder, *options, python=python) as process:
            assert process.wait(PATIENCE) == 0
    (found,) = summary(folder)
    assert found["time"].startswith("2013-04-13T07:24")
    assert float(found["observed_speed_km_s"]) == 700
    assert CME["activityID"] in json.dumps(record(folder, found)["lookup"])
    assert sum(path.startswith("/CME") for path in server.requests) == len(server.downloads) == 1
    comments = slurm("squeue", "--states=all", "--noheader", "--format=%k")
    assert "set_up_wildcards_found" in comments
    assert "look_up" not in comments
    assert not list(tmp_path.rglob("owned"))


def test_a_cancelled_and_a_preempted_job_fail_and_are_resumed(tmp_path, cluster, table):
    table("cancelled", "preempted")
    options = ("--", *OFTEN, "--slurm-status-command=sacct")
    with batch(tmp_path, *options, "--precommand", "sleep 200") as process:
        slurm("scancel", *wait_for(lambda: queued("cancelled", "RUNNING")))
        wait_for(lambda: queued("preempted", "RUNNING"))
        slurm("sbatch", "--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=true")
        assert process.wait(PATIENCE) == 1
    assert outcomes(tmp_path) == {
        "cancelled": "the job was cancelled in SLURM",
        "preempted": "SLURM ended the job for one of higher priority",
    }
    with batch(tmp_path, *options) as process:
        assert process.wait(PATIENCE) == 0
    assert outcomes(tmp_path) == {"cancelled": "ok", "preempted": "ok"}


@pytest.mark.parametrize("cluster", ["plain"], indirect=True)
def test_a_batch_ends_where_slurm_has_no_accounting_and_forgets_its_jobs(tmp_path, cluster, table):
    table("done", "cancelled")
    with batch(tmp_path, "--", *OFTEN) as process:
        job = wait_for(lambda: len(queued()) == 2 and queued("cancelled"))
        wait_for(lambda: (tmp_path / "output.txt").read_text().count("has been submitted") == 2)
        os.killpg(process.pid, signal.SIGSTOP)
        slurm("scancel", *job)
        wait_for(lambda: not slurm("squeue", "--states=all", "--noheader"))
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait(PATIENCE) == 1
    assert outcomes(tmp_path) == {
        "done": "ok",
        "cancelled": "the job did not finish, and SLURM keeps no record of why",
    }


@pytest.mark.parametrize(
    ("resource", "cause"),
    [("slurm_partition=absent", "invalid partition"), ("runtime=61", "PartitionTimeLimit")],
)
def test_a_job_that_slurm_cannot_start_fails_with_the_reason(
    tmp_path, cluster, table, resource, cause
):
    table("a")
    with batch(tmp_path, "--", *OFTEN, "--set-resources", f"set_up:{resource}") as process:
        assert process.wait(PATIENCE) == 1
    assert cause in outcomes(tmp_path)["a"]
    assert not queued()


def test_no_job_outlives_a_resumed_or_an_interrupted_batch(tmp_path, cluster, table):
    table("a")
    options = ("--", "--set-resources", "set_up:slurm_extra='--hold'")
    with batch(tmp_path, *options):
        first = wait_for(queued)
    assert cancel_jobs(shutil.copytree(tmp_path / "results", tmp_path / "copy")) == []
    assert queued() == first
    with batch(tmp_path, *options) as process:
        wait_for(lambda: "has been submitted" in (tmp_path / "output.txt").read_text())
        (second,) = queued()
        assert [second] != first
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 1
    assert f"earlier run's jobs in SLURM: {first[0]}\n" in (tmp_path / "output.txt").read_text()
    assert not queued()
    assert outcomes(tmp_path) == {"a": "not run"}


def test_a_sweep_is_refused_resumed_and_tried_on_the_cluster(tmp_path, cluster, sun):
    write_run(set_up(Event(magnetogram=sun, **GEOMETRY)), tmp_path / "out", pictures=False)
    words = ["sweep", "out", "--drive", "1,2", "--axis-angle", "170,350", "-o", "results"]
    words += ["--profile", "slurm"]
    absent = ("--set-resources", "set_up_members:slurm_partition=absent")
    assert spawn(*words, "--", *OFTEN, *absent, cwd=tmp_path).returncode == 1
    assert all("invalid partition" in cause for cause in outcomes(tmp_path).values())
    trial = ("--trial-cells", 24, "--trial-seconds", 2)
    assert spawn(*words, *trial, "--", *OFTEN, cwd=tmp_path).returncode == 1
    lines = summary(tmp_path)
    assert all("push the filament up" in line["cause"] for line in lines[1::2])
    assert [record(tmp_path, line)["trial"]["drive"] for line in lines[::2]] == [1, 2]
    comments = slurm("squeue", "--states=all", "--noheader", "--format=%k")
    assert comments.count("set_up_members") == 1
    assert "trial_wildcards_drive2_axis_angle170" in comments
