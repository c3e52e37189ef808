"""The states of SLURM that a test cannot bring about on a real cluster, in SLURM's own words."""

import os
from pathlib import Path

import pytest

from tdgen_pipeline._batch.slurm import Run, ending


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """A function that returns what Snakemake is told of job 7, and the cause of its end."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    run = Run(Path(".state/slurm/run"))
    run.folder.mkdir(parents=True)
    (run.folder / "jobs").write_text("7\n")

    def ask(squeue, sacct=None, silent_minutes=0):
        for name, line in {"squeue": squeue, "sacct": sacct, "scancel": ""}.items():
            Path(name).write_text("#!/bin/sh\n" + ("exit 1" if line is None else f"echo '{line}'"))
            Path(name).chmod(0o755)
        (heard := run.folder / "heard").touch()
        os.utime(heard, (heard.stat().st_mtime - 60 * silent_minutes,) * 2)
        return run.states()["7"], ending("7", "set_up")

    return ask


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ("CANCELLED by 0", "cancelled in SLURM"),
        ("TIMEOUT", "--set-resources set_up:runtime="),
        ("OUT_OF_MEMORY", "--set-resources set_up:mem_mb="),
        ("NODE_FAIL", "node failed"),
        ("BOOT_FAIL", "failed to start"),
        ("DEADLINE", "deadline"),
        ("REVOKED", "no record"),
        ("RUNNING", "no record"),
    ],
)
def test_a_job_that_left_the_queue_has_ended_whatever_the_accounts_say(answer, state, cause):
    told, given = answer(squeue="", sacct=f"7|{state}")
    assert told == "FAILED"
    assert cause in given


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("SUSPENDED|None|main", "RUNNING"),
        ("REQUEUED|None|main", "RUNNING"),
        ("COMPLETING|None|main", "RUNNING"),
        ("PENDING|JobHeldUser|main", "RUNNING"),
        ("PENDING|QOSMaxJobsPerUserLimit|main", "RUNNING"),
        ("PENDING|PartitionTimeLimit|short,long", "RUNNING"),
        ("PENDING|QOSMaxWallDurationPerJobLimit|main", "FAILED"),
        ("PENDING|launch failed requeued held|main", "FAILED"),
        ("SPECIAL_EXIT|JobHeldUser|main", "FAILED"),
        ("COMPLETED|None|main", "COMPLETED"),
    ],
)
def test_a_job_in_the_queue_is_awaited_only_if_it_may_yet_finish(answer, line, told):
    assert answer(squeue=f"7|{line}")[0] == told


def test_a_controller_that_is_down_is_awaited_for_an_hour(answer):
    assert answer(squeue=None, silent_minutes=59) == ("RUNNING", "")
    assert answer(squeue=None, silent_minutes=61) == (
        "FAILED",
        "SLURM did not answer for 60 minutes",
    )
