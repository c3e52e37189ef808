"""The whole page: its header, its figures, its chart and its dialog, around the map."""

from contextlib import suppress
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.models import ColumnDataSource, CustomJS, Line, LinearAxis, Range1d, Span

from ..._stages.by_hand import Design
from ..._views.style import INK, ORANGE, PURPLE
from ..editing import State, WouldReplace
from ..workshop import Saving, Workshop
from .controls import Controls
from .map_view import ROPE, MapView
from .parts import PANELS, RULE, Parts, draw, style_axis, text_of
from .scene_view import SceneView

SCRIPTS = ("static/js/bokeh.min.js", "static/js/bokeh-widgets.min.js")
_KEYS = """
document.body.className = `ready ${modes.tags.join(" ")}`
document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase(), held = event.ctrlKey || event.metaKey
  const redo = key == "y" || event.shiftKey, typing = event.composedPath()[0].type == "text"
  const step = held && !typing && "zy".includes(key) && (redo ? "redo" : "undo")
  const what = key == "escape" ? key : step
  if (what) { event.preventDefault(); keys.tags = [what, event.timeStamp] }
})
"""
_MODES = 'document.body.className = `ready ${cb_obj.tags.join(" ")}`'


class Page:
    """Fills a document, and keeps it in step with the workshop until its tab is closed."""

    def __init__(self, workshop: Workshop, document: Document) -> None:
        self._workshop, self._document = workshop, document
        self._parts = parts = Parts(document)
        self._state: State | None = None
        self._asked: tuple[Design, str] | None = None
        self._due = self._large = self._reporting = False
        editor, subject = workshop.editor, workshop.subject
        document.title = f"{subject.folder.absolute().name} · tdgen edit"
        document.template = text_of("page.html.jinja")
        document.template_variables.update(
            scripts=SCRIPTS,
            style=text_of("page.css"),
            heading=PANELS.heading(subject),
            subject=subject,
        )
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.js_on_event(ConnectionLost, CustomJS(code='document.body.classList.add("lost")'))
        with document.models.freeze(), parts.showing():
            self._undo = parts.button("undo", "Undo", lambda: self._step(-1))
            self._redo = parts.button("redo", "Redo", lambda: self._step(+1))
            self._pin = parts.button("pin", "", lambda: workshop.do(editor.pin))
            self._save = parts.button("save", "Save", self._ask_or_save, main=True)
            self._enlarge = parts.button("enlarge", "Enlarge", self._toggle_size)
            self._replace = parts.button("replace", "Replace the run", self._confirm, main=True)
            self._close = parts.button("close", "Close", self._dismiss)
            names = "status", "verdict", "figures", "remarks", "dialog"
            self._panels = {name: parts.panel(name) for name in names}
            self._add_chart()
            self._controls = Controls(parts, workshop)
            self._map, self._scene = MapView(parts, workshop), SceneView(parts, workshop)
            self._modes, keys = ColumnDataSource(), ColumnDataSource()
            self._modes.js_on_change("tags", CustomJS(code=_MODES))
            parts.watch(keys, "tags", lambda words: self._pressed(words[0]))
            parts.on_ready(CustomJS(args={"modes": self._modes, "keys": keys}, code=_KEYS))
        self._show()
        document.on_event(DocumentReady, self._begin)
        document.on_session_destroyed(lambda context: workshop.watchers.discard(self._notice))

    def _add_chart(self) -> None:
        ranges = {"x_range": Range1d(10, 90), "y_range": Range1d(0, 1)}
        self._chart_plot = plot = self._parts.plot("chart", background_fill_color=None, **ranges)
        plot.update(min_border_left=42, min_border_top=4, min_border_right=8)
        along = style_axis(LinearAxis(ticker=[10, 30, 50, 70, 90]), "Length from the + foot (%)")
        plot.add_layout(along, "below")
        plot.add_layout(up := style_axis(LinearAxis(), "Field (G)"), "left")
        up.ticker.desired_num_ticks = 3
        plot.add_layout(Span(location=0, dimension="width", line_color=RULE))
        empty: Any = {name: [] for name in ("percent", "holding", "needed", "sideways")}
        pinned = Line(x="percent", y="holding", line_color=PURPLE, line_width=1.5, line_dash=[7, 4])
        self._pinned_chart = draw(plot, pinned, **empty)
        self._chart = draw(
            plot,
            Line(x="percent", y="needed", line_color=INK, line_dash=[2, 3]),
            Line(x="percent", y="sideways", line_color=ORANGE, line_width=1.2),
            Line(x="percent", y="holding", line_color=ROPE, line_width=2.5),
            moving=True,
            **empty,
        )

    def _begin(self, event: Any) -> None:
        self._workshop.watchers.add(self._notice)
        self._map.begin()
        self._workshop.begin()
        self._show()

    def _notice(self) -> None:
        """Have the page shown anew, once for all the news meanwhile. Any thread may call it."""
        if not self._due:
            self._due = True
            with suppress(RuntimeError, AttributeError):  # The tab has just been closed.
                self._document.add_next_tick_callback(self._show)

    def _show(self) -> None:
        self._due = False
        state, earlier = self._workshop.editor.state, self._state
        self._state = state
        with self._parts.showing():
            if state is not earlier:
                self._show_figures(state, earlier)
            self._map.show(state)
            self._controls.show(state)
            self._scene.show(state)
            self._show_header(state)

    def _show_figures(self, state: State, earlier: State | None) -> None:
        rope, pinned = state.rope, state.pinned
        self._panels["figures"].text = PANELS.figures(rope, pinned)
        self._panels["verdict"].text = PANELS.verdict(rope and rope.readiness)
        remarks = [*(rope.remarks if rope else ()), *self._workshop.subject.remarks]
        remarks.sort(key=lambda remark: remark.level != "warning")
        self._panels["remarks"].text = PANELS.remarks(remarks)
        if rope and not (earlier and earlier.rope is rope):
            self._chart.data = dict(rope.along)
        if not (earlier and earlier.pinned is pinned):
            nothing = dict.fromkeys(self._chart.data, np.empty(0))
            self._pinned_chart.data = dict(pinned.along) if pinned else nothing
        if rope:
            curves = [rope.along[key] for key in ("holding", "needed", "sideways")]
            values = np.concatenate([[0], *curves, self._pinned_chart.data["holding"]])
            axis, spare = (
                self._chart_plot.y_range,
                np.ptp(values) * (0.3 if state.gesture else 0.08),
            )
            # During a drag the scale stays while it can, so that the eye sees the curves move.
            if not (state.gesture and axis.start <= values.min() and values.max() <= axis.end):
                axis.update(start=values.min() - spare, end=values.max() + spare)

    def _show_header(self, state: State) -> None:
        saving, subject = self._workshop.saving, self._workshop.subject
        self._undo.disabled, self._redo.disabled = not state.can_undo, not state.can_redo
        self._pin.update(
            label="Unpin" if state.pinned else "Pin to compare", disabled=not state.rope
        )
        self._save.disabled = saving.running or not state.rope
        self._panels["status"].text = PANELS.status(state, saving)
        self._panels["dialog"].text = PANELS.dialog(
            subject, self._asked, saving if self._reporting else Saving()
        )
        self._close.label = "Cancel" if self._asked else "Close"
        self._enlarge.label = "Back to the map" if self._large else "Enlarge"
        modes = {
            "curved": state.rope and state.rope.placed.curved,
            "large": self._large,
            "asking": self._asked,
            "reporting": self._reporting,
        }
        self._modes.tags = [name for name, on in modes.items() if on]

    def _step(self, steps: int) -> None:
        self._workshop.do(lambda: self._workshop.editor.step(steps))

    def _pressed(self, what: str) -> None:
        if what != "escape":
            return self._step(+1 if what == "redo" else -1)
        self._large = False
        self._map.cancel()
        self._dismiss()

    def _toggle_size(self) -> None:
        self._large = not self._large
        self._show()

    def _ask_or_save(self) -> None:
        # It waits its turn among the edits, so a value that was typed just now is saved too.
        def job() -> None:
            if rope := self._workshop.editor.state.rope:
                self._try_to_save(rope.design, None)

        self._workshop.do(job)

    def _confirm(self) -> None:
        if asked := self._asked:
            self._asked = None
            self._workshop.do(lambda: self._try_to_save(*asked))

    def _try_to_save(self, design: Design, replacing: str | None) -> None:
        try:
            self._workshop.save(design, replacing)
            self._asked, self._reporting = None, True
        except WouldReplace as refusal:
            self._asked, self._reporting = (design, refusal.run), False

    def _dismiss(self) -> None:
        self._asked, self._reporting = None, False
        self._show()
