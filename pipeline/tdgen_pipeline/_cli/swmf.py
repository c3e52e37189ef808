"""``tdgen swmf``: a finished run, put into the user's own input decks."""

from pathlib import Path

import click

from ._options import output_option
from ._written import print_written

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.argument("decks", metavar="PARAM.in...", type=_PATH, nargs=-1, required=True)
@output_option("The folder for the edited decks and the files that they load.", "OUT")
@click.option(
    "--table", is_flag=True,
    help="Write the table of the potential field, which BATS-R-US would build at every start.",
)  # fmt: skip
@click.option(
    "--table-cell", type=float, metavar="DEGREES",
    help="The width of the table's cells. It implies --table.  "
    "[default: 180 over the run's order, or less if the rope needs it]",
)  # fmt: skip
def swmf(
    folder: Path, decks: tuple[Path, ...], output: Path, table: bool, table_cell: float | None
) -> None:
    """Write copies of SWMF's input decks with a run's event in them.

    DIR is a run's folder. Give the decks in the order in which they run: the steady state, the
    eruption, and any later restarts. The originals are never changed.
    """
    from .._codes.swmf.handover import write_swmf
    from .._support.progress import show_stages

    with show_stages():
        written = write_swmf(folder, decks, output, table=table, table_cell=table_cell)
    print_written(written, output)
