"""Grids of cells [i, j, k] in layers that are scaled copies of each other, and fields on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, norm
from .._core.fields import Field
from .state import Table

# The cells beyond each face of a grid, which the reconstruction needs.
GHOST_CELLS = 3
INSIDE = np.s_[..., GHOST_CELLS:-GHOST_CELLS, GHOST_CELLS:-GHOST_CELLS, GHOST_CELLS:-GHOST_CELLS]

# A function is sampled at about so many points at a time, which bounds the memory that it takes.
_BLOCK = 100_000


class Geometry(NamedTuple):
    """The areas and volumes of one layer of cells, and the factors that scale them to each layer.

    `floors` (j, k, 3), `j_walls` (j + 1, k, 3) and `k_walls` (j, k + 1, 3) are the vector areas of
    the faces and `volumes` (j, k) the volumes, to be multiplied by `floor_scale` (i + 1),
    `wall_scale` (i) and `volume_scale` (i). Gravity acts against the normal of the floors.
    """

    floors: Array
    j_walls: Array
    k_walls: Array
    volumes: Array
    floor_scale: Array
    wall_scale: Array
    volume_scale: Array


@dataclass(frozen=True, eq=False)
class Grid(ABC):
    """Cells between the rising coordinates of their `faces`, of which the first is the radius.

    Each axis has its own number of cells and its own spacing.
    """

    faces: tuple[Array, Array, Array]

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of cells along i, j and k."""
        return tuple(len(ends) - 1 for ends in self.faces)

    @property
    def padded_shape(self) -> tuple[int, ...]:
        """The same with the ghost cells."""
        return tuple(count + 2 * GHOST_CELLS for count in self.shape)

    @cached_property
    def centres(self) -> tuple[Array, ...]:
        """The coordinates of the cells' centres."""
        return tuple((ends[1:] + ends[:-1]) / 2 for ends in self.faces)

    @property
    @abstractmethod
    def geometry(self) -> Geometry:
        """The exact vector areas and volumes, so that every cell's faces close."""


@dataclass(frozen=True, eq=False)
class Wedge(Grid):
    """A spherical wedge, whose `faces` are radii, and longitudes and latitudes in radians.

    The angles are those of its own `frame` (3, 3), so no place on the Sun has a seam or a pole.
    The rows of that are Carrington unit vectors: up at the angles' origin, and the directions in
    which the longitude and the latitude grow there. *Local* components are along these rows.
    """

    frame: Array

    @cached_property
    def verticals(self) -> Array:
        """The unit vectors (j, k, 3) towards the columns of cells, in local components."""
        longitude, latitude = np.meshgrid(*self.centres[1:], indexing="ij")
        across = np.cos(latitude)
        return np.stack(
            [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], axis=-1
        )

    @cached_property
    def geometry(self) -> Geometry:
        r, lon, lat = self.faces
        d_lon, d_sin, d_cos = np.diff(lon), np.diff(np.sin(lon)), np.diff(np.cos(lon))

        def vectors(horizontal: Array, vertical: Array) -> Array:
            parts = (d_sin, horizontal), (-d_cos, horizontal), (d_lon, vertical)
            return np.stack([np.outer(*part) for part in parts], axis=-1)

        eastward = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
        return Geometry(
            floors=vectors(np.diff(lat / 2 + np.sin(2 * lat) / 4), np.diff(np.sin(lat) ** 2 / 2)),
            j_walls=eastward[:, None] * np.diff(lat)[:, None],
            k_walls=vectors(-np.sin(lat) * np.cos(lat), np.cos(lat) ** 2),
            volumes=np.outer(d_lon, np.diff(np.sin(lat))),
            floor_scale=r**2,
            wall_scale=np.diff(r**2) / 2,
            volume_scale=np.diff(r**3) / 3,
        )

    def local_points(self, radii: Array | None = None) -> Array:
        """Return the cells' centres (i, j, k, 3), or the columns' points at other `radii`."""
        return np.multiply.outer(self.centres[0] if radii is None else radii, self.verticals)

    def indices(self, points: Array) -> Array:
        """Return where Carrington points (n, 3) lie, as (3, n) fractional indices of the cells.

        An index is NaN beside the wedge and above it.
        """
        x, y, z = self.frame @ points.T
        places = norm(points), np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        # A line that is traced to the surface takes its last step a little beyond.
        below = -0.5, np.nan, np.nan
        return np.array(
            [
                np.interp(place, ends, np.arange(len(ends)) - 0.5, left, np.nan)
                for place, ends, left in zip(places, self.faces, below, strict=True)
            ]
        )

    def sample(self, function: Callable[[Array], Array], *, sloped: bool) -> Table:
        """Return a `function` from Carrington points (…, 3) to values (…, n), as [n, i, j, k].

        The function is asked for nothing outside the wedge. If `sloped`, the ghost cells go on
        with the values' slopes. Otherwise they repeat the values on the base and in the last cells.
        """
        radii = np.append(self.faces[0][0], self.centres[0])
        layers = max(_BLOCK // self.geometry.volumes.size, 1)
        blocks = np.split(radii, range(layers, len(radii), layers))
        values = np.concatenate([function(self.local_points(r) @ self.frame) for r in blocks])
        base, cells = np.split(np.moveaxis(values, -1, 0), [1], axis=1)
        mirrored = cells[:, GHOST_CELLS - 1 :: -1]
        under = 2 * base - mirrored if sloped else base.repeat(GHOST_CELLS, axis=1)
        table = with_ghosts(cells.astype(np.float32), sloped)
        table[:, :GHOST_CELLS] = with_ghosts(under, sloped)[:, GHOST_CELLS:-GHOST_CELLS]
        return table

    def sample_field(self, field: Field) -> Table:
        """Return a field's local components [xyz, i, j, k], with the ghost cells."""
        return self.sample(lambda points: field(points) @ self.frame.T, sloped=True)


@dataclass(frozen=True, eq=False)
class InterpolatedField(Field):
    """A `table` as `Wedge.sample_field` gives it, linear between the cells, and 0 outside."""

    wedge: Wedge = field(repr=False)
    table: Table = field(repr=False)

    def evaluate(self, points: Array) -> Array:
        from scipy.ndimage import map_coordinates

        indices = self.wedge.indices(points) + GHOST_CELLS
        inside = np.isfinite(indices).all(axis=0)
        local = np.zeros_like(points)
        for component, values in zip(local.T, self.table, strict=True):
            component[inside] = map_coordinates(values, indices[:, inside], np.float64, order=1)
        return local @ self.wedge.frame


def with_ghosts(cells: NDArray[Any], sloped: bool = False) -> NDArray[Any]:
    """Return a table [n, i, j, k] with ghost cells that repeat its last values, or their slopes."""
    widths = [(0, 0), *[(GHOST_CELLS, GHOST_CELLS)] * 3]
    if sloped:
        return np.ascontiguousarray(np.pad(cells, widths, "reflect", reflect_type="odd"))
    return np.ascontiguousarray(np.pad(cells, widths, "edge"))


def cells_per_minor_radius(wedge: Wedge, height: float, minor_radius: float) -> float:
    """Return a rope's minor radius over the longer side, across it, of a cell at its apex."""
    radii, _, latitudes = wedge.faces
    tall = np.interp(1 + height, wedge.centres[0], np.diff(radii))
    return float(minor_radius / max(tall, (1 + height) * np.diff(latitudes).min()))


def curl(points: Array, field: Array) -> Array:
    """Return ∇×field (i, j, k, 3) by differences on a block of a wedge's points."""
    total = np.zeros_like(field)
    for axis in range(3):
        step = np.gradient(points, axis=axis)
        total += np.cross(step / norm(step)[..., None] ** 2, np.gradient(field, axis=axis))
    return total
