"""The rope in three dimensions, and its trial. It is drawn flat, so no side needs OpenGL."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import Image, LinearColorMapper, Scatter, Segment, Text

from tdgen import Arc, Array

from ..._views.scene.camera import Camera, cameras
from ..._views.style import GREEN, LOOKS, SKY, SKY_BLUE, VERMILION, YELLOW, field_limit
from ..editing import State
from ..workshop import Traced, Tried, Workshop
from .parts import GREYS, PANELS, Parts, draw, put, shades_of

# The families that show a rope and what holds it. With more, so small a view is a tangle.
_FAMILIES = {"twisted": 2.4, "strapping": 1.4, "below": 1.4, "null_lines": 3}
_STRANDS = (GREEN, SKY_BLUE, YELLOW)
# The ground's rows of pixels at most: while it turns, and at rest.
_ROUGH, _FINE = 130, 420
_FRAME_MILLISECONDS = 160
Curves = list[tuple[Array, str, float]]


class SceneView:
    """A view that a drag turns and the wheel zooms, with the trial's controls."""

    def __init__(self, parts: Parts, workshop: Workshop) -> None:
        self._parts, self._workshop = parts, workshop
        self._plot = plot = parts.plot("scene")
        colors = LinearColorMapper(GREYS, low=0, high=256)
        ground = Image(image="image", x="x", y=-1, dw="dw", dh=2, color_mapper=colors)
        self._ground = draw(plot, ground, image=[], x=[], dw=[])
        ends = {"x0": "x", "y0": "y", "x1": "x1", "y1": "y1", "line_cap": "round"}
        empty: Any = {column: [] for column in ("x", "y", "x1", "y1", "color", "width")}
        self._lines = draw(plot, Segment(**ends, line_color="color", line_width="width"), **empty)
        self._nulls = draw(
            plot,
            Scatter(marker="diamond", size="size", fill_color="#ffffff", line_color=SKY),
            Text(text="text", text_color="#ffffff", text_font_size="11px", x_offset=6, y_offset=-3),
            x=[], y=[], size=[], text=[],
        )  # fmt: skip
        self._caption, self._outcome = parts.panel("scene_caption"), parts.panel("outcome")
        self._start = parts.button("trial", "Run the trial", self._start_or_stop)
        self._play = parts.button("play", "Play", self._play_or_pause)
        self._frame = parts.slider("frame", 0, 1, 1, 0)
        parts.watch(self._frame, "value", self._seek)
        parts.pointer(plot, self._pointed)
        for side in ("inner_width", "inner_height"):
            parts.watch(plot, side, lambda _: self._draw_soon())
        self._turn, self._turned, self._zoom, self._rough = np.zeros(2), np.zeros(2), 1.0, False
        self._traced: Traced | None = None
        self._tried: Tried | None = None
        self._player: Any = None
        self._ground_of: Any = None
        self._number, self._stale, self._due = 0, True, False

    def show(self, state: State) -> None:
        """Show the rope's scene once it is traced, or its trial if it has had one."""
        traced, tried, design = (
            self._workshop.traced,
            self._workshop.tried,
            state.rope and state.rope.design,
        )
        tried = tried if tried and tried.design == design else None
        earlier, changed = self._tried, traced is not self._traced
        self._traced, self._tried = traced, tried
        self._stale = not (traced and traced.rope.design == design)
        if tried is not earlier:
            count, running = len(tried.frames) if tried else 0, bool(tried and tried.running)
            changed |= count != (len(earlier.frames) if earlier else 0)
            self._frame.end = max(count, 1)
            self._pause()
            self._go_to(count if running else 0)
            if earlier and earlier.running and not running and count > 1:
                self._play_or_pause()
        self._start.update(
            label="Stop the trial" if tried and tried.running else "Run the trial",
            disabled=not design,
        )
        self._play.disabled = self._frame.disabled = not (tried and tried.frames) or tried.running
        self._outcome.text = PANELS.outcome(tried)
        self._show_caption(bool(design))
        if changed:
            self._draw()

    def _show_caption(self, has_rope: bool = True) -> None:
        frame = self._tried.frames[self._number - 1] if self._tried and self._number else None
        nulls = len(self._traced.scene.nulls.points) if self._traced else 0
        self._caption.text = PANELS.scene_caption(has_rope, self._stale, frame, nulls, LOOKS)

    # The trial. Its frames count from 1, and 0 is the scene before it.

    def _start_or_stop(self) -> None:
        if self._tried and self._tried.running:
            self._workshop.stop_trial()
        else:  # It waits its turn among the edits, so a value that was typed just now counts.
            self._workshop.do(self._workshop.start_trial)

    def _play_or_pause(self) -> None:
        if self._player:
            return self._pause()
        if self._number >= self._frame.end:
            self._go_to(0)
        self._player = self._parts.document.add_periodic_callback(
            self._advance, _FRAME_MILLISECONDS
        )
        self._play.label = "Pause"

    def _pause(self) -> None:
        if self._player:
            self._parts.document.remove_periodic_callback(self._player)
        self._player, self._play.label = None, "Play"

    def _advance(self) -> None:
        if self._number >= self._frame.end:
            return self._pause()
        with self._parts.showing():
            self._go_to(self._number + 1)
        self._draw()

    def _seek(self, number: float) -> None:
        self._pause()
        self._go_to(round(number))
        self._draw_soon()

    def _go_to(self, number: int) -> None:
        self._number = self._frame.value = min(
            number, len(self._tried.frames) if self._tried else 0
        )

    # The picture

    def _pointed(self, what: str, gesture: int, grip: int, *at: float) -> None:
        if what in ("closer", "farther"):
            self._zoom = min(max(self._zoom * 1.12 ** (1 if what == "closer" else -1), 0.25), 4)
        else:
            self._turn = self._turned + 1.3 * np.subtract(at[2:], at[:2])
        if what == "drop":
            self._turned = self._turn
        self._rough = what == "drag"
        self._draw_soon()

    def _draw_soon(self) -> None:
        """Draw once for all the events that have come in."""

        def draw_now() -> None:
            self._due = False
            self._draw()

        if not self._due:
            self._due = True
            self._parts.document.add_timeout_callback(draw_now, 10)

    def _camera(self, arc: Arc) -> Camera:
        start, up = cameras(arc)["oblique"], arc.frame[0]
        half, focus = 1.05 * start.half_height, start.focus
        if self._tried and self._tried.result and self._number:
            top = 1.35 * max(sample.core_height for sample in self._tried.result.samples)
            half, focus = max(half, 0.65 * top), up * (1 + max(0.4 * top, 0.5 * arc.height))
        right = start.axes[0] * math.cos(self._turn[0]) + np.cross(up, start.axes[0]) * math.sin(
            self._turn[0]
        )
        tilt = min(max(math.asin(start.axes[2] @ up) + self._turn[1], 0.03), math.pi / 2)
        self._turn[1] = tilt - math.asin(start.axes[2] @ up)
        out = math.cos(tilt) * np.cross(right, up) + math.sin(tilt) * up
        return Camera(focus, np.array([right, np.cross(out, right), out]), half / self._zoom)

    def _draw(self) -> None:
        try:
            size = max(self._plot.inner_width, 1), max(self._plot.inner_height, 1)
        except ValueError:  # The browser has not yet told it.
            return
        if not self._traced:
            return
        scene = self._traced.scene
        camera = self._camera(scene.arc)
        self._draw_ground(camera, size, field_limit(scene.radial_field[scene.region]))
        half, nulls = camera.half_height, np.empty((0, 3))
        if self._tried and self._number:
            frame = self._tried.frames[self._number - 1]
            curves = [(line, _STRANDS[n % 3], 1.8) for n, line in enumerate(frame.rope)]
            curves += [(line, VERMILION, 1.2) for line in frame.arcade]
        else:
            lines = scene.curves
            curves = [
                (c, LOOKS[name].color, wide)
                for name, wide in _FAMILIES.items()
                for c in lines[name]
            ]
            curves += [(scene.tube[:, end], LOOKS["filament"].color, 1) for end in (0, -1)]
            nulls = scene.null_positions
        self._lines.data = _segments(curves, camera, thickness=(size[1] / 220) ** 0.35)
        seen = np.flatnonzero(camera.sees(1.001 * nulls))
        high = scene.coronal[seen]
        names = [f"N{n + 1}" * bool(is_high) for n, is_high in zip(seen, high, strict=True)]
        put(self._nulls, camera.project(nulls[seen])[:, :2] / half, size=6 + 6 * high, text=names)
        self._show_caption()

    def _draw_ground(self, camera: Camera, size: tuple[int, int], limit: float) -> None:
        shape, rows = size[0] / size[1], min(size[1], _ROUGH if self._rough else _FINE)
        key = camera.axes.tolist(), camera.focus.tolist(), camera.half_height, shape, rows, limit
        if key == self._ground_of:
            return
        self._ground_of = key
        across = np.linspace(-shape, shape, max(round(rows * shape), 2))[:, None] * camera.axes[0]
        upward = np.linspace(-1, 1, rows)[:, None, None] * camera.axes[1]
        rays = camera.focus + camera.half_height * (across + upward)
        rays -= (rays @ camera.axes[2])[..., None] * camera.axes[2]
        depth = 1 - np.sum(rays**2, axis=-1)
        points = (rays + np.sqrt(np.abs(depth))[..., None] * camera.axes[2])[depth > 0]
        shares = np.full(depth.shape, np.nan)
        radial = np.sum(self._workshop.quick(points) * points, axis=-1)
        # It is dimmer than the map, so that the lines stand out.
        shares[depth > 0] = 0.36 + 0.36 * np.clip(radial / limit, -1, 1)
        self._plot.x_range.update(start=-shape, end=shape)
        self._ground.data = {"image": [shades_of(shares)], "x": [-shape], "dw": [2 * shape]}


def _segments(
    curves: Iterable[tuple[Array, str, float]], camera: Camera, thickness: float
) -> dict[str, Any]:
    """Return the visible pieces of curves from far to near, the far ones darker."""
    rows = [np.empty((0, 9))]
    for curve, color, width in curves:
        seen, visible = camera.project(curve) / camera.half_height, camera.sees(1.001 * curve)
        look = np.tile([*bytes.fromhex(color[1:]), width * thickness], (len(curve) - 1, 1))
        rows.append(np.hstack([seen[:-1], seen[1:, :2], look])[visible[:-1] & visible[1:]])
    pieces = np.concatenate(rows)
    x, y, depth, x1, y1, *rgb, width = pieces[pieces[:, 2].argsort()].T.astype(np.float32)
    red, green, blue = (np.clip(rgb * np.clip(1.05 + 0.7 * depth, 0.55, 1.3), 0, 255)).astype(
        np.uint32
    )
    color = red << 24 | green << 16 | blue << 8 | 255
    return {"x": x, "y": y, "x1": x1, "y1": y1, "color": color, "width": width}
