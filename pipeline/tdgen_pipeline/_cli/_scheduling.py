"""What ``tdgen batch`` and ``tdgen sweep`` share: the options for their jobs, and their report."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._support.remarks import EXPECTED, describe
from ._options import Command

if TYPE_CHECKING:
    from .._batch.plan import Asked, Plan

_MOST_NAMED = 20
_JOB_OPTIONS: list[Callable[[Any], Any]] = [
    click.option("--trial", is_flag=True, help="Try each rope in MHD, as `tdgen trial` does."),
    click.option("--trial-cells", metavar="N", help="That trial's --cells."),
    click.option("--trial-seconds", metavar="T", help="That trial's --seconds."),
    click.option("--fly", is_flag=True, help="Fly each rope, as `tdgen fly` does."),
    click.option("--fly-cells", metavar="N", help="That flight's --cells."),
    click.option("--fly-seconds", metavar="T", help="That flight's --seconds."),
    click.option("--fly-to", metavar="R", help="That flight's --to."),
    click.option("--no-settle", is_flag=True, help="That flight's --no-settle."),
    click.option(
        "--cores", type=click.IntRange(1), metavar="N", help="Cores to use.  [default: all]"
    ),
    click.option(
        "--profile",
        default="local",
        show_default=True,
        metavar="P",
        help="local, slurm, or a Snakemake profile of your own.",
    ),
]


def job_options(command: Command) -> Command:
    """Give a command the options for trials and flights, `cores` and `profile`."""
    for option in reversed(_JOB_OPTIONS):
        command = option(command)
    return command


def take_asked(options: dict[str, Any]) -> "Asked":
    """Take the trial's and the flight's options from a command's. Any setting asks for its job."""
    from .._batch.plan import Asked

    options["fly_settle"] = False if options.pop("no_settle") else None
    asked = []
    for rule in ("trial", "fly"):
        keys = [key for key in options if key.startswith(f"{rule}_")]
        given = {key.removeprefix(f"{rule}_"): options.pop(key) for key in keys}
        settings = {key: value for key, value in given.items() if value is not None}
        asked.append(settings if options.pop(rule) or settings else None)
    return Asked.checked(*asked)


def finish(plan: "Plan", output: Path, succeeded: bool, dry_run: bool = False) -> None:
    """Print which events are stale and, after a real run, the outcome. Exit with 1 on a failure."""
    from .._batch.summary import outcomes, tally

    lines = outcomes(plan, output)
    if stale := [line for line in lines if line["stale"]]:
        for line in stale:
            click.echo(f"{line['name']} is stale: {line['stale']}", err=True)
        advice = "Run the same `tdgen batch` command with --redo-stale to set them up again."
        click.echo(advice, err=True)
    failed = [line for line in lines if line["status"] == "failed" and not dry_run]
    for line in failed[: _MOST_NAMED if plan.is_sweep else None]:
        click.echo(f"{line['name']}: {line['cause']} ({output / line['log']})", err=True)
    if not dry_run:
        index = f". See {output / 'index.html'}" if (output / "index.html").exists() else ""
        click.echo(tally(plan, lines) + index)
    click.get_current_context().exit(0 if succeeded and not failed else 1)


def renew_batch(folder: Path) -> None:
    """Have what a command added to a run show in the summary of its batch, if it is in one."""
    from .._batch.summary import renew_summary

    try:
        if results := renew_summary(folder):
            click.echo(f"The summary is renewed: {results / 'index.html'}")
    except EXPECTED as error:
        click.echo(f"The batch's summary is not renewed: {describe(error)}", err=True)
