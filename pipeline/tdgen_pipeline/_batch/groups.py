"""Setting up a sweep's members in groups, each of which starts Python and builds its field once."""

import math
import multiprocessing
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._events.designs import PLASMA, VARIABLE
from .._events.event import GEOMETRY, Event
from .._events.tables import digest
from .causes import note_exit
from .plan import SET_UP, Plan, Task

if TYPE_CHECKING:
    from .._results.run import Run
    from .._stages.observations import Observations

# Starting a job then takes about a fifth of its time, and 100 members keep four cores busy.
_GROUP = 25
_PLACING = {*GEOMETRY, "footpoints", "rope_path", "shape"}
_OF_THE_ROPE = _PLACING | (VARIABLE.keys() & Event.model_fields.keys()) - {"realization"}


def in_groups(plan: Plan, results: Path) -> Plan:
    """Return a plan with groups for the members that are left. A search for a drive goes alone."""
    left = [
        task
        for task in plan.tasks.values()
        if task.values
        and not isinstance(task.row.event.drive, str)
        and not (results / task.path(SET_UP)).exists()
    ]
    left.sort(key=lambda task: task.row.event.realization)
    tasks, count = dict(plan.tasks), math.ceil(len(left) / _GROUP)
    for number in range(count):
        members = left[number * len(left) // count : (number + 1) * len(left) // count]
        key = digest([task.path(SET_UP) for task in members])
        tasks |= {task.row.folder: replace(task, group=key) for task in members}
    return replace(plan, tasks=tasks)


def run_in_turn(tasks: Sequence[Task], work: Callable[[Task], None]) -> None:
    """Set up members in a second process. If one of them ends it, another takes the rest."""
    tasks = sorted(tasks, key=lambda task: task.row.event.realization)
    current = multiprocessing.Value("i", 0, lock=False)
    while current.value < len(tasks):
        worker = multiprocessing.Process(target=_work, args=(tasks, work, current))
        worker.start()
        worker.join()
        if current.value < len(tasks):
            note_exit(_log_of(tasks[current.value]), worker.exitcode or 1)
            current.value += 1


def _log_of(task: Task) -> Path:
    log = Path(task.steps["set_up"].log)
    log.parent.mkdir(parents=True, exist_ok=True)
    return log


def _work(tasks: Sequence[Task], work: Callable[[Task], None], current: Any) -> None:
    for task in tasks[current.value :]:
        with _log_of(task).open("wb") as file:
            for stream in (sys.stdout, sys.stderr):
                stream.flush()
                os.dup2(file.fileno(), stream.fileno())
        try:
            work(task)
            Path(task.path(SET_UP)).touch()
        except SystemExit as failure:
            print(failure.code, file=sys.stderr, flush=True)
        current.value += 1


def shared_run(event: Event) -> "Run":
    """Return what `set_up` does, with the observations of the last member if they are the same."""
    from .._stages.chain import run_on

    # The rope's place stands in for a missing source, and its plasma decides what a track lends.
    unshared = set() if event.source else _PLACING
    unshared = unshared | {*PLASMA, "drive"} if event.cme_track else unshared
    rope = {key: getattr(event, key) for key in _OF_THE_ROPE - unshared}
    seen = _observed(event.replace(**dict.fromkeys(rope)))
    return run_on(replace(seen, known=replace(seen.known, event=seen.event.replace(**rope))))


@lru_cache(maxsize=1)
def _observed(event: Event) -> "Observations":
    from .._stages.observations import observe

    return observe(event)
