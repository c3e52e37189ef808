"""A trial's pictures: its field lines as an animation, and its snapshots for ParaView."""

import io
import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import tdgen
from tdgen import Array, FieldLine
from tdgen.trial import Moment, Snapshot

from .._results.record import TrialRecord
from .._results.run import Run
from .scene.camera import Camera, cameras
from .scene.still import visible_pieces
from .style import FIELD_COLORS, GREEN, INK, SKY, SKY_BLUE, VERMILION, YELLOW, field_limit, title
from .traced.lines import smooth

_ROPE_LINES = 14


@dataclass(frozen=True, eq=False)
class Frame:
    """The points of the `rope`'s lines and of the `arcade`'s, at a `time` in seconds."""

    time: float
    rope: list[Array]
    arcade: list[Array]


@dataclass
class Film:
    """The frames of one rope's trial. The surface is line-tied, so the arcade keeps its `feet`."""

    rope: tdgen.Rope
    frames: list[Frame] = field(default_factory=list)
    feet: Array | None = None

    def add(self, moment: Moment) -> None:
        """Trace the next frame."""
        snapshot = moment.snapshot()
        if self.feet is None:
            self.feet = self._arcade_feet(snapshot)
        seeds = np.concatenate([snapshot.rope_seeds(_ROPE_LINES), self.feet])
        lines = list(map(smooth, self._trace(snapshot, seeds)))
        self.frames.append(Frame(snapshot.time, lines[:_ROPE_LINES], lines[_ROPE_LINES:]))

    def _arcade_feet(self, snapshot: Snapshot) -> Array:
        heights = self.rope.minor_radius * np.array([[2.5], [4.0]])
        seeds = self.rope.tube_points(np.linspace(0.35, 0.65, 5), heights).reshape(-1, 3)
        feet = np.array([line.points[0] for line in self._trace(snapshot, seeds)])
        radius = np.linalg.norm(feet, axis=1, keepdims=True)
        return (1.001 * feet / radius)[radius[:, 0] < 1.01]

    def _trace(self, snapshot: Snapshot, seeds: Array) -> list[FieldLine]:
        size = self.rope.axis_radius
        seeds = seeds / np.minimum(np.linalg.norm(seeds, axis=1, keepdims=True), 1)
        return tdgen.trace_lines(
            snapshot.field, seeds, source_surface=100, tolerance=1e-4 * size, max_steps=90
        )


_SIZE, _DPI = (9.6, 5.0), 100
_MILLISECONDS, _LAST_MILLISECONDS = 140, 1200
# The rope's lines take these colours in turn, so that the eye can follow their twist.
_STRANDS = (GREEN, SKY_BLUE, YELLOW)


def animate(run: Run, trial: TrialRecord, frames: list[Frame]) -> bytes:
    """Return the GIF of a trial, seen obliquely and along the rope."""
    figure = Figure(_SIZE, dpi=_DPI, facecolor=SKY)
    canvas = FigureCanvasAgg(figure)
    views = _views(run.arc, max(trial.core_height_rsun))
    panels = [figure.add_axes(box) for box in ((0, 0, 0.595, 0.92), (0.6, 0, 0.4, 0.92))]
    for axes, camera in zip(panels, views, strict=True):
        _draw_surface(axes, camera, run)
    heading = f"{title(run.record)}  ·  drive {trial.drive:g}"
    figure.text(0.015, 0.945, heading, color=INK, size=13, parse_math=False)
    clock = figure.text(0.985, 0.945, "", color=INK, size=13, ha="right", animated=True)
    canvas.draw()
    empty, images = canvas.copy_from_bbox(figure.bbox), []
    for frame in frames:
        canvas.restore_region(empty)
        for axes, camera in zip(panels, views, strict=True):
            axes.draw_artist(axes.add_collection(_lines(frame, camera), autolim=False))
        clock.set_text(f"{frame.time:.0f} s")
        figure.draw_artist(clock)
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = _palette()
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations, buffer = [_MILLISECONDS] * len(rest) + [_LAST_MILLISECONDS], io.BytesIO()
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return buffer.getvalue()


def _palette() -> Image.Image:
    """Return the greys of the surface, and each other colour as it fades into the sky."""
    greys = np.linspace(np.zeros(3), np.ones(3), 96)
    fades = [np.linspace(to_rgb(SKY), to_rgb(color), 32) for color in (*_STRANDS, VERMILION, INK)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.round(255 * np.concatenate([greys, *fades])).astype(np.uint8).tobytes())
    return palette


def _views(arc: tdgen.Arc, highest: float) -> list[Camera]:
    """Return two cameras that hold the rope from its start to its greatest height."""
    top, views = max(1.35 * highest, arc.height + 3 * arc.minor_radius), cameras(arc)
    half = max(0.5 * (top + 0.8 * arc.major_radius), 1.1 * arc.major_radius)
    focus = arc.frame[0] * (1 + 0.42 * top)
    return [Camera(focus, views[name].axes, half) for name in ("oblique", "end")]


def _draw_surface(axes: Axes, camera: Camera, run: Run) -> None:
    # The nodes crowd towards the rope, where the field has most of its detail.
    steps = np.linspace(-1, 1, 121)
    reach = min(math.degrees(3.5 * camera.half_height), 85)
    ticks = reach * np.sinh(2 * steps) / np.sinh(2)
    points = tdgen.to_cartesian(1.0, ticks, ticks[:, None]) @ run.arc.frame
    radial = np.einsum("...i,...i", run.ambient(points), points)
    limit, seen = field_limit(radial), camera.project(points)
    axes.pcolormesh(
        seen[..., 0], seen[..., 1], np.ma.masked_where(points @ camera.axes[2] < -0.01, radial),
        shading="gouraud", cmap=FIELD_COLORS, vmin=-limit, vmax=limit,
    )  # fmt: skip
    half, shape = camera.half_height, axes.bbox.width / axes.bbox.height
    axes.set(xlim=(-shape * half, shape * half), ylim=(-half, half))
    axes.set_axis_off()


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


COLLECTION = "snapshots.pvd"


@dataclass
class Series:
    """The snapshots written so far into `folder`."""

    folder: Path
    times: dict[str, float] = field(default_factory=dict)

    def add(self, snapshot: Snapshot) -> None:
        """Write one snapshot, and the collection that lists them all."""
        import pyvista as pv

        name = f"snapshots/{len(self.times):03d}.vts"
        grid = pv.StructuredGrid()
        grid.points = snapshot.points.reshape(-1, 3)
        grid.dimensions = snapshot.points.shape[2::-1]
        arrays = {
            "B_G": snapshot.magnetic_field,
            "velocity_km_s": snapshot.velocity,
            "density_kg_m3": snapshot.density,
            "pressure_Pa": snapshot.pressure,
            "tracer": snapshot.tracer,
        }
        for key, values in arrays.items():
            grid.point_data[key] = np.reshape(values, (grid.n_points, *values.shape[3:]))
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        grid.save(self.folder / name, compression="lz4")
        self.times[name] = snapshot.time

        root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
        collection = ElementTree.SubElement(root, "Collection")
        for file, time in self.times.items():
            ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.3f}", file=file)
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(self.folder / COLLECTION, xml_declaration=True)
