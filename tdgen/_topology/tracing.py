"""Field lines of any field, and the families into which they fall around a rope."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Indices, norm, repr_of
from .._core.compiling import kernel
from .._core.coordinates import as_points
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field
from .._core.units import FIELD, as_array, require
from .._rope.rope import Rope
from .stepping import Condition, Halves, follow, limits_for
from .stepping import LineEnd as LineEnd

# A line touches a null when it passes within this share of R∞ of one.
_TOUCH = 0.002


@dataclass(frozen=True, eq=False)
class FieldLine:
    """A line's `points` (n, 3) in solar radii, in the order that B runs.

    `field` (n, 3) is B there in gauss, and `ends` tells why the line starts and stops.
    """

    points: Array
    field: Array
    ends: tuple[LineEnd, LineEnd]

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", as_points(self.points))
        object.__setattr__(self, "field", as_array(self.field, FIELD, "a line's field"))

    def __repr__(self) -> str:
        ends = " to ".join(LineEnd(end).name for end in self.ends)
        return repr_of(self, points=self.points, length=self.length, ends=ends)

    @property
    def length(self) -> float:
        """The sum of the chords between the points, in solar radii."""
        return float(norm(np.diff(self.points, axis=0)).sum())


def trace_lines(
    field: FieldLike,
    seeds: ArrayLike,
    *,
    direction: Literal["both", "forward", "backward"] = "both",
    surface: float = 1.0,
    source_surface: float | None = None,
    tolerance: float = 1e-8,
    max_length: float | None = None,
    max_steps: int = 5000,
    until: Condition | None = None,
) -> list[FieldLine]:
    """Return the field line through each of the `seeds` (…, 3).

    All lines advance together, each with adaptive fifth-order steps. A line stops on either of the
    two spheres, on a null, or back on its seed. It is unfinished if it meets none of them within
    `max_length` or `max_steps`, or if it runs into a singularity or out of the field's domain,
    where B is zero or NaN. Lengths are in solar radii, or are Quantities.

    Parameters
    ----------
    field
        Any function from points to B. For many lines, a `FieldTable` of it is far quicker.
    seeds
        Points (…, 3) between the two spheres, or a SkyCoord.
    direction
        Whether to follow B "forward", "backward" or "both" ways.
    surface
        The inner sphere's radius, or 0 for none.
    source_surface
        The outer sphere's radius. By default it is that of the potential field within `field`, or
        2.5 if there is none.
    tolerance
        The largest error of one step.
    max_length, max_steps
        The limits for each way from the seed. The length is by default 8 times the source
        surface's radius, and at least 20.
    until
        A function from points (n, 3) to numbers (n,) that are positive where lines may go, such as
        the distance to a plane or a ball. A line is STOPPED where the number falls to 0.

    Examples
    --------
    >>> (line,) = trace_lines(lambda points: points, [0, 0, 2])
    >>> line.points[[0, -1], 2], [end.name for end in line.ends]
    (array([1. , 2.5]), ['SURFACE', 'SOURCE_SURFACE'])
    """
    ways = {"both": [-1.0, 1.0], "forward": [1.0], "backward": [-1.0]}
    if not isinstance(direction, str) or direction not in ways:
        raise TdgenError(f"the direction is 'both', 'forward' or 'backward', not {direction!r}")
    field = as_field(field)
    limits = limits_for(field, surface, source_surface, tolerance, max_length, max_steps, until)
    seeds = as_points(seeds, "the seeds").reshape(-1, 3)
    if not (inside := limits.contains(seeds)).all():
        raise TdgenError(
            f"seeds must lie from radius {limits.surface:g} to {limits.source_surface:g}, "
            f"and one lies at {norm(seeds)[~inside][0]:g}"
        )
    if not len(seeds):
        return []
    trails: list[Array] = []
    signs = np.array(ways[direction])[:, None]
    halves = follow(field, seeds, signs, limits, trails)
    return _joined(np.concatenate(trails), halves, (signs[:, 0] > 0).astype(np.intp))


def _joined(steps: Array, halves: Halves, sides: Indices) -> list[FieldLine]:
    """Return whole lines from the steps of halves, which lead to the `sides` 0 (start) or 1."""
    numbers, count = steps[:, 0].astype(np.intp), halves.ends.shape[1]
    moves, ends = np.zeros((2, count), np.intp), np.full((2, count), LineEnd.SEED)
    moves[sides], ends[sides] = np.bincount(numbers).reshape(-1, count) - 1, halves.ends
    # All lines lie in one array, each from its start through its seed to its end.
    lasts = np.cumsum(moves.sum(axis=0) + 1) - 1
    middles = lasts - moves[1]
    bounds = np.array([middles - moves[0], lasts])
    points, values = np.empty((2, lasts[-1] + 1, 3))
    _lay_out(steps, np.tile(middles, len(sides)), np.repeat(2 * sides - 1, count), points, values)
    for side, point, value in zip(sides, halves.points, halves.field, strict=True):
        points[bounds[side]], values[bounds[side]] = point, value
    for side in (1, 0):
        # One way around is the whole of a closed line.
        closed = (ends[side] == LineEnd.CLOSED) & (bounds[side] != middles)
        bounds[1 - side, closed], ends[1 - side, closed] = middles[closed], LineEnd.CLOSED
    named = tuple(LineEnd)
    return [
        _line(points[first : last + 1], values[first : last + 1], (named[start], named[stop]))
        for first, last, start, stop in zip(*bounds.tolist(), *ends.tolist(), strict=True)
    ]


def _line(points: Array, field: Array, ends: tuple[LineEnd, LineEnd]) -> FieldLine:
    """Return a FieldLine without checking its arrays, which takes half as long as tracing it."""
    line = object.__new__(FieldLine)
    object.__setattr__(line, "points", points)
    object.__setattr__(line, "field", field)
    object.__setattr__(line, "ends", ends)
    return line


@kernel()
def _lay_out(steps: Array, places: Indices, ways: Indices, points: Array, values: Array) -> None:
    """Write each half's steps from its place onwards, up or down."""
    for row in range(len(steps)):
        half = int(steps[row, 0])
        for c in range(3):
            points[places[half], c], values[places[half], c] = steps[row, 1 + c], steps[row, 4 + c]
        places[half] += ways[half]


class Family(StrEnum):
    """What a field line does. A line belongs to the first family that describes it.

    SEPARATING  It ends on a null, or passes within 0.002 R∞ of one.
    OPEN        It reaches the source surface.
    TWISTED     More than half of its length lies inside the filament.
    LOOPING     It passes both over and under the filament, the way that the current's field does.
    STRAPPING   It passes over the filament only, and wraps a third of a turn or more around it.
    BELOW       It joins the surface to itself under the filament, against the filament's field.
    OTHER       It does none of these: most such lines close beside the filament.
    """

    TWISTED = "twisted"
    LOOPING = "looping"
    STRAPPING = "strapping"
    BELOW = "below"
    SEPARATING = "separating"
    OPEN = "open"
    OTHER = "other"


def classify_lines(lines: Iterable[FieldLine], filament: Rope) -> list[Family]:
    """Return the family of each line, which must have been traced both ways."""
    require(filament, Rope, "the filament")
    lines = list(lines) if isinstance(lines, Iterable) else [lines]
    for line in lines:
        require(line, FieldLine, "each line")
    return [_classify(line, filament) for line in lines]


def _classify(line: FieldLine, filament: Rope) -> Family:
    if LineEnd.NULL in line.ends or _touches_null(line, filament):
        return Family.SEPARATING
    if LineEnd.SOURCE_SURFACE in line.ends:
        return Family.OPEN
    chords = norm(np.diff(line.points, axis=0))
    inside = filament.contains(line.points).astype(float)
    if chords @ (inside[1:] + inside[:-1]) > chords.sum():
        return Family.TWISTED
    over, under, turns = _passes(line, filament)
    if over > 0 and under > 0:
        return Family.LOOPING
    if over > 0 and turns >= 1 / 3:
        return Family.STRAPPING
    if over == 0 and under < 0 and line.ends == (LineEnd.SURFACE, LineEnd.SURFACE):
        return Family.BELOW
    return Family.OTHER


def _touches_null(line: FieldLine, filament: Rope) -> bool:
    """Tell whether B is so small against its change that it vanishes close by."""
    strength = norm(line.field[1:])
    change = norm(np.diff(line.field, axis=0))
    chords = norm(np.diff(line.points, axis=0))
    near = strength * chords < _TOUCH * filament.axis_radius * change
    # B also changes quickly in a current sheet, but is not weak there.
    return bool(np.any(near & (strength < 0.05 * abs(filament.central_field))))


def _passes(line: FieldLine, filament: Rope) -> tuple[int, int, float]:
    """Count the line's net passes over and under the magnetic axis, and its turns around it.

    All are positive in the sense of the current's own field.
    """
    outward, across = filament.offsets(line.points)
    turns = -np.unwrap(np.arctan2(across, outward)) / (2 * np.pi)
    ends = turns[[0, -1]]
    if LineEnd.CLOSED in line.ends:
        whole = round(ends[1] - ends[0])
        return whole, whole, whole
    # The filament's plane lies at whole turns over the axis, and at half turns under it.
    over, under = (int(np.diff(np.floor(ends + shift))[0]) for shift in (0, 0.5))
    return over, under, float(ends[1] - ends[0])
