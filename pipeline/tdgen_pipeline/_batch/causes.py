"""Why a job failed: from its own last words, its exit status, or the scheduler's report."""

import logging
import re
import signal
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from .plan import Step
from .slurm import INTERRUPTED, ending

ERROR = "Error: "
EXIT_STATUS = "Exit status: "
_SCHEDULER = "Scheduler: "

_NO_MESSAGE = "the job ended before it finished, and left no message"
_SIGNALS = {
    "SIGKILL": "the job was killed (SIGKILL), as the system does when the memory runs out",
    **dict.fromkeys(("SIGINT", "SIGHUP"), INTERRUPTED),
    "SIGTERM": "the job was stopped from outside (SIGTERM)",
    "SIGXCPU": "the job reached the system's limit of CPU time (SIGXCPU)",
}
_DETAILS = re.compile("sbatch call:|Detailed failure reason|For further error details")
# A shell's exit statuses for a program that it cannot run or find, and its offset for a signal.
_NOT_STARTED, _SIGNALLED = (126, 127), 128


def cause_in(log: str) -> str:
    """Return the cause of the failure that a job's log tells of."""
    lines = [line for line in log.splitlines() if line.strip()]
    error, status, report = (_last(start, lines) for start in (ERROR, EXIT_STATUS, _SCHEDULER))
    own = [line.strip() for line in lines if not line.startswith((EXIT_STATUS, _SCHEDULER))]
    if error:
        return error
    if status.isdecimal():
        return _ending(int(status), own[-1] if own else "it left no message")
    # A job that fails while its batch is running always gets a report.
    return report or INTERRUPTED


def _last(start: str, lines: list[str]) -> str:
    return next((line.removeprefix(start) for line in lines[::-1] if line.startswith(start)), "")


def _ending(status: int, last_words: str) -> str:
    if status in _NOT_STARTED:
        return f"the job's Python could not be started: {last_words}"
    if name := {_SIGNALLED + number: number.name for number in signal.Signals}.get(status):
        return _SIGNALS.get(name, f"the job crashed ({name}): its log shows where")
    return f"the job ended with status {status}: {last_words}"


class SchedulerReports(logging.Filter):
    """Adds what Snakemake's executor says of a failed job to that job's log.

    Only the executor knows of a job that was refused, or ended at a limit. A log that has not
    changed since this was made is that of an earlier attempt, and is replaced. `members` has the
    steps that a group's job stands for, by its log. Those that it left undone get its cause.
    """

    def __init__(self, logs: Iterable[str], members: Mapping[str, list[Step]]) -> None:
        super().__init__()
        self._written = {log: _written(Path(log)) for log in (*logs, *members)}
        self._members = members

    def filter(self, record: logging.LogRecord) -> bool:
        logs = getattr(record, "log", None)
        if record.levelno >= logging.ERROR and logs and str(logs[0]) in self._written:
            with suppress(OSError):
                self._add(Path(logs[0]), record)
                self._pass_on(Path(logs[0]))
        return True

    def _pass_on(self, group: Path) -> None:
        cause = cause_in(_text(group))
        for step in self._members.get(group.as_posix(), []):
            if (
                not Path(step.mark).exists()
                and f"\n{ERROR}" not in f"\n{self._own(Path(step.log))}"
            ):
                _append(Path(step.log), ["", ERROR + cause])

    def _own(self, log: Path) -> str:
        """Return what this attempt has written to a log, and clear that of an earlier one."""
        log.parent.mkdir(parents=True, exist_ok=True)
        if _written(log) == self._written[log.as_posix()]:
            log.write_bytes(b"")
        return _text(log)

    def _add(self, log: Path, record: logging.LogRecord) -> None:
        about = vars(record)
        job = (about.get("aux") or {}).get("external_jobid")
        own = self._own(log)
        report = _report(about.get("rule_msg") or "", map(Path, filter(None, about["log"][1:])))
        lines = ["", _SCHEDULER + (report or _NO_MESSAGE)]
        if job and (cause := ending(job, about["rule_name"])) and f"\n{ERROR}" not in f"\n{own}":
            lines.append(ERROR + cause)
        _append(log, lines)


def _text(log: Path) -> str:
    return log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""


def _append(log: Path, lines: list[str]) -> None:
    with log.open("a", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)


def note_exit(log: Path, code: int) -> None:
    """Add to a log how its process ended. A negative `code` is a signal's, as Python gives it."""
    _append(log, ["", f"{EXIT_STATUS}{_SIGNALLED - code if code < 0 else code}"])


def _written(log: Path) -> int | None:
    return log.stat().st_mtime_ns if log.exists() else None


def _report(message: str, scheduler_logs: Iterable[Path]) -> str:
    """Return an executor's message without its command, and the last line of the node's output."""
    words = _DETAILS.split(message)[0].split()
    for path in filter(Path.is_file, scheduler_logs):
        last = path.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
        words += [f"{path} ends with:", last] if last else []
    return " ".join(words)
