"""Maps of the surface: the whole Sun, the region, and what the filament changes there."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MultipleLocator

import tdgen
from tdgen import Array

from ..style import (
    BLUE,
    FIELD_COLORS,
    FIELD_LABEL,
    GREEN,
    LOOKS,
    ORANGE,
    PURPLE,
    VERMILION,
    YELLOW,
    field_limit,
)
from ..traced import Topology

_HALO: dict[str, Any] = {
    "color": "white",
    "zorder": 6,
    "path_effects": [withStroke(linewidth=2, foreground="k")],
}
_BADGE = {"boxstyle": "circle,pad=0.2", "facecolor": ORANGE, "linewidth": 0.6}


def draw_full_map(axes: Axes, topology: Topology) -> None:
    """Draw B_r over the whole Sun, with a box around the region."""
    values = topology.full_map.values
    _show(axes, values, (0, 360, -90, 90), field_limit(values), FIELD_COLORS, FIELD_LABEL)
    east, west, south, north = _extent(topology)
    for turn in (-360, 0, 360):  # A box across the seam shows at both edges.
        box = Rectangle((east + turn, south), west - east, north - south)
        axes.add_patch(box).set(fill=False, edgecolor=YELLOW, linewidth=1.5)
    axes.set(xlim=(0, 360), ylim=(-90, 90))
    axes.xaxis.set_major_locator(MultipleLocator(60))
    axes.yaxis.set_major_locator(MultipleLocator(30))


def draw_region(axes: Axes, topology: Topology, others: Sequence[tuple[int, Array]] = ()) -> None:
    """Draw the region with the filament, its footpoints and its nulls.

    `others` are the numbers and the footpoints (2, 3) of candidates that were not chosen.
    """
    scene, values = topology.scene, topology.region_map
    _show_region(axes, topology, values, field_limit(values), FIELD_COLORS, FIELD_LABEL)
    for index, curve in enumerate(scene.inversion_lines):
        label = None if index else LOOKS["inversion_line"].label
        axes.plot(*_on_map(curve, scene.arc), color=YELLOW, lw=0.9, label=label)
    for index, (number, feet) in enumerate(others):
        x, y = _on_map(feet, scene.arc)
        label = None if index else "Other candidates"
        axes.plot(x, y, ".--", color=ORANGE, lw=1, label=label)
        beyond = (1.1 * x[-1] - 0.1 * x[0], 1.1 * y[-1] - 0.1 * y[0])
        axes.annotate(str(number), beyond, ha="center", va="center", size=8, bbox=_BADGE, zorder=5)
    if len(topology.site):
        axes.plot(
            *_on_map(topology.site, scene.arc), color=YELLOW, lw=3.5, label="Erupting stretch"
        )
    _draw_filament(axes, topology)
    if len(topology.source):
        flare = _on_map(topology.source, scene.arc)
        axes.plot(*flare, "X", ms=11, color=PURPLE, mec="white", label="Source", zorder=4)
    x, y = _on_map(scene.null_positions[scene.coronal], scene.arc, broken=False)
    if len(x):
        axes.plot(x, y, "o", color="white", mec="k", label="Null point")
    for null, place in zip(np.flatnonzero(scene.coronal), zip(x, y, strict=True), strict=True):
        axes.annotate(f"N{null + 1}", place, (7, 7), textcoords="offset points", **_HALO)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False, fontsize=9)


def draw_boundary_change(axes: Axes, topology: Topology) -> None:
    """Draw the B_r that the filament adds to the surface."""
    boundary = topology.boundary
    label = f"Change in {FIELD_LABEL}"
    _show_region(axes, topology, boundary.change, boundary.peak, "RdBu_r", label)
    for curve in topology.scene.inversion_lines:
        axes.plot(*_on_map(curve, topology.scene.arc), color="0.35", lw=0.7)


def _draw_filament(axes: Axes, topology: Topology) -> None:
    arc, rope = topology.scene.arc, topology.scene.tracer.filament
    axis = rope.axis_points(np.linspace(0, 1, 50))
    axes.plot(*_on_map(axis, arc), color=GREEN, lw=3, label="Flux rope")
    marks = zip(
        [*topology.scene.footpoints, rope.apex],
        [VERMILION, BLUE, GREEN],
        ["Positive footpoint", "Negative footpoint", "Apex"],
        strict=True,
    )
    for point, color, label in marks:
        place = _on_map(point[None], arc)
        axes.plot(*place, "*", ms=15, color=color, mec="white", label=label, zorder=4)


def _on_map(points: Array, arc: tdgen.Arc, broken: bool = True) -> tuple[Array, Array]:
    """Return longitudes within 180° of the arc's, and latitudes. A curve breaks at a jump."""
    _, longitude, latitude = tdgen.to_spherical(points)
    longitude = arc.longitude + (longitude - arc.longitude + 180) % 360 - 180
    jumps = np.flatnonzero(broken & (np.abs(np.diff(longitude)) > 180)) + 1
    return np.insert(longitude, jumps, np.nan), np.insert(latitude, jumps, np.nan)


def _extent(topology: Topology) -> tuple[float, float, float, float]:
    x, y = topology.boundary.longitudes, topology.boundary.latitudes
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    return x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy


def _show_region(
    axes: Axes, topology: Topology, values: Array, limit: float, colors: str, label: str
) -> None:
    east, west, south, north = extent = _extent(topology)
    _show(axes, values, extent, limit, colors, label)
    # The region is a disc on the Sun, so a square frame keeps its shapes.
    axes.set(xlim=(east, west), ylim=(south, north), aspect=(west - east) / (north - south))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value % 360:g}"))


def _show(
    axes: Axes, values: Array, extent: tuple[float, float, float, float],
    limit: float, colors: str, label: str,
) -> None:  # fmt: skip
    image = axes.imshow(values, colors, vmin=-limit, vmax=limit, origin="lower", extent=extent)
    saturates = np.abs(values).max() > limit
    bar = axes.inset_axes((1.03, 0, 0.035, 1))
    axes.figure.colorbar(image, cax=bar, label=label, extend="both" if saturates else "neither")
    axes.set(xlabel="Carrington longitude [°]", ylabel="Latitude [°]")
