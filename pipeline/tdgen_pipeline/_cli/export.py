"""``tdgen swmf`` and ``tdgen mas``: finished runs, as the input of a simulation code."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._support.progress import show_stages
from .._support.remarks import Remark, texts_of
from ._options import output_option

if TYPE_CHECKING:
    from .._codes.written import Written

_PATH = click.Path(path_type=Path)
_MOST_WARNINGS = 5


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

    DIR is the folder of a run, a sweep or a batch. Give the decks in the order in which they run:
    the steady state, the eruption, and any later restarts. The originals are never changed. The
    runs of a sweep share a steady state wherever they can.
    """
    from .._codes.swmf.handover import write_swmf

    with show_stages():
        written = write_swmf(folder, decks, output, table=table, table_cell=table_cell)
    _print(written, output, len(decks))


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

    DIR is the folder of a run, a sweep or a batch. For each run, OUT gets mas.in with a mesh that
    resolves the flux rope, the map averaged over that mesh, and the path of a curved rope.
    """
    from .._codes.mas.handover import write_mas

    with show_stages():
        written = write_mas(folder, output, cells=cells, outer_radius=outer_radius)
    _print(written, output)


def _print(written: "Written", folder: Path, decks: int = 0) -> None:
    """Print the changes to the first run's `decks`, the notes, the warnings and the files.

    The status is 1 if a run was left out.
    """
    from .._codes.export import INDEX, LEFT_OUT

    remarks: Sequence[Remark] = written.remarks
    names = ", ".join(str(path.relative_to(folder)) for path in written.files)
    last = f"Wrote {names} to {folder}"
    if folder / INDEX in written.files:
        remarks = list(_abridged(remarks))
        last = f"Wrote {len(written.files)} files. See {folder / INDEX} for each run"
    parts = [
        *(
            [click.style(deck, bold=True), *(f"  {text}" for text in changes or ["no change"])]
            for deck, changes in list(written.changes.items())[:decks]
        ),
        texts_of(remarks, "note"),
        [f"{click.style('Warning:', 'yellow')} {text}" for text in texts_of(remarks, "warning")],
        [last],
    ]
    click.echo("\n\n".join("\n".join(lines) for lines in parts if lines))
    if any(remark.code == LEFT_OUT for remark in remarks):
        click.get_current_context().exit(1)


def _abridged(remarks: Sequence[Remark]) -> Iterator[Remark]:
    """Yield the first note of each kind and the first few warnings, and count the others."""
    kinds: dict[tuple[str, str], list[Remark]] = {}
    for remark in remarks:
        kinds.setdefault((remark.code, remark.level), []).append(remark)
    for alike in kinds.values():
        *shown, last = alike[: _MOST_WARNINGS if alike[0].level == "warning" else 1]
        more = len(alike) - len(shown) - 1
        yield from shown
        yield replace(last, text=last.text + f" (And {more} more of this kind.)" * (more > 0))
