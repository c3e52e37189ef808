"""The stretch of polarity inversion line that erupted: given as a line, or found near a source."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Array, norm, unit
from .._core.coordinates import (
    angle_between,
    as_place,
    carrington,
    is_coordinate,
    local_frame,
    to_cartesian,
    to_spherical,
    wrap_degrees,
)
from .._core.errors import GeometryError, PlacementError, TdgenError
from .._core.fields import FieldLike, as_field, inversion_lines
from .._core.units import ANGLE, as_array, describe
from .._rope.rope import Rope
from .._rope.torus import Arc
from .regions import ACTIVE, patch_around, region_near
from .requirements import NEAR, SITE_ANGLE, SITE_DISTANCE, SITE_SPANS, Scale, SiteMatch, as_scale

# At this height the line keeps to the surface's, without the islands of single spots and pixels.
LINE_HEIGHT = 0.03
# A spot of the other polarity has a line of its own only lower down. The quiet network has lines
# there too, but hardly one with so many gauss across it.
_LOW_HEIGHT, _LOW_ACTIVE = 0.01, 30.0
# The stretch ends where its weight has fallen to this share of the peak.
_END = 0.4
# A line that is given is taken at this many even steps.
_STEPS = 32
# A rope's separation over the site's span may stray by the factor `_SPREAD` from the `USUAL_SPAN`.
USUAL_SPAN, _SPREAD = math.sqrt(math.prod(SITE_SPANS)), math.sqrt(SITE_SPANS[1] / SITE_SPANS[0])
# A search uses this share of each limit of being on site, since the site is itself uncertain.
WITHIN_SITE = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """The stretch of polarity inversion line that an eruption came from.

    `find_site` finds one in the field, and `Site.along` makes one from a line that was observed.

    Attributes
    ----------
    points
        Unit vectors (n, 3) in order along it.
    field
        The field (n, 3) in gauss at `height` above those points, where it is horizontal.
    height
        The height at which the line is traced, in solar radii: 0.03, or 0.01 for a low line
        and for a flare's own.
    longitude, latitude
        Its middle, in Carrington degrees.
    axis_angle
        The axis angle in degrees of an arc that lies along it, and that its arcade holds down.
    ends
        Unit vectors (2, 3) to the far ends of the flare's two ribbons, if they are known.
    """

    points: Array
    field: Array
    height: float
    longitude: float
    latitude: float
    axis_angle: float
    ends: Array | None = None

    @staticmethod
    def along(field: FieldLike, line: Any, ends: Any = None) -> "Site":
        """Return the site on a line. Its direction is that from one end of the line to the other.

        Parameters
        ----------
        field
            The ambient field, whose arcade over the line sets the sense of the axis angle.
        line
            Two or more places in order along it: Carrington longitudes and latitudes (n, 2) in
            degrees, or a SkyCoord.
        ends
            The far ends of the two ribbons, in the same form and in either order.

        Examples
        --------
        >>> from tdgen import ChargePair
        >>> spots = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3)
        >>> site = Site.along(spots, [(0, -2), (0, 2)], ends=[(0, -3), (0, 3)])
        >>> round(site.length), round(site.span), round(site.axis_angle) % 360
        (4, 6, 0)
        """
        corners = _unit_vectors(line, "a site's line")
        if not 1e-3 < angle_between(corners[0], corners[-1]) < 90:
            raise GeometryError("a site's line must end apart from its start, and within 90° of it")
        if ends is not None and len(ends := _unit_vectors(ends, "a site's ends")) != 2:
            raise GeometryError(f"a site has two ends, not {len(ends)}")
        distances = np.append(0, np.cumsum(norm(np.diff(corners, axis=0))))
        even = np.linspace(0, distances[-1], _STEPS + 1)
        points = unit(np.column_stack([np.interp(even, distances, part) for part in corners.T]))
        across = as_field(field)((1 + _LOW_HEIGHT) * points)
        if not 0 < norm(across).max() < math.inf:
            raise PlacementError("the field over a site's line must be finite, and not zero")
        steps = np.gradient(points, axis=0)
        steps[[0, -1]] /= 2
        return Site(points, across, _LOW_HEIGHT, *_bearing(points, steps, across), ends)

    def __repr__(self) -> str:
        return (
            f"<Site at {self.longitude:.1f}°, {self.latitude:.1f}°: {self.length:.1f}° long, "
            f"axis angle {self.axis_angle:.0f}°, {self.strength:.0f} G at {self.height:g} R☉>"
        )

    @property
    def length(self) -> float:
        """The length of its line, in degrees."""
        return float(angle_between(self.points[1:], self.points[:-1]).sum())

    @property
    def span(self) -> float:
        """The longer of its line and the distance between its `ends`, in degrees."""
        return max(self.length, 0.0 if self.ends is None else float(angle_between(*self.ends)))

    def measure(self, rope: Rope | Arc) -> SiteMatch:
        """Return how well a rope of any shape, or an arc, lies on the site, by its footpoints."""
        if not isinstance(rope, Rope | Arc):
            raise TdgenError(f"a site measures a Rope or an Arc, not {describe(rope)}")
        feet = rope.footpoints
        if not self.span or np.allclose(*feet):
            raise GeometryError("the rope must have two footpoints, and the site a length")
        _, turn, ratio = _compared(self, feet)
        middle = to_cartesian(1, self.longitude, self.latitude)
        return SiteMatch(
            distance=float(angle_between(feet.sum(axis=0), middle)),
            angle=abs(float(turn)),
            length_ratio=float(ratio),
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


def site_departures(site: Site, feet: Array) -> dict[str, Array]:
    """Return how far footpoints (…, 2, 3) are off a site, as parts (…, k) of norm 1 at a limit."""
    offset, turn, ratio = _compared(site, feet)
    return {
        "offset from the middle of the site": offset / SITE_DISTANCE,
        "angle to the site": turn[..., None] / SITE_ANGLE,
        "difference from the site's length": np.log(ratio[..., None] / USUAL_SPAN)
        / np.log(_SPREAD),
    }


def shear_departure(site: Site, feet: Array) -> Array:
    """Return how far footpoints (…, 2, 3) are turned from the ribbons' ends, over `SITE_ANGLE`.

    A rope's feet lie in those ends, so it crosses the line in their sense. Ends that face each
    other across the line show no shear, and count for nothing.
    """
    if site.ends is None:
        return np.zeros(feet.shape[:-2])
    shear = _compared(site, site.ends)[1]
    return (_compared(site, feet)[1] - shear) / SITE_ANGLE * np.cos(np.radians(shear)) ** 2


def _compared(site: Site, feet: Array) -> tuple[Array, Array, Array]:
    """Return footpoints' offset (…, 2) and turn within ±90°, in degrees, and their length ratio."""
    plane = np.column_stack(local_frame(site.longitude, site.latitude)[:2])
    first, second = feet[..., 0, :], feet[..., 1, :]
    west, north = np.moveaxis((second - first) @ plane, -1, 0)
    turn = (np.degrees(np.arctan2(north, west)) - site.axis_angle) % 180 - 90
    return np.degrees(unit(first + second) @ plane), turn, angle_between(first, second) / site.span


def _unit_vectors(places: Any, name: str) -> Array:
    if is_coordinate(places):
        places = np.column_stack(carrington(places)[1:])
    elif isinstance(places, list | tuple) and any(map(is_coordinate, places)):
        places = [as_place(place) for place in places]
    pairs = as_array(places, ANGLE, name)
    if pairs.ndim != 2:
        raise GeometryError(f"{name} must be longitudes and latitudes (n, 2), not {pairs.shape}")
    if len(pairs) < 2:
        raise GeometryError(f"{name} must have two places or more")
    return to_cartesian(1, *np.transpose([as_place(pair) for pair in pairs]))


def find_site(field: FieldLike, source: tuple[float, float], scale: Scale = "region") -> Site:
    """Return the stretch of polarity inversion line that an eruption at `source` came from.

    It is the one across which the field, weighted by a Gaussian of 5° about the source, is
    strongest. Where that is weak, a low line is looked for. Quiet Sun is a `PlacementError`.

    Parameters
    ----------
    field
        The ambient field.
    source
        A Carrington longitude and latitude in degrees, or a SkyCoord.
    scale
        ``"region"`` looks 0.03 solar radii up, where the line is that of the region as a whole.
        ``"flare"`` looks just over the surface, where the field across a line is strongest if the
        two polarities are strong and meet steeply.

    Examples
    --------
    >>> from tdgen import ChargePair
    >>> spots = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3)
    >>> site = find_site(spots, (2, 1))
    >>> round(site.latitude), round(site.axis_angle) % 360
    (0, 0)
    """
    field, source = as_field(field), as_place(source)
    lines = [(LINE_HEIGHT, ACTIVE), (_LOW_HEIGHT, _LOW_ACTIVE)]
    found = {}
    for height, least in lines if as_scale(scale) == "region" else reversed(lines):
        weight, found[height] = _strongest_stretch(field, source, height)
        if (site := found[height]) and weight >= least:
            return site
    region_near(field, source)  # It refuses the quiet Sun, and admits a filament channel.
    if (site := found[LINE_HEIGHT]) is None:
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
    return Site(points, across, height, *_bearing(points, steps, across))


def _bearing(points: Array, steps: Array, across: Array) -> tuple[float, float, float]:
    """Return a line's middle, and the axis angle that the field across it holds down."""
    _, longitude, latitude = map(float, to_spherical(unit(norm(steps) @ points)))
    west, north, up = local_frame(longitude, latitude)
    axis = np.cross(steps.sum(axis=0), up)
    axis *= -np.copysign(1, norm(steps) @ across @ axis)
    angle = float(wrap_degrees(math.degrees(math.atan2(axis @ north, axis @ west))))
    return longitude, latitude, angle
