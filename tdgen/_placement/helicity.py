"""The sense of a region's twist: measured in a vector magnetogram, or by the hemispheric rule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, dot, norm, unit
from .._core.constants import SOLAR_RADIUS
from .._core.coordinates import as_points
from .._core.errors import MagnetogramError
from .._core.units import as_pixels

# The weight falls as a Gaussian of this width, in degrees, with the distance from the line. It
# takes in the spots in which a rope is rooted, and a synoptic map's error in the line's place.
_WIDTH = 2.0
# The scatter is taken between tiles of this side, in Mm: about a sunspot's size.
_TILE = 20.0
_MEGAMETRES = SOLAR_RADIUS / 1e6


@dataclass(frozen=True)
class Twist:
    """The force-free parameter α of a region, and its standard `error`, both per megametre."""

    alpha: float
    error: float

    @property
    def helicity(self) -> int:
        """The sign of α: +1 is right-handed."""
        return 1 if self.alpha > 0 else -1


@dataclass(frozen=True, eq=False, repr=False)
class VectorMap:
    """A patch of the surface on which all three components of the field are known.

    `points` (rows, columns, 3) are the pixels' centres, in Cartesian Carrington coordinates and
    solar radii. `field` (rows, columns, 3) is B there, in gauss and along the same axes. It is NaN
    or masked where data is missing.
    """

    points: Array
    field: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", as_points(self.points))
        object.__setattr__(self, "field", as_pixels(self.field, "the field"))
        if self.points.ndim != 3 or self.field.shape != self.points.shape:
            raise MagnetogramError(
                "a vector map's points and field must both be (rows, columns, 3)"
            )

    def __repr__(self) -> str:
        return "<VectorMap of {1}×{0} pixels>".format(*self.points.shape)

    def twist(self, line: ArrayLike | None = None) -> Twist:
        """Return α = Σ B_r (∇×B)_r / Σ B_r², around the points (…, 3) of a `line` or everywhere.

        The points are in solar radii. The curl is the circulation around each cell of four pixels,
        so that neither the projection nor the order of the rows and columns enters.
        """
        corners = [np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]]
        x, b = ([values[corner] for corner in corners] for values in (self.points, self.field))
        up = unit(np.sum(x, axis=0))
        area = dot(np.cross(x[2] - x[0], x[3] - x[1]), up) / 2
        circulation = (dot(b[0] - b[2], x[1] - x[3]) + dot(b[1] - b[3], x[2] - x[0])) / 2
        radial = dot(np.mean(b, axis=0), up)
        weighted = radial * np.abs(area) * (1 if line is None else _nearness(up, line))

        side = max(round(_TILE / _MEGAMETRES / np.sqrt(np.abs(area).mean())), 1)
        current = _tile_sums(weighted * circulation / (area * _MEGAMETRES), side)
        flux = _tile_sums(weighted * radial, side)
        if not (flux.sum() > 0 and current.any()):
            raise MagnetogramError("the vector map holds no field around the inversion line")
        alpha = current.sum() / flux.sum()
        return Twist(float(alpha), float(np.linalg.norm(current - alpha * flux) / flux.sum()))


def _nearness(points: Array, line: ArrayLike) -> Array:
    distance = np.full(points.shape[:-1], np.inf)
    places = unit(as_points(line).reshape(-1, 3))
    for place in places[:: 1 + len(places) // 40]:
        distance = np.minimum(distance, norm(points - place))
    return np.exp(-((np.degrees(distance) / _WIDTH) ** 2) / 2)


def _tile_sums(values: Array, side: int) -> Array:
    sums = np.nan_to_num(values)
    for axis in (0, 1):
        sums = np.add.reduceat(sums, np.arange(0, sums.shape[axis], side), axis)
    return sums
