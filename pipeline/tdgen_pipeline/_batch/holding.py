"""The event of a sweep's member: the run's own rope, with only the named options changed."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tdgen
from tdgen import Arc, CurvedRope, Filament, Rope, TdgenError

from .._events.designs import PLASMA, Axis, Span, flag
from .._events.event import GEOMETRY, Event
from .._events.observations import mass_to_match
from .._events.tables import digest
from .._maps import Magnetogram
from .._results.harmonics_file import harmonics_text, start_time, stated_rotation
from .._results.ropes import recorded_arc
from .._results.run import Run
from .._stages.insertion import insert_rope
from .._stages.observations import Observations, observe
from .._stages.placement import choose_placement, options_of
from .._support.remarks import EXPECTED, describe

# Each of these chooses a rope, which the other options then change.
_CHOOSING = ("candidate", "footpoints", "shape")
_MOVING = ("longitude", "latitude", "center", "axis_angle")
_SIZING = ("height", "major_radius", "depth")
# With only these varied, the plasma that gave the run its speed gives it to every member.
_SAME_SPEED = {"drive", "helicity", "realization", "strapping", "keep_magnetogram", *_MOVING}
_NO_GEOMETRY = dict.fromkeys((*GEOMETRY, "footpoints", "rope_path"))
# A field that was built again is the run's if its coefficients agree to this share of the largest.
_SAME_FIELD = 1e-9


class Base:
    """The run that a sweep starts from.

    Attributes:
        event: Its options, for one map and with no pictures.
        notes: What had to be assumed to build its field again.
        files: The texts, by their paths in the sweep's `folder`, that `event` needs.
    """

    def __init__(self, run: Run, folder: Path) -> None:
        if run.record.filament.own_rope:
            raise TdgenError("a rope of your own class has no options that a sweep could vary")
        self._run = run
        self.notes: list[str] = []
        self.files: dict[Path, str] = {}
        realization = run.record.magnetogram.realization or 1
        self.event = self._with_its_files(run.event.replace(realization=realization, plots=False))
        self._seen = self._with_its_field(folder)
        self._chosen: dict[tuple[Any, ...], Rope] = {}

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of candidates and of realizations that there are."""
        candidates = len(self._run.record.placement.candidates)
        return {"candidate": candidates, "realization": self._seen.magnetogram.realizations}

    def _with_its_files(self, event: Event) -> Event:
        """Leave out the track and the images that are gone. The rope is placed already."""
        if event.cme_track and not event.cme_track.is_file():
            self.notes.append(f"{event.cme_track} is gone, so the members have no track.")
            event = event.replace(cme_track=None)
        images = event.image if isinstance(event.image, tuple) else ()
        if not (lost := [path for path in images if not path.is_file()]):
            return event
        self.notes.append(f"{lost[0]} is gone, so the members have no image.")
        placement = self._run.record.placement
        source = event.source or (placement.source_longitude_deg, placement.source_latitude_deg)
        return event.replace(image=None, source=source)

    def _with_its_field(self, folder: Path) -> Observations:
        """Read the run's map. If that no longer gives its field, its harmonics stand in for it."""
        run, path = self._run, self.event.magnetogram
        harmonics, cause = run.ambient.harmonics, "The run has no map's file"
        try:
            if path:
                seen = observe(self.event)
                if _is_same(seen.ambient.harmonics, harmonics):
                    return seen
                cause = f"{path} no longer gives the run's field"
        except EXPECTED as error:
            cause = f"The run's inputs cannot be read ({describe(error)})"
        self.notes.append(f"{cause}, so the members take the run's harmonics for their map.")
        rotation = stated_rotation(run.record, start_time(run.record))
        text = harmonics_text(run.record, harmonics, rotation)
        stated = dict.fromkeys(key for key in Event.model_fields if key.startswith("map_"))
        field = {"order": harmonics.order, "patch": None, "realization": 1, **stated}
        field["intensify"] = run.record.field.intensify_factor is not None
        copy = folder.absolute() / "inputs" / f"harmonics_{digest(text)}.dat"
        self.event, self.files[copy] = self.event.replace(magnetogram=copy, **field), text
        given = Magnetogram(harmonics, run.record.magnetogram.kind, run.record.magnetogram.time)
        return observe(self.event.replace(intensify=False), given)

    def uncertainties(self, named: Mapping[str, Axis]) -> dict[str, Axis]:
        """Return the default ranges, but for what is `named` or follows from that."""
        rope, record = self._run.filament, self._run.record
        arc, placed = rope.arc, named.keys() & {"candidate", "footpoints"}
        axes: dict[str, Axis] = {"helicity": (-1, 1)}
        axes["drive"] = Span(1.0, 2.0) if rope.drive == 1 else _about(rope.drive, 1.25)
        if not placed and not named.keys() & _MOVING:
            # A rope that is moved or turned much further loses its balance.
            shift = math.degrees(arc.height) / 8
            axes["longitude"] = _around(arc.longitude, shift / math.cos(math.radians(arc.latitude)))
            axes["latitude"] = _around(arc.latitude, min(shift, 90 - abs(arc.latitude)))
            axes["axis_angle"] = _around(arc.axis_angle, 5)
        if not placed and not named.keys() & _SIZING:
            axes["height"] = _about(arc.height, 1.25)
        fixed = named.keys() & {"shape", "cme_speed"} or named.keys() >= {"beta", "temperature"}
        if record.cme.mass_g and not fixed:
            mass = record.cme.asked_mass_g or record.cme.mass_g
            axes["cme_mass"] = replace(_about(mass, 2), log=True)
            # A rope stays physical if it gains mass by cooling, and loses it by a lower β.
            driven = record.cme.mass_g * (1.5**2 if rope.drive == 1 else 1)
            if mass < driven and "beta" not in named:
                axes["temperature"] = (record.filament.temperature_K,)
        return {key: axis for key, axis in axes.items() if key not in named}

    def member(self, values: Mapping[str, Any]) -> Event:
        """Return the event of the member that has these values."""
        rope = self._rope(values)
        curved = isinstance(rope, CurvedRope)
        own = (*_CHOOSING, *_MOVING, *_SIZING, *PLASMA)
        changes = {"shape": "curved" if curved else "circle", "minor_radius": rope.minor_radius}
        changes |= {key: value for key, value in values.items() if key not in own}
        geometry = (
            _path(rope, values) if isinstance(rope, CurvedRope) else _circle(rope.arc, values)
        )
        event = self.event.replace(**_NO_GEOMETRY | geometry | changes)
        if not curved:
            return self._with_plasma(event, values)
        if named := [key for key in (*PLASMA, "major_radius", "depth") if key in values]:
            raise TdgenError(f"{flag(named[0])} does not apply to a curved rope")
        return event

    def _rope(self, values: Mapping[str, Any]) -> Rope:
        """Return the rope that a member starts from. One that is new is placed once for all."""
        rope, placement = self._run.filament, self._run.record.placement
        own = placement.candidate, None, self._run.record.filament.shape
        choice = tuple(values.get(key, usual) for key, usual in zip(_CHOOSING, own, strict=True))
        if choice == own:
            return rope
        if choice not in self._chosen:
            candidate, footpoints, shape = choice
            geometry = options_of(recorded_arc(placement.candidates[candidate - 1]))
            if footpoints:
                geometry = {"footpoints": footpoints, "minor_radius": rope.minor_radius}
            event = self.event.replace(**_NO_GEOMETRY | geometry, shape=shape)
            seen = self._seen
            where = choose_placement(seen.ambient, seen.magnetogram, event, seen.site)
            self._chosen[choice] = insert_rope(seen.ambient, where, event).rope
        return self._chosen[choice]

    def _with_plasma(self, event: Event, values: Mapping[str, Any]) -> Event:
        """Hold β and the temperature, but for one of them if a mass or a speed is to be met."""
        rope, named = self._run.filament, {key: values[key] for key in PLASMA if key in values}
        if values.get("drive") == "match":  # The flights find the plasma for the observed CME.
            cme, free = self._run.record.cme, {"beta": None, "temperature": None}
            seen = {"cme_speed": cme.asked_speed_km_s, "cme_mass": cme.asked_mass_g}
            event = event.replace(**free | seen | named, cme_speed_kind=cme.asked_speed_kind)
            mass_to_match(event)  # It refuses an event that has no speed.
            return event
        assert isinstance(rope, Filament)
        if event.cme_speed and values.keys() <= _SAME_SPEED:
            return event
        plasma: dict[str, Any] = {"beta": rope.beta, "temperature": rope.temperature} | named
        if aims := [key for key in ("cme_mass", "cme_speed") if key in named]:
            if aims[1:] or named.keys() >= {"beta", "temperature"}:
                raise TdgenError(f"{', '.join(map(flag, named))} cannot all be met: leave one out")
            plasma["beta" if "temperature" in named else "temperature"] = None
            plasma["cme_track"] = None  # It would lend its speed.
        return event.replace(**{"cme_speed": None} | plasma)


def _is_same(one: tdgen.Harmonics, other: tdgen.Harmonics) -> bool:
    first, second = (np.array([each.g, each.h]) for each in (one, other))
    tolerance = _SAME_FIELD * np.abs(second).max()
    return first.shape == second.shape and bool(np.abs(first - second).max() <= tolerance)


def _around(angle: float, reach: float) -> Span:
    return Span(round(angle - reach, 2), round(angle + reach, 2))


def _about(value: float, factor: float) -> Span:
    return Span(float(f"{value / factor:.3g}"), float(f"{value * factor:.3g}"))


def _place(arc: Arc, values: Mapping[str, Any]) -> dict[str, Any]:
    longitude, latitude = values.get("center", (arc.longitude, arc.latitude))
    return {
        "longitude": values.get("longitude", longitude) % 360,
        "latitude": values.get("latitude", latitude),
        "axis_angle": values.get("axis_angle", arc.axis_angle),
    }


def _circle(arc: Arc, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a circle's options. The major radius gives it its height."""
    place = _place(arc, values)
    options = {key: values.get(key, getattr(arc, key)) for key in GEOMETRY[1:]}
    if "height" in values:
        radius = values["height"] + options["depth"]
        options["major_radius"] = math.hypot(radius, options["minor_radius"])
    return options | {"center": (place["longitude"], place["latitude"])}


def _path(rope: CurvedRope, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a curved rope's options. It moves as a rigid body, and is stretched to its height."""
    path = rope.path
    if values.keys() & _MOVING:
        moved = replace(rope.arc, **_place(rope.arc, values))
        path = np.linalg.multi_dot([path, rope.arc.frame.T, moved.frame])
    radius, longitude, latitude = tdgen.to_spherical(path)
    stretch = values["height"] / (np.linalg.norm(rope.apex) - 1) if "height" in values else 1
    points = np.column_stack([longitude, latitude, (radius - 1) * stretch])
    return {"rope_path": points.ravel().tolist()}
