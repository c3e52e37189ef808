"""The squashing factor Q of the mapping that field lines make between the boundaries."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, dot, norm, perpendicular, unit
from .._core.coordinates import as_points
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field
from .._core.units import LENGTH, as_number
from .stepping import Limits, LineEnd, follow, outer_radius

# The corners of a triangle on the unit circle.
_CORNERS = np.array([[np.cos(a), np.sin(a)] for a in np.radians([0, 120, 240])])
# So many points at a time keep the tracer's arrays in the processor's cache.
_BATCH = 2048


def squashing_factor(
    field: FieldLike,
    points: ArrayLike,
    *,
    offset: float = 1e-5,
    surface: float = 1.0,
    source_surface: float | None = None,
    max_steps: int = 2000,
) -> Array:
    """Return Q (…) of the line through each of the points (…, 3).

    Three lines start at `offset` from the point, across B. They give the vectors U and V into
    which two unit vectors across B are mapped at each end, + and −, and

        Q = (U₊²V₋² + U₋²V₊² − 2 (U₊·V₊)(U₋·V₋)) · |B_r₊ B_r₋| / B²

    with B taken at the point. Q is 2 where a small circle maps to a circle. A layer thinner than
    `offset` is widened to it, so on a grid an offset of about a pixel keeps layers unbroken.
    Q is NaN outside the two spheres, and where a line does not reach one of them at both ends.

    Lengths are in solar radii, or are Quantities, and the points may be a SkyCoord. `surface`,
    `source_surface` and `max_steps` are as in `trace_lines`.

    A monopole's lines keep every circle round:

    >>> monopole = lambda p: p / np.linalg.norm(p, axis=-1, keepdims=True) ** 3
    >>> float(squashing_factor(monopole, [0, 0, 1.5]).round(3))
    2.0
    """
    field, offset = as_field(field), as_number(offset, LENGTH, "the offset")
    source_surface = outer_radius(field, source_surface)
    if not 0 < offset < 1:
        raise TdgenError(f"the offset must lie between 0 and 1 solar radius, not {offset:g}")
    # The tracer's error over the offset is then of the order of the differences' own error.
    limits = Limits(surface, source_surface, max(offset**2, 1e-13), np.inf, max_steps)
    points = as_points(points)
    flat = points.reshape(-1, 3)
    result = np.full(len(flat), np.nan)
    inside = np.flatnonzero(limits.contains(flat))
    for start in range(0, len(inside), _BATCH):
        batch = inside[start : start + _BATCH]
        result[batch] = _squashing(field, flat[batch], offset, limits)
    return result.reshape(points.shape[:-1])


def _squashing(field: FieldLike, points: Array, offset: float, limits: Limits) -> Array:
    value = field(points)
    usable = np.isfinite(norm(value)) & (norm(value) > 0)
    value = np.where(usable[:, None], value, 1.0)
    seeds = _triangles(points, value, offset, limits)
    # The flux between the three lines, which they keep all the way.
    flux = dot(np.cross(*_sides(seeds)), value)

    signs = np.repeat([1.0, -1.0], seeds.size // 3)
    feet, ends = follow(field, np.tile(seeds.reshape(-1, 3), (2, 1)), signs, limits)
    normal_field = np.abs(dot(field(feet), unit(feet))).reshape(2, 3, -1).mean(axis=1)
    u, v = _sides(feet.reshape(2, *seeds.shape).swapaxes(0, 1))
    uu, vv, uv = dot(u, u), dot(v, v), dot(u, v)
    stretch = uu[0] * vv[1] + uu[1] * vv[0] - 2 * uv[0] * uv[1]

    landed = np.isin(ends, [LineEnd.SURFACE, LineEnd.SOURCE_SURFACE]).reshape(6, -1).all(axis=0)
    squared_flux = np.where(usable & landed & (flux != 0), flux**2, np.nan)
    return np.maximum(stretch * normal_field.prod(axis=0) / squared_flux, 2.0)


def _triangles(points: Array, value: Array, offset: float, limits: Limits) -> Array:
    """Return the corners (3, n, 3) of triangles across B, pressed between the two spheres."""
    first = perpendicular(value)
    across = np.stack([first, np.cross(unit(value), first)])
    corners = points + offset * np.tensordot(_CORNERS, across, axes=1)
    radius = norm(corners)
    return corners * (np.clip(radius, limits.surface, limits.source_surface) / radius)[..., None]


def _sides(corners: Array) -> tuple[Array, Array]:
    return corners[1] - corners[0], corners[2] - corners[0]
