"""Starting Snakemake for a batch or a sweep, and ending it when the user does."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tdgen import TdgenError

from .._support.resources import shipped
from .plan import Plan, plan_of
from .slurm import cancel_jobs
from .state import claim, save_settings
from .summary import outcomes, write_summary

_BUILT_IN = ("local", "dryrun", "touch")
_SLURM_PLUGIN, _LEAST_SLURM_PLUGIN = "snakemake-executor-plugin-slurm", (2, 8)
_INSTALL = 'run pip install ".[slurm]" in tdgen\'s folder'
_SECONDS_TO_STOP = 3


@dataclass(frozen=True)
class Scheduling:
    """How Snakemake is to run a batch. `options` are the user's own for it."""

    profile: str = "local"
    cores: int | None = None
    dry_run: bool = False
    options: Sequence[str] = ()

    @property
    def executor(self) -> str:
        return _executor_of(self.profile, self.options)

    def check(self) -> None:
        """Refuse in one line an executor that cannot work here."""
        _check_executor(self.executor, self.dry_run)


def schedule(
    plan: Plan, results: Path, settings: dict[str, Any], how: Scheduling, redo: Sequence[str] = ()
) -> bool:
    """Do what is left of a plan, and the marks to `redo`. Tell whether every job succeeded."""
    # The jobs run in the batch's folder, where a relative path would mean another place.
    for name in ("TDGEN_CACHE", "TDGEN_LOOKUP", "TDGEN_IMAGE_ARCHIVE"):
        if (place := os.getenv(name)) and "://" not in place and place != "online":
            os.environ[name] = str(Path(place).expanduser().absolute())
    arguments = [
        *(["--forcerun", *redo] if redo else []),
        *(["--cores", str(how.cores)] if how.cores else []),
        *("--quiet", "reason", "host"),
        *(["--dry-run"] if how.dry_run else []),
        *how.options,
    ]
    lock = claim(results)
    try:
        config = save_settings(settings, results)
        succeeded = _run_snakemake(results, config, how.profile, how.executor, arguments)
        if (
            not succeeded and not how.dry_run
        ):  # Snakemake may have stopped short of its own handler.
            cancel_jobs(results)
            write_summary(plan, results)
    finally:
        lock.release(force=True)
    return succeeded


def schedule_apart(results: Path, settings: dict[str, Any], how: Scheduling) -> None:
    """Do as `schedule` does in a process of its own, with Snakemake's output in a log.

    Snakemake takes over its process's folder, signals and event loop, which a notebook needs.
    """
    log = results / "logs" / "snakemake.log"
    log.parent.mkdir(exist_ok=True)
    order = json.dumps([str(results), settings, vars(how)])
    command = [sys.executable, "-P", "-m", __name__, order]
    with log.open("wb") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            process.wait()
        except KeyboardInterrupt:
            if process.poll() is None and os.name == "posix":
                process.send_signal(signal.SIGINT)
            process.wait()
            raise
    if process.returncode:
        last = log.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
        raise TdgenError(f"Snakemake could not be run: {last} ({log})")


def _executor_of(profile: str, options: Sequence[str]) -> str:
    """Return the name of the executor that a profile and Snakemake's options ask for."""
    import platformdirs

    if given := re.findall(r"(?:^|\0)(?:--executor|-e)[\0=]([\w-]+)", "\0".join(options)):
        return given[-1]
    homes = (Path(), *map(Path, platformdirs.PlatformDirs("snakemake").iter_config_dirs()))
    for place in (home / _profile_path(profile) for home in homes):
        for file in [place] if place.is_file() else sorted(place.glob("config*.yaml"))[::-1]:
            text = file.read_text(encoding="utf-8", errors="replace")
            named = re.search(r"""(?m)^executor:\s*["']?([\w-]+)""", text)
            return named[1] if named else "local"
    return "local"


def _check_executor(executor: str, dry_run: bool) -> None:
    plugin = f"snakemake-executor-plugin-{executor}"
    if executor not in _BUILT_IN and not find_spec(plugin.replace("-", "_")):
        remedy = _INSTALL if executor == "slurm" else f"install {plugin}"
        raise TdgenError(f"Snakemake's executor plugin for {executor} is missing: {remedy}")
    if executor != "slurm":
        return
    version = metadata.version(_SLURM_PLUGIN)
    if tuple(map(int, re.findall(r"\d+", version))) < _LEAST_SLURM_PLUGIN:
        raise TdgenError(
            f"Snakemake's executor plugin for slurm, {version}, is too old: {_INSTALL}"
        )
    if not dry_run and not shutil.which("sbatch"):
        raise TdgenError("SLURM's sbatch is not on the PATH: start the batch on a login node")


def _run_snakemake(
    results: Path, config: Path, profile: str, executor: str, options: Sequence[str]
) -> bool:
    """Run the shipped workflow, and tell whether every job succeeded.

    It runs in this process, so that whatever stops tdgen stops the scheduling too.
    """
    from snakemake.cli import main

    workflow = shipped("workflows")
    arguments = [
        *("--snakefile", str(workflow / "Snakefile")),
        *("--directory", str(results)),
        *("--profile", _profile_path(profile)),
        *("--workflow-profile", str(workflow / "profiles" / "default")),
        # A copy of an earlier release's profile lacks this.
        *(["--slurm-pass-command-as-script"] if executor == "slurm" else []),
        *_with_config(config, options),
    ]
    path, home = os.environ.get("PATH", os.defpath), Path.cwd()
    try:
        with _interruptible(hurried=executor == "slurm"):
            main(arguments)
    except SystemExit as stop:
        return not stop.code
    except KeyboardInterrupt:
        return False
    finally:
        os.environ["PATH"] = path
        os.chdir(home)
    return True


def _profile_path(profile: str) -> str:
    ours = profile in ("local", "slurm")
    return str(shipped("workflows") / "profiles" / profile) if ours else profile


def _with_config(config: Path, options: Sequence[str]) -> list[str]:
    """Add the batch's settings to the user's options. A second --configfile would replace them."""
    for index, option in enumerate(options):
        flag, _, file = option.partition("=")
        if flag in ("--configfile", "--configfiles"):
            files = [str(config), *filter(None, [file])]
            return [*options[:index], flag, *files, *options[index + 1 :]]
    return [*options, "--configfile", str(config)]


@contextmanager
def _interruptible(hurried: bool) -> Iterator[None]:
    """Take a dropped login for Ctrl-C. If `hurried`, press Ctrl-C again after a few seconds.

    The SLURM plugin sleeps for up to three minutes before it sees that it was interrupted.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, frame: object) -> None:
        if hurried and number != signal.SIGALRM:
            signal.alarm(_SECONDS_TO_STOP)
        raise KeyboardInterrupt

    # Under nohup, SIGHUP is ignored, and stays so.
    numbers = (signal.SIGINT, signal.SIGHUP, signal.SIGALRM)
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, interrupt) for number in heeded}
    try:
        yield
    finally:
        if hurried:
            signal.alarm(0)
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _main(folder: str, settings: dict[str, Any], how: dict[str, Any]) -> None:
    results = Path(folder)
    plan = plan_of(settings, results)
    if not schedule(plan, results, settings, Scheduling(**how)):
        # A job that failed is in the summary. With none, Snakemake itself was at fault.
        sys.exit(all(line["status"] != "failed" for line in outcomes(plan, results)))


if __name__ == "__main__":
    _main(*json.loads(sys.argv[1]))
