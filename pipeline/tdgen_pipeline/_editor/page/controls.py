"""The rope's controls. Each has a field, which takes what the same option of a run takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import tdgen
from tdgen import TdgenError

from ..._events.event import Event
from ..._events.locations import parse_location
from ..._events.units import RSUN
from ..._stages.by_hand import PLASMA, Design, Placed
from ..._stages.plasma import solved_for
from ..editing import State
from ..workshop import Workshop
from .parts import PANELS, Parts

_SHAPES, _HELICITIES = ("circle", "curved"), (-1, 1)
# The handles of a path between its feet, by their letters on the map.
_POINTS = {"a": 1, "b": 2, "c": 3}


def _option(key: str, text: Any) -> Any:
    """Return a value as an event reads it, with its unit and its range. Empty text is None."""
    value = getattr(Event(**{key: text}), key)
    if isinstance(value, str):
        raise TdgenError(f"the editor takes a number for the {key}, and searches for none")
    return value


def _required(key: str, text: Any) -> float:
    if (value := _option(key, text)) is None:
        raise TdgenError(f"the {key.replace('_', ' ')} needs a number")
    return float(value)


@dataclass(frozen=True)
class _Dial:
    """A value with a slider between two limits, which is even in its logarithm."""

    least: float
    most: float
    value: Callable[[Placed], float]
    move: Callable[[Placed, Any], Design]


_DIALS = {
    "height": _Dial(0.006, 0.5, lambda p: p.height, lambda p, v: p.with_height(RSUN.read(v))),
    "thickness": _Dial(
        0.003,
        0.15,
        lambda p: p.design["minor_radius"],
        lambda p, v: p.with_thickness(_required("minor_radius", v)),
    ),
    "drive": _Dial(
        0.5,
        4,
        lambda p: p.design["drive"],
        lambda p, v: p.design | {"drive": _required("drive", v)},
    ),
}


class Controls:
    """The controls of the rope's geometry, its current and its plasma."""

    def __init__(self, parts: Parts, workshop: Workshop) -> None:
        self._workshop, self._slides = workshop, 0
        edit = workshop.edit
        self._shape = parts.choice(
            "shape", ["Circle", "Curved"], lambda n: edit(lambda p: p.with_shape(_SHAPES[n]))
        )
        self._helicity = parts.choice(
            "helicity",
            ["−1  left", "+1  right"],
            lambda n: edit(lambda p: p.design | {"helicity": _HELICITIES[n]}),
        )
        self._entries, self._sliders = {}, {}
        for name, end in (("positive", 0), ("negative", -1)):
            self._entries[name] = parts.entry(name, partial(self._type_foot, end))
        for name, index in _POINTS.items():
            self._entries[name] = parts.entry(f"point_{name}", partial(self._type_point, index))
        for name in PLASMA:
            self._entries[name] = parts.entry(name, partial(self._type_plasma, name))
        for name, dial in _DIALS.items():
            least, most = math.log(dial.least), math.log(dial.most)
            self._sliders[name] = slider = parts.slider(name, least, most, 0.01, least)
            parts.watch(slider, "value", partial(self._slide, name, False))
            parts.watch(slider, "value_throttled", partial(self._slide, name, True))
            self._entries[name] = parts.entry(f"{name}_value", partial(self._type_dial, dial))
        self._plasma = parts.panel("plasma")
        self._hold = parts.switch("hold", "Hold the feet")
        self._balance = parts.button(
            "balance", "Balance", lambda: workshop.balance(self._hold.active), True
        )

    def show(self, state: State) -> None:
        """Set each control to the rope, and so take back a value that was refused."""
        busy = self._workshop.balancing
        self._balance.update(
            label="Balancing…" if busy else "Balance", disabled=busy or not state.rope
        )
        for control in (self._shape, self._helicity, *self._sliders.values()):
            control.disabled = not state.rope
        for name, entry in self._entries.items():
            entry.disabled = not (state.rope or name in ("positive", "negative"))
        if not state.rope:
            return
        placed, design, rope = state.rope.placed, state.rope.design, state.rope.rope
        self._shape.active = _SHAPES.index(design["shape"])
        self._helicity.active = _HELICITIES.index(rope.helicity)
        radii, longitudes, latitudes = tdgen.to_spherical(placed.handles)
        places = [f"{lon:.2f}, {lat:.2f}" for lon, lat in zip(longitudes, latitudes, strict=True)]
        texts = {"positive": places[0], "negative": places[-1]}
        if placed.curved:
            texts |= {name: f"{places[n]}, {radii[n] - 1:.3f}" for name, n in _POINTS.items()}
        else:
            found = {
                "beta": getattr(rope, "beta", None),
                "temperature": getattr(rope, "temperature", None),
            }
            found["cme_speed"] = design["cme_speed"]
            texts |= {key: "" if value is None else _short(value) for key, value in found.items()}
            self._entries["cme_speed"].placeholder = "not matched"
            self._plasma.text = PANELS.plasma(
                solved_for(placed.insertion.event), design["cme_speed"]
            )
        for name, dial in _DIALS.items():
            texts[name] = _short(value := dial.value(placed))
            if state.gesture != (id(self), name, self._slides):
                self._sliders[name].value = round(
                    math.log(np.clip(value, dial.least, dial.most)), 3
                )
        for name, text in texts.items():
            self._entries[name].value = text

    def _slide(self, name: str, last: bool, position: float) -> None:
        value = float(f"{math.exp(position):.3g}")
        gesture = id(self), name, self._slides
        self._slides += last
        self._workshop.edit(lambda placed: _DIALS[name].move(placed, value), gesture, last)

    def _type_dial(self, dial: _Dial, text: str) -> None:
        self._workshop.edit(lambda placed: dial.move(placed, text))

    def _type_plasma(self, key: str, text: str) -> None:
        self._workshop.edit(lambda placed: placed.with_plasma(key, _option(key, text)))

    def _place(self, text: str) -> tuple[float, float]:
        return parse_location(text).to_carrington(self._workshop.subject.time)

    def _type_foot(self, end: int, text: str) -> None:
        editor = self._workshop.editor
        if editor.state.rope:
            self._workshop.edit(lambda p: p.with_handle(end % len(p.handles), self._place(text)))
        elif all(feet := [self._entries[name].value for name in ("positive", "negative")]):
            self._workshop.do(lambda: editor.place(*map(self._place, feet)))

    def _type_point(self, index: int, text: str) -> None:
        def move(placed: Placed) -> Design:
            place, _, height = text.rpartition(",")
            if not placed.curved or not place:
                raise TdgenError("a curved rope's point is its place, a comma, and its height")
            return placed.with_handle(index, self._place(place), RSUN.read(height))

        self._workshop.edit(move)


def _short(value: float) -> str:
    """Return a number as it would be typed, to three digits, or four from 1000."""
    return f"{value:.{3 + (1e3 <= value < 1e4)}g}".replace("e+0", "e").replace("e+", "e")
