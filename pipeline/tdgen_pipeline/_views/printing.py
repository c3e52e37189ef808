"""A chart as a figure of its own: exactly so wide, in a journal's type, and as tall as it needs."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .._results.run import Run
from .chart import Chart

# Widths in inches: on a screen, of a chart that shares a row with another.
ON_SCREEN, _SCREEN_DPI = 4.3, 170
_MARGIN = 0.03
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
def blank_axes(width: float, shape: float, dpi: float) -> Iterator[Axes]:
    """Yield the axes of a new figure, which is to be drawn, fitted and saved within the block."""
    with rc_context(_TYPE):
        figure = Figure((width, width * shape), dpi, facecolor="white")
        FigureCanvasAgg(figure)
        share = max(1 - 0.8 / width, 0.5)
        yield figure.add_axes((0, 0, share, share))


def fit(axes: Axes, height: float | None = None) -> Figure:
    """Make the axes and their labels fill the figure's width, and return the figure.

    The axes keep their shape, unless the figure is to have a certain `height` in inches.
    """
    figure: Any = axes.figure
    width = figure.get_figwidth()
    for _ in range(2):  # The ticks, and so the margins, depend on the size.
        whole = axes.get_tightbbox()
        assert whole
        frame = axes.bbox
        before = (frame.p0 - whole.p0) / figure.dpi + _MARGIN
        margins = before + (whole.p1 - frame.p1) / figure.dpi + _MARGIN
        across = max(width - margins[0], 0.2 * width)
        up = (
            max(height - margins[1], 0.2 * height)
            if height
            else across * frame.height / frame.width
        )
        size = np.array([width, height or up + margins[1]])
        figure.set_size_inches(*size)
        axes.set_position((*(before / size), *((across, up) / size)))
    return figure


def on_screen(draw: Callable[[Axes], object], shape: float, wide: bool = False) -> bytes:
    """Return a drawing as a PNG image for a page."""
    with blank_axes(ON_SCREEN * (2.04 if wide else 1), shape, _SCREEN_DPI) as axes:
        draw(axes)
        buffer = io.BytesIO()
        fit(axes).savefig(buffer, format="png", dpi="figure", pil_kwargs={"compress_level": 2})
    return buffer.getvalue()


def chart_image(chart: Chart, run: Run) -> bytes:
    """Return a run's chart as a PNG image for a page."""
    return on_screen(lambda axes: chart.draw(run, axes), chart.shape, chart.wide)


def in_pairs(images: Sequence[bytes]) -> Image.Image:
    """Return PNG images of one width as one picture, two in each row."""
    parts = [Image.open(io.BytesIO(image)) for image in images]
    width, gap = parts[0].width, parts[0].width // 30
    heights = [max(part.height for part in parts[at : at + 2]) for at in range(0, len(parts), 2)]
    tops = np.cumsum([gap, *np.add(heights, gap)])
    sheet = Image.new("RGB", (2 * width + 3 * gap, int(tops[-1])), "white")
    for index, part in enumerate(parts):
        sheet.paste(part, (gap + index % 2 * (width + gap), int(tops[index // 2])))
    return sheet
