"""The rope over the image of its flare, as the observer saw it, beside the same on the map."""

import math
from functools import partial
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

import tdgen
from tdgen import Array

from ..._results.run import Run, outline
from ..chart import Table, chart, key, stacked
from ..style import GREEN, ORANGE, SKY_BLUE, VERMILION, YELLOW, field_limit
from ..traced.scene import radial_field
from .surface_maps import SurfaceChart, edges

_NODES = 161
# The shade, of 0 to 1, at which the flare is outlined on the map.
_BRIGHT = 0.75
_EDGED: dict[str, Any] = {"path_effects": [withStroke(linewidth=3, foreground="k")]}
_flare_chart = partial(
    chart, when=lambda run: run._cutout, needs="a flare's image: --image gives one", shape=1
)


class ImageChart(SurfaceChart):
    """A run's image in arc seconds, as its observer saw it, and all that is drawn on it."""

    def __init__(self, axes: Axes, run: Run) -> None:
        super().__init__(axes, run.arc.longitude)
        self.run, cutout, flare = run, run._cutout, run.record.flare
        assert cutout
        assert flare
        pixels = np.arange(len(cutout.shades))
        diagonal = cutout.map.wcs.pixel_to_world(pixels, pixels)
        across, up = diagonal.Tx.arcsec, diagonal.Ty.arcsec
        extent = edges(across, up)
        axes.imshow(cutout.shades, cutout.colors, vmin=0, vmax=1, origin="lower", extent=extent)
        axes.set(xlim=extent[:2], ylim=extent[2:], facecolor="k")
        axes.set(xlabel="Solar X [″]", ylabel="Solar Y [″]")
        shown = flare.images[0]
        axes.set_title(f"{shown.band}, {shown.time:%Y-%m-%d %H:%M} UT", parse_math=False)
        self.series["image"] = self.columns(across, up[:, None]) | {"shade": cutout.shades}

    def project(self, points: Array) -> Array:
        seen = self.run.coords(points)
        return np.where(seen.is_visible(), [seen.Tx.arcsec, seen.Ty.arcsec], np.nan)

    def broken(self, places: Array) -> Array:
        return places

    def columns(self, x: Array, y: Array) -> dict[str, Array]:
        return {"x_arcsec": x, "y_arcsec": y}


@_flare_chart()
def plot_flare_image(run: Run, axes: Axes) -> Table:
    """Draw the rope and contours of the map's field over the flare's image."""
    image = ImageChart(axes, run)
    longitudes, latitudes, points = _grid(run, 2.0)
    values = radial_field(run.ambient, points)
    level = float(f"{0.3 * field_limit(values):.1g}")
    contours = contour_generator(longitudes, latitudes, values)
    for sign, color in ((1, VERMILION), (-1, SKY_BLUE)):
        places = [*contours.lines(sign * level), *contours.lines(3 * sign * level)]
        curves = [tdgen.to_cartesian(1, *np.transpose(curve)) for curve in places]
        name = f"Bᵣ = {sign * level:+g}, {3 * sign * level:+g} G".replace("-", "−")
        image.plot(name, curves, color=color, lw=0.6)
    return _with_rope(image, run)


@_flare_chart()
def plot_flare_map(run: Run, axes: Axes) -> Table:
    """Draw the rope and the brightest part of the flare's image over the map, seen from above."""
    assert run._cutout
    longitudes, latitudes, points = _grid(run, 1.3)
    surface, shades = SurfaceChart(axes, longitudes.mean()), run._cutout.shades_at(points)
    surface.show(longitudes, latitudes, radial_field(run.ambient, points))
    surface.series["map"] = {**surface.series["map"], "shade": shades}
    axes.contourf(longitudes, latitudes, shades, [_BRIGHT, 2], colors=ORANGE, alpha=0.55)
    axes.fill([], [], color=ORANGE, alpha=0.55, label="Brightest in the image")
    axes.set_title("The map, seen from above")
    return _with_rope(surface, run)


def _with_rope(surface: SurfaceChart, run: Run) -> Table:
    flare, rope = run.record.flare, run.filament
    assert flare
    line = tdgen.to_cartesian(1, *np.transpose(flare.line))
    surface.plot("Flaring inversion line", [line], color=YELLOW, lw=1.7, **_EDGED)
    axis = rope.axis_points(np.linspace(0, 1, 60))
    surface.plot("The rope's axis", [axis], color=GREEN, lw=2, **_EDGED)
    surface.mark_feet(rope)
    key(surface.axes)
    return stacked(surface.series)


def _grid(run: Run, reach: float) -> tuple[Array, Array, Array]:
    """Return the longitudes, latitudes and points of a square that holds the rope and the flare."""
    flare = run.record.flare
    assert flare
    middle = flare.longitude_deg, flare.latitude_deg
    farthest = tdgen.angle_between(
        tdgen.to_cartesian(1, *middle), outline(run.record, run.filament)
    ).max()
    ticks = np.linspace(-1, 1, _NODES) * min(reach * farthest, 60)
    longitudes = middle[0] + ticks / max(math.cos(math.radians(middle[1])), 0.4)
    latitudes = np.linspace(max(middle[1] + ticks[0], -90), min(middle[1] + ticks[-1], 90), _NODES)
    return longitudes, latitudes, tdgen.to_cartesian(1, longitudes, latitudes[:, None])
