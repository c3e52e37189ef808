"""The map, on which the rope is placed. Its longitudes run on past 0° and 360°."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import (
    CustomJS,
    CustomJSTickFormatter,
    Image,
    Line,
    LinearAxis,
    LinearColorMapper,
    Patch,
    Scatter,
    Text,
)
from bokeh.palettes import RdBu, interp_palette

import tdgen
from tdgen import Arc, Array, TdgenError

from ..._events.locations import Location
from ..._events.units import RSUN
from ..._stages.by_hand import level_decay_index
from ..._support.earth import arcseconds_of, signed, stonyhurst_longitude
from ..._views.style import GREEN, NUMBERED, PURPLE, SKY, SKY_BLUE, VERMILION, YELLOW, field_limit
from ..answers import Answer
from ..editing import State
from ..layers import Window, decay_indices, inversion_lines, surface_field
from ..workshop import Workshop
from .parts import GREYS, PANELS, Parts, draw, palette_of, polyline, put, shades_of, style_axis

ROPE = "#2fd6a3"
# The layers reach this far beyond the view, so that a pan finds them there.
_MARGIN = 1.5
_LOWEST, _HIGHEST = 0.0, 0.5
# The decay index is coloured from 0 to twice the torus threshold, where the hue turns.
_DECAY_COLORS = interp_palette(RdBu[9], 255)
# The fader's first half lets the bright ribbons glow on B_r, and its second brings the whole image.
_GLOW = [f"#ff9d1e{round(230 * max(n / 128 - 1, 0) ** 1.5):02x}" for n in range(256)]
_FADE = """
glow.global_alpha = Math.min(2 * cb_obj.value, 1)
whole.global_alpha = Math.max(2 * cb_obj.value - 1, 0)
"""
_LONGITUDES = "return `${+((tick % 360 + 360) % 360).toFixed(3)}°`"
_LATITUDES = "return Math.abs(tick) > 90 ? '' : `${+tick.toFixed(3)}°`.replace('-', '−')"
_SHARES = np.linspace(0, 1, 41)
_PICTURE = {"image": "image", "x": "x", "y": "y", "dw": "dw", "dh": "dh"}
_NO_PICTURE: dict[str, Any] = {column: [] for column in _PICTURE}
_FEET = ("#ffffff", "#10151f")


@dataclass(frozen=True, eq=False)
class _Layers:
    """B_r on a `window`, and over it the inversion lines and any decay index."""

    window: Window
    field: Array
    lines: Array
    decay: Array | None


class MapView:
    """The map with its layers, the rope, and what the pointer does there."""

    def __init__(self, parts: Parts, workshop: Workshop) -> None:
        self._workshop, self._subject = workshop, workshop.subject
        self._first_foot: tuple[float, float] | None = None
        self._pointer: tuple[float, float] | None = None
        self._layers: _Layers | None = None
        self._arcs: list[Arc] = []
        self._shown: dict[str, Any] = {}
        self._height = site.height if (site := self._subject.setting.site) else 0.03
        self._plot = plot = parts.plot("map")
        ticks = CustomJSTickFormatter(code=_LONGITUDES)
        plot.add_layout(style_axis(LinearAxis(formatter=ticks), "Carrington longitude"), "below")
        ticks = CustomJSTickFormatter(code=_LATITUDES)
        plot.add_layout(style_axis(LinearAxis(formatter=ticks), "Latitude"), "left")
        plot.min_border_left = 58
        self._add_glyphs()
        self._add_controls(parts)
        parts.pointer(plot, self._pointed, self._grips)
        for edge in ("start", "end"):
            parts.watch(plot.x_range, edge, lambda _: self._moved())
            parts.watch(plot.y_range, edge, lambda _: self._moved())
        for side in ("inner_width", "inner_height"):
            parts.watch(plot, side, lambda _: self._resized())
        self._size = 750, 620
        self.fit()
        window = self._view.widened(1.1)
        radial = surface_field(self._subject.setting.ambient, window, 320)
        self._limit = field_limit(radial)
        self._paint(self._field, window, 0.5 + radial / self._limit / 2)
        self._show_key()

    def _add_glyphs(self) -> None:
        plot = self._plot

        def picture(palette: Any, alpha: float) -> tuple[Any, Image]:
            colors = LinearColorMapper(palette, low=0, high=256)
            image = Image(**_PICTURE, color_mapper=colors, global_alpha=alpha)
            return draw(plot, image, **_NO_PICTURE), image

        def line(color: str, width: float, **more: Any) -> tuple[Line, Line]:
            """A line on a dark edge, by which it shows on white and on black."""
            edge = Line(line_color=SKY, line_width=width + 2, line_alpha=0.55, **more)
            return edge, Line(line_color=color, line_width=width, **more)

        def label(color: Any, size: int) -> Text:
            look = {"text_align": "center", "text_baseline": "middle", "text_font_style": "bold"}
            return Text(text="text", text_color=color, text_font_size=f"{size}px", **look)

        self._field, _ = picture(GREYS, 1)
        self._flare, self._glow = picture(_GLOW, 1)
        colors = LinearColorMapper(GREYS, low=0, high=256)
        self._flare_image = Image(**_PICTURE, color_mapper=colors, global_alpha=0)
        plot.add_glyph(self._flare, self._flare_image)
        self._decay, _ = picture(["#00000000", *_DECAY_COLORS], 0.8)
        self._inversion = Line(line_color=YELLOW, line_width=1.2)
        self._lines = draw(plot, self._inversion)
        self._site = draw(plot, *line(VERMILION, 3))
        self._source = draw(
            plot, Scatter(marker="star", size=15, fill_color=VERMILION, line_color=SKY)
        )
        self._others = draw(plot, *line(SKY_BLUE, 1.3))
        self._pinned = draw(plot, *line(PURPLE, 2.5, line_dash=[7, 4]))
        over = partial(draw, plot, moving=True)
        self._body = over(Patch(fill_color=GREEN, fill_alpha=0.14, line_color=ROPE))
        self._axis = over(*line(ROPE, 2.5))
        badge = Scatter(size=16, fill_color=SKY, line_color=SKY_BLUE)
        self._numbers = over(badge, label(SKY_BLUE, 11), x=[], y=[], text=[])
        knob = Scatter(size="size", fill_color="fill", line_color=ROPE, line_width=2.5)
        empty: Any = {column: [] for column in ("x", "y", "size", "fill", "ink", "text")}
        self._handles = over(knob, label("ink", 13), **empty)
        mark = Scatter(marker="marker", size=17, fill_color=SKY, line_color="color", line_width=3)
        self._mark = over(mark, x=[], y=[], marker=[], color=[])
        self._grips = over(Scatter(size=0, line_color=None), x=[], y=[], grip=[], radius=[])

    def _add_controls(self, parts: Parts) -> None:
        self._fader = parts.slider("fader", 0, 1, 0.01, 0.5)
        images = {"glow": self._glow, "whole": self._flare_image}
        self._fader.js_on_change("value", CustomJS(args=images, code=_FADE))
        self._level = parts.slider("level", _LOWEST, 0.2, 0.002, self._height)
        parts.watch(self._level, "value", self._set_height)
        self._typed_level = parts.entry("level_value", self._type_height)
        self._show_decay = parts.switch("show_decay", "Decay index")
        parts.watch(self._show_decay, "active", lambda _: self._set_height(self._height))
        self._show_others = parts.switch("show_candidates", "Candidates", active=True)
        parts.watch(self._show_others, "active", lambda _: self._draw_surroundings())
        parts.button("fit", "Fit", self.fit)
        self._key, self._banner = parts.panel("key"), parts.panel("banner")
        self._readout = parts.panel("readout")
        self._readout.text = PANELS.readout(None)
        self._parts = parts
        with parts.showing():
            self._typed_level.value = f"{self._height:.3g}"

    # The view and its layers

    @property
    def _view(self) -> Window:
        across, up = self._plot.x_range, self._plot.y_range
        return Window(across.start, across.end, up.start, up.end)

    def fit(self) -> None:
        """Show the rope with its surroundings, or else the source, or else the whole Sun."""
        if rope := self._workshop.editor.state.rope:
            arc = rope.rope.arc
            span = float(tdgen.angle_between(*arc.footpoints)) + 2 * math.degrees(arc.minor_radius)
            self._look_at(arc.longitude, arc.latitude, max(2.1 * span, 12))
        elif source := self._subject.source:
            self._look_at(*source, 30)
        else:
            self._look_at(180, 0, 200)

    def _look_at(self, longitude: float, latitude: float, high: float) -> None:
        """Centre a view of some degrees' height, in which a circle at the centre is round."""
        wide = high * self._size[0] / self._size[1] / max(math.cos(math.radians(latitude)), 0.25)
        with self._parts.showing():
            self._plot.x_range.update(start=longitude - wide / 2, end=longitude + wide / 2)
            self._plot.y_range.update(start=latitude - high / 2, end=latitude + high / 2)
        self._moved()

    def _resized(self) -> None:
        try:
            self._size = max(self._plot.inner_width, 1), max(self._plot.inner_height, 1)
        except ValueError:  # The browser has told only one of the two.
            return
        east, west, south, north = self._view
        self._look_at((east + west) / 2, (south + north) / 2, north - south)

    def _moved(self) -> None:
        layers, view = self._layers, self._view.widened(1)
        coarse = layers and np.ptp(layers.window[:2]) > 1.4 * _MARGIN * (view.west - view.east)
        if self._shown and (not layers or coarse or not layers.window.holds(view)):
            self._sample(delay=0.08)

    def begin(self) -> None:
        """Ask for the layers that the page opens without."""
        self._sample()

    def _sample(self, delay: float = 0) -> None:
        window, height, decay = self._view.widened(_MARGIN), self._height, self._show_decay.active
        workshop, earlier = self._workshop, self._layers

        def job() -> None:
            same = earlier and earlier.window == window
            ambient = self._subject.setting.ambient
            self._layers = _Layers(
                window,
                earlier.field if earlier and same else surface_field(ambient, window),
                inversion_lines(workshop.quick, window, height),
                decay_indices(workshop.quick, window, height) if decay else None,
            )

        if window.west > window.east and window.north > window.south:
            workshop.view(job, key=self, delay=delay)

    def _type_height(self, text: str) -> None:
        try:
            if not _LOWEST <= (height := RSUN.read(text)) <= _HIGHEST:
                raise TdgenError(f"the height must be from {_LOWEST:g} to {_HIGHEST:g} solar radii")
        except TdgenError as error:
            height, problem = self._height, str(error)
            self._workshop.do(lambda: self._workshop.editor.refuse(problem))
        with self._parts.showing():
            self._level.value = min(height, self._level.end)
        self._set_height(height)

    def _set_height(self, height: float) -> None:
        self._height = height
        with self._parts.showing():
            self._typed_level.value = f"{height:.3g}"
        self._sample()
        self._show_key()

    def _paint(self, source: Any, window: Window, shares: Array | None) -> None:
        east, west, south, north = map(float, window)
        box = {"x": [east], "y": [south], "dw": [west - east], "dh": [north - south]}
        source.data = dict(_NO_PICTURE) if shares is None else {"image": [shades_of(shares)], **box}

    def _show_key(self) -> None:
        decay = _DECAY_COLORS[::16] if self._show_decay.active else None
        pinned = self._workshop.editor.state.pinned
        more = self._subject, pinned, self._arcs
        self._key.text = PANELS.key(self._limit, decay, f"{self._height:.3g}", *more)

    # What is drawn on it

    def _is_new(self, name: str, thing: Any) -> bool:
        new = name not in self._shown or self._shown[name] is not thing
        self._shown[name] = thing
        return new

    def show(self, state: State) -> None:
        """Draw whatever has changed."""
        layers, flare = self._layers, self._workshop.flare
        # A pan may have led to another turn of the map, on which all else is then drawn.
        moved = self._is_new("layers", layers)
        if moved and layers:
            if self._is_new("field", layers.field):
                rim = round(len(layers.field) * (1 - 1 / _MARGIN) / 2)
                self._limit = field_limit(layers.field[rim:-rim, rim:-rim])
                self._paint(self._field, layers.window, 0.5 + layers.field / self._limit / 2)
            decay = None if layers.decay is None else layers.decay / tdgen.TORUS_THRESHOLD / 2
            self._paint(self._decay, layers.window, decay)
            put(self._lines, layers.lines)
            # From afar the lines crowd together, and would hide the regions.
            self._inversion.line_alpha = np.clip(50 / np.ptp(layers.window[:2]), 0.25, 0.85)
        if self._is_new("flare", flare) and flare:
            self._flare_image.color_mapper.palette = palette_of(flare.colors)
            east = self._near(flare.window.east)
            window = flare.window._replace(east=east, west=east + np.ptp(flare.window[:2]))
            self._paint(self._flare, window, flare.shades)
        if self._is_new("candidates", self._workshop.candidates) or moved:
            self._draw_surroundings()
        if self._is_new("pinned", state.pinned) or moved:
            pinned = state.pinned
            put(self._pinned, self._flat(pinned.rope.axis_points(_SHARES)) if pinned else None)
            self._show_key()
        if (self._is_new("rope", state.rope) or moved) and state.rope:
            self._draw_rope(state.rope)
        if state.rope and not state.gesture and (self._is_new("grips", state.rope) or moved):
            self._lay_grips(state.rope)
        if self._is_new("state", state):
            self._show_banner(state)
            if state.gesture and self._pointer:
                self._read_out(self._pointer[0] % 360, self._pointer[1])

    def _near(self, longitude: Any) -> Any:
        middle = (self._view.east + self._view.west) / 2
        return middle + signed(longitude - middle)

    def _flat(self, points: Array) -> Array:
        """Return the places (…, 2) under points that lie together."""
        _, longitudes, latitudes = tdgen.to_spherical(points)
        first = longitudes.flat[0]
        return np.stack([self._near(first) + signed(longitudes - first), latitudes], axis=-1)

    def _draw_surroundings(self) -> None:
        site, source = self._subject.setting.site, self._subject.source
        put(self._site, self._flat(site.points) if site else None)
        put(
            self._source,
            np.array([self._near(source[0]), source[1]]) if source and not site else None,
        )
        self._arcs = self._workshop.candidates[:NUMBERED] if self._show_others.active else []
        self._show_key()
        chords = [self._flat(arc.footpoints) for arc in self._arcs]
        # Each number stands beyond an end, further out than the last: they often lie together.
        badges = [b + (b - a) * (0.3 + 0.09 * n) for n, (a, b) in enumerate(chords)]
        put(self._numbers, np.array(badges), text=[str(n + 1) for n in range(len(badges))])
        put(
            self._others,
            polyline([np.array([a, b, c]) for (a, b), c in zip(chords, badges, strict=True)]),
        )

    def _draw_rope(self, answer: Answer) -> None:
        rope, handles = answer.rope, answer.placed.handles
        axis = rope.axis_points(_SHARES)
        line, knobs = self._flat(axis), self._flat(handles)
        put(self._body, self._flat(_shadow(axis, rope.minor_radius)))
        put(self._axis, line)
        between = len(handles) - 2
        put(
            self._handles, knobs,
            size=[19, *[16] * between, 19], fill=[_FEET[0], *[ROPE] * between, _FEET[1]],
            ink=[_FEET[1]] * (between + 1) + [_FEET[0]], text=["+", *"ABC"[:between], "−"],
        )  # fmt: skip

    def _lay_grips(self, answer: Answer) -> None:
        """Tell pointer.js where the rope can be taken."""
        rope = answer.rope
        line, knobs = self._flat(rope.axis_points(_SHARES)), self._flat(answer.placed.handles)
        grip = [*range(len(knobs)), *[-1] * len(line)]
        radius = [0] * len(knobs) + [math.degrees(rope.minor_radius)] * len(line)
        put(self._grips, np.vstack([knobs, line]), grip=grip, radius=radius)

    def _show_banner(self, state: State) -> None:
        first, refused = (
            self._first_foot,
            self._pointer if state.problem and state.gesture else None,
        )
        self._banner.text = PANELS.banner(state.problem, bool(state.rope), bool(first))
        place = first or refused
        if self._is_new("mark", place):
            marker, color = ("circle", ROPE) if first else ("x", VERMILION)
            shown = [place] if place else []
            put(
                self._mark,
                np.array(shown),
                marker=[marker] * len(shown),
                color=[color] * len(shown),
            )

    # The pointer

    def cancel(self) -> None:
        """Forget a first footpoint, and any problem."""
        self._first_foot = None
        self._workshop.do(lambda: self._workshop.editor.refuse(""))

    def _pointed(self, what: str, gesture: int, grip: int, *degrees: float) -> None:
        x, y, x0, y0 = degrees
        self._pointer = x, y = x, min(max(y, -90.0), 90.0)
        if what == "click":
            self._clicked(x, y)
        elif what in ("drag", "drop"):
            self._first_foot = None
            self._workshop.edit(
                lambda rope: (
                    rope.shifted(x - x0, y - y0) if grip < 0 else rope.nudged(grip, x - x0, y - y0)
                ),
                gesture=(id(self), gesture),
                last=what == "drop",
            )
        if what != "drag":  # A drag's comes with its figures, which spares the browser a frame.
            self._read_out(x % 360, y)

    def _clicked(self, x: float, y: float) -> None:
        view, editor, first = self._view, self._workshop.editor, self._first_foot
        pixel = np.array([view.west - view.east, view.north - view.south]) / self._size

        def is_hit(place: Any) -> bool:
            return bool(np.hypot(*(np.subtract(place, (x, y)) / pixel)) < 10)

        badges = zip(self._numbers.data["x"], self._numbers.data["y"], strict=True)
        hit = [arc for arc, place in zip(self._arcs, badges, strict=True) if is_hit(place)]
        self._first_foot = None
        if first and not is_hit(first):
            self._workshop.do(lambda: editor.place((first[0] % 360, first[1]), (x % 360, y)))
        elif hit and not first:
            self._workshop.do(lambda: editor.take(hit[-1]))
        else:
            self._first_foot = None if first else (x, y)
            self._workshop.do(lambda: editor.refuse(""))

    def _read_out(self, longitude: float, latitude: float) -> None:
        ambient, time = self._subject.setting.ambient, self._subject.time
        place = tdgen.to_cartesian(1, longitude, latitude)
        facts: dict[str, Any] = {
            "carrington": (longitude, latitude),
            "field": ambient(place) @ place,
        }
        if time:
            west = round(stonyhurst_longitude(longitude, time), 1)
            facts["stonyhurst"] = Location(west, round(latitude, 1), "stonyhurst")
            facts["arcseconds"] = arcseconds_of(longitude, latitude, time)
        if self._show_decay.active:
            facts["decay"] = float(level_decay_index(ambient, place, self._height))
        self._readout.text = PANELS.readout(facts)


def _shadow(axis: Array, radius: float) -> Array:
    """Return the outline on the surface of a band along an axis, with round ends."""
    middle = axis / np.linalg.norm(axis, axis=1, keepdims=True)
    # A steep leg has no heading of its own, so the heading is taken over a few steps.
    ahead = np.pad(middle, ((4, 4), (0, 0)), mode="edge")
    side = np.cross(middle, ahead[8:] - ahead[:-8])
    side *= radius / np.linalg.norm(side, axis=1, keepdims=True)
    turn = np.linspace(0, np.pi, 13)[:, None]
    last, first = (
        middle[end]
        + sense * (np.cos(turn) * side[end] + np.sin(turn) * np.cross(side[end], middle[end]))
        for end, sense in ((-1, 1), (0, -1))
    )
    return np.vstack([middle + side, last, (middle - side)[::-1], first])
