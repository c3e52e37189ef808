"""``tdgen trial``: does the rope erupt?"""

from pathlib import Path

import click

from ._options import from_to


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--seconds", type=float, metavar="T", callback=from_to(1e-6, 1e6, "s"),
    help="The time to simulate.  [default: until the outcome is clear]",
)  # fmt: skip
@click.option(
    "--cells", type=int, metavar="N",
    help="Cells along each edge of the grid.  [default: enough for the rope]",
)  # fmt: skip
@click.option("--cancel", is_flag=True, help="Cancel the strapping flux until the rope erupts.")
@click.option(
    "--plots/--no-plots", default=True, help="Write the plot, the animation and the snapshots."
)
def trial(
    folder: Path, seconds: float | None, cells: int | None, cancel: bool, plots: bool
) -> None:
    """Try in 3D MHD whether a run's rope erupts, holds or sinks.

    The results go into DIR/trial, and into the run's record and report.
    """
    from .._results.folder import TRIAL
    from .._stages.writing import run_trial
    from .._support.progress import show_stages
    from ._scheduling import renew_batch
    from ._summary import print_trial

    with show_stages():
        run = run_trial(folder, cells=cells, seconds=seconds, cancel=cancel, pictures=plots)
    print_trial(run.record, folder / TRIAL)
    renew_batch(folder)
