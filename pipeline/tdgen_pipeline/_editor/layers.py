"""The map's layers, sampled in Carrington degrees. Longitudes run on past 0° and 360°."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator

import tdgen
from tdgen import Array, Field, PotentialField

from .._images.cutout import Cutout
from .._stages.by_hand import level_decay_index
from .._support.earth import signed

# Cells along each side of a window: for pictures, and for contours.
_FINE, _COARSE = 640, 260


class Window(NamedTuple):
    """A part of the map, from its east edge to its west edge, in degrees."""

    east: float
    west: float
    south: float
    north: float

    def widened(self, factor: float) -> "Window":
        """Return a window around this one, as far as the Sun goes."""
        across, up = (factor - 1) / 2 * np.array([self.west - self.east, self.north - self.south])
        south, north = np.clip([self.south - up, self.north + up], (-90, -89.9), (89.9, 90))
        return Window(self.east - across, self.west + across, south, north)

    def holds(self, other: "Window") -> bool:
        """Tell whether another window lies inside this one."""
        return bool((np.subtract(other, self) * (1, -1, 1, -1) >= -1e-9).all())

    def edges(self, cells: int) -> tuple[Array, Array]:
        """Return the longitudes and the latitudes of the edges of its cells."""
        longitudes = np.linspace(self.east, self.west, cells + 1)
        return longitudes, np.linspace(self.south, self.north, cells + 1)

    def middles(self, cells: int) -> tuple[Array, Array, Array]:
        """Return its cells' longitudes and latitudes, and their unit vectors."""
        longitudes, latitudes = ((edges[1:] + edges[:-1]) / 2 for edges in self.edges(cells))
        return longitudes, latitudes, tdgen.to_cartesian(1, longitudes, latitudes[:, None])


def surface_field(ambient: PotentialField, window: Window, cells: int = _FINE) -> Array:
    """Return the mean B_r in gauss over each cell of a window."""
    longitudes, latitudes = window.edges(cells)
    return tdgen.average_surface_field(ambient, latitudes, longitudes)


def inversion_lines(field: Field, window: Window, height: float) -> Array:
    """Return the places (n, 2) where B_r is 0 at a height, with NaN between the lines."""
    longitudes, latitudes, places = window.middles(_COARSE)
    radial = np.sum(field((1 + height) * places) * places, axis=-1)
    contours = contour_generator(longitudes, latitudes, radial, line_type="ChunkCombinedNan")
    points: Any = contours.lines(0.0)[0][0]
    return np.empty((0, 2)) if points is None else points


def decay_indices(field: Field, window: Window, height: float) -> Array:
    """Return the decay index at a height over each cell of a window."""
    return level_decay_index(field, window.middles(_FINE)[2], height)


@dataclass(frozen=True, eq=False)
class FlareLayer:
    """An image's `shades` on a `window`, from 0 to 1 or NaN, and its `colors` (n, 3)."""

    window: Window
    shades: Array
    colors: Array


def flare_layer(cutout: Cutout) -> FlareLayer:
    """Return a flare's image where its features lie on the magnetogram."""
    _, longitudes, latitudes = tdgen.to_spherical(cutout.on_the_surface(9))
    longitudes = longitudes[4, 4] + signed(longitudes - longitudes[4, 4])  # type: ignore[arg-type]
    window = Window(longitudes.min(), longitudes.max(), latitudes.min(), latitudes.max())
    shades = cutout.shades_at(window.middles(_FINE)[2])
    return FlareLayer(window, shades, cutout.colors(np.linspace(0, 1, 255))[:, :3])
