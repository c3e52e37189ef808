"""A run's charts as files for a paper, each with its numbers."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from tdgen import TdgenError

from .._events.units import Unit
from .._results.folder import adding_to, as_run
from .._results.run import Run
from .._support.progress import log
from .._support.publishing import publishing
from .._support.text import parse_numbers, quoted
from .chart import Chart, Plot, columns_of
from .charts import CHARTS
from .printing import Page
from .scene.still import plot_scene

PLOTS = "plots"
_ALL = {"scene": plot_scene.chart, **CHARTS}
_PIXELS = 200, 12000


def chart_table(
    run: Run | str | os.PathLike[str], chart: str | Plot, **options: Any
) -> dict[str, NDArray[Any]]:
    """Return the numbers behind a chart, as columns of one length that suit `pandas.DataFrame`.

    `chart` is its function, such as `plot_decay_index`, or its name, such as ``"decay_index"``.
    The `options` are that function's.
    """
    run = as_run(run)
    return columns_of(_chart(chart, run).draw(run, Figure().add_subplot(), **options))


def write_plots(
    run: Run | str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    only: Iterable[str | Plot] = (),
    format: str = "pdf",
    width: float | None = None,
    dpi: float = 300,
    size: tuple[int, int] | str | None = None,
    **scene: Any,
) -> list[Path]:
    """Write each chart that a run has, and its 3D scene, with a CSV table each. Return the files.

    Parameters
    ----------
    run
        A `Run`, or its folder.
    folder
        Where the files go, all or none. By default, ``plots`` in the run's folder.
    only
        The charts to write, by name or by function.
    format
        "pdf", "svg" or "png".
    width
        In millimetres. By default a column of 88 mm, or 180 mm for a wide chart.
    dpi
        The dots per inch of a PNG file, and of the images in a PDF or SVG file.
    size
        The scene's width and height in pixels, in place of `dpi`.
    **scene
        The options of `plot_scene`.
    """
    page, pixels = Page.checked(format, width, dpi), None if size is None else _pixels(size)
    with _output(run, folder) as (opened, draft, home):
        asked = [_chart(name, opened) for name in ([only] if isinstance(only, str) else only)]
        charts = {each.name: each for each in asked or _ALL.values() if each.when(opened)}
        if (scene or pixels) and "scene" not in charts:
            raise TdgenError(f"{[*scene, 'size'][0]} is for the scene, which was not asked for")
        for name, each in charts.items():
            log.info("Drawing %s", name)
            options, size = (scene, pixels) if name == "scene" else ({}, None)
            draw = partial(each.draw, opened, **options)
            page.write(draw, draft / name, each.shape, each.wide, size)
    return [home / f"{name}.{kind}" for name in charts for kind in (page.format, "csv")]


@contextmanager
def _output(
    run: Run | str | os.PathLike[str], folder: str | os.PathLike[str] | None
) -> Iterator[tuple[Run, Path, Path]]:
    """Yield the run, a draft for its plots, and the folder in which they end up."""
    if folder is not None:
        run = as_run(run)
        with publishing(Path(folder), add=True) as draft:
            yield run, draft, Path(folder)
    elif isinstance(run, Run):
        raise TdgenError("a Run does not know its folder: give one for the plots")
    else:  # As a part of the run, they go when it is replaced.
        with adding_to(run, "the plotting") as (opened, draft):
            (draft / PLOTS).mkdir()
            yield opened, draft / PLOTS, Path(run, PLOTS)


def _chart(name: str | Plot, run: Run) -> Chart:
    found = _ALL.get(name) if isinstance(name, str) else getattr(name, "chart", None)
    if not found:
        raise TdgenError(f"there is no chart {quoted(name)}: the charts are {', '.join(_ALL)}")
    found.require(run)
    return found


def _pixels(size: Any) -> tuple[int, int]:
    if getattr(size, "unit", None) is not None:
        size = Unit("pixels", "", "pix").convert(size)
    sides = parse_numbers(size.lower().replace("x", ",") if isinstance(size, str) else size, "W,H")
    if not all(side % 1 == 0 and _PIXELS[0] <= side <= _PIXELS[1] for side in sides):
        raise TdgenError(
            f"each side of the size must be from {_PIXELS[0]} to {_PIXELS[1]} whole pixels, not "
            f"{quoted(size)}"
        )
    return int(sides[0]), int(sides[1])
