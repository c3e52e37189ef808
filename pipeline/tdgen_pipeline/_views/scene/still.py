"""The still picture: the rendered scene or a sketch of it, with its title, legend and labels."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from PIL.Image import Image

from tdgen import Array

from ..style import FIELD_COLORS, FIELD_LABEL, INK, LOOKS, SKY, TUBE_OPACITY, field_limit
from ..traced import Scene
from .camera import Camera, cameras
from .meshes import to_meshes
from .render import NO_BACK_END, SIZE, renderer

_DPI = 100
_SCALE_BARS = (0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
# Heights of the bands that hold the title and the key, as shares of the picture's.
_HEAD, _FOOT = 0.095, 0.125
_HALO: dict[str, Any] = {"color": INK, "path_effects": [withStroke(linewidth=3, foreground=SKY)]}


class _Pasted(Artist):
    """An image behind all else, pixel for pixel. `figimage` would resample it, which is slow."""

    zorder = -1

    def __init__(self, image: Image, bottom: int) -> None:
        super().__init__()
        self._pixels, self._bottom = np.array(image.convert("RGBA"))[::-1], bottom

    def draw(self, renderer: RendererBase) -> None:
        renderer.draw_image(renderer.new_gc(), 0, self._bottom, self._pixels)


def draw_scene(
    scene: Scene, path: Path, title: str, subtitle: str = "", view: str = "oblique"
) -> list[str]:
    """Render a scene alone into a PNG file, and return messages for the user."""
    camera = cameras(scene.arc)[view]
    with renderer() as child:
        child.start(to_meshes(scene), camera)
        image = child.image()
    compose(scene, camera, image, title, subtitle).savefig(path, dpi=_DPI)
    return [] if image else [NO_BACK_END]


def compose(scene: Scene, camera: Camera, image: Image | None, title: str, subtitle: str) -> Figure:
    """Return the picture around a rendered image, or around a sketch if there is none."""
    height = SIZE[1] / (1 - _HEAD - _FOOT)
    figure = Figure((SIZE[0] / _DPI, int(height) / _DPI), dpi=_DPI, facecolor=SKY)
    axes = figure.add_axes((0, _FOOT, 1, 1 - _HEAD - _FOOT))
    axes.set_axis_off()
    y, x = camera.half_height, camera.half_height * SIZE[0] / SIZE[1]
    if image:
        figure.add_artist(_Pasted(image, round(_FOOT * height)))
    else:
        sketch(axes, scene, camera, 72 / _DPI)
    axes.set(xlim=(-x, x), ylim=(-y, y))
    plain: dict[str, Any] = {"color": INK, "parse_math": False}
    figure.text(0.02, 1 - 0.45 * _HEAD, title, size=22, weight="bold", **plain)
    figure.text(0.02, 1 - 0.8 * _HEAD, subtitle, size=15, alpha=0.8, **plain)
    _label(axes, scene, camera)
    _compass(axes, scene, camera)
    _legend(figure, scene)
    _color_bar(figure, field_limit(scene.radial_field[scene.region]))
    return figure


def _label(axes: Axes, scene: Scene, camera: Camera) -> None:
    for sign, foot in zip("+−", camera.project(scene.footpoints), strict=True):
        ring = {"boxstyle": "circle,pad=0.12", "fc": SKY, "ec": INK}
        axes.text(foot[0], foot[1], sign, size=15, color=INK, ha="center", va="center", bbox=ring)
    places = camera.project(scene.null_positions)[:, :2]
    marked = np.flatnonzero(scene.coronal & camera.sees(scene.null_positions))
    # Markers go on top, as lines or the filament may hide a null.
    axes.plot(*places[marked].T, "o", color=LOOKS["nulls"].color, mec=SKY, ms=10, zorder=5)
    for index in marked:
        neighbours = places[marked[marked != index]] - places[index]
        close = np.linalg.norm(neighbours, axis=1) < 0.09 * camera.half_height
        away = -neighbours[close].sum(axis=0) if close.any() else np.array([1.0, 0.8])
        shift = 19 * away / (np.linalg.norm(away) or 1)
        axes.annotate(
            f"N{index + 1}", places[index], shift, textcoords="offset points",
            size=14, weight="bold", ha="center", va="center", **_HALO,
        )  # fmt: skip


def _compass(axes: Axes, scene: Scene, camera: Camera) -> None:
    """Draw arrows to solar north and west, as they lie on the surface, and a scale bar."""
    (left, right), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    unit, up = camera.half_height, scene.arc.frame[0]
    west = np.array(
        [-np.sin(np.radians(scene.arc.longitude)), np.cos(np.radians(scene.arc.longitude)), 0]
    )
    origin = np.array([left + 0.28 * unit, bottom + 0.24 * unit])
    arrow = {"arrowstyle": "<|-", "color": INK, "lw": 1.5, "shrinkB": 0}
    for name, direction in (("N", np.cross(up, west)), ("W", west)):
        tip = origin + 0.19 * unit * (camera.axes @ direction)[:2]
        axes.annotate(
            name, tuple(origin), tuple(tip),
            size=14, ha="center", va="center", arrowprops=arrow, **_HALO,
        )  # fmt: skip
    length = max((step for step in _SCALE_BARS if step < 0.5 * unit), default=_SCALE_BARS[0])
    corner = (right - 0.08 * unit - length, bottom + 0.07 * unit)
    axes.add_patch(Rectangle(corner, length, 0.01 * unit, fc=INK, ec=SKY))
    middle = (corner[0] + length / 2, corner[1] + 0.03 * unit)
    axes.text(*middle, f"{length:g} solar radii", size=14, ha="center", **_HALO)


def _legend(figure: Figure, scene: Scene) -> None:
    handles: list[Any] = [
        Patch(color=LOOKS["filament"].color, alpha=0.6, label=LOOKS["filament"].label)
    ]
    for name, curves in scene.curves.items():
        look = LOOKS[name]
        if curves and look.shown:
            handles.append(Line2D([], [], c=look.color, lw=look.width, label=look.label))
    if scene.nulls.points:
        look = LOOKS["nulls"]
        handles.append(Line2D([], [], c=look.color, ls="", marker="o", ms=9, label=look.label))
    figure.legend(
        handles=handles, loc="center left", bbox_to_anchor=(0.01, _FOOT / 2),
        ncols=3, frameon=False, fontsize=15, labelcolor=INK,
    )  # fmt: skip


def _color_bar(figure: Figure, limit: float) -> None:
    bar = figure.colorbar(
        ScalarMappable(Normalize(-limit, limit), FIELD_COLORS),
        cax=figure.add_axes((0.74, 0.6 * _FOOT, 0.235, 0.16 * _FOOT)),
        orientation="horizontal", extend="both", ticks=np.linspace(-limit, limit, 5),
    )  # fmt: skip
    bar.set_label(f"Surface {FIELD_LABEL}", color=INK, size=15)
    bar.ax.tick_params(colors=INK, labelsize=14)
    bar.ax.spines["outline"].set_edgecolor(INK)


def sketch(axes: Axes, scene: Scene, camera: Camera, points_per_pixel: float) -> None:
    """Draw the surface, the filament, the lines from far to near, and the nulls."""
    seen = camera.project(scene.sphere)
    limit = field_limit(scene.radial_field[scene.region])
    near_side = np.ma.masked_where(scene.sphere @ camera.axes[2] < 0, scene.radial_field)
    axes.pcolormesh(
        seen[..., 0], seen[..., 1], near_side,
        shading="gouraud", cmap=FIELD_COLORS, vmin=-limit, vmax=limit,
    )  # fmt: skip

    pieces = [
        (piece, LOOKS[name])
        for name, curves in scene.curves.items()
        if LOOKS[name].shown
        for curve in curves
        for piece in visible_pieces(curve, camera)
    ]
    pieces.sort(key=lambda item: item[0][0, 2])
    lines = LineCollection(
        [piece[:, :2] for piece, _ in pieces],
        colors=[look.color for _, look in pieces],
        linewidths=[look.width * points_per_pixel for _, look in pieces],
        capstyle="round",
    )
    axes.add_collection(lines)

    tube = camera.project(scene.tube)[..., :2]
    facets = np.stack([tube[1:, 1:], tube[1:, :-1], tube[:-1, :-1], tube[:-1, 1:]], axis=2)
    skin = PolyCollection(
        list(facets.reshape(-1, 4, 2)), antialiaseds=False, linewidths=0, zorder=1.5
    )
    axes.add_collection(skin).set(facecolor=LOOKS["filament"].color, alpha=TUBE_OPACITY)
    nulls = scene.null_positions
    x, y, _ = camera.project(nulls[camera.sees(nulls)]).T
    axes.plot(x, y, ".", color=LOOKS["nulls"].color, zorder=4)


def visible_pieces(curve: Array, camera: Camera) -> Array:
    """Return the segments (n, 2, 3) of a curve that a camera sees, along its axes."""
    seen, visible = camera.project(curve), camera.sees(curve)
    return np.stack([seen[:-1], seen[1:]], axis=1)[visible[:-1] & visible[1:]]
