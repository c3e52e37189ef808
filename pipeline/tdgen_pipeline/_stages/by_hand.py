"""A rope that is placed by hand: the options that describe it, and how each move changes them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import tdgen
from tdgen import Arc, Array, Field, GeometryError, PotentialField, Rope, Site, TdgenError

from .._events.event import GEOMETRY, Event
from .._maps import Magnetogram
from .insertion import Insertion, insert_rope
from .placement import choose_placement, options_of

Design = dict[str, Any]
"""The options of an event that describe its rope. A part of the geometry may be left out."""

PLACE = (*GEOMETRY, "rope_path", "footpoints")
PLASMA = ("beta", "temperature", "cme_speed")
SETTINGS = ("helicity", "drive", *PLASMA)
# A path has enough points to keep a bent rope's shape. Every fifth of them can be dragged.
_POINTS, _STRIDE = 21, 5
_SHARES = np.linspace(0, 1, _POINTS)
# The digits that are kept of a degree, and of a solar radius.
_ANGLE, _LENGTH = 4, 6


@dataclass(frozen=True, eq=False)
class Setting:
    """All that stays while a rope is moved: the field, the flare's site, and the other options."""

    ambient: PotentialField
    magnetogram: Magnetogram
    event: Event
    site: Site | None = None

    def insert(self, design: Design) -> Insertion:
        """Return the rope that ``tdgen run`` makes of these options."""
        event = self.event.replace(**design)
        placement = choose_placement(self.ambient, self.magnetogram, event, self.site)
        return insert_rope(self.ambient, placement, event)

    def candidates(self, near: Arc | None) -> list[Arc]:
        """Return the arcs of a free search at the source, or for want of one, `near` an arc."""
        source = self.event.source or (near and (near.longitude, near.latitude))
        event = self.event.replace(source=source)
        placement = choose_placement(self.ambient, self.magnetogram, event, self.site)
        return [candidate.arc for candidate in placement.candidates]

    def between(
        self, first: tuple[float, float], second: tuple[float, float], like: Design
    ) -> Design:
        """Return the best circle through two places, with the other settings of a design."""
        rope = self.insert(settings_of(like) | {"footpoints": (*first, *second)}).rope
        return design_of(rope, like)


def settings_of(design: Design) -> Design:
    """Return a design without its geometry."""
    return {key: design[key] for key in SETTINGS}


def on_arc(arc: Arc, like: Design) -> Design:
    """Return a design with its geometry replaced by an arc."""
    return settings_of(like) | {"shape": "circle"} | options_of(arc)


def design_of(rope: Rope, like: Design, path: tuple[float, ...] | None = None) -> Design:
    """Return the design of a rope, with nothing left to search for, and another's plasma.

    The `path` that it was made of is kept, if that has a design's points.
    """
    like = like | {"helicity": rope.helicity, "drive": rope.drive}
    if isinstance(rope, tdgen.Filament):
        return on_arc(rope.arc, like)
    # A bent rope's own points, of which as many lie above the surface, hold its legs' slope best.
    own = getattr(rope, "path", np.empty((0, 3)))[:_POINTS]
    is_bent = len(own) == _POINTS and np.allclose(own[[0, -1]], rope.footpoints)
    design = _on_path(own if is_bent else rope.axis_points(_SHARES), rope.minor_radius, like)
    kept = path and len(path) == 3 * _POINTS and min(path[2::3]) >= 0
    return design | {"rope_path": path} if kept else design


def _on_path(points: Array, minor_radius: float, like: Design) -> Design:
    radii, longitudes, latitudes = tdgen.to_spherical(points)
    heights = np.pad(radii[1:-1] - 1, 1).round(_LENGTH)
    path = np.column_stack([longitudes.round(_ANGLE), latitudes.round(_ANGLE), heights])
    geometry = {"rope_path": tuple(path.ravel().tolist()), "minor_radius": minor_radius}
    return settings_of(like) | {"shape": "curved"} | geometry


@dataclass(frozen=True, eq=False)
class Placed:
    """A `design` in its `setting`, and its `insertion`. Each move returns another design."""

    setting: Setting
    design: Design
    insertion: Insertion

    @property
    def curved(self) -> bool:
        """Whether the rope follows a path."""
        return "rope_path" in self.design

    @cached_property
    def handles(self) -> Array:
        """The points (n, 3) that can be moved, from the foot where the axial field comes out."""
        return self._points[::_STRIDE] if self.curved else self._points[[0, -1]]

    @cached_property
    def _points(self) -> Array:
        rope = self.insertion.rope
        if not self.curved:
            return rope.axis_points(_SHARES)[:: rope.helicity]
        longitudes, latitudes, heights = np.reshape(self.design["rope_path"], (-1, 3)).T
        points = tdgen.to_cartesian(1 + heights, longitudes, latitudes)
        first = rope.footpoints[:: rope.helicity][0]
        return points if points[0] @ first > points[-1] @ first else points[::-1]

    @property
    def height(self) -> float:
        """The height of the apex, in solar radii."""
        return float(np.linalg.norm(self.insertion.rope.apex)) - 1

    def with_handle(
        self, index: int, place: tuple[float, float], height: float | None = None
    ) -> Design:
        """Move a handle to a Carrington place, and perhaps to another height.

        A circle keeps its height, unless it would then be more than a half circle.
        """
        radii = np.linalg.norm(self._points, axis=1, keepdims=True)
        target, shadows = tdgen.to_cartesian(1, *place), self._points / radii
        if not self.curved:
            feet = shadows[[0, -1]]
            feet[index] = target
            return self._on_feet(feet, min(self.height, _half_circle(feet)))
        at, shares = index * _STRIDE, _pull(index, len(self.handles))[:, None]
        shadows = shadows + shares * (target - shadows[at])
        if height is not None:
            radii = radii + shares * (1 + height - radii[at])
        return self._on_points(radii * shadows / np.linalg.norm(shadows, axis=1, keepdims=True))

    def nudged(self, index: int, west: float, north: float) -> Design:
        """Move a handle by some degrees of longitude and latitude."""
        longitude, latitude = _places(self.handles)[index]
        return self.with_handle(index, (longitude + west, min(max(latitude + north, -90), 90)))

    def shifted(self, west: float, north: float) -> Design:
        """Move the whole rope by some degrees. It keeps its bearing and its size."""
        arc = self.insertion.rope.arc
        moved = _rounded(arc, longitude=arc.longitude + west, latitude=arc.latitude + north)
        if self.curved:
            return self._on_points(self._points @ arc.frame.T @ moved.frame)
        return on_arc(self._held_down(moved), self.design)

    def with_height(self, height: float) -> Design:
        """Raise or lower the apex to a height in solar radii. The feet stay."""
        if not height > 0:
            raise GeometryError(f"the apex must lie above the surface, not at {height:g}")
        if self.curved:
            radii = np.linalg.norm(self._points, axis=1, keepdims=True)
            return self._on_points(self._points / radii * (1 + (radii - 1) * height / self.height))
        if height > (most := _half_circle(self.handles)) * 1.005:
            raise GeometryError(
                f"a half circle on these feet is only {most:.3g} solar radii high: move them "
                f"apart, or make the rope curved"
            )
        return self._on_feet(self.handles, min(height, most))

    def with_thickness(self, minor_radius: float) -> Design:
        """Give the rope another minor radius, in solar radii. Its axis stays."""
        if self.curved:
            return self.design | {"minor_radius": minor_radius}
        major = math.hypot(self.insertion.rope.axis_radius, minor_radius)
        return self.design | {"major_radius": major, "minor_radius": minor_radius}

    def with_shape(self, shape: str) -> Design:
        """Turn a circle into the path along it, or a path into the circle nearest to it."""
        if shape == self.design["shape"]:
            return self.design
        if self.curved:
            return on_arc(self._held_down(self.insertion.rope.arc), self.design)
        return self._on_points(self._points)

    def with_plasma(self, key: str, value: float | None) -> Design:
        """Give β, the temperature or the speed. With a speed, one of the other two follows."""
        design = self.design | {key: value}
        if key == "cme_speed" and value is None:  # The plasma stays as it was solved.
            return design | {name: getattr(self.insertion.rope, name) for name in PLASMA[:2]}
        if None not in (design[name] for name in PLASMA):
            design["beta" if key == "temperature" else "temperature"] = None
        return design

    def balanced(self, hold_feet: bool) -> Design:
        """Return the best design near this one: a ready one if there is any, and never a worse."""
        # Keeping the magnetogram takes a second for each shape, and hardly changes their order.
        setting = replace(self.setting, event=self.setting.event.replace(keep_magnetogram=False))
        here, ranked = setting.insert(self.design), []
        for design in self._bent(hold_feet) if self.curved else self._circles(hold_feet):
            with suppress(TdgenError):
                other = setting.insert(design)
                if other.strapping.imbalance < 0.99 * here.strapping.imbalance:
                    ranked.append((_rank(other), design))
        rank, best = min(ranked, key=lambda pair: pair[0], default=(_rank(here), self.design))
        if rank >= _rank(here):
            advice = (
                ": free them, or move them" if hold_feet else ": move it, or try the other shape"
            )
            where = "on these feet" if hold_feet else "nearby"
            raise tdgen.PlacementError(f"no better balance was found {where}{advice}")
        return best

    def _circles(self, hold_feet: bool) -> Iterator[Design]:
        """Yield the arcs on the rope's feet, and those that a search finds along its own line."""
        ambient, rope = self.setting.ambient, self.insertion.rope
        free: Design = dict.fromkeys(GEOMETRY) | {"minor_radius": rope.minor_radius}
        wanted = replace(self.insertion.placement.requirements, **free)
        first, second = _places(rope.footpoints)
        found = tdgen.scan_footpoints(ambient, first, second, wanted)
        if not hold_feet:
            with suppress(TdgenError):
                line = Site.along(ambient, [first, second])
                found += tdgen.place_filament(ambient, line, replace(wanted, scale="flare"))
            if wanted.scale == "region":  # Only this search looks for an unstable rope.
                with suppress(TdgenError):
                    found += tdgen.place_filament(ambient, line, wanted)[:1]
        yield from (on_arc(candidate.arc, self.design) for candidate in found)

    def _bent(self, hold_feet: bool) -> Iterator[Design]:
        rope = self.insertion.rope
        start = on_arc(self._held_down(rope.arc), self.design)
        if hold_feet:
            feet = np.ravel(_places(rope.footpoints)).tolist()
            start |= {"footpoints": feet, "center": None, "axis_angle": None, "major_radius": None}
        yield design_of(self.setting.insert(start | {"shape": "curved"}).rope, self.design)

    def _on_points(self, points: Array) -> Design:
        return _on_path(points, self.design["minor_radius"], self.design)

    def _on_feet(self, feet: Array, height: float) -> Design:
        if not 1e-3 < tdgen.angle_between(*feet) < 90:
            raise GeometryError("the two footpoints must differ, and lie less than 90° apart")
        arc = Arc.between(feet, height=height, minor_radius=self.design["minor_radius"])
        return on_arc(self._held_down(_rounded(arc)), self.design)

    def _held_down(self, arc: Arc) -> Arc:
        if tdgen.measure_strapping(self.setting.ambient, arc).apex < 0:
            return arc
        return _rounded(arc, axis_angle=arc.axis_angle + 180)


def _rank(insertion: Insertion) -> tuple[bool, float]:
    return not insertion.readiness.ready, insertion.strapping.imbalance


def _places(points: Array) -> list[tuple[float, float]]:
    _, longitudes, latitudes = tdgen.to_spherical(points)
    return list(zip(longitudes.tolist(), latitudes.tolist(), strict=True))


def _half_circle(feet: Array) -> float:
    """Return the height of the circle through two feet whose centre lies on the surface."""
    return 2 * math.sin(math.radians(tdgen.angle_between(*feet)) / 4)


def _pull(index: int, count: int) -> Array:
    """Return the share of a handle's move that each point of a path makes.

    A foot stretches the whole path. Any other handle bends it smoothly, and its neighbours stay.
    """
    from scipy.interpolate import CubicSpline

    if index in (0, count - 1):
        return _SHARES if index else 1 - _SHARES
    return CubicSpline(_SHARES[::_STRIDE], np.eye(count)[index], bc_type="natural")(_SHARES)


def _rounded(arc: Arc, **changes: float) -> Arc:
    """Return an arc with some changes, and with no more digits than are worth reading."""
    digits = dict.fromkeys(("longitude", "latitude", "axis_angle"), _ANGLE)
    digits |= dict.fromkeys(("major_radius", "depth"), _LENGTH)
    values = {key: round(changes.get(key, getattr(arc, key)), digits[key]) for key in digits}
    return Arc(**values, minor_radius=arc.minor_radius)


def level_decay_index(field: Field, places: Array, height: float) -> Array:
    """Return −d ln|B_h|/d ln h of the horizontal field, at a height over unit vectors (…, 3).

    Over an inversion line, this is nearly the decay index of a rope that lies along it.
    """
    step = 0.02
    below, above = (
        np.linalg.norm(np.cross(field((1 + height * math.exp(side)) * places), places), axis=-1)
        for side in (-step, step)
    )
    return np.log(below / above) / (2 * step)
