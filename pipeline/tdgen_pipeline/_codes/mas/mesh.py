"""MAS's stretched spherical mesh, chosen to resolve a flux rope."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import tdgen
from tdgen import Array, Rope, TdgenError


class Segment(NamedTuple):
    """A stretch of a coordinate, and its last spacing over its first."""

    length: float
    ratio: float = 1.0


class Grading(NamedTuple):
    """How the cells widen away from the rope: by `growth` each, until they are `widest`."""

    growth: float
    widest: float = math.inf


# The cells widen most gently upwards, where the rope will go.
_UPWARD, _SIDEWAYS = Grading(growth=1.06), Grading(growth=1.1, widest=0.15)
# The fine cells reach this many minor radii from the middle of the rope.
_REACH = 2.0
# MAS counts its cells in 32-bit integers.
_MOST_CELLS = 2**31 - 1


@dataclass(frozen=True)
class Axis:
    """A coordinate from `start`, whose cells are at most `spacing` wide at their narrowest.

    The spacing is continuous from one segment to the next, and linear in the coordinate within one.
    A periodic axis has a `shift`: the segments begin there, and a node stays at 0.
    """

    start: float
    segments: Sequence[Segment]
    spacing: float
    shift: float | None = None

    @property
    def fractions(self) -> list[float]:
        """The segments' ends as shares of the range. A periodic axis must leave out the last."""
        ends = np.cumsum([0.0, *(segment.length for segment in self.segments)])
        return (ends / ends[-1]).tolist()[: None if self.shift is None else -1]

    @property
    def ratios(self) -> list[float]:
        """Each segment's last spacing over its first."""
        return [segment.ratio for segment in self.segments]

    @property
    def cells(self) -> int:
        """The number of cells. It is even, so that a symmetric mesh has a node in its middle.

        A cell there could be centred on a TDm rope's symmetry axis, where MAS's formulas lose
        every digit.
        """
        return 2 * math.ceil(self._table()[2][-1] / 2)

    def nodes(self) -> Array:
        """Return the cells' edges (cells + 1,), as MAS places them when it does not smooth them."""
        ends, spacings, counts = self._table()
        slopes = np.diff(spacings) / np.diff(ends)
        wanted, shift = np.linspace(0, counts[-1], self.cells + 1), self.shift or 0.0
        if shift:
            seam = -shift % ends[-1]
            at = np.searchsorted(ends[1:-1], seam)
            wanted += counts[at] + _cells_in(seam - ends[at], spacings[at], slopes[at])
        turns, wanted = np.divmod(wanted, counts[-1])
        at = np.searchsorted(counts[1:-1], wanted)
        places = ends[at] + _length_of(wanted - counts[at], spacings[at], slopes[at])
        places += turns * ends[-1]
        return self.start + places - places[0]

    def _table(self) -> tuple[Array, Array, Array]:
        """Return the place, the spacing and the number of cells so far, at the segments' ends."""
        lengths = np.array([segment.length for segment in self.segments])
        spacings = np.cumprod([1.0, *self.ratios], dtype=np.float64)
        spacings *= self.spacing / spacings.min()
        counts = _cells_in(lengths, spacings[:-1], np.diff(spacings) / lengths)
        return np.cumsum([0.0, *lengths]), spacings, np.cumsum([0.0, *counts])


def bounded_axis(
    limits: tuple[float, float], fine: tuple[float, float], spacing: float, grading: Grading
) -> Axis:
    """Return an axis between its `limits` that has the `spacing` all through the `fine` range."""
    start, end = limits
    before = _widening(fine[0] - start, spacing, grading)
    after = _widening(end - fine[1], spacing, grading)
    middle = Segment(end - start - sum(segment.length for segment in before + after))
    return Axis(start, [*_reversed(before), middle, *after], spacing)


def periodic_axis(middle: float, reach: float, spacing: float, grading: Grading) -> Axis:
    """Return a full turn that has the `spacing` within `reach` of its `middle`, in radians."""
    outward = _widening(math.pi - reach, spacing, grading)
    if not outward:
        return Axis(0.0, [Segment(math.tau)], spacing, shift=0.0)
    half = [Segment(reach), *outward]
    return Axis(0.0, [*half, *_reversed(half)], spacing, shift=middle % math.tau)


def _widening(length: float, spacing: float, grading: Grading) -> list[Segment]:
    """Return the segments that lead away from fine cells, or none if there is no room to widen."""
    slope = math.log(grading.growth)
    ramp = (grading.widest - spacing) / slope
    if min(length, ramp) < spacing:
        return []
    if length < ramp + grading.widest:
        return [Segment(length, min(spacing + slope * length, grading.widest) / spacing)]
    return [Segment(ramp, grading.widest / spacing), Segment(length - ramp)]


def _reversed(segments: Sequence[Segment]) -> list[Segment]:
    return [Segment(length, 1 / ratio) for length, ratio in reversed(segments)]


def _cells_in(length: Array, spacing: Array, slope: Array) -> Array:
    """Return the number of cells in a length, over which the spacing grows with a slope."""
    from scipy.special import exprel

    return length / spacing / exprel(np.log1p(slope * length / spacing))


def _length_of(cells: Array, spacing: Array, slope: Array) -> Array:
    """The inverse of `_cells_in`."""
    from scipy.special import exprel

    return cells * spacing * exprel(slope * cells)


@dataclass(frozen=True)
class MasMesh:
    """The radius in solar radii, and the colatitude and Carrington longitude in radians."""

    r: Axis
    t: Axis
    p: Axis
    outer_radius: float

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of cells."""
        return self.r.cells, self.t.cells, self.p.cells

    def __str__(self) -> str:
        return " x ".join(map(str, self.shape))


def choose_mesh(rope: Rope, cells: float, outer_radius: float) -> MasMesh:
    """Return a mesh that has `cells` or more to a minor radius, in every direction at the rope."""
    radius, longitude, latitude = tdgen.to_spherical(_centre_line(rope))
    highest = radius.max() + rope.minor_radius
    if highest >= outer_radius:
        raise TdgenError(
            f"the rope reaches r = {highest:.3g}, and MAS's domain would end at {outer_radius:g}: "
            f"give a greater --outer-radius"
        )
    size, reach = rope.minor_radius / cells, _REACH * rope.minor_radius
    colatitude = np.radians(90 - latitude)
    middle, off_axis = math.radians(rope.arc.longitude), radius * np.sin(colatitude)
    # An angle's cells are widest where the rope is farthest from the Sun's centre, or its axis.
    mesh = MasMesh(
        bounded_axis((1.0, outer_radius), (1.0, radius.max() + reach), size, _UPWARD),
        bounded_axis(
            (0.0, math.pi),
            (colatitude.min() - reach, colatitude.max() + reach),
            size / highest,
            _SIDEWAYS,
        ),
        periodic_axis(
            middle,
            _half_width(np.radians(longitude) - middle, off_axis, reach),
            min(size / (off_axis.max() + rope.minor_radius), _SIDEWAYS.widest),
            _SIDEWAYS,
        ),
        outer_radius,
    )
    if math.prod(count + 2 for count in mesh.shape) > _MOST_CELLS:
        raise TdgenError(
            f"{cells:g} cells to this rope's minor radius would take a mesh of {mesh} cells, "
            f"which MAS cannot hold: give fewer --cells, or make the rope thicker"
        )
    return mesh


def _centre_line(rope: Rope) -> Array:
    """Return points (n, 3) along the middle of the rope, wherever it shows above the surface."""
    points = rope.tube_points(np.linspace(-1, 2, 1537))
    return points[np.linalg.norm(points, axis=-1) > 1 - rope.minor_radius]


def _half_width(offsets: Array, off_axis: Array, reach: float) -> float:
    """Return the greatest longitude within `reach` of points, from their own and their r sin θ."""
    if off_axis.min() <= reach:  # The rope stands at a pole.
        return math.pi
    apart = np.abs((offsets + math.pi) % math.tau - math.pi)
    return float((apart + np.arcsin(reach / off_axis)).max())
