"""All that a Snakefile needs of tdgen: a `Batch`, which describes the jobs of each rule.

A job is ``python -m tdgen_pipeline.workflow MARK THREADS``, run in the batch's folder.
"""

import logging
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tdgen import TdgenError

from ._batch.causes import EXIT_STATUS, SchedulerReports
from ._batch.groups import in_groups
from ._batch.jobs import run_job
from ._batch.plan import ADDING, STEPS, Sources, Task, plan_of
from ._batch.slurm import cancel_jobs, wrap_commands
from ._batch.state import claim, forget_lost, load_plan, save_plan
from ._batch.summary import forget_older_summary, write_summary
from ._events.event import Event
from ._events.tables import SAFE_NAME
from ._support.resources import shipped

__all__ = ["Batch"]

# Minutes and megabytes to ask of a cluster. They leave room for a slow core and for compiling.
_PLAIN, _HEAVY, _TRIALS = (30, 2000), (60, 4000), (120, 4000)
_SEARCHES = {"auto": _TRIALS, "match": (240, 4000)}

_JOB = "{params.python:q} -P -m tdgen_pipeline.workflow {output.mark} {threads} > {log} 2>&1"
# The shell outlives Ctrl-C and a hang-up, to write how the job ended.
_NOTING_ITS_END = f'trap : INT HUP; {_JOB} || (echo "{EXIT_STATUS}$?" >> {{log}}; exit 1)'


class Batch:
    """The batch in the current folder, as Snakemake's `config` describes it.

    The `main` process locks the folder, reads the table and saves the plan. Snakemake's processes
    on a cluster's nodes only read that plan. A fault in the table raises TdgenError.

    Attributes:
        notes: What had to be assumed to read the table, to be shown once.
        marks: The files that exist once every event is done.
        summarised: The file that exists once the summary shows every event as done.
        wildcards: The constraints on the wildcards of `mark` and `log`.
        command: Every rule's shell command. The rule's output ``mark`` says which job it is,
            and its parameter ``python`` names the interpreter.
    """

    wildcards: Mapping[str, str] = {"folder": SAFE_NAME, "map": SAFE_NAME, "key": "[0-9a-f]+"}
    command = _NOTING_ITS_END if os.name == "posix" else _JOB

    def __init__(self, config: Mapping[str, Any], main: bool = True) -> None:
        if main:
            self._start(config)
        else:
            self._plan, _ = load_plan(Path())
        self.notes = self._plan.notes
        self.marks, self.summarised = self._plan.marks, self._plan.summarised
        self._done = {mark for mark in self.marks if Path(mark).exists()}

    def __repr__(self) -> str:
        return f"<Batch of {len(self._plan.tasks)} events>"

    def _start(self, config: Mapping[str, Any]) -> None:
        sources = Sources.anchored(config.get("archive"), config.get("lookup"))
        plan = plan_of(config, Path())
        self._lock = claim(Path())
        forget_lost(plan, Path())
        self._plan = plan = in_groups(plan, Path())
        forget_older_summary(plan, Path())
        save_plan(plan, sources.archive, Path())
        logs = (step.log for task in plan.tasks.values() for step in task.steps.values())
        members = defaultdict(list)
        for task in (task for task in plan.tasks.values() if task.group):
            members[task.set_up_by.log].append(task.steps["set_up"])
        logging.getLogger("snakemake.logging").addFilter(SchedulerReports(logs, members))
        wrap_commands(quoted=[Path.cwd(), shipped("workflows"), Path(sys.executable).parent])

    def cancel_earlier_jobs(self) -> list[str]:
        """Cancel the jobs that an earlier run has left in SLURM, and return their numbers."""
        return cancel_jobs(Path())

    def mark(self, rule: str) -> str:
        """Return the pattern of the file that shows that a job of a rule has succeeded."""
        return STEPS[rule].mark

    def log(self, rule: str) -> str:
        """Return the pattern of a rule's logs."""
        return STEPS[rule].log

    def inputs(self, wildcards: Any) -> list[str]:
        """Return the marks of the download or look-up that an event's set-up waits for.

        The user's own files are not inputs, as Snakemake would stop all for one that is missing.
        """
        steps = self._task(wildcards).steps
        return [steps[rule].mark for rule in ("fetch_map", "look_up") if rule in steps]

    def before(self, rule: str) -> Callable[[Any], list[str]]:
        """Return the function that gives the inputs of a rule that adds to a run.

        A run's jobs take turns. One that is done does not wait for those that were asked for since.
        """

        def inputs(wildcards: Any) -> list[str]:
            task = self._task(wildcards)
            steps, earlier = task.steps, ADDING[: ADDING.index(rule)]
            due = rule in steps and steps[rule].mark not in self._done
            return [task.set_up_by.mark, *(steps[r].mark for r in earlier if due and r in steps)]

        return inputs

    def minutes(self, wildcards: Any) -> int:
        """Return the time limit for setting up or drawing an event, in minutes."""
        event = self._task(wildcards).row.event
        ropes = 2 if event.helicity == "both" else 1
        return ropes * sum(minutes for minutes, _ in _needs(event))

    def megabytes(self, wildcards: Any) -> int:
        """Return the memory limit for setting up or drawing an event, in megabytes."""
        return max(megabytes for _, megabytes in _needs(self._task(wildcards).row.event))

    def summarise(self) -> None:
        """Write summary.csv and index.html for the batch as it stands, finished or not."""
        write_summary(self._plan, Path())

    def _task(self, wildcards: Any) -> Task:
        task = self._plan.tasks.get(wildcards.folder)
        if task is None or task.key != wildcards.key:
            raise TdgenError(f"the row or the files of {wildcards.folder} changed during the batch")
        return task


def _needs(event: Event) -> list[tuple[int, int]]:
    heavy = event.shape == "curved" or event.image
    return [_HEAVY if heavy else _PLAIN] + [
        n for word, n in _SEARCHES.items() if event.drive == word
    ]


if __name__ == "__main__":
    run_job(Path(sys.argv[1]), int(sys.argv[2]))
