"""The grids of a flight: a series of wedges around a rope, each larger than the one before."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array
from .._core.errors import TdgenError
from .._mhd.grid import Wedge, cells_per_minor_radius
from .._rope.torus import Arc, half_span

# The cells along each edge of a grid: by default, for a quick look, at least and at most. Rows of
# an odd length do not evict each other from the processor's cache, and are a fifth faster.
DEFAULT_CELLS, COARSE_CELLS, _FEWEST_CELLS, _MOST_CELLS = 47, 31, 16, 256
# A thin rope gets more cells by default, up to the first number, for so many per minor radius.
_MOST_BY_DEFAULT, _USUAL_RESOLUTION = 79, 2.5
# A grid serves until the rope outgrows its scale. The next one's is this many times greater.
_GROWTH = 1.35
# The cells are fine up to one scale above the surface, and this share of it to each side.
_FINE_SIDEWAYS = 0.65
# The grid reaches this many times as far as its fine cells, and this much beyond the flight's end.
_REACH, _HEADROOM = 4.0, 1.15
# The greatest half widths in radians. That across the rope keeps a wedge away from its own poles.
_WIDEST = 1.5, 1.25


@dataclass(frozen=True)
class Grids:
    """Wedges in the frame of an `arc`, with so many `cells` along each edge, for a flight `to` r.

    They are numbered from 0, and depend on nothing that happens in the flight.
    """

    arc: Arc
    cells: int
    to: float

    @cached_property
    def cells_per_minor_radius(self) -> float:
        """The resolution of the rope's cross-section on the first grid."""
        return cells_per_minor_radius(self.wedge(0), self.arc.height, self.arc.minor_radius)

    def scale(self, number: int) -> float:
        """Return the height up to which a grid can hold the rope."""
        return (self.arc.height + self.arc.minor_radius) * 1.5 * _GROWTH**number

    def is_last(self, number: int) -> bool:
        """Tell whether a grid's fine cells reach the flight's end."""
        return 1 + self.scale(number) * math.sqrt(_GROWTH) >= self.to

    def fine_angles(self, number: int) -> tuple[float, float]:
        """Return how far the cells are fine along the rope and across it, in radians."""
        scale, arc = self.scale(number), self.arc
        sideways = _FINE_SIDEWAYS * scale / (1 + 0.7 * scale)
        return max(sideways, half_span(arc) + arc.minor_radius / 2), sideways

    def wedge(self, number: int) -> Wedge:
        """Return a grid."""
        scale = self.scale(number)
        top = max(_HEADROOM * self.to - 1, 2 * self.scale(0))
        heights = _spaced(self.cells, scale, 0, min(_REACH * scale, top))
        fine = self.fine_angles(number)
        ends = np.minimum(_REACH * np.array(fine), _WIDEST)
        along, across = (_spaced(self.cells, fine[n], -ends[n], ends[n]) for n in (0, 1))
        return Wedge((1 + heights, along, across), self.arc.frame)


def grids_around(arc: Arc, cells: int | None, to: float) -> Grids:
    """Return the grids with these `cells`, or with the default. Refuse too many, or too few."""
    per_resolution = DEFAULT_CELLS / Grids(arc, DEFAULT_CELLS, to).cells_per_minor_radius
    if cells is None:
        wanted = math.ceil(_USUAL_RESOLUTION * per_resolution) | 1
        cells = min(max(wanted, DEFAULT_CELLS), _MOST_BY_DEFAULT)
    fewest = max(math.ceil(per_resolution), _FEWEST_CELLS)
    if fewest > _MOST_CELLS:
        raise TdgenError(
            f"this rope is too thin for a flight: even {_MOST_CELLS} cells along each edge of "
            f"the grid would not resolve its minor radius"
        )
    if not fewest <= cells <= _MOST_CELLS:
        raise TdgenError(
            f"a flight of this rope needs from {fewest} to {_MOST_CELLS} cells along each edge of "
            f"its grid, not {cells}"
        )
    return Grids(arc, cells, to)


def _spaced(cells: int, fine: float, start: float, end: float) -> Array:
    """Return faces whose spacing is proportional to √(1 + (x/`fine`)⁴)."""
    places = np.linspace(start, end, 2001)
    middles = (places[1:] + places[:-1]) / 2
    counts = np.append(0, np.cumsum((1 + (middles / fine) ** 4) ** -0.5))
    return np.interp(np.linspace(0, counts[-1], cells + 1), counts, places)
