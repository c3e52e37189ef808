"""The stretch of polarity inversion line that erupted, found from the source alone."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, norm, unit
from .._core.coordinates import (
    angle_between,
    as_place,
    local_frame,
    to_cartesian,
    to_spherical,
    wrap_degrees,
)
from .._core.errors import PlacementError
from .._core.fields import FieldLike, as_field
from .regions import ACTIVE, inversion_lines, patch_around, region_near
from .requirements import NEAR

# At this height the line keeps to the surface's, without the islands of single spots and pixels.
LINE_HEIGHT = 0.03
# A spot of the other polarity has a line of its own only lower down. The quiet network has lines
# there too, but hardly one with so many gauss across it.
_LOW_HEIGHT, _LOW_ACTIVE = 0.01, 30.0
# The stretch ends where its weight has fallen to this share of the peak.
_END = 0.4


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """The stretch of polarity inversion line that an eruption came from.

    Attributes
    ----------
    points
        Unit vectors (n, 3) in order along it.
    field
        The field (n, 3) in gauss at `height` above those points, where it is horizontal.
    height
        The height at which the line is traced, in solar radii: 0.03, or 0.01 for a low line.
    longitude, latitude
        Its middle, in Carrington degrees.
    axis_angle
        The axis angle in degrees of an arc that lies along it, and that its arcade holds down.
    """

    points: Array
    field: Array
    height: float
    longitude: float
    latitude: float
    axis_angle: float

    def __repr__(self) -> str:
        length = angle_between(self.points[1:], self.points[:-1]).sum()
        return (
            f"<Site at {self.longitude:.1f}°, {self.latitude:.1f}°: {length:.1f}° long, axis angle "
            f"{self.axis_angle:.0f}°, {self.strength:.0f} G at {self.height:g} R☉>"
        )

    @property
    def strength(self) -> float:
        """The strongest field across it, in gauss, at its `height`."""
        return float(norm(self.field).max())

    @property
    def active(self) -> bool:
        """Whether it has the 10 G of an active region. A quiescent filament's channel has less."""
        return self.strength >= ACTIVE

    @property
    def low(self) -> bool:
        """Whether the line exists only near the surface, far under any rope that a map resolves."""
        return self.height < LINE_HEIGHT


def find_site(field: FieldLike, source: tuple[float, float]) -> Site:
    """Return the stretch of polarity inversion line that an eruption at `source` came from.

    It is the one across which the field, weighted by a Gaussian of 5° about the source, is
    strongest. Where that is weak, a low line is looked for. Quiet Sun is a `PlacementError`.

    Parameters
    ----------
    field
        The ambient field.
    source
        A Carrington longitude and latitude in degrees, or a SkyCoord.

    Examples
    --------
    >>> from tdgen import ChargePair
    >>> spots = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3)
    >>> site = find_site(spots, (2, 1))
    >>> round(site.latitude), round(site.axis_angle) % 360
    (0, 0)
    """
    field, source = as_field(field), as_place(source)
    weight, site = _strongest_stretch(field, source, LINE_HEIGHT)
    if site and weight >= ACTIVE:
        return site
    weight, low = _strongest_stretch(field, source, _LOW_HEIGHT)
    if low and weight >= _LOW_ACTIVE:
        return low
    region_near(field, source)  # It refuses the quiet Sun, and admits a filament channel.
    if site is None:
        raise PlacementError("there is no suitable region: no inversion line lies near the source")
    return site


def _strongest_stretch(
    field: FieldLike, source: tuple[float, float], height: float
) -> tuple[float, Site | None]:
    """Return the greatest weighted field on the lines at a height, and the stretch around it."""
    best, site = 0.0, None
    for points in inversion_lines(field, patch_around(source), height):
        across = field((1 + height) * points)
        distance = angle_between(points, to_cartesian(1, *source))
        weights = norm(across) * np.exp(-((distance / NEAR) ** 2) / 2)
        if weights.max() > best and norm(points - points[0]).max() > 0:
            best, site = float(weights.max()), _stretch(points, across, weights, height)
    return best, site


def _stretch(points: Array, across: Array, weights: Array, height: float) -> Site:
    if np.allclose(points[0], points[-1]):  # A loop is cut where it is weakest.
        order = np.roll(np.arange(len(points) - 1), -weights[:-1].argmin())
        points, across, weights = points[order], across[order], weights[order]
    # The weights fall to 0 at the ends, so the means move smoothly with the source and the map.
    weights = weights - _END * weights.max()
    pieces = np.cumsum(weights <= 0)
    kept = (weights > 0) & (pieces == pieces[weights.argmax()])
    steps = (weights[:, None] * np.gradient(points, axis=0))[kept]
    points, across = points[kept], across[kept]

    _, longitude, latitude = map(float, to_spherical(unit(norm(steps) @ points)))
    west, north, up = local_frame(longitude, latitude)
    axis = np.cross(steps.sum(axis=0), up)
    axis *= -np.copysign(1, norm(steps) @ across @ axis)
    angle = float(wrap_degrees(math.degrees(math.atan2(axis @ north, axis @ west))))
    return Site(points, across, height, longitude, latitude, angle)
