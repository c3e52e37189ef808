"""Starting Snakemake for ``tdgen batch``, and ending it when the user does."""

import os
import re
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from tdgen import TdgenError

from .._support.resources import shipped

_BUILT_IN = ("local", "dryrun", "touch")
_SLURM_PLUGIN, _LEAST_SLURM_PLUGIN = "snakemake-executor-plugin-slurm", (2, 8)
_INSTALL = 'run pip install ".[slurm]" in tdgen\'s folder'
_SECONDS_TO_STOP = 3


def executor_of(profile: str, options: Sequence[str]) -> str:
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


def check_executor(executor: str, dry_run: bool) -> None:
    """Refuse in one line an executor that cannot work here."""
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


def run_snakemake(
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
