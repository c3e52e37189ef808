"""``tdgen demo``."""

from pathlib import Path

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
    """Set up an eruption offline, on a synthetic Sun.

    The rope is laid between the ribbons in an image of its flare, and holds 2e16 g of plasma.
    `tdgen fly DIR` then shows its CME in a coronagraph.
    """
    from .._results.folder import check_folder
    from .._stages.demo import write_demo
    from .._support.progress import show_stages
    from ._summary import print_summary

    check_folder(output)
    with show_stages():
        run, messages = write_demo(output, drive, plots)
    print_summary(run.record, output, messages)
