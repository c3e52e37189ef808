"""Runs side by side: what differs in their records, their ropes on one map, and their heights."""

import csv
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

import tdgen
from tdgen import Array, TdgenError

from .._results.batches import batch_runs, is_batch
from .._results.differences import as_cells, differences
from .._results.folder import as_run
from .._results.layout import holds_a_run
from .._results.run import Run
from .._support.progress import log
from .._support.publishing import published_files, publishing
from .chart import Table, given_or_new, key, stacked
from .charts.surface_maps import SurfaceChart
from .printing import Page, on_screen
from .report.page import page
from .style import BLUE, GREEN, ORANGE, PURPLE, SKY_BLUE, VERMILION, map_title
from .traced.scene import inversion_lines, quick_field, radial_field

PAGE = "compare.html"
Given = Run | str | os.PathLike[str]
_COLORS = (VERMILION, SKY_BLUE, GREEN, ORANGE, PURPLE, BLUE)
# Of more runs than this, a legend would be larger than its chart.
_MOST_NAMED = 24
_NODES = 241


def compare_runs(runs: Iterable[Given] | Mapping[str, Given]) -> "Comparison":
    """Return the comparison of two or more runs, each a `Run` or a folder.

    A sweep's or a batch's folder stands for all its runs. They are named after their folders,
    unless a mapping names them.
    """
    if isinstance(runs, Mapping):
        named = {str(name): run for name, run in runs.items()}
    else:
        given = list(_each([runs] if isinstance(runs, Run | str | os.PathLike) else runs))
        named = dict(zip(_names(given), given, strict=True))
    opened = {name: as_run(run) for name, run in named.items()}
    if len(opened) < 2:
        raise TdgenError(f"a comparison needs two or more runs, not {len(opened)}")
    return Comparison(opened)


def _each(runs: Iterable[Given]) -> Iterator[Given]:
    for run in runs:
        if not (isinstance(run, str | os.PathLike) and is_batch(Path(run))):
            yield run
            continue
        for name, folder in batch_runs(Path(run)).items():
            if folder:
                yield folder
            else:
                log.warning(f"{name} of {run} is left out, as it has not been set up")


def _names(runs: list[Given]) -> list[str]:
    """Return the shortest ends of the folders' paths that tell them apart, or else numbers."""
    paths = [
        Path(os.path.abspath(run)).parts  # noqa: PTH100 A link keeps its own name.
        if isinstance(run, str | os.PathLike)
        else (f"run {number}",)
        for number, run in enumerate(runs, start=1)
    ]
    names = []
    for index, path in enumerate(paths):
        depth, others = 1, set(paths) - {path}
        while any(other[-depth:] == path[-depth:] for other in others):
            depth += 1
        again = paths[:index].count(path)
        names.append(Path(*path[-depth:]).as_posix() + (f" ({again + 1})" if again else ""))
    return names


@dataclass(frozen=True, eq=False)
class Comparison:
    """Several `runs`, by their names. Each chart goes on given axes, or on a new pyplot figure."""

    runs: Mapping[str, Run]

    @cached_property
    def differences(self) -> dict[str, dict[str, Any]]:
        """The values by run, under each key of the record at which they differ.

        Keys are joined by dots, such as ``filament.drive``. A run that lacks one has None.
        """
        rows = differences([run.record for run in self.runs.values()])
        return {key: dict(zip(self.runs, row, strict=True)) for key, row in rows.items()}

    def plot_ropes(self, axes: Axes | None = None) -> Axes:
        """Draw the ropes on the first run's map. A rope of another map has its inversion line."""
        self._ropes(axes := given_or_new(axes))
        return axes

    def plot_trials(self, axes: Axes | None = None) -> Axes:
        """Draw the height of each rope's core against time, for the runs that have a trial."""
        self._trials(axes := given_or_new(axes))
        return axes

    def plot_flights(self, axes: Axes | None = None) -> Axes:
        """Draw the radius of each CME's front against time, for the runs that have a flight."""
        self._flights(axes := given_or_new(axes))
        return axes

    def write(self, folder: str | os.PathLike[str], format: str = "pdf") -> Path:
        """Write a page, the differences, and each chart with its table. Return the page's path.

        An earlier comparison in the `folder` is replaced. `format` is "pdf", "svg" or "png".
        """
        folder, paper = Path(folder), Page.checked(format, None, 300)
        _require_no_other_use(folder)
        with publishing(folder) as draft:
            images = {}
            for name, (draw, shape) in self._charts().items():
                paper.write(draw, draft / name, shape)
                images[name] = on_screen(draw, shape)
            with (draft / "differences.csv").open("w", encoding="utf-8", newline="") as file:
                rows = (
                    [key, *as_cells([*row.values()], 9)] for key, row in self.differences.items()
                )
                csv.writer(file, lineterminator="\n").writerows([["key", *self.runs], *rows])
            cells = {key: as_cells([*row.values()]) for key, row in self.differences.items()}
            text = page(
                "compare.html.jinja", title=f"{len(self.runs)} runs compared", runs=self.runs,
                images=images, cells=cells, other_maps=self._on_other_maps, map_title=map_title,
            )  # fmt: skip
            (draft / PAGE).write_text(text, encoding="utf-8")
        return folder / PAGE

    def _charts(self) -> dict[str, tuple[Callable[[Axes], Table], float]]:
        charts: dict[str, tuple[Callable[[Axes], Table], float]] = {"ropes": (self._ropes, 1)}
        if any(run.record.trial for run in self.runs.values()):
            charts["trials"] = self._trials, 0.7
        if any(run.flight for run in self.runs.values()):
            charts["flights"] = self._flights, 0.7
        return charts

    @cached_property
    def _styles(self) -> dict[str, dict[str, Any]]:
        """Each run's colour, the same in every chart."""
        count = len(self.runs)
        colors: Any = _COLORS
        if count > len(_COLORS):
            colors = colormaps["turbo"](np.linspace(0.05, 0.95, count))
        return {name: {"color": color} for name, color in zip(self.runs, colors, strict=False)}

    @cached_property
    def _on_other_maps(self) -> list[str]:
        """The runs whose potential field is not the first one's on the surface."""
        first, *_ = fields = [run.ambient.harmonics for run in self.runs.values()]
        return [
            name
            for name, field in zip(self.runs, fields, strict=True)
            if not (np.array_equal(field.g, first.g) and np.array_equal(field.h, first.h))
        ]

    @cached_property
    def _map(self) -> tuple[Array, Array, Array]:
        longitudes, latitudes = _window(np.concatenate(list(map(_axis, self.runs.values()))))
        points = tdgen.to_cartesian(1.0, longitudes, latitudes[:, None])
        first = next(iter(self.runs.values()))
        return longitudes, latitudes, radial_field(quick_field(first.ambient), points)

    @cached_property
    def _inversion_lines(self) -> dict[str, tuple[Array, ...]]:
        runs = {name: self.runs[name] for name in self._on_other_maps[:_MOST_NAMED]}
        return {name: inversion_lines(quick_field(r.ambient), r.arc) for name, r in runs.items()}

    def _ropes(self, axes: Axes) -> Table:
        longitudes, latitudes, values = self._map
        surface = SurfaceChart(axes, longitudes.mean())
        surface.show(longitudes, latitudes, values, square=False)
        if np.ptp(longitudes) < 350:
            axes.set_aspect(1 / max(np.cos(np.radians(latitudes.mean())), 0.2))
        for name, curves in self._inversion_lines.items():
            surface.plot(f"{name}: inversion line", curves, lw=0.5, **self._styles[name])
        # A rope is wider for each later one that would hide it.
        middles = np.array([run.filament.footpoints.mean(axis=0) for run in self.runs.values()])
        near = tdgen.angle_between(middles, middles[:, None]) < np.ptp(latitudes) / 50
        widths, ropes = np.minimum(1.6 * np.triu(near).sum(axis=1), 8), {}
        for (name, run), width in zip(self.runs.items(), widths, strict=True):
            style = self._styles[name]
            surface.plot(f"{name}: axis", [_axis(run)], lw=width, solid_capstyle="butt", **style)
            ropes[name] = axes.lines[-1]
            foot = run.filament.footpoints[:: run.filament.helicity][:1]
            mark = {"ms": 3 + 1.6 * width, "mec": "w", "zorder": 3}
            surface.plot(f"{name}: positive footpoint", [foot], "o", **mark, **style)
        if self._on_other_maps:
            axes.set_title(f"On the map of {next(iter(self.runs))}", parse_math=False)
        _key(axes, ropes)
        return stacked(surface.series)

    def _trials(self, axes: Axes) -> Table:
        trials = {name: run.record.trial for name, run in self.runs.items() if run.record.trial}
        axes.set(xlabel="Time [s]", ylabel="Height of the rope's core [R☉]")
        return self._heights(axes, trials, "core_height_rsun", 1, "trial")

    def _flights(self, axes: Axes) -> Table:
        flights = {name: run.flight for name, run in self.runs.items() if run.flight}
        axes.set(xlabel="Time [min]", ylabel="Radius of the front [R☉]")
        return self._heights(axes, flights, "front_rsun", 60, "fly")

    def _heights(
        self, axes: Axes, motions: Mapping[str, Any], column: str, seconds: float, command: str
    ) -> Table:
        if not motions:
            raise TdgenError(f"none of the runs has these heights: `tdgen {command}` makes them")
        series, lines = {}, {}
        for name, motion in motions.items():
            series[name] = {"time_s": motion.time_s, column: getattr(motion, column)}
            times = np.divide(motion.time_s, seconds)
            (line,) = axes.plot(times, series[name][column], **self._styles[name])
            lines[f"{name}: {motion.outcome}"] = line
        axes.set(xlim=(0, None), ylim=(0, None))
        _key(axes, lines)
        return stacked(series)


def _key(axes: Axes, lines: Mapping[str, Any]) -> None:
    """Name lines in a legend. A folder's name is no formula, and may begin with an underscore."""
    for name, line in lines.items():
        line.set_label("\N{ZERO WIDTH SPACE}" * name.startswith("_") + name.replace("$", r"\$"))
    if len(lines) <= _MOST_NAMED:
        key(axes, list(lines.values()))


def _axis(run: Run) -> Array:
    return run.filament.axis_points(np.linspace(0, 1, 50))


def _window(points: Array) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of a map that holds points, and is cut far from them."""
    _, longitudes, latitudes = tdgen.to_spherical(points)
    longitudes = np.sort(longitudes)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    span, middle = 360 - gaps.max(), (longitudes[gaps.argmax()] + gaps.max() / 2 + 180) % 360
    level = (latitudes.min() + latitudes.max()) / 2
    narrowing = max(np.cos(np.radians(level)), 0.2)
    half = max(0.85 * span * narrowing, 0.85 * np.ptp(latitudes), 5)
    if half / narrowing > 90:
        east = 0 if middle - span / 2 > 0 and middle + span / 2 < 360 else middle - 180
        return east + np.arange(0.25, 360, 0.5), np.arange(-89.75, 90, 0.5)
    across = middle + np.linspace(-half, half, _NODES) / narrowing
    return across, np.linspace(max(level - half, -90), min(level + half, 90), _NODES)


def _require_no_other_use(folder: Path) -> None:
    """Refuse a folder that holds other results of tdgen, which a comparison would replace."""
    published = published_files(folder)
    if holds_a_run(folder) or is_batch(folder) or (published and PAGE not in published):
        raise TdgenError(f"{folder} holds other results of tdgen: give the comparison a new folder")
