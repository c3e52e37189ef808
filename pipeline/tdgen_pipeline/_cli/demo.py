"""``tdgen demo``."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from ._options import output_option


@click.command()
@output_option("The run's folder.")
@click.option("--plots/--no-plots", default=True, help="Draw the pictures and the report.")
@click.option(
    "--drive", default="auto", show_default=True, metavar="FACTOR|auto",
    help="The current over the balancing one. auto finds one that erupts.",
)  # fmt: skip
def demo(output: Path, plots: bool, drive: str) -> None:
    """Run every stage offline, on a synthetic Sun.

    It stands for an observed CME of 900 km/s and 2e16 g.
    """
    from .._events.event import Event
    from .._maps import read_magnetogram
    from .._maps.synthetic import demo_source, write_synthetic_sun
    from .._results.folder import check_folder
    from .._stages.chain import set_up
    from .._stages.writing import write_run
    from .._support.progress import show_stages
    from ._summary import print_summary

    check_folder(output)
    with show_stages(), TemporaryDirectory() as scratch:
        # The map reaches the output together with the rest of the run, and is recorded as there.
        draft = write_synthetic_sun(Path(scratch) / "synthetic_sun.fits")
        final = output.absolute() / draft.name
        magnetogram = replace(read_magnetogram(draft), path=final)
        event = Event(
            magnetogram=final, source=demo_source(), cme_speed=900, cme_mass=2e16, drive=drive
        )
        result = set_up(event, magnetogram)
        messages = write_run(result, output, pictures=plots, attach=[draft])
    print_summary(result.record, output, messages)
