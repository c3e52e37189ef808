"""``tdgen swmf`` and ``tdgen mas``: a finished run, as the input of a simulation code."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._support.progress import show_stages
from ._options import output_option

if TYPE_CHECKING:
    from .._codes.written import Written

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
    "[default: 180 over the run's order, from 0.5 to 2, or less if the rope needs it]",
)  # fmt: skip
def swmf(
    folder: Path, decks: tuple[Path, ...], output: Path, table: bool, table_cell: float | None
) -> None:
    """Write copies of SWMF's input decks with a run's event in them.

    DIR is a run's folder. Give the decks in the order in which they run: the steady state, the
    eruption, and any later restarts. The originals are never changed.
    """
    from .._codes.swmf.handover import write_swmf

    with show_stages():
        written = write_swmf(folder, decks, output, table=table, table_cell=table_cell)
    _print(written, output)


@click.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@output_option("The folder for mas.in and the files that it loads.", "OUT")
@click.option(
    "--cells", type=float, default=5, show_default=True, metavar="N",
    help="The least number of cells to the rope's minor radius.",
)  # fmt: skip
@click.option(
    "--outer-radius", type=float, metavar="R",
    help="Where MAS's domain ends, in solar radii.  [default: the run's source surface]",
)  # fmt: skip
def mas(folder: Path, output: Path, cells: float, outer_radius: float | None) -> None:
    """Write the input of the MHD code MAS for a run.

    DIR is a run's folder. OUT gets mas.in with a mesh that resolves the flux rope, the map
    averaged over that mesh, and the path of a curved rope.
    """
    from .._codes.mas.handover import write_mas

    with show_stages():
        written = write_mas(folder, output, cells=cells, outer_radius=outer_radius)
    _print(written, output)


def _print(written: "Written", folder: Path) -> None:
    """Print the changes to each deck, the notes, the warnings and the files."""
    names = ", ".join(str(path.relative_to(folder)) for path in written.files)
    parts = [
        *(
            [click.style(deck, bold=True), *(f"  {text}" for text in changes or ["no change"])]
            for deck, changes in written.changes.items()
        ),
        list(written.notes),
        [f"{click.style('Warning:', 'yellow')} {text}" for text in written.warnings],
        [f"Wrote {names} to {folder}"],
    ]
    click.echo("\n\n".join("\n".join(lines) for lines in parts if lines))
