"""``tdgen view``: a finished run in a window."""

import ctypes
import os
import sys
from pathlib import Path

import click

from tdgen import TdgenError


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def view(folder: Path) -> None:
    """Open the scene of the run in DIR in a window.

    Drag to turn it. The switches show and hide its parts, F1 to F5 choose a view, and a click
    traces the field line through that point. A prints the view as options of `tdgen plot`.
    """
    from .._results.folder import open_run
    from .._support.progress import log, show_stages
    from .._views.scene.window import plot_run

    with show_stages():
        run = open_run(folder)
        if not _has_display():
            report = folder / "report.html"
            advice = "" if report.exists() else ", which a run without --no-plots writes"
            raise TdgenError(
                f"there is no display for a window: a browser shows the scene in {report}{advice}"
            )
        log.info("Tracing the field lines")
        plotter = plot_run(run, announce=click.echo, notebook=False)
    plotter.show()


def _has_display() -> bool:
    """Tell whether a window can open. Without one, VTK would wait for ever on a hidden one."""
    if sys.platform in ("win32", "darwin"):
        return True
    if not os.environ.get("DISPLAY"):
        return False
    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        return False
    # The connection is left open: an X server may reset when its last client goes.
    x11.XOpenDisplay.restype = ctypes.c_void_p
    return bool(x11.XOpenDisplay(None))
