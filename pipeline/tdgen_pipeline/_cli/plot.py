"""``tdgen plot``: a run's charts, for a paper."""

from pathlib import Path
from typing import Any

import click

from ._options import output_option


def _names(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> Any:
    return [name.strip() for value in values for name in value.split(",")] or None


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@output_option("The folder for the files.  [default: DIR/plots]", "OUT", required=False)
@click.option(
    "--format", type=click.Choice(["pdf", "svg", "png"], case_sensitive=False), default="pdf",
    show_default=True, help="The kind of file.",
)  # fmt: skip
@click.option(
    "--only", multiple=True, metavar="NAME,…", callback=_names,
    help="Write these charts alone, such as scene,region.",
)  # fmt: skip
@click.option(
    "--width", metavar="MM", help="In millimetres.  [default: 88, and 180 for a wide chart]"
)
@click.option("--dpi", metavar="N", help="Dots per inch of images.  [default: 300]")
@click.option(
    "--view", metavar="NAME|AZ,EL",
    help="Whence the 3D scene is seen: oblique, top, side, end or Earth. Or an azimuth, "
    "counter-clockwise from solar west, and an elevation, in degrees.  [default: oblique]",
)  # fmt: skip
@click.option("--zoom", metavar="Z", help="Above 1, the scene is seen from closer.  [default: 1]")
@click.option("--size", metavar="WxH", help="The scene's size in pixels, such as 3000x2000.")
@click.option(
    "--show", multiple=True, metavar="BLOCK,…", callback=_names,
    help="Add blocks to the scene, such as spines,fans.",
)  # fmt: skip
@click.option(
    "--hide", multiple=True, metavar="BLOCK,…", callback=_names,
    help="Leave blocks out of the scene, such as open.",
)  # fmt: skip
def plot(folder: Path, output: Path | None, **options: Any) -> None:
    """Write a run's charts and its 3D scene for a paper.

    Each is as wide as a journal's column, and has its numbers beside it as a CSV table.
    """
    from .._support.progress import show_stages
    from .._views.plots import write_plots

    with show_stages():
        given = {name: value for name, value in options.items() if value is not None}
        figures = write_plots(folder, output, **given)[::2]
    names = ", ".join(figure.name for figure in figures)
    click.echo(f"Wrote {names} to {figures[0].parent}, each with its table")
