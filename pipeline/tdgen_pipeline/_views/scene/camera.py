"""The directions from which a scene is seen. Projection is parallel, so lengths can be read."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

import tdgen
from tdgen import Array, TdgenError

from ..._events.units import DEGREES, PURE
from ..._support.text import or_none, parse_numbers, quoted

# A view's name, or its azimuth and elevation in degrees.
View = str | tuple[float, float]


@dataclass(frozen=True, eq=False)
class Camera:
    """A view of `focus`, `half_height` solar radii high each way.

    The rows of `axes` point to the right, up and towards the viewer.
    """

    focus: Array
    axes: Array
    half_height: float

    def project(self, points: ArrayLike) -> Array:
        """Return points (…, 3) along the camera's axes, from its focus."""
        return (np.asarray(points) - self.focus) @ self.axes.T

    def sees(self, points: Array) -> NDArray[np.bool_]:
        """Tell which points the Sun does not hide."""
        depth = points @ self.axes[2]
        return (depth > 0) | (np.sum(points**2, axis=-1) - depth**2 > 1.001)


def cameras(arc: tdgen.Arc, earth: Array | None = None) -> dict[str, Camera]:
    """Return the views by name. The one from Earth needs the direction to it."""
    up, along, across = arc.frame
    north, size = np.array([0.0, 0.0, 1.0]), arc.major_radius + arc.minor_radius
    focus = up * (1 + 0.5 * arc.height)
    # Stand on the filament's southern side, so that north lies away from the viewer as on a map.
    side = -1 if across[2] > 0 else 1

    def looking(towards_viewer: Array, upwards: Array) -> Camera:
        out = towards_viewer / np.linalg.norm(towards_viewer)
        right = np.cross(upwards, out)
        right = right / np.linalg.norm(right) if np.linalg.norm(right) > 1e-9 else along
        return Camera(focus, np.array([right, np.cross(out, right), out]), 1.02 * size)

    views = {
        "oblique": looking(side * (across + 0.65 * along) + 0.62 * up, up),
        "top": looking(up, north),
        "side": looking(side * across + 0.03 * up, up),
        "end": looking(side * along + 0.03 * up, up),
    }
    if earth is not None:
        views["Earth"] = looking(earth, north)
    return views


def horizon(arc: tdgen.Arc) -> Array:
    """Return the directions (3, 3) of solar west, of north and up, under a rope."""
    west, up = tdgen.to_cartesian(1.0, arc.longitude + 90, 0), arc.frame[0]
    return np.array([west, np.cross(up, west), up])


def camera_for(view: View, zoom: float, arc: tdgen.Arc, earth: Array | None) -> Camera:
    """Return the camera that a user asks for."""
    views = {name.lower(): camera for name, camera in cameras(arc, earth).items()}
    name = view.lower() if isinstance(view, str) else ""
    if name == "earth" and earth is None:
        raise TdgenError(
            "there is no view from the Earth: neither the event nor its map has a time"
        )
    camera = views.get(name) or replace(views["top"], axes=_turned(view) @ horizon(arc))
    zoom = PURE.within(zoom, 0.02, 50, "the zoom")
    return replace(camera, half_height=camera.half_height / zoom)


def _turned(view: View) -> Array:
    """Return a camera's axes along west, north and up, from its azimuth and elevation."""
    if getattr(view, "unit", None) is not None:
        view = DEGREES.convert(view)
    elif isinstance(view, list | tuple):
        view = tuple(map(DEGREES.read, view))  # type: ignore[assignment]
    if not (angles := or_none(lambda text: parse_numbers(text, "AZ,EL", DEGREES.pattern), view)):
        raise TdgenError(
            f"the view must be oblique, top, side, end, Earth, or an azimuth and an elevation such "
            f"as 270,30, not {quoted(view)}"
        )
    out = tdgen.to_cartesian(1.0, angles[0], DEGREES.within(angles[1], -90, 90, "the elevation"))
    right = tdgen.to_cartesian(1.0, angles[0] + 90, 0)
    return np.array([right, np.cross(out, right), out])
