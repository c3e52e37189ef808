"""A circular rope's shape: a torus in free space, or an arc of one on the Sun."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Mask, check_shapes, norm, perpendicular, short_repr, unit
from .._core.coordinates import (
    Box,
    as_place,
    as_point,
    as_points,
    bearing,
    local_frame,
    wrap_degrees,
)
from .._core.errors import GeometryError
from .._core.units import ANGLE, LENGTH, NUMBER, as_array, as_number, convert_fields

Vector = tuple[float, float, float]

# Half the size of the box around a torus, in units of its outer radius.
_REACH = 1.25


def _as_vector(vector: ArrayLike) -> Vector:
    """Return three numbers as a tuple, which a frozen dataclass can compare and hash."""
    x, y, z = np.asarray(vector, dtype=float).tolist()
    return x, y, z


@dataclass(frozen=True, kw_only=True)
class Torus:
    """The shape of a flux rope: a torus anywhere in space.

    Parameters
    ----------
    major_radius, minor_radius
        R₀ and a, in solar radii or as Quantities.
    center
        A point (3,), in solar radii or as a Quantity or a SkyCoord.
    axis
        The direction (3,) of the symmetry axis n_c, of any length. A filament's current runs along
        n_c × R, so n_c is the direction of its own field at the centre.

    Examples
    --------
    >>> Torus(major_radius=5, minor_radius=3).axis_radius
    4.0
    """

    major_radius: float
    minor_radius: float
    center: Vector = (0.0, 0.0, 0.0)
    axis: Vector = (0.0, 0.0, 1.0)

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, major_radius=LENGTH, minor_radius=LENGTH)
        if not (0 < self.major_radius < math.inf and self.minor_radius > 0):
            raise GeometryError(
                f"the major and minor radii must be positive and finite, "
                f"not {self.major_radius:g} and {self.minor_radius:g}"
            )
        if self.minor_radius >= self.major_radius:
            raise GeometryError(
                f"the minor radius ({self.minor_radius:g}) must be smaller than "
                f"the major radius ({self.major_radius:g})"
            )
        center, axis = as_point(self.center, "the centre"), as_point(self.axis, "the axis")
        if not (np.isfinite([center, axis]).all() and axis.any()):
            raise GeometryError("the centre and the axis must be finite, and the axis not zero")
        object.__setattr__(self, "center", _as_vector(center))
        object.__setattr__(self, "axis", _as_vector(unit(axis)))

    @staticmethod
    def from_kappa_prime(kappa_prime: float, axis_radius: float = 1.0) -> "Torus":
        """Return the torus about the z axis that has the given κ₀′, and R∞ in solar radii."""
        kappa_prime = as_number(kappa_prime, NUMBER, "κ₀′")
        axis_radius = as_number(axis_radius, LENGTH, "the axis radius")
        if not 0 < kappa_prime < 1:
            raise GeometryError(f"κ₀′ must lie between 0 and 1, not {kappa_prime:g}")
        minor = 2 * kappa_prime * axis_radius / (1 - kappa_prime**2)
        return Torus(major_radius=math.hypot(axis_radius, minor), minor_radius=minor)

    @property
    def axis_radius(self) -> float:
        """R∞ = √(R₀² − a²), the radius of the magnetic axis, in solar radii."""
        return math.sqrt(self.major_radius**2 - self.minor_radius**2)

    @property
    def kappa_prime(self) -> float:
        """κ₀′ = a/(R₀ + R∞), the toroidal coordinate of the torus's surface."""
        return self.minor_radius / (self.major_radius + self.axis_radius)

    @property
    def angular_size(self) -> float:
        """The angle, in degrees, over which the magnetic axis is in the open."""
        return 360.0

    @cached_property
    def frame(self) -> Array:
        """Right-handed unit rows (3, 3): towards the apex, along the current there, and n_c."""
        axis = np.array(self.axis)
        along = self._along_apex(axis)
        return np.array([np.cross(along, axis), along, axis])

    def _along_apex(self, axis: Array) -> Array:
        return perpendicular(axis)

    def cylindrical(self, points: ArrayLike) -> tuple[Array, Array, Array]:
        """Return r from the symmetry axis, the angle from the apex, and z along n_c.

        For points (…, 3), each is (…). Lengths are in solar radii, and the angle in degrees.
        """
        x, y, z = np.moveaxis((as_points(points) - self.center) @ self.frame.T, -1, 0)
        return np.hypot(x, y), np.degrees(np.arctan2(y, x)), z

    def position(self, r: ArrayLike, angle: ArrayLike = 0.0, z: ArrayLike = 0.0) -> Array:
        """Return the points (…, 3) that have these `cylindrical` coordinates.

        `r` and `z` are in solar radii and `angle` in degrees, or they are Quantities. They
        broadcast together to (…).
        """
        r, z = as_array(r, LENGTH, "r"), as_array(z, LENGTH, "z")
        angle = as_array(angle, ANGLE, "the angle")
        check_shapes(r=r, angle=angle, z=z)
        radius, phi, height = np.broadcast_arrays(r, np.radians(angle), z)
        local = np.stack([radius * np.cos(phi), radius * np.sin(phi), height], axis=-1)
        return local @ self.frame + self.center

    def surroundings(self) -> Box:
        """Return the box that holds the torus with a quarter of its outer radius to spare."""
        reach = np.full(3, _REACH * (self.major_radius + self.minor_radius))
        return Box(-reach, reach, self.center, self.frame)


@dataclass(frozen=True, kw_only=True)
class Arc(Torus):
    """An upright torus that is partly buried, so that an arc of it stands above the surface.

    Lengths are in solar radii and angles in degrees, or they are Quantities. `Arc.at` takes the
    place as a SkyCoord.

    Parameters
    ----------
    longitude, latitude
        The Carrington coordinates of the point on the surface above the torus's centre.
    depth
        How far the centre lies below that point.
    axis_angle
        The direction of n_c, counter-clockwise from the direction of growing longitude as seen
        from outside the Sun. It is SWMF's orientation plus 180°.
    major_radius, minor_radius
        R₀ and a.

    Examples
    --------
    >>> arc = Arc(longitude=80, latitude=13, axis_angle=290,
    ...           major_radius=0.21, minor_radius=0.04, depth=0.03)
    >>> round(arc.angular_size, 3)
    175.242
    """

    longitude: float
    latitude: float
    axis_angle: float
    depth: float
    center: Vector = field(init=False, repr=False)
    axis: Vector = field(init=False, repr=False)

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, longitude=ANGLE, latitude=ANGLE, axis_angle=ANGLE, depth=LENGTH)
        if not (math.isfinite(self.longitude) and math.isfinite(self.axis_angle)):
            raise GeometryError("the longitude and the axis angle must be finite")
        if not -90 <= self.latitude <= 90:
            raise GeometryError(f"the latitude must lie within ±90°, not {self.latitude:g}")
        if not 0 <= self.depth < 1:
            raise GeometryError(f"the depth must lie from 0 to 1 solar radius, not {self.depth:g}")
        for name in ("longitude", "axis_angle"):
            object.__setattr__(self, name, float(wrap_degrees(getattr(self, name))))
        west, north, up = local_frame(self.longitude, self.latitude)
        angle = math.radians(self.axis_angle)
        object.__setattr__(self, "center", _as_vector((1 - self.depth) * up))
        object.__setattr__(
            self, "axis", _as_vector(math.cos(angle) * west + math.sin(angle) * north)
        )
        super().__post_init__()
        if self.height <= 0:
            raise GeometryError(
                f"the filament's axis lies wholly under the surface: the depth ({self.depth:g}) "
                f"must be less than the axis radius ({self.axis_radius:.4g})"
            )
        if self.axis_radius >= 2 - self.depth:
            raise GeometryError(
                f"a major radius of {self.major_radius:g} solar radii encircles the Sun, "
                f"so the filament has no footpoints"
            )

    @staticmethod
    def at(
        place: Any, *, axis_angle: float, major_radius: float, minor_radius: float, depth: float
    ) -> "Arc":
        """Return the arc centred under a `place`: a SkyCoord, or Carrington (longitude, latitude).

        The other arguments are those of `Arc`: degrees and solar radii, or Quantities.
        """
        longitude, latitude = as_place(place)
        return Arc(
            longitude=longitude,
            latitude=latitude,
            axis_angle=axis_angle,
            major_radius=major_radius,
            minor_radius=minor_radius,
            depth=depth,
        )

    @staticmethod
    def between(footpoints: ArrayLike, *, height: float, minor_radius: float) -> "Arc":
        """Return the arc of an apex height through footpoints (2, 3), from the first to the second.

        All are in solar radii. If that would be more than a half circle, it is the half circle,
        whose feet lie further apart.
        """
        feet, height = as_points(footpoints), as_number(height, LENGTH, "the height")
        minor_radius = as_number(minor_radius, LENGTH, "the minor radius")
        if feet.shape != (2, 3) or not (np.cross(*feet).any() and height > 0):
            raise GeometryError(
                "an arc needs two different footpoints (2, 3), and a height above 0"
            )
        up = unit(feet[0] + feet[1])
        longitude, latitude, axis_angle = bearing(up, np.cross(*feet))
        # The centre is as far from the apex as from a footpoint.
        depth = max(1 - height * (2 + height) / (2 * (1 + height - float(feet[0] @ up))), 0.0)
        return Arc(
            longitude=longitude,
            latitude=latitude,
            axis_angle=axis_angle,
            major_radius=math.hypot(height + depth, minor_radius),
            minor_radius=minor_radius,
            depth=depth,
        )

    def _along_apex(self, axis: Array) -> Array:
        return unit(np.cross(axis, self.center))

    @property
    def height(self) -> float:
        """The height of the magnetic axis's apex above the surface, in solar radii."""
        return self.axis_radius - self.depth

    @property
    def angular_size(self) -> float:
        """Δα, the angle in degrees of the magnetic axis above the surface."""
        return 2 * math.degrees(half_angle(self.axis_radius, self.depth))

    @property
    def apex(self) -> Array:
        """The highest point (3,) of the magnetic axis, in solar radii."""
        return self.position(self.axis_radius)

    @property
    def footpoints(self) -> Array:
        """The points (2, 3) where the current leaves the surface and where it returns."""
        return self.position(self.axis_radius, np.array([-0.5, 0.5]) * self.angular_size)

    def arches_over(self, points: ArrayLike) -> Mask:
        """Tell which of the points (…, 3) lie under the arc.

        They lie over the surface, and nearer than R∞ both to the symmetry axis and to the
        filament's plane.
        """
        r, _, z = self.cylindrical(points)
        return (norm(as_points(points)) > 1) & (np.maximum(r, np.abs(z)) < self.axis_radius)

    def is_above(self, points: ArrayLike) -> Mask:
        """Tell which points the arc is above. This is another name for `arches_over`."""
        return self.arches_over(points)

    def surroundings(self) -> Box:
        """Return the part of the box around the torus that lies above the surface."""
        box = super().surroundings()
        lower = as_points(box.lower).copy()
        lowest_surface = math.sqrt(max(1 - lower[1] ** 2 - lower[2] ** 2, 0)) - (1 - self.depth)
        lower[0] = max(lower[0], lowest_surface)
        return replace(box, lower=lower, min_radius=1.0)


def half_span(arc: Arc) -> float:
    """Return half the distance between an arc's footpoints."""
    return float(norm(np.subtract(*arc.footpoints))) / 2


def arc_size(arc: Arc) -> float:
    """Return half the distance between an arc's footpoints, or its height if that is greater."""
    return max(half_span(arc), arc.height)


def half_angle(axis_radius: ArrayLike, depth: ArrayLike) -> Array:
    """Return the angle, in radians, from the apex of a magnetic axis to its footpoints."""
    radius, center = np.asarray(axis_radius), 1 - np.asarray(depth)
    return np.arccos((1 - center**2 - radius**2) / (2 * center * radius))
