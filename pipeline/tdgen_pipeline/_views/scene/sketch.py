"""The scene drawn by matplotlib, where VTK cannot render."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from PIL import Image

from tdgen import Array

from ..style import LOOKS, TUBE_OPACITY, field_limit
from ..traced import Scene
from .camera import Camera
from .shot import Shot


def sketch(scene: Scene, shot: Shot) -> Image.Image:
    """Return the surface, the rope, any other surfaces, and the lines from far to near."""
    (width, height), camera, theme = shot.size, shot.camera, shot.theme
    # At this resolution, a point is a pixel.
    figure = Figure((width / 72, height / 72), 72, facecolor=theme.sky)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    if shot.shows("surface"):
        seen = camera.project(scene.sphere)
        limit = field_limit(scene.radial_field[scene.region])
        near_side = np.ma.masked_where(scene.sphere @ camera.axes[2] < 0, scene.radial_field)
        axes.pcolormesh(
            seen[..., 0], seen[..., 1], near_side,
            shading="gouraud", cmap=theme.colormap, vmin=-limit, vmax=limit,
        )  # fmt: skip

    tube = scene.tube
    facets = np.stack([tube[1:, 1:], tube[1:, :-1], tube[:-1, :-1], tube[:-1, 1:]], axis=2)
    _add_skin(axes, shot, "filament", facets.reshape(-1, 4, 3), TUBE_OPACITY)
    for name, (points, triangles) in scene.surfaces.items():
        _add_skin(axes, shot, name, points[triangles], LOOKS[name].opacity)

    colors = {name: theme.color(look) for name, look in LOOKS.items()}
    pieces = [
        (piece, name)
        for name, curves in scene.curves.items()
        if shot.shows(name)
        for curve in curves
        for piece in visible_pieces(curve, camera)
    ]
    pieces.sort(key=lambda item: item[0][0, 2])
    lines = LineCollection(
        [piece[:, :2] for piece, _ in pieces],
        colors=[colors[name] for _, name in pieces],
        linewidths=[shot.line_width(name) for _, name in pieces],
        capstyle="round",
    )
    axes.add_collection(lines)
    if shot.shows("nulls"):
        nulls = scene.null_positions
        x, y, _ = camera.project(nulls[camera.sees(nulls)]).T
        axes.plot(x, y, "o", ms=2 * shot.line_width("nulls"), color=colors["nulls"], zorder=4)
    half = np.array([-1, 1]) * camera.half_height
    axes.set(xlim=half * width / height, ylim=half)
    axes.set_axis_off()
    canvas.draw()
    return Image.fromarray(np.array(canvas.buffer_rgba()))


def _add_skin(axes: Axes, shot: Shot, name: str, facets: Array, opacity: float) -> None:
    if shot.shows(name):
        seen = shot.camera.project(facets[shot.camera.sees(facets.mean(axis=1))])[..., :2]
        skin = PolyCollection(list(seen), antialiaseds=False, linewidths=0, zorder=1.5)
        axes.add_collection(skin).set(facecolor=shot.theme.color(LOOKS[name]), alpha=opacity)


def visible_pieces(curve: Array, camera: Camera) -> Array:
    """Return the segments (n, 2, 3) of a curve that a camera sees, along its axes."""
    seen, visible = camera.project(curve), camera.sees(curve)
    return np.stack([seen[:-1], seen[1:]], axis=1)[visible[:-1] & visible[1:]]
