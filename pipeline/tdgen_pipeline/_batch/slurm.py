"""What stands between Snakemake's SLURM plugin and SLURM's commands, so that a batch always ends.

The plugin waits for ever for a job that was preempted, that SLURM has forgotten, or whose state it
does not know, and for all jobs once a query has failed. No option of its changes that. So a batch
puts wrappers of ``sbatch``, ``squeue`` and ``sacct`` on its PATH, as sites do with their own. They
note each job, and tell the plugin only whether it is running, completed or failed. Any other call
goes to SLURM as it is.

This file is also the wrappers' script. It imports only the standard library, to start quickly.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

INTERRUPTED = "the batch was interrupted"

_HOME = Path(".state", "slurm")
# The plugin names all the jobs of a run after one UUID.
_RUN_NAME = re.compile(r"[\w-]*[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_ANSWER_SECONDS, _SILENT_MINUTES, _LEAVING_SECONDS = 20, 60, 60

_MORE = "with -- --set-resources {rule}:"
_ENDINGS = {
    "FAILED": "",  # The job's own log says why.
    "TIMEOUT": f"SLURM ended the job at its time limit: ask for more {_MORE}runtime=MINUTES",
    "OUT_OF_MEMORY": f"SLURM ended the job at its memory limit: ask for more {_MORE}mem_mb=MB",
    "CANCELLED": "the job was cancelled in SLURM",
    "PREEMPTED": "SLURM ended the job for one of higher priority",
    "NODE_FAIL": "the job's node failed",
    "BOOT_FAIL": "the job's node failed to start",
    "DEADLINE": "the job reached its deadline in SLURM",
    "SPECIAL_EXIT": "the job failed, and SLURM held it in the state SPECIAL_EXIT",
}
_COMPLETED = "COMPLETED"
_FORGOTTEN = "the job did not finish, and SLURM keeps no record of why"
_SILENT = f"SLURM did not answer for {_SILENT_MINUTES} minutes"
# The reasons for which a job would stay pending until somebody altered it.
_NEVER_STARTS = re.compile(
    r"PartitionTimeLimit|.*Max.*PerJob.*|DependencyNeverSatisfied|.*requeued.held", re.IGNORECASE
)


def wrap_commands(quoted: Sequence[Path]) -> None:
    """Put the wrappers on this process's PATH, if it has SLURM. It runs in the batch's folder.

    `quoted` are the folders whose names may appear in the jobs' commands.
    """
    if not shutil.which("sbatch"):
        return
    folder, path = _HOME / "bin", os.environ["PATH"]
    folder.mkdir(parents=True, exist_ok=True)
    for name in filter(shutil.which, ("sbatch", "squeue", "sacct")):
        command = shlex.join([sys.executable, "-I", "-S", __file__, name, *map(str, quoted), "--"])
        script = f'#!/bin/sh\nPATH={shlex.quote(path)}\nexec {command} "$@"\n'
        (folder / name).write_bytes(os.fsencode(script))
        (folder / name).chmod(0o755)
    # The entry is relative, because PATH cannot hold a folder with a colon in its name.
    os.environ["PATH"] = f"{folder}{os.pathsep}{path}"


def cancel_jobs(results: Path) -> list[str]:
    """Cancel the jobs that a batch has left in SLURM, see them go, and return their numbers."""
    runs = [Run(path.parent) for path in (results / _HOME).glob("*/origin")]
    # The copy of a batch's folder has no say over the jobs of the original.
    ours = [run for run in runs if run.origin == results.resolve()]
    return [job for run in ours for job in run.cancel()]


def ending(job: str, rule: str) -> str:
    """Return why SLURM ended a job of the batch in the current folder, if it was SLURM's doing."""
    notes = sorted(_HOME.glob(f"*/{job}.ended"), key=os.path.getmtime)  # SLURM reuses numbers.
    state = Run(notes[-1].parent).ended(job) if notes else ""
    return _ENDINGS.get(state, state).replace("{rule}", rule)


@dataclass(frozen=True)
class Run:
    """The jobs of one run of Snakemake, as noted in a folder that has their name in SLURM.

    The file ``jobs`` has what ``sbatch`` answered, ``NUMBER.ended`` how that job ended, and
    ``origin`` the batch's folder. ``heard`` dates SLURM's last answer. ``closed`` bars new jobs.
    """

    folder: Path

    @property
    def origin(self) -> Path:
        return Path(os.fsdecode((self.folder / "origin").read_bytes()))

    @property
    def jobs(self) -> dict[str, str]:
        """The cluster of each job by its number. The default cluster has no name."""
        return dict(line.partition(";")[::2] for line in self._read("jobs").split())

    def ended(self, job: str) -> str:
        """Return the state in which a job ended, or a cause in words, or nothing as yet."""
        return self._read(f"{job}.ended").strip()

    def submit(self, arguments: list[str], quoted: Sequence[str]) -> int:
        """Run ``sbatch`` and note the job. Its script is made to leave word of its success."""
        if (self.folder / "closed").exists():
            sys.exit(INTERRUPTED)
        if any(argument.startswith("--array") for argument in arguments):
            sys.exit("a batch cannot use job arrays: leave out --slurm-array-jobs")
        self.folder.mkdir(exist_ok=True)
        (self.folder / "origin").write_bytes(bytes(Path.cwd()))
        (self.folder / "heard").touch()
        if "--output" in arguments:  # SLURM would take a % in the folder's name for a pattern.
            log, home = arguments.index("--output") + 1, str(Path.cwd())
            arguments[log] = arguments[log].replace(home, home.replace("%", "%%"))
        word = shlex.quote(str(self.folder.absolute()))
        epilogue = f' && echo {_COMPLETED} > {word}/"$SLURM_JOB_ID".ended'
        script = b""
        if arguments[-1].startswith("--wrap="):
            arguments = [*arguments[:-1], arguments[-1] + epilogue]
        else:
            command = os.fsdecode(sys.stdin.buffer.read()).rstrip()
            script = os.fsencode(f"{_for_the_shell(command, quoted)}{epilogue}\n")
        done = subprocess.run(["sbatch", *arguments], input=script, stdout=subprocess.PIPE)
        numbers = re.findall(rb"(?m)^(?:Submitted batch job )?(\d+(?:;\S+)?)\s*$", done.stdout)
        with (self.folder / "jobs").open("ab") as file:
            file.writelines(number + b"\n" for number in numbers[-1:])
        sys.stdout.buffer.write(done.stdout)
        return done.returncode

    def states(self) -> dict[str, str]:
        """Return RUNNING, COMPLETED or FAILED for each job, whatever SLURM says or fails to say."""
        for job, state in self._newly_ended().items():
            if not self.ended(job):
                (self.folder / f"{job}.ended").write_text(state, encoding="utf-8")
        words = {"": "RUNNING", _COMPLETED: _COMPLETED}
        return {job: words.get(self.ended(job), "FAILED") for job in self.jobs}

    def cancel(self) -> list[str]:
        """Cancel the jobs that are pending or running, and return their numbers."""
        (self.folder / "closed").touch()
        cancelled: set[str] = set()
        deadline = time.monotonic() + _LEAVING_SECONDS
        while (live := self._ask("squeue", "--all", "--noheader", "--format=%i|%T")) is not None:
            if not live:
                for path in (self.folder / "origin", *self.folder.glob("*.ended")):
                    path.unlink(missing_ok=True)  # Nothing need be asked about this run again.
            if not live or time.monotonic() > deadline:
                break
            cancelled |= set(live)
            self._ask("scancel")
            time.sleep(1)
        return sorted(cancelled, key=int)

    def _newly_ended(self) -> dict[str, str]:
        waiting = [job for job in self.jobs if not self.ended(job)]
        queue = self._ask("squeue", "--all", "--states=all", "--noheader", "--format=%i|%T|%r|%P")
        if queue is None:
            silent = time.time() - (self.folder / "heard").stat().st_mtime
            return dict.fromkeys(waiting, _SILENT) if silent > 60 * _SILENT_MINUTES else {}
        (self.folder / "heard").touch()
        ended = {job: _ending_in_queue(*queue[job]) for job in waiting if job in queue}
        if over := [job for job, state in ended.items() if state and state != _COMPLETED]:
            self._ask("scancel", *over)  # Those that are held or stuck are still in the queue.
        if gone := [job for job in waiting if job not in queue]:
            fields = ("--allocations", "--parsable2", "--noheader", "--format=JobIdRaw,State")
            accounts = self._ask("sacct", *fields, f"--jobs={','.join(gone)}") or {}
            ended |= {job: _ending_in_queue(*accounts.get(job, [""])) or _FORGOTTEN for job in gone}
        return {job: state for job, state in ended.items() if state}

    def _ask(self, *command: str) -> dict[str, list[str]] | None:
        """Return the fields that a command prints for each of the jobs, or None if it fails."""
        clusters = ",".join(sorted(set(filter(None, self.jobs.values()))))
        scope = [f"--name={self.folder.name}", *([f"--clusters={clusters}"] if clusters else [])]
        with suppress(OSError, subprocess.SubprocessError):
            answer = subprocess.check_output(
                [command[0], *scope, *command[1:]],
                stderr=subprocess.DEVNULL,
                timeout=_ANSWER_SECONDS,
            )
            rows = (line.strip().split("|") for line in os.fsdecode(answer).splitlines())
            return {job: fields for job, *fields in rows if fields and job.isdecimal()}
        return None

    def _read(self, name: str) -> str:
        with suppress(FileNotFoundError):
            return (self.folder / name).read_text(encoding="utf-8")
        return ""


def _ending_in_queue(state: str, reason: str = "", partitions: str = "") -> str:
    """Return how a job has ended, or nothing if it may yet finish."""
    state = state.partition(" ")[0]  # sacct says "CANCELLED by 0".
    if state == _COMPLETED or state in _ENDINGS:
        return state
    # Of a job that may run in several partitions, SLURM gives the reason for only one.
    if state == "PENDING" and _NEVER_STARTS.fullmatch(reason) and "," not in partitions:
        return f"SLURM would never have started the job ({reason}), so it was cancelled"
    return ""


def _for_the_shell(command: str, folders: Sequence[str]) -> str:
    """Quote a job's paths. Snakemake leaves Python's bare, and quotes others as Python would."""
    for folder in folders:
        start, quote = repr(folder)[:-1], repr(folder)[-1]
        for tail in re.findall(rf"{re.escape(start)}([\w./-]*){quote}", command):
            command = command.replace(start + tail + quote, shlex.quote(folder + tail))
    python = f"{sys.executable} -m snakemake"
    return command.replace(python, f"{shlex.quote(sys.executable)} -m snakemake")


def _stand_in(command: str, *words: str) -> int:
    quoted, arguments = words[: words.index("--")], list(words[words.index("--") + 1 :])
    option = "--job-name" if command == "sbatch" else "--name"
    name = arguments[arguments.index(option) + 1] if option in arguments[:-1] else ""
    if not _RUN_NAME.fullmatch(name):
        os.execvp(command, [command, *arguments])
    if command == "sbatch":
        return Run(_HOME / name).submit(arguments, quoted)
    for job, state in Run(_HOME / name).states().items():
        print(f"{job}|{state}")
    return 0


if __name__ == "__main__":
    sys.exit(_stand_in(*sys.argv[1:]))
