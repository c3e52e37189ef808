"""``tdgen sweep``: the variants of one run, on the batch's workflow."""

from pathlib import Path
from typing import Any

import click

from .._events.designs import VARIABLE, flag
from ._options import Command, output_option
from ._scheduling import finish, job_options, take_asked


def _variable_options(command: Command) -> Command:
    for key, text in reversed(VARIABLE.items()):
        command = click.option(flag(key), metavar="VALUES", multiple=True, help=text)(command)
    return command


def _shortened(values: str) -> str:
    parts = values.split(mark := ";" if ";" in values else ",")
    return mark.join([*parts[:2], "…", parts[-1]]) if len(parts) > 6 else values


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("snakemake_options", nargs=-1, metavar="[-- SNAKEMAKE_OPTIONS]")
@output_option("The sweep's folder. Give it again to resume.", "OUT")
@_variable_options
@click.option("--samples", type=int, metavar="N", help="Draw N members that fill the ranges.")
@click.option("--seed", type=int, metavar="S", help="The seed of that drawing.  [default: 0]")
@click.option("--plots/--no-plots", help="Draw each member's report.  [default: no-plots]")
@job_options
@click.option("-n", "--dry-run", is_flag=True, help="Check the options, and list the members.")
def sweep(
    folder: Path,
    snakemake_options: tuple[str, ...],
    output: Path,
    samples: int | None,
    seed: int | None,
    plots: bool,
    cores: int | None,
    profile: str,
    dry_run: bool,
    **options: Any,
) -> None:
    """Vary the named options of a run's rope, and hold the rest exactly.

    VALUES is a list such as 1.2,1.4, or a range LOW:HIGH:COUNT. Each combination becomes a whole
    run in OUT/events. With --samples, a range is LOW:HIGH. With no range, the samples cover the
    usual uncertainty of the site, the height, the helicity, the drive and the mass.
    """
    from .._batch.launch import Scheduling, schedule
    from .._batch.plan import plan_of
    from .._batch.state import claim
    from .._batch.sweep import design_sweep
    from .._results.batches import SWEEP

    if snakemake_options and not snakemake_options[0].startswith("-"):
        stray = snakemake_options[0]
        raise click.UsageError(f"{stray!r} follows no option: write a list as 1.2,1.4, unspaced")
    how = Scheduling(profile, cores, dry_run, snakemake_options)
    how.check()
    settings = {"sweep": SWEEP, **vars(take_asked(options))}
    named = {key: values for key, values in options.items() if values}
    designed = design_sweep(folder, output, named, samples, seed, plots)
    for note in designed.notes:
        click.echo(note, err=True)
    members = designed.content["members"]
    axes = designed.content["design"].items()
    design = " ".join(f"{flag(key)} {_shortened(text)}" for key, text in axes)
    click.echo(f"{len(members):,} member{'s' * (len(members) != 1)} over {design}")
    if dry_run:
        for member in members:
            values = ", ".join(f"{key} {value}" for key, value in member["values"].items())
            click.echo(f"{member['name']}: {values}")
        return
    results = output.absolute()
    lock = claim(results)
    try:
        designed.save(results)
        plan = plan_of(settings, results)
        succeeded = schedule(plan, results, settings, how)
    finally:
        lock.release(force=True)
    finish(plan, output, succeeded)
