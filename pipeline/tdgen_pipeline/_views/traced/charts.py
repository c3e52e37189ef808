"""From a run to all that its pictures show."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

import tdgen
from tdgen import Array

from ..._results.ropes import recorded_arc
from ..._results.run import Run, background_of
from ..._support.earth import sub_earth
from .scene import Scene, quick_field, radial_field, scene_of

_MAP_ROWS = 360
_CUT_PIXELS = 80
_CUT_STEPS = 200


@dataclass(frozen=True, eq=False)
class Cut:
    """Q [up, across] on the vertical plane through the apex and the symmetry axis.

    `across` is the distance along n_c, and `up` the height over the point below the apex. The
    rope's cross-section has its `center` at that height.
    """

    across: Array
    up: Array
    squashing: Array
    center: float


@dataclass(frozen=True, eq=False)
class Topology:
    """A run's scene, and the numbers behind each chart.

    `region_map` is the ambient B_r on the pixels of `boundary`, and `decay_index` is taken at the
    `heights` on the vertical through the apex. `needed` is the field that would balance the rope at
    drive 1 at each sample of `strapping`. `earth` is the direction to the Earth, and `site` the
    stretch of inversion line that erupted. `observed_energy`, in erg, is what ejects the event's
    mass at its speed, if it has both.
    """

    scene: Scene
    full_map: tdgen.SurfaceMap
    region_map: Array
    boundary: tdgen.BoundaryChange
    strapping: tdgen.Strapping
    needed: Array
    heights: Array
    decay_index: Array
    cut: Cut
    candidate_footpoints: Array
    earth: Array | None
    source: Array
    site: Array
    observed_energy: float | None


def trace_topology(run: Run) -> Topology:
    """Trace and sample a run."""
    quick = quick_field(run.ambient)
    scene = scene_of(run, quick)
    kept = run.record.field.magnetogram_kept
    correction = tdgen.cancelling_field(run.filament) if kept else None
    boundary = tdgen.boundary_change(run.ambient, run.filament, correction)
    # The balance is that of the geometry, as in the record.
    rope = run.filament.at_drive(1.0)
    background = background_of(run.ambient, rope, kept)
    region = tdgen.to_cartesian(1.0, boundary.longitudes, boundary.latitudes[:, None])
    pixels = tdgen.SurfaceMap(np.zeros((_MAP_ROWS, 2 * _MAP_ROWS)), "degrees").points
    heights = np.linspace(0, min(3 * scene.arc.height, run.ambient.source_surface - 1), 201)[1:-1]
    strapping = tdgen.measure_balance(background, rope)
    placement = run.record.placement
    source = placement.source_longitude_deg, placement.source_latitude_deg
    mass, speed = run.record.cme.asked_mass_g, run.record.cme.asked_speed_km_s
    return Topology(
        scene=scene,
        full_map=tdgen.SurfaceMap(radial_field(quick, pixels), "degrees"),
        region_map=radial_field(quick, region),
        boundary=boundary,
        strapping=strapping,
        needed=-np.linalg.norm(
            rope.hoop_force(0.5 + strapping.angles / rope.arc.angular_size), axis=-1
        ),
        heights=heights,
        decay_index=tdgen.decay_profile(background, rope, heights),
        cut=_cut(scene),
        candidate_footpoints=np.array(
            [recorded_arc(row).footpoints for row in placement.candidates]
        ),
        earth=towards_earth(run),
        source=_on_surface([source] if None not in source else []),
        site=_on_surface(placement.site),
        observed_energy=tdgen.ejection_energy(mass, speed) if mass and speed else None,
    )


def _on_surface(places: Sequence[Any]) -> Array:
    return tdgen.to_cartesian(1.0, *np.reshape(places, (-1, 2)).T)


def _cut(scene: Scene) -> Cut:
    arc, rope = scene.arc, scene.tracer.filament
    shares = np.linspace(0, 1, 201)
    top = shares[np.linalg.norm(rope.axis_points(shares), axis=1).argmax()]
    center = rope.tube_points(top)
    vertical = center / np.linalg.norm(center)
    sideways = np.cross(vertical, rope.axis_frames(top)[1])
    size = 1.35 * (arc.height + 2 * arc.minor_radius)
    across = np.linspace(-size / 2, size / 2, _CUT_PIXELS)
    up = across - across[0] - 0.06 * size
    squashing = tdgen.squashing_factor(
        scene.tracer.quick,
        (1 + up[:, None, None]) * vertical + across[:, None] * sideways,
        offset=0.6 * size / _CUT_PIXELS,
        source_surface=scene.tracer.source_surface,
        max_steps=_CUT_STEPS,
    )
    return Cut(across, up, squashing, float(np.linalg.norm(center)) - 1)


def towards_earth(run: Run) -> Array | None:
    """Return the unit vector to the Earth at the event's time, or else the map's, if known."""
    time = run.event.time if isinstance(run.event.time, datetime) else run.record.magnetogram.time
    if time is None:
        return None
    earth = sub_earth(time)
    return tdgen.to_cartesian(1.0, earth.longitude, earth.latitude)
