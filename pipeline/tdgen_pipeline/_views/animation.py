"""The animation of a rope's field lines, in a trial or a flight."""

import io
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

import tdgen
from tdgen import Array, SurfaceMap

from .._results.frames import Frame
from .._results.run import Run
from .scene.camera import Camera, cameras
from .scene.sketch import visible_pieces
from .style import FIELD_COLORS, GREEN, INK, SKY, SKY_BLUE, VERMILION, YELLOW, field_limit, title

# From a time and points (…, 3) to how brightly the sky glows there, from 0 to 1.
Glow = Callable[[float, Array], Array]

_SIZE, _DPI = (9.6, 5.0), 100
_MILLISECONDS, _LAST_MILLISECONDS = 140, 1200
# The rope's lines take these colours in turn, so that the eye can follow their twist.
_STRANDS = (GREEN, SKY_BLUE, YELLOW)
# The glow is smooth, so it is sampled at one pixel in so many each way.
_COARSER = 3


def animate(
    run: Run,
    frames: Sequence[Frame],
    heights: Sequence[float],
    clock: Callable[[float], str] = "{:.0f} s".format,
    glow: Glow | None = None,
) -> bytes:
    """Return the GIF of frames, seen obliquely and along the rope.

    Each frame's view holds one of the `heights` above the surface. `clock` words its time.
    """
    figure, heading = dark_figure(run, _SIZE)
    panels = [figure.add_axes(box) for box in ((0, 0, 0.595, 0.92), (0.6, 0, 0.4, 0.92))]
    surface = run.ambient.harmonics.to_map(max(360, 2 * run.ambient.harmonics.order))
    near = np.linspace(-3, 3, 61) * np.degrees(run.arc.major_radius)
    around = tdgen.to_cartesian(1.0, near, np.clip(near, -90, 90)[:, None]) @ run.arc.frame
    limit = field_limit(surface.at(*tdgen.to_spherical(around)[1:]))
    suns: dict[tuple[int, float], NDArray[np.uint8]] = {}

    def draw(frame: Frame, height: float) -> Image.Image:
        heading(clock(frame.time))
        for number, (axes, camera) in enumerate(zip(panels, _views(run.arc, height), strict=True)):
            plane = _plane(camera, round(axes.bbox.height), round(axes.bbox.width))
            if (number, height) not in suns:
                suns[number, height] = _sun(plane, camera, surface, limit)
            half, shape = camera.half_height, axes.bbox.width / axes.bbox.height
            extent = -shape * half, shape * half, -half, half
            for artist in [*axes.images, *axes.collections]:
                artist.remove()
            if glow:
                light = glow(frame.time, plane[1::_COARSER, 1::_COARSER])[..., None]
                sky = (1 - light) * to_rgb(SKY) + light * to_rgb(INK)
                axes.imshow(sky, origin="lower", extent=extent, interpolation="bilinear")
            axes.imshow(
                suns[number, height], origin="lower", extent=extent, interpolation="nearest"
            )
            axes.add_collection(_lines(frame, camera), autolim=False)
            axes.set(xlim=extent[:2], ylim=extent[2:], aspect="auto")
            axes.set_axis_off()
        return still(figure)

    return as_gif(map(draw, frames, heights))


def dark_figure(run: Run, size: tuple[float, float]) -> tuple[Figure, Callable[[str], object]]:
    """Return a movie's figure under the run's title, and the function that sets its clock."""
    figure = Figure(size, dpi=_DPI, facecolor=SKY)
    FigureCanvasAgg(figure)
    heading, level = f"{title(run.record)}  ·  drive {run.filament.drive:g}", 1 - 0.275 / size[1]
    figure.text(0.015, level, heading, color=INK, size=11, parse_math=False)
    return figure, figure.text(0.985, level, "", color=INK, size=11, ha="right").set_text


def still(figure: Figure) -> Image.Image:
    """Return a movie's figure as it is now."""
    figure.canvas.draw()
    return Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")  # type: ignore[attr-defined]


def as_gif(images: Iterable[Image.Image]) -> bytes:
    """Return a looping GIF, in greys and in each colour of the lines as it fades into the sky."""
    greys = np.linspace(np.zeros(3), np.ones(3), 96)
    fades = [np.linspace(to_rgb(SKY), to_rgb(color), 32) for color in (*_STRANDS, VERMILION, INK)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.round(255 * np.concatenate([greys, *fades])).astype(np.uint8).tobytes())
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations, buffer = [_MILLISECONDS] * len(rest) + [_LAST_MILLISECONDS], io.BytesIO()
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return buffer.getvalue()


def _views(arc: tdgen.Arc, highest: float) -> list[Camera]:
    """Return two cameras that hold the rope from its start to its greatest height."""
    top, views = max(1.35 * highest, arc.height + 3 * arc.minor_radius), cameras(arc)
    half = max(0.5 * (top + 0.8 * arc.major_radius), 1.1 * arc.major_radius)
    focus = arc.frame[0] * (1 + 0.42 * top)
    return [Camera(focus, views[name].axes, half) for name in ("oblique", "end")]


def _plane(camera: Camera, rows: int, columns: int) -> Array:
    """Return the points (rows, columns, 3) of a camera's pixels, in the plane of its focus."""
    pixel = 2 * camera.half_height / rows
    right, up = (pixel * (np.arange(count) - (count - 1) / 2) for count in (columns, rows))
    return camera.focus + right[:, None] * camera.axes[0] + up[:, None, None] * camera.axes[1]


def _sun(plane: Array, camera: Camera, surface: SurfaceMap, limit: float) -> NDArray[np.uint8]:
    """Return the surface's B_r as a camera sees it, as pixels that are clear beyond the limb."""
    across = plane - (plane @ camera.axes[2])[..., None] * camera.axes[2]
    square = np.einsum("...i,...i", across, across)
    disc = square < 1
    points = across[disc] + np.sqrt(1 - square[disc])[:, None] * camera.axes[2]
    pixels = np.zeros((*disc.shape, 4), np.uint8)
    shades = 0.5 + surface.at(*tdgen.to_spherical(points)[1:]) / (2 * limit)
    pixels[disc] = colormaps[FIELD_COLORS](shades, bytes=True)
    return pixels


def _lines(frame: Frame, camera: Camera) -> LineCollection:
    """Return the pieces of all lines from far to near, the far ones darker."""
    looks = [(_STRANDS[index % len(_STRANDS)], 1.9) for index in range(len(frame.rope))]
    looks += [(VERMILION, 1.0)] * len(frame.arcade)
    pieces = [visible_pieces(curve, camera) for curve in (*frame.rope, *frame.arcade)]
    counts, flat = list(map(len, pieces)), np.concatenate(pieces)
    depth = flat[:, 0, 2]
    light = np.clip(0.85 + 0.4 * depth / camera.half_height, 0.5, 1)[:, None]
    colors = light * np.repeat([to_rgb(color) for color, _ in looks], counts, axis=0)
    widths, order = np.repeat([width for _, width in looks], counts), depth.argsort()
    return LineCollection(
        list(flat[order, :, :2]), colors=colors[order], linewidths=widths[order], capstyle="round"
    )
