"""Carrington coordinates: points and places in any form, the sphere's frames, and boxes."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Mask, check_shapes, dot, norm, short_repr, unit
from .errors import GeometryError, TdgenError
from .units import ANGLE, LENGTH, NUMBER, as_array, as_integer, convert_fields, describe

# Instruments give the Sun slightly different radii, such as 696 Mm. All of them mean the surface.
_SAME_SURFACE = 0.005


def as_points(points: ArrayLike, name: str = "points") -> Array:
    """Return Cartesian points (…, 3) in solar radii, as a contiguous float array.

    They may be numbers, a Quantity of length, a SkyCoord, or a list of SkyCoords.
    """
    if type(points) is not np.ndarray:
        points = _from_coordinates(points)
    array = np.asarray(as_array(points, LENGTH, name), order="C")
    if array.ndim == 0 or array.shape[-1] != 3:
        raise TdgenError(f"{name} must have the shape (..., 3), not {array.shape}")
    return array


def as_point(point: ArrayLike, name: str) -> Array:
    """Return one point (3,), given in any way that `as_points` takes."""
    array = as_points(point, name)
    if array.ndim != 1:
        raise TdgenError(f"{name} must have the shape (3,), not {array.shape}")
    return array


def as_place(place: Any) -> tuple[float, float]:
    """Return the Carrington longitude and latitude of one place, in degrees.

    Parameters
    ----------
    place
        A pair (longitude, latitude), in degrees or as Quantities, or one SkyCoord. A Carrington
        coordinate is taken as it stands. Any other frame needs its `obstime`, and gets the
        longitude that its own observer sees then, or the Earth if it has none, with the light's
        travel time allowed for. A point above the surface gives the place under it.

    Examples
    --------
    >>> import astropy.units as u
    >>> as_place((0.5 * u.cycle, -10))
    (180.0, -10.0)
    """
    if is_coordinate(place):
        _, longitudes, latitudes = carrington(place)
        if longitudes.size != 1:
            raise GeometryError(f"a place is one coordinate, but this holds {longitudes.size}")
        return longitudes.item(), latitudes.item()
    pair = as_array(place, ANGLE, "a place")
    if pair.shape != (2,):
        raise GeometryError(
            f"a place is a Carrington (longitude, latitude) or a SkyCoord, not {describe(place)}"
        )
    longitude, latitude = pair.tolist()
    if not (math.isfinite(longitude) and -90 <= latitude <= 90):
        raise GeometryError(
            f"a place needs a finite longitude and then a latitude within ±90°, "
            f"not ({longitude:g}, {latitude:g})"
        )
    return longitude, latitude


def is_coordinate(value: object) -> bool:
    """Tell whether a value is a SkyCoord or one of astropy's frames, without importing them."""
    return hasattr(value, "transform_to")


def _from_coordinates(points: ArrayLike) -> ArrayLike:
    if is_coordinate(points):
        radius, longitude, latitude = carrington(points)
        return radius[..., None] * direction(longitude, latitude)
    if isinstance(points, list | tuple) and points and is_coordinate(points[0]):
        return [as_points(point) for point in points]
    return points


def carrington(coordinate: Any) -> tuple[Array, ...]:
    """Return a SkyCoord's radius in solar radii, and Carrington longitude and latitude in degrees.

    A coordinate with no distance lies on the sphere of its frame's `rsun`.
    """
    from astropy.coordinates import SkyCoord

    if not coordinate.has_data:
        raise GeometryError(f"this {coordinate.name} frame holds no coordinates")
    coordinate = SkyCoord(coordinate)
    flat = coordinate.data.norm().unit.is_equivalent("")
    if flat and not hasattr(coordinate.frame, "make_3d"):
        raise GeometryError(
            f"a coordinate in the {coordinate.frame.name} frame needs a distance to be a point"
        )
    if coordinate.frame.name != "heliographic_carrington":
        coordinate = _to_carrington(coordinate)
    spherical = coordinate.make_3d().spherical
    if np.isnan(spherical.lon).any():
        raise GeometryError(
            "a coordinate is NaN, or lies off the solar disc and has no distance: "
            "give a place on the disc, or its distance too"
        )
    radius = spherical.distance.to_value(LENGTH)
    if flat:
        radius = np.where(np.abs(radius - 1) < _SAME_SURFACE, 1.0, radius)
    return tuple(np.asarray(v, dtype=float) for v in (radius, spherical.lon.deg, spherical.lat.deg))


def _to_carrington(coordinate: Any) -> Any:
    """Transform for the coordinate's own observer, so that all observers agree on a feature."""
    from astropy.coordinates import ConvertError
    from sunpy.coordinates import HeliographicCarrington

    name = coordinate.frame.name
    observer = getattr(coordinate, "observer", None)
    time = getattr(coordinate, "obstime", None)
    time = getattr(observer, "obstime", None) if time is None else time
    # Some of astropy's frames take the year 2000 if no time is given.
    unstated = "obstime" in coordinate.frame.frame_attributes and (
        coordinate.frame.is_frame_attr_default("obstime") and coordinate.obstime is not None
    )
    if time is None or unstated:
        raise GeometryError(
            f"a coordinate in the {name} frame needs an obstime to have a Carrington longitude"
        )
    frame = HeliographicCarrington(observer="earth" if observer is None else observer, obstime=time)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The conversion of these 2D helioprojective")
            return coordinate.transform_to(frame)
    except (ConvertError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise GeometryError(f"a {name} coordinate has no Carrington longitude: {cause}") from None


def to_cartesian(radius: ArrayLike, longitude: ArrayLike, latitude: ArrayLike) -> Array:
    """Return Cartesian points (…, 3) in solar radii.

    Parameters
    ----------
    radius
        The distance (…) from the Sun's centre, in solar radii or as a Quantity.
    longitude, latitude
        Carrington coordinates (…), in degrees or as Quantities. All three broadcast together.

    Examples
    --------
    >>> to_cartesian(2, 90, 0).round(12)
    array([0., 2., 0.])
    """
    radius = as_array(radius, LENGTH, "the radius")
    longitude = as_array(longitude, ANGLE, "the longitude")
    latitude = as_array(latitude, ANGLE, "the latitude")
    check_shapes(radius=radius, longitude=longitude, latitude=latitude)
    return radius[..., None] * direction(longitude, latitude)


def to_spherical(points: ArrayLike) -> tuple[Array, Array, Array]:
    """Return the radius in solar radii, and the longitude in [0, 360) and latitude in degrees.

    `points` (…, 3) are in solar radii, or are a Quantity or a SkyCoord. Each result is (…).

    >>> [float(value) for value in to_spherical([0, -2, 0])]
    [2.0, 270.0, 0.0]
    """
    points = as_points(points)
    x, y, z = np.moveaxis(points, -1, 0)
    longitude = wrap_degrees(np.degrees(np.arctan2(y, x)))
    return norm(points), longitude, np.degrees(np.arctan2(z, np.hypot(x, y)))


def wrap_degrees(angle: ArrayLike) -> Array:
    """Return an angle in [0, 360)."""
    # A tiny negative angle rounds to 360 in the first step.
    return np.mod(np.mod(angle, 360.0), 360.0)


def direction(longitude: ArrayLike, latitude: ArrayLike) -> Array:
    """Return the unit vectors (…, 3) towards plain longitudes and latitudes in degrees."""
    lon, lat = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def local_frame(longitude: ArrayLike, latitude: ArrayLike) -> tuple[Array, Array, Array]:
    """Return the unit vectors towards growing longitude (solar west), north and up."""
    up = direction(longitude, latitude)
    north = direction(longitude, np.add(latitude, 90.0))
    return direction(np.add(longitude, 90.0), np.zeros_like(latitude)), north, up


def bearing(point: Array, vector: Array) -> tuple[float, float, float]:
    """Return a point's longitude and latitude, and a vector's angle there from west to north."""
    _, longitude, latitude = map(float, to_spherical(point))
    west, north, _ = local_frame(longitude, latitude)
    return longitude, latitude, math.degrees(math.atan2(vector @ north, vector @ west))


def offset_from(place: tuple[float, float], westward: Array, northward: Array) -> Array:
    """Return the unit vectors through points of the plane that touches the Sun at a place."""
    west, north, up = local_frame(*place)
    return unit(up + westward[..., None] * west + northward[..., None] * north)


def angle_between(first: ArrayLike, second: ArrayLike) -> Array:
    """Return the angles (…), in degrees, between points (…, 3) as seen from the Sun's centre.

    Each is plain numbers, a Quantity of length or a SkyCoord, and the two broadcast together.

    >>> float(angle_between([2, 0, 0], [0, 0, 1]))
    90.0
    """
    first, second = as_points(first), as_points(second)
    check_shapes(first=first, second=second)
    return np.degrees(np.arctan2(norm(np.cross(first, second)), dot(first, second)))


@dataclass(frozen=True, eq=False)
class Box:
    """The space from `lower` to `upper`, measured from `origin` along the unit rows of `axes`.

    Parameters
    ----------
    lower, upper, origin
        Points (3,), in solar radii or as a Quantity or a SkyCoord.
    axes
        Three unit vectors (3, 3), as plain numbers.
    min_radius
        Points nearer than this to the Sun's centre do not belong to the box. It is in solar radii,
        or a Quantity.
    """

    lower: ArrayLike
    upper: ArrayLike
    origin: ArrayLike = (0.0, 0.0, 0.0)
    axes: ArrayLike = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    min_radius: float = 0.0

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, min_radius=LENGTH)
        for name in ("lower", "upper", "origin"):
            object.__setattr__(self, name, as_point(getattr(self, name), f"a box's {name} point"))
        axes = as_array(self.axes, NUMBER, "a box's axes")
        if axes.shape != (3, 3):
            raise GeometryError(f"a box's axes must have the shape (3, 3), not {axes.shape}")
        object.__setattr__(self, "axes", axes)

    @property
    def size(self) -> Array:
        """The lengths of the three edges, in solar radii."""
        return as_points(self.upper) - as_points(self.lower)

    def grid(self, shape: tuple[int, int, int]) -> Array:
        """Return evenly spaced points (nx, ny, nz, 3), in solar radii, from corner to corner."""
        if np.shape(shape) != (3,):
            raise GeometryError(f"a grid's shape is three numbers of points, not {shape!r}")
        counts = [as_integer(count, "a grid's number of points", least=0) for count in shape]
        ticks = map(np.linspace, as_points(self.lower), as_points(self.upper), counts)
        local = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
        return as_points(self.origin) + local @ as_points(self.axes)

    def contains(self, points: ArrayLike) -> Mask:
        """Tell which points (…, 3) lie in the box."""
        points = as_points(points)
        local = (points - as_points(self.origin)) @ as_points(self.axes).T
        between = (local >= as_points(self.lower)) & (local <= as_points(self.upper))
        return between.all(axis=-1) & (norm(points) >= self.min_radius)
