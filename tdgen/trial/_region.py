"""The problem that a trial gives the solver: its region, its corona, and the state at time zero."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array
from .._core.errors import TdgenError
from .._core.fields import FieldLike
from .._mhd.corona import Corona
from .._mhd.grid import Wedge, cells_per_minor_radius
from .._mhd.insertion import add_rope, sample_background
from .._mhd.state import Table, at_rest
from .._rope.rope import Rope
from .._rope.torus import Arc, arc_size

CORONA = Corona.of_hydrogen(protons=3e14, temperature=1.5e6)

# The most cells along each edge. Such a grid takes hours.
MAX_CELLS = 256
# By default the cells are as large as in the coarsest production runs, where ropes erupt least
# readily: an eighth of the rope's size, and at most half its minor radius unless it is very thin.
_USUAL_CELLS, _USUAL_RESOLUTION, _MOST_BY_DEFAULT = 32, 2.0, 80
# With fewer cells along an edge, or per minor radius, there is no rope on the grid to speak of.
_FEWEST_CELLS, _LEAST_RESOLUTION = 16, 1.0

# The region's reach above the apex and to each side of the centre, in units of the rope's size.
_HEADROOM, _HALF_WIDTH = 5.0, 3.0
# The height and the distance to the side, in the same units, at which the cells are twice as long.
_FINE_UPWARD, _FINE_SIDEWAYS = 4.0, 2.0
# The greatest half width in radians, which keeps the region away from its own poles.
_WIDEST = 1.2
# The tracer fades over this share of the rope's size to each side of its apex. The legs have none,
# as they swing under the apex when a rope kinks, and would be taken for it.
_TRACED_LENGTH = 0.5


@dataclass(frozen=True)
class Region:
    """The space around an `arc`, with so many `cells` along each edge, and the finest on the arc.

    Its local components are those of `arc.frame`: up at the centre, along the rope, and n_c.
    """

    arc: Arc
    cells: int

    @property
    def size(self) -> float:
        """The rope's size, in which the region is measured."""
        return arc_size(self.arc)

    @cached_property
    def wedge(self) -> Wedge:
        """The grid."""
        size, shares = self.size, np.linspace(0, 1, self.cells + 1)
        heights = _spaced(shares, _FINE_UPWARD * size, self.arc.height + _HEADROOM * size)
        angles = _spaced(2 * shares - 1, _FINE_SIDEWAYS * size, min(_HALF_WIDTH * size, _WIDEST))
        return Wedge((1 + heights, angles, angles), self.arc.frame)

    @property
    def cells_per_minor_radius(self) -> float:
        """The minor radius over the longer side, in the cross-section, of a cell at the apex."""
        return cells_per_minor_radius(self.wedge, self.arc.height, self.arc.minor_radius)


def _spaced(shares: Array, fine: float, end: float) -> Array:
    """Map shares from −1 to 1 onto ±`end`, with a spacing proportional to 1 + (x/fine)²."""
    return fine * np.tan(shares * math.atan(end / fine))


def region_around(arc: Arc, cells: int | None) -> Region:
    """Return the region with these `cells`, or with the default. Refuse too many, or too few."""
    if cells is None:
        cells = min(max(_cells_for(arc, _USUAL_RESOLUTION), _USUAL_CELLS), _MOST_BY_DEFAULT)
    if cells > MAX_CELLS:
        raise TdgenError(
            f"a trial can have at most {MAX_CELLS} cells along each edge of its grid, not {cells}"
        )
    fewest = max(_cells_for(arc, _LEAST_RESOLUTION), _FEWEST_CELLS)
    if fewest > MAX_CELLS:
        raise TdgenError(
            f"this rope is too thin for a trial: even {MAX_CELLS} cells along each edge of "
            f"the grid would not resolve its minor radius"
        )
    if cells < fewest:
        raise TdgenError(
            f"{cells} cells along each edge of the grid cannot resolve this rope: "
            f"use at least {fewest}"
        )
    return Region(arc, cells)


def _cells_for(arc: Arc, resolution: float) -> int:
    """Return the fewest cells along an edge that give so many per minor radius."""
    cells = round(resolution * 100 / Region(arc, 100).cells_per_minor_radius)
    return cells + (Region(arc, cells).cells_per_minor_radius < resolution)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A `region` with its `background` field, which trials of several drives can share."""

    region: Region
    background: FieldLike

    @cached_property
    def table(self) -> Table:
        """The background as the solver takes it."""
        return sample_background(self.region.wedge, self.background)

    def with_rope(self, rope: Rope) -> Table:
        """Return the first variables: the rope's field and plasma, added to the corona."""
        region = self.region

        def tracer(points: Array) -> Array:
            return np.exp(-((points @ region.arc.frame[1] / (_TRACED_LENGTH * region.size)) ** 2))

        variables = at_rest(region.wedge.padded_shape)
        add_rope(variables, region.wedge, CORONA, rope, tracer)
        return variables
