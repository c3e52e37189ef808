"""``tdgen mas``: a finished run, as the input of MAS."""

from pathlib import Path

import click

from ._options import output_option
from ._written import print_written


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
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
    from .._support.progress import show_stages

    with show_stages():
        written = write_mas(folder, output, cells=cells, outer_radius=outer_radius)
    print_written(written, output)
