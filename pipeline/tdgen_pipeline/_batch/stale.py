"""Results that an earlier release made, and that a later one has corrected."""

from pathlib import Path

from .._results.record import read_record
from .._results.upgrading import corrections
from .._support.publishing import RECORD
from .._support.remarks import EXPECTED
from .plan import SET_UP, Plan, Task

HOW_TO_REDO = "Run the same `tdgen batch` command with --redo-stale to set them up again."


def stale_tasks(plan: Plan, results: Path) -> list[Task]:
    """Return the tasks that count as done, but whose results have been corrected since."""
    return [task for task in plan.tasks.values() if _is_stale(task, results)]


def _is_stale(task: Task, results: Path) -> bool:
    try:
        done = (results / task.path(SET_UP)).exists()
        return done and bool(corrections(read_record(results / task.folder / RECORD)))
    except EXPECTED:  # The summary reports that.
        return False
