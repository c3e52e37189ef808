"""The scene in a pyvista plotter, with switches, views and a click that traces a line."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkCellPicker

import tdgen
from tdgen import Array

from ..._results.folder import open_run
from ..._results.run import Run
from ..style import INK, LOOKS, SKY, title
from ..traced import Scene, samples_of, towards_earth
from .blocks import add_blocks, aim, to_block, to_blocks
from .camera import Camera, cameras, horizon
from .meshes import field_lines, to_meshes
from .shot import Shot

WINDOW = (1280, 860)
# Buttons stand in a column at the left edge. All are in pixels.
MARGIN, BUTTON, ROW = 12, 20, 28
_CLICK_SLACK = 3
_HINT = "Drag to turn. Click to trace a line; C clears them. A prints the view. Q closes."


def scene_plotter(
    scene: Scene,
    views: Mapping[str, Camera],
    title: str,
    announce: Callable[[str], None] = lambda _: None,
    **options: Any,
) -> pv.Plotter:
    """Return a plotter that shows the scene. `announce` hears of each line that is traced."""
    plotter = pv.Plotter(**{"window_size": list(WINDOW), "title": "tdgen", **options})
    actors = add_blocks(plotter, to_blocks(to_meshes(scene)), Shot(views["oblique"]), zoom=0.8)
    bar = plotter.add_scalar_bar(
        "Surface Br [G]", mapper=actors["surface"].mapper, color=INK, fmt="%.3g",
        position_x=0.68, position_y=0.02, width=0.28, height=0.07,
        title_font_size=16, label_font_size=14, fill=True,
    )  # fmt: skip
    bar.GetBackgroundProperty().SetColor(pv.Color(SKY).float_rgb)
    _write(plotter, title, "upper_left", "title")
    for row, (name, actor) in enumerate(reversed(actors.items())):
        look = LOOKS[name]
        _button(plotter, row, look.label, look.color, actor.SetVisibility, on=look.shown)
    for number, (name, camera) in enumerate(views.items(), start=1):
        turn = partial(_turn_to, plotter, camera)
        row = len(actors) + len(views) + 1 - number
        _button(plotter, row, f"F{number}  {name.capitalize()} view", INK, turn, on=None)
        plotter.add_key_event(f"F{number}", turn)
    _Clicks(plotter, scene, [actors["surface"], actors["filament"]], announce)
    plotter.add_key_event("a", lambda: announce(_as_options(plotter, scene, views["oblique"])))
    aim(plotter, views["oblique"])
    return plotter


def _as_options(plotter: pv.Plotter, scene: Scene, start: Camera) -> str:
    """Return the options with which ``tdgen plot`` saves the present view."""
    out = -horizon(scene.arc) @ plotter.camera.direction
    _, azimuth, elevation = tdgen.to_spherical(out)
    zoom = start.half_height / plotter.camera.parallel_scale
    return f"--view {azimuth:.0f},{elevation:.0f} --zoom {zoom:.3g}"


def _turn_to(plotter: pv.Plotter, camera: Camera, pressed: bool = True) -> None:
    aim(plotter, camera)
    plotter.render()


def _write(plotter: pv.Plotter, text: str, position: Any, name: str) -> None:
    actor = plotter.add_text(
        text, position=position, font_size=8, color=INK, name=name, render=False
    )
    actor.prop.background_color, actor.prop.background_opacity = SKY, 0.85


def _button(
    plotter: pv.Plotter, row: int, label: str, color: str,
    action: Callable[[bool], None], on: bool | None,
) -> None:  # fmt: skip
    """Add a switch, or a push button if `on` is None."""
    y = MARGIN + row * ROW
    plotter.add_checkbox_button_widget(
        action, value=bool(on), position=(MARGIN, y), size=BUTTON, border_size=2,
        color_on=color, color_off=color if on is None else SKY, background_color=color,
    )  # fmt: skip
    _write(plotter, f" {label} ", (MARGIN + ROW, y), f"label {label}")


class _Clicks:
    """Traces the line under the pointer when the left button is released without a drag."""

    def __init__(
        self,
        plotter: pv.Plotter,
        scene: Scene,
        targets: list[pv.Actor],
        announce: Callable[[str], None],
    ) -> None:
        self.plotter, self.scene, self.announce = plotter, scene, announce
        self.pressed: Array | None = None
        self.traced: list[pv.Actor] = []
        self.picker = vtkCellPicker()
        self.picker.SetTolerance(0)
        self.picker.PickFromListOn()
        for actor in targets:
            self.picker.AddPickList(actor)
        assert plotter.iren
        self.interactor = plotter.iren
        self.interactor.add_observer("LeftButtonPressEvent", self.press)
        self.interactor.add_observer("LeftButtonReleaseEvent", self.release)
        plotter.add_key_event("c", self.clear)
        self.say(_HINT)

    def press(self, *_: Any) -> None:
        self.pressed = np.array(self.interactor.get_event_position())

    def release(self, *_: Any) -> None:
        pressed, self.pressed = self.pressed, None
        x, y = self.interactor.get_event_position()
        if pressed is not None and np.abs(pressed - (x, y)).max() <= _CLICK_SLACK:
            line, family, summary = self.scene.tracer.inspect(self.point_under(x, y))
            color = LOOKS[family].color
            options: dict[str, Any] = {
                "line_width": 6,
                "render_lines_as_tubes": True,
                "ambient": 0.5,
            }
            self.traced.append(
                self.plotter.add_mesh(
                    to_block(field_lines([line])), color=color, reset_camera=False, **options
                )
            )
            self.say(summary)
            self.announce(summary)

    def point_under(self, x: int, y: int) -> Array:
        """Return the point on the Sun or the filament, or else the one as deep as the focus."""
        renderer = self.plotter.renderer
        if self.picker.Pick(x, y, 0, renderer):
            return np.array(self.picker.GetPickPosition())
        renderer.SetWorldPoint(*self.plotter.camera.focal_point, 1)
        renderer.WorldToDisplay()
        renderer.SetDisplayPoint(x, y, renderer.GetDisplayPoint()[2])
        renderer.DisplayToWorld()
        return np.array(renderer.GetWorldPoint()[:3])

    def clear(self) -> None:
        while self.traced:
            self.plotter.remove_actor(self.traced.pop(), render=False)
        self.say(_HINT)

    def say(self, text: str) -> None:
        _write(self.plotter, f"\n\n{text}", "upper_right", "status")
        self.plotter.render()


def plot_run(run: Run | str | os.PathLike[str], **options: Any) -> pv.Plotter:
    """Return a plotter with the scene of a run, or of a run's folder. Its `show` displays it.

    It has the switches, the views and the tracing click of ``tdgen view``. The `options` are those
    of `pyvista.Plotter`.
    """
    run = run if isinstance(run, Run) else open_run(run)
    scene = samples_of(run).scene
    views = cameras(scene.arc, towards_earth(run))
    return scene_plotter(scene, views, title(run.record), **options)
