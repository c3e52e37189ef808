"""``tdgen sample``: a finished run at the user's points."""

from pathlib import Path

import click

from tdgen import TdgenError

from ._options import output_option

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.argument("points", type=_PATH)
@output_option(
    "A NumPy array if it ends in .npy, commas if in .csv, and else text with spaces.", "FILE"
)
@click.option(
    "--part", type=click.Choice(["total", "ambient", "filament"], case_sensitive=False),
    default="total", show_default=True,
    help="Which field. The ambient one is all but the rope's, and has no plasma.",
)  # fmt: skip
def sample(folder: Path, points: Path, output: Path, part: str) -> None:
    """Write a run's field and plasma at given points.

    The columns are Bx By Bz [G], pressure [Pa] and density [kg/m^3].
    DIR is a run's folder. POINTS is text with x y z on each line, or a .npy array (..., 3), in
    Cartesian Carrington coordinates and solar radii.
    """
    from .._results.folder import HARMONICS, open_run
    from .._results.points import open_points
    from .._results.sampling import write_samples
    from .._support.progress import console, log, show_stages
    from .._support.publishing import RECORD

    for source in (points, folder / RECORD, folder / HARMONICS):
        if output.exists() and source.exists() and output.samefile(source):
            raise TdgenError(f"{output} is an input: write the samples to another file")
    with show_stages():
        opened = open_points(points)
        run = open_run(folder)
        log.info("Sampling the %s field", part)
        count = write_samples(run, opened, output, part)
    console.print(f"Wrote {count:,} point{'s' * (count != 1)} to {output}")
