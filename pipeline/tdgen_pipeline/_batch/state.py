"""A batch's hidden state: its lock, which of its marks still hold, and the plan for its jobs."""

import json
import os
import re
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from tdgen import TdgenError

from .._events.event import Event
from .._events.tables import Row
from .._results.record import read_record
from .._results.upgrading import corrections
from .._support.drafts import replacing
from .._support.publishing import RECORD, is_as_published, published_files
from .._support.remarks import EXPECTED
from .plan import DRAWN, LOOKED_UP, SET_UP, STATE, SUMMARISED, Download, Plan, Task

# Every batch writes it anew as it starts. After a heading, it has a line of JSON for each task.
_PLAN = STATE / "plan.jsonl"
_PLAN_VERSION = 1
_SETTINGS = STATE / "config.json"
# The files that drawing alone makes again, in a run's folder or in its twin's.
_PICTURE = re.compile(r"(.*/)?(report\.html|scene\b.*|trial/.*\.(png|gif))")


def claim(results: Path) -> FileLock:
    """Lock a batch's folder. Unlike Snakemake's own lock, this one ends when its process does."""
    for path in (results / "summary.csv", results / "index.html"):
        if os.path.lexists(path) and not (results / SUMMARISED).parent.is_dir():
            raise TdgenError(
                f"{path.absolute()} would be overwritten, and no batch wrote it: "
                f"move it, or choose another folder"
            )
    (results / STATE).mkdir(parents=True, exist_ok=True)
    lock = FileLock((results / STATE / "batch.lock").resolve(), is_singleton=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise TdgenError(f"another batch is still running in {results.resolve()}") from None
    return lock


def forget_lost(plan: Plan, results: Path) -> None:
    """Remove the marks of results that were deleted or damaged, so that they are made again."""
    for task in plan.tasks.values():
        folder = results / task.folder
        names = {RECORD, "report.html", *published_files(folder)}
        lost = [name for name in names if _is_lost(folder / name)]
        if lost or not (results / task.thumbnail).exists():
            (results / task.path(DRAWN)).unlink(missing_ok=True)
        if not all(_PICTURE.fullmatch(name) for name in lost):
            (results / task.path(SET_UP)).unlink(missing_ok=True)
        if not (results / task.path(SET_UP)).exists():  # A service that failed may be up again.
            (results / task.path(LOOKED_UP)).unlink(missing_ok=True)


def _is_lost(path: Path) -> bool:
    """Tell whether a file is missing, was emptied by a crash, or is the record of a spoilt run."""
    from .._results.folder import HARMONICS, as_run

    if not path.is_file() or not path.stat().st_size:
        return True
    # A run that is as it was written is sound, even if it takes a later release to open it.
    if path.name == RECORD and not is_as_published(path.parent, RECORD, HARMONICS):
        try:
            as_run(path.parent)
        except TdgenError:
            return True
    return False


def stale_tasks(plan: Plan, results: Path) -> list[Task]:
    """Return the tasks that count as done, but whose results a later release has corrected."""
    return [task for task in plan.tasks.values() if _is_stale(task, results)]


def _is_stale(task: Task, results: Path) -> bool:
    try:
        done = (results / task.path(SET_UP)).exists()
        return done and bool(corrections(read_record(results / task.folder / RECORD)))
    except EXPECTED:  # It is redone in any case, or the summary reports it.
        return False


def save_settings(settings: dict[str, str | None], results: Path) -> Path:
    """Write the workflow's settings to a file, as Snakemake's ``--config`` mangles quotes."""
    with replacing(results / _SETTINGS) as draft:
        draft.write_text(json.dumps({k: v for k, v in settings.items() if v}), "ascii")
    return results / _SETTINGS


def save_plan(plan: Plan, archive: str | None, results: Path) -> None:
    """Save a plan for its jobs, which then need neither the table nor a shell to pass its text."""
    lines: list[object] = [{"format_version": _PLAN_VERSION, "archive": archive}]
    for task in plan.tasks.values():
        event = task.row.event.model_dump(include=task.row.event.model_fields_set)
        marks = [step.mark for step in task.steps.values()]
        download = task.download and asdict(task.download)
        row = vars(task.row) | {"event": event}
        lines.append(vars(task) | {"marks": marks, "row": row, "download": download})
    with replacing(results / _PLAN) as draft:
        draft.write_text("".join(f"{json.dumps(line, default=str)}\n" for line in lines), "ascii")


def load_plan(results: Path, mark: str | None = None) -> tuple[Plan, str | None]:
    """Return the saved plan, or only its tasks that need one `mark`, and the batch's archive."""
    with (results / _PLAN).open(encoding="ascii") as file:
        heading = json.loads(next(file))
        if heading["format_version"] != _PLAN_VERSION:
            raise TdgenError("another version of tdgen planned this batch: run it again")
        saved = [json.loads(line) for line in file if mark is None or mark in line]
    tasks = [_task(task) for task in saved if mark is None or mark in task["marks"]]
    if not tasks:
        raise TdgenError("the row or its files have changed since this job was submitted")
    return Plan({task.row.folder: task for task in tasks}), heading["archive"]


def _task(saved: dict) -> Task:
    row = Row(**saved["row"] | {"event": Event(**saved["row"]["event"])})
    if download := saved["download"]:
        download = Download(datetime.fromisoformat(download["time"]), download["archive"])
    return Task(row, saved["key"], download, saved["looks_up"])
