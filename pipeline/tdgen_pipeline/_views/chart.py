"""The one form of a chart: a function that draws a run on an axes, and returns what it drew.

`charts.CHARTS` lists them all. The report and ``tdgen plot`` take theirs from that list.
"""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, Protocol

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike, NDArray

from tdgen import TdgenError

from .._results.folder import as_run
from .._results.run import Run
from .._support.remarks import expect

# Columns by their names, which end in their units. They broadcast against each other.
Table = Mapping[str, ArrayLike]
Draw = Callable[Concatenate[Run, Axes, ...], Table]


@dataclass(frozen=True)
class Chart:
    """How a chart is drawn, and `when` a run has it: a run that lacks it `needs` something.

    `shape` is the height of its axes over their width, and a `wide` one spans a page.
    """

    name: str
    draw: Draw
    when: Callable[[Run], object]
    needs: str
    shape: float
    wide: bool

    def require(self, run: Run) -> None:
        """Refuse a run that lacks the chart."""
        if not self.when(run):
            raise TdgenError(f"the chart {self.name} needs {self.needs}")


class Plot(Protocol):
    """A chart's public function."""

    chart: Chart

    def __call__(
        self, run: Run | str | os.PathLike[str], axes: Axes | None = None, **options: Any
    ) -> Axes: ...


_USAGE = """

`run` is a `Run` or its folder. The chart goes on `axes`, or else on a new pyplot figure, and the
axes are returned. `chart_table` gives its numbers.
"""


def chart(
    *,
    when: Callable[[Run], object] = lambda run: True,
    needs: str = "",
    shape: float = 0.7,
    wide: bool = False,
) -> Callable[[Draw], Plot]:
    """Turn ``plot_name(run, axes) -> table`` into the public function of the chart ``name``."""

    def publish(draw: Draw) -> Plot:
        own = Chart(draw.__name__.removeprefix("plot_"), draw, when, needs, shape, wide)

        @wraps(draw, assigned=("__module__", "__name__", "__qualname__"))
        def plot(
            run: Run | str | os.PathLike[str], axes: Axes | None = None, **options: Any
        ) -> Axes:
            run = as_run(run)
            own.require(run)
            axes = given_or_new(axes)
            draw(run, axes, **options)
            return axes

        outer = inspect.signature(plot, follow_wrapped=False)
        options = list(inspect.signature(draw).parameters.values())[2:]
        public: Any = plot
        public.__signature__ = outer.replace(parameters=[*outer.parameters.values()][:2] + options)
        summary, _, details = inspect.cleandoc(draw.__doc__ or "").partition("\n")
        public.__doc__, public.chart = summary + _USAGE + details, own
        return public

    return publish


def given_or_new(axes: Axes | None) -> Axes:
    """Return a user's axes, or those of a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot()
    expect(axes, Axes, "matplotlib's subplots makes them, and a chart takes one")
    return axes


def columns_of(table: Table) -> dict[str, NDArray[Any]]:
    """Return a table's columns as flat arrays of one length."""
    columns = np.broadcast_arrays(*map(np.asarray, table.values()))
    return {name: column.flatten() for name, column in zip(table, columns, strict=True)}


def stacked(series: Mapping[str, Table]) -> Table:
    """Return tables one under another, with their names in the column ``series``.

    >>> table = stacked({"model": {"x": [1, 2], "y": 5}, "observed": {"x": [3]}})
    >>> print(*table.values())
    ['model' 'model' 'observed'] [1 2 3] [ 5.  5. nan]
    """
    parts = [
        columns_of({"series": np.array(name, object), **table}) for name, table in series.items()
    ]
    texts = {name: column.dtype.kind in "OUS" for part in parts for name, column in part.items()}
    return {
        name: np.concatenate(
            [part.get(name, np.full(len(part["series"]), "" if text else np.nan)) for part in parts]
        )
        for name, text in texts.items()
    }


def key(axes: Axes, handles: list[Any] | None = None, **style: Any) -> None:
    """Put a legend under the axes, where it hides nothing, in as many columns as fit."""
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    size, figure = FontProperties(size="small").get_size_in_points(), axes.figure
    # A letter is about half as wide as the type is high, and a handle with its gaps is seven.
    widths = np.array([0.5 * size * (len(str(handle.get_label())) + 7) for handle in handles])
    room = axes.bbox.width * 72 / figure.dpi + 4 * size
    count = max(
        count
        for count in range(1, len(widths) + 1)
        if count == 1 or sum(map(max, np.array_split(widths, count))) <= room
    )
    drop = (11 + 2.4 * rcParams["font.size"] if axes.axison else 3) / 72
    axes.legend(
        handles=handles, loc="upper center", ncols=count, bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans),
        frameon=False, fontsize=size, borderaxespad=0, borderpad=0.2, labelspacing=0.35,
        columnspacing=1.2, handlelength=1.8, handletextpad=0.6, **style,
    )  # fmt: skip


def color_bar(axes: Axes, image: ScalarMappable, label: str, **options: Any) -> Colorbar:
    """Put a colour bar to the right of the axes, as tall as they are."""
    width = 0.11 * axes.figure.dpi / axes.bbox.width
    bar = axes.inset_axes((1 + 0.7 * width, 0, width, 1))
    return axes.figure.colorbar(image, cax=bar, label=label, **options)
