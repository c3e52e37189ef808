"""Bipolar regions and their polarity inversion lines."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, norm, short_repr
from .._core.coordinates import angle_between, as_place, offset_from, to_cartesian, to_spherical
from .._core.errors import PlacementError
from .._core.fields import FieldLike, as_field, inversion_lines

# A region's strength is the field, in gauss, across its inversion line at the height of a low
# filament. The quiet network has faded there, but a decayed region's arcade has not.
STRENGTH_HEIGHT = 0.07
ACTIVE, QUIET = 10.0, 5.0
# Degrees from a source within which a region counts as its own.
REACH = 9.5

# Degrees between two regions, and from the centre of the disc to the last one that is seen.
_SEPARATION = 15.0
_FACING = 80.0


@dataclass(frozen=True)
class Region:
    """A bipolar region, at the strongest point of its inversion line.

    `longitude` and `latitude` are in Carrington degrees. `strength` is the field across that line,
    in gauss, 0.07 R☉ above the surface.
    """

    longitude: float
    latitude: float
    strength: float

    __repr__ = short_repr

    @property
    def active(self) -> bool:
        """Whether it has the strength of an active region, 10 G."""
        return self.strength >= ACTIVE


def find_regions(field: FieldLike, facing: tuple[float, float] | None = None) -> list[Region]:
    """Return the active regions, the strongest first.

    With `facing`, the place under an observer, only those within 80° of it count. It is a
    Carrington longitude and latitude in degrees, or a SkyCoord.
    """
    field, facing = as_field(field), None if facing is None else as_place(facing)
    grid = to_cartesian(1, np.linspace(0, 360, 181), np.linspace(-80, 80, 81)[:, None])
    points, strength = _crossings(field, grid)
    regions = []
    while strength.max(initial=0) >= ACTIVE:
        region = _strongest(points, strength)
        place = points[strength.argmax()]
        if facing is None or angle_between(place, to_cartesian(1, *facing)) < _FACING:
            regions.append(region)
        strength = np.where(angle_between(points, place) < _SEPARATION, 0, strength)
    return regions


def region_near(field: FieldLike, source: tuple[float, float]) -> Region:
    """Return the strongest region within 9.5° of a source. Quiet Sun, under 5 G, is an error.

    The source is a Carrington longitude and latitude in degrees, or a SkyCoord.
    """
    field, source = as_field(field), as_place(source)
    points, strength = _crossings(field, patch_around(source))
    strength[angle_between(points, to_cartesian(1, *source)) > REACH] = 0
    if strength.max(initial=0) < QUIET:
        raise PlacementError(
            f"there is no suitable region near Carrington {source[0]:.1f},{source[1]:.1f}: "
            f"the strongest field across an inversion line within {REACH:g}° is "
            f"{strength.max(initial=0):.1f} G, and under {QUIET:g} G is quiet Sun, or a "
            f"region that the field's order is too low to hold"
        )
    return _strongest(points, strength)


def _strongest(points: Array, strength: Array) -> Region:
    _, longitude, latitude = to_spherical(points[strength.argmax()])
    return Region(float(longitude), float(latitude), float(strength.max()))


def patch_around(source: tuple[float, float]) -> Array:
    """Return unit vectors (rows, columns, 3), half a degree apart, within 15° of a source."""
    steps = np.radians(np.linspace(-15, 15, 61))
    return offset_from(source, steps, steps[:, None])


def _crossings(field: FieldLike, grid: Array) -> tuple[Array, Array]:
    """Return points on all inversion lines at the height of a low filament, and |B| there."""
    points = np.concatenate([np.empty((0, 3)), *inversion_lines(field, grid, STRENGTH_HEIGHT)])
    return points, norm(field((1 + STRENGTH_HEIGHT) * points)) if len(points) else np.empty(0)
