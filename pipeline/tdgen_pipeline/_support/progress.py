"""Progress on the terminal. Stages announce themselves with ``log.info``."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress
from rich.text import Text

log = logging.getLogger("tdgen")
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def progress_bar(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal, and yield the function that advances it by an amount."""
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(label, total=total)
        yield lambda amount: progress.advance(task, amount)


@contextmanager
def showing_progress(label: str) -> Iterator[Callable[..., None]]:
    """Yield a function that shows the share of a long stage that is done, with an optional detail.

    A log file has no bar, so it gets a line for each tenth.
    """
    log.info(label)
    before = 0.0
    with progress_bar(label, 1.0) as advance:

        def show(share: float, detail: str = "") -> None:
            nonlocal before
            advance(share - before)
            if detail and (console.is_terminal or int(10 * share) > int(10 * before)):
                log.info("%s: %.0f%%, %s", label, 100 * share, detail)
            before = share

        yield show


@contextmanager
def show_stages() -> Iterator[None]:
    """Show each stage as it starts: by a spinner on a terminal, and as a line anywhere else."""
    status = console.status("Starting")

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if console.is_terminal and record.levelno < logging.WARNING:
                status.update(Text(record.getMessage()))
            else:
                console.print(record.getMessage())

    handler, level = Handler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with status:
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
