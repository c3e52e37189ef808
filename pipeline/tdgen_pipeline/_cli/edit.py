"""``tdgen edit``: place the rope by hand, in a browser."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdgen import TdgenError

from ._help import EventCommand
from ._options import event_from, event_options, typed_options

if TYPE_CHECKING:
    from .._editor.subject import Subject


@click.command(cls=EventCommand)
@click.argument("start", required=False, metavar="[DIR | DATE | EVENT.toml]")
@click.option("-o", "--output", metavar="DIR", help="The folder to save in.  [default: DIR]")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N",
    help="The port on loopback.  [default: any free one]",
)  # fmt: skip
@click.option("--browser/--no-browser", default=True, help="Open the page in a browser.")
@event_options
def edit(start: str | None, output: str | None, port: int, browser: bool, **options: Any) -> None:
    """Place the rope by hand, in a browser, and see its balance at once.

    It opens the run in DIR, or starts from the same date, map and options as `tdgen run`. The
    address that it prints holds a secret token. Ctrl-C ends it, and unsaved edits are kept.
    """
    from .._editor.editing import Editor
    from .._editor.server import listen, serve
    from .._editor.workshop import Workshop
    from .._support.progress import show_stages

    with listen(port) as listener:
        with show_stages():
            editor = Editor(_subject(start, output, options))
        if (rope := editor.state.rope) and rope.design != editor.subject.start:
            click.echo("Going on from edits that were not saved. Undo leads back.", err=True)
        serve(Workshop(editor), listener, _announce, browser)
    if editor.state.unsaved:
        click.echo("\nThe rope is not saved. The same command goes on from where you stopped.")


def _announce(address: str) -> None:
    click.echo(
        f"The editor is at {address}\nKeep that address to yourself. Ctrl-C ends the editor."
    )


def _subject(start: str | None, output: str | None, options: dict[str, Any]) -> "Subject":
    from .._editor.subject import subject_of_event, subject_of_run
    from .._results.folder import check_folder
    from .._results.layout import holds_a_run
    from .._support.dates import parse_time
    from .._support.publishing import RECORD, finish_publishing
    from .._support.text import or_none

    typed = typed_options(options)
    if any(name is not None and not name.strip() for name in (start, output)):
        raise TdgenError("a folder's name is empty")
    if start and Path(start).is_dir():
        finish_publishing(Path(start))
        if holds_a_run(Path(start)):
            check_folder(Path(output or start))
            return subject_of_run(Path(start), Path(output or start), typed)
    if output is None:
        if start is None or Path(start).is_file() or or_none(parse_time, start) is not None:
            raise TdgenError(
                "give a run's folder, or with -o the folder in which to save a new one"
            )
        if not typed.keys() & {"time", "magnetogram", "image"}:
            raise TdgenError(f"{start} is not a run's folder: it has no {RECORD}")
        start, output = None, start
    folder = Path(str(output))
    check_folder(folder)
    return subject_of_event(event_from(start, options), folder)
