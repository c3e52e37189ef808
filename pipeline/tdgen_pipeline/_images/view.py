"""From an image's pixels to Carrington points of the map's time, and back."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tdgen import Array, to_cartesian, to_spherical

from .._support.dates import as_utc
from .._support.earth import drift

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord
    from sunpy.map import GenericMap


def rotated(points: ArrayLike, start: datetime | None, end: datetime | None) -> Array:
    """Return where the Sun's differential rotation takes Carrington points between two times.

    If either time is unknown, they stay.

    >>> place = rotated(to_cartesian(1, 100, 30), datetime(2020, 1, 1), datetime(2020, 1, 3))
    >>> round(float(to_spherical(place)[1]), 1)
    99.0
    """
    radius, longitude, latitude = to_spherical(points)
    if start and end:
        longitude = longitude + drift(latitude, end - start)
    return to_cartesian(radius, longitude, latitude)


@dataclass(frozen=True, eq=False)
class View:
    """An image's pointing and observer. It places a million pixels faster than sunpy's frames.

    Points are Cartesian Carrington coordinates of the image's `time`, in the image's solar radii.
    """

    wcs: Any
    time: datetime
    observer: Array
    axes: Array
    """The unit vectors towards the image's solar west and north, and towards the observer."""

    @classmethod
    def of(cls, image: "GenericMap") -> "View":
        distance = float((image.dsun / image.rsun_meters).decompose())
        longitude, latitude = image.carrington_longitude.deg, image.carrington_latitude.deg
        axes = to_cartesian(1, [longitude + 90, longitude, longitude], [0, latitude + 90, latitude])
        return cls(image.wcs, as_utc(image.date), distance * axes[2], axes)

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.observer))

    @property
    def pixel(self) -> float:
        """A pixel's side at the centre of the disc, in solar radii."""
        degrees = math.sqrt(abs(np.linalg.det(self.wcs.pixel_scale_matrix)))
        return math.radians(degrees) * (self.distance - 1)

    @property
    def disc(self) -> tuple[float, float, float]:
        """The column and row of the Sun's centre, and its radius in pixels."""
        column, row = self.pixels_of(np.zeros(3))
        radius = (self.distance - 1) / math.sqrt(self.distance**2 - 1) / self.pixel
        return float(column), float(row), radius

    def points_of(self, columns: ArrayLike, rows: ArrayLike) -> Array:
        """Return the points that pixels show: on the surface, or else in the plane of the sky."""
        west, north = np.radians(self.wcs.pixel_to_world_values(columns, rows))
        across = np.cos(north)
        rays = np.stack([across * np.sin(west), np.sin(north), -across * np.cos(west)], -1)
        nearest = -self.distance * rays[..., 2]
        depth = nearest - np.sqrt(np.maximum(1 - self.distance**2 + nearest**2, 0))
        return self.observer + depth[..., None] * (rays @ self.axes)

    def pixels_of(self, points: Array) -> tuple[Array, Array]:
        """Return the columns and rows at which points (…, 3) appear."""
        x, y, z = np.moveaxis((points - self.observer) @ self.axes.T, -1, 0)
        west, north = np.degrees([np.arctan2(x, -z), np.arctan2(y, np.hypot(x, z))])
        return self.wcs.world_to_pixel_values(west, north)

    def cosines(self, places: Array) -> Array:
        """Return μ, the cosine of the angle between the vertical and the line of sight."""
        sight = self.observer - places
        return np.sum(sight * places, axis=-1) / np.linalg.norm(sight, axis=-1)

    def areas(self, places: Array) -> Array:
        """Return the areas of the surface that the pixels at places cover, in R☉²."""
        side = self.pixel * np.linalg.norm(self.observer - places, axis=-1) / (self.distance - 1)
        return side**2 / self.cosines(places)


def sky_coordinates(
    points: ArrayLike, image: "GenericMap", map_time: datetime | None = None
) -> "SkyCoord":
    """Return Carrington points as coordinates that ``ax.plot_coord`` draws on a sunpy Map.

    Parameters
    ----------
    points
        Cartesian Carrington points (…, 3) in solar radii, such as a rope's axis or a field line.
    image
        Any sunpy Map. The result is in its frame, for its time and observer.
    map_time
        When the magnetogram shows these points, such as `Flare.map_time`. The Sun's differential
        rotation from then to the image's time is applied. Leave it out to draw on the magnetogram.

    Points behind the Sun are kept. On an image of the disc, the result's ``is_visible()`` tells
    which they are.
    """
    from astropy import units
    from astropy.coordinates import SkyCoord

    start = None if map_time is None else as_utc(map_time)
    radius, longitude, latitude = to_spherical(rotated(points, start, as_utc(image.date)))
    frame = image.coordinate_frame
    return SkyCoord(
        longitude * units.deg,
        latitude * units.deg,
        radius * image.rsun_meters,
        frame="heliographic_carrington",
        obstime=frame.obstime,
        observer=image.observer_coordinate,
        rsun=image.rsun_meters,
    ).transform_to(frame)
