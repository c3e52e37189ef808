"""Maps of the surface: the whole Sun, the region, and what the rope changes there."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MultipleLocator

import tdgen
from tdgen import Array

from ..._results.ropes import recorded_arc
from ..._results.run import Run
from ..._support.earth import signed
from ..chart import Table, chart, color_bar, key, stacked
from ..labels import label
from ..style import (
    BLUE,
    FIELD_COLORS,
    FIELD_LABEL,
    GREEN,
    LOOKS,
    NUMBERED,
    ORANGE,
    PURPLE,
    VERMILION,
    YELLOW,
    field_limit,
)
from ..traced import samples_of


@dataclass
class SurfaceChart:
    """A map in longitude and latitude around a `middle` longitude, and all that is drawn on it.

    Longitudes run on past 0° and 360°, so that nothing is cut there. The ticks and the table have
    the true ones.
    """

    axes: Axes
    middle: float
    series: dict[str, Table] = field(default_factory=dict)

    def show(
        self, longitudes: Array, latitudes: Array, values: Array, *,
        limit: float | None = None, colors: str = FIELD_COLORS, name: str = FIELD_LABEL,
        column: str = "Br_G", square: bool = True,
    ) -> None:  # fmt: skip
        """Fill the axes with values [latitude, longitude] on an even grid."""
        limit, axes = limit or field_limit(values), self.axes
        east, west, south, north = extent = edges(longitudes, latitudes)
        image = axes.imshow(values, colors, vmin=-limit, vmax=limit, origin="lower", extent=extent)
        color_bar(axes, image, name, extend="both" if np.abs(values).max() > limit else "neither")
        axes.set(xlabel="Carrington longitude [°]", ylabel="Latitude [°]")
        axes.set(xlim=(east, west), ylim=(south, north))
        if square:  # A region is a disc on the Sun, so a square frame keeps its shapes.
            axes.set_aspect((west - east) / (north - south))
        if west - east < 360:
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value % 360:g}"))
        self.series["map"] = self.columns(longitudes, latitudes[:, None]) | {column: values}

    def project(self, points: Array) -> Array:
        """Return the longitudes and latitudes (2, n) of points, within 180° of the middle."""
        _, longitude, latitude = tdgen.to_spherical(points)
        return np.array([self.middle + signed(longitude - self.middle), latitude])

    def plot(self, name: str, curves: Any, style: str = "-", **options: Any) -> None:
        """Draw curves, each (n, 3), under one name. A gap parts them, in the table too."""
        if not sum(map(len, curves)):
            return
        gap = np.full((1, 3), np.nan)
        places = self.project(np.concatenate([part for c in curves for part in (c, gap)])[:-1])
        self.axes.plot(*self.broken(places), style, **{"label": name, **options})
        self.series[name] = self.columns(*places)

    def broken(self, places: Array) -> Array:
        """Return places (2, n) with a gap wherever they jump to the map's other side."""
        return np.insert(places, np.flatnonzero(np.abs(np.diff(places[0])) > 180) + 1, np.nan, 1)

    def columns(self, x: Array, y: Array) -> dict[str, Array]:
        """Return places as the columns of a table."""
        return {"longitude_deg": x % 360, "latitude_deg": y}

    def mark_feet(self, rope: tdgen.Rope) -> None:
        """Mark where a rope's own field leaves the surface, and where it returns."""
        feet = rope.footpoints[:: rope.helicity]
        for foot, color, name in zip(
            feet, (VERMILION, BLUE), ("Positive", "Negative"), strict=True
        ):
            self.plot(f"{name} footpoint", [foot[None]], "*", ms=10, c=color, mec="w", zorder=4)


def edges(longitudes: Array, latitudes: Array) -> tuple[float, float, float, float]:
    """Return the eastern, western, southern and northern edges of an even grid's pixels."""
    dx, dy = (longitudes[1] - longitudes[0]) / 2, (latitudes[1] - latitudes[0]) / 2
    return longitudes[0] - dx, longitudes[-1] + dx, latitudes[0] - dy, latitudes[-1] + dy


@chart(shape=0.5, wide=True)
def plot_full_map(run: Run, axes: Axes) -> Table:
    """Draw the model's radial field over the whole Sun, with a box around the rope's region."""
    samples, surface = samples_of(run), SurfaceChart(axes, 180)
    surface.show(*samples.full_map, square=False)
    east, west, south, north = edges(samples.boundary.longitudes, samples.boundary.latitudes)
    for turn in (-360, 0, 360):  # A box across the seam shows at both edges.
        box = Rectangle((east + turn, south), west - east, north - south)
        axes.add_patch(box).set(fill=False, edgecolor=YELLOW, linewidth=1.2)
    axes.xaxis.set_major_locator(MultipleLocator(60))
    axes.yaxis.set_major_locator(MultipleLocator(30))
    return surface.series["map"]


@chart(shape=1)
def plot_region(run: Run, axes: Axes) -> Table:
    """Draw the region's radial field with the rope, its footpoints, its nulls and its rivals."""
    samples, placement, rope = samples_of(run), run.record.placement, run.filament
    scene, surface = samples.scene, SurfaceChart(axes, run.arc.longitude)
    surface.show(samples.boundary.longitudes, samples.boundary.latitudes, samples.region_map)
    surface.plot(LOOKS["inversion_line"].label, scene.inversion_lines, c=YELLOW, lw=0.6)
    surface.plot("Erupting stretch", [_on_surface(placement.site)], c=YELLOW, lw=2.5)
    # The arcs of a scan all stand on the same two footpoints.
    others = {
        number: recorded_arc(row).footpoints
        for number, row in enumerate(placement.candidates[:NUMBERED], start=1)
        if number != placement.candidate and placement.method == "automatic"
    }
    surface.plot("Other candidates", others.values(), ".--", c=ORANGE, lw=0.7, ms=3)
    surface.plot("Flux rope", [rope.axis_points(np.linspace(0, 1, 50))], c=GREEN, lw=2)
    surface.plot("Apex", [rope.apex[None]], "*", ms=10, c=GREEN, mec="w", zorder=4)
    surface.mark_feet(rope)
    if (source := (placement.source_longitude_deg, placement.source_latitude_deg))[0] is not None:
        surface.plot("Source", [_on_surface(source)], "X", ms=7, c=PURPLE, mec="w", zorder=4)
    nulls = scene.null_positions
    surface.plot("Null point", [nulls[scene.coronal]], "o", c="w", mec="k", zorder=5)
    for null in np.flatnonzero(scene.coronal):
        label(axes, f"N{null + 1}", surface.project(nulls[null]), color="w", halo="k")
    for number, feet in others.items():
        label(axes, str(number), surface.project(feet[-1]), color=ORANGE, halo="k", weight="bold")
    key(axes)
    return stacked(surface.series)


@chart(shape=1)
def plot_boundary_change(run: Run, axes: Axes) -> Table:
    """Draw the radial field that the rope adds to the surface."""
    samples, surface = samples_of(run), SurfaceChart(axes, run.arc.longitude)
    boundary = samples.boundary
    surface.show(
        boundary.longitudes, boundary.latitudes, boundary.change, limit=boundary.peak,
        colors="RdBu_r", name=f"Change in {FIELD_LABEL}", column="change_G",
    )  # fmt: skip
    surface.plot("Inversion line before", samples.scene.inversion_lines, c="0.35", lw=0.6)
    key(axes)
    return stacked(surface.series)


def _on_surface(places: Any) -> Array:
    return tdgen.to_cartesian(1.0, *np.reshape(places, (-1, 2)).T)
