"""The cut across a rope, and the hyperbolic flux tube that it shows under the rope."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.arrays import Array, dot, norm, repr_of, unit
from .._core.errors import GeometryError
from .._core.fields import Field, FieldLike, as_field
from .._core.units import LENGTH, NUMBER, as_integer, as_number, require
from .._rope.rope import Rope
from .squashing import LineMap, map_lines, measure_lines, members, tabulated
from .stepping import BOTH_WAYS, Limits, follow, limits_for
from .tracing import FieldLine, trace_lines

# The pixels along an edge of the cut in which X-points are looked for, and of each closer look.
_PIXELS, _WINDOW = 256, 25
# The closer looks, each of which is this much narrower than the one before.
_LOOKS, _ZOOM = 4, 4


@dataclass(frozen=True, eq=False, repr=False)
class RopeCut(LineMap):
    """A `LineMap` [row, column] of an upright plane across a rope.

    `heights` (rows,) are measured along the vertical through the rope, from the surface. `across`
    (columns,) grows to the left of someone who looks along the current. Both are in solar radii.
    """

    heights: Array
    across: Array


@dataclass(frozen=True, eq=False)
class HyperbolicFluxTube:
    """Where two quasi-separatrix layers cross under a rope, and the flare's current sheet forms.

    Attributes
    ----------
    point, height
        Its core (3,) in the cut, and the core's height above the surface, in solar radii.
    squashing
        Q⊥ there. Where the layers are true separatrices, it is only a lower bound.
    line
        The field line through the core, which is the tube's quasi-separator.
    resolved
        False if that line is not `LineMap.resolved`, or if the layers cross too far from the
        X-point of the field in the cut to be sure that they are the rope's.
    """

    point: Array
    height: float
    squashing: float
    line: FieldLine
    resolved: bool

    def __repr__(self) -> str:
        return repr_of(self, height=self.height, squashing=self.squashing, resolved=self.resolved)


def cut_across(
    field: FieldLike,
    rope: Rope,
    share: float | None = None,
    pixels: int = 256,
    size: float | None = None,
    **options: Any,
) -> RopeCut:
    """Return Q⊥, the twist and all else of the lines through an upright square across a rope.

    Parameters
    ----------
    field
        The whole field, or a later state of it.
    rope
        It only places the square.
    share
        Where the square cuts the rope, as a share of its length. By default that is at its apex.
    pixels, size
        The points along each edge, and its length in solar radii. The square stands on the surface,
        and by default it holds the rope with room to spare.
    options
        Those of `map_lines`.
    """
    axes, heights, across = _square(rope, share, pixels, size)
    lines = map_lines(field, _points(axes, heights, across), **options)
    return RopeCut(**members(lines), heights=heights, across=across)


def _square(rope: Rope, share: Any, pixels: Any, size: Any) -> tuple[Array, Array, Array]:
    """Return a cut's unit vectors (2, 3) up and across, and its points' distances along them."""
    require(rope, Rope, "the rope")
    share = rope.apex_share if share is None else as_number(share, NUMBER, "the share")
    pixels = as_integer(pixels, "pixels", least=2)
    if size is None:
        size = 1.35 * (float(norm(rope.apex)) - 1 + 2 * rope.minor_radius)
    size = as_number(size, LENGTH, "the size")
    if not (0 < share < 1 and 0 < size < math.inf):
        raise GeometryError(
            f"a cut needs a share between 0 and 1 and a positive size, not {share:g} and {size:g}"
        )
    up = unit(rope.tube_points(share))
    axes = np.array([up, unit(np.cross(up, rope.axis_frames(share)[1]))])
    across = np.linspace(-size / 2, size / 2, pixels)
    # The lower corners lie on the surface, which curves away under the middle.
    return axes, across + size / 2 + math.sqrt(1 - min(size / 2, 0.5) ** 2) - 1, across


def _points(axes: Array, heights: Array, across: Array) -> Array:
    return (1 + heights[:, None, None]) * axes[0] + across[:, None] * axes[1]


def find_hyperbolic_flux_tube(
    field: FieldLike,
    rope: Rope,
    share: float | None = None,
    size: float | None = None,
    *,
    source_surface: float | None = None,
    exact: bool = False,
) -> HyperbolicFluxTube | None:
    """Return the hyperbolic flux tube under a rope, or None if it has none above the surface.

    In the cut of `cut_across`, the field circles the rope's axis, and has an X-point under it if
    there is such a tube. Near that point, lines that are squashed on their way to one foot form one
    layer, and those squashed on their way to the other foot a second. Ever finer cuts close in on
    their crossing, and the last gives the peak of Q⊥. For a rope that has risen, give a larger
    `size`. `source_surface` and `exact` are as in `map_lines`.
    """
    field = as_field(field)
    axes, heights, across = _square(rope, share, _PIXELS, size)
    limits = limits_for(field, 1.0, source_surface)
    field = tabulated(field, limits, exact)
    found = _x_point_under_axis(field, _points(axes, heights, across), axes, limits)
    if found is None:
        return None
    x_point, reach = found[0], float(norm(found[0] - found[1])) / 4
    # Lines that go on to wind around the rope have layers of their own, so they are cut short.
    near = replace(limits, max_length=rope.length / 2)
    point, steps = x_point, np.linspace(-reach, reach, _WINDOW)
    for _ in range(_LOOKS):
        point, steps = _crossing(field, _window(point, axes, steps, limits), near), steps / _ZOOM
    lines = measure_lines(field, _window(point, axes, steps, limits), limits)
    peak = np.lexsort([np.nan_to_num(lines.perpendicular_squashing), lines.resolved])[-1]
    point = lines.points[peak]
    (line,) = trace_lines(field, point, source_surface=limits.source_surface)
    resolved = bool(lines.resolved[peak] and norm(point - x_point) < reach)
    squashing = float(lines.perpendicular_squashing[peak])
    return HyperbolicFluxTube(point, float(norm(point)) - 1, squashing, line, resolved)


def _x_point_under_axis(
    field: Field, points: Array, axes: Array, limits: Limits
) -> tuple[Array, Array] | None:
    """Return the X-point of the field in a cut that lies nearest under its O-point, and that."""
    inside, within = limits.contains(points), np.zeros(points.shape[:2], complex)
    within[inside] = field(points[inside]) @ (axes[1] + 1j * axes[0])
    # The corners of each pixel in turn, from the direction across towards the vertical.
    corners = np.stack([within[:-1, :-1], within[:-1, 1:], within[1:, 1:], within[1:, :-1]])
    turns = np.angle(np.roll(corners, -1, axis=0) * corners.conj()).sum(axis=0) / (2 * np.pi)
    turns[~(np.abs(corners) > 0).all(axis=0)] = 0
    # The rope's axis is the O-point with the strongest current that runs the rope's way.
    sides = np.array([1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j])  # The way round the pixel at each corner.
    current = np.where(turns > 0.5, np.tensordot(sides.conj(), corners, 1).real, 0)
    middles = (points[:-1, :-1] + points[1:, 1:]) / 2
    axis = middles[np.unravel_index(current.argmax(), current.shape)]
    up, sideways = axes @ (middles[turns < -0.5] - axis).T
    under = np.flatnonzero(-up > np.abs(sideways))
    if not (current.max() > 0 and len(under)):
        return None
    return middles[turns < -0.5][under[np.hypot(up, sideways)[under].argmin()]], axis


def _window(centre: Array, axes: Array, steps: Array, limits: Limits) -> Array:
    """Return the points (n, 3) of a small square of the cut that lie in the corona."""
    points = centre + steps[:, None, None] * axes[0] + steps[:, None] * axes[1]
    return points[limits.contains(points)]


def _crossing(field: Field, points: Array, limits: Limits) -> Array:
    """Return the point whose line ranks highest in the lesser of its two halves' squashing."""
    u, v = follow(field, points, BOTH_WAYS, limits, carry=True).tangents
    with np.errstate(all="ignore"):
        halves = np.nan_to_num((dot(u, u) + dot(v, v)) / norm(np.cross(u, v)))
    return points[halves.argsort(axis=1).argsort(axis=1).min(axis=0).argmax()]
