"""``tdgen batch``: a thin front for the shipped Snakemake workflow."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tdgen import TdgenError

from ._options import output_option

if TYPE_CHECKING:
    from .._batch.plan import Plan


@click.command()
@click.argument("table", type=click.Path(path_type=Path))
@click.argument("snakemake_options", nargs=-1, metavar="[-- SNAKEMAKE_OPTIONS]")
@output_option("The batch's folder. Give it again to resume.")
@click.option("--cores", type=click.IntRange(1), metavar="N", help="Cores to use.  [default: all]")
@click.option(
    "--profile", default="local", show_default=True, metavar="P",
    help="local, slurm, or a Snakemake profile of your own.",
)  # fmt: skip
@click.option("--archive", metavar="URL", help="The archive for the rows that name none.")
@click.option(
    "--lookup", metavar="URL|FILE|online|off",
    help="Where to look up the eruptions of the rows that name no look-up.",
)  # fmt: skip
@click.option("--redo-stale", is_flag=True, help="Redo the results that were corrected since.")
@click.option("--encoding", metavar="NAME", help="The table's code page, such as cp1250.")
@click.option("-n", "--dry-run", is_flag=True, help="Check the table, and list the jobs to run.")
def batch(
    table: Path,
    snakemake_options: tuple[str, ...],
    output: Path,
    cores: int | None,
    profile: str,
    archive: str | None,
    lookup: str | None,
    redo_stale: bool,
    encoding: str | None,
    dry_run: bool,
) -> None:
    """Set up every event in a table (CSV or .xlsx), and summarise them.

    The columns are the options of `tdgen run`, and `name`. An event that fails does not stop the
    others, and a second run redoes only what failed or changed.
    """
    from .._batch.launch import check_executor, executor_of, run_snakemake
    from .._batch.plan import SET_UP, Sources, plan_batch
    from .._batch.slurm import cancel_jobs
    from .._batch.state import claim, save_settings, stale_tasks
    from .._batch.summary import write_summary
    from .._events.tables import TableError

    executor = executor_of(profile, snakemake_options)
    check_executor(executor, dry_run)
    sources = Sources.anchored(archive or os.getenv("TDGEN_ARCHIVE"), lookup)
    # The jobs run in the batch's folder, where a relative path would mean another place.
    for name in ("TDGEN_CACHE", "TDGEN_LOOKUP", "TDGEN_IMAGE_ARCHIVE"):
        if (place := os.getenv(name)) and "://" not in place and place != "online":
            os.environ[name] = str(Path(place).expanduser().absolute())
    try:
        plan = plan_batch(table, encoding, sources)
    except TableError as error:
        raise click.ClickException(str(error)) from None
    if table.resolve() == (output / "summary.csv").resolve():
        raise TdgenError(f"{table} would be overwritten by the summary: rename it")
    results = output.absolute()
    settings = {"events": str(table.absolute()), "encoding": encoding, **vars(sources)}
    redone = [task.path(SET_UP) for task in stale_tasks(plan, results)] if redo_stale else []
    arguments = [
        *(["--forcerun", *redone] if redone else []),
        *(["--cores", str(cores)] if cores else []),
        *("--quiet", "reason", "host"),
        *(["--dry-run"] if dry_run else []),
        *snakemake_options,
    ]
    lock = claim(results)
    try:
        config = save_settings(settings, results)
        succeeded = run_snakemake(results, config, profile, executor, arguments)
        if not succeeded and not dry_run:  # Snakemake may have stopped short of its own handler.
            cancel_jobs(results)
            write_summary(plan, results)
    finally:
        lock.release(force=True)
    failed = _report(plan, output, dry_run)
    click.get_current_context().exit(0 if succeeded and not failed else 1)


def _report(plan: "Plan", output: Path, dry_run: bool) -> bool:
    """Print which events are stale and, after a real run, the outcome. Tell whether any failed."""
    from .._batch.summary import outcomes, tally

    lines = outcomes(plan, output)
    if stale := [line for line in lines if line["stale"]]:
        for line in stale:
            click.echo(f"{line['name']} is stale: {line['stale']}", err=True)
        advice = "Run the same `tdgen batch` command with --redo-stale to set them up again."
        click.echo(advice, err=True)
    if dry_run:
        return False
    failed = [line for line in lines if line["status"] == "failed"]
    for line in failed:
        click.echo(f"{line['name']}: {line['cause']} ({output / line['log']})", err=True)
    index = f". See {output / 'index.html'}" if (output / "index.html").exists() else ""
    click.echo(tally(lines) + index)
    return bool(failed)
