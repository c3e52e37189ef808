"""A batch's hidden state: its lock, which of its marks still hold, and the plan for its jobs."""

import json
import os
import re
import shutil
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tdgen import TdgenError

from .._events.event import Event
from .._events.tables import Row
from .._results.record import read_record
from .._results.upgrading import corrections
from .._support.drafts import replacing
from .._support.publishing import RECORD, is_as_published, published_files
from .._support.remarks import EXPECTED
from .plan import (
    ADDING,
    DRAWN,
    GROUP,
    LOOKED_UP,
    SET_UP,
    STATE,
    STEPS,
    SUMMARISED,
    Asked,
    Download,
    Plan,
    Task,
)

# Every batch writes it anew as it starts. After a heading, it has a line of JSON for each task.
_PLAN = STATE / "plan.jsonl"
_PLAN_VERSION = 1
_SETTINGS = STATE / "config.json"
# The files that drawing alone makes again, in a run's folder or in its twin's.
_PICTURE = re.compile(r"(.*/)?(report\.html|scene\b.*|trial/.*\.(png|gif))")
# The subfolders that later commands add to a run, and the file that holds the result of each rule.
_ADDED = re.compile(r"(.*/)?(trial|flight|topology)/.*")
RESULTS = {"trial": "trial/trial.json", "fly": "flight/flight.json"}


def claim(results: Path, patience: float = 0) -> FileLock:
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
        lock.acquire(timeout=patience)
    except Timeout:
        raise TdgenError(f"another batch is still running in {results.resolve()}") from None
    return lock


def forget_lost(plan: Plan, results: Path) -> None:
    """Remove the marks of results that were deleted or damaged, so that they are made again."""
    for task in plan.tasks.values():
        folder = results / task.folder
        names = {RECORD, "report.html", *published_files(folder)}
        lost = [name for name in names if _is_lost(folder / name)]
        if any(map(_PICTURE.fullmatch, lost)) or not (results / task.thumbnail).exists():
            (results / task.path(DRAWN)).unlink(missing_ok=True)
        if any(_comes_from_set_up(name, task) for name in lost):
            (results / task.path(SET_UP)).unlink(missing_ok=True)
        # A look-up is forgotten too, as a service that failed may be up again.
        if not (results / task.path(SET_UP)).exists():
            for pattern in (LOOKED_UP, *(STEPS[rule].mark for rule in ADDING)):
                (results / task.path(pattern)).unlink(missing_ok=True)
        for rule, settings in vars(task.asked).items():
            mark = results / task.path(STEPS[rule].mark)
            made = settings is not None and mark.exists()
            if made and (mark.read_text() != as_mark(settings) or _is_lost(folder / RESULTS[rule])):
                mark.unlink()
    shutil.rmtree((results / GROUP).parent, ignore_errors=True)


def as_mark(settings: dict[str, Any]) -> str:
    """Return the content of the mark of a trial or a flight, which shows how it was asked for."""
    return json.dumps(settings, sort_keys=True)


def _comes_from_set_up(name: str, task: Task) -> bool:
    """Tell whether only a new set-up gives a file back. That would cost a trial and a flight."""
    searched = isinstance(task.row.event.drive, str) and name.endswith(tuple(RESULTS.values()))
    return searched or not (_PICTURE.fullmatch(name) or _ADDED.fullmatch(name))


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


def save_settings(settings: dict[str, Any], results: Path) -> Path:
    """Write the workflow's settings to a file, as Snakemake's ``--config`` mangles quotes."""
    with replacing(results / _SETTINGS) as draft:
        draft.write_text(json.dumps({k: v for k, v in settings.items() if v is not None}), "ascii")
    return results / _SETTINGS


def save_plan(plan: Plan, archive: str | None, results: Path) -> None:
    """Save a plan for its jobs, which then need neither the table nor a shell to pass its text."""
    heading = {"archive": archive, "observed": plan.observed}
    lines: list[object] = [{"format_version": _PLAN_VERSION, **heading}]
    for task in plan.tasks.values():
        marks = [step.mark for step in (*task.steps.values(), task.set_up_by)]
        download = task.download and asdict(task.download)
        event = task.row.event.model_dump(include=task.row.event.model_fields_set)
        row = vars(task.row) | {"event": event}
        parts = {"marks": marks, "row": row, "download": download, "asked": vars(task.asked)}
        lines.append(vars(task) | parts)
    with replacing(results / _PLAN) as draft:
        draft.write_text("".join(f"{json.dumps(line, default=str)}\n" for line in lines), "ascii")


def has_plan(results: Path) -> bool:
    """Tell whether a batch has saved its plan in a folder."""
    return (results / _PLAN).is_file()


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
    plan = Plan({task.row.folder: task for task in tasks}, observed=heading.get("observed"))
    return plan, heading["archive"]


def _task(saved: dict) -> Task:
    own = tuple(map(tuple, saved["row"].get("own", ())))
    row = Row(**saved["row"] | {"event": Event(**saved["row"]["event"]), "own": own})
    if download := saved["download"]:
        download = Download(datetime.fromisoformat(download["time"]), download["archive"])
    later = Asked(**saved.get("asked", {})), saved.get("values", {}), saved.get("group")
    return Task(row, saved["key"], download, saved["looks_up"], *later)
