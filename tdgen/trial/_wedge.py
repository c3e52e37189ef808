"""The region of a trial: a spherical wedge around the rope, with its finest cells on the rope."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, norm
from .._rope.torus import Arc
from ._solver import Mesh

# The region's reach above the apex and to each side of the centre, in units of the rope's size.
_HEADROOM, _HALF_WIDTH = 5.0, 3.0
# The height and the distance to the side, in the same units, at which the cells are twice as long.
_FINE_UPWARD, _FINE_SIDEWAYS = 4.0, 2.0
# The greatest half width in radians, which keeps the region away from its own poles.
_WIDEST = 1.2


@dataclass(frozen=True)
class Wedge:
    """`cells` along each of the radius, and a longitude and a latitude of the `arc`'s own.

    The equator of these lies under the arc, so no place on the Sun has a seam or a pole. Local
    Cartesian components are those of `arc.frame`: up at the centre, along the rope, and n_c.
    """

    arc: Arc
    cells: int

    @cached_property
    def faces(self) -> tuple[Array, Array, Array]:
        """The radii, longitudes and latitudes of the faces. The angles are in radians."""
        size, shares = self.size, np.linspace(0, 1, self.cells + 1)
        heights = _spaced(shares, _FINE_UPWARD * size, self.arc.height + _HEADROOM * size)
        angles = _spaced(2 * shares - 1, _FINE_SIDEWAYS * size, min(_HALF_WIDTH * size, _WIDEST))
        return 1 + heights, angles, angles

    @property
    def size(self) -> float:
        """The rope's size: half the distance between its footpoints, or its height if greater."""
        return max(float(norm(np.subtract(*self.arc.footpoints))) / 2, self.arc.height)

    @cached_property
    def centres(self) -> tuple[Array, Array, Array]:
        """The same coordinates of the cells' centres."""
        radii, longitudes, latitudes = ((ends[1:] + ends[:-1]) / 2 for ends in self.faces)
        return radii, longitudes, latitudes

    @cached_property
    def verticals(self) -> Array:
        """The unit vectors (j, k, 3) towards the columns of cells, in local components."""
        longitude, latitude = np.meshgrid(*self.centres[1:], indexing="ij")
        across = np.cos(latitude)
        return np.stack(
            [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], axis=-1
        )

    def local_points(self, radii: Array | None = None) -> Array:
        """Return the cells' centres (i, j, k, 3), or the columns' points at other `radii`."""
        return np.multiply.outer(self.centres[0] if radii is None else radii, self.verticals)

    def indices(self, points: Array) -> Array:
        """Return where Carrington points (n, 3) lie, as (3, n) fractional indices of the cells.

        An index is NaN outside the region.
        """
        x, y, z = self.arc.frame @ points.T
        places = norm(points), np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        numbers = np.arange(self.cells + 1) - 0.5
        result = np.array(
            [
                np.interp(*pair, numbers, np.nan, np.nan)
                for pair in zip(places, self.faces, strict=True)
            ]
        )
        # A line that is traced to the surface takes its last step a little beyond.
        result[0, places[0] < 1] = numbers[0]
        return result

    @property
    def cells_per_minor_radius(self) -> float:
        """The minor radius over the longer side, in the cross-section, of a cell at the apex."""
        radii, _, latitudes = self.faces
        apex = 1 + self.arc.height
        tall = np.interp(apex, self.centres[0], np.diff(radii))
        return float(self.arc.minor_radius / max(tall, apex * np.diff(latitudes).min()))

    @cached_property
    def mesh(self) -> Mesh:
        """The exact vector areas and volumes, so that every cell's faces close."""
        r, lon, lat = self.faces
        d_lon, d_sin, d_cos = np.diff(lon), np.diff(np.sin(lon)), np.diff(np.cos(lon))

        def vectors(horizontal: Array, vertical: Array) -> Array:
            parts = (d_sin, horizontal), (-d_cos, horizontal), (d_lon, vertical)
            return np.stack([np.outer(*part) for part in parts], axis=-1)

        eastward = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
        return Mesh(
            floors=vectors(np.diff(lat / 2 + np.sin(2 * lat) / 4), np.diff(np.sin(lat) ** 2 / 2)),
            j_walls=eastward[:, None] * np.diff(lat)[:, None],
            k_walls=vectors(-np.sin(lat) * np.cos(lat), np.cos(lat) ** 2),
            volumes=np.outer(d_lon, np.diff(np.sin(lat))),
            floor_scale=r**2,
            wall_scale=np.diff(r**2) / 2,
            volume_scale=np.diff(r**3) / 3,
        )


def _spaced(shares: Array, fine: float, end: float) -> Array:
    """Map shares from −1 to 1 onto ±`end`, with a spacing proportional to 1 + (x/fine)²."""
    return fine * np.tan(shares * math.atan(end / fine))


def curl(points: Array, field: Array) -> Array:
    """Return ∇×field (i, j, k, 3) by differences on a block of the wedge's points."""
    total = np.zeros_like(field)
    for axis in range(3):
        step = np.gradient(points, axis=axis)
        total += np.cross(step / norm(step)[..., None] ** 2, np.gradient(field, axis=axis))
    return total
