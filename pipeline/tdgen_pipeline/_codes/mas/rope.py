"""A flux rope in MAS's terms: a circle is its TDm rope, and any other shape its RBSL rope."""

import math
from dataclasses import replace

import numpy as np

import tdgen
from tdgen import Arc, Array, Rope

PATH = "path.h5"
# MAS's units of field and of current, in gauss and in amperes. The current is the one that makes
# that field with tdgen's solar radius: MAS's own radius is 0.04% greater.
GAUSS, AMPERES = 2.20689139780074, 1.2217802519e11
# MAS sums over the path's straight segments. At this many minor radii, that errs by 0.2%.
_SEGMENT = 0.05
# The turn in degrees that takes a rope off a placing that MAS gets wrong, and the least sine of an
# angle between two directions that MAS may be given.
_NUDGE, _LEAST_SINE = 0.001, 1e-6
# An axis is a circle if it strays from one by no more than this many minor radii.
_ROUND = 1e-6


def is_tdm(rope: Rope) -> bool:
    """Tell whether a rope is like MAS's TDm one: an upright circle, balanced at its apex."""
    radius, _, across = rope.arc.cylindrical(rope.closed_path(rope.minor_radius))
    straying = np.hypot(radius - rope.arc.axis_radius, across).max()
    return rope.strapping_rule == "apex" and bool(straying <= _ROUND * rope.minor_radius)


def rope_settings(rope: Rope) -> dict[str, float | str]:
    """Return the namelist's entries for a rope, with its drive."""
    own: dict[str, float | str]
    if not is_tdm(rope):
        name = "rbsl_fluxrope(1)"
        own = {
            "path_file": PATH,
            "axial_current": rope.current / AMPERES,
            "mirror_poloidal": _is_mirrored(rope),
        }
    else:
        name, arc = "tdm_fluxrope(1)", safely_placed(rope.arc)
        own = {
            "rope_type": "parabolic",
            "origin_t": math.radians(90 - arc.latitude),
            "origin_p": math.radians(arc.longitude),
            "normal_t": -math.sin(math.radians(arc.axis_angle)),
            "normal_p": math.cos(math.radians(arc.axis_angle)),
            "use_major_radius": True,
            "major_radius": arc.axis_radius,
            "apex_height": arc.height,
            "b_poloidal": poloidal_field(rope),
        }
    entries = {"add": True, **own, "minor_radius": rope.minor_radius, "handedness": rope.helicity}
    return {f"{name}%{key}": value for key, value in entries.items()}


def _is_mirrored(rope: Rope) -> bool:
    """Tell whether the axial field is reversed under the surface, as in a mirror image."""
    path = rope.closed_path(_SEGMENT * rope.minor_radius)[:-1]
    deepest = int(np.linalg.norm(path, axis=-1).argmin())
    along = path[(deepest + 1) % len(path)] - path[deepest - 1]
    return bool(rope.helicity * rope(path[deepest]) @ along < 0)


def poloidal_field(circle: Rope) -> float:
    """Return the `b_poloidal` from which MAS's parabolic TDm rope takes a circle's current."""
    radius = circle.axis_radius
    hoop = math.log(8 * radius / circle.minor_radius) - 25 / 24
    return circle.current / AMPERES * hoop / (4 * math.pi * radius)


def crossing_time(rope: Rope) -> float:
    """Return the Alfvén time across a minor radius in MAS's units, at its base density of 1."""
    return 2 * math.pi * rope.minor_radius**2 / (rope.current / AMPERES)


def path_of(rope: Rope) -> Array:
    """Return the closed path (3, n) along the current: radius, colatitude and longitude."""
    radius, longitude, latitude = tdgen.to_spherical(rope.closed_path(_SEGMENT * rope.minor_radius))
    return np.array([radius, np.radians(90 - latitude), np.radians(longitude)])


def safely_placed(arc: Arc) -> Arc:
    """Return the arc, turned by a thousandth of a degree if MAS would misplace it.

    MAS stands its rope up by two rotations: x onto the normal, and then the new z onto the
    vertical. It finds each from a cross product and an arc cosine, and both fail for directions in
    one line. At longitude 0 with an axis angle of 90°, for one, that reverses the field.
    """
    if not _is_ambiguous(arc):
        return arc
    # At a pole, no turn would help.
    arc = replace(arc, latitude=min(max(arc.latitude, _NUDGE - 90), 90 - _NUDGE))
    while _is_ambiguous(arc):
        arc = replace(arc, axis_angle=arc.axis_angle + _NUDGE)
    return arc


def _is_ambiguous(arc: Arc) -> bool:
    from scipy.spatial.transform import Rotation

    if math.hypot(*arc.axis[1:]) < _LEAST_SINE:
        return True
    onto_normal, _ = Rotation.align_vectors([arc.axis], [[1.0, 0.0, 0.0]])
    up = tdgen.to_cartesian(1.0, arc.longitude, arc.latitude)
    return bool(np.linalg.norm(np.cross(onto_normal.apply([0.0, 0.0, 1.0]), up)) < _LEAST_SINE)
