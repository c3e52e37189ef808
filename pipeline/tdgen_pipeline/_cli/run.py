"""``tdgen run``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from ._help import EventCommand
from ._options import event_from, event_options, output_option


@click.command(cls=EventCommand)
@click.argument("event", required=False, metavar="[DATE | EVENT.toml]")
@output_option("The run's folder.")
@event_options
def run(event: str | None, output: Path, **options: Any) -> None:
    """Set up one event: from a date or a magnetogram to SWMF's files.

    A date is enough. Whatever you leave out is looked up, or found from the field.

    \b
    tdgen run 2013-04-11 --image auto --drive match -o out
    """
    wanted = event_from(event, options)

    from .._views.scene.render import renderer_standing_by

    with renderer_standing_by() if wanted.plots else nullcontext():
        from .._results.folder import check_folder
        from .._stages.chain import set_up
        from .._stages.writing import write_run
        from .._support.progress import console, show_stages
        from ._summary import print_summary

        check_folder(output)
        try:
            with show_stages():
                result = set_up(wanted)
                messages = write_run(result, output, pictures=wanted.plots)
        except KeyboardInterrupt:
            if wanted.drive == "match":
                console.print("Give the same command again to go on from the flights so far.")
            raise
    print_summary(result.record, output, messages)
