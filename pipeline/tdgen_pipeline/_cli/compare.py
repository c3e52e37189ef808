"""``tdgen compare``: runs side by side."""

from pathlib import Path

import click

from ._options import output_option

# The terminal shows the options that differ, and of the results these.
_MAIN = (
    *("filament.apex_height_rsun", "filament.current_A", "strapping.imbalance"),
    *("strapping.decay_index", "cme.energy_erg", "cme.mass_g"),
    *("trial.outcome", "flight.outcome", "flight.speed_km_s"),
)
_MOST_COLUMNS, _WIDEST_CELL = 6, 24


@click.command()
@click.argument(
    "folders", metavar="A B …", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@output_option("The folder for the page, the charts and their tables.", "OUT")
@click.option(
    "--format", type=click.Choice(["pdf", "svg", "png"], case_sensitive=False), default="pdf",
    show_default=True, help="The kind of the charts' files.",
)  # fmt: skip
def compare(folders: tuple[Path, ...], output: Path, format: str) -> None:
    """Show runs side by side.

    The page has what differs in their records, their ropes on one map, and their heights against
    time. A sweep's or a batch's folder stands for all its runs.
    """
    from .._results.differences import as_cells
    from .._support.progress import show_stages
    from .._views.compare import compare_runs

    with show_stages():
        comparison = compare_runs(folders)
        page = comparison.write(output, format)
    differences = comparison.differences
    shown = [key for key in differences if key.startswith("event.") or key in _MAIN]
    if shown and len(comparison.runs) <= _MOST_COLUMNS:
        rows = {"": [*comparison.runs]} | {k: as_cells([*differences[k].values()]) for k in shown}
        table = [[key, *map(_shortened, cells)] for key, cells in rows.items()]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for row in table:
            click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
        click.echo()
    count = {0: "No key", 1: "One key"}.get(len(differences), f"{len(differences)} keys")
    verb = "differ" if len(differences) > 1 else "differs"
    click.echo(f"{count} of the {len(comparison.runs)} records {verb}. The comparison is {page}")


def _shortened(cell: str) -> str:
    return (cell or "-") if len(cell) <= _WIDEST_CELL else f"…{cell[1 - _WIDEST_CELL :]}"
