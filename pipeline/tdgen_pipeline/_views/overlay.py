"""The rope over the image of its flare, as the observer saw it, beside the same on the map."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

import tdgen
from tdgen import Array

from .._results.run import Run, outline
from .style import BLUE, FIELD_COLORS, GREEN, ORANGE, SKY_BLUE, VERMILION, YELLOW, field_limit
from .traced.scene import radial_field

_NODES = 161
# The shade, of 0 to 1, at which the flare is outlined on the map.
_BRIGHT = 0.75
_EDGED: dict[str, Any] = {"path_effects": [withStroke(linewidth=4.4, foreground="k")]}
Projection = Callable[[Array], Array]


def plot_overlay(run: Run) -> Figure:
    """Return the two panels of a run that has an image."""
    figure = Figure((11.2, 6.0), facecolor="white")
    on_image, on_map = (figure.add_axes((left, 0.17, 0.41, 0.765)) for left in (0.075, 0.575))
    draw_on_image(on_image, run)
    _draw_on_map(on_map, run)
    named = [artist for axes in figure.axes for artist in axes.get_legend_handles_labels()[0]]
    once = {artist.get_label(): artist for artist in named}
    figure.legend(handles=once.values(), loc="lower center", ncols=4, frameon=False)
    return figure


def draw_on_image(axes: Axes, run: Run) -> None:
    """Draw the image with the field's contours and the rope."""
    cutout, flare = run._cutout, run.record.flare
    assert cutout
    assert flare

    def project(points: Array) -> Array:
        seen = run.coords(points)
        return np.where(seen.is_visible(), [seen.Tx.arcsec, seen.Ty.arcsec], np.nan)

    image, edges = cutout.map, np.array([-0.5, len(cutout.shades) - 0.5])
    corners = image.wcs.pixel_to_world(edges, edges)
    across, up = corners.Tx.arcsec, corners.Ty.arcsec
    extent = across[0], across[1], up[0], up[1]
    axes.imshow(cutout.shades, cutout.colors, vmin=0, vmax=1, origin="lower", extent=extent)
    longitudes, latitudes, points = _grid(run, 2.0)
    values = radial_field(run.ambient, points)
    level = float(f"{0.3 * field_limit(values):.1g}")
    contours = contour_generator(longitudes, latitudes, values)
    for sign, color in ((1, VERMILION), (-1, SKY_BLUE)):
        curves = [*contours.lines(sign * level), *contours.lines(3 * sign * level)]
        places = np.concatenate([np.zeros((0, 2)), *(_broken(curve) for curve in curves)])
        label = f"Bᵣ = {sign * level:+g} and {3 * sign * level:+g} G".replace("-", "−")
        axes.plot(*project(tdgen.to_cartesian(1, *places.T)), color=color, lw=0.9, label=label)
    _draw_rope(axes, run, project)
    shown_image = flare.images[0]
    axes.set(xlim=across, ylim=up, xlabel="Solar X [″]", ylabel="Solar Y [″]", facecolor="k")
    axes.set_title(f"{shown_image.band}, {shown_image.time:%Y-%m-%d %H:%M} UT", parse_math=False)


def _draw_on_map(axes: Axes, run: Run) -> None:
    assert run._cutout
    longitudes, latitudes, points = _grid(run, 1.3)

    def project(points: Array) -> Array:
        _, longitude, latitude = tdgen.to_spherical(points)
        return np.array([longitudes[0] + (longitude - longitudes[0] + 90) % 360 - 90, latitude])

    values = radial_field(run.ambient, points)
    limit = field_limit(values)
    axes.pcolormesh(longitudes, latitudes, values, cmap=FIELD_COLORS, vmin=-limit, vmax=limit)
    shades = run._cutout.shades_at(points)
    axes.contourf(longitudes, latitudes, shades, [_BRIGHT, 2], colors=ORANGE, alpha=0.55)
    axes.fill([], [], color=ORANGE, alpha=0.55, label="Brightest in the image")
    _draw_rope(axes, run, project)
    axes.set(xlim=longitudes[[0, -1]], ylim=latitudes[[0, -1]])
    axes.set(xlabel="Carrington longitude [°]", ylabel="Latitude [°]")
    axes.set_title(f"The map's Bᵣ, from −{limit:g} G (black) to +{limit:g} G (white)")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value % 360:g}"))


def _draw_rope(axes: Axes, run: Run, project: Projection) -> None:
    flare, rope = run.record.flare, run.filament
    assert flare
    line = tdgen.to_cartesian(1, *np.transpose(flare.line))
    axes.plot(*project(line), color=YELLOW, lw=2.4, label="Flaring inversion line", **_EDGED)
    axis = rope.axis_points(np.linspace(0, 1, 60))
    axes.plot(*project(axis), color=GREEN, lw=3, label="The rope's axis", **_EDGED)
    feet = rope.footpoints[:: rope.helicity, None]
    for foot, color, name in zip(feet, (VERMILION, BLUE), ("positive", "negative"), strict=True):
        label = f"Its {name} footpoint"
        axes.plot(*project(foot), "*", ms=16, color=color, mec="white", label=label, ls="")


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
    latitudes = np.clip(middle[1] + ticks, -90, 90)
    return longitudes, latitudes, tdgen.to_cartesian(1, longitudes, latitudes[:, None])


def _broken(curve: Any) -> Array:
    """Return a curve with a gap after it, so that many are drawn as one line."""
    return np.concatenate([curve, np.full((1, 2), np.nan)])
