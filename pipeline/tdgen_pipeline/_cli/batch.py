"""``tdgen batch``: a thin front for the shipped Snakemake workflow."""

import os
from pathlib import Path
from typing import Any

import click

from tdgen import TdgenError

from ._options import output_option
from ._scheduling import finish, job_options, take_asked


@click.command()
@click.argument("table", type=click.Path(path_type=Path))
@click.argument("snakemake_options", nargs=-1, metavar="[-- SNAKEMAKE_OPTIONS]")
@output_option("The batch's folder. Give it again to resume.")
@job_options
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
    **options: Any,
) -> None:
    """Set up every event in a table (CSV or .xlsx), and summarise them.

    The columns are the options of `tdgen run`, and `name`. An event that fails does not stop the
    others, and a second run redoes only what failed or changed.
    """
    from .._batch.launch import Scheduling, schedule
    from .._batch.plan import SET_UP, Sources, plan_batch
    from .._batch.state import stale_tasks
    from .._events.tables import TableError
    from .._results.batches import SUMMARY, is_sweep

    how, asked = Scheduling(profile, cores, dry_run, snakemake_options), take_asked(options)
    how.check()
    sources = Sources.anchored(archive or os.getenv("TDGEN_ARCHIVE"), lookup)
    try:
        plan = plan_batch(table, encoding, sources, asked)
    except TableError as error:
        raise click.ClickException(str(error)) from None
    if table.resolve() == (output / SUMMARY).resolve():
        raise TdgenError(f"{table} would be overwritten by the summary: rename it")
    if is_sweep(output):
        raise TdgenError(f"{output} is a sweep's folder: choose another")
    results = output.absolute()
    settings = {"events": str(table.absolute()), "encoding": encoding} | vars(sources) | vars(asked)
    redo = [task.path(SET_UP) for task in stale_tasks(plan, results)] if redo_stale else []
    finish(plan, output, schedule(plan, results, settings, how, redo), dry_run)
