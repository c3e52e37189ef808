"""A chart as a figure of its own: exactly so wide, in a journal's type, and as tall as it needs."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import BboxTransformFrom
from PIL import Image

from tdgen import TdgenError

from .._events.units import PURE, Unit
from .._results.run import Run
from .._support.text import quoted
from .chart import Chart, Table, columns_of

# The widths of a column and of a page in Astronomy & Astrophysics, in millimetres.
_COLUMN, _PAGE = 88, 180
_FORMATS = "pdf", "svg", "png"
_MILLIMETRES = Unit("mm", "mm", "mm")
_MOST_PIXELS = 12000
# In inches, on a screen, for a chart that shares a row with another.
_ON_SCREEN, _SCREEN_DPI = 4.3, 160
_MARGIN, _MOST_PASSES = 0.03, 8
_TYPE: Any = {
    "font.size": 8,
    "font.family": "DejaVu Sans",  # It comes with matplotlib, and has the Sun's symbol.
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0.6,
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    # Journals refuse the fonts of type 3 that are matplotlib's default.
    "pdf.fonttype": 42,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",
    "text.usetex": False,
}


@contextmanager
def _blank_axes(width: float, shape: float, dpi: float) -> Iterator[Axes]:
    """Yield the axes of a new figure, which is to be drawn, fitted and saved within the block."""
    with rc_context(_TYPE):
        figure = Figure((width, width * shape), dpi, facecolor="white")
        FigureCanvasAgg(figure)
        share = max(1 - 0.8 / width, 0.5)
        yield figure.add_axes((0, 0, share, share))


def _fit(axes: Axes, height: float | None = None) -> Figure:
    """Make the axes and their labels fill the figure's width, and return the figure.

    The axes keep their shape, unless the figure is to have a certain `height` in inches.
    """
    figure: Any = axes.figure
    width = figure.get_figwidth()
    for _ in range(_MOST_PASSES):  # The ticks and the legend's overhang depend on the size.
        whole = axes.get_tightbbox()
        assert whole
        frame, spare = axes.bbox, np.abs(whole.get_points() - figure.bbox.get_points()) / figure.dpi
        if np.abs(spare - _MARGIN).max() < _MARGIN / 2:
            break
        before = (frame.p0 - whole.p0) / figure.dpi + _MARGIN
        margins = before + (whole.p1 - frame.p1) / figure.dpi + _MARGIN
        across = max(width - margins[0], 0.2 * width)
        up = (
            max(height - margins[1], 0.2 * height)
            if height
            else across * frame.height / frame.width
        )
        size = np.array([width, height or up + margins[1]])
        # The canvas drops any fraction of a pixel.
        size = (np.round(size * figure.dpi) + 1e-6) / figure.dpi
        figure.set_size_inches(*size)
        axes.set_position((*(before / size), *((across, up) / size)))
    return figure


def _surround(axes: Axes) -> Figure:
    """Make the figure as large as the axes and their labels. That is quicker than `_fit`."""
    figure: Any = axes.figure
    tight = axes.get_tightbbox()
    assert tight
    whole, frame = tight.padded(_MARGIN * figure.dpi), axes.bbox.frozen()
    figure.set_size_inches(whole.width / figure.dpi, whole.height / figure.dpi)
    axes.set_position(frame.transformed(BboxTransformFrom(whole)))
    return figure


@dataclass(frozen=True)
class Page:
    """How charts are written: their `format`, their `width` in millimetres, and their `dpi`."""

    format: str
    width: float | None
    dpi: float

    @classmethod
    def checked(cls, format: str, width: Any, dpi: Any) -> "Page":
        """Return the page that a user asks for."""
        if (kind := str(format).lower()) not in _FORMATS:
            raise TdgenError(f"the format must be pdf, svg or png, not {quoted(format)}")
        if width is not None:
            width = _MILLIMETRES.within(width, 50, 1000, "the width")
        most = int(_MOST_PIXELS * 25.4 / (width or _PAGE))
        return cls(kind, width, PURE.within(dpi, 50, most, "dpi"))

    def write(
        self, draw: Callable[[Axes], Table], stem: Path, shape: float, wide: bool = False,
        pixels: tuple[int, int] | None = None,
    ) -> None:  # fmt: skip
        """Write a drawing and its table. With `pixels`, that is its size."""
        width, height, dpi = (self.width or (_PAGE if wide else _COLUMN)) / 25.4, None, self.dpi
        if pixels:  # A small picture is narrower, and a flat one wider, so that its type fits.
            dpi = min(max(pixels[0] / width, 100), pixels[0] / 2.5, pixels[1] / 2.5)
            width, height = pixels[0] / dpi, pixels[1] / dpi
        with _blank_axes(width, shape, dpi) as axes:
            table = draw(axes)
            _fit(axes, height).savefig(f"{stem}.{self.format}", dpi="figure")
        write_table(table, Path(f"{stem}.csv"))


def write_table(table: Table, path: Path) -> None:
    """Write a table as CSV, with a blank for each number that is missing."""
    columns = columns_of(table)
    cells = [
        [f"{value:.8g}" if value == value else "" for value in column.tolist()]
        if column.dtype.kind == "f"
        else column.tolist()
        for column in columns.values()
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])


def on_screen(draw: Callable[[Axes], object], shape: float, wide: bool = False) -> bytes:
    """Return a drawing as a PNG image for a page."""
    with _blank_axes(_ON_SCREEN * (_PAGE / _COLUMN if wide else 1), shape, _SCREEN_DPI) as axes:
        draw(axes)
        buffer = io.BytesIO()
        _surround(axes).savefig(
            buffer, format="png", dpi="figure", pil_kwargs={"compress_level": 2}
        )
    return buffer.getvalue()


def chart_image(chart: Chart, run: Run) -> bytes:
    """Return a run's chart as a PNG image for a page."""
    return on_screen(lambda axes: chart.draw(run, axes), chart.shape, chart.wide)


def in_pairs(images: Sequence[bytes]) -> Image.Image:
    """Return PNG images as one picture, two in each row."""
    parts = [Image.open(io.BytesIO(image)) for image in images]
    gap, widths = parts[0].width // 30, [max(part.width for part in parts[at::2]) for at in (0, 1)]
    heights = [max(part.height for part in parts[at : at + 2]) for at in range(0, len(parts), 2)]
    tops = np.cumsum([gap, *np.add(heights, gap)])
    sheet = Image.new("RGB", (sum(widths) + 3 * gap, int(tops[-1])), "white")
    for index, part in enumerate(parts):
        sheet.paste(part, (gap + index % 2 * (widths[0] + gap), int(tops[index // 2])))
    return sheet
