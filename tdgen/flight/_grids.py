"""The grids of a flight: a series of wedges around a rope, each larger than the one before."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array
from .._mhd.grid import Wedge
from .._rope.torus import Arc, half_span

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


def _spaced(cells: int, fine: float, start: float, end: float) -> Array:
    """Return faces whose spacing is proportional to √(1 + (x/`fine`)⁴)."""
    places = np.linspace(start, end, 2001)
    middles = (places[1:] + places[:-1]) / 2
    counts = np.append(0, np.cumsum((1 + (middles / fine) ** 4) ** -0.5))
    return np.interp(np.linspace(0, counts[-1], cells + 1), counts, places)
