"""What the page is built of: Bokeh's widgets and plots, each in its named place of the template."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import numpy as np
from bokeh.document import Document
from bokeh.events import DocumentReady
from bokeh.models import (
    Button,
    Checkbox,
    ColumnDataSource,
    CustomJS,
    Div,
    InlineStyleSheet,
    Plot,
    RadioButtonGroup,
    Range1d,
    Slider,
    TextInput,
)

from tdgen import Array

from ..._views.style import SKY

MUTED, RULE = "#9aa5b8", "#2b3548"
Part = TypeVar("Part")


def text_of(name: str) -> str:
    """Return one of the page's files."""
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def number(value: float | None, digits: int = 3) -> str:
    """Return a number as HTML. A large one has so many `digits`, and a power of ten."""
    if value is None:
        return "–"
    if abs(value) < 1e4 or not np.isfinite(value):
        decimals = int(abs(value) < 9.995) + int(abs(value) < 99.95)
        return f"{value:.{decimals}f}".replace("-", "−")
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}×10<sup>{int(power)}</sup>"


def sentence(text: str) -> str:
    """Return an error's cause as a sentence."""
    return f"{text[:1].upper()}{text[1:]}{'.' * (not text.endswith('.'))}" if text else ""


_templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
_templates.filters |= {"number": number, "sentence": sentence}
PANELS: Any = _templates.from_string(text_of("panels.html.jinja")).module
"""Each macro returns a panel's HTML, in which all that it is given is escaped."""


def polyline(curves: list[Array], width: int = 2) -> Array:
    """Return curves (n, width) as one, with NaN between them."""
    gap = np.full((1, width), np.nan)
    return np.concatenate([gap, *(part for curve in curves for part in (curve, gap))])


def shades_of(shares: Array) -> Array:
    """Return shares from 0 to 1 as bytes from 1 to 255, and NaN as 0."""
    return np.nan_to_num(1.5 + 254 * np.clip(shares, 0, 1)).astype(np.uint8)


def palette_of(colors: Array) -> list[str]:
    """Return the palette for `shades_of`, from 255 colours (n, 3)."""
    return ["#00000000", *("#" + bytes(rgb).hex() for rgb in (255 * colors).astype(np.uint8))]


GREYS = palette_of(np.linspace(np.zeros(3), np.ones(3), 255))


class Parts:
    """Makes the roots of a document. Their callbacks answer the user, and not `showing`."""

    def __init__(self, document: Document) -> None:
        self.document, self._showing = document, False
        self._style = InlineStyleSheet(css=text_of("widgets.css"))

    @contextmanager
    def showing(self) -> Iterator[None]:
        self._showing = True
        try:
            yield
        finally:
            self._showing = False

    def watch(self, model: Any, attribute: str, callback: Callable[[Any], object]) -> None:
        def changed(attr: str, old: Any, new: Any) -> None:
            if not self._showing:
                callback(new)

        model.on_change(attribute, changed)

    def add(self, kind: Callable[..., Part], name: str, **properties: Any) -> Part:
        layout = {"margin": 0, "sizing_mode": "stretch_width", "stylesheets": [self._style]}
        part: Any = kind(name=name, **layout | properties)
        self.document.add_root(part)
        return part

    def panel(self, name: str) -> Div:
        return self.add(Div, name, disable_math=True)

    def button(
        self, name: str, label: str, pressed: Callable[[], object], main: bool = False
    ) -> Button:
        button = self.add(Button, name, label=label, button_type="primary" if main else "default")
        button.on_click(lambda: pressed())
        return button

    def entry(self, name: str, typed: Callable[[str], object]) -> TextInput:
        entry = self.add(TextInput, name, max_length=200)
        self.watch(entry, "value", typed)
        return entry

    def slider(self, name: str, start: float, end: float, step: float, value: float) -> Slider:
        ranges = {"start": start, "end": end, "step": step, "value": value}
        return self.add(Slider, name, show_value=False, tooltips=False, bar_color=RULE, **ranges)

    def choice(
        self, name: str, labels: list[str], chosen: Callable[[int], object]
    ) -> RadioButtonGroup:
        choice = self.add(RadioButtonGroup, name, labels=labels)
        self.watch(choice, "active", chosen)
        return choice

    def switch(self, name: str, label: str, active: bool = False) -> Checkbox:
        return self.add(Checkbox, name, label=label, active=active, sizing_mode=None)

    def plot(self, name: str, **properties: Any) -> Plot:
        plain = {"sizing_mode": "stretch_both", "toolbar_location": None, "min_border": 0}
        plain |= {"x_range": Range1d(-1, 1), "y_range": Range1d(-1, 1), "outline_line_color": None}
        plain |= {"background_fill_color": SKY, "border_fill_color": None}
        return self.add(Plot, name, **plain | properties)

    def pointer(
        self, plot: Plot, reported: Callable[..., object], grips: ColumnDataSource | None = None
    ) -> None:
        """Report the pointer on a plot as pointer.js says, once the page is ready."""
        report = ColumnDataSource()
        self.watch(report, "tags", lambda words: reported(*words))
        arguments = {"plot": plot, "report": report, "grips": grips}
        self.on_ready(CustomJS(args=arguments, code=text_of("pointer.js")))

    def on_ready(self, script: CustomJS) -> None:
        # A script's models reach the browser only as parts of a root.
        self.document.roots[0].js_on_change("name", script)
        self.document.js_on_event(DocumentReady, script)


def draw(plot: Plot, *glyphs: Any, moving: bool = False, **columns: Any) -> ColumnDataSource:
    """Add glyphs to a plot, and return their data, which starts with the `columns` or empty.

    Glyphs that are `moving` lie on a canvas of their own, so that all else is not painted again.
    """
    source = ColumnDataSource(columns or {"x": [], "y": []})
    for glyph in glyphs:
        plot.add_glyph(source, glyph, level="overlay" if moving else "glyph")
    return source


def put(source: ColumnDataSource, points: Array | None, **columns: Any) -> None:
    """Give glyphs their points (n, 2)."""
    x, y = np.empty((2, 0)) if points is None else np.reshape(points, (-1, 2)).T
    source.data = {"x": x.astype(np.float32), "y": y.astype(np.float32), **columns}


def style_axis(axis: Any, label: str) -> Any:
    """Return an axis with a label, in the page's quiet colours."""
    axis.update(axis_label=label, axis_line_color=None, minor_tick_line_color=None)
    axis.update(major_tick_line_color=MUTED, major_tick_in=0, major_tick_out=3)
    axis.update(major_label_text_color=MUTED, major_label_text_font_size="11px")
    axis.update(axis_label_text_color=MUTED, axis_label_text_font_size="11px")
    axis.update(axis_label_text_font_style="normal", axis_label_standoff=2, major_label_standoff=3)
    return axis
